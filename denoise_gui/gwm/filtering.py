"""The general weighted median itself (eqs. 6-8), and its gain (eq. 21)."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.kernels.taps import correlate_grid, flattened, where_it_fits, window_offsets
from denoise_gui._base.planes import Floats
from denoise_gui.gwm.kernels import Kernel

EPSILON = 2.0  # eq. 6's, in 8-bit levels
_GAIN_RATE, _GAIN_STEPS = 0.3, 400


@inlined
def _median(values: Any, weights: Any, count: int, half: Any) -> Any:
    """In each lane, the largest value that has at least half the weight at or above it."""
    zero = lanes.splat(0.0)
    best = lowest = lanes.splat(-np.inf)
    for i in range(0, count, 4):  # four at once, so that no sum waits for the last
        a, b = lanes.load(values, 8 * i), lanes.load(values, 8 * i + 8)
        c, d = lanes.load(values, 8 * i + 16), lanes.load(values, 8 * i + 24)
        on_a = on_b = on_c = on_d = zero
        for j in range(count):
            other, weight = lanes.load(values, 8 * j), lanes.splat(weights[j])
            on_a += lanes.where_below(other, a, zero, weight)
            on_b += lanes.where_below(other, b, zero, weight)
            on_c += lanes.where_below(other, c, zero, weight)
            on_d += lanes.where_below(other, d, zero, weight)
        for value, weight in ((a, on_a), (b, on_b), (c, on_c), (d, on_d)):
            best = lanes.maximum(best, lanes.where_below(weight, half, lowest, value))
    return best


@kernel
def _filter(
    source: Any, offsets: Any, table: Any, epsilon: Any, scratch: Any, median: Any, offset: Any
) -> None:
    """`table` has the weights' sizes, their signs, and ones. A negative ε means no offset."""
    count, values, pixels = len(offsets), lanes.pointer(scratch), lanes.pointer(source)
    sizes, signs, ones = table[0], table[1], table[2]
    half = lanes.splat(sizes.sum() / np.float32(2))
    for i in range(0, len(source) - offsets[-1] - 8, 8):
        total = lanes.splat(0.0)
        for j in range(count):
            value = lanes.load(pixels, i + offsets[j])
            lanes.store(values, 8 * j, value)
            total += value
        if epsilon >= 0:
            mean = total / lanes.splat(count)
            middle = _median(values, ones, count, lanes.splat(count / 2))
            level = lanes.where_below(
                lanes.absolute(mean - middle), lanes.splat(epsilon), mean, middle
            )
            lanes.store(lanes.pointer(offset), i, level)
            for j in range(count):
                lanes.store(
                    values, 8 * j, (lanes.load(values, 8 * j) - level) * lanes.splat(signs[j])
                )
        lanes.store(lanes.pointer(median), i, _median(values, sizes, count, half))


def _parts(planes: Floats, weights: Kernel, epsilon: float) -> tuple[Floats, Floats]:
    """Eq. 8's output and eq. 6's offset, wherever the window fits."""
    source, offsets = flattened(planes), window_offsets(weights.shape, planes.shape[-1])
    table = np.array([np.abs(weights), np.sign(weights), np.ones(weights.shape)], np.float32)
    median, offset = np.zeros((2, len(source)), np.float32)
    scratch = np.full(8 * (weights.size + 3), -np.inf, np.float32)
    _filter(source, offsets, table.reshape(3, -1), np.float32(epsilon), scratch, median, offset)
    median, offset = (where_it_fits(one, planes.shape, weights.shape) for one in (median, offset))
    return median, offset


def general_weighted_median(
    planes: Floats, weights: Kernel, gain: float, kernel_sum: float, epsilon: float = EPSILON
) -> Floats:
    """The offset goes back in as the linear kernel passes it, or a low-pass would turn black."""
    if weights.min() >= 0 and abs(gain - kernel_sum) < 1e-9:  # The offset cancels.
        return _parts(planes, weights, -1)[0] * np.float32(gain)
    median, offset = _parts(planes, weights, epsilon / 255)
    return np.float32(gain) * median + np.float32(kernel_sum) * offset


def fit_gain(planes: Floats, kernel: Kernel, weights: Kernel) -> float:
    """The factor that gives the median the linear filter's contrast, by eq. 21 over runs of pixels.

    Without negative weights it is the kernel's sum, so that the filter still picks a true sample.
    """
    if weights.min() >= 0:
        return float(kernel.sum())
    median, offset = _parts(planes, weights, EPSILON / 255)
    wanted = (correlate_grid(planes, kernel) - kernel.sum() * offset).ravel()
    order, gain = np.random.default_rng(0).permutation(wanted.size), 1.0
    rate = _GAIN_RATE / (float(np.abs(median).mean()) + 1e-12)
    found = median.ravel()
    for step, run in enumerate(np.array_split(order, min(_GAIN_STEPS, len(order)))):
        output = gain * found[run]
        change = float(np.mean(np.sign(gain * output) * (wanted[run] - output)))
        gain += rate / (1 + step * _GAIN_RATE) * change
    return gain


def typical_picture(side: int = 192) -> Floats:
    """One plane with a photograph's falling spectrum, for a gain where no photo is at hand."""
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) + 0.01
    white = np.fft.rfft2(np.random.default_rng(0).standard_normal((side, side)))
    picture = np.fft.irfft2(white / frequency**1.3)
    return (0.5 + 0.2 * picture / picture.std()).astype(np.float32)[None]


def frequency_responses(kernel: Kernel, weights: Kernel, gain: float, side: int = 32) -> Any:
    """The linear kernel's and the median's, both measured on white noise, with 0 in the middle."""
    noise = np.random.default_rng(0).normal(0, 0.02, (200, side, side)).astype(np.float32)
    around = np.pad(noise, [(0, 0), *[(n // 2, n // 2) for n in kernel.shape]], "wrap")
    outputs = (
        correlate_grid(around, kernel),
        general_weighted_median(around, weights, gain, kernel.sum()),
    )
    given = np.fft.fft2(noise)
    cross = np.abs((np.fft.fft2(outputs) * given.conj()).mean(axis=1))
    return np.fft.fftshift(cross / (np.abs(given) ** 2).mean(axis=0), axes=(1, 2))
