"""The colour temperature of a light."""

import numpy as np

from denoise_gui._base.planes import Doubles, Reals

LEAST_KELVIN, MOST_KELVIN = 1500, 50_000
_FARTHEST_FROM_WHITE = 0.05  # in CIE 1960's u and v; beyond it a light has no colour temperature


def _black_body(kelvin: Doubles) -> Doubles:
    """CIE 1960's u and v, as (2, temperatures), by Krystek's approximation of the Planckian locus.

    It is from "An algorithm to calculate correlated colour temperature", for up to 15,000 K.
    """
    u = np.polyval([1.28641212e-7, 1.54118254e-4, 0.860117757], kelvin)
    u /= np.polyval([7.08145163e-7, 8.42420235e-4, 1], kelvin)
    v = np.polyval([4.20481691e-8, 4.22806245e-5, 0.317398726], kelvin)
    v /= np.polyval([1.61456053e-7, -2.89741816e-5, 1], kelvin)
    return np.array([u, v])


def nearest_kelvin(xyz: Reals) -> tuple[float, float]:
    """The temperature of the black body nearest to a light (3,), and their distance in u and v."""
    xyz = np.maximum(xyz, 1e-9)
    uv = np.array([4 * xyz[0], 6 * xyz[1]]) / (xyz @ (1, 15, 3))
    candidates = 1 / np.linspace(1 / MOST_KELVIN, 1 / LEAST_KELVIN, 4000)
    distances = np.hypot(*(_black_body(candidates) - uv[:, None]))
    return float(candidates[distances.argmin()]), float(distances.min())


def kelvin_of(xyz: Reals) -> float | None:
    """The correlated colour temperature of a light; None if it is too far from any white."""
    kelvin, distance = nearest_kelvin(xyz)
    return kelvin if xyz.min() > 0 and distance < _FARTHEST_FROM_WHITE else None
