"""Running the network from mosaic to colour. `tools/training/mosaic` defines and trains it.

It works on cells of 2×2 pixels, and pads nothing: each level shrinks as it is filtered.
"""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.lanes import aligned
from denoise_gui._base.planes import Floats, trim
from denoise_gui.methods.u_net import LOST_BY_BLOCK, Depths, UNet, Weights, cut, halved

CONTEXT = 3  # pixels around a cell that its first filters see
ALIGNMENT = 8  # pixels in one cell of the coarsest level
DEPTHS = {"best": Depths((1, 2, 2), (2, 1)), "fast": Depths()}  # by effort
_SPARE_CELLS = 2  # cut after the U-Net, which puts a tile's edge on the coarsest level's grid
_DETAILS, _CONDITIONS = 32, 21
_BAND = 12  # rows of cells at a time, where a step's result is needed only by the next


def cells_lost(effort: str) -> int:
    """On every side."""
    return DEPTHS[effort].cells_lost + _SPARE_CELLS


def margin(effort: str) -> int:
    return 2 * cells_lost(effort) + CONTEXT


class Noise(NamedTuple):
    """What the network is told of the noise."""

    slopes: Floats  # of each colour's curve, after balancing
    intercepts: Floats
    smoothing: float = 0  # the share of that variance which the camera has taken out
    by_site: Floats | None = None  # factors on the variance, where that differs by place


class Fringes(NamedTuple):
    """What the network is told of a mosaic whose red and blue were moved into register."""

    recorded: Floats  # (H, W): the balanced mosaic before that
    shifts: Floats  # as a Mosaic has them


def _compressed(light: Floats, knee: Any) -> Floats:
    return light / np.sqrt(np.abs(light) + knee)


@helper
def _mean_square(values: Any, count: int) -> Any:
    a = b = c = d = np.float32(0)  # Four sums do not wait for each other.
    for k in range(0, count, 4):
        a, b = a + values[k] ** 2, b + values[k + 1] ** 2
        c, d = c + values[k + 2] ** 2, d + values[k + 3] ** 2
    return (a + b + c + d) / np.float32(count)


@kernel
def _normalise(filtered: Any, variance: Any, sizes: Any, seen: Any) -> None:
    """Divide each cell's details by their size, and copy them to `seen`, plain and unsigned."""
    for y in range(len(seen)):
        for x in range(seen.shape[1]):
            details, out = filtered[y, x], seen[y, x]
            sizes[y, x] = math.sqrt(variance[y, x] + _mean_square(details, _DETAILS) / 4)
            inverse = np.float32(1) / sizes[y, x]
            for k in range(_DETAILS):
                details[k] = out[k] = details[k] * inverse
                out[_DETAILS + k] = abs(out[k])


@kernel
def _assemble(
    changes: Any, filtered: Any, sizes: Any, base: Any, knee: Any, top: int, lost: int, out: Any
) -> None:
    """Each cell's twelve answers become its four pixels, back in linear light."""
    for y in range(len(changes)):
        for x in range(changes.shape[1]):
            row, column = top + y + lost, x + lost
            for k in range(12):
                value = base[k >> 2, row, column] + filtered[row, column, _DETAILS + k]
                value += sizes[row, column] * changes[y, x, k]
                root = math.sqrt(value * value + np.float32(4) * knee)
                light = value * (abs(value) + root) * np.float32(0.5)
                out[k >> 2, 2 * (top + y) + (k >> 1 & 1), 2 * x + (k & 1)] = light


class _Cells:
    """What the local mean colours say of each cell: its level, and the noise there."""

    def __init__(self, means: Floats, slope: Floats, intercept: Floats, knee: Any) -> None:
        self.means, self.base, self._knee = means, _compressed(means, knee), knee
        self._level, shot = np.abs(means) + knee, slope * np.maximum(means, 0)
        steepness = (self._level + knee) ** 2 / (4 * self._level**2 * self._level)
        self._variances = (shot + intercept) * steepness + 1e-8
        self._shot_share = (shot / (shot + intercept + 1e-12)).mean(axis=0)
        self.variance = self._variances.mean(axis=0)

    def conditions(self, rows: slice, size: Floats) -> list[Floats]:
        base, variance = self.base[:, rows], self.variance[rows]
        sigma = np.sqrt(variance)
        brightness = np.abs(base).mean(axis=0) + sigma
        return [
            *(base / brightness - 1),
            *np.log(self._variances[:, rows] / variance),
            np.log(sigma / size) / 2 + 0.5,
            sigma / size * 2 - 1,
            np.log(size / brightness) / 2 + 1,
            np.log(brightness / np.sqrt(self._knee)) / 2,
            self._shot_share[rows] - 0.5,
            (self._knee / self._level[:, rows]).mean(axis=0),
        ]


