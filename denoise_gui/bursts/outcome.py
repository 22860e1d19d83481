"""The merged planes as a photo, which knows how much noise is left in each place."""

from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Tile, to_pixels
from denoise_gui._base.raster import Samples
from denoise_gui.bursts.recording import as_recording
from denoise_gui.bursts.weighing import CELL
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.known import KnownNoise
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.place import NoiseMap
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed

_LEAST_SIGMA = 0.5 / 255  # of the span: rounding and resampling leave this much in any case
_SHARED = 1.25  # More noise than this times what should be left is a pattern that all frames have.


def variance_in(measured: Measured, means: Floats) -> Floats:
    """A pixel's, averaged over the channels, in cells that have these means."""
    if noise := measured.sensor_noise():
        return noise.luma_sigma(means) ** 2 + np.float32(1e-10)
    model = replace(measured.noise(), area=Tile(0, 0, *(CELL * side for side in means.shape[1:])))
    floor = np.float32((_LEAST_SIGMA * model.span.width) ** 2)
    return model.variance_over(means.mean(axis=0), CELL).sum(axis=0) + floor


def _map(gains: Floats, channels: int, frame: Tile) -> NoiseMap:
    return NoiseMap(
        np.ascontiguousarray(np.broadcast_to(gains, (channels, *gains.shape[-2:]))),
        gains[0],
        2 * CELL,
        frame,
    )


def _of_a_picture(own: NoiseModel, picture: Samples, relative: Floats, usual: float) -> NoiseModel:
    gains = np.repeat(relative, len(own.variance), axis=0)
    if own.map:
        own.map.apply(gains, Tile(0, 0, *(2 * CELL * side for side in gains.shape[1:])), 2 * CELL)
    model, found = own.scaled(usual**0.5, usual**0.5), estimate(picture, by_place=False)
    if found.sigma > _SHARED * model.sigma * float(relative.mean()) ** 0.5:
        model, gains = found, np.repeat(relative / relative.mean(), len(own.variance), axis=0)
    placed = replace(
        _map(gains, len(gains), picture.frame), sigmas=model.sigma * np.sqrt(gains.mean(axis=0))
    )
    return replace(model, map=placed, impulses=found.impulses, doubt=0)


def _relative(left: Floats) -> tuple[float, Floats]:
    """The usual share, and each pair of cells' over it."""
    usual, box = float(np.median(left[::2, ::2])), np.full(4, 0.25)
    return usual, correlate(
        np.pad(left, [(1, 2)] * 2, "edge")[None] / np.float32(usual), box, box, 2
    )


def photo_of(measured: Measured, planes: Floats, left: Floats, off_the_sites: float) -> Photo:
    """`measured` is the reference's, and `left` the share of its variance in each cell."""
    photo, noise = measured.photo, measured.sensor_noise()
    if (raw := photo.raw) and noise:
        interpolated = np.float32(off_the_sites) * ((1 - left) * np.float32(8 / 7)).clip(0, 1)
        recording, errors = as_recording(raw, noise, planes, interpolated)
        left = left + errors * (1 - left)
        usual, relative = _relative(left[raw.crop.at_level(2).slices])
        raw = raw.with_recording(recording)
        curves = [NoiseCurve(one.slope * usual, one.intercept * usual) for one in noise.curves]
        known = KnownNoise(_map(relative, len(raw.gains), photo.raster.frame), curves=curves)
        pixels = Developed(SensorLight(raw), raw, photo.treatment.development)
        return photo.changed(pixels=pixels, raw=raw, known_noise=known)
    (low, high), (usual, relative) = measured.limits, _relative(left)
    picture = Samples(to_pixels(planes.clip(low, high, out=planes)))
    model = _of_a_picture(measured.noise(), picture, relative, usual)
    assert model.map is not None
    return photo.changed(
        pixels=picture, depth=max(16, photo.depth), known_noise=KnownNoise(model.map, model)
    )
