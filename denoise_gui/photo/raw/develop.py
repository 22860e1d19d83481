"""From a sensor's light to a picture: lens, white balance, exposure, look and colour space.

The look is fitted once, to the file as it was recorded, so denoising cannot shift it.
"""

import threading
import weakref
from typing import Any

import numpy as np

from denoise_gui._planes import Floats, Tile
from denoise_gui._raster import Raster
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.raw import white_balance
from denoise_gui.photo.raw.look.fitting import fit
from denoise_gui.photo.raw.look.model import Look
from denoise_gui.photo.raw.look.table import Table
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.photo.raw.treatment import Development

_looks: weakref.WeakKeyDictionary[Raw, tuple[Look, dict[str, Table]]] = weakref.WeakKeyDictionary()
_fitting = threading.Lock()


def camera_look(raw: Raw, colour_space: str) -> Table:
    """It takes a moment the first time."""
    if raw not in _looks or colour_space not in _looks[raw][1]:
        with _fitting:
            look, tables = _looks.get(raw) or _looks.setdefault(raw, (fit(raw), {}))
            if colour_space not in tables:
                tables[colour_space] = Table(look, SPACES[colour_space])
    return _looks[raw][1][colour_space]


def mix(matrix: Any, planes: Floats) -> Floats:
    """A matrix applied to each pixel's channels, rounding alike in tiles of any size."""
    return np.array(
        [sum(np.float32(w) * plane for w, plane in zip(row, planes, strict=True)) for row in matrix]
    )


class Developed(Raster):
    """Encoded colours from `light`, which is in the camera's colours with the as-shot balance.

    It may be `scale` times smaller than the photo.
    """

    def __init__(self, light: Raster, raw: Raw, development: Development, scale: float = 1) -> None:
        super().__init__(light.shape)
        self._light, self._raw, self._look = (
            raw.optics.corrected(light, scale),
            raw,
            development.look,
        )
        self._space = development.colour_space if light.channels == 3 else "srgb"
        shift = white_balance.shift(raw, development.temperature, development.tint)
        self._gains = shift * np.float32(2 ** (raw.stops + development.exposure))
        self._matrix = SPACES[self._space].from_srgb @ raw.to_srgb

    def planes(self, area: Tile) -> Floats:
        light, limits = self._light.planes(area), self._raw.limits
        if self._look == "camera":
            table, three = camera_look(self._raw, self._space), (3, area.height, area.width)
            shown = table(
                np.broadcast_to(light, three), np.resize(self._gains, 3), np.resize(limits, 3)
            )
            return shown[: len(light)]
        light *= self._gains[:, None, None]
        # Clipped where the first colour saturates, or blown highlights would turn pink.
        np.minimum(light, (limits * self._gains).min(), out=light)
        linear = mix(self._matrix, light) if len(light) == 3 else light
        return SPACES[self._space].encoded(linear).clip(0, 1)
