"""A RAW photo's noise curves, and making them from a profile, a DNG's tag or the pixels."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from denoise_gui._base.planes import Floats, Tile
from denoise_gui._base.raster import Mapped
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.place import NoiseMap
from denoise_gui.noise.sensor.banding import Banding
from denoise_gui.noise.sensor.blind_curve import blind_curve
from denoise_gui.noise.sensor.greens import greens_of
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.noise.sensor.stabilise import Stabiliser
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.patterns import Mosaic
from denoise_gui.photo.raw.sensor import Raw

_LEAST_FACTOR = 1e-4  # on a curve that is scaled to a flat area, so that some noise remains


def _variance_about_the_trend(plane: Floats) -> float:
    """The variance of a flat (height, width) plane, without its slope of light if it can tell."""
    if min(plane.shape) < flat_area.SMALLEST_SIDE // 2:  # too few samples for a spectrum
        return float(plane.var(ddof=1))
    return (flat_area.measured_in(plane, NoiseModel.white(1, 1)).sigma / 255) ** 2


class SensorNoise:
    """A RAW photo's noise: a curve each for R, G and B, or one for grey, before balancing.

    Unless it is `sure`, texture may have raised the curves. `map` multiplies their variance by
    place. `smoothing` is the share of their variance that the camera has taken out, at the finer
    sizes. `is_demosaiced` says that LibRaw has demosaiced a rare pattern. `stabilised` is measured,
    unless it is given.
    """

    def __init__(
        self,
        raw: Raw,
        curves: list[NoiseCurve],
        sure: bool = True,
        map: NoiseMap | None = None,
        smoothing: float = 0,
        stabilised: NoiseModel | None = None,
    ) -> None:
        self.map, self.smoothing, self._known_stabilised = map, smoothing, stabilised
        # In a copy that `in_tile` made: the noise that it was copied from, and the tile.
        self._whole: SensorNoise | None = None
        self._area: Tile | None = None
        self.sure = sure
        self.is_demosaiced = raw.original.counts.ndim < raw.working.counts.ndim
        self.curves, self.gains, self._raw = curves, raw.gains, raw
        self.slopes, self.intercepts = np.array(curves, np.float32).T

    @cached_property
    def banding(self) -> Banding:
        return Banding.measure(self._raw.working, self.slopes, self.intercepts)

    @cached_property
    def _green_gains(self) -> Floats | None:
        """A gain for each site of the pattern that evens out the greens; None if they are even."""
        return greens_of(self._raw.working).gains

    def levelled(self, area: Tile) -> Mosaic:
        """An area of the mosaic on 0..1, without its banding, and with equal greens.

        If there is a map, the mosaic's `noise` has its factors.
        """
        mosaic = self._raw.working.mosaic(area)
        self.banding.remove(mosaic, *self._raw.working.lines(area))
        gains = self._green_gains
        if gains is not None:
            values, by_site = mosaic.values, self._raw.working.over(area, gains)
            np.multiply(values, by_site, out=values, where=values < mosaic.ceiling)
        if self.map is None:
            return mosaic
        relative = np.ones((1, area.height, area.width), np.float32)
        self.map.apply(relative, area, 1)
        return mosaic._replace(noise=relative[0])

    def with_map(self, map: NoiseMap) -> "SensorNoise":
        """The same curves, with a map that multiplies their variance."""
        mapped = copy.copy(self)
        mapped.map = map
        return mapped

    def in_tile(self, area: Tile) -> "SensorNoise":
        """The same noise, whose `stabilised_here` follows the map over this tile."""
        if self.map is None:
            return self
        here = copy.copy(self)
        here._area, here._whole = area, self
        return here

    @property
    def stabilised_here(self) -> NoiseModel:
        """The noise after `stabilise`, with the map, for the tile that `in_tile` was given."""
        return replace((self._whole or self).stabilised, map=self.map, area=self._area)

    def luma_sigma(self, light: Floats) -> Floats:
        """About how far the mean of the channels strays: a standard deviation (height, width).

        Both it and `light` (channels, height, width) are in balanced linear light.
        """
        slopes, intercepts = self.gains * self.slopes, self.gains**2 * self.intercepts
        shot = np.einsum("c,cyx->yx", slopes / len(light), light)
        return np.sqrt(np.maximum(shot, 0) + intercepts.mean())

    @cached_property
    def _stabilisers(self) -> list[Stabiliser]:
        return [Stabiliser(curve) for curve in self.curves]

    @cached_property
    def _scales(self) -> Floats:
        """Factors (channels, 1, 1) on stabilised values, which keep grey grey, and white near 1.

        Stabilised values grow as the light's root.
        """
        whites = [
            stabiliser.forward(1 / gain[None])[0]
            for stabiliser, gain in zip(self._stabilisers, self.gains, strict=True)
        ]
        return np.reciprocal(np.array(whites, np.float32))[:, None, None]

    @property
    def stabilised_sigma(self) -> float:
        """The standard deviation of a site's noise after `stabilise`, in 8-bit levels."""
        return 255 * float(np.sqrt(np.mean(self._scales**2)))

    @cached_property
    def stabilised(self) -> NoiseModel:
        """The noise of the light after `stabilise`. In colour, it is seldom white."""
        if self._known_stabilised:
            return self._known_stabilised
        if len(self.curves) == 1:
            return NoiseModel.white(self.stabilised_sigma, 1)
        return estimate(Mapped(SensorLight(self._raw), self.stabilise), by_place=False)

    def _with_quiet_luma(self, planes: Floats, sign: int) -> Floats:
        """Planes of merged mosaics, whose mean is made their least noisy grey; or with -1, undone.

        Green has the most samples, so it counts the most. Any other photo's stay as they are.
        """
        pattern = self._raw.frames_pattern
        if pattern is None:
            return planes
        weights = np.bincount(pattern.ravel()) / self.gains
        extra = (sign * (weights / weights.sum() - 1 / 3)).astype(np.float32)
        return planes + (extra[0] * planes[0] + extra[1] * planes[1] + extra[2] * planes[2])

    def stabilise(self, light: Floats) -> Floats:
        """Balanced linear light (channels, height, width), with its noise made even.

        The noise is then the same at every brightness, and white is near 1.
        """
        channels = zip(self._stabilisers, light, self.gains, strict=True)
        planes = [stabiliser.forward(plane / gain) for stabiliser, plane, gain in channels]
        return self._with_quiet_luma(np.array(planes) * self._scales, 1)

    def restore(self, planes: Floats, removed: float) -> Floats:
        """The balanced linear light that stabilised planes (channels, height, width) stand for.

        `removed` is the share of a site's variance that denoising took out.
        """
        planes = self._with_quiet_luma(planes, -1) / self._scales
        channels = zip(self._stabilisers, planes, self.gains, strict=True)
        return np.array(
            [stabiliser.inverse(plane, removed) * gain for stabiliser, plane, gain in channels]
        )

    def measured_in(self, flat: Tile) -> "SensorNoise":
        """The same curves, each scaled to its colour's noise in a flat area."""
        recording = self._raw.working
        planes = recording.planes(flat.aligned(len(recording.pattern)))
        letters = np.array(list(recording.letters))
        curves = []
        for letter, curve in zip("RGB", self.curves, strict=False):
            colour_planes = planes[(letters == letter) | (letters == "Y")]
            variance = np.mean([_variance_about_the_trend(plane) for plane in colour_planes])
            variance /= 1 - self.smoothing
            factor = max(float(variance / (curve(colour_planes.mean()) + 1e-14)), _LEAST_FACTOR)
            curves.append(NoiseCurve(curve.slope * factor, curve.intercept * factor))
        return SensorNoise(self._raw, curves, smoothing=self.smoothing)


