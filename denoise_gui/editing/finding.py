"""What Automatic found in a photo and did about it, in plain words."""

from denoise_gui.editing.document import Document
from denoise_gui.methods.declaration import Data
from denoise_gui.methods.neural import processors
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import Settings

# Up to these standard deviations, in 8-bit levels.
_AMOUNTS = (1, "almost no"), (3.5, "light"), (9, "moderate"), (20, "heavy"), (1e9, "very heavy")
_MANY_HOT = 5e-5  # of the samples


def _amount(noise: NoiseModel) -> str:
    return next(words for most, words in _AMOUNTS if noise.sigma / noise.span.width < most)


def _found(noise: NoiseModel) -> str:
    amount = _amount(noise)
    if noise.impulses.dense:
        return f"Found speckles and {amount} noise."
    if amount == _AMOUNTS[0][1]:
        return f"Found {amount} noise."
    blotchy = noise.chroma_sigma > noise.luma_sigma / 2 and max(noise.correlation[1:]) > 0.5
    if blotchy:
        return f"Found {amount} noise with colour blotches."
    return f"Found {amount} noise{' and hot pixels' * (noise.impulse_share > _MANY_HOT)}."


def finding(document: Document, settings: Settings) -> str:
    if (noise := document.noise) is None:
        return "Measuring the noise…"
    strength, form = settings.common.strength, settings.raw_form(document.photo)
    if not strength:
        done = "Left as it is, since Strength is at 0."
    elif notes := processors.notes():
        done = notes[0]
    elif document.measured and (cautions := document.measured.cautions(settings.local.flat)):
        done = " ".join(cautions)
    elif _amount(noise) == _AMOUNTS[0][1] and not noise.impulses.dense:
        done = "Left nearly as it is."
    elif strength < 1:
        done = f"Removed about {strength:.0%} of it."
    elif form and form.data is Data.MOSAIC:
        done = "Removed from the sensor’s own data."
    else:
        done = "Removed what was measured." if strength == 1 else "Removed, and smoothed further."
    return f"{_found(noise)} {done}"
