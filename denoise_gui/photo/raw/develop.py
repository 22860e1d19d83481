"""From a sensor's light to a picture: lens, white balance, exposure, look and colour space.

The look is fitted once, to the file as it was recorded, so denoising cannot shift it.
"""

import threading
import weakref

import numpy as np

from denoise_gui._base.planes import Floats, Reals, Tile
from denoise_gui._base.raster import Raster
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.look.fitting import fit
from denoise_gui.photo.raw.look.geometry import Geometry, geometry_of
from denoise_gui.photo.raw.look.matching import Match, rough_match
from denoise_gui.photo.raw.look.model import Look
from denoise_gui.photo.raw.look.table import Table
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.photo.raw.treatment import Development


class _CameraLook:
    """What is fitted to a photo's preview. Each part takes a moment when it is first asked for."""

    def __init__(self, raw: Raw) -> None:
        self.match = rough_match(raw)
        self.look = fit(raw, self.match)
        self.tables: dict[str, Table] = {}
        self.geometry: Geometry | None = None


_looks: weakref.WeakKeyDictionary[Raw, _CameraLook] = weakref.WeakKeyDictionary()
_fitting = threading.RLock()


def _camera_look(raw: Raw) -> _CameraLook:
    if raw not in _looks:
        with _fitting:
            if raw not in _looks:
                _looks[raw] = _CameraLook(raw)
    return _looks[raw]


def preview_match(raw: Raw) -> Match | None:
    """Return about where a photo's preview lies on its sensor; None if it lies nowhere."""
    return _camera_look(raw).match


def camera_look(raw: Raw) -> Look | None:
    """Return the look that was fitted to a photo's preview; None if it has none that fits."""
    fitted = _camera_look(raw)
    return fitted.look if fitted.look.is_fitted else None


def _table_for(raw: Raw, colour_space: str) -> Table:
    fitted = _camera_look(raw)
    if colour_space not in fitted.tables:
        with _fitting:
            if colour_space not in fitted.tables:
                fitted.tables[colour_space] = Table(fitted.look, SPACES[colour_space])
    return fitted.tables[colour_space]


def geometry_for(raw: Raw, development: Development) -> Geometry:
    """Return the straightening and shading that this development takes over from the camera."""
    if development.look != "camera" or not development.lens_geometry or raw.stays_linear:
        return Geometry()
    fitted = _camera_look(raw)
    if fitted.geometry is None:
        with _fitting:
            fitted.geometry = fitted.geometry or geometry_of(raw, fitted.match, fitted.look)
    return fitted.geometry


def reach_of(raw: Raw, development: Development) -> int:
    """Return the farthest, in pixels, that a developed pixel is taken from its own place."""
    return raw.optics.reach + geometry_for(raw, development).straightening.reach


def mix(matrix: Reals, planes: Floats) -> Floats:
    """Apply a matrix to each pixel of planes (channels, height, width).

    Unlike a matrix product, this rounds alike in tiles of any size.
    """
    mixed = []
    for row in matrix:
        terms = (np.float32(weight) * plane for weight, plane in zip(row, planes, strict=True))
        mixed.append(sum(terms))
    return np.array(mixed)


class Developed(Raster):
    """A picture in encoded colours, 0..1, developed from a sensor's linear light as it is read.

    `light` is in the camera's colours with the as-shot balance, and may be `scale` times smaller
    than the photo. If it is `in_register`, the file's own correction of fringes is left out. A
    photo that `stays_linear` gets the exposure alone.
    """

    def __init__(
        self,
        light: Raster,
        raw: Raw,
        development: Development,
        scale: float = 1,
        in_register: bool = False,
    ) -> None:
        super().__init__(light.shape)
        optics = raw.optics.without_fringes if in_register else raw.optics
        self._light, self._raw = optics.corrected(light, scale), raw
        self._development, self._scale = development, scale
        self._space = development.colour_space if light.channels == 3 else "srgb"
        shift = white_balance.shift(raw, development.temperature, development.tint)
        self._gains = shift * np.float32(2 ** (raw.stops + development.exposure))
        self._matrix = SPACES[self._space].from_srgb @ raw.to_srgb

    def _as_the_camera(self, area: Tile) -> Floats:
        """Develop an area with the camera's look and geometry, giving (channels, height, width)."""
        geometry = geometry_for(self._raw, self._development)
        light = geometry.straightening.corrected(self._light, self._scale).planes(area)
        shading = geometry.shading.over(area, self._scale) if geometry.shading else None
        gains, limits = np.resize(self._gains, 3), np.resize(self._raw.limits, 3)
        rgb = np.broadcast_to(light, (3, area.height, area.width))
        return _table_for(self._raw, self._space)(rgb, gains, limits, shading)[: len(light)]

    def planes(self, area: Tile) -> Floats:
        if self._raw.stays_linear:
            return self._light.planes(area) * np.float32(2**self._development.exposure)
        if self._development.look == "camera":
            return self._as_the_camera(area)
        light, limits = self._light.planes(area), self._raw.limits
        light *= self._gains[:, None, None]
        # Clipped where the first colour saturates, or blown highlights would turn pink.
        np.minimum(light, (limits * self._gains).min(), out=light)
        linear = mix(self._matrix, light) if len(light) == 3 else light
        return SPACES[self._space].encoded(linear).clip(0, 1)
