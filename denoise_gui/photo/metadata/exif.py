"""Moving EXIF between a block of its own (JPEG, PNG) and a TIFF file's directories."""

import mmap
from typing import Any, BinaryIO

from denoise_gui.photo.metadata import ifd

ORIENTATION, EXIF, GPS, INTEROPERABILITY, MAKER_NOTE = 274, 34665, 34853, 40965, 37500
# The first directory's tags that describe the picture, not how its pixels are stored: document,
# description, make, model, orientation, software, date, artist, host, white point, primaries,
# ratings, copyright, and Windows' title to subject.
_DESCRIPTIVE = {269, 270, 271, 272, ORIENTATION, 305, 306, 315, 316, 318, 319, 18246, 18249, 33432}
_DESCRIPTIVE |= set(range(40091, 40096))
# A maker note is kept in place only where the block will still fit a JPEG.
_MAKER_NOTE_END = 60_000
RESERVED_TAG = 65000


def is_valid(block: bytes) -> bool:
    return len(block) >= 8 and block[:4] in (b"II*\0", b"MM\0*")


def extract(buffer: Any, maker_note: bool = True) -> bytes:
    """An EXIF block with the descriptive tags of a TIFF file, or of another block."""
    tiff = ifd.Structure(buffer)
    first = tiff.directory(tiff.first)
    details = tiff.child(first, EXIF)
    block, placed = bytearray(8), frozenset[int]()
    if not maker_note:
        details.pop(MAKER_NOTE, None)
    elif (note := details.get(MAKER_NOTE)) and 4 < note.count < _MAKER_NOTE_END - note.position:
        # Many maker notes point into themselves by file position.
        block, placed = bytearray(max(8, note.position)) + note.value, frozenset([MAKER_NOTE])

    def append(entries: ifd.Directory) -> int:
        block.extend(bytes(len(block) % 2))
        start = len(block)
        block.extend(ifd.pack(entries, start, tiff.order, placed))
        return start

    def attach(parent: ifd.Directory, tag: int, child: ifd.Directory) -> None:
        parent.pop(tag, None)
        if child:
            parent[tag] = ifd.pointer(append(child), tiff.order)

    main = {tag: entry for tag, entry in first.items() if tag in _DESCRIPTIVE}
    # tifffile, ImageJ and OME describe the file's own layout there, which the output won't have.
    if 270 in main and main[270].value.startswith((b'{"shape"', b"ImageJ=", b"<?xml", b"<OME")):
        del main[270]
    attach(details, INTEROPERABILITY, tiff.child(details, INTEROPERABILITY))
    attach(main, EXIF, details)
    attach(main, GPS, tiff.child(first, GPS))
    if not main:
        return b""
    block[:8] = ifd.header(append(main), tiff.order)
    return bytes(block)


def embed(file: BinaryIO, block: bytes) -> None:
    """Give EXIF to a classic TIFF of the block's byte order, whose RESERVED_TAG left it room.

    The block goes to the very start of the file, so that every position in it stays true, maker
    notes included. A new first directory at the end joins the image's tags and the block's.
    """
    file.flush()
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as buffer:
        tiff = ifd.Structure(buffer)
        image = tiff.directory(tiff.first)
    del image[RESERVED_TAG]
    source = ifd.Structure(block)
    wanted = _DESCRIPTIVE | {EXIF, GPS}
    tags = {tag: entry for tag, entry in source.directory(source.first).items() if tag in wanted}
    file.write(bytes(file.seek(0, 2) % 2))
    start = file.tell()
    file.write(ifd.pack(tags | image, start, tiff.order))
    file.seek(0)
    file.write(ifd.header(start, tiff.order) + block[8:])
