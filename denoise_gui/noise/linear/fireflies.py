"""Fireflies: lone pixels of a render, in which a rare path has found a light."""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.compiler import helper, kernel
from denoise_gui._base.kernels.separable import blur, blur_reach, correlate
from denoise_gui._base.planes import Floats, Tile, faded, planes_of, to_pixels, trim
from denoise_gui._base.raster import Raster
from denoise_gui._base.threads import for_each
from denoise_gui.noise.linear.curves import PowerCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.place import NoiseMap

MARGIN = 2  # pixels that `mended` loses on every side
_HEIGHT = 3.5  # σ above its neighbours, or standard deviations of the texture if that is more
_MOST_TOGETHER, _MOST_NEARBY = 3, 6  # fireflies in 3×3 pixels and in 5×5; more are a thing
# A lens, or a pixel's filter, spreads more than this share of a real point's height around it.
_MOST_SHOULDER, _CHANCE_SHOULDER = 0.03, 1.0  # The second is in σ.
# A plain firefly stands so many σ above ground that is hardly rougher than the noise. A picture has
# fireflies only if this share of its pixels are plain ones; otherwise its specks are glints.
_PLAIN_HEIGHT, _PLAIN_ROUGHNESS, _LEAST_PLAIN = 6, 1.3, 1e-4
_CLEAN = 1.5 / 255  # With less noise than this, a lone pixel is part of the picture.
_CELL = 16  # pixels a side, for which the fireflies' light is added up
_SPREAD = 1.5  # cells: the σ of the area that their light goes to
_MOST_GAIN = 1  # At most this doubles the light.


@helper
def _roughness(encoded: Any, y: int, x: int, limit: float) -> float:
    """The standard deviation of the 5×5 values about a pixel, of those that are below `limit`."""
    total, squares, count = 0.0, 0.0, 0
    for dy in range(-2, 3):
        for dx in range(-2, 3):
            value = encoded[y + dy, x + dx]
            if value <= limit:
                total, squares, count = total + value, squares + value * value, count + 1
    return np.sqrt(max(squares / count - (total / count) ** 2, 0))


@helper
def _count_above(encoded: Any, y: int, x: int, reach: int, limit: float) -> int:
    """How many values within `reach` of a pixel, itself included, are above `limit`."""
    count = 0
    for dy in range(-reach, reach + 1):
        for dx in range(-reach, reach + 1):
            count += encoded[y + dy, x + dx] > limit
    return count


@helper
def _ring_mean(plane: Any, encoded: Any, y: int, x: int, reach: int, limit: float) -> float:
    """The mean of `plane` on the edge of the square within `reach`, where `encoded` is calm."""
    total, count = 0.0, 0
    for dy in range(-reach, reach + 1):
        for dx in range(-reach, reach + 1):
            if max(abs(dy), abs(dx)) == reach and encoded[y + dy, x + dx] <= limit:
                total, count = total + plane[y + dy, x + dx], count + 1
    return total / count


@kernel
def _mend(light: Any, grey: Any, encoded: Any, sigmas: Any, steepness: Any, out: Any) -> int:
    """Set each firefly in `out`, a copy of `light` less MARGIN, to the mean of its calm neighbours.

    `light` is (channels, height, width). The others are each (height, width): its mean over the
    channels, the same once encoded, that one's σ, and the light that one unit of it spans. Returns
    how many of the fireflies were plain ones.
    """
    plain = 0
    for y in range(MARGIN, MARGIN + out.shape[1]):
        for x in range(MARGIN, MARGIN + out.shape[2]):
            value, sigma = np.float64(encoded[y, x]), np.float64(sigmas[y, x])
            limit = value - _HEIGHT * sigma
            if sigma < _CLEAN or _count_above(encoded, y, x, 1, limit) > _MOST_TOGETHER:
                continue
            roughness = _roughness(encoded, y, x, limit)
            limit = value - _HEIGHT * max(sigma, roughness)
            if (
                _count_above(encoded, y, x, 1, limit) > _MOST_TOGETHER
                or _count_above(encoded, y, x, 2, limit) > _MOST_NEARBY
            ):
                continue
            ground = _ring_mean(grey, encoded, y, x, 2, limit)
            shoulder = _ring_mean(grey, encoded, y, x, 1, limit) - ground
            chance = _CHANCE_SHOULDER * sigma * steepness[y, x]
            if shoulder > _MOST_SHOULDER * (grey[y, x] - ground) + chance:
                continue
            for channel in range(len(light)):
                mean = _ring_mean(light[channel], encoded, y, x, 1, limit)
                out[channel, y - MARGIN, x - MARGIN] = mean
            is_alone = _count_above(encoded, y, x, 2, value - _PLAIN_HEIGHT * sigma) == 1
            plain += is_alone and roughness < _PLAIN_ROUGHNESS * sigma
    return plain


