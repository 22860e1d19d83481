"""Rounding to JPEG's luma and chroma so that a smooth sky does not band.

JPEG throws an ordinary dither away, and its decoder then rounds each smooth block to one whole
level. A faint ripple made of one of JPEG's own basis patterns survives, and dithers that rounding.
"""

import functools
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import imagecodecs
import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.blocks import load_block
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    load,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    as_index,
    either,
    loop,
    when,
)
from denoise_gui._base.kernels.views import flat, in_rows, place_in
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
_MOST_RIPPLES = 6  # for a channel to choose from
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
def _ripples(quality: int) -> tuple[Floats, Floats, Floats]:
    """For each of Y, Cb and Cr: the ripples to choose from, how many, and a block's mean's step.

    The ripples are (3, _MOST_RIPPLES, 8, 8): the finest patterns that this quality keeps, and their
    negatives. Both they and the steps are in 8-bit levels.
    """
    luma, chroma = usual_tables(quality)
    waves = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
    by_channel = np.zeros((3, _MOST_RIPPLES, 8, 8), np.float32)
    counts, steps = np.empty((2, 3), np.float32)
    # Against each other, Cb and Cr ripple from blue to orange, which shows least.
    for channel, (table, sign) in enumerate(((luma, 1), (chroma, 1), (chroma, -1))):
        surviving = [pattern for pattern in _PATTERNS if table[pattern] <= _RIPPLE]
        ripples = []
        for vertical, horizontal in surviving[: _MOST_RIPPLES // 2] or _PATTERNS[-1:]:
            step = table[vertical, horizontal]
            coefficient = sign * int(step) * max(1, round(_RIPPLE / step))
            ripples.append(coefficient * np.outer(waves[vertical], waves[horizontal]))
        by_channel[channel, : 2 * len(ripples)] = *ripples, *np.negative(ripples)
        counts[channel], steps[channel] = 2 * len(ripples), table[0, 0] / 8
    return by_channel, counts, steps


def _mixed(matrix: Floats, planes: Sequence[Value]) -> list[Value]:
    """`matrix @ planes`, for a vector from each plane."""
    return [
        reduce(
            operator.add, [plane * float(share) for plane, share in zip(planes, row, strict=True)]
        )
        for row in matrix
    ]


def _mean(block: Sequence[Value]) -> Value:
    return lanes.total(reduce(operator.add, block)) * (1 / 64)


def _variance(block: Sequence[Value]) -> Value:
    from_corner = [row - lanes.first_lane(block[0]) for row in block]
    mean = _mean(from_corner)
    return _mean([row * row for row in from_corner]) - mean * mean


def _rounding_of_colour(blue: Sequence[Value], red: Sequence[Value]) -> list[Value]:
    """What a decoder's rounding on its way to RGB adds to a block's mean Y, Cb and Cr."""
    errors = []
    for chroma in zip(blue, red, strict=True):
        offsets = _mixed(_FROM_YCC[:, 1:], [lanes.rounded(one) - 128 for one in chroma])
        errors.append([lanes.rounded(offset) - offset for offset in offsets])
    return _mixed(_TO_YCC, [_mean(rows) for rows in zip(*errors, strict=True)])


def _add_ripples(blocks: list[list[Variable]], dither: Any, index: Value) -> None:
    """Dither a block of Y, Cb and Cr, or of Y alone, in 8-bit levels, if it is smooth."""
    ripples, counts, steps, offsets, choices = dither
    variances = [_variance([row.value for row in block]) for block in blocks]
    with when((reduce(operator.add, variances) > _CONSTANT) & (variances[0] < _SMOOTH)):
        # The blocks' means have steps of their own; and one pattern all over would show as a grid.
        for channel, block in enumerate(blocks):
            with when(variances[channel] > _CONSTANT):
                first = 64 * (channel * _MOST_RIPPLES + as_index(choices[index] * counts[channel]))
                for row, ripple in zip(block, load_block(ripples, first, 8), strict=True):
                    row.value += ripple + steps[channel] * (offsets[index] - 0.5)
        if len(blocks) == 3:
            errors = _rounding_of_colour(*([row.value for row in block] for block in blocks[1:]))
            for block, error in zip(blocks, errors, strict=True):
                for row in block:
                    row.value -= error


@traced_kernel
def _to_levels(planes: Any, shape: Any, dithers: Any, dither: Any, out: Any) -> None:
    """Fill the planes `out` from RGB or grey `planes` of this `shape`, in whole blocks.

    Both are from `flat`. `dither` is the ripples, their counts and the steps, by channel; and two
    numbers from 0 to 1 for each block.
    """
    for is_grey in either(shape[0].equals(1)):
        for y in loop(0, shape[1], 8):
            for x in loop(0, shape[2], 8):
                rows = []
                for k in range(8):
                    given = [
                        load(place_in(planes, c, y + k), x) for c in range(1 if is_grey else 3)
                    ]
                    levels = [lanes.clipped(value, 0, 1) * 255 for value in given]
                    if not is_grey:
                        luma, *chroma = _mixed(_TO_YCC, levels)
                        levels = [luma, *(one + 128 for one in chroma)]
                    rows.append([Variable(value) for value in levels])
                blocks = [list(block) for block in zip(*rows, strict=True)]
                with when(dithers):
                    _add_ripples(blocks, dither, (y >> 3) * (shape[2] >> 3) + (x >> 3))
                for channel, block in enumerate(blocks):
                    for k, row in enumerate(block):
                        level = lanes.clipped(lanes.rounded(row.value), 0, 255)
                        store(place_in(out, channel, y + k), x, lanes.whole(level, 8))


def to_levels(pixels: Floats, top: int, left: int, quality: int) -> Bytes:
    """RGB or grey pixels of 0..1, as 8-bit Y, Cb and Cr, or Y alone, for a JPEG of this quality.

    Both are (height, width, channels). `top` and `left` say where the pixels lie in their photo,
    and must be on the grid of 8×8 blocks.
    """
    height, width, _ = pixels.shape
    planes = to_planes(pixels)
    if height % 8 or width % 8:
        planes = np.pad(planes, [(0, 0), (0, -height % 8), (0, -width % 8)], "edge")
    in_blocks = Tile(0, 0, planes.shape[1] // 8, planes.shape[2] // 8).moved(top // 8, left // 8)
    dither = *_ripples(quality), *(blue_noise.thresholds(in_blocks, seed) for seed in (1, 2))
    out = np.empty(planes.shape, np.uint8)
    _to_levels(flat(in_rows(planes)), planes.shape, quality >= FINE_QUALITY, dither, flat(out))
    return np.moveaxis(out[:, :height, :width], 0, 2)
