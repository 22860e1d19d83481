"""Sensors that clip at black, smooth their own data, or have unequal greens."""

import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.light import to_encoded
from denoise_gui.engine.measuring import Measured
from denoise_gui.metrics import psnr
from denoise_gui.noise.sensor.greens import greens_of
from tools.synthetic.lens import gaussian_blur, pebbles
from tools.synthetic.raw import camera_colours, write_samples

EFFORTS = pytest.mark.parametrize("effort", ["best", "fast"])


def bands(*levels):
    return np.kron(np.array(levels)[None, :, None], np.ones((240, 96, 3)))


def noise_for(signal, slope, intercept):
    rng = np.random.default_rng(0)
    return (
        slope * rng.poisson(signal / slope) - signal + rng.normal(0, intercept**0.5, signal.shape)
    )


def smoothed(noise):
    out = np.empty_like(noise)
    for y, x in np.ndindex(2, 2):
        out[y::2, x::2] = ndimage.gaussian_filter(noise[y::2, x::2], 0.7)
    return out


@pytest.fixture
def record(tmp_path):
    def photo(values, black=1024, *tags):
        counts = np.rint(black + values * (16383 - black)).clip(0, 16383).astype("u2")
        levels = (50714, 4, 1, black), (50717, 4, 1, 16383)
        return dg.read(write_samples(tmp_path / "a.dng", counts, *levels, *tags))

    return photo


@pytest.mark.parametrize(("effort", "levels"), [("best", 4), ("fast", 9)])
def test_blacks_that_were_clipped_stay_black_and_neutral(record, effort, levels):
    signal = camera_colours(bands(0, 5e-4, 2e-3, 6e-3, 0.02), mosaic=True)
    noisy = signal + noise_for(signal, 1.2e-3, 1.5e-6)
    clipped, whole = (
        255 * dg.denoise(record(noisy, black), look="plain", exposure=4, effort=effort).pixels
        for black in (0, 1024)
    )
    assert record(noisy, 0).raw.working.clips_black
    assert not record(noisy, 1024).raw.working.clips_black
    for band in np.split(clipped - whole, 5, axis=1):
        assert np.abs(band[20:-20, 20:-20].mean(axis=(0, 1))).max() < levels


@EFFORTS
@pytest.mark.parametrize("tags", [(), ((51041, 12, 2, (6e-4, 5e-6)),)])
def test_noise_that_the_camera_smoothed_goes_as_well(record, effort, tags):
    light = bands(0.03, 0.06, 0.12, 0.25)
    signal = camera_colours(light, mosaic=True)
    noise = noise_for(signal, 3.4e-3, 2.8e-5)
    scores = [
        psnr(dg.denoise(photo, look="plain", effort=effort).pixels, to_encoded(light))
        for photo in (record(signal + noise), record(signal + smoothed(noise), 1024, *tags))
    ]
    assert scores[1] > scores[0] - 1.5
    found = Measured(record(signal + smoothed(noise))).sensor_noise()
    assert found.curves[1](0.1) == pytest.approx(3.7e-4, rel=0.4)  # A sixth of it is left.
    assert found.smoothing == pytest.approx(1 - smoothed(noise).var() / noise.var(), abs=0.08)


@pytest.mark.parametrize("sigma", [0, 1, 3])
def test_a_scene_passes_neither_for_smoothing_nor_for_unequal_greens(record, sigma):
    signal = camera_colours(gaussian_blur(pebbles(400, 400), sigma), mosaic=True)
    greens = greens_of(record(signal + noise_for(signal, 3e-4, 1e-6)).raw.working)
    assert greens.before_smoothing() is None
    assert greens.gains is None


@EFFORTS
def test_unequal_greens_leave_no_maze(record, effort):
    signal = camera_colours(bands(0.35, 0.35), mosaic=True)
    noise, unequal = noise_for(signal, 1e-4, 1e-7), signal.copy()
    unequal[::2, 1::2] *= 1.04
    with_maze, without = (
        dg.denoise(record(one + noise), look="plain", effort=effort).pixels[..., 1].std()
        for one in (unequal, signal)
    )
    assert with_maze < 1.15 * without
