"""Running the network from mosaic to colour. `tools/training/mosaic` defines and trains it.

It works on cells of 2×2 pixels, and pads nothing: each level shrinks as it is filtered. The numbers
that scale its inputs are those that it was trained with.
"""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.giving_way import give_way
from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.interleaving import channels_last
from denoise_gui._base.kernels.lanes import WIDTH, aligned, load, pointer, splat, store
from denoise_gui._base.planes import Array, Floats, trim
from denoise_gui.methods.u_net import LOST_BY_BLOCK, Depths, UNet, Weights, cut, halved

CONTEXT = 3  # pixels around a cell that its first filters see
ALIGNMENT = 8  # pixels in one cell of the coarsest level
DEPTHS = {"best": Depths((1, 2, 2), (2, 1)), "fast": Depths()}  # by effort
_SPARE_CELLS = 2  # cut after the U-Net, which puts a tile's edge on the coarsest level's grid
_DETAILS = 32  # learned filters of the mosaic, which ignore flat colour
_CONDITIONS = 21  # further numbers for each cell, on its colour, noise and clipping
_ANSWERS = 12  # for each cell: three colours at four pixels
# The knee of `_compressed` is this much light, plus so many standard deviations of dark noise.
_LEAST_KNEE, _KNEE_SIGMAS = 0.002, 2
_LEAST_VARIANCE = 1e-8  # keeps noiseless data finite
_BAND = 12  # rows of cells at a time, where a step's result is needed only by the next


def cells_lost(effort: str) -> int:
    """The cells that the network loses on every side, after its first filters."""
    return DEPTHS[effort].cells_lost + _SPARE_CELLS


def margin(effort: str) -> int:
    """The pixels that the network loses on every side."""
    return 2 * cells_lost(effort) + CONTEXT


class Noise(NamedTuple):
    """What the network is told of the noise."""

    slopes: Floats  # of each colour's curve, after balancing
    intercepts: Floats
    smoothing: float = 0  # the share of that variance which the camera has taken out
    by_site: Floats | None = None  # factors on the variance, where that differs by place


class Fringes(NamedTuple):
    """What the network is told of a mosaic whose red and blue were moved into register."""

    recorded: Floats  # (height, width): the balanced mosaic before that
    shifts: Floats  # (2, 2, height, width): how far down and along the lens moved red, and blue


def _compressed(light: Floats, knee: np.float32) -> Floats:
    """Compress linear light like a square root, but straight within `knee` of black."""
    out = np.abs(light)
    out += knee
    return np.divide(light, np.sqrt(out, out=out), out=out)


@kernel
def _normalise(filtered: Any, variance: Any, sizes: Any, inputs: Any) -> None:
    """Divide each cell's details by their size, and copy them to `inputs`, plain and unsigned.

    `filtered` and `inputs` are (rows, columns, channels), and start with the details. `sizes`
    (rows, columns) gets each size, which takes in the noise's `variance` there.
    """
    for y in range(len(inputs)):
        for x in range(inputs.shape[1]):
            details, out = pointer(filtered[y, x]), pointer(inputs[y, x])
            squares = splat(0.0)
            for k in range(0, _DETAILS, WIDTH):
                squares += load(details, k) * load(details, k)
            size = np.sqrt(variance[y, x] + lanes.total(squares) / np.float32(4 * _DETAILS))
            sizes[y, x], inverse = size, splat(np.float32(1) / size)
            for k in range(0, _DETAILS, WIDTH):
                detail = load(details, k) * inverse
                store(details, k, detail)
                store(out, k, detail)
                store(out, _DETAILS + k, lanes.absolute(detail))


@kernel
def _assemble(
    changes: Any, filtered: Any, sizes: Any, base: Any, knee: Any, top: int, lost: int, out: Any
) -> None:
    """Turn each cell's twelve answers into its four pixels, back in linear light.

    `changes` (rows, columns, channels) has the answers for a band of cells from row `top` of the
    result, in units of `sizes`. They add to the compressed means in `base` (3, rows, columns), and
    to the linear demosaicing that follows the details in `filtered`. Those three arrays have `lost`
    more cells on every side than `out` (3, height, width) covers.
    """
    for y in range(len(changes)):
        for x in range(changes.shape[1]):
            row, column = top + y + lost, x + lost
            for k in range(_ANSWERS):
                value = base[k >> 2, row, column] + filtered[row, column, _DETAILS + k]
                value += sizes[row, column] * changes[y, x, k]
                # This undoes `_compressed`.
                root = math.sqrt(value * value + np.float32(4) * knee)
                light = value * (abs(value) + root) * np.float32(0.5)
                out[k >> 2, 2 * (top + y) + (k >> 1 & 1), 2 * x + (k & 1)] = light


