"""The kernels against their formulas."""

import numpy as np
import pytest
from scipy import ndimage

from denoise_gui.photo.raw import bayer, demosaic
from denoise_gui.photo.raw.patterns import CANONICAL, Mosaic


def plain_bayer(mosaic, colours):
    soft = np.outer([1, 2, 2, 2, 1], [1, 2, 2, 2, 1]) / 64
    estimates, roughness = [], []
    for axis in (0, 1):
        differences = ndimage.correlate1d(mosaic, np.array([-1, 2, -2, 2, -1]) / 4, axis)
        slopes = np.abs(ndimage.correlate1d(differences, [1, 0, -1], axis))
        roughness.append(ndimage.correlate(slopes, soft) ** 2 + 1e-12)
        estimates.append(ndimage.correlate1d(differences, [0.12, -0.24, 0.28, -0.24, 0.12], axis))
    difference = np.average(estimates, 0, roughness[::-1])
    green, tent = mosaic + difference * (colours != 1), np.outer([1, 2, 1], [1, 2, 1]) / 4
    red, blue = (green - ndimage.correlate(difference * (colours == n), tent) for n in (0, 2))
    return np.array([red, green, blue])


@pytest.mark.parametrize("shift", list(np.ndindex(2, 2)))
def test_bayer(rng, shift):
    mosaic, pattern = rng.random((30, 42), np.float32), np.roll(CANONICAL["bayer"], shift, (0, 1))
    wanted = plain_bayer(mosaic.astype(float), np.tile(pattern, (15, 21)))
    np.testing.assert_allclose(bayer.demosaic(mosaic, pattern), wanted[:, 8:-8, 8:-8], atol=1e-5)


@pytest.mark.parametrize("name", CANONICAL)
def test_light_beyond_white_is_interpolated_in_each_colour_alone(rng, name):
    pattern, gains = CANONICAL[name], np.array([2, 1, 1.5], "f4")
    mosaic = Mosaic(rng.random((36, 48), np.float32), pattern)
    values, colours = mosaic.values * mosaic.by_site(gains), mosaic.by_site(np.arange(3))
    excess, tent = (values - 1).clip(0), np.outer([0.05, 1, 2, 1, 0.05], [0.05, 1, 2, 1, 0.05])
    wanted = [
        np.where(
            mask, excess, ndimage.correlate(mask * excess, tent) / ndimage.correlate(mask, tent)
        )
        for mask in (colours == np.arange(3)[:, None, None]).astype(float)
    ]
    clipped = demosaic.interpolate(Mosaic(values.clip(0, 1), pattern), np.ones(3, "f4"))
    margin = demosaic.margin(pattern)
    np.testing.assert_allclose(
        demosaic.interpolate(mosaic, gains) - clipped,
        np.array(wanted)[:, margin:-margin, margin:-margin],
        atol=1e-5,
    )
