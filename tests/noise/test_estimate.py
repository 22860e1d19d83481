import io

import numpy as np
import pytest
import scipy.fft
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

import denoise_gui as dg
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.picture import survey
from denoise_gui.noise.simulating.simple_noise import add_camera_like


def test_block_energies_equal_their_definition(rng):
    planes = rng.random((2, 21, 26), "f4")
    found = survey.block_energies(planes)
    assert found.shape[:3] == (2, 4, 5)
    for c, i, j in np.ndindex(2, 4, 5):
        block = planes[c, 4 * i : 4 * i + 8, 4 * j : 4 * j + 8]
        bands = (scipy.fft.dctn(block, norm="ortho") ** 2 * survey.BAND_MASKS).sum(axis=(1, 2))
        np.testing.assert_allclose(found[c, i, j], [block.mean(), block.var(ddof=1), *bands], 1e-3)


def test_the_model_predicts_what_a_filter_passes(rng):
    noise = gaussian_filter(rng.standard_normal((512, 512)), 1.0)
    shape = np.exp(-((2 * np.pi * FREQUENCIES) ** 2))[None]
    model = NoiseModel.from_power(np.array([0.5]), np.ones(1), np.ones((1, 1)), shape)
    gains = model.filter_gains(np.array([[1.0, 0], [1, -1]]))[0]
    assert model.variance[0, 0] == pytest.approx(noise.var(), rel=0.1)
    assert gains[0, 0] == pytest.approx(1)
    assert gains[0, 1] == pytest.approx(np.diff(noise).var() / noise.var(), rel=0.1)
    assert model.correlation[0] == pytest.approx(np.exp(-0.25), abs=0.03)


@pytest.mark.parametrize("sigma", [4, 15, 50])
@pytest.mark.parametrize("grey", [False, True])
def test_white_noise(scene, rng, sigma, grey):
    clean = scene[..., 1] if grey else scene
    found = dg.estimate_noise(clean + rng.normal(0, sigma / 255, clean.shape))
    assert found.sigma == pytest.approx(sigma, rel=0.08)
    assert found.chroma_sigma == pytest.approx(0 if grey else sigma * (2 / 3) ** 0.5, rel=0.06)
    assert max(found.correlation) < 0.1


@pytest.mark.parametrize("quality", [None, 95, 75])
def test_blotchy_noise_also_through_jpeg(scene, rng, quality):
    noisy = np.rint(255 * add_camera_like(scene, 2e-3, rng)).astype("u1")
    if quality:
        Image.fromarray(noisy).save(file := io.BytesIO(), "JPEG", quality=quality)
        noisy = np.asarray(Image.open(file))
    found = dg.estimate_noise(noisy)
    assert found.sigma == pytest.approx((noisy - 255 * scene).std(), rel=0.25)
    assert found.spectrum[1, 1] > 30 * found.spectrum[1, -2]


def test_noise_is_followed_by_brightness_into_clipped_shadows(rng):
    ramp = np.tile(np.linspace(0, 0.8, 512), (256, 1))
    noisy = np.clip(ramp + rng.standard_normal(ramp.shape) * np.sqrt(4e-3 * ramp + 4e-4), 0, 1)
    found = dg.estimate_noise(noisy)
    for column in (20, 200, 450):
        truth = (noisy - ramp)[:, column - 15 : column + 15].std()
        assert found.variance_at(0, ramp[0, column]) ** 0.5 == pytest.approx(truth, rel=0.15)


def test_a_blank_border_hides_no_noise(noisy):
    framed = np.pad(noisy, [(100, 100), (0, 0), (0, 0)])
    assert dg.estimate_noise(framed).sigma == pytest.approx(15, rel=0.1)


def test_clean_pictures_are_left_nearly_alone(scene):
    page = Image.new("L", (400, 300), 255)
    for line in range(20):
        ImageDraw.Draw(page).text((5, 15 * line), f"Line {line}: text is not noise at all. " * 2, 0)
    assert dg.estimate_noise(scene).sigma < 1.5
    # Dense text reads as noise, and the network then changes more of it than block matching does.
    for name, most in (("bm3d", 0.5), ("auto", 0.8)):
        assert np.abs(dg.denoise(np.asarray(page), name) - np.asarray(page, float)).mean() < most


def test_heavy_texture_is_not_noise(data, rng):
    rocks = dg.read(sorted((data / "clean/kodak-crops").glob("*.png"))[12]).pixels
    assert dg.estimate_noise(rocks).sigma < 3
    noisy = rocks + rng.normal(0, 10 / 255, rocks.shape)
    assert dg.estimate_noise(noisy).sigma == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("shape", [(2000, 3000), (40, 100_000), (90_000, 50)])
def test_a_large_photo_is_sampled_sparingly(rng, shape):
    pixels = 0.5 + 0.02 * rng.standard_normal(shape, "f4")
    assert sum(patch.size for patch in survey.sample_patches(pixels)) < 3.2e6
    assert dg.estimate_noise(pixels).sigma == pytest.approx(5.1, rel=0.06)
