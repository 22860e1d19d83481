"""What a design does to a photo, beside the linear kernel. For worker threads; no Qt here."""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.taps import correlate_grid
from denoise_gui._base.planes import Bytes, Floats, Reals, to_pixels
from denoise_gui.gwm.designing import Design
from denoise_gui.gwm.filtering import fit_gain, frequency_responses, general_weighted_median
from denoise_gui.gwm.kernels import is_signed
from denoise_gui.noise.simulating.simple_noise import add_impulses
from denoise_gui.photo.samples import from_unit

_LEAST_MSE = 1e-12  # keeps the score of a perfect result finite
_MID_GREY = 0.5


class Preview(NamedTuple):
    """A linear kernel and its weighted median, side by side."""

    gain: float  # of the median
    responses: Reals  # by frequency, (2, height, width): the linear kernel's, then the median's
    pictures: list[Bytes]  # the photo with impulses, then its linear filtering, then its median
    scores: list[float]  # PSNR in dB of the last two, against the linear filter of the clean photo


def preview(planes: Floats, design: Design, impulses: float, gain: float | None) -> Preview:
    """Return what both filters make of `planes`, once a share `impulses` of them is spoilt.

    `planes` are (channels, height, width) in 0..1. If `gain` is None, it is fitted to them.
    """
    kernel, weights = design.kernel, design.weights
    if gain is None:
        gain = fit_gain(planes, kernel, weights)
    noisy = add_impulses(planes, impulses, "random", np.random.default_rng(0))
    results = (
        correlate_grid(noisy, kernel),
        general_weighted_median(noisy, weights, gain, kernel.sum()),
    )
    wanted = correlate_grid(planes, kernel)
    scores = [
        float(-10 * np.log10(np.mean((result - wanted) ** 2) + _LEAST_MSE)) for result in results
    ]
    offset = _MID_GREY if is_signed(kernel) else 0.0  # A signed result lies around zero.
    shown = noisy, *(result + offset for result in results)
    pictures = [from_unit(to_pixels(picture), np.uint8) for picture in shown]
    return Preview(gain, frequency_responses(kernel, weights, gain), pictures, scores)
