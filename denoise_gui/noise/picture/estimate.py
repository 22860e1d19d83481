"""The noise estimate from the photo alone: a small network reads the photo's survey.

The quietest areas alone mislead both ways: a border or a blur is quieter than the photo, and
foliage has no quiet area. The network learned to tell from simulated pictures of many kinds.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from denoise_gui._base.planes import Doubles, Floats, Tile, to_pixels, to_planes
from denoise_gui._base.raster import Raster, Samples
from denoise_gui._base.resources import resource
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture import hot_pixels, impulses, reader, repeats
from denoise_gui.noise.picture.cells import SIDE, cells_of
from denoise_gui.noise.picture.evidence import NO_EVIDENCE, Evidence
from denoise_gui.noise.picture.patches import sample_patches
from denoise_gui.noise.picture.survey import Survey, survey
from denoise_gui.noise.place import NoiseMap
from denoise_gui.noise.span import Span

SMALLEST_SIDE = 8  # pixels
_HALF_LEVEL = 0.5 / 255  # A sample within this of black or white is clipped.
_MOST_CELLS = 12_500  # about as many as a survey has, however large the photo
# A clear reading has about this much doubt, in log variance. What exceeds it is taken off.
_USUAL_DOUBT, _CAUTION = 0.3, 0.5
_QUIET = 1 / 9  # of the variance of the noisier places: such a place is not part of the photo's σ
_NOISIER_QUANTILE, _QUIETEST_QUANTILE = 0.8, 0.3  # of the cells, by their variance
_MOST_LOG_GAIN = 20  # either way, so that its exponential stays finite
_MOST_OVERLOOKED = (6 / 255) ** 2  # More than this is texture: such grain is seldom missed.


@functools.cache
def _weights() -> dict[str, Floats]:
    """The network's weights, by name."""
    with np.load(resource("noise_estimator.npz")) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def estimate(
    pixels: Floats | Raster, evidence: Evidence = NO_EVIDENCE, by_place: bool = True
) -> NoiseModel:
    """Measure the noise of float32 pixels, (height, width) or (height, width, 3).

    A constant or tiny image has none to measure. `evidence` is what its file says. The map needs
    every pixel; without `by_place` there is no map, and a large photo is only sampled.
    """
    picture = pixels if isinstance(pixels, Raster) else Samples(pixels)
    if min(picture.shape[:2]) < SMALLEST_SIDE:
        return NoiseModel.white(0, picture.channels)
    enlargement = repeats.find(picture) if by_place else None
    if enlargement:
        original = estimate(repeats.Original(picture, enlargement), evidence)
        return original.repeated(enlargement, picture.frame)
    patches, across = sample_patches(picture)
    samples = np.concatenate([patch[::5, ::5].ravel() for patch in patches])
    span = Span.of(samples)
    patches = [span.to_unit(patch) for patch in patches]
    outliers = impulses.count(patches)
    if outliers.dense:  # They would pass for strong grain.
        margin = impulses.FILL_MARGIN
        border = [(0, 0), (margin, margin), (margin, margin)]
        padded = (np.pad(to_planes(patch), border, "reflect") for patch in patches)
        patches = [to_pixels(impulses.fill(planes, outliers)) for planes in padded]
    if by_place and not outliers.dense:
        model = _measure(picture, span, evidence)
    else:
        rows = [np.hstack(patches[at : at + across]) for at in range(0, len(patches), across)]
        model = replace(_measure(Samples(np.vstack(rows)), Span(), evidence), map=None)
    if not outliers.dense:
        outliers = impulses.Impulses(hot=hot_pixels.share_in(patches, model))
    return replace(model, impulses=outliers, clipped=_clipped(span.to_unit(samples))).from_unit(
        span
    )


def _clipped(samples: Floats) -> float | None:
    """The share of the samples (0..1) that are at black or white; None if any is below black."""
    if samples.min() < -_HALF_LEVEL:
        return None
    return float(np.mean((samples < _HALF_LEVEL) | (np.abs(samples - 1) < _HALF_LEVEL)))


