"""The public functions on arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from denoise_gui.engine.pipeline import Pipeline
from denoise_gui.engine.render import Render
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.photo.samples import checked_pixels, from_unit
from denoise_gui.settings import presets


def denoise(
    pixels: NDArray[Any], method: str = "auto", *, preset: str | None = None, **parameters: Any
) -> NDArray[Any]:
    """Denoise an image, on all cores, by the noise measured in it.

    `pixels` is (H, W) or (H, W, 3): uint8, uint16, or float with white at 1. The result is a new
    array of the same shape and dtype. Every method takes `strength`: 1 is what the noise calls
    for, and 0 returns the input. `denoise-cli methods` lists the other parameters, and the
    presets that they can start from.

    Raises ValueError for an unsuitable array, an unknown name or a value out of range.
    """
    settings = presets.choose(None if method == "auto" else method, preset, parameters)
    pixels = np.asarray(pixels)
    render = Render(Pipeline(checked_pixels(pixels), settings))
    if render.pipeline.changes_nothing:
        return pixels.copy()
    result = render.run()
    around_grey = render.pipeline.signed and pixels.dtype.kind != "f"
    return from_unit(result + 0.5 if around_grey else result, pixels.dtype)


def estimate_noise(pixels: NDArray[Any]) -> NoiseModel:
    """Measure an image's noise. The result has `sigma`, `luma_sigma` and `chroma_sigma`.

    All three are standard deviations in 8-bit levels, whatever the array's dtype. They leave out
    the impulses that stand out from the grain. Impulses' share of the samples is `impulse_share`.
    """
    return estimate(checked_pixels(pixels))


def method_names() -> list[str]:
    """The names that `denoise` takes, the default first."""
    return list(METHODS)
