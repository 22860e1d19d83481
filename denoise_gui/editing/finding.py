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


def _lens_faults(measured: Measured, settings: Settings) -> list[str]:
    """Those that were found, and that the settings have corrected."""
    assert measured.raw is not None
    faults, strength = [], settings.common.strength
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
    """As `Settings.idle`: the lens's controls for which nothing was found in this photo."""
    measured, reasons = document.measured, {}
    if not (measured and measured.raw):
        return {}
    if not measured.fringes():
        reasons["fringes"] = "No fringes were found in this photo."
    if not measured.softness():
        reasons["lens_sharpness"] = "No softness of the lens was found in this photo."
    geometry = geometry_for(measured.raw, Development(settings.common.look))
    if not (geometry.straightening.steps or geometry.shading):
        reasons["lens_geometry"] = "No correction by the camera was found for this photo."
    return reasons


def _of_the_lens(document: Document, settings: Settings) -> str:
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
    return f"{_found(noise)} {done}{_of_the_lens(document, settings)}"