class _Cells:
    """What the local mean colours say of each cell: its level, and the noise there.

    `means` (3, rows, columns) is in linear light, and `base` is the same compressed. `variance`
    (rows, columns) is the noise's after compression, averaged over the colours.
    """

    def __init__(self, means: Floats, slope: Floats, intercept: Floats, knee: np.float32) -> None:
        self.means, self._knee = means, knee
        self.base = _compressed(means, knee)
        self._level = np.abs(means) + knee
        shot = slope * np.maximum(means, 0)
        # The squared slope of `_compressed`, which carries a variance through it.
        steepness = (self._level + knee) ** 2 / (4 * self._level**2 * self._level)
        self._variances = (shot + intercept) * steepness + _LEAST_VARIANCE
        self._shot_share = (shot / (shot + intercept + 1e-12)).mean(axis=0)
        self.variance = self._variances.mean(axis=0)

    def conditions(self, rows: slice, size: Floats) -> list[Floats]:
        """Twelve planes on the colour and noise of these rows, whose details have this `size`."""
        base, variance = self.base[:, rows], self.variance[rows]
        sigma = np.sqrt(variance)
        brightness = np.abs(base).mean(axis=0) + sigma
        return [
            *(base / brightness - 1),  # the colour
            *np.log(self._variances[:, rows] / variance),  # each colour's part in the noise
            np.log(sigma / size) / 2 + 0.5,  # the noise against the detail, in two ways
            sigma / size * 2 - 1,
            np.log(size / brightness) / 2 + 1,  # the contrast
            np.log(brightness / np.sqrt(self._knee)) / 2,  # the brightness
            self._shot_share[rows] - 0.5,  # how much of the noise is shot noise
            (self._knee / self._level[:, rows]).mean(axis=0),  # how near black it is
        ]


