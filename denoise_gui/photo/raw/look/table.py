"""A look as a table of colours, which makes it as quick as a plain curve."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.kernels.lanes import WIDTH, load, pointer, splat, store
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
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


@inlined
def _saturation(share: Any) -> Any:
    """Return how surely a channel is saturated, 0..1, from its `share` of its limit."""
    return min(max((share - _SATURATING) * (_ONE / (_SATURATED - _SATURATING)), _ZERO), _ONE)


@inlined
def _rebuilt(value: Any, saturation: Any, others: Any) -> Any:
    """Raise a value towards `others`, if that is more, by the share `saturation`."""
    return value + saturation * max(others - value, _ZERO)


@inlined
def _position(light: Any, knee: Any) -> Any:
    """Return where linear light lies along a side of the table, in nodes."""
    light = max(light, _ZERO)
    return np.sqrt(light / (light + knee)) * np.float32(_LAST)


@kernel
def _positions(light: Any, gains: Any, limits: Any, shading: Any, knee: Any) -> None:
    """Turn `light` (3, pixels) into positions in the table, in place.

    `gains` and `limits` are (3,), and `shading` is (pixels,). A saturated channel is taken to be as
    bright as the others, if those are more.
    """
    red, green, blue = light[0], light[1], light[2]
    gain_r, gain_g, gain_b = gains[0], gains[1], gains[2]
    per_r, per_g, per_b = _ONE / limits[0], _ONE / limits[1], _ONE / limits[2]
    for i in range(len(red)):
        full_r, full_g = _saturation(red[i] * per_r), _saturation(green[i] * per_g)
        full_b = _saturation(blue[i] * per_b)
        lift = shading[i]
        r, g, b = red[i] * gain_r * lift, green[i] * gain_g * lift, blue[i] * gain_b * lift
        # With two saturated, nothing is left to tell the colour by.
        brightest = max(r, g, b)
        lost = max(full_r * full_g, full_g * full_b, full_r * full_b)
        raised_r = _rebuilt(r, full_r, (g + b) * _HALF)
        raised_g = _rebuilt(g, full_g, (r + b) * _HALF)
        raised_b = _rebuilt(b, full_b, (r + g) * _HALF)
        red[i] = _position(_rebuilt(raised_r, lost * full_r, brightest), knee)
        green[i] = _position(_rebuilt(raised_g, lost * full_g, brightest), knee)
        blue[i] = _position(_rebuilt(raised_b, lost * full_b, brightest), knee)


@kernel
def _look_up(positions: Any, table: Any, scratch: Any) -> None:
    """Turn `positions` (3, pixels) into the table's colours there, in place.

    Each is interpolated between the four corners of a tetrahedron, which keeps grey grey. `table`
    is (NODES, NODES, NODES, 3), flattened and padded; `scratch` is (WIDTH,).
    """
    nodes, result = pointer(table), pointer(scratch)
    red, green, blue = positions[0], positions[1], positions[2]
    for i in range(len(red)):
        node_r, node_g, node_b = np.int32(red[i]), np.int32(green[i]), np.int32(blue[i])
        r = red[i] - np.float32(node_r)
        g = green[i] - np.float32(node_g)
        b = blue[i] - np.float32(node_b)
        high, low = max(r, g, b), min(r, g, b)
        middle = r + g + b - high - low
        # As sums, since noise would make any branch here unpredictable.
        rg, gb, rb = np.int64(r >= g), np.int64(g >= b), np.int64(r >= b)
        first = node_r * _RED + node_g * _GREEN + node_b * _BLUE
        last = first + _RED + _GREEN + _BLUE
        second = first + _RED * (rg & rb) + _GREEN * (~rg & gb) + _BLUE * (~(rb | gb) & 1)
        third = last - _BLUE * (gb & rb) - _GREEN * (rg & ~gb) - _RED * (~(rg | rb) & 1)
        colour = (
            splat(_ONE - high) * load(nodes, first)
            + splat(high - middle) * load(nodes, second)
            + splat(middle - low) * load(nodes, third)
            + splat(low) * load(nodes, last)
        )
        store(result, 0, colour)
        red[i], green[i], blue[i] = result[0], result[1], result[2]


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
        _positions(out.reshape(3, -1), gains, limits, shading, self._knee)
        _look_up(out.reshape(3, -1), self._colours, np.empty(WIDTH, np.float32))
        return out
