"""Rounding to JPEG's luma and chroma so that a smooth sky does not band.

JPEG throws an ordinary dither away, and its decoder then rounds each smooth block to one whole
level. A faint ripple made of one of JPEG's own basis patterns survives, and dithers that rounding.
"""

import functools

import imagecodecs
import numpy as np

from denoise_gui._base.planes import Bytes, Floats, Tile, to_planes
from denoise_gui.photo import blue_noise
from denoise_gui.photo.formats.jpeg_segments import segments

FINE_QUALITY = 90  # From here up, colour has its full resolution, and there are steps fine enough.
_TO_YCC = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
_FROM_YCC = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]], np.float32)
_RIPPLE = 3  # as a coefficient; it is 0.37 levels rms, and leaves rounding next to no bias
# Limits to a block's variance, in 8-bit levels squared. Above the first, it dithers itself; below
# the second, it is a flat fill that cannot band.
_SMOOTH, _CONSTANT = 0.25, 1e-8
# The basis patterns that a ripple may have, by vertical and horizontal frequency, finest first.
_PATTERNS = [(3, 3), (3, 2), (2, 3), (1, 3), (3, 1), (2, 1), (1, 2), (1, 1)]
_TABLES_MARKER = 0xDB  # of the segments that hold quantisation tables


def _zigzag_rank(cell: tuple[int, ...]) -> tuple[int, int]:
    """A key that sorts a block's cells as JPEG stores them: to and fro along the diagonals."""
    y, x = cell
    diagonal = y + x
    return diagonal, y if diagonal % 2 else x


def quantisation_tables(image: bytes) -> list[Bytes]:
    """The (8, 8) tables of steps in a baseline JPEG file, each laid out as a block is."""
    cells = sorted(np.ndindex(8, 8), key=_zigzag_rank)
    zigzag = np.argsort([8 * y + x for y, x in cells])
    data = b"".join(segment.body for segment in segments(image) if segment.marker == _TABLES_MARKER)
    rows = np.frombuffer(data, np.uint8).reshape(-1, 65)  # each a table's number, and its steps
    return [row[1:][zigzag].reshape(8, 8) for row in rows]


def usual_tables(quality: int) -> list[Bytes]:
    """libjpeg's (8, 8) quantisation tables for luma and for chroma, at a quality of 1 to 100."""
    return quantisation_tables(imagecodecs.jpeg8_encode(np.zeros((8, 8, 3), "u1"), quality))


@functools.cache
def _ripples(quality: int) -> list[tuple[Floats, float]]:
    """For each of Y, Cb and Cr: the ripples to choose from, and the step of a block's mean.

    The ripples are (count, 8, 8): the finest patterns that this quality keeps, and their negatives.
    Both they and the step are in 8-bit levels.
    """
    luma, chroma = usual_tables(quality)
    waves = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
    by_channel = []
    # Against each other, Cb and Cr ripple from blue to orange, which shows least.
    for table, sign in ((luma, 1), (chroma, 1), (chroma, -1)):
        surviving = [pattern for pattern in _PATTERNS if table[pattern] <= _RIPPLE]
        ripples = []
        for vertical, horizontal in surviving[:3] or _PATTERNS[-1:]:
            step = table[vertical, horizontal]
            coefficient = sign * int(step) * max(1, round(_RIPPLE / step))
            ripples.append(coefficient * np.outer(waves[vertical], waves[horizontal]))
        with_negatives = np.array([*ripples, *np.negative(ripples)], np.float32)
        by_channel.append((with_negatives, table[0, 0] / 8))
    return by_channel


def _rounding_of_colour(chroma: Floats) -> Floats:
    """What a decoder's rounding on its way to RGB adds to each block's mean Y, Cb and Cr.

    It takes (2, blocks, 8, 8) of Cb and Cr, and returns (3, blocks), both in 8-bit levels.
    """
    offsets = np.einsum("ij,jnyx->inyx", _FROM_YCC[:, 1:], np.rint(chroma) - 128)
    return np.einsum("ij,jnyx->in", _TO_YCC / 64, np.rint(offsets) - offsets)


def _add_ripples(planes: Floats, top: int, left: int, quality: int) -> None:
    """Dither the smooth blocks of Y, Cb and Cr, or of Y alone, in place.

    `planes` are contiguous (channels, height, width) in 8-bit levels, and a whole number of blocks.
    `top` and `left` say where they lie in the photo, in pixels.
    """
    blocks = planes.reshape(len(planes), planes.shape[1] // 8, 8, -1, 8).swapaxes(2, 3)
    from_corner = blocks - blocks[..., :1, :1]
    variance = np.einsum("cijyx,cijyx->cij", from_corner, from_corner) / 64
    variance -= (np.einsum("cijyx->cij", from_corner) / 64) ** 2
    rows, columns = np.nonzero((variance.sum(axis=0) > _CONSTANT) & (variance[0] < _SMOOTH))
    smooth = blocks[:, rows, columns]
    in_blocks = Tile(0, 0, *blocks.shape[1:3]).moved(top // 8, left // 8)
    # The blocks' means have steps of their own; and one pattern all over would show as a grid.
    offset, choice = (blue_noise.thresholds(in_blocks, seed)[rows, columns] for seed in (1, 2))
    for channel, (ripples, step) in enumerate(_ripples(quality)[: len(planes)]):
        added = ripples[(choice * len(ripples)).astype(int)]
        added += (step * (offset - 0.5)).astype(np.float32)[:, None, None]
        smooth[channel] += added * (variance[channel, rows, columns] > _CONSTANT)[:, None, None]
    if len(planes) == 3:
        smooth -= _rounding_of_colour(smooth[1:])[..., None, None]
    blocks[:, rows, columns] = smooth


def to_levels(pixels: Floats, top: int, left: int, quality: int) -> Bytes:
    """RGB or grey pixels of 0..1, as 8-bit Y, Cb and Cr, or Y alone, for a JPEG of this quality.

    Both are (height, width, channels). `top` and `left` say where the pixels lie in their photo,
    and must be on the grid of 8×8 blocks.
    """
    height, width, channels = pixels.shape
    planes = to_planes(pixels).clip(0, 1) * np.float32(255)
    if channels == 3:
        planes = np.einsum("ij,jyx->iyx", _TO_YCC, planes)
        planes[1:] += 128
    if quality >= FINE_QUALITY:
        planes = np.ascontiguousarray(
            np.pad(planes, [(0, 0), (0, -height % 8), (0, -width % 8)], "edge")
        )
        _add_ripples(planes, top, left, quality)
    return np.moveaxis(np.rint(planes[:, :height, :width]).clip(0, 255).astype(np.uint8), 0, 2)
