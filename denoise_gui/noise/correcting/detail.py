"""Telling a calibration frame's pattern from its noise, by what a photo shares of it."""

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach, correlate
from denoise_gui._base.planes import Booleans, Floats, Reals
from denoise_gui.noise.gaussian import SIGMA_PER_MEAN_DEVIATION

_PRIOR_WEIGHT = 16  # of the slope that is expected, as an inverse variance
_STEEPEST = 2  # a photo has at most this many times a calibration frame's pattern
_WINDOW = 7  # the side of the square in which the photo's own detail is judged, in samples
_CALM_SAMPLES = 12  # of the usual variance, added to each window so that none counts as noiseless
_SIGMA_SAMPLES = 200_000  # about as many as are needed for a standard deviation


def blurred(plane: Floats, sigma: float) -> Floats:
    """A Gaussian blur of a (height, width) plane, at its full size.

    The plane is continued as a straight line past the edges, where glow is steepest.
    """
    reach = blur_reach(sigma)
    edge = max(1, min(round(sigma), *plane.shape))
    for axis in (0, 1):
        padding = [(0, 0), (0, 0)]
        padding[axis] = (reach, reach)
        padded = np.moveaxis(np.pad(plane, padding, "symmetric"), axis, 0)
        for outside, inside in (
            (np.s_[:reach], padded[reach:]),
            (np.s_[-reach:], padded[-reach - 1 :: -1]),
        ):
            # The level at the very edge, extrapolated from the two strips next to it.
            level = 1.5 * inside[:edge].mean(axis=0) - 0.5 * inside[edge : 2 * edge].mean(axis=0)
            padded[outside] = 2 * level - padded[outside]
        plane = np.moveaxis(padded, 0, axis)
    return blur(plane[None], sigma)[0]


def robust_sigma(values: Reals) -> float:
    """The standard deviation of values about 0, leaving out outliers. It is never quite 0."""
    sizes = np.abs(values.ravel()[:: values.size // _SIGMA_SAMPLES | 1])
    ordinary = sizes[sizes <= 5 * np.quantile(sizes, 0.75)]
    return SIGMA_PER_MEAN_DEVIATION * float(ordinary.mean()) + 1e-20


def neighbours(plane: Floats) -> Floats:
    """The median of each sample's four nearest neighbours, in a (height, width) plane."""
    around = np.pad(plane, 1, "reflect" if min(plane.shape) > 1 else "edge")
    above, below = around[:-2, 1:-1], around[2:, 1:-1]
    left, right = around[1:-1, :-2], around[1:-1, 2:]
    return (
        np.maximum(np.minimum(above, below), np.minimum(left, right))
        + np.minimum(np.maximum(above, below), np.maximum(left, right))
    ) / 2


def shared_part(photo: Reals, frame: Reals, weights: Reals, expected: float) -> float:
    """How much of a calibration frame's detail the photo has: the slope of one against the other.

    The arrays have one shape, and `weights` are inverse variances. Where the slope is uncertain,
    the result is nearer to `expected`.
    """
    information = float(np.sum(weights * frame * frame, dtype=float))
    agreement = float(np.sum(weights * frame * photo, dtype=float))
    slope = (agreement + _PRIOR_WEIGHT * expected) / (information + _PRIOR_WEIGHT)
    return min(max(slope, 0), _STEEPEST)


def calmness(detail: Floats, ignored: Booleans) -> Floats:
    """The inverse of the variance around each sample of a photo's fine detail (height, width).

    As weights, they let the calm places decide. `ignored` samples add nothing to a variance.
    """
    squares = np.where(ignored, 0, detail * detail)
    box = np.ones(_WINDOW, np.float32)
    around = correlate(np.pad(squares, _WINDOW // 2, "edge")[None], box, box)[0] - squares
    floor = np.float32(_CALM_SAMPLES * robust_sigma(detail) ** 2)
    return np.asarray(np.float32(_WINDOW**2 - 1) / (around + floor), np.float32)