class Network:
    def __init__(self, weights: Weights, effort: str) -> None:
        def by_place(name: str) -> list[Convolution]:
            places = weights[name].swapaxes(0, 1)
            return [Convolution(one[:, None], step=2 * self._places) for one in places]

        self._lost, self._depths = cells_lost(effort), DEPTHS[effort]
        self._places = math.isqrt(weights["means"].shape[1])
        self._means, self._filters = by_place("means"), by_place("filters")
        self._fringe_entry = weights.layer("fringe_entry")
        self._entry, self._trunk = weights.layer("entry"), UNet(weights)
        self._stems = [
            (weights.layer(f"stems.{n}", 2), weights.layer(f"stems.{n}.entry")) for n in range(2)
        ]
        self._gate, self._head, self._gated_head = map(
            weights.layer, ("gate", "head", "gated_head")
        )

    def __call__(
        self,
        mosaic: Floats,
        saturated: Any,
        at_black: Any,
        noise: Noise,
        place: tuple[int, ...],
        fringes: Fringes | None = None,
    ) -> Floats:
        """Balanced linear RGB planes from a balanced mosaic, less `margin`.

        `saturated` and `at_black` mark the sites that the sensor clipped. `place` is that of the
        first cell in the pattern, counted in cells.
        """
        slope, intercept = (
            np.asarray(one, np.float32)[:, None, None] for one in (noise.slopes, noise.intercepts)
        )
        knee = np.float32(0.002 + 2 * np.sqrt(np.mean(intercept + slope**2)))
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
            band = features[top : top + _BAND]
            gates = self._gate(band)
            gates *= cut(filtered, self._lost)[top : top + _BAND, :, :_DETAILS]
            changes = self._gated_head(gates, self._head(band), add=True)
            _assemble(changes, filtered, sizes, cells.base, knee, top, self._lost, out)
        return out

    def _on_mosaic(
        self, filters: list[Convolution], mosaic: Floats, place: tuple[int, ...]
    ) -> Floats:
        height, width = (side // 2 - CONTEXT for side in mosaic.shape)
        out, places = aligned(height, width, filters[0].outputs), self._places
        for y, x in itertools.product(range(places), repeat=2):
            own = filters[(y + place[0]) % places * places + (x + place[1]) % places]
            own(mosaic[2 * y :, 2 * x :, None], out[y::places, x::places])
        return out

    def _enter(
        self, filtered: Floats, cells: _Cells, clipped: list[Any], smoothing: float
    ) -> tuple[Floats, Floats]:
        height, width = cells.variance.shape
        features, sizes = aligned(height, width, self._entry.outputs), np.empty_like(cells.variance)
        for top in range(0, height, _BAND):
            rows = slice(top, top + _BAND)
            seen = aligned(len(sizes[rows]), width, 2 * _DETAILS + _CONDITIONS)
            _normalise(filtered[rows], cells.variance[rows], sizes[rows], seen)
            flags = [marks[y::2, x::2][rows] for marks in clipped for y, x in np.ndindex(2, 2)]
            conditions = np.array([*cells.conditions(rows, sizes[rows]), *flags], np.float32)
            seen[..., -_CONDITIONS:-1] = np.moveaxis(conditions, 0, 2)
            seen[..., -1] = smoothing
            self._entry(seen, features[rows])
        return features, sizes

    def _enter_fringes(
        self, changes: Floats, shifts: Floats, sizes: Floats, features: Floats
    ) -> None:
        """What aliases in red and blue turns with their shift, hence its sine and cosine."""
        changes, shifts = trim(changes, CONTEXT), trim(shifts, CONTEXT)[..., ::2, ::2]
        for top in range(0, len(features), _BAND):
            rows = slice(top, top + _BAND)
            shift = shifts[:, :, rows].reshape(4, *sizes[rows].shape)
            planes = [changes[y::2, x::2][rows] / sizes[rows] for y, x in np.ndindex(2, 2)]
            planes += [*shift / (1 + np.abs(shift))]
            planes += [*np.sin(np.pi * shift), *(1 - np.cos(np.pi * shift)) / 2]
            self._fringe_entry(np.stack(planes, axis=2), features[rows], add=True)

    def _enter_coarser(self, cells: _Cells, knee: Any, level: int, features: Floats) -> None:
        lost = [LOST_BY_BLOCK * blocks for blocks in self._depths.down]
        means, variance = np.moveaxis(cells.means, 0, 2), halved(cut(cells.variance, lost[0]))
        if level == 2:
            means, variance = halved(cut(means, lost[0])), halved(cut(variance, lost[1]))
        filters, entry = self._stems[level - 1]
        details = filters(_compressed(np.ascontiguousarray(cut(means, lost[level - 1] - 1)), knee))
        energy = np.einsum("yxc,yxc->yx", details, details) / details.shape[2]
        details /= np.sqrt(variance + energy / 4)[..., None]
        entry(details, features, add=True)


@functools.cache
def for_pattern(name: str, effort: str) -> Network:
    return Network(Weights(f"{name}-{effort}.npz"), effort)
