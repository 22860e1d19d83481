"""Turning planes (channels, height, width) into features (height, width, channels)."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import kernel
from denoise_gui._base.kernels.convolution import flat
from denoise_gui._base.kernels.lanes import WIDTH, aligned, load, pointer, splat, store
from denoise_gui._base.planes import Floats


@kernel
def _interleave(planes: Any, shape: Any, scale: Any, limit: float, out: Any) -> None:
    """Transpose eight channels of eight pixels at a time. The arrays are as `flat` returns them.

    With fewer channels, each pixel is written too long, and the next one covers the excess.
    """
    source, plane_step, row_step = pointer(planes[0]), planes[1], planes[2]
    target, down, along = pointer(out[0]), out[1], out[2]
    count, height, width = shape
    last, lowest, highest = min(count, WIDTH) - 1, splat(-limit), splat(limit)
    for y in range(height):
        for left in range(0, width, WIDTH):
            x = min(left, width - WIDTH)
            factors = load(pointer(scale[0]), (y >> 1) * scale[1] + x)
            for first in range(0, count, WIDTH):
                channel = min(first, count - 1 - last)
                at = channel * plane_step + y * row_step + x
                pixels = lanes.transpose((
                    load(source, at) * factors,
                    load(source, at + plane_step * min(1, last)) * factors,
                    load(source, at + plane_step * min(2, last)) * factors,
                    load(source, at + plane_step * min(3, last)) * factors,
                    load(source, at + plane_step * min(4, last)) * factors,
                    load(source, at + plane_step * min(5, last)) * factors,
                    load(source, at + plane_step * min(6, last)) * factors,
                    load(source, at + plane_step * last) * factors,
                ))  # fmt: skip
                for k in range(WIDTH):
                    value = lanes.minimum(lanes.maximum(pixels[k], lowest), highest)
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
    if planes.strides[2] != planes.itemsize:
        planes = planes.copy()
    _interleave(flat(planes), planes.shape, factors, np.float32(limit), flat(out))
    return out
