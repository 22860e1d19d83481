"""The weighed frames as one photo, which knows how much noise is left in each place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, Tile, to_pixels, to_planes
from denoise_gui._base.raster import Samples
from denoise_gui._base.threads import for_each
from denoise_gui.bursts.cells import CELL
from denoise_gui.bursts.combining.clipping import unclip
from denoise_gui.bursts.combining.mean import mean_of
from denoise_gui.bursts.combining.mosaics import Mosaics
from denoise_gui.bursts.combining.recording import with_light
from denoise_gui.bursts.weighing.weighed import Weighed
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.known import KnownNoise
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import flat_area
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.place import NoiseMap
from denoise_gui.noise.sensor import sensor_noise
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.model import Photo
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.develop import Developed
from denoise_gui.photo.raw.sensor import Raw
from denoise_gui.transforms.warping import BLOCK

_LEAST_SIGMA = 0.5 / 255  # of the span: rounding and resampling leave this much in any case
_SHARED = 1.25  # More noise than this times what should be left is a pattern that all frames have.
_MAP_STEP = 2 * CELL
# A tile's side in pixels. It shrinks where all views' samples in one would be more than so many.
_WIDEST_TILE, _NARROWEST_TILE, _MOST_SAMPLES = 240, 48, 600_000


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
            gains, Tile(0, 0, *(_MAP_STEP * side for side in gains.shape[1:])), _MAP_STEP
        )
    model = reference.scaled(usual**0.5, usual**0.5)
    estimated = estimate(picture, by_place=False)
    if estimated.sigma > _SHARED * model.sigma * float(relative.mean()) ** 0.5:
        model = estimated
        gains = np.repeat(relative / relative.mean(), len(reference.variance), axis=0)
    placed = NoiseMap(gains, model.sigma * np.sqrt(gains.mean(axis=0)), _MAP_STEP, picture.frame)
    return replace(model, map=placed, impulses=estimated.impulses, doubt=0)


def _relative(variance_left: Floats) -> tuple[float, Floats]:
    """Split the share of the variance left in each cell (rows, columns) into two factors.

    Returns its median, and its ratio to that for each 2 × 2 cells, (1, rows / 2, columns / 2).
    """
    usual = float(np.median(variance_left[::2, ::2]))
    ratios = np.pad(variance_left, [(1, 2)] * 2, "edge")[None] / np.float32(usual)
    box = np.full(4, 0.25)
    return usual, correlate(ratios, box, box, 2)


def _scaled(curves: list[NoiseCurve], factor: float) -> list[NoiseCurve]:
    return [NoiseCurve(curve.slope * factor, curve.intercept * factor) for curve in curves]


def _of_a_sensor(
    raw: Raw, reference: SensorNoise, variance_left: Floats, bright: float, mosaics: Mosaics | None
) -> KnownNoise:
    """The noise of a merged RAW photo, from that of the reference, whose median is `bright`."""
    usual, relative = _relative(variance_left[raw.crop.at_level(2).slices])
    if reference.map:
        covered = Tile(0, 0, *(_MAP_STEP * side for side in relative.shape[1:]))
        reference.map.apply(relative, covered, _MAP_STEP)
    frame = Tile(0, 0, raw.crop.height, raw.crop.width)
    placed = NoiseMap.of_gains(relative, len(raw.gains), _MAP_STEP, frame)
    noise = SensorNoise(raw, _scaled(reference.curves, usual))
    if raw.whole.rgb_pattern is not None:  # From a tripod, the sensor's fixed pattern stays.
        read, level = sensor_noise.from_pixels(raw), bright / raw.gains.mean()
        expected, found = (float(some.curves[1](level)) for some in (noise, read))
        fixed = found - expected if read.sure and found > _SHARED**2 * expected else 0
        curves = [NoiseCurve(slope, intercept + fixed) for slope, intercept in noise.curves]
        return KnownNoise(placed, curves=curves)
    if mosaics is None:  # The frames had no mosaic either, and their noise keeps its spectrum.
        left = noise.stabilised_sigma / reference.stabilised_sigma
        return KnownNoise(placed, reference.stabilised.scaled(left, left), noise.curves)
    card, frames = mosaics.trial()
    stabilised = to_pixels(noise.stabilise(to_planes(card)))
    model = flat_area.measured_in(stabilised, NoiseModel.white(1, 3))
    more = (usual * frames) ** 0.5  # On the card, every frame has counted in full.
    return KnownNoise(placed, model.scaled(more, more), noise.curves)


def photo_of(
    measured: Measured,
    weighed: Weighed,
    bright: float,
    stepper: Callable[[int], Callable[[], None]],
) -> Photo:
    """The reference's photo, with the combined views for its pixels, and their noise.

    `measured` is the reference's, and `bright` its median. `stepper` is given the number of tiles,
    and returns a function to call after each.
    """
    photo, noise, reference = measured.photo, measured.sensor_noise(), weighed.views[0].frame
    raw, mosaics = photo.raw, None
    if raw and noise and reference.pattern is not None:
        mosaics = Mosaics(weighed, raw, noise, bright)
    whole = reference.frame.aligned(BLOCK)
    side = int(np.clip((_MOST_SAMPLES / len(weighed.views)) ** 0.5, _NARROWEST_TILE, _WIDEST_TILE))
    tiles = whole.blocks(side // BLOCK * BLOCK if mosaics else 2 * _WIDEST_TILE)
    planes, step = (
        np.empty((reference.channels, whole.height, whole.width), "f4"),
        stepper(len(tiles)),
    )

    def fill(tile: Tile) -> None:
        combined = mosaics.planes(tile) if mosaics else mean_of(weighed.views, tile)
        if raw and noise:
            unclip(combined, noise, raw.limits, raw.whole.clips_black)
        planes[:, *tile.slices] = combined
        step()

    for_each(tiles, fill)
    planes = planes[:, *reference.frame.slices]
    if raw and noise:
        raw = with_light(raw, planes, bool(mosaics and mosaics.has_full_colour))
        known = _of_a_sensor(raw, noise, weighed.variance_left, bright, mosaics)
        pixels = Developed(SensorLight(raw), raw, photo.treatment.development)
        return photo.changed(pixels=pixels, raw=raw, known_noise=known)
    low, high = measured.limits
    usual, relative = _relative(weighed.variance_left)
    picture = Samples(to_pixels(planes.clip(low, high, out=planes)))
    model = _of_a_picture(measured.noise(), picture, relative, usual)
    assert model.map is not None
    return photo.changed(
        pixels=picture, depth=max(16, photo.depth), known_noise=KnownNoise(model.map, model)
    )
