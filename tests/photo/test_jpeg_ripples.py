import numpy as np
import pytest

from denoise_gui._base.planes import Tile
from denoise_gui.photo import blue_noise
from denoise_gui.photo.formats import jpeg_dither


def slow_levels(pixels, top, left, quality):
    """A block at a time, as the module describes it."""
    height, width, channels = pixels.shape
    levels = np.pad(pixels.clip(0, 1) * 255.0, [(0, -height % 8), (0, -width % 8), (0, 0)], "edge")
    if channels == 3:
        levels = levels @ jpeg_dither._TO_YCC.T + (0, 128, 128)
    ripples, counts, steps = jpeg_dither._ripples(quality)
    for square in Tile(0, 0, *levels.shape[:2]).blocks(8) if quality >= 90 else ():
        block, place = levels[square.slices], square.moved(top, left).at_level(3)
        variances = block.astype(float).var(axis=(0, 1))
        if variances.sum() <= 1e-8 or variances[0] >= 0.25:
            continue
        offset, choice = (blue_noise.thresholds(place, seed).item() for seed in (1, 2))
        for c in np.flatnonzero(variances > 1e-8):
            block[..., c] += ripples[c, int(choice * counts[c])] + steps[c] * (offset - 0.5)
        if channels == 3:
            decoded = (np.rint(block[..., 1:]) - 128) @ jpeg_dither._FROM_YCC[:, 1:].T
            block -= jpeg_dither._TO_YCC @ (np.rint(decoded) - decoded).mean(axis=(0, 1))
    return np.rint(levels[:height, :width]).clip(0, 255)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("quality", [80, 90, 100])
def test_the_kernel_rounds_as_described(rng, channels, quality):
    ramp = np.linspace(-0.02, 0.3, 501)[:, None, None] * rng.uniform(0.5, 1, channels)
    grain = rng.normal(size=(501, 43, channels)) * np.linspace(0, 0.004, 43)[:, None]
    pixels = (ramp + grain).astype("f4")
    wrong = jpeg_dither.to_levels(pixels, 16, 64, quality) - slow_levels(pixels, 16, 64, quality)
    assert np.abs(wrong).max() <= 1 and np.mean(wrong != 0) < 1e-3  # ties may round either way
