"""Rounding to JPEG's luma and chroma so that a smooth sky does not band.

JPEG throws an ordinary dither away, and its decoder then rounds each smooth block to one whole
level. A faint ripple made of one of JPEG's own basis patterns survives, and dithers that rounding.
"""

import functools

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from denoise_gui._base.planes import Floats, to_planes
from denoise_gui.photo.formats.jpeg_segments import segments

FINE_QUALITY = 90  # From here up, colour has its full resolution, and there are steps fine enough.
_TO_YCC = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
_FROM_YCC = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]], np.float32)
_RIPPLE = 3  # as a coefficient; it is 0.37 levels rms, and leaves rounding next to no bias
# A block's variance in levels. Above, it dithers itself; below, it is a flat fill that cannot band.
_SMOOTH, _CONSTANT = 0.25, 1e-8
_PATTERNS = [(3, 3), (3, 2), (2, 3), (1, 3), (3, 1), (2, 1), (1, 2), (1, 1)]
_TABLES = 0xDB
_R2 = 0.7548776662, 0.5698402910


def quantisation_tables(image: bytes) -> list[NDArray[np.uint8]]:
    """Of a baseline JPEG, in the order of an 8×8 block."""
    cells = sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[1 - sum(at) % 2]))
    zigzag = np.argsort([8 * y + x for y, x in cells])
    data = b"".join(one.body for one in segments(image) if one.marker == _TABLES)
    return [row[1:][zigzag].reshape(8, 8) for row in np.frombuffer(data, np.uint8).reshape(-1, 65)]


def usual_tables(quality: int) -> list[NDArray[np.uint8]]:
    """Luma's and chroma's."""
    return quantisation_tables(imagecodecs.jpeg8_encode(np.zeros((8, 8, 3), "u1"), quality))


@functools.cache
def _ripples(quality: int) -> list[tuple[Floats, float]]:
    """For Y, Cb and Cr: the finest patterns that are kept, and the step of a block's mean."""
    luma, chroma = usual_tables(quality)
    waves = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
    found = []
    # Against each other, Cb and Cr ripple from blue to orange, which shows least.
    for table, sign in ((luma, 1), (chroma, 1), (chroma, -1)):
        kept = [at for at in _PATTERNS if table[at] <= _RIPPLE][:3] or _PATTERNS[-1:]
        sizes = (sign * int(table[at]) * max(1, round(_RIPPLE / table[at])) for at in kept)
        ripples = [
            size * np.outer(waves[v], waves[u]) for size, (v, u) in zip(sizes, kept, strict=True)
        ]
        found.append((np.array([*ripples, *np.negative(ripples)], np.float32), table[0, 0] / 8))
    return found


def _rounding_of_colour(chroma: Floats) -> Floats:
    """What a decoder's rounding on its way to RGB adds to blocks of Cb and Cr, as Y, Cb and Cr."""
    offsets = np.einsum("ij,jnyx->inyx", _FROM_YCC[:, 1:], np.rint(chroma) - 128)
    return np.einsum("ij,jnyx->in", _TO_YCC / 64, np.rint(offsets) - offsets)


def _add_ripples(planes: Floats, top: int, left: int, quality: int) -> None:
    blocks = planes.reshape(len(planes), planes.shape[1] // 8, 8, -1, 8).swapaxes(2, 3)
    rest = blocks - blocks[..., :1, :1]
    variance = np.einsum("cijyx,cijyx->cij", rest, rest) / 64
    variance -= (np.einsum("cijyx->cij", rest) / 64) ** 2
    rows, columns = np.nonzero((variance.sum(axis=0) > _CONSTANT) & (variance[0] < _SMOOTH))
    smooth = blocks[:, rows, columns]
    y, x = rows + top // 8, columns + left // 8
    # The blocks' means have steps of their own; and one pattern all over would show as a grid.
    offset, choice = ((y * _R2[first] + x * _R2[1 - first]) % 1 for first in (0, 1))
    for index, (ripples, step) in enumerate(_ripples(quality)[: len(planes)]):
        added = ripples[(choice * len(ripples)).astype(int)]
        added += (step * (offset - 0.5)).astype(np.float32)[:, None, None]
        smooth[index] += added * (variance[index, rows, columns] > _CONSTANT)[:, None, None]
    if len(planes) == 3:
        smooth -= _rounding_of_colour(smooth[1:])[..., None, None]
    blocks[:, rows, columns] = smooth


def to_levels(pixels: Floats, top: int, left: int, quality: int) -> NDArray[np.uint8]:
    """Y, Cb and Cr, or Y alone, of (H, W, C) pixels that start on the grid of blocks."""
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
