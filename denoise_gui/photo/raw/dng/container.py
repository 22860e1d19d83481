"""Laying a DNG out as a file: a thumbnail first, then the sensor's data and a larger preview."""

import io
import itertools
import math
from dataclasses import dataclass
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from denoise_gui._base.planes import Array, Bytes
from denoise_gui._base.threads import mapped
from denoise_gui.photo.metadata import exif, ifd
from denoise_gui.photo.metadata.ifd import Fields
from denoise_gui.photo.raw.dng import compact, tags

_TILE, _COMPACT_TILE, _THUMBNAIL_SIDE = 256, 512, 256  # pixels
_TILE_STEP = 16  # TIFF wants a tile's sides to be multiples of it.
_UNCOMPRESSED, _JPEG, _DEFLATE = 1, 7, 8  # values of COMPRESSION
_FLOAT_PREDICTOR = 3  # of PREDICTOR
_FLOAT = 3  # of SAMPLE_FORMAT
_RGB, _YCBCR = 2, 6  # of PHOTOMETRIC
_SRGB = 2  # of PREVIEW_SPACE


@dataclass(frozen=True)
class _Image:
    """One image of the file: its tags, and its coded tiles or strips."""

    fields: Fields
    pieces: list[bytes]
    tiled: bool = False


def _coded(tile: Array, period: int) -> bytes:
    """Compress a tile (height, width, planes): floats with Deflate, and counts as lossless JPEG.

    In a mosaic, a site is predicted from the one that lies `period` sites to its left.
    """
    if tile.dtype.kind == "f":
        return bytes(imagecodecs.zlib_encode(imagecodecs.floatpred_encode(tile, axis=-2)))
    if tile.shape[2] == 1:
        tile = tile.reshape(len(tile), -1, period)
    space = "RGB" if tile.shape[2] == 3 else "UNKNOWN"
    options = {"lossless": True, "predictor": 1, "bitspersample": 16, "optimize": True}
    return bytes(imagecodecs.jpeg8_encode(tile, colorspace=space, outcolorspace=space, **options))


def _basics(samples: Array, compression: int, photometric: int) -> Fields:
    """Return the tags that every image has, for samples shaped (height, width, planes)."""
    height, width, planes = samples.shape
    return {
        tags.SUBFILE_TYPE: (ifd.LONG, photometric in (_RGB, _YCBCR)),  # 1 marks a preview
        tags.WIDTH: (ifd.LONG, width),
        tags.HEIGHT: (ifd.LONG, height),
        tags.BITS: (ifd.SHORT, [8 * samples.itemsize] * planes),
        tags.COMPRESSION: (ifd.SHORT, compression),
        tags.PHOTOMETRIC: (ifd.SHORT, photometric),
        tags.SAMPLES: (ifd.SHORT, planes),
        tags.PLANAR: (ifd.SHORT, 1),
    }


def _period(image: ifd.Values) -> int:
    """Return after how many sites a mosaic's colours come again; of X-Trans, just the greens do."""
    return 3 if image.first(tags.PATTERN_SIZE) == 6 else 2


