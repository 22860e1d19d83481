"""The public functions."""

from typing import Any, TypeVar

import numpy as np

from denoise_gui._base.planes import Array
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.methods.registry import METHODS
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.photo.model import Photo
from denoise_gui.photo.samples import checked_pixels, checked_samples
from denoise_gui.settings import presets

Image = TypeVar("Image", Photo, Array)


def denoise(
    pixels: Image, method: str = "auto", *, preset: str | None = None, **parameters: Any
) -> Image:
    """Denoise an image or a Photo, on all cores, by the noise measured in it.

    An image is (H, W) or (H, W, 3): uint8, uint16, or float with white at 1. The result is a new
    array of the same shape and dtype. A Photo gives a Photo, just as the window would save it: RAW
    is denoised from its sensor's data. Every method takes `strength`: 1 is what the noise calls
    for, and 0 removes nothing. `denoise-cli methods` lists the other parameters, and the presets
    that they can start from.

    Raises ValueError for an unsuitable array, an unknown name or a value out of range.
    """
    settings = presets.choose(None if method == "auto" else method, preset, parameters)
    if isinstance(pixels, Photo):
        render = Render(Measured(pixels), settings)
        return render.run().photo.changed(pixels=render.pixels())
    given = np.asarray(pixels)
    common = settings.common
    photo = Photo(checked_samples(given), depth=32 if given.dtype.kind == "f" else 16)
    render = Render(Measured(photo), settings)
    if not (common.strength or common.sharpen or common.exposure):
        return given.copy()
    return render.run_to_samples(given.dtype)


def estimate_noise(pixels: Array) -> NoiseModel:
    """Measure an image's noise. The result has `sigma`, `luma_sigma` and `chroma_sigma`.

    All three are standard deviations in 8-bit levels, whatever the array's dtype. They leave out
    the impulses that stand out from the grain. Impulses' share of the samples is `impulse_share`.
    """
    return estimate(checked_pixels(pixels))


def method_names() -> list[str]:
    """The names that `denoise` takes, the default first."""
    return list(METHODS)
