"""White balance as a shift from the camera's own, in temperature and tint."""

import numpy as np

from denoise_gui._base.planes import Floats, Reals
from denoise_gui.photo.raw.sensor import Raw

MOST_TEMPERATURE, MOST_TINT = 250, 100  # either way; the first in mired
_NEARLY_SATURATED = 0.97  # of a channel's limit
# The change in the log of linear sRGB for one mired along the black body's line near daylight,
# and for one unit of tint across it.
_IN_SRGB = np.array([[0.0038, 0.007], [0, 0], [-0.006, 0.007]])


def _directions(raw: Raw) -> Reals:
    """Return the change in the log of each camera colour for one mired and one of tint: (3, 2)."""
    in_camera = np.linalg.solve(raw.to_srgb, _IN_SRGB)
    return in_camera - in_camera[1]  # Green, and so the brightness, stays.


def shift(raw: Raw, temperature: float, tint: float) -> Floats:
    """Return a gain for each channel of light that has the as-shot balance.

    `temperature` is in mired warmer than as shot, and `tint` is towards magenta.
    """
    if len(raw.gains) == 1:
        return raw.gains
    return np.exp(_directions(raw) @ (temperature, tint)).astype(np.float32)


def neutralising(raw: Raw, colour: Floats) -> tuple[float, float]:
    """Return the temperature and tint that make `colour` grey. Raises ValueError if it cannot tell.

    `colour` (3,) is linear light in the camera's colours, with the as-shot balance.
    """
    if colour.min() <= 0:
        raise ValueError("That spot is too dark. Choose something white or grey.")
    if (colour > _NEARLY_SATURATED * raw.limits).any():
        raise ValueError("That spot is overexposed. Choose something a little darker.")
    temperature, tint = np.linalg.solve(_directions(raw)[::2], np.log(colour[1] / colour[::2]))
    return (
        round(np.clip(temperature, -MOST_TEMPERATURE, MOST_TEMPERATURE)),
        round(np.clip(tint, -MOST_TINT, MOST_TINT)),
    )
