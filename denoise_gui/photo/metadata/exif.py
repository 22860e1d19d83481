"""Moving EXIF between a block of its own (JPEG, PNG) and a TIFF file's directories.

A block is a small classic TIFF with tags and no image, as `Metadata.exif` holds it.
"""

from dataclasses import dataclass, field
from typing import BinaryIO, Self

from denoise_gui._base.files import mapped_into_memory
from denoise_gui.photo.metadata import ifd, maker_notes

# Tags. EXIF, GPS and INTEROPERABILITY point to directories of their own.
ORIENTATION, EXIF, GPS, INTEROPERABILITY, MAKER_NOTE = 274, 34665, 34853, 40965, 37500
MAKE, MODEL, ISO, WIDTH, HEIGHT = 271, 272, 34855, 40962, 40963
_DESCRIPTION, _WHITE_POINT, _PRIMARIES, _COLOUR_SPACE, _GAMMA = 270, 318, 319, 40961, 42240
_DCF_MARK = 1  # in the interoperability directory: "R98" for sRGB, and "R03" for Adobe RGB
_SHOOTING = {33434, 33437, ISO, 36867, 37386}  # exposure time, aperture, date and focal length
# The first directory's tags that describe the picture, not how its pixels are stored: document,
# description, make, model, orientation, software, date, artist, host, white point, primaries,
# ratings, copyright, and Windows' title to subject.
_DESCRIPTIVE = {269, 270, 271, 272, ORIENTATION, 305, 306, 315, 316, 318, 319, 18246, 18249, 33432}
_DESCRIPTIVE |= set(range(40091, 40096))
_SRGB, _SONYS_ADOBE_RGB, _UNCALIBRATED = 1, 2, 0xFFFF  # values of _COLOUR_SPACE
_ADOBE_RGB_GREEN = [0.21, 0.71]  # that primary's x and y
# A maker note is kept in place only where the block will still fit a JPEG.
_MAKER_NOTE_END = 60_000  # bytes
RESERVED_TAG = 65000  # Its value keeps room near the start of a TIFF file, for `embed`.
# tifffile, ImageJ and OME describe the file's own layout, which is no caption.
LAYOUT_DESCRIPTIONS = b'{"shape"', b"ImageJ=", b"<?xml", b"<OME"


def is_valid(block: bytes) -> bool:
    """Whether these bytes start with the header of a classic TIFF, as an EXIF block must."""
    return len(block) >= ifd.HEADER_SIZE and block[:4] in (b"II*\0", b"MM\0*")


def descriptive(first: ifd.Directory) -> ifd.Directory:
    """Those entries of a first directory that describe the picture, and not how it is stored."""
    main = {tag: entry for tag, entry in first.items() if tag in _DESCRIPTIVE}
    if _DESCRIPTION in main and main[_DESCRIPTION].value.startswith(LAYOUT_DESCRIPTIONS):
        del main[_DESCRIPTION]
    return main


@dataclass
class Directories:
    """An EXIF block taken apart into its directories, whose byte `order` is "<" or ">"."""

    order: str
    main: ifd.Directory  # the first: make, model, orientation and the like
    details: ifd.Directory  # the EXIF directory proper: the exposure, the lens, the maker note
    gps: ifd.Directory
    interoperability: ifd.Directory = field(default_factory=dict)
    file: ifd.Buffer = b""  # what they were read from, into which a maker note may point

    @classmethod
    def of(cls, buffer: ifd.Buffer) -> Self:
        """The descriptive tags of a TIFF file or a block. Raises ValueError for anything else."""
        tiff = ifd.Structure(buffer)
        first = tiff.directory(tiff.first)
        # Some DNGs have their shooting data in the first directory, as TIFF/EP has it.
        details = {tag: first[tag] for tag in _SHOOTING & first.keys()} | tiff.child(first, EXIF)
        return cls(
            order=tiff.order,
            main=descriptive(first),
            details=details,
            gps=tiff.child(first, GPS),
            interoperability=tiff.child(details, INTEROPERABILITY),
            file=buffer,
        )

    def packed(self) -> bytes:
        """The directories put together as an EXIF block; empty if they hold no tags."""
        main, details = dict(self.main), dict(self.details)
        block = bytearray(ifd.HEADER_SIZE)
        placed = frozenset[int]()
        note = details.get(MAKER_NOTE)
        if note and len(note.value) > 4:
            # Where it can, a note stays where it was, which suits even those that we cannot read.
            can_stay = ifd.HEADER_SIZE <= note.position < _MAKER_NOTE_END - len(note.value)
            position = note.position if can_stay else ifd.HEADER_SIZE
            note = maker_notes.moved(note, position, self.order, self.file)
            details[MAKER_NOTE] = note
            block = bytearray(position) + note.value
            placed = frozenset([MAKER_NOTE])

        def append(entries: ifd.Directory) -> int:
            """Add a directory to the block, and return its position."""
            block.extend(bytes(len(block) % 2))
            start = len(block)
            block.extend(ifd.pack(entries, start, self.order, placed))
            return start

        def attach(parent: ifd.Directory, tag: int, child: ifd.Directory) -> None:
            """Add `child` to the block unless it is empty, and point the parent's `tag` to it."""
            parent.pop(tag, None)
            if child:
                parent[tag] = ifd.pointer(append(child), self.order)

        attach(details, INTEROPERABILITY, self.interoperability)
        attach(main, EXIF, details)
        attach(main, GPS, self.gps)
        if not main:
            return b""
        block[: ifd.HEADER_SIZE] = ifd.header(append(main), self.order)
        return bytes(block)


