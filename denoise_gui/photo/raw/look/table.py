"""A look as a table of colours, which makes it as quick as a plain curve."""

from functools import reduce
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    WIDTH,
    filled,
    load_lanes,
    maximum,
    minimum,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    as_float,
    as_index,
    choose,
    loop,
    spans,
)
from denoise_gui._base.planes import Floats
from denoise_gui.photo.colour_spaces import ColourSpace
from denoise_gui.photo.raw.look.model import Look

NODES = 40  # along each side of the table
_LAST = NODES - 1.001  # short of the last node, so that there is always a next one
# Light x lies at √(x / (x + knee)) along each side: densely in the shadows, and with no end.
_KNEE = 0.5
# Sensors begin to saturate a little short of their stated white.
_SATURATING, _SATURATED = np.float32(0.88), np.float32(0.98)
_RED, _GREEN, _BLUE = 3 * NODES**2, 3 * NODES, 3  # from one node to the next


def _rebuilt(value: Value, saturation: Value, others: Value) -> Value:
    """Raise a value towards `others`, if that is more, by the share `saturation`."""
    return value + saturation * maximum(others - value, 0)


@traced_kernel
def _positions(light: Any, count: Any, gains: Any, limits: Any, shading: Any, knee: Any) -> None:
    """Turn `light` (3, count) into positions in the table, in nodes, in place.

    `gains` and `limits` are (3,), and `shading` is (count,). A saturated channel is taken to be as
    bright as the others, if those are more.
    """
    for i, width in spans(count, NATIVE):
        recorded = [load_lanes(light, c * count + i, width) for c in range(3)]
        shares = [(value * (1 / limits[c]) - _SATURATING) for c, value in enumerate(recorded)]
        full = [lanes.clipped(share * (1 / (_SATURATED - _SATURATING)), 0, 1) for share in shares]
        values = [
            value * gains[c] * load_lanes(shading, i, width) for c, value in enumerate(recorded)
        ]
        # With two saturated, nothing is left to tell the colour by.
        brightest, lost = (
            reduce(maximum, values),
            reduce(maximum, [full[c] * full[c - 1] for c in range(3)]),
        )
        for c, value in enumerate(values):
            raised = _rebuilt(value, full[c], (values[c - 1] + values[c - 2]) * 0.5)
            raised = maximum(_rebuilt(raised, lost * full[c], brightest), 0)
            store(light, c * count + i, lanes.square_root(raised / (raised + knee)) * _LAST)


@traced_kernel
def _look_up(positions: Any, count: Any, table: Any) -> None:
    """Turn `positions` (3, count) into the table's colours there, in place.

    Each is interpolated between the four corners of a tetrahedron, which keeps grey grey. `table`
    is (NODES, NODES, NODES, 3), flattened and padded.
    """
    for i in loop(0, count):
        nodes = [as_index(positions[c * count + i]) for c in range(3)]
        r, g, b = (positions[c * count + i] - as_float(node) for c, node in enumerate(nodes))
        high, low = maximum(maximum(r, g), b), minimum(minimum(r, g), b)
        middle = r + g + b - high - low
        first = nodes[0] * _RED + nodes[1] * _GREEN + nodes[2] * _BLUE
        last = first + _RED + _GREEN + _BLUE
        second = choose(r >= high, first + _RED, choose(g >= b, first + _GREEN, first + _BLUE))
        third = choose(b <= low, last - _BLUE, choose(r >= g, last - _GREEN, last - _RED))
        colour = filled(0, 4)
        for share, node in (
            (1 - high, first),
            (high - middle, second),
            (middle - low, third),
            (low, last),
        ):
            colour += share * load_lanes(table, node, 4)
        for c, value in enumerate(lanes.parts_of(colour, 1)[:3]):
            store(positions, c * count + i, value)


class Table:
    """A look's encoded colours in `space`, worked out on a grid of light and interpolated."""

    def __init__(self, look: Look, space: ColourSpace) -> None:
        self._knee = np.float32(_KNEE / look.gains[1])
        shares = np.minimum((np.arange(NODES) / (_LAST)) ** 2, 0.999)
        levels = self._knee * shares / (1 - shares)  # the light at each node along a side
        nodes = levels[np.indices((NODES,) * 3).reshape(3, -1).T]
        colours = np.array([look(layer, space) for layer in np.split(nodes, NODES)], np.float32)
        self._colours = np.pad(colours.ravel(), (0, WIDTH))  # A node is read as a whole vector.

    def __call__(
        self, light: Floats, gains: Floats, limits: Floats, shading: Floats | None = None
    ) -> Floats:
        """Map linear light (3, height, width) to encoded colours, 0..1, of the same shape.

        The light saturates at `limits` (3,), and is then multiplied by `gains` (3,). `shading` is a
        further gain for each pixel.
        """
        out = np.array(light, np.float32, order="C")
        shading = np.ones(out[0].size, np.float32) if shading is None else shading.ravel()
        gains, limits, shading = (
            np.ascontiguousarray(one, np.float32) for one in (gains, limits, shading)
        )
        _positions(out, out[0].size, gains, limits, shading, self._knee)
        _look_up(out, out[0].size, self._colours)
        return out
