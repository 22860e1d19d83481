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
# The share of the variance that merging removed, times this, is 1 from eight equal frames on.
_FULLY_MERGED = 8 / 7


def variance_in(measured: Measured, means: Floats) -> Floats:
    """A pixel's noise variance, averaged over the channels, in each cell (rows, columns).

    `means` (channels, rows, columns) are the cells' means in the measured photo: linear light for
    RAW, and otherwise pixel values.
    """
    if noise := measured.sensor_noise():
        return noise.luma_sigma(means) ** 2 + np.float32(1e-10)
    model = replace(measured.noise(), area=Tile(0, 0, *(CELL * side for side in means.shape[1:])))
    floor = np.float32((_LEAST_SIGMA * model.span.width) ** 2)
    return model.variance_over(means.mean(axis=0), CELL).sum(axis=0) + floor


def _map(gains: Floats, channels: int, frame: Tile) -> NoiseMap:
    """A noise map from factors on the variance, (1 or channels, rows, columns), by 2 × 2 cells."""
    return NoiseMap(
        np.ascontiguousarray(np.broadcast_to(gains, (channels, *gains.shape[-2:]))),
        gains[0],
        2 * CELL,
        frame,
    )


def _of_a_picture(
    reference: NoiseModel, picture: Samples, relative: Floats, usual: float
) -> NoiseModel:
    """The noise model of a merged picture that is not RAW, from the reference's.

    `usual` and `relative` are from `_relative`. If the picture measures clearly noisier than they
    predict, the measurement is taken instead.
    """
    gains = np.repeat(relative, len(reference.variance), axis=0)
    if reference.map:
        reference.map.apply(
            gains, Tile(0, 0, *(2 * CELL * side for side in gains.shape[1:])), 2 * CELL
        )
    model = reference.scaled(usual**0.5, usual**0.5)
    estimated = estimate(picture, by_place=False)
    if estimated.sigma > _SHARED * model.sigma * float(relative.mean()) ** 0.5:
        model = estimated
        gains = np.repeat(relative / relative.mean(), len(reference.variance), axis=0)
    placed = replace(
        _map(gains, len(gains), picture.frame), sigmas=model.sigma * np.sqrt(gains.mean(axis=0))
    )
    return replace(model, map=placed, impulses=estimated.impulses, doubt=0)


def _relative(variance_left: Floats) -> tuple[float, Floats]:
    """Split the share of the variance left in each cell (rows, columns) into two factors.

    Returns its median, and its ratio to that for each 2 × 2 cells, (1, rows / 2, columns / 2).
    """
    usual = float(np.median(variance_left[::2, ::2]))
    ratios = np.pad(variance_left, [(1, 2)] * 2, "edge")[None] / np.float32(usual)
    box = np.full(4, 0.25)
    return usual, correlate(ratios, box, box, 2)


def photo_of(
    measured: Measured, planes: Floats, variance_left: Floats, off_the_sites: float
) -> Photo:
    """The reference's photo, with the merged planes (channels, height, width) and their noise.

    `measured` is the reference's, and `variance_left` (rows, columns) the share of its variance
    that remains in each cell. For RAW, `off_the_sites` is the share of the other frames' colours
    that were interpolated, from 0 to 1. `planes` may be clipped in place.
    """
    photo, noise = measured.photo, measured.sensor_noise()
    if (raw := photo.raw) and noise:
        from_other_frames = ((1 - variance_left) * np.float32(_FULLY_MERGED)).clip(0, 1)
        interpolated = np.float32(off_the_sites) * from_other_frames
        recording, errors = as_recording(raw, noise, planes, interpolated)
        variance_left = variance_left + errors * (1 - variance_left)
        usual, relative = _relative(variance_left[raw.crop.at_level(2).slices])
        raw = raw.with_recording(recording)
        curves = [
            NoiseCurve(curve.slope * usual, curve.intercept * usual) for curve in noise.curves
        ]
        known = KnownNoise(_map(relative, len(raw.gains), photo.raster.frame), curves=curves)
        pixels = Developed(SensorLight(raw), raw, photo.treatment.development)
        return photo.changed(pixels=pixels, raw=raw, known_noise=known)
    low, high = measured.limits
    usual, relative = _relative(variance_left)
    picture = Samples(to_pixels(planes.clip(low, high, out=planes)))
    model = _of_a_picture(measured.noise(), picture, relative, usual)
    assert model.map is not None
    return photo.changed(
        pixels=picture, depth=max(16, photo.depth), known_noise=KnownNoise(model.map, model)
    )
