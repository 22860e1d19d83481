"""A DNG's colour tags, as its specification's "Mapping Camera Color Space to CIE XYZ Space" has it.

A camera is described under up to three lights. The description for a photo is interpolated
between them by the mired of the photo's own light, which is a million divided by its kelvin.
"""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.planes import Doubles, Reals
from denoise_gui.photo.colour_spaces import D50, D65, SRGB, adaptation
from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw import unpacked
from denoise_gui.photo.raw.colour_temperature import kelvin_of, nearest_kelvin
from denoise_gui.photo.raw.dng import tags

_ROUNDS = 8  # of finding the matrix for the light, and the light by the matrix
# By EXIF's number for a light source, its temperature in kelvin.
_ILLUMINANTS = {1: 5500, 2: 4150, 3: 2850, 4: 5500, 9: 5500, 10: 6500, 11: 7500, 12: 6400}
_ILLUMINANTS |= {13: 5050, 14: 4150, 15: 3525, 16: 2925, 17: 2850, 18: 5500, 19: 6500}
_ILLUMINANTS |= {20: 5500, 21: 6500, 22: 7500, 23: 5000, 24: 3200}
_SRGB_TO_D50 = adaptation(D65, D50) @ SRGB.to_xyz


class _Description(NamedTuple):
    """A camera's colours under one light, as 3×3 matrices."""

    from_xyz: Reals  # ColorMatrix: to the colours of the model's reference camera
    calibration: Doubles  # AnalogBalance and CameraCalibration: from those to this very camera's
    forward: Doubles  # ForwardMatrix: from the reference's balanced colours to XYZ; or zeros

    @property
    def to_camera(self) -> Reals:
        """From XYZ to this very camera's colours."""
        return self.calibration @ self.from_xyz


def _matrix(main: ifd.Values, tag: int, default: Doubles) -> Doubles:
    numbers = main.numbers(tag)
    return numbers.reshape(3, 3) if numbers.size == 9 and numbers.any() else default


class CameraColours:
    """What the tags of a DNG's main directory say of a camera's three colours.

    Without a ColorMatrix they are taken to be sRGB's.
    """

    def __init__(self, main: ifd.Values) -> None:
        self._main = main
        analog = main.numbers(tags.ANALOG_BALANCE)
        analog_balance = np.diag(analog) if analog.size == 3 and analog.min() > 0 else np.eye(3)
        # A calibration holds only for the profile that it was made with.
        is_calibrated = main.text(tags.CALIBRATION_SIGNATURE) == main.text(tags.PROFILE_SIGNATURE)
        by_mired: dict[float, _Description] = {}
        for illuminant, matrix, calibration, forward in tags.BY_ILLUMINANT:
            own = _matrix(main, calibration, np.eye(3)) if is_calibrated else np.eye(3)
            description = _Description(
                _matrix(main, matrix, np.zeros((3, 3))),
                analog_balance @ own,
                _matrix(main, forward, np.zeros((3, 3))),
            )
            kelvin = _ILLUMINANTS.get(int(main.first(illuminant)), _ILLUMINANTS[tags.D65])
            if description.from_xyz.any():
                by_mired.setdefault(1e6 / kelvin, description)
        self.is_known = bool(by_mired)
        as_srgb = _Description(np.linalg.inv(SRGB.to_xyz), analog_balance, np.zeros((3, 3)))
        self._mireds = sorted(by_mired) or [0.0]
        self._descriptions = [by_mired.get(mired, as_srgb) for mired in self._mireds]

    def _under(self, white: Reals) -> _Description:
        """Interpolate the description for a light whose XYZ is `white` (3,)."""
        mired = 1e6 / nearest_kelvin(white)[0]
        shares = [np.interp(mired, self._mireds, one) for one in np.eye(len(self._mireds))]
        return _Description(*np.tensordot(shares, np.array(self._descriptions), 1))

    def _white_of(self, neutral: Reals) -> Doubles:
        """Return the XYZ of the light under which grey has the camera colours `neutral` (3,)."""
        white = D50
        for _ in range(_ROUNDS if len(self._mireds) > 1 else 1):
            white = np.linalg.pinv(self._under(white).to_camera) @ neutral
        return white

    @property
    def as_shot_neutral(self) -> Doubles:
        """The camera's colours (3,) of a grey in this photo; in daylight, if no tag says."""
        white = D65
        if self._main.numbers(tags.WHITE_XY).size == 2:
            x, y = self._main.numbers(tags.WHITE_XY)
            white = np.array([x, y, 1 - x - y])
        by_white = self._under(white).to_camera @ white
        choices = self._main.numbers(tags.NEUTRAL), by_white, np.ones(3)
        return next(colour for colour in choices if colour.size == 3 and colour.min() > 0)

    def kelvin(self, neutral: Reals) -> float | None:
        """The temperature of the light that gives grey this colour; None if that cannot be told."""
        return kelvin_of(self._white_of(neutral)) if self.is_known else None

    def to_srgb(self, neutral: Reals) -> Reals:
        """Return the 3×3 matrix to linear sRGB from camera colours divided by `neutral` (3,)."""
        white = self._white_of(neutral)
        description = self._under(white)
        if all(one.forward.any() for one in self._descriptions):
            to_reference = np.linalg.pinv(description.calibration)
            to_d50 = description.forward / (to_reference @ neutral) @ to_reference * neutral
            to_d50 *= (D50 / to_d50.sum(axis=1))[:, None]  # It must take grey to D50.
        elif len(self._descriptions) > 1 and white.min() > 0:
            to_d50 = adaptation(white, D50) @ np.linalg.pinv(description.to_camera) * neutral
        else:  # A lone matrix gives the same colours as it does for the maker's own RAW file.
            return unpacked.to_srgb(description.to_camera)
        return unpacked.usable(np.linalg.solve(_SRGB_TO_D50, to_d50))


def tags_for(to_srgb: Reals, from_xyz: Reals, order: str) -> ifd.Directory:
    """Return the tags that describe a camera under daylight, in the byte `order` of a DNG.

    Both matrices are 3×3: `to_srgb` from its balanced colours, and `from_xyz` to its own. With the
    ForwardMatrix, an editor balances the colours as we do, and so shows the same ones.
    """
    return {
        tags.ILLUMINANT_1: ifd.entry(ifd.SHORT, tags.D65, order),
        tags.MATRIX_1: ifd.entry(ifd.SIGNED_RATIONAL, from_xyz, order),
        tags.FORWARD_1: ifd.entry(ifd.SIGNED_RATIONAL, _SRGB_TO_D50 @ to_srgb, order),
    }


def made_up_tags(to_srgb: Reals, balance: Reals, order: str) -> ifd.Directory:
    """Return `tags_for` a camera of which one photo is known. Its light is taken for daylight."""
    from_xyz = np.linalg.inv(SRGB.to_xyz @ to_srgb @ np.diag(balance / balance[1]))
    return tags_for(to_srgb, from_xyz, order)