def _measure(picture: Raster, span: Span, evidence: Evidence) -> NoiseModel:
    """Survey a whole picture and read its noise, with a map, as if `span` were 0..1."""
    step = SIDE * math.ceil(math.sqrt(math.prod(picture.shape[:2]) / _MOST_CELLS) / SIDE)
    surveyed = survey(cells_of(picture, step, span), evidence)
    if surveyed is None:
        return NoiseModel.white(0, picture.channels)
    return _interpret(surveyed, picture.channels, step, picture.frame)


def _interpret(surveyed: Survey, channels: int, step: int, frame: Tile) -> NoiseModel:
    """The noise that the network reads in a survey of `frame`, with cells `step` pixels apart."""
    # (1, cells, knots): how near each cell is to each knot, as the mean over its blocks.
    near = reader.nearness(surveyed.brightness.reshape(1, -1), surveyed.knots[None])
    near = near.reshape(1, surveyed.moving.size, -1, len(surveyed.knots)).mean(axis=2)
    batch = surveyed.features[None], surveyed.overall[None], surveyed.energy[None]
    reading = reader.Reading(*(output[0] for output in reader.read(_weights(), *batch, near)))
    curve = np.exp(reading.curve[:, :channels], dtype=float) * surveyed.reference
    gains = np.exp(reading.gain[..., :channels].clip(-_MOST_LOG_GAIN, _MOST_LOG_GAIN))
    doubt = (reading.doubt - _USUAL_DOUBT).clip(0)
    gains *= np.exp(-_CAUTION * doubt)[..., None]

    # Each cell's variance by its brightness alone, and then with its own gain.
    expected = (near[0] @ curve).reshape(gains.shape)
    level = (expected * gains).sum(axis=2)
    relative = level / expected.sum(axis=2)
    quiet_limit = _QUIET * np.quantile(relative[surveyed.moving], _NOISIER_QUANTILE)
    cell_weights = surveyed.moving * (relative / quiet_limit).clip(0, 1)
    # Each channel's mean gain goes into the curve, which leaves the map about 1.
    channel_weights = cell_weights[..., None].repeat(channels, 2)
    mean_gain = np.average(expected * gains, (0, 1), channel_weights)
    mean_gain /= np.average(expected, (0, 1), channel_weights)
    model = NoiseModel.from_power(
        surveyed.knots.astype(float),
        (cell_weights.ravel() @ near[0]).astype(float),
        (curve * mean_gain).T,
        np.exp(reading.shape[:channels], dtype=float),
    )
    variances = (near[0] @ model.variance.T).reshape(gains.shape) * gains / mean_gain
    sigmas = 255 * np.sqrt(variances.sum(axis=2))
    map_gains = np.ascontiguousarray(to_planes(gains / mean_gain), np.float32)
    return replace(
        model,
        map=NoiseMap(map_gains, sigmas, step, frame),
        doubt=float(np.average(doubt, weights=level * cell_weights)),
        plain=float(1 + np.tanh(reading.plain / 2)) / 2,  # the chance, from its log odds
        overlooked=_overlooked(surveyed, level, channels),
    )


def _overlooked(surveyed: Survey, level: Doubles, channels: int) -> Doubles | None:
    """The variance (channels,) of the quietest cells, if far less was read in them; else None.

    `level` (rows, columns) is the variance that was read in each cell, over all channels.
    """
    energy = np.exp(surveyed.energy[..., :channels], dtype=float) * surveyed.reference
    total = energy.sum(axis=2)
    quietest = total <= np.quantile(total, _QUIETEST_QUANTILE)
    variance = energy[quietest].mean(axis=0)
    if level[quietest].mean() > _QUIET * variance.sum():
        return None
    return np.asarray(variance * min(1, _MOST_OVERLOOKED / variance.sum()))
