"""A RAW photo's noise curves: from a profile, else its DNG tag, else the photo itself."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_gui._planes import Floats, Tile, to_pixels
from denoise_gui.noise import survey
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.estimate import estimate
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.profiles import Profile
from denoise_gui.noise.stabilise import Stabiliser
from denoise_gui.photo.raw.sensor import Raw, Recording

_BINS = 24
_SAMPLE_SIDE = 384  # a multiple of every pattern's size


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


def _samples(recording: Recording) -> list[Floats]:
    """The planes of up to 30 areas, spread over the frame."""
    step = len(recording.pattern)
    height, width = (size // step * step for size in recording.counts.shape[:2])
    tops, lefts = (
        np.linspace(0, max(0, size - _SAMPLE_SIDE), min(most, -(-size // _SAMPLE_SIDE))).astype(int)
        // step
        * step
        for size, most in ((height, 5), (width, 6))
    )
    areas = (
        Tile(y, x, min(y + _SAMPLE_SIDE, height), min(x + _SAMPLE_SIDE, width))
        for y in tops
        for x in lefts
    )
    return [recording.planes(area) for area in areas]


def blind_curve(recording: Recording) -> NoiseCurve:
    """Sensor noise is white: so coarse detail picks the calm cells, and fine detail measures them."""
    usable = [planes for planes in _samples(recording) if min(planes.shape[1:]) >= 16]
    if not usable:
        return NoiseCurve(0, 0)
    pooled = [survey.pool_cells(survey.block_energies(planes)) for planes in usable]
    cells = np.concatenate([one.reshape(-1, one.shape[-1]) for one in pooled]).astype(float)
    light, coarse, fine = cells[:, 0], cells[:, [2, 3, 8]].mean(axis=1), cells[:, 5:8].mean(axis=1)
    keep = np.flatnonzero((fine > 1e-14) & (light < 0.85))
    if len(keep) < 2:
        return NoiseCurve(0, 0)
    root = np.sqrt(light[keep].clip(0))
    steps = np.searchsorted(np.linspace(0, root.max(), _BINS), root)
    points = []
    for members in (keep[steps == step] for step in np.unique(steps)):
        calm = members[np.argsort(coarse[members])[: 1 + len(members) // 4]]
        excess = coarse[calm].mean() / fine[calm].mean()
        points.append(
            (light[calm].mean(), fine[calm].mean(), min(60 * len(calm), 2000) / max(1, excess) ** 2)
        )
    return fit(*np.array(points).T).curve


def of_raw(raw: Raw, profile: Profile | None) -> SensorNoise:
    working = raw.working
    letters = [working.colours[index] for index in working.plane_colours]
    if profile is not None:
        curves, origin = [profile.curve_of(one) for one in letters], f"the profile “{profile.name}”"
    elif tag := [NoiseCurve(a, max(b, 0)) for a, b in raw.noise_tag]:
        curves = [tag[max(0, "RGB".find(one)) % len(tag)] for one in letters]
        origin = "the file’s NoiseProfile tag"
    else:
        curves, origin = [blind_curve(raw.original)] * len(letters), "the photo itself"
    stabilisers = [Stabiliser(curve) for curve in curves]
    scale = 1 / max(float(one.forward(np.ones(1, np.float32))[0]) for one in stabilisers)
    noise = SensorNoise(
        curves, origin, stabilisers, scale, NoiseModel.white(255 * scale, len(curves))
    )
    if working.counts.ndim == 2:
        return noise
    # Demosaiced noise is not white, so it is measured like a photo's.
    planes = noise.stabilise(np.concatenate(_samples(working), axis=1))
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
