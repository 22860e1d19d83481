"""Whether a RAW file is all there. LibRaw reads some that are not, and makes the rest black."""

from denoise_gui.photo.formats import boxes
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.model import Unsupported
from denoise_gui.photo.raw.dng import tags
from denoise_gui.photo.raw.exif_block import as_tiff, is_cr3, is_raf

_PANASONIC = b"IIU\0"
_PANASONIC_WIDTH, _PANASONIC_HEIGHT, _PANASONIC_FORMAT, _PANASONIC_START = 2, 3, 0x2D, 0x118
_PANASONIC_VARIABLE = 8  # From this format on, the size depends on the picture.
_LARGE = 100_000  # pixels: beyond a thumbnail's
_FEWEST_BYTES = 1e-4  # for a pixel: less than any coding needs for a blank frame


def _needed_by(image: ifd.Values) -> float:
    """How long the file must be for this image."""
    tiled = tags.TILE_OFFSETS in image.entries
    starts = image.numbers(tags.TILE_OFFSETS if tiled else tags.STRIP_OFFSETS)
    sizes = image.numbers(tags.TILE_SIZES if tiled else tags.STRIP_SIZES)
    pixels = image.first(tags.WIDTH) * image.first(tags.HEIGHT)
    if pixels < _LARGE and image.first(tags.PHOTOMETRIC) not in (
        tags.MOSAIC_DATA,
        tags.LINEAR_DATA,
    ):
        return 0
    if not len(starts) == len(sizes) > 0:
        return 0
    return float((starts + sizes).max()) if sizes.sum() >= _FEWEST_BYTES * pixels else float("inf")


def _needed(data: bytes) -> float:
    if is_raf(data):
        return int.from_bytes(data[100:104]) + int.from_bytes(data[104:108])
    if (tiff := as_tiff(data)) is None:
        return 0
    images = [ifd.Values(one, tiff.order) for one in tiff.images().values()]
    if data.startswith(_PANASONIC) and images:
        main = images[0]
        a_pixel = 16 / 14 if main.first(_PANASONIC_FORMAT) < _PANASONIC_VARIABLE else 0.2
        return main.first(_PANASONIC_START) + 0.99 * a_pixel * main.first(
            _PANASONIC_WIDTH
        ) * main.first(_PANASONIC_HEIGHT)
    # Some makers state a compressed image's size as if it were not. Those end in an error anyway.
    sure = (
        one
        for one in images
        if tags.VERSION in images[0].entries or one.first(tags.COMPRESSION) in (1, 6, 7, 32767)
    )
    return max(map(_needed_by, sure), default=0)


def check(data: bytes) -> None:
    """Raises Unsupported."""
    try:
        if is_cr3(data):
            if b"mdat" not in dict(boxes.boxes(memoryview(data))):  # type: ignore[arg-type]
                raise Unsupported
        elif _needed(data) > len(data):
            raise Unsupported
    except Unsupported:
        raise Unsupported("the RAW file is damaged: it is cut short") from None