def mended(light: Floats, curve: PowerCurve, noise: NoiseModel) -> tuple[Floats, int]:
    """Planes of light without their fireflies and less MARGIN, and how many were plain ones.

    The planes are (channels, height, width). `noise` is theirs once `curve` has encoded them.
    """
    encoded = curve.encode(light).mean(axis=0)
    box = np.ones(2 * MARGIN + 1) / (2 * MARGIN + 1)
    ground = np.pad(correlate(encoded[None], box, box)[0], MARGIN, "edge")
    sigmas = np.sqrt(noise.variance_over(ground, 1)[0])
    out = trim(light, MARGIN).copy()
    steepness = curve.steepness(curve.decode(ground, 0))
    return out, _mend(light, light.mean(axis=0), encoded, sigmas, steepness, out)


class Fireflies:
    """A render's fireflies. Their light belongs to the scene, so it is spread around and not lost.

    `noise` is that of `picture` once `curve` has encoded it.
    """

    def __init__(self, picture: Raster, curve: PowerCurve, noise: NoiseModel) -> None:
        self._picture, self._curve, self._noise = picture, curve, noise
        cells = picture.frame.aligned(_CELL)
        # For each cell: the light that was taken out, and that which is there to take it back.
        sums = np.zeros((2, picture.channels, cells.height // _CELL, cells.width // _CELL), "f4")
        box, plain_counts = np.ones(_CELL), []

        def add_up(block: Tile) -> None:
            light, without, plain = self._with_and_without(block)
            plain_counts.append(plain)
            place = Tile(*(edge // _CELL for edge in block)).slices
            for total, planes in zip(sums, (light - without, self._ordinary(without)), strict=True):
                total[:, *place] = correlate(planes, box, box, _CELL)

        for_each(cells.blocks(32 * _CELL), add_up)
        wider = Tile(0, 0, *sums.shape[2:]).grown(blur_reach(_SPREAD))
        taken, left = (blur(planes_of(to_pixels(total), wider), _SPREAD) for total in sums)
        gains = (taken / np.maximum(left, 1e-30)).clip(0, _MOST_GAIN)
        self.are_present = sum(plain_counts) > max(_LEAST_PLAIN * cells.height * cells.width, 2)
        self._gains = NoiseMap.of_gains(gains, picture.channels, _CELL, picture.frame)

    def _with_and_without(self, area: Tile) -> tuple[Floats, Floats, int]:
        """An area's planes, the same without fireflies, and how many of those were plain."""
        wider = area.grown(MARGIN)
        light = self._picture.around(wider)
        return trim(light, MARGIN), *mended(light, self._curve, self._noise.in_tile(wider))

    def _ordinary(self, light: Floats) -> Floats:
        """The light up to white. A lamp is no surface, and takes no share of the fireflies'."""
        return light.clip(0, self._curve.white)

    def spread_out(self, area: Tile, strength: float) -> Floats:
        """An area's planes of light, with a share of the fireflies spread: all at `strength` 1."""
        light, without, _ = self._with_and_without(area)
        added = self._ordinary(without)
        self._gains.apply(added, area, 1)
        return faded(light, without + added, strength)
