"""What the papers claim for their filters."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.ndimage import gaussian_filter
from scipy.special import erf

import denoise_gui as dg
from denoise_gui.metrics import psnr
from denoise_gui.noise.curve import NoiseCurve, fit_curve
from denoise_gui.noise.simulating.simple_noise import add_gaussian, add_impulses, add_sensor_noise
from denoise_gui.settings.chosen import Settings


@pytest.mark.parametrize("form", ["exact", "separable"])
def test_only_the_plain_filter_reverses_the_gradient_of_a_blurred_edge(form):
    edge = np.tile(0.5 + 0.3 * erf(np.arange(-19.5, 20) / 2), (8, 1))

    def least_slope(method):
        base = dg.denoise(edge, method, form=form, radius=10, sigma_space=6, sigma_range=35)
        sharpened = base + 5 * (edge - base)
        return 255 * np.diff(sharpened)[4, 16:23].min()  # within the edge, which rises

    assert least_slope("bilateral") < -50
    assert least_slope("adaptive-bilateral") > 10


def test_the_accelerated_form_stays_near_the_exact_one(noisy):
    fast, exact = (dg.denoise(noisy, "adaptive-bilateral", form=f) for f in ("separable", "exact"))
    assert 30 < psnr(fast, exact) < 80


def test_a_flash_guide_does_better_than_none(scene, rng):
    noisy = add_gaussian(scene, 30, rng)
    guided = dg.denoise(noisy, "bilateral", guide=add_gaussian(scene * 0.8, 2, rng))
    assert psnr(guided, scene) > psnr(dg.denoise(noisy, "bilateral"), scene) + 2
    with pytest.raises(ValueError, match="the guide is 400 × 10, but the photo is 400 × 300"):
        dg.denoise(noisy, "bilateral", guide=scene[:10])


@pytest.mark.parametrize("form", ["separable", "luma-chroma"])
def test_every_form_tiles_with_its_guide(scene, noisy, form, rendered):
    settings = Settings.checked("bilateral", {"form": form, "guide": scene})
    assert np.array_equal(
        rendered(noisy, settings).pixels(), rendered(noisy, settings, 64).pixels()
    )


def test_the_noise_curve_comes_back_from_the_photo(scene, rng):
    truth = NoiseCurve(3.4e-3, 2.82e-4)
    found = fit_curve(dg.estimate_noise(add_sensor_noise(scene[..., 0], truth, rng)), linear=False)
    assert found(np.array([0.1, 0.3])) == pytest.approx(truth(np.array([0.1, 0.3])), rel=0.25)


@pytest.mark.parametrize("kind", ["random", "salt-and-pepper"])
@pytest.mark.parametrize("grey", [False, True])
def test_impulses_are_counted_and_removed(scene, rng, kind, grey):
    clean = scene[:160, :200, 1] if grey else scene[:160, :200]
    grainy = add_gaussian(clean, 10, rng)
    noisy = add_impulses(grainy, 0.1, kind, rng)
    found = dg.estimate_noise(noisy)
    assert found.impulse_share == pytest.approx(0.1, rel=0.3)
    assert 9 < found.sigma < 15  # Small impulses pass for grain; with all of them it is about 35.
    assert dg.estimate_noise(grainy).impulse_share < 1e-4
    for method, gain in (("auto", 14), ("robust-bilateral", 9), ("self-cross-bilateral", 9)):
        assert psnr(dg.denoise(noisy, method), clean) > psnr(noisy, clean) + gain, method


@pytest.mark.usefixtures("float_networks")
def test_impulse_removal_tiles(scene, rng, rendered):
    noisy = add_impulses(add_gaussian(scene[:70, :130, 1], 10, rng), 0.1, "random", rng)
    whole, tiled = (rendered(noisy, Settings(), size).pixels() for size in (768, 64))
    np.testing.assert_allclose(tiled, whole, atol=1e-6)


def test_hot_pixels_go_while_stars_and_lines_stay(rng):
    stars = np.zeros((200, 200))
    stars[20:100:16, 20:180:16] = 1
    stars = gaussian_filter(stars, 0.6)
    sky = np.repeat((0.15 + 0.7 * stars / stars.max())[..., None], 3, axis=2)
    sky[110, 20:180] = sky[range(120, 140), range(20, 40)] = 0.7
    sky[130:132, 100:102] = 0.95  # a catchlight
    noisy, hot = add_gaussian(sky, 4, rng), np.s_[150:190:13, 20:180:16]
    noisy[hot][:, ::2] = 0.9
    noisy[hot][:, 1::2, 0] = 1
    assert dg.estimate_noise(noisy).impulse_share == pytest.approx(80 / noisy.size, rel=0.1)
    out = dg.denoise(noisy)
    assert np.abs(out - sky)[hot].max() < 8 / 255
    assert np.abs(out - sky)[sky > 0.6].max() < 20 / 255


def test_cameraman_with_mixed_noise(data, rng):
    clean = dg.read(data / "clean/set12/01.png").pixels
    noisy = add_impulses(add_gaussian(clean, 20, rng), 0.1, "random", rng)
    assert psnr(dg.denoise(noisy, "robust-bilateral"), clean) > 25.2
    assert psnr(dg.denoise(noisy), clean) > 27.5


def test_epsilon_keeps_fine_colour_that_stands_above_the_noise(rng):
    clean = 0.5 + ndimage.gaussian_filter(rng.normal(0, 0.04, (96, 96, 3)), (0.7, 0.7, 0))
    noisy = clean + rng.normal(0, 0.004, clean.shape)
    told = {"slope": 0, "intercept": 0.004**2, "linear": True, "epsilon": 0.1}
    free, limited = (dg.denoise(noisy, "epsilon", limit=one, **told) for one in ("none", "noise"))
    assert psnr(free, clean) + 4 < psnr(noisy, clean) < psnr(limited, clean) + 0.3
