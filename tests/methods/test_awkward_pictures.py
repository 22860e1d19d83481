"""Automatic on the kinds of picture that mislead a noise estimate."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import denoise_gui as dg
from denoise_gui.metrics import psnr
from denoise_gui.noise.picture import reader
from denoise_gui.noise.simulating.camera import SimulatedCamera


def in_8_bits(pixels):
    return np.rint(np.clip(pixels, 0, 1) * 255).astype("f4") / 255


def gain(noisy, clean):
    return psnr(dg.denoise(noisy), clean) - psnr(noisy, clean)


@pytest.mark.parametrize("quiet", ["paper", "blur"])
def test_a_quiet_region_hides_no_noise(scene, rng, quiet):
    noisy, clean = SimulatedCamera().shoot(scene[:256, :256], rng)
    around = np.pad(noisy, [(64, 64), (64, 64), (0, 0)], "reflect")
    if quiet == "paper":
        sheet = rng.normal(0.92, 1 / 255, around.shape)
    else:
        sheet = ndimage.gaussian_filter(around, (6, 6, 0))
    sheet[64:-64, 64:-64] = noisy
    framed = dg.denoise(in_8_bits(sheet))[64:-64, 64:-64]
    assert psnr(framed, clean) > psnr(dg.denoise(noisy), clean) - 0.5


def test_coarse_grain_is_read_and_removed(rng):
    clean = np.tile(np.linspace(0.3, 0.7, 384), (384, 1))
    clean[100:250, 120:300] += 0.2
    grain = ndimage.gaussian_filter(rng.standard_normal(clean.shape), 2)
    noisy = in_8_bits(clean + grain * (10 / 255 / grain.std()))
    assert dg.estimate_noise(noisy).sigma == pytest.approx(10, rel=0.2)
    assert gain(noisy, clean) > 6


@pytest.mark.parametrize("tint", [(1.1, 0.9, 0.65), (0.7, 0.9, 1), (0, 1, 0)])
def test_grain_is_removed_from_a_toned_print_and_from_false_colour(scene, rng, tint):
    clean = 0.15 + 0.6 * scene.mean(axis=2, keepdims=True)
    grain = ndimage.gaussian_filter(rng.standard_normal(clean.shape), 0.7)
    noisy, clean = in_8_bits((clean + grain * 8 / 255 / grain.std()) * tint), clean * tint
    assert dg.estimate_noise(noisy).sigma == pytest.approx(255 * (noisy - clean).std(), rel=0.2)
    assert gain(noisy, clean) > 4


def test_an_enlarged_picture_gains_nearly_what_the_small_one_does(scene, rng):
    clean = scene[:140, :140]
    noisy = in_8_bits(clean + rng.normal(0, 12 / 255, clean.shape))
    large = (in_8_bits(ndimage.zoom(one, (3, 3, 1))) for one in (noisy, clean))
    assert gain(*large) > gain(noisy, clean) - 2


def test_lifted_corners_come_out_clean_and_the_middle_keeps_its_detail(rng):
    y, x = np.ogrid[-1:1:384j, -1:1:384j]
    sigma = (4 + 10 * (y * y + x * x))[..., None] / 255
    clean = np.full((384, 384, 3), 0.45)
    clean[160:224, 160:224] += 4 / 255 * np.sin(np.arange(64))[:, None]
    error = 255 * (dg.denoise(in_8_bits(clean + sigma * rng.standard_normal(clean.shape))) - clean)
    assert error[:48, :48].std() < 2
    assert error[168:216, 168:216].std() < 1


@pytest.mark.parametrize(("size", "paper", "ink"), [(10, 255, 0), (12, 235, 40), (14, 30, 220)])
def test_small_text_keeps_its_dots(size, paper, ink):
    image = Image.new("RGB", (320, 240), (paper,) * 3)
    for line, top in enumerate(range(4, 230, size + 4)):
        text = ("Mississippi is in it; i.e. jiji: fine. " * 4)[3 * line :]
        ImageDraw.Draw(image).text((4, top), text, (ink,) * 3, ImageFont.load_default(size))
    page = np.asarray(image)
    out = dg.denoise(page)
    assert psnr(out / 255, page / 255) > 48
    assert np.abs(out - page.astype(int)).max() < abs(paper - ink) / 4


def test_faint_stars_are_kept_whatever_the_scale_of_the_numbers(rng):
    stars, places = np.zeros((320, 320)), np.s_[16::32, 16::32]
    stars[places] = rng.uniform(3, 5, (10, 10))
    stars = ndimage.gaussian_filter(stars, 1.3) * 2 * np.pi * 1.3**2
    frame = stars + rng.standard_normal(stars.shape)
    dim, bright = (
        (dg.denoise((sky + sigma * frame).astype("f4")) - sky) / sigma
        for sky, sigma in ((0.002, 3e-5), (0.3, 0.02))
    )
    kept = [one[places].sum() / stars[places].sum() for one in (dim, bright)]
    assert kept[0] > max(0.54, kept[1] - 0.05)


def test_dim_data_scores_as_it_does_when_bright(scene, noisy):
    dim = (dg.denoise(noisy / 2000 + np.float32(0.002)) - np.float32(0.002)) * 2000
    assert psnr(dim, scene) > psnr(dg.denoise(noisy), scene) - 0.1


@pytest.mark.parametrize("colour", [(4, 12, 24), (250, 240, 200)])
def test_heavy_clipped_noise_leaves_no_haze(rng, colour):
    flat = np.broadcast_to(np.array(colour) / 255, (200, 200, 3))
    noisy = in_8_bits(flat + rng.normal(0, 25 / 255, flat.shape))
    before, after = (np.abs((one - flat).mean((0, 1))).max() for one in (noisy, dg.denoise(noisy)))
    assert after < before / 3


def test_real_clean_photos_hardly_change(data):
    for file in (data / "clean/low-iso").glob("*.jpg"):
        photo = dg.read(file)
        assert psnr(dg.denoise(photo).pixels, photo.pixels) > 38


@pytest.mark.parametrize("scale", [1, 1 / 500])
def test_strength_reaches_grain_that_passed_for_detail(rng, monkeypatch, scale):
    read = reader.read

    def fooled(*given):
        reading = read(*given)
        return reading._replace(curve=reading.curve - 12, gain=0 * reading.gain)

    monkeypatch.setattr(reader, "read", fooled)
    clean = np.tile(np.linspace(0.1, 0.9, 256, dtype="f4"), (256, 1))
    noisy = clean + rng.standard_normal(clean.shape, "f4") * 4 / 255
    left = [
        255 * (dg.denoise(noisy * scale, strength=strength) / scale - clean).std()
        for strength in (1, 1.6, 2)
    ]
    assert left[0] > 3.9
    assert left[0] > left[1] > left[2]
    assert left[2] < 1.5


def test_more_strength_leaves_a_drawing_alone():
    image = Image.new("L", (320, 240), 235)
    ImageDraw.Draw(image).text((4, 4), "Mississippi is in it\n" * 9, 40, ImageFont.load_default(12))
    page = np.asarray(image)
    assert np.abs(dg.denoise(page, strength=2) - page.astype(int)).max() <= 1


def test_a_white_glint_never_turns_into_a_coloured_dot(rng):
    leaves = rng.normal([0.2, 0.3, 0.05], 1 / 255, (96, 96, 3))
    leaves[19:22, 19, 1] = 0.6  # texture beside it, in green alone
    leaves[20, 20] = leaves[60, 60] = 0.9
    leaves[40, 70, 0] = 0.9
    out = dg.denoise(in_8_bits(leaves))
    assert out[20, 20] == pytest.approx([0.9] * 3, abs=0.03)
    assert out[60, 60] == pytest.approx([0.2, 0.3, 0.05], abs=0.02)
    assert out[40, 70] == pytest.approx([0.2, 0.3, 0.05], abs=0.02)
