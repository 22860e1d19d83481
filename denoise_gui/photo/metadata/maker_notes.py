"""Maker notes. Most are a TIFF directory, and many of those point into the file by position."""

import struct

from denoise_gui.photo.metadata import ifd

# The notes that start with a mark and point into the file, and the bytes before their directory.
# A note with another mark points into itself.
_HEADER_SIZES = {b"SONY ": 12, b"Panasonic\0": 12, b"OLYMP\0": 8, b"AOC\0": 6, b"SIGMA\0": 10}
_MOST_ENTRIES = 512
_MOST_OUTSIDE = 1 << 16  # bytes of one value that lies outside its note
_EXIF, _MAKER_NOTE = 34665, 37500  # tags
# The makers' own tags that tell of a multiple exposure.
_CANON_MULTIPLE_EXPOSURE, _NIKON_MULTIPLE_EXPOSURE, _PENTAX_DRIVE_MODE = 0x4021, 0x00B0, 0x0034
NIKON_MARK = b"Nikon\0\2"
NIKON_HEADER_SIZE = 10  # bytes, after which such a note is a TIFF structure of its own


def _directory(note: ifd.Entry, order: str) -> tuple[int, str] | None:
    """Where in a note its directory starts, and its byte order, which is likely to be `order`.

    Returns None if no directory is there, and so the note can be moved as it is.
    """
    start = next((size for mark, size in _HEADER_SIZES.items() if note.value.startswith(mark)), 0)
    if len(note.value) < start + 6:
        return None
    for trial_order in (order, "<", ">"):
        count, _, first_type = struct.unpack_from(trial_order + "3H", note.value, start)
        end = start + 2 + ifd.ENTRY_SIZE * count
        if 0 < count < _MOST_ENTRIES and end <= len(note.value) and first_type in ifd.SIZES:
            return start, trial_order
    return None


def moved(note: ifd.Entry, position: int, order: str, file: ifd.Buffer = b"") -> ifd.Entry:
    """A note whose pointers are true when it lies at `position`, in a file of this byte `order`.

    Values that lie outside it, in the `file` that it was read from, are appended to it.
    """
    value = bytearray(note.value)
    if directory := _directory(note, order):
        start, note_order = directory
        (entry_count,) = struct.unpack_from(note_order + "H", value, start)
        for index in range(entry_count):
            at = start + 2 + ifd.ENTRY_SIZE * index
            _, kind, count, target = struct.unpack_from(note_order + "HHII", value, at)
            size = count * ifd.SIZES.get(kind, 0)
            if size <= 4:  # The entry holds the value itself.
                continue
            if note.position <= target <= note.position + len(note.value) - size:
                struct.pack_into(note_order + "I", value, at + 8, target - note.position + position)
            elif size < _MOST_OUTSIDE and 0 < target <= len(file) - size:
                value += bytes(len(value) % 2)
                struct.pack_into(note_order + "I", value, at + 8, position + len(value))
                value += file[target : target + size]
    return ifd.Entry(note.type, len(value), bytes(value), position)


def in_private_data(private: bytes) -> ifd.Entry | None:
    """The note in a DNG's private data, with the position that it had; None if there is none.

    That is where Adobe's converter keeps it.
    """
    if not private.startswith(b"Adobe\0MakN") or len(private) < 24:
        return None
    size = int.from_bytes(private[10:14])  # of what follows: a byte order, the position, the note
    position = int.from_bytes(private[16:20])
    value = private[20 : 14 + size]
    return ifd.Entry(ifd.UNDEFINED, len(value), value, position)


def is_multiple_exposure(block: bytes, make: str) -> bool:
    """Whether an EXIF block tells of a multiple exposure, by the tags that LibRaw goes by.

    The camera, whose `make` is given in lower case, balanced such a frame before it added it up.
    """
    tiff = ifd.Structure(block)
    note = tiff.child(tiff.directory(tiff.first), _EXIF).get(_MAKER_NOTE)
    if note is None:
        return False
    if make.startswith("canon"):
        tags = ifd.Values(tiff.directory(note.position), tiff.order)
        fields = tags.numbers(_CANON_MULTIPLE_EXPOSURE, (0, 0))
        return len(fields) > 1 and bool(fields[0] >= 8 and fields[1] > 0)
    if note.value.startswith(NIKON_MARK) and note.value.startswith(
        (b"II", b"MM"), NIKON_HEADER_SIZE
    ):
        nikon = ifd.Structure(note.value[NIKON_HEADER_SIZE:])
        tags = ifd.Values(nikon.directory(nikon.first), nikon.order)
        mode = tags.raw(_NIKON_MULTIPLE_EXPOSURE)[4:8]
        return mode in (b"\1\0\0\0", b"\0\0\0\1")  # 1, in either byte order
    for mark in (b"AOC\0", b"PENTAX \0"):
        if note.value.startswith(mark):
            order = {b"II": "<", b"MM": ">"}.get(note.value[len(mark) : len(mark) + 2], tiff.order)
            pentax = ifd.Structure(ifd.header(ifd.HEADER_SIZE, order) + note.value[len(mark) + 2 :])
            drive_mode = ifd.Values(pentax.directory(pentax.first), order).raw(_PENTAX_DRIVE_MODE)
            return bool(int.from_bytes(drive_mode[3:4]) & 1)
    return False
