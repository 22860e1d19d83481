"""Dividing a network's detail by its own size, so that dim and strong edges are one problem."""

from typing import Any

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import WIDE, aligned, filled, load_wide, store
from denoise_gui._base.kernels.tracing import Value, Variable, as_float, loop
from denoise_gui._base.kernels.views import flat
from denoise_gui._base.planes import Floats


@traced_kernel
def _normalise(shape: Any, variance: Any, sizes: Value, views: Any) -> None:
    height, width, channels = shape
    for y in loop(0, height):
        for x in loop(0, width):
            detail, signed, unsigned, noise = (
                first.moved(y * down + x * along) for first, down, along in (*views, variance)
            )
            energy = Variable(filled(0, WIDE))
            for c in loop(0, channels, WIDE):
                energy.value += load_wide(detail, c) * load_wide(detail, c)
            size = lanes.square_root(
                noise[0] + lanes.total(energy.value) * (0.25 / as_float(channels))
            )
            sizes[y * width + x], inverse = size, 1 / size
            for c in loop(0, channels, WIDE):
                value = load_wide(detail, c) * inverse
                store(detail, c, value)
                store(signed, c, value)
                store(unsigned, c, lanes.absolute(value))


def normalise(detail: Floats, variance: Floats, signed: Floats, unsigned: Floats) -> Floats:
    """Divide `detail` (rows, columns, channels) by its size, in place, and return each size.

    The size takes in the noise's `variance` (rows, columns) and the detail's own energy, so strong
    edges are scaled down as a whole. `signed` gets a copy of the result, and then `unsigned` its
    magnitude; either may be `detail` itself. The channels are a multiple of 16.
    """
    assert detail.shape == signed.shape == unsigned.shape and detail.shape[2] % WIDE == 0
    sizes = aligned(*variance.shape)
    views = flat(detail), flat(signed), flat(unsigned)
    _normalise(detail.shape, flat(variance[..., None]), sizes, views)
    return sizes
