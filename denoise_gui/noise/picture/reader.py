"""The network that reads a survey. Training runs these very functions, with `xp` set to torch.

No cell can tell noise from texture by itself. So, three times over, each hears from its
surroundings at three distances, from the cells of its own brightness, and from the whole picture.
In every such mean, the cells that the network trusts count most.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.planes import Floats

ROUNDS = 3
SPACINGS = 2, 3, 3  # of each coarser grid, in cells of the one before
MIDDLE = slice(2, 8)  # of the spectrum's frequencies: a level is the mean power at these


class Reading(NamedTuple):
    """Levels are logarithms, relative to the survey's reference. Each array starts with a batch."""

    curve: Any  # (knots, 3) the level at each brightness
    gain: Any  # (rows, columns, 3) what each place adds to that
    doubt: Any  # (rows, columns) how much lower the level is, one time in five
    shape: Any  # (3, frequencies) what each frequency adds
    plain: Any  # the log odds that it is a sensor's noise under a tone curve, never smoothed


def nearness(brightness: Any, knots: Any, xp: Any = np) -> Any:
    """(batch, values, knots): the weights that interpolate between knots."""
    past = (brightness[:, :, None] - knots[:, None, :-1]) / (knots[:, 1:] - knots[:, :-1])[:, None]
    past = past.clip(0, 1)
    one = xp.ones_like(past[..., :1])
    return xp.concatenate([one, past], -1) - xp.concatenate([past, 0 * one], -1)


def _tents(count: int, spacing: int) -> Floats:
    """(count, fewer): the weights that interpolate a coarser grid."""
    fewer = -(-count // spacing)
    places = ((np.arange(count) + 0.5) * fewer / count - 0.5).clip(0, fewer - 1)
    return np.asarray((1 - np.abs(places[:, None] - np.arange(fewer))).clip(0), np.float32)


def _resampled(grid: Any, down: Any, along: Any) -> Any:
    batch, rows, _, width = grid.shape
    return along @ (down @ grid.reshape(batch, rows, -1)).reshape(batch, len(down), -1, width)


def read(
    weights: Mapping[str, Any], features: Any, overall: Any, energy: Any, near: Any, xp: Any = np
) -> Reading:
    """From a batch of surveys. `near` is each cell's `nearness`, the mean of its blocks'."""
    batch, rows, columns, _ = features.shape
    tents, size = [], (rows, columns)
    for spacing in SPACINGS:
        tents.append([xp.asarray(_tents(side, spacing)) for side in size])
        size = tents[-1][0].shape[1], tents[-1][1].shape[1]

    def linear(name: str, values: Any) -> Any:
        flat = values.reshape(-1, values.shape[-1]) @ weights[f"{name}.matrix"]
        return (flat + weights[f"{name}.bias"]).reshape(*values.shape[:-1], -1)

    def layer(name: str, values: Any, context: Any = None) -> Any:
        values = linear(name, values)
        return (values if context is None else values + context).clip(0)

    def trusted(name: str, cells: Any, values: Any) -> Any:
        trust = xp.exp(6 * xp.tanh(linear(f"{name}.trust", cells) / 6))
        return xp.concatenate([values * trust, trust], -1)

    def mean(sums: Any) -> Any:
        return sums[..., :-1] / (sums[..., -1:] + 1e-6)

    def by_knot(values: Any) -> Any:
        return near.swapaxes(1, 2) @ values.reshape(batch, rows * columns, -1)

    def by_cell(values: Any) -> Any:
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

    out = linear("out", cells)
    own, follows = energy + out[..., :3], (1 + xp.tanh(out[..., 6:7])) / 2
    curve = mean(by_knot(trusted("curve", cells, own))) + linear("curve", knots)
    gain = out[..., 3:6] + follows * (own - xp.log(by_cell(xp.exp(curve)) + 1e-12))
    summary = layer("summary", mean(trusted("summary", cells, cells).sum((1, 2))), whole)
    shape = linear("shape", summary).reshape(batch, 3, -1)
    shape = shape - xp.log(xp.exp(shape[..., MIDDLE]).mean(-1))[..., None]
    return Reading(curve, gain, xp.exp(out[..., 7] - 1), shape, linear("plain", summary)[:, 0])
