"""The noise estimate from the photo alone: a small network reads the photo's survey.

The quietest areas alone mislead both ways: cameras smooth them more than the rest, and a
textured photo has none. The network learned those patterns from simulated cameras.
"""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_gui._planes import Floats, to_pixels, to_planes
from denoise_gui._raster import Raster
from denoise_gui._resources import resource
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.picture import hot_pixels, impulses
from denoise_gui.noise.picture.survey import SMALLEST_SIDE, Survey, sample_patches, survey


def predict(
    weights: Mapping[str, Any], whole: Any, by_bin: Any, share: Any, xp: Any = np
) -> tuple[Any, Any]:
    """Log noise level (..., bins, 3) and log spectrum (..., 3, frequencies) from a survey.

    Training runs this very function, with `xp` set to torch.
    """

    def linear(name: str, values: Any) -> Any:
        return values @ weights[f"{name}.matrix"] + weights[f"{name}.bias"]

    def layer(name: str, values: Any) -> Any:
        values = linear(name, values)
        return values * (1 + xp.tanh(values)) / 2

    photo = layer("photo", whole)
    bins = layer("bin2", layer("bin1", by_bin) + linear("context", photo)[..., None, :])
    pooled = (bins * share[..., None]).sum(-2)
    photo = photo + layer("joint2", layer("joint1", xp.concatenate([photo, pooled], -1)))
    bins = layer("level1", bins + linear("feedback", photo)[..., None, :])
    shape = linear("shape", photo)
    return linear("level2", bins), shape.reshape(*shape.shape[:-1], 3, len(FREQUENCIES))


@functools.cache
def _networks() -> dict[str, Floats]:
    """The weights of a few networks trained apart, stacked along the first axis."""
    with np.load(resource("noise_estimator.npz")) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def estimate(pixels: Floats | Raster) -> NoiseModel:
    """Measure the noise of float32 pixels. A constant or tiny image has none to measure."""
    channels = 1 if pixels.ndim == 2 else 3
    if min(pixels.shape[:2]) < SMALLEST_SIDE:
        return NoiseModel.white(0, channels)
    patches = list(sample_patches(pixels))
    counted = impulses.count(patches)
    if counted.dense:  # They would pass for strong grain.
        border = [(0, 0), *[(impulses.FILL_MARGIN,) * 2] * 2]
        padded = (np.pad(to_planes(patch), border, "reflect") for patch in patches)
        patches = [to_pixels(impulses.fill(planes, counted)) for planes in padded]
    found = survey(patches)
    model = _interpret(found, channels) if found else NoiseModel.white(0, channels)
    if not counted.dense:
        counted = impulses.Impulses(hot=hot_pixels.share_in(patches, model))
    return replace(model, impulses=counted)


def _interpret(found: Survey, channels: int) -> NoiseModel:
    networks = _networks()
    answers = [
        predict(dict(zip(networks, one, strict=True)), found.whole, found.by_bin, found.share)
        for one in zip(*networks.values(), strict=True)
    ]
    level, shape = (
        np.exp(np.mean(part, axis=0, dtype=float)) for part in zip(*answers, strict=True)
    )
    used = found.share > 0
    model = NoiseModel.from_power(
        found.brightness[used].astype(float),
        found.share[used].astype(float),
        level[used].T[:channels] * found.reference,
        shape[:channels],
    )
    # Whatever the network says, there is no more noise in a block than there is variation.
    in_block = 1 - model.filter_gains(np.full((1, 8), 1 / 8))[:, 0]
    variance = np.minimum(model.variance, found.ceiling[:channels, used] * (63 / 64) / in_block)
    return NoiseModel(model.brightness, model.share, variance, model.spectrum)
