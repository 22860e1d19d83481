"""A DNG's stored samples, and their way to counts between one black and one white level."""

import io
from collections.abc import Sequence
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from denoise_gui._base.planes import Array, Floats, Integers, Tile
from denoise_gui._base.threads import for_each
from denoise_gui.photo.metadata.ifd import Values
from denoise_gui.photo.model import Unsupported
from denoise_gui.photo.raw.dng import opcodes, tags
from denoise_gui.photo.raw.dng.opcodes import Opcode
from denoise_gui.photo.raw.sensor import NO_PATTERN, Recording

_LOSSLESS_JPEG = 7  # a value of COMPRESSION
_LETTERS = "RGBCMYW"  # the colour of each code in PATTERN
_BRIGHTEST = 1e4  # stands in for an infinite sample


def _lossless_jpeg(data: bytes, page: Any) -> Array:
    """Decode a tifffile page of lossless JPEG to 16-bit samples (height, width, planes).

    A tile may be coded in another shape than it has, which tifffile does not expect.
    """
    if page.is_tiled:
        tile_height, tile_width = page.tilelength, page.tilewidth
    else:
        tile_height, tile_width = page.rowsperstrip, page.imagewidth
    out = np.empty((page.imagelength, page.imagewidth, page.samplesperpixel), np.uint16)
    across = -(-page.imagewidth // tile_width)  # rounded up
    down = -(-page.imagelength // tile_height)

    def decode(index: int) -> None:
        coded = data[page.dataoffsets[index] :][: page.databytecounts[index]]
        try:
            samples = imagecodecs.jpeg8_decode(coded)
        except imagecodecs.Jpeg8Error:
            samples = imagecodecs.ljpeg_decode(coded)
        top = index // across * tile_height
        left = index % across * tile_width
        target = out[top : top + tile_height, left : left + tile_width]
        target[:] = samples.reshape(-1, tile_width, out.shape[2])[: len(target), : target.shape[1]]

    for_each(range(across * down), decode)
    return out


def stored_samples(data: bytes, position: int, image: Values) -> Array:
    """Decode the image whose directory lies at byte `position`, to (height, width, planes).

    `image` has that directory's tags. Floats come as finite float32.
    """
    with tifffile.TiffFile(io.BytesIO(data), name="photo.dng") as file:
        file.filehandle.seek(position)
        page = tifffile.TiffPage(file, 0)
        if page.compression == _LOSSLESS_JPEG and page.bitspersample > 8 and page.planarconfig == 1:
            samples = _lossless_jpeg(memoryview(data), page)  # type: ignore[arg-type]
        else:
            planes = page.asarray(squeeze=False)[:, 0]
            samples = np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)
    for axis, tag in enumerate((tags.ROW_INTERLEAVE, tags.COLUMN_INTERLEAVE)):
        fields = int(image.first(tag, 1))
        if fields > 1:
            stored_order = np.argsort(np.arange(samples.shape[axis]) % fields, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    if samples.dtype.kind == "f":
        return np.nan_to_num(samples.astype(np.float32), posinf=_BRIGHTEST, neginf=0)
    return samples


def _layout(image: Values, planes: int) -> tuple[Integers, str]:
    """Return an image's pattern of colour indices, and each index's letter.

    Each site of a mosaic's pattern has an index of its own, and so a black level of its own.
    """
    if image.first(tags.PHOTOMETRIC) != tags.MOSAIC_DATA:
        return NO_PATTERN, "RGB" if planes == 3 else "Y"
    shape = image.numbers(tags.PATTERN_SIZE, (2, 2)).astype(int)
    colours = "".join(_LETTERS[int(code)] for code in image.numbers(tags.PATTERN))
    return np.arange(len(colours)).reshape(shape), colours


def _black_levels(image: Values, planes: int, shape: tuple[int, ...]) -> Floats:
    """Return the black level of each sample of an image of this shape: (height, width, planes)."""
    repeat = image.numbers(tags.BLACK_SIZE, (1, 1)).astype(int)
    table = np.resize(image.numbers(tags.BLACK, (0,)), (*repeat, planes)).astype(np.float32)
    return table.take(np.arange(shape[0]) % repeat[0], 0).take(np.arange(shape[1]) % repeat[1], 1)


def _is_plain(image: Values, side: int) -> bool:
    """Whether one black level for each site of the pattern, and one white level, say it all."""
    by_line = any(image.numbers(tag).any() for tag in (tags.BLACK_BY_ROW, tags.BLACK_BY_COLUMN))
    fits_pattern = (side % image.numbers(tags.BLACK_SIZE, (1, 1)) == 0).all()
    repeats = fits_pattern or not np.ptp(image.numbers(tags.BLACK, (0,)))
    return bool(repeats and not by_line and not np.ptp(image.numbers(tags.WHITE, (0,))))


def recording_of(
    samples: Array, image: Values, first: Sequence[Opcode], second: Sequence[Opcode]
) -> Recording:
    """Turn stored samples (height, width, planes) into a recording of the image's active area.

    `first` is the first opcode list, and `second` is as much of the second as is to be applied now.
    `samples` may be changed in place. Raises Unsupported.
    """
    planes, is_float = samples.shape[2], samples.dtype.kind == "f"
    for opcode in first:
        if opcode.kind in (opcodes.BAD_CONSTANT, opcodes.BAD_LIST) and planes == 1:
            opcodes.fix_bad_pixels(opcode, samples[..., 0])
        elif opcode.kind in opcodes.ON_VALUES:
            values = samples.astype(np.float32)
            opcodes.apply_to_values(opcode, values, 1 if is_float else 65535)
            samples = values if is_float else np.rint(values.clip(0)).astype(np.uint16)
    area = Tile(*map(int, image.numbers(tags.ACTIVE_AREA, (0, 0, *samples.shape[:2]))))
    samples = samples[area.slices]
    if samples.size == 0:
        raise Unsupported("its active area is empty")
    table = image.numbers(tags.LINEARISATION)
    if table.size and not is_float:
        samples = table.astype(np.uint16).take(samples, mode="clip")
    pattern, colours = _layout(image, planes)
    if is_float:
        default_white: float = 1
    elif table.size:
        default_white = 65535
    else:
        default_white = 2 ** image.first(tags.BITS) - 1
    whites = np.resize(image.numbers(tags.WHITE, (default_white,)), planes).astype(np.float32)
    black = _black_levels(image, planes, pattern.shape).ravel()
    if not whites.min() > image.numbers(tags.BLACK, (0,)).max():
        raise Unsupported("its white level is not above its black level")
    white = float(whites.max())
    if second or is_float or white > 65535 or not _is_plain(image, len(pattern)):
        levels = _black_levels(image, planes, samples.shape)
        for tag, shape in ((tags.BLACK_BY_ROW, (-1, 1, 1)), (tags.BLACK_BY_COLUMN, (1, -1, 1))):
            levels += image.numbers(tag, (0,)).astype(np.float32).reshape(shape)
        ranges = whites - levels.max(axis=(0, 1))
        unit = (samples - levels).astype(np.float32, copy=False) / ranges
        for opcode in second:
            opcodes.apply_to_values(opcode, unit, 1)
        if is_float:
            pedestal, white = 0, 1
            samples = unit
        else:  # Sixteen bits, with as much room below black as there was.
            pedestal = round(65535 * max(0, float(levels.mean())) / white)
            white = 65535
            samples = np.rint(unit * (white - pedestal) + pedestal).clip(0, white)
        black = np.full_like(black, pedestal)
    if pattern.size > 4:  # Alike sites share an index, so that calibration can pool them.
        kinds = list(zip(colours, black.tolist(), strict=True))
        pattern = np.array([kinds.index(kind) for kind in kinds]).reshape(pattern.shape)
    if planes != 3:
        samples = samples[..., 0]
    counts = samples.astype(np.float32 if is_float else np.uint16, order="C", copy=False)
    ceiling = max(1.0, float(counts.max())) if is_float else 1
    return Recording(counts, pattern, colours, black, white, ceiling)