def extract(buffer: ifd.Buffer, maker_note: bool = True) -> bytes:
    """An EXIF block with the descriptive tags of a TIFF file, or of another block."""
    directories = Directories.of(buffer)
    if not maker_note:
        directories.details.pop(MAKER_NOTE, None)
    return directories.packed()


def for_developed_picture(block: bytes, size: tuple[int, int], is_srgb: bool) -> bytes:
    """A RAW file's block, made true of a picture developed from it, and not of the camera's JPEG.

    `size` is that picture's height and width in pixels.
    """
    directories = Directories.of(block) if block else Directories("<", {}, {}, {})
    order = directories.order
    for tag in _WHITE_POINT, _PRIMARIES, _GAMMA:
        directories.main.pop(tag, None)
        directories.details.pop(tag, None)
    directories.interoperability = {}
    if is_srgb:
        directories.interoperability[_DCF_MARK] = ifd.entry(ifd.ASCII, b"R98\0", order)
    space = _SRGB if is_srgb else _UNCALIBRATED
    directories.details[_COLOUR_SPACE] = ifd.entry(ifd.SHORT, space, order)
    return _packed_with_size(directories, size)


def says_adobe_rgb(block: bytes) -> bool:
    """Whether a block marks its picture as Adobe RGB.

    Cameras embed no profile. They set DCF's option mark or the primaries, or a value of Sony's own.
    """
    if not block:
        return False
    directories = Directories.of(block)
    space = ifd.Values(directories.details, directories.order).first(_COLOUR_SPACE)
    mark = ifd.Values(directories.interoperability, directories.order).text(_DCF_MARK)
    primaries = ifd.Values(directories.main, directories.order).numbers(_PRIMARIES)
    green = primaries[2:4].round(2).tolist()
    if space == _SONYS_ADOBE_RGB:
        return True
    return space != _SRGB and (mark == "R03" or green == _ADOBE_RGB_GREEN)


def resized(block: bytes, size: tuple[int, int]) -> bytes:
    """A block that gives `size` as its picture's height and width. An empty one stays empty."""
    if not block:
        return block
    return _packed_with_size(Directories.of(block), size)


def _packed_with_size(directories: Directories, size: tuple[int, int]) -> bytes:
    """Set the picture's height and width in `directories`, and return them as a block."""
    for tag, side in zip((HEIGHT, WIDTH), size, strict=True):
        directories.details[tag] = ifd.entry(ifd.LONG, side, directories.order)
    return directories.packed()


def main_directory(block: bytes) -> ifd.Directory:
    """The entries that a TIFF file which starts with this block takes into its first directory."""
    if not block:
        return {}
    tiff = ifd.Structure(block)
    wanted = _DESCRIPTIVE | {EXIF, GPS}
    return {tag: entry for tag, entry in tiff.directory(tiff.first).items() if tag in wanted}


def embed(file: BinaryIO, block: bytes) -> None:
    """Give EXIF to a classic TIFF of the block's byte order, whose RESERVED_TAG left it room.

    The block goes to the very start of the file, so that every position in it stays true, maker
    notes included. A new first directory at the end joins the image's tags and the block's.
    """
    file.flush()
    with mapped_into_memory(file) as buffer:
        tiff = ifd.Structure(buffer)
        image = tiff.directory(tiff.first)
        link = tiff.link(tiff.first)
    del image[RESERVED_TAG]
    file_size = file.seek(0, 2)
    file.write(bytes(file_size % 2))  # A directory starts at an even position.
    start = file.tell()
    file.write(ifd.pack(main_directory(block) | image, start, tiff.order, link=link))
    file.seek(0)
    file.write(ifd.header(start, tiff.order) + block[ifd.HEADER_SIZE :])
