"""White balance as a shift from the camera's own, in temperature and tint."""

from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.photo.raw.sensor import Raw

MOST_TEMPERATURE, MOST_TINT = 250, 100
# The change in the log of linear sRGB for one mired along the black body's line near daylight,
# and for one unit of tint across it.
_IN_SRGB = np.array([[0.0038, 0.007], [0, 0], [-0.006, 0.007]])


def _directions(raw: Raw) -> Any:
    in_camera = np.linalg.solve(raw.to_srgb, _IN_SRGB)
    return in_camera - in_camera[1]  # Green, and so the brightness, stays.


def shift(raw: Raw, temperature: float, tint: float) -> Floats:
    """Gains for light that has the as-shot balance."""
    if len(raw.gains) == 1:
        return raw.gains
    return np.exp(_directions(raw) @ (temperature, tint)).astype(np.float32)


def neutralising(raw: Raw, colour: Floats) -> tuple[float, float]:
    """The temperature and tint that make this light grey. Raises ValueError if it cannot tell."""
    if colour.min() <= 0:
        raise ValueError("That spot is too dark. Choose something white or grey.")
    if (colour > 0.97 * raw.limits).any():
        raise ValueError("That spot is overexposed. Choose something a little darker.")
    temperature, tint = np.linalg.solve(_directions(raw)[::2], np.log(colour[1] / colour[::2]))
    return (
        round(np.clip(temperature, -MOST_TEMPERATURE, MOST_TEMPERATURE)),
        round(np.clip(tint, -MOST_TINT, MOST_TINT)),
    )
