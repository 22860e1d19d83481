"""The mosaic networks in ONNX Runtime, which takes them to a GPU."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from denoise_gui._base.planes import Array, Floats, trim
from denoise_gui.methods import processors
from denoise_gui.methods.mosaic import network
from denoise_gui.methods.mosaic.conditions import CONTEXT, Fringes, Noise, compressed, knee_for
from denoise_gui.methods.u_net import Weights
from denoise_gui.photo.raw.patterns import CANONICAL

_PIXELS, _CELLS = ("height", "width"), ("rows", "columns")
# The graph's inputs and their shapes. `marks` are each site's clipping at white and at black, and
# then the camera's smoothing.
INPUTS: dict[str, tuple[int | str, ...]] = {
    "mosaic": (1, 1, *_PIXELS),
    "recorded": (1, 1, *_PIXELS),
    "marks": (1, 9, *_CELLS),
    "shifts": (1, 4, *_CELLS),
    "factors": (1, 1, *_CELLS),
    "slopes": (1, 3, 1, 1),
    "intercepts": (1, 3, 1, 1),
    "knee": (1, 1, 1, 1),
}
_COARSEST = network.ALIGNMENT // 2  # cells in one of the coarsest level
_DARK = 1e-3  # light, below which an error counts no more than there


def graph_weights(pattern: str, effort: str) -> dict[str, Floats]:
    """A network's weights, with each cell's own filters laid out over one repeat of the pattern."""
    weights = Weights(f"{pattern}-{effort}.npz")
    places = len(CANONICAL[pattern]) // 2
    for name in "means", "filters":
        filters, last = weights.pop(name), 2 * places - 2
        placed = [
            np.pad(filters[:, index], [(0, 0), (2 * y, last - 2 * y), (2 * x, last - 2 * x)])
            for index, (y, x) in enumerate(np.ndindex(places, places))
        ]
        weights[f"{name}.weight"] = np.stack(placed, 1).reshape(-1, 1, *placed[0].shape[1:])
    return weights


class InOnnxRuntime:
    """A `network.Network`, run by one of ONNX Runtime's execution providers."""

    def __init__(self, pattern: str, effort: str, provider: str = processors.CPU) -> None:
        self._places, self._lost = len(CANONICAL[pattern]) // 2, network.cells_lost(effort)
        weights = graph_weights(pattern, effort)
        self._session = processors.Session(f"{pattern}-{effort}.onnx", provider, weights)

    def __call__(
        self, mosaic: Floats, saturated: Array, at_black: Array, noise: Noise,
        place: tuple[int, ...], fringes: Fringes | None = None,
    ) -> Floats:  # fmt: skip
        """As `network.Network.__call__`."""
        height, width = (side // 2 - CONTEXT for side in mosaic.shape)
        # The graph takes whole repeats of the pattern, on the coarsest level's grid. One such cell
        # more moves the pattern on by one place. What is added reaches nothing that is kept.
        before = [_COARSEST * (at % self._places) for at in place]
        repeat = math.lcm(_COARSEST, self._places)
        added = [
            (first, -(first + count) % repeat)
            for first, count in zip(before, (height, width), strict=True)
        ]

        def padded(planes: Any, per_cell: int = 1) -> Array:
            return np.pad(planes, [(0, 0), *(per_cell * np.array(added))], "edge")

        def by_site(plane: Array) -> list[Array]:
            return [trim(plane, CONTEXT)[y::2, x::2] for y, x in np.ndindex(2, 2)]

        recorded, shifts = fringes or (mosaic, np.zeros((2, 2, *mosaic.shape), np.float32))
        factors = np.ones_like(mosaic) if noise.by_site is None else noise.by_site
        smoothing = np.full((height, width), noise.smoothing, np.float32)
        light = self._session(
            mosaic=padded(mosaic[None], 2),
            recorded=padded(recorded[None], 2),
            marks=padded([*by_site(saturated), *by_site(at_black), smoothing]),
            shifts=padded([by_site(plane)[0] for pair in shifts for plane in pair]),
            factors=padded(by_site(factors)[:1]),
            slopes=np.reshape(noise.slopes, (3, 1, 1)),
            intercepts=np.reshape(noise.intercepts, (3, 1, 1)),
            knee=np.full((1, 1, 1), knee_for(noise)),
        )
        kept = light[:, 2 * before[0] :, 2 * before[1] :]
        return kept[:, : 2 * (height - 2 * self._lost), : 2 * (width - 2 * self._lost)]


def probe(effort: str, side: int = 0) -> list[Any]:
    """Make up a network's arguments for about `side` pixels: noise on deep shadow and on grey."""
    side = max(16, side - side % network.ALIGNMENT) + 2 * network.margin(effort)
    light = np.full((side, side), _DARK, np.float32)
    light[side // 2 :] = 0.3
    noise = Noise(np.full(3, 1e-4, np.float32), np.full(3, 1e-8, np.float32))
    light += np.sqrt(1e-4 * light) * np.random.default_rng(0).standard_normal(
        light.shape, np.float32
    )
    return [light, light >= 1, light <= 0, noise, (0, 0), None]


def _runs_of(pattern: str, effort: str) -> processors.Runs:
    """The ways to run the network for a pattern and an effort."""
    return processors.Runs(
        f"the {pattern.title()} network",
        lambda: network.for_pattern(pattern, effort),
        functools.partial(InOnnxRuntime, pattern, effort),
        functools.partial(probe, effort),
        lambda light: compressed(light, _DARK),
    )


RUNS = {key: _runs_of(*key) for key in itertools.product(CANONICAL, network.DEPTHS)}
