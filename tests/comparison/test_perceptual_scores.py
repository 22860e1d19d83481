"""SSIMULACRA2, the texture MTF and the spectrum of the noise."""

import numpy as np
import pytest
from scipy import ndimage

from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui.comparison import scenes
from denoise_gui.comparison.ssimulacra2 import ssimulacra2
from denoise_gui.comparison.texture import FREQUENCIES, mtf50, spectra


def distortions():
    """8-bit pairs that whole numbers alone make, so that they are the same everywhere."""
    y, x = np.indices((270, 333))
    clean = (
        np.dstack([(x * y // 90) % 200, 90 + (x // 9 + y // 13) % 2 * 60, (x + 2 * y) // 4]) + 20
    )
    grain = (((x * 7919 + y * 104729) ** 2 // 11) % 13 - 6)[..., None] * [1, 1, -1]
    blurred = (clean + np.roll(clean, 1, 0) + np.roll(clean, 1, 1) + np.roll(clean, -1, 1)) // 4
    return {
        "grain": (clean + grain, clean),
        "blur": (blurred, clean),
        "banding": (clean // 8 * 8, clean),
        "grey": ((clean + grain)[..., 0], clean[..., 0]),
        "small": (blurred[:45, :70], clean[:45, :70]),
    }


# From the program ssimulacra2 of libjxl 0.11.
BY_LIBJXL = {"grain": 81.63, "blur": 67.42, "banding": 84.47, "grey": 77.37, "small": 29.52}


@pytest.mark.parametrize("name", BY_LIBJXL)
def test_ssimulacra2_agrees_with_the_reference_program(name):
    image, reference = (pixels.astype("f4") / 255 for pixels in distortions()[name])
    assert ssimulacra2(image, reference) == pytest.approx(BY_LIBJXL[name], abs=0.25)


def test_ssimulacra2_of_equal_and_of_tiny_pictures(scene):
    assert ssimulacra2(scene, scene) == 100
    assert ssimulacra2(scene[:7], scene[:7]) is None


@pytest.fixture(scope="module")
def chart():
    return scenes.dead_leaves()


def test_the_chart_has_the_standards_contrast_and_spectrum(chart):
    light = to_linear(chart)[..., 1]
    assert 0.089 < light.min() < light.max() < 0.271
    assert light.mean() == pytest.approx(0.18, abs=0.01)
    power, along = np.abs(np.fft.fft2(light)) ** 2, np.fft.fftfreq(len(light))
    radius = np.hypot(along[:, None], along)
    low, high = (power[abs(radius / ring - 1) < 0.2].mean() for ring in (0.02, 0.16))
    assert np.log(low / high) / np.log(8) == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize("noise", [0, 10])
@pytest.mark.parametrize("sigma", [0.8, 1.5, 3])
@pytest.mark.parametrize("in_light", [False, True])
def test_a_gaussian_blurs_mtf_is_its_formula(chart, rng, sigma, noise, in_light):
    given = to_linear(chart) if in_light else chart
    blurred = np.fft.ifftn(ndimage.fourier_gaussian(np.fft.fftn(given), (sigma, sigma, 0))).real
    grain = rng.normal(0, noise / 255, chart.shape)
    mtf = spectra(((to_encoded(blurred) if in_light else blurred) + grain).astype("f4"), chart).mtf
    assert np.abs(mtf - np.exp(-2 * (np.pi * sigma * FREQUENCIES) ** 2)).max() < 0.03
    assert mtf50(mtf) == pytest.approx(0.1874 / sigma, rel=0.04)


def test_noise_is_no_texture_and_a_blur_is_no_noise(chart, rng):
    blurred = ndimage.gaussian_filter(chart, (1, 1, 0))
    grainy = (blurred + rng.normal(0, 5 / 255, (*chart.shape[:2], 1))).astype("f4")
    clean, noisy = spectra(blurred, chart), spectra(grainy, chart)
    assert np.abs(noisy.mtf - clean.mtf).max() < 0.03
    assert noisy.noise[2:] == pytest.approx(5, rel=0.06)
    assert clean.noise[4:].max() < 1


def test_a_plain_reference_has_no_mtf(noisy):
    plain = spectra(noisy, np.full_like(noisy, 0.5))
    assert np.isnan(plain.mtf).all()
    assert mtf50(plain.mtf) is None
    assert spectra(noisy[:60], noisy[:60]) is None
