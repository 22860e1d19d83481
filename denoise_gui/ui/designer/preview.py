"""What a design does to a photo, beside the linear kernel. For worker threads; no Qt here."""

from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.taps import correlate_grid
from denoise_gui._base.planes import Floats, to_pixels
from denoise_gui.gwm.designing import Design
from denoise_gui.gwm.filtering import fit_gain, frequency_responses, general_weighted_median
from denoise_gui.gwm.kernels import is_signed
from denoise_gui.noise.simulating.simple_noise import add_impulses
from denoise_gui.photo.samples import from_unit


class Preview(NamedTuple):
    gain: float
    responses: Any  # linear, median
    pictures: list[Any]  # with impulses, linear, median
    scores: list[float]  # the last two against the linear filter of the clean photo, in dB


def preview(planes: Floats, design: Design, impulses: float, gain: float | None) -> Preview:
    """Without a `gain`, it is fitted to these planes."""
    kernel, weights = design.kernel, design.weights
    gain = fit_gain(planes, kernel, weights) if gain is None else gain
    noisy = add_impulses(planes, impulses, "random", np.random.default_rng(0))
    results = (
        correlate_grid(noisy, kernel),
        general_weighted_median(noisy, weights, gain, kernel.sum()),
    )
    wanted = correlate_grid(planes, kernel)
    scores = [float(-10 * np.log10(np.mean((one - wanted) ** 2) + 1e-12)) for one in results]
    shown = noisy, *(one + 0.5 * is_signed(kernel) for one in results)
    pictures = [from_unit(to_pixels(one), np.uint8) for one in shown]
    return Preview(gain, frequency_responses(kernel, weights, gain), pictures, scores)
