"""Removing lone hot and dead pixels, and nothing that a lens could have drawn."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    NATIVE,
    absolute,
    load_lanes,
    maximum,
    minimum,
)
from denoise_gui._base.kernels.tracing import (
    Value,
    Variable,
    as_index,
    choose,
    loop,
    spans,
    when,
)
from denoise_gui._base.kernels.views import flat, in_rows, place_in
from denoise_gui._base.planes import Floats, copied, to_planes, trim
from denoise_gui._base.threads import mapped
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.impulses import LEAST_HEIGHT

MARGIN = 4  # pixels that `remove` loses on every side
_CLEAN = 1 / 255  # A smaller σ counts as no noise.
_TABLE = 64  # steps of brightness at which σ is looked up
_HOT = 6  # σ off the mean of its four neighbours
_SHOWS = 3  # σ off that mean, for a speck to count in a channel
_RIM = 16  # samples around the edge of a 5×5 square
_DRAWN = 12  # of the rim's samples are equal, on a ground that is drawn
# How far the four neighbours may stand off the rim: a share of the speck's height, plus these σ.
_MOST_SHOULDER, _CHANCE_SHOULDER = 0.04, 1.2


def remove(planes: Floats, noise: NoiseModel) -> Floats:
    """The planes with each hot pixel set to the mean of its four neighbours in that channel.

    They are (channels, height, width) of RGB or grey on 0..1, and lose MARGIN on every side.

    A sample is hot if it stands more than 6σ (and LEAST_HEIGHT) off that mean; no other sample of
    its 5×5 square is off by a third as much, as on a line or in texture; and the four show no
    shoulder over the square's rim, as a star's or a catchlight's would.

    A speck that shows in several channels goes from all of them or from none, or a white glint
    would turn into a coloured dot.

    The dots of text stay. A dark sample must be alone in 9×9, and none counts on a ground that is
    drawn: free of noise, and mostly of one value.
    """
    brightness = (np.arange(_TABLE) + 0.5) / _TABLE
    sigma = np.sqrt(sum(noise.variance_at(c, brightness) for c in range(len(planes))))
    out = copied(trim(planes, MARGIN))
    _remove(flat(trim(in_rows(planes), MARGIN)), sigma.astype(np.float32), flat(out), out.shape)
    return out


def share_in(patches: list[Floats], noise: NoiseModel) -> float:
    """The share of the samples that `remove` would change, in these patches of pixels."""

    def count(patch: Floats) -> int:
        planes = to_planes(patch)
        return int(np.count_nonzero(remove(planes, noise) != trim(planes, MARGIN)))

    return sum(mapped(count, patches)) / sum(patch.size for patch in patches)


def _mean_around(sample: Value, down: Value) -> Value:
    """The mean of the four nearest neighbours of `sample`, a pointer; rows are `down` apart."""
    return (sample[-down] + sample[down] + sample[-1] + sample[1]) / 4


def _stands_alone(sample: Value, down: Value, speck: Value, sigma: Value) -> Value:
    """Whether a sample has calm surroundings and no shoulder, on a ground that is not drawn.

    `speck` is its height in the channel where it was found, and `sigma` the noise there, on 0..1.
    """
    mean, zero = _mean_around(sample, down), sigma * 0
    height = sample[0] - mean
    # The edge of the 5×5 square: its mean, and how many of it equal its top, and its bottom.
    rim, as_above, as_below, farthest = (Variable(zero) for _ in range(4))
    reach = choose(height > 0, down * 0 + 2, MARGIN)
    for dy in loop(-reach, reach + 1):
        for dx in loop(-reach, reach + 1):
            value, ring = sample[dy * down + dx], maximum(maximum(dy, -dy), maximum(dx, -dx))
            with when(ring > 0):
                farthest.value = maximum(farthest.value, absolute(value - mean))
            with when(ring.equals(2)):
                rim.value += value / _RIM
                for count, other in (as_above, sample[-2 * down]), (as_below, sample[2 * down]):
                    count.value += choose(value.equals(other), zero + 1, 0)
    # What noise cannot explain is texture.
    is_calm = farthest.value <= minimum(absolute(speck) / 3, absolute(speck) / 8 + 4 * sigma)
    is_not_drawn = (maximum(as_above.value, as_below.value) < _DRAWN) | (sigma >= _CLEAN)
    most_shoulder = _MOST_SHOULDER + _CHANCE_SHOULDER * sigma / absolute(height)
    return is_calm & is_not_drawn & ((mean - rim.value) / height < most_shoulder)


def _repair(
    planes: Any, channels: Value, y: Value, x: Value, speck: Value, sigma: Value, out: Any
) -> None:
    """Mend a speck in `out`, in every channel that shows it, if it stands alone in all of those."""
    down = planes[2]

    def showing() -> Iterator[tuple[Value, Value]]:
        for channel in loop(0, channels):
            sample = place_in(planes, channel, y).moved(x)
            height = sample[0] - _mean_around(sample, down)
            least = maximum(absolute(speck) / 3, _SHOWS * sigma)
            with when(choose(speck > 0, height, -height) > least):
                yield channel, sample

    is_alone = Variable(channels > 0)
    for _, sample in showing():
        is_alone.value &= _stands_alone(sample, down, speck, sigma)
    with when(is_alone.value):
        for channel, sample in showing():
            place_in(out, channel, y)[x] = _mean_around(sample, down)


def _suspects(row: Value, down: Value, x: Value, width: int) -> Value:
    """A bit for each of `width` samples from `row[x]` on: whether it tops four calm neighbours."""
    around = [load_lanes(row, x + step, width) for step in (-down, down, -1, 1)]
    mean = (around[0] + around[1] + around[2] + around[3]) / 4
    height = absolute(load_lanes(row, x, width) - mean)
    farthest = reduce(maximum, [absolute(value - mean) for value in around])
    return lanes.bits_of((height > LEAST_HEIGHT) & (2.5 * farthest <= height))


@traced_kernel
def _remove(planes: Any, sigmas: Any, out: Any, shape: Any) -> None:
    """Mend the hot pixels of `planes` in `out`, a copy of this `shape`. Both are from `flat`.

    `planes` go on for MARGIN on every side. `sigmas` (_TABLE,) is the noise's standard deviation at
    each brightness, on 0..1.
    """
    down = planes[2]
    for channel in loop(0, shape[0]):
        for y in loop(0, shape[1]):
            row = place_in(planes, channel, y)
            for first in loop(0, shape[2], NATIVE):
                bits = Variable(first * 0)
                for x, width in spans(minimum(shape[2] - first, NATIVE), NATIVE):
                    bits.value |= _suspects(row, down, first + x, width) << x
                for _ in loop(0, lanes.count_bits(bits.value)):
                    x = first + lanes.lowest_bit(bits.value)
                    bits.value &= bits.value - 1
                    mean = _mean_around(row.moved(x), down)
                    sigma = sigmas[as_index(lanes.clipped(mean * _TABLE, 0, _TABLE - 1))]
                    with when(absolute(row[x] - mean) > _HOT * sigma):
                        _repair(planes, shape[0], y, x, row[x] - mean, sigma, out)