def _tile_side(length: int, longest: int, step: int) -> int:
    """Return a multiple of `step` that cuts a `length` into about equal tiles, with little to pad.

    It is no more than the length, since LibRaw misreads a tile that is wider than its image.
    """
    even_share = length / math.ceil(length / longest)
    return step * max(1, min(math.ceil(even_share / step), length // step))


def _sensor_image(samples: Array, photometric: int, period: int, is_compact: bool) -> _Image:
    """Code the sensor's samples (height, width, planes) as tiles."""
    height, width = samples.shape[:2]
    longest = _COMPACT_TILE if is_compact else _TILE
    period = period if width >= _TILE_STEP * period else 2
    tile_height = _tile_side(height, longest, _TILE_STEP)
    tile_width = _tile_side(width, longest, math.lcm(_TILE_STEP, period))

    def code(corner: tuple[int, int]) -> bytes:
        tile = samples[corner[0] :, corner[1] :][:tile_height, :tile_width]
        padding = (0, tile_height - len(tile)), (0, tile_width - tile.shape[1]), (0, 0)
        if is_compact:  # A step down to black would ring.
            return compact.coded(np.pad(tile, padding, "edge"))
        return _coded(np.pad(tile, padding), period)

    corners = itertools.product(range(0, height, tile_height), range(0, width, tile_width))
    pieces = mapped(code, list(corners))
    is_float = samples.dtype.kind == "f"
    if is_compact:
        fields = _basics(samples, compact.COMPRESSION, photometric) | compact.fields()
    else:
        fields = _basics(samples, _DEFLATE if is_float else _JPEG, photometric)
    fields |= {tags.TILE_WIDTH: (ifd.LONG, tile_width), tags.TILE_HEIGHT: (ifd.LONG, tile_height)}
    if is_float:
        fields[tags.PREDICTOR] = ifd.SHORT, _FLOAT_PREDICTOR
        fields[tags.SAMPLE_FORMAT] = ifd.SHORT, [_FLOAT] * samples.shape[2]
    return _Image(fields, pieces, tiled=True)


def _previews(samples: Bytes) -> tuple[_Image, _Image]:
    """Return an uncompressed thumbnail and a JPEG preview of 8-bit grey or sRGB samples."""
    image, jpeg = Image.fromarray(samples).convert("RGB"), io.BytesIO()
    image.save(jpeg, "JPEG", quality=90, subsampling=2)
    large = _basics(np.asarray(image), _JPEG, _YCBCR)
    large |= {
        tags.YCBCR_COEFFICIENTS: (ifd.RATIONAL, [0.299, 0.587, 0.114]),
        tags.SUBSAMPLING: (ifd.SHORT, [2, 2]),
        tags.YCBCR_POSITIONING: (ifd.SHORT, 1),
        tags.REFERENCE_LEVELS: (ifd.RATIONAL, [0, 255, 128, 255, 128, 255]),
    }
    image.thumbnail((_THUMBNAIL_SIDE,) * 2)
    small = _basics(np.asarray(image), _UNCOMPRESSED, _RGB)
    for fields in (small, large):
        fields |= {tags.ROWS_PER_STRIP: fields[tags.HEIGHT], tags.PREVIEW_SPACE: (ifd.LONG, _SRGB)}
    return _Image(small, [image.tobytes()]), _Image(large, [jpeg.getvalue()])


class Container:
    """A DNG whose images are coded, ready to be written.

    `samples` are (height, width, planes), and `preview` is 8-bit grey or sRGB, turned as they are.
    `block` is EXIF in the byte order of `passed_on`. If it `is_compact`, the samples must be 16-bit
    with black at 0, and are coded with loss.
    """

    def __init__(
        self,
        samples: Array,
        photometric: int,
        preview: Bytes,
        passed_on: tags.ForEditors,
        block: bytes,
        is_compact: bool = False,
    ) -> None:
        period = _period(ifd.Values(passed_on.image, passed_on.order))
        self._sensor = _sensor_image(samples, photometric, period, is_compact)
        self._thumbnail, self._preview = _previews(preview)
        self._tags, self._block = passed_on, block

    def write(self, file: BinaryIO) -> list[str]:
        """Write the DNG to an empty file. Like any encoder it returns notes, but never has any."""
        order = self._tags.order

        def put(data: bytes) -> int:
            """Append bytes, padded to an even length, and return their position."""
            start = file.tell()
            file.write(data + bytes(len(data) % 2))
            return start

        def directory(image: _Image, more: ifd.Directory) -> int:
            """Append an image's pieces and then its directory, whose position is returned."""
            offsets_tag = tags.TILE_OFFSETS if image.tiled else tags.STRIP_OFFSETS
            sizes_tag = tags.TILE_SIZES if image.tiled else tags.STRIP_SIZES
            fields = dict(image.fields)
            fields[offsets_tag] = ifd.LONG, [put(piece) for piece in image.pieces]
            fields[sizes_tag] = ifd.LONG, [len(piece) for piece in image.pieces]
            entries = {tag: ifd.entry(*field, order) for tag, field in fields.items()}
            return put(ifd.pack(more | entries, file.tell(), order))

        put(self._block or bytes(8))  # at the very start, so that every position in it stays true
        main = exif.main_directory(self._block) | self._tags.main
        if self._tags.profiles:
            positions = [put(profile) for profile in self._tags.profiles]
            main[tags.EXTRA_PROFILES] = ifd.entry(ifd.LONG, positions, order)
        if self._tags.big_tables:
            positions = [put(table) for table in self._tags.big_tables]
            main[tags.BIG_TABLE_OFFSETS] = ifd.entry(ifd.LONG, positions, order)
        children = directory(self._sensor, self._tags.image), directory(self._preview, {})
        first = directory(
            self._thumbnail, main | {tags.SUB_DIRECTORIES: ifd.entry(ifd.LONG, children, order)}
        )
        file.seek(0)
        file.write(ifd.header(first, order))
        return []
