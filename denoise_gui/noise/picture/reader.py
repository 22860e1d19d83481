"""The network that reads a survey. Training runs these very functions, with `xp` set to torch.

No cell can tell noise from texture by itself. So, three times over, each hears from its
surroundings at three distances, from the cells of its own brightness, and from the whole picture.
In every such mean, the cells that the network trusts count most.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats

Tensor = Any  # a NumPy array, or in training a torch tensor

ROUNDS = 3
SPACINGS = 2, 3, 3  # of each coarser grid, in cells of the one before
MIDDLE = slice(2, 8)  # of the spectrum's frequencies: a level is the mean power at these
_MOST_LOG_TRUST = 6  # either way: a cell's trust is softly held within this


class Reading(NamedTuple):
    """What the network reads in a batch of surveys. Each array's first axis is the batch.

    Levels are logarithms of variance, relative to the survey's reference.
    """

    curve: Tensor  # (knots, 3) the level at each brightness
    gain: Tensor  # (rows, columns, 3) what each place adds to that
    doubt: Tensor  # (rows, columns) how much lower the level is, one time in five
    shape: Tensor  # (3, frequencies) what each frequency adds
    plain: Tensor  # the log odds that it is a sensor's noise under a tone curve, never smoothed


def nearness(brightness: Tensor, knots: Tensor, xp: Any = np) -> Tensor:
    """The weights (batch, values, knots) that interpolate linearly between knots.

    `brightness` is (batch, values), and `knots` is (batch, knots), rising.
    """
    past = (brightness[:, :, None] - knots[:, None, :-1]) / (knots[:, 1:] - knots[:, :-1])[:, None]
    past = past.clip(0, 1)
    ones = xp.ones_like(past[..., :1])
    return xp.concatenate([ones, past], -1) - xp.concatenate([past, 0 * ones], -1)


def _tents(count: int, spacing: int) -> Floats:
    """The weights (count, fewer) that interpolate from a grid `spacing` times coarser."""
    fewer = -(-count // spacing)
    places = ((np.arange(count) + 0.5) * fewer / count - 0.5).clip(0, fewer - 1)
    return np.asarray((1 - np.abs(places[:, None] - np.arange(fewer))).clip(0), np.float32)


def _resampled(grid: Tensor, down: Tensor, along: Tensor) -> Tensor:
    """A grid (batch, rows, columns, features) on other rows and columns.

    The weights are `down` (new rows, rows) and `along` (new columns, columns).
    """
    batch, rows, _, width = grid.shape
    return along @ (down @ grid.reshape(batch, rows, -1)).reshape(batch, len(down), -1, width)


def read(
    weights: Mapping[str, Tensor],
    features: Tensor,
    overall: Tensor,
    energy: Tensor,
    near: Tensor,
    xp: Any = np,
) -> Reading:
    """Run the network on a batch of surveys.

    `features`, `overall` and `energy` are the fields of `Survey`, with a batch axis in front.
    `near` (batch, cells, knots) is each cell's `nearness`, as the mean of its blocks'.
    """
    batch, rows, columns, _ = features.shape
    tents = []  # for each coarser grid, the weights down and along
    size = rows, columns
    for spacing in SPACINGS:
        tents.append([xp.asarray(_tents(side, spacing)) for side in size])
        size = tents[-1][0].shape[1], tents[-1][1].shape[1]

    def linear(name: str, values: Tensor) -> Tensor:
        flat = values.reshape(-1, values.shape[-1]) @ weights[f"{name}.matrix"]
        return (flat + weights[f"{name}.bias"]).reshape(*values.shape[:-1], -1)

    def layer(name: str, values: Tensor, context: Tensor | None = None) -> Tensor:
        """A linear layer, plus any context, and then a ReLU."""
        values = linear(name, values)
        return (values if context is None else values + context).clip(0)

    def trusted(name: str, cells: Tensor, values: Tensor) -> Tensor:
        """The values times each cell's trust, with that trust as one more feature."""
        trust = xp.exp(_MOST_LOG_TRUST * xp.tanh(linear(f"{name}.trust", cells) / _MOST_LOG_TRUST))
        return xp.concatenate([values * trust, trust], -1)

    def mean(sums: Tensor) -> Tensor:
        """The weighted mean, from sums of what `trusted` returns."""
        return sums[..., :-1] / (sums[..., -1:] + 1e-6)

    def by_knot(values: Tensor) -> Tensor:
        """The cells' values, summed for each knot of brightness: (batch, knots, features)."""
        return near.swapaxes(1, 2) @ values.reshape(batch, rows * columns, -1)

    def by_cell(values: Tensor) -> Tensor:
        """The knots' values, interpolated for each cell: (batch, rows, columns, features)."""
        return (near @ values).reshape(batch, rows, columns, -1)

    whole = linear("overall", overall)
    cells = linear("entry2", layer("entry1", features, whole[:, None, None]))
    for name in (f"round{index}" for index in range(ROUNDS)):
        grids = [trusted(name, cells, cells)]
        for down, along in tents:
            grids.append(_resampled(grids[-1], down.T, along.T))
        sums = by_knot(grids[0])
        whole = whole + linear(f"{name}.whole2", layer(f"{name}.whole1", mean(sums.sum(1)), whole))
        knots = layer(f"{name}.knots1", mean(sums), linear(f"{name}.to_knots", whole)[:, None])
        around = linear(f"{name}.to_places", whole)[:, None, None]
        for index in reversed(range(len(tents))):
            heard = layer(f"{name}.hear{index}", mean(grids[index + 1]), around)
            around = _resampled(linear(f"{name}.tell{index}", heard), *tents[index])
        around = around + by_cell(linear(f"{name}.knots2", knots))
        cells = cells + linear(f"{name}.cell2", layer(f"{name}.cell1", cells, around))

    # For each cell: 3 corrections to its energy, 3 gains, how far to follow its level, its doubt.
    out = linear("out", cells)
    cell_level = energy + out[..., :3]
    follows = (1 + xp.tanh(out[..., 6:7])) / 2
    curve = mean(by_knot(trusted("curve", cells, cell_level))) + linear("curve", knots)
    gain = out[..., 3:6] + follows * (cell_level - xp.log(by_cell(xp.exp(curve)) + 1e-12))
    summary = layer("summary", mean(trusted("summary", cells, cells).sum((1, 2))), whole)
    shape = linear("shape", summary).reshape(batch, 3, -1)
    shape = shape - xp.log(xp.exp(shape[..., MIDDLE]).mean(-1))[..., None]
    return Reading(curve, gain, xp.exp(out[..., 7] - 1), shape, linear("plain", summary)[:, 0])
