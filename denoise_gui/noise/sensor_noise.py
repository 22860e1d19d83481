"""A RAW photo's noise curves: from a profile, else its DNG tag, else the photo itself."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_gui._planes import Floats, to_pixels
from denoise_gui.noise.blind_curve import blind_curve, sample_planes
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.estimate import estimate
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.profiles import Profile
from denoise_gui.noise.stabilise import Stabiliser
from denoise_gui.photo.raw.sensor import Raw


@dataclass(frozen=True, eq=False)
class SensorNoise:
    curves: list[NoiseCurve]  # for each working plane
    origin: str  # in words
    stabilisers: list[Stabiliser]
    scale: float  # what stabilised values are multiplied by, so that white is about 1
    stabilised: NoiseModel  # the noise of those values

    def stabilise(self, planes: Floats) -> Floats:
        pairs = zip(self.stabilisers, planes, strict=True)
        return np.array([one.forward(plane) * self.scale for one, plane in pairs])

    def restore(self, planes: Floats, strength: float) -> Floats:
        # Demosaicing has already averaged some of the noise away.
        removed = min(1, strength) * min(1, (self.stabilised.sigma / 255 / self.scale) ** 2)
        pairs = zip(self.stabilisers, planes, strict=True)
        return np.array([one.inverse(plane / self.scale, removed) for one, plane in pairs])


def of_raw(raw: Raw, profile: Profile | None) -> SensorNoise:
    working = raw.working
    letters = [working.colours[index] for index in working.plane_colours]
    if profile is not None:
        curves, origin = [profile.curve_of(one) for one in letters], f"the profile “{profile.name}”"
    elif tag := [NoiseCurve(a, max(b, 0)) for a, b in raw.noise_tag]:
        curves = [tag[max(0, "RGB".find(one)) % len(tag)] for one in letters]
        origin = "the file’s NoiseProfile tag"
    else:
        curves, origin = [blind_curve(raw)] * len(letters), "the photo itself"
    stabilisers = [Stabiliser(curve) for curve in curves]
    scale = 1 / max(float(one.forward(np.ones(1, np.float32))[0]) for one in stabilisers)
    noise = SensorNoise(
        curves, origin, stabilisers, scale, NoiseModel.white(255 * scale, len(curves))
    )
    if working.counts.ndim == 2:
        return noise
    # Demosaiced noise is not white, so it is measured like a photo's.
    planes = noise.stabilise(np.concatenate(sample_planes(working), axis=1))
    return replace(noise, stabilised=estimate(np.ascontiguousarray(to_pixels(planes))))


def of_linear_frame(profile: Profile, channels: int) -> NoiseModel:
    """The noise of a linear TIFF or PNG from the camera that `profile` was made for."""
    assert profile.levels is not None
    (black, white), light = profile.levels, np.array([0, 0.25, 1])
    variance = np.tile(profile.curve(light) * (white - black) ** 2 / channels, (channels, 1))
    return replace(
        NoiseModel.white(1, channels),
        brightness=black + light * (white - black), share=np.array([0.0, 1, 0]), variance=variance,
    )  # fmt: skip
