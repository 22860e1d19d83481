"""Pictures of calibration frames. For worker threads; no Qt here."""

from typing import Any

import numpy as np

from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Tile
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import render_of
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Patch
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.photo.reading import read
from denoise_gui.photo.samples import from_unit
from denoise_gui.settings.chosen import Settings

_OVERVIEW_SIDE = 1400


def _stretched(light: Any, white: float) -> Any:
    return from_unit(to_encoded(light / max(white, 1e-4)), np.uint8)


def overview(frame: Frame) -> tuple[Any, int]:
    """The frame in grey, and how many of its pixels lie along one of the picture's."""
    recording = frame.recording
    height, width = recording.counts.shape[:2]
    step = len(recording.pattern) * -(
        -max(height, width) // (len(recording.pattern) * _OVERVIEW_SIDE)
    )
    cells = np.atleast_3d(recording.counts)[: height // step * step, : width // step * step]
    mean = cells.reshape(height // step, step, width // step, step, -1).mean(
        axis=(1, 3, 4), dtype="f4"
    )
    light = (mean - recording.black[0]) / np.float32(recording.white - recording.black[0])
    return _stretched(light, min(1.0, 1.5 * float(light.max(initial=0)))), step


def close_up(patch: Patch) -> Any:
    """One colour of a patch, with four standard deviations either way as black and white."""
    recording = patch.shot.frame.recording
    plane = recording.planes(patch.area)[min(1, len(recording.plane_colours) - 1)]
    return from_unit(0.5 + (plane - plane.mean()) / (8 * plane.std() + 1e-12), np.uint8)


def before_and_after(patch: Patch, profile: Profile) -> list[Any]:
    """The surroundings of a patch at 100%, brightened alike, without and with the profile."""
    photo = read(patch.shot.frame.path)
    height, width = photo.size
    top, left = (
        max(0, min(patch.top - 200, height - 420)),
        max(0, min(patch.left - 180, width - 400)),
    )
    shown = Tile(top, left, min(top + 420, height), min(left + 400, width))
    render = render_of(Measured(photo, profile), Settings(), shown)
    pair = photo.raster[shown.slices], render.pixels(shown, plain=True)
    white = 1.5 * float(np.quantile(pair[0], 0.99))
    if photo.raw is None:
        return [_stretched(one, white) for one in pair]
    return [from_unit(one / np.clip(white, 0.2, 1), np.uint8) for one in pair]
