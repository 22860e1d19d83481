"""What Automatic found in a photo and did about it, in plain words."""

import numpy as np

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.editing.document import Document
from denoise_gui.engine.finishing import development_of
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.methods import processors
from denoise_gui.methods.declaration import Data
from denoise_gui.noise.model import NoiseModel
from denoise_gui.photo.raw.develop import geometry_for
from denoise_gui.photo.raw.treatment import Development
from denoise_gui.photo.scale import Scale
from denoise_gui.settings.chosen import Settings

_ALMOST_NO = "almost no"
# The words for noise up to these standard deviations, in 8-bit levels.
_AMOUNTS = (1, _ALMOST_NO), (3.5, "light"), (9, "moderate"), (20, "heavy"), (1e9, "very heavy")
_MANY_HOT = 5e-5  # the share of the samples above which hot pixels are mentioned
_BLOTCHY = 0.5  # the correlation of neighbouring pixels' chroma above which noise forms blotches
_PATCHES, _PATCH = 6, 48  # along each side of a photo, and their side in pixels
_MOST_CHANGED = 0.9  # the quantile of the patches' changes that stands for the photo
_UNSEEN_CHANGE = 1  # in 8-bit levels


def _amount(noise: NoiseModel, levels: Scale | None) -> str:
    """How much noise is to be seen under these display levels, in words to put before "noise"."""
    sigma = noise.sigma / noise.span.width
    if levels and levels.midtone == 0.5 and not levels.is_light:
        sigma = noise.sigma * abs(levels.white - levels.black) / levels.window
    return next(words for limit, words in _AMOUNTS if sigma < limit)


def _visible_change(render: Render, levels: Scale | None) -> float:
    """How much a finished render changed its photo on screen, in 8-bit levels.

    It is the root mean square over a patch, for nearly the most changed of patches all over.
    """
    inputs, frame = render.inputs, render.measured.source.frame

    def shown(raster: Raster, patch: Tile) -> Floats:
        planes = raster.planes(patch)
        if render.measured.is_encoded:
            planes = to_encoded(planes)
        return (levels.show(planes) if levels else planes).clip(0, 1)

    changes = []
    for top in np.linspace(0, max(0, frame.height - _PATCH), _PATCHES, dtype=int).tolist():
        for left in np.linspace(0, max(0, frame.width - _PATCH), _PATCHES, dtype=int).tolist():
            patch = Tile(top, left, top + _PATCH, left + _PATCH).intersection(frame) or frame
            change = shown(inputs.denoised, patch) - shown(inputs.source, patch)
            changes.append(np.sqrt(np.mean(change**2)))
    return 255 * float(np.quantile(changes, _MOST_CHANGED))


def _noise_sentence(noise: NoiseModel, amount: str) -> str:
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
    if not (measured and measured.raw and document.photo.camera_raw):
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


def _lens_sentence(document: Document, settings: Settings, is_done: bool) -> str:
    """A space and a sentence on the lens corrections made; empty unless it is measured RAW."""
    if not (document.measured and document.measured.raw and document.photo.camera_raw):
        return ""
    verb = "Corrected" if is_done else "To correct:"
    match _lens_faults(document.measured, settings):
        case []:
            return " No lens correction."
        case [only]:
            return f" {verb} {only}."
        case faults:
            return f" {verb} {', '.join(faults[:-1])} and {faults[-1]}."


def finding(document: Document, settings: Settings, levels: Scale | None = None) -> str:
    """A few sentences for the user: the noise that was found, and what these settings do to it.

    `levels` are display levels other than the photo's own. Nothing is called done before it is.
    """
    noise, render = document.noise, document.renders.get(settings)
    if noise is None:
        return "Measuring the noise…"
    levels = levels or document.original.levels
    evened = document.measured.evened_noise(settings.local.flat) if document.measured else None
    amount = _amount(evened, None) if evened else _amount(noise, levels)
    noise = evened or noise
    strength = settings.common.strength
    form = settings.raw_form(document.photo)
    is_done = render is not None and not render.missing
    if not strength:
        outcome = "Left as it is, since Strength is at 0."
    elif render is None or not is_done:
        outcome = "Not denoised yet."
    elif notes := processors.notes():
        outcome = notes[0]
    elif cautions := render.measured.cautions(settings.local.flat):
        outcome = " ".join(cautions)
    elif amount == _ALMOST_NO and not noise.impulses.dense:
        is_seen = _visible_change(render, levels) >= _UNSEEN_CHANGE
        outcome = "Smoothed a little." if is_seen else "Left nearly as it is."
    elif strength < 1:
        outcome = f"Removed about {strength:.0%} of it."
    elif form and form.data is Data.MOSAIC:
        outcome = "Removed from the sensor’s own data."
    elif strength == 1:
        outcome = "Removed what was measured."
    else:
        outcome = "Removed, and smoothed further."
    lens = _lens_sentence(document, settings, is_done)
    return f"{_noise_sentence(noise, amount)} {outcome}{lens}"
