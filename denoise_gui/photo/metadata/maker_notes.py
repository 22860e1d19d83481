"""Maker notes. Most are a TIFF directory, and many of those point into the file by position."""

import struct

from denoise_gui.photo.metadata import ifd

# By how they start, the length of that header. A note that is not listed points into itself.
_BY_FILE_POSITION = {b"SONY ": 12, b"Panasonic\0": 12, b"OLYMP\0": 8, b"AOC\0": 6, b"SIGMA\0": 10}
_MOST_ENTRIES = 512
_MOST_OUTSIDE = 1 << 16  # bytes of one value that lies outside its note


def _directory(note: ifd.Entry, order: str) -> tuple[int, str] | None:
    """Where in the note its directory starts, and its byte order; None if it needs no care."""
    start = next(
        (size for mark, size in _BY_FILE_POSITION.items() if note.value.startswith(mark)), 0
    )
    for trial in (order, "<", ">") if len(note.value) >= start + 6 else ():
        count, _, kind = struct.unpack_from(trial + "3H", note.value, start)
        if (
            0 < count < _MOST_ENTRIES
            and start + 2 + 12 * count <= len(note.value)
            and kind in ifd.SIZES
        ):
            return start, trial
    return None


def moved(note: ifd.Entry, position: int, order: str, file: bytes = b"") -> ifd.Entry:
    """The note for another position. Values that lie outside it in `file` are appended to it."""
    value = bytearray(note.value)
    if found := _directory(note, order):
        start, order = found
        for index in range(struct.unpack_from(order + "H", value, start)[0]):
            at = start + 2 + 12 * index
            _, kind, count, target = struct.unpack_from(order + "HHII", value, at)
            if (size := count * ifd.SIZES.get(kind, 0)) <= 4:
                continue
            if note.position <= target <= note.position + len(note.value) - size:
                struct.pack_into(order + "I", value, at + 8, target - note.position + position)
            elif size < _MOST_OUTSIDE and 0 < target <= len(file) - size:
                value += bytes(len(value) % 2)
                struct.pack_into(order + "I", value, at + 8, position + len(value))
                value += file[target : target + size]
    return ifd.Entry(note.type, len(value), bytes(value), position)


def in_private_data(private: bytes) -> ifd.Entry | None:
    """Adobe's converter keeps the note there, with the position that it had."""
    if not private.startswith(b"Adobe\0MakN") or len(private) < 24:
        return None
    value = private[20 : 14 + int.from_bytes(private[10:14])]
    return ifd.Entry(ifd.UNDEFINED, len(value), value, int.from_bytes(private[16:20]))


def is_multiple_exposure(block: bytes, make: str) -> bool:
    """By the tags that LibRaw goes by. The camera balanced such a frame before it added it up."""
    tiff = ifd.Structure(block)
    note = tiff.child(tiff.directory(tiff.first), 34665).get(37500)
    if note is None:
        return False
    if make.startswith("canon"):
        found = ifd.Values(tiff.directory(note.position), tiff.order).numbers(0x4021, (0, 0))
        return len(found) > 1 and bool(found[0] >= 8 and found[1] > 0)
    if note.value.startswith(b"Nikon\0\2") and note.value[10:12] in (b"II", b"MM"):
        own = ifd.Structure(note.value[10:])
        mode = ifd.Values(own.directory(own.first), own.order).raw(0x00B0)[4:8]
        return mode in (b"\1\0\0\0", b"\0\0\0\1")
    for mark in (b"AOC\0", b"PENTAX \0"):
        if note.value.startswith(mark):
            order = {b"II": "<", b"MM": ">"}.get(note.value[len(mark) : len(mark) + 2], tiff.order)
            own = ifd.Structure(ifd.header(8, order) + note.value[len(mark) + 2 :])
            return bool(int.from_bytes(ifd.Values(own.directory(8), order).raw(0x0034)[3:4]) & 1)
    return False
