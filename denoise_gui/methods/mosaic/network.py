"""Running the network from mosaic to colour. `tools/training/mosaic` defines and trains it.

It works on cells of 2×2 pixels, and pads nothing: each level shrinks as it is filtered.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.bands import BAND, Bands
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.convolution import Convolution
from denoise_gui._base.kernels.interleaving import channels_last
from denoise_gui._base.kernels.lanes import aligned, filled, load_wide, store
from denoise_gui._base.kernels.normalising import normalise
from denoise_gui._base.kernels.separable import halved
from denoise_gui._base.kernels.tracing import Value, loop
from denoise_gui._base.kernels.views import flat
from denoise_gui._base.planes import Array, Floats, trim
from denoise_gui.methods.mosaic.conditions import CONTEXT, Conditions, Fringes, Noise, compressed
from denoise_gui.methods.u_net import BOUND, LOST_BY_BLOCK, Depths, UNet, Weights

ALIGNMENT = 8  # pixels in one cell of the coarsest level
DEPTHS = {"best": Depths((1, 2, 2), (2, 1)), "fast": Depths()}  # by effort
_SPARE_CELLS = 2  # cut after the U-Net, which puts a tile's edge on the coarsest level's grid
_DETAILS = 32  # learned filters of the mosaic, which ignore flat colour


def cells_lost(effort: str) -> int:
    """The cells that the network loses on every side, after its first filters."""
    return DEPTHS[effort].cells_lost + _SPARE_CELLS


def margin(effort: str) -> int:
    """The pixels that the network loses on every side."""
    return 2 * cells_lost(effort) + CONTEXT


@traced_kernel
def _assemble(shape: Any, answers: Any, sizes: Any, base: Any, knee: Value, out: Any) -> None:
    """Turn each cell's twelve answers into its four pixels in the planes `out`, in linear light.

    `answers` are the network's changes, in units of `sizes`, and a linear demosaicing. They add to
    the compressed means in the planes `base`. The arrays are as `flat` returns them.
    """
    (mean, mean_plane, mean_row), (target, plane, row) = base, out
    for y in loop(0, shape[0]):
        for x in loop(0, shape[1]):
            change, linear, size = (
                first.moved(y * down + x * along) for first, down, along in (*answers, sizes)
            )
            means = [filled(mean[c * mean_plane + y * mean_row + x], 4) for c in (0, 1, 2, 2)]
            value = lanes.joined(means) + load_wide(linear, 0) + size[0] * load_wide(change, 0)
            # This undoes `compressed`.
            root = lanes.square_root(value * value + 4 * knee)
            pairs = lanes.parts_of(value * (lanes.absolute(value) + root) * 0.5, 2)
            for (colour, lower), pair in zip(np.ndindex(3, 2), pairs, strict=False):
                store(target, colour * plane + (2 * y + lower) * row + 2 * x, pair)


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
        # By the number of inputs, with and without the fringes'. One more makes it even.
        own = weights["entry.weight"]
        self._entries = {
            one.shape[1]: Convolution(
                np.pad(one, [(0, 0), (0, 1), (0, 0), (0, 0)]), weights["entry.bias"], bound=BOUND
            )
            for one in (own, np.hstack([own, weights["fringe_entry.weight"]]))
        }
        self._trunk = UNet(weights)
        self._stems = [
            (weights.layer(f"stems.{n}", 2, bound=0), weights.layer(f"stems.{n}.entry"))
            for n in range(2)
        ]
        self._gate = weights.layer("gate")
        self._head = weights.layer("head", bound=0)
        self._gated_head = weights.layer("gated_head", bound=0)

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
        means = self._local_means(mosaic, place)
        cells = Conditions(mosaic, means, (saturated, at_black), noise, fringes)
        _, height, width = means.shape
        sizes, coarser = aligned(height, width), self._coarser_inputs(cells)
        filtered = Bands.filled(
            (height, width, self._filters[0].outputs),
            self._trunk.rows_kept(),
            functools.partial(self._on_mosaic, self._filters, cells.mosaic, place),
        )

        def enter(level: int, rows: slice, out: Floats) -> None:
            if level:
                self._enter_coarser(level, *coarser[level - 1], rows, out)
                return
            for span, piece in filtered.pieces(rows):
                part = out[span.start - rows.start : span.stop - rows.start]
                sizes[span] = self._enter(piece[..., :_DETAILS], cells, span, part)

        features = self._trunk(height, width, enter).cut(_SPARE_CELLS)
        out = aligned(3, 2 * features.shape[0], 2 * features.shape[1])
        base, sizes_within = trim(cells.base, self._lost), trim(sizes, self._lost)[..., None]
        for rows, band in features:
            for span, seen in filtered.place.cut(self._lost).pieces(rows):
                part = band[span.start - rows.start : span.stop - rows.start]
                gates = self._gate(part)
                gates *= seen[..., :_DETAILS]
                changes = self._gated_head(gates, self._head(part), add=True)
                _assemble(
                    changes.shape, (flat(changes), flat(seen[..., _DETAILS:])),
                    flat(sizes_within[span]), flat(base[:, span]), cells.knee,
                    flat(out[:, 2 * span.start :]),
                )  # fmt: skip
        return out

    def _enter(self, details: Floats, cells: Conditions, rows: slice, out: Floats) -> Floats:
        """Write these rows of the U-Net's first features, and return the size of their `details`.

        Those are divided by that size, in place.
        """
        count = 2 * _DETAILS + cells.count
        inputs = aligned(*out.shape[:2], count + 1)
        signed, unsigned = inputs[..., :_DETAILS], inputs[..., _DETAILS : 2 * _DETAILS]
        sizes = normalise(details, cells.variance[rows], signed, unsigned)
        channels_last(cells.of(rows, sizes), inputs[..., 2 * _DETAILS : count])
        inputs[..., count] = 0
        self._entries[count](inputs, out)
        return sizes

    def _on_mosaic(
        self, filters: list[Convolution], mosaic: Floats, place: tuple[int, ...], rows: slice,
        out: Floats,
    ) -> None:  # fmt: skip
        """Filter these rows of cells, each by its place's convolution, into `out`.

        The mosaic has CONTEXT more pixels on every side than the cells.
        """
        places, band = self._places, mosaic[2 * rows.start : 2 * (rows.stop + CONTEXT), :, None]
        for y, x in itertools.product(range(min(places, len(out))), range(places)):
            index = (rows.start + y + place[0]) % places * places + (x + place[1]) % places
            filters[index](band[2 * y :, 2 * x :], out[y::places, x::places])

    def _local_means(self, mosaic: Floats, place: tuple[int, ...]) -> Floats:
        """Each colour's mean around each cell, as planes (3, rows, columns)."""
        height, width = (side // 2 - CONTEXT for side in mosaic.shape)
        means, band = aligned(3, height, width), aligned(BAND, width, self._means[0].outputs)
        for top in range(0, height, BAND):
            rows, out = slice(top, min(top + BAND, height)), band[: height - top]
            self._on_mosaic(self._means, mosaic, place, rows, out)
            means[:, rows] = np.moveaxis(out[..., :3], 2, 0)
        return means

    def _coarser_inputs(self, cells: Conditions) -> list[tuple[Floats, Floats]]:
        """For the U-Net's levels 1 and 2: the compressed local means, and the noise's variance.

        The means are planes with two values for each of the level's cells, and one on every side.
        """
        first, second = (LOST_BY_BLOCK * blocks for blocks in self._depths.down[:2])
        variance = halved(trim(cells.variance[None], first))
        half = trim(halved(trim(cells.means, first)), second - 1)
        return [
            (trim(cells.base, first - 1), variance[0]),
            (compressed(half, cells.knee), halved(trim(variance, second))[0]),
        ]

    def _enter_coarser(
        self, level: int, means: Floats, variance: Floats, rows: slice, out: Floats
    ) -> None:
        """Write the detail of the local `means` to these rows of the U-Net's level 1 or 2."""
        filters, entry = self._stems[level - 1]
        details = filters(channels_last(means[:, 2 * rows.start : 2 * rows.stop + 2]))
        normalise(details, variance[rows], details, aligned(*details.shape))
        entry(details, out)


@functools.cache
def for_pattern(name: str, effort: str) -> Network:
    """The network for the pattern "bayer" or "x-trans", at the effort "best" or "fast"."""
    return Network(Weights(f"{name}-{effort}.npz"), effort)
