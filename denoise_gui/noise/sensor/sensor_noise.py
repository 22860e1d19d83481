"""A RAW photo's noise curves: from a profile, else its DNG tag, else the photo itself."""

from dataclasses import replace

import numpy as np

from denoise_gui._planes import Floats, Tile, to_pixels
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.sensor.blind_curve import blind_curve, sample_planes
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.noise.sensor.stabilise import Stabiliser
from denoise_gui.photo.raw import develop
from denoise_gui.photo.raw.sensor import SITES, Raw

_TRIAL_SIGMA = 0.02


def _measured(planes: Floats) -> NoiseModel:
    return estimate(np.ascontiguousarray(to_pixels(planes)))


class SensorNoise:
    """A curve for each of a RAW photo's working planes, and where they come from, in words."""

    def __init__(self, raw: Raw, curves: list[NoiseCurve], origin: str) -> None:
        self.curves, self.origin = curves, origin
        self._raw, self._recording = raw, raw.working
        self._stabilisers = [Stabiliser(curve) for curve in curves]
        # Stabilised values are scaled so that white is about 1. They grow as the light's root.
        self._scale = 1 / max(float(one.forward(np.ones(1, "f4"))[0]) for one in self._stabilisers)
        self._balance = np.sqrt(develop.gains(raw))[:, None, None]
        self.stabilised = NoiseModel.white(255 * self._scale, len(curves))
        if self._recording.counts.ndim == 3:  # Demosaiced noise is not white.
            self.stabilised = _measured(self._sample())
        self.as_picture_noise = self.stabilised
        if self._recording.is_bayer:
            trial = np.random.default_rng(0).normal(0, _TRIAL_SIGMA, (4, 200, 200))
            factor = self._scale / _TRIAL_SIGMA
            picture = self.as_picture((0.5 / self._balance + trial).astype(np.float32))
            self.as_picture_noise = _measured(picture).scaled(factor, factor)

    def stabilise(self, planes: Floats) -> Floats:
        pairs = zip(self._stabilisers, planes, strict=True)
        return np.array([one.forward(plane) * self._scale for one, plane in pairs])

    def restore(self, planes: Floats, strength: float) -> Floats:
        # Demosaicing has already averaged some of the noise away.
        removed = min(1, strength) * min(1, (self.stabilised.sigma / 255 / self._scale) ** 2)
        pairs = zip(self._stabilisers, planes, strict=True)
        return np.array([one.inverse(plane / self._scale, removed) for one, plane in pairs])

    def as_picture(self, planes: Floats) -> Floats:
        """Stabilised Bayer planes, balanced and demosaiced."""
        return develop.demosaic(planes * self._balance, self._recording.letters)

    def as_mosaic(self, rgb: Floats) -> Floats:
        sites = zip(self._recording.letters, SITES, strict=True)
        planes = np.array([rgb["RGB".index(letter), y::2, x::2] for letter, (y, x) in sites])
        planes /= self._balance
        return planes

    def measured_in(self, flat: Tile) -> "SensorNoise":
        """The same curves, scaled to the noise in a flat area."""
        planes, white = self.stabilise(self._recording.planes(flat)), NoiseModel.white(1, 1)
        found = np.array([flat_area.measured_in(plane, white).sigma for plane in planes])
        factors = np.maximum(found / self.stabilised.sigma, 0.01) ** 2
        curves = [NoiseCurve(*one) for one in (factors[:, None] * self.curves).tolist()]
        return SensorNoise(self._raw, curves, "the flat area")

    def share_seen(self) -> float:
        """The noise that the general estimator finds in the stabilised photo, over what is due."""
        if min(self._recording.counts.shape[:2]) < 64 or self._recording.counts.ndim == 3:
            return 1
        sample = self._sample()
        found = _measured(self.as_picture(sample) if self._recording.is_bayer else sample)
        return found.sigma / self.as_picture_noise.sigma

    def _sample(self) -> Floats:
        return self.stabilise(np.concatenate(sample_planes(self._recording), axis=1))


def of_raw(raw: Raw, profile: Profile | None) -> SensorNoise:
    letters = raw.working.letters
    if profile is not None:
        curves = [profile.curve_of(letter) for letter in letters]
        return SensorNoise(raw, curves, f"the profile “{profile.name}”")
    if tag := [NoiseCurve(a, max(b, 0)) for a, b in raw.noise_tag]:
        curves = [tag[max(0, "RGB".find(letter)) % len(tag)] for letter in letters]
        return SensorNoise(raw, curves, "the file’s NoiseProfile tag")
    curve = blind_curve(raw)
    noise = SensorNoise(raw, [curve] * len(letters), "the photo itself")
    # With no calm area the curve reads high. The general estimator reads low, hence the floor.
    if (seen := max(0.5, noise.share_seen())) < 0.9:
        curve = NoiseCurve(curve.slope * seen**2, curve.intercept * seen**2)
        return SensorNoise(raw, [curve] * len(letters), noise.origin)
    return noise


def of_linear_frame(profile: Profile, channels: int) -> NoiseModel:
    """The noise of a linear TIFF or PNG from the camera that `profile` was made for."""
    assert profile.levels is not None
    (black, white), light = profile.levels, np.array([0, 0.25, 1])
    variance = np.tile(profile.curve(light) * (white - black) ** 2 / channels, (channels, 1))
    return replace(
        NoiseModel.white(1, channels),
        brightness=black + light * (white - black), share=np.array([0.0, 1, 0]), variance=variance,
    )  # fmt: skip
