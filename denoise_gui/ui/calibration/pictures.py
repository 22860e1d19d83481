"""Pictures of calibration frames. For worker threads; no Qt here."""

import math

import numpy as np

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Bytes, Floats, Tile
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import render_of
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Patch
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.photo.reading import read
from denoise_gui.photo.samples import from_unit
from denoise_gui.settings.chosen import Settings

_OVERVIEW_SIDE = 1400  # the most pixels along an overview's longer side
_HEADROOM = 1.5  # White is put at this many times a picture's highlights.
_HIGHLIGHT_QUANTILE = 0.99  # what counts as the highlights around a patch
_DARKEST_WHITE = 1e-4  # of linear light, so that a black frame is not divided by zero
_DARKEST_DEVELOPED_WHITE = 0.2  # Developed RAW is brightened five times at most.
_CLOSE_UP_SIGMAS = 8  # standard deviations from black to white
_LEAST_SPAN = 1e-12  # keeps a patch without noise from being divided by zero
# The area that is shown before and after, in pixels: its size, and where the patch lies in it.
_TRIAL_HEIGHT, _TRIAL_WIDTH = 420, 400
_ABOVE_PATCH, _LEFT_OF_PATCH = 200, 180


def _stretched(light: Floats, white: float) -> Bytes:
    """Return linear light as 8-bit sRGB levels, with the light `white` at 255."""
    return from_unit(to_encoded(light / max(white, _DARKEST_WHITE)), np.uint8)


def overview(frame: Frame) -> tuple[Bytes, int]:
    """Return a small, brightened picture of the frame, and how many times smaller it is.

    The picture is grey, (height, width). Each pixel is the mean of whole mosaic patterns.
    """
    recording = frame.recording
    height, width = recording.counts.shape[:2]
    pattern_side = len(recording.pattern)
    step = pattern_side * math.ceil(max(height, width) / (pattern_side * _OVERVIEW_SIDE))
    rows, columns = height // step, width // step
    counts = np.atleast_3d(recording.counts)[: rows * step, : columns * step]
    mean = counts.reshape(rows, step, columns, step, -1).mean(axis=(1, 3, 4), dtype="f4")
    light = (mean - recording.black[0]) / np.float32(recording.white - recording.black[0])
    white = min(1.0, _HEADROOM * float(light.max(initial=0)))
    return _stretched(light, white), step


def close_up(patch: Patch) -> Bytes:
    """Return one colour plane of a patch as a grey picture, (height, width).

    Black and white lie four standard deviations either side of the mean.
    """
    recording = patch.shot.frame.recording
    plane = recording.planes(patch.area)[min(1, len(recording.plane_colours) - 1)]
    span = _CLOSE_UP_SIGMAS * plane.std() + _LEAST_SPAN
    return from_unit(0.5 + (plane - plane.mean()) / span, np.uint8)


def before_and_after(patch: Patch, profile: Profile) -> list[Bytes]:
    """Return a patch's surroundings at 100%: as shot, and denoised with the profile.

    Both are brightened alike, and are (height, width) for grey or (height, width, 3).
    """
    photo = read(patch.shot.frame.path)
    height, width = photo.size
    top = max(0, min(patch.top - _ABOVE_PATCH, height - _TRIAL_HEIGHT))
    left = max(0, min(patch.left - _LEFT_OF_PATCH, width - _TRIAL_WIDTH))
    area = Tile(top, left, min(top + _TRIAL_HEIGHT, height), min(left + _TRIAL_WIDTH, width))
    render = render_of(Measured(photo, profile), Settings(), area)
    before = photo.raster[area.slices]
    after = render.pixels(area, plain=True)
    white = _HEADROOM * float(np.quantile(before, _HIGHLIGHT_QUANTILE))
    if photo.camera_raw is None:
        return [_stretched(pixels, white) for pixels in (before, after)]
    developed_white = np.clip(white, _DARKEST_DEVELOPED_WHITE, 1)
    return [from_unit(pixels / developed_white, np.uint8) for pixels in (before, after)]
