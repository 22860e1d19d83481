"""Turning planes (channels, height, width) into features (height, width, channels)."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import WIDTH, aligned, load, store
from denoise_gui._base.kernels.tracing import Value, choose, loop, when
from denoise_gui._base.kernels.views import flat, in_rows
from denoise_gui._base.planes import Floats


@traced_kernel
def _interleave(planes: Any, shape: Any, scale: Any, limit: Value, out: Any) -> None:
    """Transpose eight channels of eight pixels at a time. The arrays are as `flat` returns them.

    With fewer channels, each pixel is written too long, and the next one covers the excess.
    """
    (source, plane_step, row_step), (target, down, along) = planes, out
    count, height, width = shape
    last = lanes.minimum(count, WIDTH) - 1
    for y in loop(0, height):
        for left in loop(0, width, WIDTH):
            x = lanes.minimum(left, width - WIDTH)
            factors = load(scale[0], (y >> 1) * scale[1] + x)
            with when(count.equals(3)):
                rows = [load(source, c * plane_step + y * row_step + x) * factors for c in range(3)]
                store(
                    target, y * down + 3 * x, lanes.clipped(lanes.interleaved(rows), -limit, limit)
                )
            for first in loop(0, choose(count.equals(3), 0, count), WIDTH):
                channel = lanes.minimum(first, count - 1 - last)
                at = channel * plane_step + y * row_step + x
                rows = [
                    load(source, at + plane_step * lanes.minimum(k, last)) for k in range(WIDTH)
                ]
                for k, pixel in enumerate(lanes.transpose([row * factors for row in rows])):
                    value = lanes.minimum(lanes.maximum(pixel, -limit), limit)
                    store(target, y * down + (x + k) * along + channel, value)


def channels_last(
    planes: Floats, out: Floats | None = None, scale: Floats | None = None, limit: float = np.inf
) -> Floats:
    """Copy planes at least eight pixels wide into the shape (height, width, channels).

    Each value is multiplied by `scale`, which has half the size, and kept within ± `limit`. `out`
    may be given for eight channels or more.
    """
    count, height, width = planes.shape
    assert width >= WIDTH and (out is None or count >= WIDTH)
    if out is None:
        out = aligned(planes.size + WIDTH)[: planes.size].reshape(height, width, count)
    assert out.shape == (height, width, count)
    factors = np.ones(width, np.float32), 0
    if scale is not None:
        assert scale.shape == (height / 2, width / 2)
        factors = np.repeat(scale, 2, axis=1).ravel(), width
    _interleave(flat(in_rows(planes)), planes.shape, factors, np.float32(limit), flat(out))
    return out