def from_profile(raw: Raw, profile: Profile) -> SensorNoise:
    """A photo's noise by a profile's curves, as they were before any smoothing in the camera."""
    smoothed = greens_of(raw.working).before_smoothing()
    share = smoothed[1] if smoothed else 0  # The profile was measured on data smoothed alike.
    letters = "RGB" if len(raw.gains) == 3 else "Y"
    curves = [
        NoiseCurve(*np.divide(profile.curve_of(letter), 1 - share).tolist()) for letter in letters
    ]
    return SensorNoise(raw, curves, smoothing=share)


def from_tag(raw: Raw) -> SensorNoise | None:
    """The curves in a DNG's NoiseProfile. None without one, or if the data was smoothed."""
    if not raw.noise_tag or greens_of(raw.working).before_smoothing():
        return None
    tagged = [NoiseCurve(slope, max(intercept, 0)) for slope, intercept in raw.noise_tag]
    return SensorNoise(raw, [tagged[colour % len(tagged)] for colour in range(len(raw.gains))])


def from_pixels(raw: Raw) -> SensorNoise:
    """A photo's noise from its own calmest areas, as one curve for all colours.

    Unless the result is `sure`, it may be high.
    """
    if smoothed := greens_of(raw.working).before_smoothing():
        curve, share = smoothed
        return SensorNoise(raw, [curve] * 3, smoothing=share)
    curve, sure = blind_curve(raw)
    return SensorNoise(raw, [curve] * len(raw.gains), sure)


def of_linear_mosaic(raw: Raw, profile: Profile) -> SensorNoise:
    """A FITS mosaic's noise, by a profile that was made from such frames."""
    return SensorNoise(raw, [profile.curve_on_stored_values] * len(raw.gains))


def of_linear_frame(profile: Profile, estimated: NoiseModel) -> NoiseModel:
    """The noise of a linear frame from the profile's camera, which is white and has no map.

    `estimated` is the frame's own estimate, which gives the brightnesses and all else.
    """
    assert profile.levels is not None
    black, white = profile.levels
    channels = len(estimated.variance)
    light = (estimated.brightness - black) / (white - black)
    variance = np.tile(profile.curve(light) * (white - black) ** 2 / channels, (channels, 1))
    spectrum = NoiseModel.white(1, channels).spectrum
    return replace(
        estimated, variance=variance, spectrum=spectrum, map=None, doubt=0, original=None
    )
