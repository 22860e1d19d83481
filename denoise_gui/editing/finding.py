"""What Automatic found in a photo and did about it, in plain words."""

from denoise_gui.editing.document import Document
from denoise_gui.engine.finishing import development_of
from denoise_gui.engine.measuring import Measured
from denoise_gui.methods.declaration import Data
from denoise_gui.methods.neural import processors
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.raw.develop import geometry_for
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.settings.chosen import Settings

_ALMOST_NO = "almost no"
# The words for noise up to these standard deviations, in 8-bit levels.
_AMOUNTS = (1, _ALMOST_NO), (3.5, "light"), (9, "moderate"), (20, "heavy"), (1e9, "very heavy")
_MANY_HOT = 5e-5  # the share of the samples above which hot pixels are mentioned
_BLOTCHY = 0.5  # the correlation of neighbouring pixels' chroma above which noise forms blotches


def _amount(noise: NoiseModel) -> str:
    """How much noise there is, in words that can come before "noise"."""
    return next(words for limit, words in _AMOUNTS if noise.sigma / noise.span.width < limit)


def _noise_sentence(noise: NoiseModel) -> str:
    amount = _amount(noise)
    if noise.impulses.dense:
        return f"Found speckles and {amount} noise."
    if amount == _ALMOST_NO:
        return f"Found {amount} noise."
    blotchy = noise.chroma_sigma > noise.luma_sigma / 2 and max(noise.correlation[1:]) > _BLOTCHY
    if blotchy:
        return f"Found {amount} noise with colour blotches."
    if noise.impulse_share > _MANY_HOT:
        return f"Found {amount} noise and hot pixels."
    return f"Found {amount} noise."


def _lens_faults(measured: Measured, settings: Settings) -> list[str]:
    """A phrase for each fault of the lens that was found, and that the settings correct."""
    assert measured.raw is not None
    faults = []
    strength = settings.common.strength
    if strength and settings.value("fringes") and (fringes := measured.fringes()):
        faults.append(f"fringes of {fringes.largest:.1f} px")
    if strength and settings.value("lens_sharpness") and (softness := measured.softness()):
        faults.append(f"softness of {softness.largest:.1f} px")
    geometry = geometry_for(measured.raw, development_of(settings.common))
    if geometry.straightening.steps:
        faults.append("distortion")
    if geometry.shading:
        faults.append(f"vignetting of {geometry.stops:.1f} EV")
    return faults


def nothing_to_correct(document: Document, settings: Settings) -> dict[str, str]:
    """The lens's parameters for which nothing was found in this photo, each with the reason."""
    measured = document.measured
    if not (measured and measured.raw):
        return {}
    reasons = {}
    if not measured.fringes():
        reasons["fringes"] = "No fringes were found in this photo."
    if not measured.softness():
        reasons["lens_sharpness"] = "No softness of the lens was found in this photo."
    geometry = geometry_for(measured.raw, Development(settings.common.look))
    if not (geometry.straightening.steps or geometry.shading):
        reasons["lens_geometry"] = "No correction by the camera was found for this photo."
    return reasons


def _lens_sentence(document: Document, settings: Settings) -> str:
    """A space and a sentence on the lens corrections made; empty unless it is measured RAW."""
    if not (document.measured and document.measured.raw):
        return ""
    match _lens_faults(document.measured, settings):
        case []:
            return " No lens correction was made."
        case [only]:
            return f" Corrected {only}."
        case faults:
            return f" Corrected {', '.join(faults[:-1])} and {faults[-1]}."


def finding(document: Document, settings: Settings) -> str:
    """A few sentences for the user: the noise that was found, and what these settings do to it."""
    noise = document.noise
    if noise is None:
        return "Measuring the noise…"
    strength = settings.common.strength
    form = settings.raw_form(document.photo)
    if not strength:
        outcome = "Left as it is, since Strength is at 0."
    elif notes := processors.notes():
        outcome = notes[0]
    elif document.measured and (cautions := document.measured.cautions(settings.local.flat)):
        outcome = " ".join(cautions)
    elif _amount(noise) == _ALMOST_NO and not noise.impulses.dense:
        outcome = "Left nearly as it is."
    elif strength < 1:
        outcome = f"Removed about {strength:.0%} of it."
    elif form and form.data is Data.MOSAIC:
        outcome = "Removed from the sensor’s own data."
    elif strength == 1:
        outcome = "Removed what was measured."
    else:
        outcome = "Removed, and smoothed further."
    return f"{_noise_sentence(noise)} {outcome}{_lens_sentence(document, settings)}"
