"""The colour temperature of the light that a RAW photo was balanced for."""

import numpy as np

from denoise_gui._base.planes import Doubles, Reals
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw.dng import tags
from denoise_gui.photo.raw.unpacked import Unpacked

LEAST_KELVIN, MOST_KELVIN = 1500, 50_000
_ROUNDS = 8  # of finding the matrix for the light, and the light by the matrix
_FARTHEST_FROM_WHITE = 0.05  # in CIE 1960's u and v; beyond it a light has no colour temperature
# By EXIF's number for a light source, its temperature in kelvin.
_ILLUMINANTS = {1: 5500, 2: 4150, 3: 2850, 4: 5500, 9: 5500, 10: 6500, 11: 7500, 12: 6400}
_ILLUMINANTS |= {13: 5050, 14: 4150, 15: 3525, 16: 2925, 17: 2850, 18: 5500, 19: 6500}
_ILLUMINANTS |= {20: 5500, 21: 6500, 22: 7500, 23: 5000, 24: 3200}


def _black_body(kelvin: Doubles) -> Doubles:
    """CIE 1960's u and v, as (2, temperatures), by Krystek's approximation of the Planckian locus.

    It is from "An algorithm to calculate correlated colour temperature", for up to 15,000 K.
    """
    u = np.polyval([1.28641212e-7, 1.54118254e-4, 0.860117757], kelvin)
    u /= np.polyval([7.08145163e-7, 8.42420235e-4, 1], kelvin)
    v = np.polyval([4.20481691e-8, 4.22806245e-5, 0.317398726], kelvin)
    v /= np.polyval([1.61456053e-7, -2.89741816e-5, 1], kelvin)
    return np.array([u, v])


def kelvin_of(xyz: Reals) -> float | None:
    """The correlated colour temperature of a light; None if it is too far from any white."""
    if not xyz.min() > 0:
        return None
    uv = np.array([4 * xyz[0], 6 * xyz[1]]) / (xyz @ (1, 15, 3))
    candidates = 1 / np.linspace(1 / MOST_KELVIN, 1 / LEAST_KELVIN, 4000)
    distances = np.hypot(*(_black_body(candidates) - uv[:, None]))
    nearest = distances.argmin()
    return float(candidates[nearest]) if distances[nearest] < _FARTHEST_FROM_WHITE else None


def _calibrations(main: ifd.Values) -> list[tuple[float, Reals]]:
    """Each light that a DNG's tags describe the camera under, the bluest first.

    It is the light's mired, and the matrix from XYZ to the camera's colours.
    """
    analog = main.numbers(tags.ANALOG_BALANCE)
    calibrations = []
    for matrix_tag, calibration_tag, illuminant_tag in (
        (tags.MATRIX_1, tags.CALIBRATION_1, tags.ILLUMINANT_1),
        (tags.MATRIX_2, tags.CALIBRATION_2, tags.ILLUMINANT_2),
    ):
        matrix, calibration = main.numbers(matrix_tag), main.numbers(calibration_tag)
        if matrix.size == 9 and matrix.any():
            from_xyz = matrix.reshape(3, 3)
            if calibration.size == 9 and calibration.any():
                from_xyz = calibration.reshape(3, 3) @ from_xyz
            if analog.size == 3 and analog.min() > 0:
                from_xyz = analog[:, None] * from_xyz
            kelvin = _ILLUMINANTS.get(int(main.first(illuminant_tag)), _ILLUMINANTS[tags.D65])
            calibrations.append((1e6 / kelvin, from_xyz))
    return sorted(calibrations, key=lambda calibration: calibration[0])


def as_shot_kelvin(unpacked: Unpacked) -> float | None:
    """The temperature of a RAW file's own white balance; None if the file cannot tell.

    Between two calibrations the matrix is interpolated by mired, as DNG's specification has it.
    """
    tagged = unpacked.for_editors
    calibrations = _calibrations(ifd.Values(tagged.main, tagged.order))
    if not (calibrations and unpacked.knows_its_colours) or unpacked.working.colours == "Y":
        return None
    (cool_mired, cool), (warm_mired, warm) = calibrations[0], calibrations[-1]
    kelvin: float | None = 5000.0
    for _ in range(_ROUNDS if warm_mired > cool_mired else 1):
        assert kelvin is not None
        warmth = np.interp(1e6 / kelvin, (cool_mired, warm_mired), (0, 1))
        from_xyz = cool + warmth * (warm - cool)
        if not np.isfinite(from_xyz).all():
            return None
        kelvin = kelvin_of(np.linalg.pinv(from_xyz) @ (1 / unpacked.balance))
        if kelvin is None:
            break
    return kelvin