class Network:
    """The trained network for one pattern and effort, which denoises and demosaics a mosaic."""

    def __init__(self, weights: Weights, effort: str) -> None:
        def by_place(name: str) -> list[Convolution]:
            """One convolution for each place that a cell can have in the pattern."""
            places = weights[name].swapaxes(0, 1)
            return [Convolution(filters[:, None], step=2 * self._places) for filters in places]

        self._lost, self._depths = cells_lost(effort), DEPTHS[effort]
        self._places = math.isqrt(weights["means"].shape[1])
        self._means, self._filters = by_place("means"), by_place("filters")
        self._fringe_entry = weights.layer("fringe_entry")
        self._entry = weights.layer("entry")
        self._trunk = UNet(weights)
        self._stems = [
            (weights.layer(f"stems.{n}", 2), weights.layer(f"stems.{n}.entry")) for n in range(2)
        ]
        self._gate = weights.layer("gate")
        self._head = weights.layer("head")
        self._gated_head = weights.layer("gated_head")

    def __call__(
        self,
        mosaic: Floats,
        saturated: Array,
        at_black: Array,
        noise: Noise,
        place: tuple[int, ...],
        fringes: Fringes | None = None,
    ) -> Floats:
        """Return balanced linear RGB (3, height, width) from a balanced mosaic, less `margin`.

        `saturated` and `at_black` are true at sites that the sensor clipped. `place` is the row and
        column of the first cell in the canonical pattern, counted in cells.
        """
        slope = np.asarray(noise.slopes, np.float32)[:, None, None]
        intercept = np.asarray(noise.intercepts, np.float32)[:, None, None]
        knee = np.float32(_LEAST_KNEE + _KNEE_SIGMAS * np.sqrt(np.mean(intercept + slope**2)))
        means = np.moveaxis(self._on_mosaic(self._means, mosaic, place)[..., :3], 2, 0)
        if noise.by_site is not None:
            factors = trim(noise.by_site, CONTEXT)[::2, ::2]
            slope, intercept = slope * factors, intercept * factors
        cells = _Cells(np.ascontiguousarray(means), slope, intercept, knee)
        compressed = _compressed(mosaic, knee)
        filtered = self._on_mosaic(self._filters, compressed, place)
        clipped = [trim(marks, CONTEXT) for marks in (saturated, at_black)]
        features, sizes = self._enter(filtered, cells, clipped, noise.smoothing)
        if fringes is not None:
            changes = compressed - _compressed(fringes.recorded, knee)
            self._enter_fringes(changes, fringes.shifts, sizes, features)
        features = self._trunk(features, functools.partial(self._enter_coarser, cells, knee))
        features = cut(features, _SPARE_CELLS)
        out = np.empty((3, 2 * len(features), 2 * features.shape[1]), np.float32)
        for top in range(0, len(features), _BAND):
            give_way()
            band = features[top : top + _BAND]
            gates = self._gate(band)
            gates *= cut(filtered, self._lost)[top : top + _BAND, :, :_DETAILS]
            changes = self._gated_head(gates, self._head(band), add=True)
            _assemble(changes, filtered, sizes, cells.base, knee, top, self._lost, out)
        return out

    def _on_mosaic(
        self, filters: list[Convolution], mosaic: Floats, place: tuple[int, ...]
    ) -> Floats:
        """Filter each cell by its place's convolution, giving (rows, columns, channels).

        The mosaic loses CONTEXT pixels on every side.
        """
        height, width = (side // 2 - CONTEXT for side in mosaic.shape)
        out = aligned(height, width, filters[0].outputs)
        places = self._places
        for y, x in itertools.product(range(places), repeat=2):
            convolution = filters[(y + place[0]) % places * places + (x + place[1]) % places]
            convolution(mosaic[2 * y :, 2 * x :, None], out[y::places, x::places])
        return out

    def _enter(
        self, filtered: Floats, cells: _Cells, clipped: list[Array], smoothing: float
    ) -> tuple[Floats, Floats]:
        """Return the U-Net's first features, and the size of each cell's details.

        The details in `filtered` are divided by that size, in place.
        """
        height, width = cells.variance.shape
        features = aligned(height, width, self._entry.outputs)
        sizes = np.empty_like(cells.variance)
        for top in range(0, height, _BAND):
            give_way()
            rows = slice(top, top + _BAND)
            inputs = aligned(len(sizes[rows]), width, 2 * _DETAILS + _CONDITIONS)
            _normalise(filtered[rows], cells.variance[rows], sizes[rows], inputs)
            # Each kind of clipping, at each of a cell's four sites.
            flags = [marks[y::2, x::2][rows] for marks in clipped for y, x in np.ndindex(2, 2)]
            conditions = np.array([*cells.conditions(rows, sizes[rows]), *flags], np.float32)
            channels_last(conditions, inputs[..., -_CONDITIONS:-1])
            inputs[..., -1] = smoothing
            self._entry(inputs, features[rows])
        return features, sizes

    def _enter_fringes(
        self, changes: Floats, shifts: Floats, sizes: Floats, features: Floats
    ) -> None:
        """Add to `features` the `changes` that correcting the fringes made, and the `shifts`.

        What aliases in red and blue turns with their shift, hence its sine and cosine.
        """
        changes = trim(changes, CONTEXT)
        shifts = trim(shifts, CONTEXT)[..., ::2, ::2]
        for top in range(0, len(features), _BAND):
            give_way()
            rows = slice(top, top + _BAND)
            shift = shifts[:, :, rows].reshape(4, *sizes[rows].shape)
            planes = [changes[y::2, x::2][rows] / sizes[rows] for y, x in np.ndindex(2, 2)]
            planes += [*shift / (1 + np.abs(shift))]
            planes += [*np.sin(np.pi * shift), *(1 - np.cos(np.pi * shift)) / 2]
            self._fringe_entry(channels_last(np.array(planes)), features[rows], add=True)

    def _enter_coarser(self, cells: _Cells, knee: np.float32, level: int, features: Floats) -> None:
        """Add the detail of the local means to the `features` of the U-Net's level 1 or 2."""
        lost = [LOST_BY_BLOCK * blocks for blocks in self._depths.down]
        means = np.moveaxis(cells.means, 0, 2)
        variance = halved(cut(cells.variance, lost[0]))
        if level == 2:
            means = halved(cut(means, lost[0]))
            variance = halved(cut(variance, lost[1]))
        filters, entry = self._stems[level - 1]
        details = filters(_compressed(np.ascontiguousarray(cut(means, lost[level - 1] - 1)), knee))
        energy = np.einsum("yxc,yxc->yx", details, details) / details.shape[2]
        details /= np.sqrt(variance + energy / 4)[..., None]
        entry(details, features, add=True)


@functools.cache
def for_pattern(name: str, effort: str) -> Network:
    """The network for the pattern "bayer" or "x-trans", at the effort "best" or "fast"."""
    return Network(Weights(f"{name}-{effort}.npz"), effort)
