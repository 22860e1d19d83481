"""Whether a RAW file is all there. LibRaw reads some that are not, and makes the rest black."""

from denoise_gui.photo.formats import boxes
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.model import Unsupported
from denoise_gui.photo.raw.dng import tags
from denoise_gui.photo.raw.exif_block import images_in, is_cr3, is_raf

_PANASONIC = b"IIU\0"
_PANASONIC_WIDTH, _PANASONIC_HEIGHT, _PANASONIC_FORMAT, _PANASONIC_START = 2, 3, 0x2D, 0x118
_PANASONIC_VARIABLE = 8  # From this format on, the size depends on the picture.
_LARGE = 100_000  # pixels: beyond a thumbnail's
_FEWEST_BYTES = 1e-4  # for a pixel: less than any coding needs for a blank frame
# Bytes for a pixel in Panasonic's formats of a fixed size, and at the least in the others.
_PANASONIC_FIXED_BYTES, _PANASONIC_FEWEST_BYTES = 16 / 14, 0.2
_PANASONIC_SHARE = 0.99  # of that size must be there
_RAF_DATA_START, _RAF_DATA_SIZE = slice(100, 104), slice(104, 108)  # in a RAF file's header
_TRULY_SIZED = 1, 6, 7, 32767  # compressions: none, old and new JPEG, and Sony's


def _needed_by(image: ifd.Values) -> float:
    """Return the bytes that the file must have to hold this image, or 0 if it is not checked.

    It is infinite if the image claims too few bytes for its pixels.
    """
    tiled = tags.TILE_OFFSETS in image.entries
    starts = image.numbers(tags.TILE_OFFSETS if tiled else tags.STRIP_OFFSETS)
    sizes = image.numbers(tags.TILE_SIZES if tiled else tags.STRIP_SIZES)
    pixels = image.first(tags.WIDTH) * image.first(tags.HEIGHT)
    is_sensor = image.first(tags.PHOTOMETRIC) in (tags.MOSAIC_DATA, tags.LINEAR_DATA)
    if pixels < _LARGE and not is_sensor:
        return 0
    if len(starts) != len(sizes) or len(sizes) == 0:
        return 0
    return float((starts + sizes).max()) if sizes.sum() >= _FEWEST_BYTES * pixels else float("inf")


def _needed_by_panasonic(main: ifd.Values) -> float:
    """Return the bytes that a Panasonic file with this main directory must have."""
    is_fixed = main.first(_PANASONIC_FORMAT) < _PANASONIC_VARIABLE
    per_pixel = _PANASONIC_FIXED_BYTES if is_fixed else _PANASONIC_FEWEST_BYTES
    start = main.first(_PANASONIC_START)
    width, height = main.first(_PANASONIC_WIDTH), main.first(_PANASONIC_HEIGHT)
    return start + _PANASONIC_SHARE * per_pixel * width * height


def _needed(data: bytes) -> float:
    """Return the bytes that a RAW file must have, going by its headers; 0 if they do not say."""
    if is_raf(data):
        return int.from_bytes(data[_RAF_DATA_START]) + int.from_bytes(data[_RAF_DATA_SIZE])
    images = images_in(data)
    if not images:
        return 0
    if data.startswith(_PANASONIC):
        return _needed_by_panasonic(images[0])
    is_dng = tags.VERSION in images[0].entries
    # Some makers state a compressed image's size as if it were not. Those end in an error anyway.
    checked = (image for image in images if is_dng or image.first(tags.COMPRESSION) in _TRULY_SIZED)
    return max(map(_needed_by, checked), default=0)


def check(data: bytes) -> None:
    """Raise Unsupported if the bytes of a RAW file are cut short."""
    try:
        if is_cr3(data):
            if b"mdat" not in dict(boxes.boxes(memoryview(data))):  # type: ignore[arg-type]
                raise Unsupported
        elif _needed(data) > len(data):
            raise Unsupported
    except Unsupported:
        raise Unsupported("the RAW file is damaged: it is cut short") from None
