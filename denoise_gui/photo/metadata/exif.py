"""Moving EXIF between a block of its own (JPEG, PNG) and a TIFF file's directories."""

from dataclasses import dataclass, field
from typing import Any, BinaryIO, Self

from denoise_gui._base.files import mapped_into_memory
from denoise_gui.photo.metadata import ifd, maker_notes

ORIENTATION, EXIF, GPS, INTEROPERABILITY, MAKER_NOTE = 274, 34665, 34853, 40965, 37500
MAKE, MODEL, ISO, WIDTH, HEIGHT = 271, 272, 34855, 40962, 40963
_WHITE_POINT, _PRIMARIES, _COLOUR_SPACE, _GAMMA = 318, 319, 40961, 42240
_SHOOTING = {33434, 33437, ISO, 36867, 37386}  # exposure time, aperture, date and focal length
# The first directory's tags that describe the picture, not how its pixels are stored: document,
# description, make, model, orientation, software, date, artist, host, white point, primaries,
# ratings, copyright, and Windows' title to subject.
_DESCRIPTIVE = {269, 270, 271, 272, ORIENTATION, 305, 306, 315, 316, 318, 319, 18246, 18249, 33432}
_DESCRIPTIVE |= set(range(40091, 40096))
# A maker note is kept in place only where the block will still fit a JPEG.
_MAKER_NOTE_END = 60_000
RESERVED_TAG = 65000
# tifffile, ImageJ and OME describe the file's own layout, which is no caption.
LAYOUT_DESCRIPTIONS = b'{"shape"', b"ImageJ=", b"<?xml", b"<OME"


def is_valid(block: bytes) -> bool:
    return len(block) >= 8 and block[:4] in (b"II*\0", b"MM\0*")


def descriptive(first: ifd.Directory) -> ifd.Directory:
    main = {tag: entry for tag, entry in first.items() if tag in _DESCRIPTIVE}
    if 270 in main and main[270].value.startswith(LAYOUT_DESCRIPTIONS):
        del main[270]
    return main


@dataclass
class Directories:
    """The parts of a block. `file` is what they were read from, and a maker note may point into."""

    order: str
    main: ifd.Directory
    details: ifd.Directory
    gps: ifd.Directory
    interoperability: ifd.Directory = field(default_factory=dict)
    file: Any = b""

    @classmethod
    def of(cls, buffer: Any) -> Self:
        """The descriptive tags of a TIFF file, or of another block."""
        tiff = ifd.Structure(buffer)
        first = tiff.directory(tiff.first)
        # Some DNGs have their shooting data in the first directory, as TIFF/EP has it.
        details = {tag: first[tag] for tag in _SHOOTING & first.keys()} | tiff.child(first, EXIF)
        parts = details, tiff.child(first, GPS), tiff.child(details, INTEROPERABILITY)
        return cls(tiff.order, descriptive(first), *parts, buffer)

    def packed(self) -> bytes:
        main, details = dict(self.main), dict(self.details)
        block, placed = bytearray(8), frozenset[int]()
        if (note := details.get(MAKER_NOTE)) and len(note.value) > 4:
            # Where it can, a note stays where it was, which suits even those that we cannot read.
            position = (
                note.position if 8 <= note.position < _MAKER_NOTE_END - len(note.value) else 8
            )
            note = details[MAKER_NOTE] = maker_notes.moved(note, position, self.order, self.file)
            block, placed = bytearray(position) + note.value, frozenset([MAKER_NOTE])

        def append(entries: ifd.Directory) -> int:
            block.extend(bytes(len(block) % 2))
            start = len(block)
            block.extend(ifd.pack(entries, start, self.order, placed))
            return start

        def attach(parent: ifd.Directory, tag: int, child: ifd.Directory) -> None:
            parent.pop(tag, None)
            if child:
                parent[tag] = ifd.pointer(append(child), self.order)

        attach(details, INTEROPERABILITY, self.interoperability)
        attach(main, EXIF, details)
        attach(main, GPS, self.gps)
        if not main:
            return b""
        block[:8] = ifd.header(append(main), self.order)
        return bytes(block)


def extract(buffer: Any, maker_note: bool = True) -> bytes:
    """An EXIF block with the descriptive tags of a TIFF file, or of another block."""
    found = Directories.of(buffer)
    if not maker_note:
        found.details.pop(MAKER_NOTE, None)
    return found.packed()


def describing(block: bytes, size: tuple[int, int], is_srgb: bool) -> bytes:
    """A RAW file's block, for a picture developed from it and not for the camera's own JPEG."""
    found = Directories.of(block) if block else Directories("<", {}, {}, {})
    for tag in _WHITE_POINT, _PRIMARIES, _GAMMA:
        found.main.pop(tag, None)
        found.details.pop(tag, None)
    found.interoperability = {1: ifd.entry(ifd.ASCII, b"R98\0", found.order)} if is_srgb else {}
    found.details[_COLOUR_SPACE] = ifd.entry(ifd.SHORT, 1 if is_srgb else 0xFFFF, found.order)
    return _sized(found, size)


def says_adobe_rgb(block: bytes) -> bool:
    """Cameras embed no profile. They set DCF's option mark, or a value of Sony's own."""
    if not block:
        return False
    found = Directories.of(block)
    space = ifd.Values(found.details, found.order).first(_COLOUR_SPACE)
    mark = ifd.Values(found.interoperability, found.order).text(1)
    green = ifd.Values(found.main, found.order).numbers(_PRIMARIES)[2:4].round(2).tolist()
    return space == 2 or (space != 1 and (mark == "R03" or green == [0.21, 0.71]))


def resized(block: bytes, size: tuple[int, int]) -> bytes:
    return block and _sized(Directories.of(block), size)


def _sized(found: Directories, size: tuple[int, int]) -> bytes:
    for tag, side in zip((HEIGHT, WIDTH), size, strict=True):
        found.details[tag] = ifd.entry(ifd.LONG, side, found.order)
    return found.packed()


def main_directory(block: bytes) -> ifd.Directory:
    """What a TIFF file that starts with this block takes into its own first directory."""
    if not block:
        return {}
    tiff, wanted = ifd.Structure(block), _DESCRIPTIVE | {EXIF, GPS}
    return {tag: entry for tag, entry in tiff.directory(tiff.first).items() if tag in wanted}


def embed(file: BinaryIO, block: bytes) -> None:
    """Give EXIF to a classic TIFF of the block's byte order, whose RESERVED_TAG left it room.

    The block goes to the very start of the file, so that every position in it stays true, maker
    notes included. A new first directory at the end joins the image's tags and the block's.
    """
    file.flush()
    with mapped_into_memory(file) as buffer:
        tiff = ifd.Structure(buffer)
        image, link = tiff.directory(tiff.first), tiff.link(tiff.first)
    del image[RESERVED_TAG]
    file.write(bytes(file.seek(0, 2) % 2))
    start = file.tell()
    file.write(ifd.pack(main_directory(block) | image, start, tiff.order, link=link))
    file.seek(0)
    file.write(ifd.header(start, tiff.order) + block[8:])
