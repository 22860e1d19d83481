"""Denoising linear data where its noise is even, and coming back to light without a bias."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach, correlate
from denoise_gui._base.planes import Floats, Tile, trim
from denoise_gui._base.raster import Computed, Mapped, Raster
from denoise_gui.noise.linear.counts import Counts
from denoise_gui.noise.linear.curves import AnscombeCurve, Curve, PowerCurve
from denoise_gui.noise.linear.fireflies import Fireflies
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate

# Denoises an area of a picture that has this noise.
Denoise = Callable[[Raster, NoiseModel, Tile], Floats]
_MEAN_SIGMA = 8  # pixels: the mean light is kept over a Gaussian of this width
_REACH = blur_reach(_MEAN_SIGMA)
_MOST_RESIDUAL = 1  # in encoded units: what exceeds it was a hot pixel, whose light is not kept
_LAMP = 1.0, 1.2  # the encoded values between which a thing comes to count as a lamp
# Photons are added up over squares of 2 or 4 pixels while the brightest parts have fewer than this.
_SPARSE, _WIDEST_BIN = 1.5, 4


class Evened:
    """Linear `light`, with the `curve` that evens its noise, and the `noise` once that is done.

    Where photons are sparse, the picture that is denoised has the sums of `binning`² pixels.
    """

    def __init__(
        self,
        light: Raster,
        curve: Curve,
        noise: NoiseModel,
        fireflies: Fireflies | None = None,
        binning: int = 1,
    ) -> None:
        self._light, self.curve, self.noise = light, curve, noise
        self._fireflies, self.binning = fireflies, binning

    @classmethod
    def of_counts(cls, light: Raster, counts: Counts) -> "Evened":
        """For a picture that holds these photon counts."""
        binning = 1
        while counts.brightest * binning**2 < _SPARSE * binning and binning < _WIDEST_BIN:
            binning *= 2
        area = binning**2
        binned = Counts(
            counts.black, counts.step / area, counts.mean * area, counts.brightest * area
        )
        curve = AnscombeCurve(binned)
        return cls(light, curve, curve.encoded_noise(counts.noise(light.channels)), None, binning)

    @classmethod
    def measured(cls, light: Raster, curve: PowerCurve, may_be_a_render: bool) -> "Evened":
        """For light whose noise is read from the encoded picture itself."""
        noise = estimate(Mapped(light, curve.encode))
        if not may_be_a_render:
            return cls(light, curve, replace(noise, clipped=None))
        fireflies = Fireflies(light, curve, noise)
        evened = cls(light, curve, noise, fireflies if fireflies.are_present else None)
        if fireflies.are_present:
            noise = estimate(evened.encoded(1))
        evened.noise = replace(noise, clipped=None)  # Light has no ceiling, and its mean is kept.
        return evened

    def _mended(self, strength: float) -> Raster:
        """The light, less its fireflies as far as `strength` goes."""
        fireflies = self._fireflies
        if fireflies is None:
            return self._light
        return Computed(self._light.shape, lambda area: fireflies.spread_out(area, strength))

    def encoded(self, strength: float) -> Raster:
        """The picture that is denoised at this Strength."""
        light, side = self._mended(strength), self.binning
        if side == 1:
            return Mapped(light, self.curve.encode)
        box = [1 / side] * side

        def binned(area: Tile) -> Floats:
            planes = light.around(Tile(*(side * edge for edge in area)))
            return self.curve.encode(correlate(planes, box, box, side))

        height, width = (-(-size // side) for size in light.shape[:2])
        return Computed((height, width, *light.shape[2:]), binned)

    def _at_full_size(self, area: Tile, denoise: Callable[[Tile], Floats]) -> Floats:
        """An area of the result, from `denoise`, which works on areas of the binned picture."""
        side = self.binning
        if side == 1:
            return denoise(area)
        sigma = side / 2
        wider = area.grown(blur_reach(sigma))
        covering = wider.aligned(side)
        small = denoise(Tile(*(edge // side for edge in covering)))
        large = small.repeat(side, axis=1).repeat(side, axis=2)
        return blur(large[:, *wider.relative_to(covering).slices], sigma)

    def denoised(self, area: Tile, noise: NoiseModel, strength: float, denoise: Denoise) -> Floats:
        """An area's planes of denoised light. `noise` is that of the encoded picture.

        The mean of encoded values is not the encoding of their mean, and no denoiser gives quite
        the mean of skewed noise. So whatever light a neighbourhood has lost is given back.
        """
        wider, encoded = area.grown(_REACH), self.encoded(strength)
        smooth = self._at_full_size(wider, lambda part: denoise(encoded, noise, part))
        result = self.curve.decode(smooth, min(strength, 1))
        light = self._mended(strength).around(wider)
        if self.binning > 1 and strength < 1:  # Binning alone has removed much.
            result = light + strength * (result - light)
        if noise.impulses.dense and not self._fireflies:  # Their light is not the scene's.
            return trim(result, _REACH)
        steepness = self.curve.steepness(result)
        most = _MOST_RESIDUAL * self.binning**2 * steepness
        lost = np.clip(light - result, -most, most)
        # A lamp keeps its own account, or its noise would spill into the shadows beside it.
        lamps = np.clip((smooth - _LAMP[0]) / (_LAMP[1] - _LAMP[0]), 0, 1)
        result = trim(result, _REACH)
        for share in (1 - lamps, lamps) if lamps.any() else (1 - lamps,):
            claims = share * steepness  # Shadows get less than what is bright.
            gain = blur(share * lost, _MEAN_SIGMA) / (blur(claims, _MEAN_SIGMA) + 1e-30)
            result = result + trim(claims, _REACH) * gain
        return result
