"""The general weighted median itself (eqs. 6-8), and its gain (eq. 21).

The equations are numbered as in Kawashima and Meguro's paper.
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import inlined, kernel
from denoise_gui._base.kernels.taps import correlate_grid, flattened, where_it_fits, window_offsets
from denoise_gui._base.planes import Floats, Reals
from denoise_gui.gwm.kernels import Kernel

EPSILON = 2.0  # eq. 6's, in 8-bit levels
_GAIN_RATE, _GAIN_STEPS = 0.3, 400  # of fitting the gain: the first step's size, and how many
# A typical picture's amplitude falls as this power of the frequency plus this, in cycles a pixel.
_FALL_OFF, _LOWEST_FREQUENCY = 1.3, 0.01
_TYPICAL_MEAN, _TYPICAL_CONTRAST = 0.5, 0.2  # its mean and standard deviation, on the 0..1 scale
_PROBES, _PROBE_SIGMA = 200, 0.02  # the squares of white noise that a response is measured on


@inlined
def _median(values: Any, weights: Any, count: int, half: Any) -> Any:
    """In each lane, the largest value that has at least `half` the weight at or above it.

    `values` points to `count` vectors of 8 lanes, and three more of -inf. `weights` is (count,).
    """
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
    """Fill `median` and `offset` with eq. 8's output and eq. 6's offset, at each window's corner.

    They and `source` are planes as one long row, in which a window's samples lie at `offsets`
    (count,). `table` (3, count) has the weights' sizes, their signs, and ones. `scratch` holds 8 *
    (count + 3) of -inf. A negative ε means no offset.
    """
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
    """The weighted median (eq. 8) and its offset (eq. 6), as planes, wherever the window fits.

    `epsilon` is on the planes' own scale. If it is negative, there is no offset.
    """
    source = flattened(planes)
    offsets = window_offsets(weights.shape, planes.shape[-1])
    table = np.array([np.abs(weights), np.sign(weights), np.ones(weights.shape)], np.float32)
    median, offset = np.zeros((2, len(source)), np.float32)
    scratch = np.full(8 * (weights.size + 3), -np.inf, np.float32)
    _filter(source, offsets, table.reshape(3, -1), np.float32(epsilon), scratch, median, offset)
    return (
        where_it_fits(median, planes.shape, weights.shape),
        where_it_fits(offset, planes.shape, weights.shape),
    )


def general_weighted_median(
    planes: Floats, weights: Kernel, gain: float, kernel_sum: float, epsilon: float = EPSILON
) -> Floats:
    """Filter planes (channels, height, width) on the 0..1 scale, wherever the window fits.

    `weights` (rows, columns) may be negative. The median is of the samples less an offset: the
    window's mean, if that is within `epsilon` 8-bit levels of its plain median, and otherwise that
    median. It is multiplied by `gain`. The offset goes back in as the linear kernel passes it,
    times `kernel_sum`, or a low-pass would turn black.
    """
    if weights.min() >= 0 and abs(gain - kernel_sum) < 1e-9:  # The offset cancels.
        return _parts(planes, weights, -1)[0] * np.float32(gain)
    median, offset = _parts(planes, weights, epsilon / 255)
    return np.float32(gain) * median + np.float32(kernel_sum) * offset


def fit_gain(planes: Floats, kernel: Kernel, weights: Kernel) -> float:
    """The factor that gives the median the linear filter's contrast, by eq. 21 over runs of pixels.

    It is fitted on planes (channels, height, width) on the 0..1 scale. Without negative weights it
    is the kernel's sum, so that the filter still picks a true sample.
    """
    if weights.min() >= 0:
        return float(kernel.sum())
    median, offset = _parts(planes, weights, EPSILON / 255)
    wanted = (correlate_grid(planes, kernel) - kernel.sum() * offset).ravel()
    order = np.random.default_rng(0).permutation(wanted.size)
    gain = 1.0
    rate = _GAIN_RATE / (float(np.abs(median).mean()) + 1e-12)
    medians = median.ravel()
    for step, run in enumerate(np.array_split(order, min(_GAIN_STEPS, len(order)))):
        output = gain * medians[run]
        change = float(np.mean(np.sign(gain * output) * (wanted[run] - output)))
        gain += rate / (1 + step * _GAIN_RATE) * change
    return gain


def typical_picture(side: int = 192) -> Floats:
    """A plane (1, side, side) with a photo's falling spectrum, for a gain without a photo."""
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) + _LOWEST_FREQUENCY
    white = np.fft.rfft2(np.random.default_rng(0).standard_normal((side, side)))
    picture = np.fft.irfft2(white / frequency**_FALL_OFF)
    return (_TYPICAL_MEAN + _TYPICAL_CONTRAST * picture / picture.std()).astype(np.float32)[None]


def frequency_responses(kernel: Kernel, weights: Kernel, gain: float, side: int = 32) -> Reals:
    """The amplitude responses of the linear kernel and of the median, as (2, side, side).

    Both are measured on white noise, and have the frequency 0 in the middle.
    """
    noise = (
        np.random.default_rng(0).normal(0, _PROBE_SIGMA, (_PROBES, side, side)).astype(np.float32)
    )
    around = np.pad(noise, [(0, 0), *[(n // 2, n // 2) for n in kernel.shape]], "wrap")
    outputs = (
        correlate_grid(around, kernel),
        general_weighted_median(around, weights, gain, kernel.sum()),
    )
    spectra = np.fft.fft2(noise)
    cross = np.abs((np.fft.fft2(outputs) * spectra.conj()).mean(axis=1))
    return np.fft.fftshift(cross / (np.abs(spectra) ** 2).mean(axis=0), axes=(1, 2))
