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

SMALLEST_SIDE = 8
_LEVEL = 0.5 / 255
_MOST_CELLS = 12_500
# A clear reading has about this much doubt, in log variance. What exceeds it is taken off.
_USUAL_DOUBT, _CAUTION = 0.3, 0.5
_QUIET = 1 / 9  # of the variance of the noisier places: such a place is not part of the photo's σ
_MOST_OVERLOOKED = (6 / 255) ** 2  # More than this is texture: such grain is seldom missed.


@functools.cache
def _weights() -> dict[str, Floats]:
    with np.load(resource("noise_estimator.npz")) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def estimate(
    pixels: Floats | Raster, evidence: Evidence = NO_EVIDENCE, by_place: bool = True
) -> NoiseModel:
    """Measure the noise of float32 pixels. A constant or tiny image has none to measure.

    The map needs every pixel. Without `by_place`, a large photo is only sampled.
    """
    picture = pixels if isinstance(pixels, Raster) else Samples(pixels)
    if min(picture.shape[:2]) < SMALLEST_SIDE:
        return NoiseModel.white(0, picture.channels)
    if by_place and (found := repeats.find(picture)):
        original = estimate(repeats.Original(picture, found), evidence)
        return original.repeated(found, picture.frame)
    patches, across = sample_patches(picture)
    samples = np.concatenate([patch[::5, ::5].ravel() for patch in patches])
    span = Span.of(samples)
    patches = [span.to_unit(patch) for patch in patches]
    counted = impulses.count(patches)
    if counted.dense:  # They would pass for strong grain.
        border = [(0, 0), *[(impulses.FILL_MARGIN,) * 2] * 2]
        padded = (np.pad(to_planes(patch), border, "reflect") for patch in patches)
        patches = [to_pixels(impulses.fill(planes, counted)) for planes in padded]
    if by_place and not counted.dense:
        model = _measure(picture, span, evidence)
    else:
        rows = [np.hstack(patches[at : at + across]) for at in range(0, len(patches), across)]
        model = replace(_measure(Samples(np.vstack(rows)), Span(), evidence), map=None)
    if not counted.dense:
        counted = impulses.Impulses(hot=hot_pixels.share_in(patches, model))
    return replace(model, impulses=counted, clipped=_clipped(span.to_unit(samples))).from_unit(span)


def _clipped(samples: Floats) -> float | None:
    if samples.min() < -_LEVEL:
        return None
    return float(np.mean((samples < _LEVEL) | (np.abs(samples - 1) < _LEVEL)))


def _measure(picture: Raster, span: Span, evidence: Evidence) -> NoiseModel:
    step = SIDE * math.ceil(math.sqrt(math.prod(picture.shape[:2]) / _MOST_CELLS) / SIDE)
    found = survey(cells_of(picture, step, span), evidence)
    if found is None:
        return NoiseModel.white(0, picture.channels)
    return _interpret(found, picture.channels, step, picture.frame)


def _interpret(found: Survey, channels: int, step: int, frame: Tile) -> NoiseModel:
    near = reader.nearness(found.brightness.reshape(1, -1), found.knots[None])
    near = near.reshape(1, found.moving.size, -1, len(found.knots)).mean(axis=2)
    batch = found.features[None], found.overall[None], found.energy[None]
    reading = reader.Reading(*(part[0] for part in reader.read(_weights(), *batch, near)))
    curve = np.exp(reading.curve[:, :channels], dtype=float) * found.reference
    gains = np.exp(reading.gain[..., :channels].clip(-20, 20))
    doubt = (reading.doubt - _USUAL_DOUBT).clip(0)
    gains *= np.exp(-_CAUTION * doubt)[..., None]

    expected = (near[0] @ curve).reshape(gains.shape)
    level = (expected * gains).sum(axis=2)
    relative = level / expected.sum(axis=2)
    counts = found.moving * (relative / (_QUIET * np.quantile(relative[found.moving], 0.8))).clip(
        0, 1
    )
    usual = np.average(expected * gains, (0, 1), counts[..., None].repeat(channels, 2))
    usual /= np.average(expected, (0, 1), counts[..., None].repeat(channels, 2))
    model = NoiseModel.from_power(
        found.knots.astype(float),
        (counts.ravel() @ near[0]).astype(float),
        (curve * usual).T,
        np.exp(reading.shape[:channels], dtype=float),
    )
    sigmas = 255 * np.sqrt(
        ((near[0] @ model.variance.T).reshape(gains.shape) * gains / usual).sum(axis=2)
    )
    return replace(
        model,
        map=NoiseMap(
            np.ascontiguousarray(to_planes(gains / usual), np.float32), sigmas, step, frame
        ),
        doubt=float(np.average(doubt, weights=level * counts)),
        plain=float(1 + np.tanh(reading.plain / 2)) / 2,
        overlooked=_overlooked(found, level, channels),
    )


def _overlooked(found: Survey, level: Doubles, channels: int) -> Doubles | None:
    """The variance of the quietest cells, if far less than that was read in them."""
    energy = np.exp(found.energy[..., :channels], dtype=float) * found.reference
    total = energy.sum(axis=2)
    quietest = total <= np.quantile(total, 0.3)
    variance = energy[quietest].mean(axis=0)
    if level[quietest].mean() > _QUIET * variance.sum():
        return None
    return np.asarray(variance * min(1, _MOST_OVERLOOKED / variance.sum()))
