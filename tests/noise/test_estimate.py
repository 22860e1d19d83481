import io
from dataclasses import replace

import numpy as np
import pytest
import scipy.fft
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter, map_coordinates

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Samples
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.picture import cells
from denoise_gui.noise.picture.estimate import estimate
from denoise_gui.noise.picture.evidence import Evidence
from denoise_gui.noise.picture.patches import sample_patches
from denoise_gui.noise.place import NoiseMap
from denoise_gui.noise.sensor import block_energies
from denoise_gui.noise.simulating.simple_noise import add_camera_like
from denoise_gui.noise.span import Span


def test_block_energies_equal_their_definition(rng):
    planes = rng.random((2, 21, 26), "f4")
    found = block_energies.block_energies(planes)
    assert found.shape[:3] == (2, 4, 5)
    for c, i, j in np.ndindex(2, 4, 5):
        block = planes[c, 4 * i : 4 * i + 8, 4 * j : 4 * j + 8]
        bands = (scipy.fft.dctn(block, norm="ortho") ** 2 * block_energies.BAND_MASKS).sum(
            axis=(1, 2)
        )
        np.testing.assert_allclose(found[c, i, j], [block.mean(), block.var(ddof=1), *bands], 1e-3)


@pytest.mark.parametrize("step", [16, 32])
def test_cells_equal_their_definition(rng, step):
    planes = rng.random((3, 2 * cells.MARGIN + 2 * step, 2 * cells.MARGIN + 3 * step), "f4")
    planes[0, :, ::2] = planes[0, :, 1::2]
    found = cells.cells_in(planes, step)
    for scale, blocks in enumerate((3, 2, 1, 1)):
        y, x = ((cells.MARGIN + step * index + step // 2) >> scale for index in (1, 2))
        side = 4 * blocks + 4
        cell = planes[:, y - side // 2 : y + side // 2, x - side // 2 : x + side // 2]
        squares = np.lib.stride_tricks.sliding_window_view(cell, (8, 8), (1, 2))[:, ::4, ::4]
        power = scipy.fft.dctn(squares, axes=(3, 4), norm="ortho") ** 2 * 4**scale
        masks = cells.BAND_MASKS[: found.energies[scale].shape[3]]
        bands = np.einsum("cijvu,buv->cbij", power, masks)
        due = np.stack([bands.mean((2, 3)), (bands**0.25).mean((2, 3))], -1)
        np.testing.assert_allclose(found.energies[scale][1, 2], due, 1e-3)
        if scale < 2:
            here, *around = (
                planes[:, y - 8 + dy : y + 8 + dy, x - 8 + dx : x + 8 + dx]
                for dy, dx in ((0, 0), (0, 1), (1, 0), (0, -1), (-1, 0))
            )
            luma, u, v = here - np.mean(around, axis=0)
            moments = [luma**2, abs(luma), luma**3, luma * u, luma * v, u**2, v**2, abs(u) + abs(v)]
            moments += [here[0] == other[0] for other in around[:2]]
            due = np.mean(moments, axis=(1, 2))
            np.testing.assert_allclose(found.moments[1, 2, scale], due, atol=1e-5)
        if scale == 3:
            np.testing.assert_allclose(
                found.means[1, 2], planes[:, y - 1 : y + 1, x - 1 : x + 1].reshape(3, 4), 1e-5
            )
        planes = planes.reshape(3, -1, 2, planes.shape[2] // 2, 2).mean((2, 4))


def test_cells_do_not_depend_on_how_the_picture_is_cut(rng, monkeypatch):
    picture = Samples(rng.random((90, 150, 3), "f4"))
    whole = cells.cells_of(picture, 16, Span())
    monkeypatch.setattr(cells, "_PART", 64)
    in_parts = cells.cells_of(picture, 16, Span())
    assert np.array_equal(whole.moments, in_parts.moments)
    assert all(map(np.array_equal, whole.energies, in_parts.energies))


@pytest.mark.parametrize("spacing", [1, 4])
def test_the_variance_follows_brightness_and_place(rng, spacing):
    gains, knots = rng.uniform(0.2, 3, (3, 4, 5)).astype("f4"), np.sort(rng.random(6))
    model = replace(
        NoiseModel.white(1, 3),
        brightness=knots,
        variance=rng.random((3, 6)),
        map=NoiseMap(gains, gains[0], 16, Tile(0, 0, 60, 80)),
        area=Tile(-20, 8, 72, 100),
    )
    brightness = rng.uniform(-0.2, 1.2, (92 // spacing, 92 // spacing)).astype("f4")
    y, x = (np.indices(brightness.shape) + 0.5) * spacing + np.array([-20, 8])[:, None, None]
    mirrored = np.array([60 - abs(60 - abs(y)), 80 - abs(80 - x)])
    due = [
        np.interp(brightness, knots, curve)
        * map_coordinates(gain, mirrored / 16 - 0.5, order=1, mode="nearest")
        for curve, gain in zip(model.variance, gains, strict=True)
    ]
    np.testing.assert_allclose(model.variance_over(brightness, spacing), due, atol=1e-4)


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
    for name in ("bm3d", "auto"):
        assert np.abs(dg.denoise(np.asarray(page), name) - np.asarray(page, float)).mean() < 0.5


def test_heavy_texture_is_not_noise(data, rng):
    rocks = dg.read(sorted((data / "clean/kodak-crops").glob("*.png"))[12]).pixels
    assert dg.estimate_noise(rocks).sigma < 3
    noisy = rocks + rng.normal(0, 10 / 255, rocks.shape)
    assert dg.estimate_noise(noisy).sigma == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("shape", [(2000, 3000), (40, 100_000), (90_000, 50)])
def test_a_large_photo_is_sampled_sparingly(rng, shape):
    pixels = 0.5 + 0.02 * rng.standard_normal(shape, "f4")
    assert sum(patch.size for patch in sample_patches(Samples(pixels))[0]) < 3.2e6
    assert dg.estimate_noise(pixels).sigma == pytest.approx(5.1, rel=0.06)


def test_a_low_iso_makes_even_texture_less_likely_to_be_noise(rng):
    sand = 0.5 + 0.03 * gaussian_filter(rng.standard_normal((256, 256, 1), "f4"), 0.6)
    sand = np.rint(255 * sand * np.float32([1.2, 1, 0.7])) / 255
    low, high = (estimate(sand, Evidence(iso, 4)).sigma for iso in (64, 12800))
    assert low < 0.5 < 3 < high


def test_a_low_iso_makes_uneven_texture_less_likely_to_be_noise(rng):
    """Sand that is a little rougher here and there could be either."""
    sand, patches = (gaussian_filter(rng.standard_normal((256, 256, 1), "f4"), s) for s in (0.6, 8))
    sand = 0.5 + 0.03 * sand * np.exp(0.45 * patches / patches.std())
    sand = np.rint(255 * sand * np.float32([1.2, 1, 0.7])) / 255
    low, high = (estimate(sand, Evidence(iso, 4)).sigma for iso in (64, 12800))
    assert low < high - 1
