"""A lens's softness: measured, and undone without halos or noise."""

import time
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base import threads
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Samples
from denoise_gui._base.resources import resource
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.lens import blur_reader, deconvolution
from denoise_gui.lens.diffraction import least_blur
from denoise_gui.lens.softness import Softness
from denoise_gui.lens.unblurring import sharpening
from denoise_gui.metrics import psnr
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import LESS, Local, Stroke
from tools.synthetic.lens import disc_blur, fringed, gaussian_blur, growing_blur
from tools.synthetic.raw import BAYER, TO_CAMERA, X_TRANS

Y, X = np.indices((96, 96))


def plain(photo, **parameters):
    return dg.denoise(photo, look="plain", effort="fast", **parameters).pixels


def unblurred(plane, sigma):
    """A grey, noiseless plane, told the blur."""
    margin = deconvolution.margin(sigma)
    light = np.pad(plane, margin, "symmetric").astype("f4")[None]
    sigmas = np.full(light.shape[1:], sigma, "f4")
    return plane + deconvolution.change(light, sigmas, 0 * sigmas, np.ones(1, "f4"), margin)[0]


def test_the_reader_equals_its_definition(rng):
    weights = {k: v.astype(float) for k, v in np.load(resource("blur_reader.npz")).items()}
    green = ndimage.gaussian_filter(rng.random((3, 48, 48)), (0, 1, 1)) ** 3
    inputs = blur_reader.inputs_for(green, 1e-4, 1e-7, None)
    for features, found in zip(inputs, blur_reader.likelihoods(inputs), strict=True):
        for n, step in enumerate(blur_reader.STEPS):
            taps, bias = (weights[f"convolutions.{n}.{part}"] for part in ("weight", "bias"))
            windows = np.lib.stride_tricks.sliding_window_view(features, taps.shape[2:], (0, 1))
            features = (np.einsum("yxcij,ocij->yxo", windows[::step, ::step], taps) + bias).clip(0)
        pooled = np.append(features.mean(axis=(0, 1)), features.max(axis=(0, 1)))
        hidden = (weights["hidden.weight"] @ pooled + weights["hidden.bias"]).clip(0)
        odds = np.exp(weights["head.weight"] @ hidden + weights["head.bias"])
        np.testing.assert_allclose(found, odds / odds.sum(), atol=1e-4)


def test_the_deconvolution_equals_its_equations(rng):
    light = ndimage.gaussian_filter(rng.random((3, 44, 52)) ** 4, (0, 1, 1)).astype("f4")
    light[0, 20, 20] = 1
    sigmas = np.linspace(0.5, 1.3, 52, dtype="f4") * np.linspace(1, 1.2, 22, dtype="f4")[:, None]
    sigmas, noise = sigmas.repeat(2, axis=0), np.full((44, 52), 0.004, "f4")

    def blurred(plane, sigmas):
        taps = np.exp(-0.5 * (np.arange(-4, 5) / sigmas[..., None]) ** 2)
        for axis in (0, 1):
            near = (np.arange(plane.shape[axis])[:, None] + np.arange(-4, 5)).clip(
                0, plane.shape[axis] - 1
            )
            windows = np.moveaxis(plane.take(near, axis), axis + 1, 2)
            plane = (windows * taps).sum(axis=2) / taps.sum(axis=2)
        return plane

    seen = light.mean(axis=0, dtype=float) + 0.002
    least, most = ndimage.minimum_filter(seen, 5), ndimage.maximum_filter(seen, 5)
    low = np.maximum(least - 3 * (ndimage.grey_closing(seen, 5) - seen), least / 8)
    high = most + 3 * (seen - ndimage.grey_opening(seen, 5))
    estimate = guess = seen
    for k in range(1, 9):
        correction = blurred(seen / blurred(guess, sigmas), 0.9 * sigmas)
        new = np.clip(guess * (1 + 1.25 * (correction - 1)), low, high)
        estimate, guess = new, np.maximum(new + k / (k + 3) * (new - estimate), new / 2)
    share = (1 - 3 * ndimage.uniform_filter(1.0 * (light >= 0.95).any(axis=0), 5)).clip(0)
    energy = ndimage.uniform_filter((estimate - seen) ** 2, 3)
    share *= energy / (energy + noise**2 + (0.003 * seen) ** 2)
    expected = np.maximum(share * (estimate - seen) * np.sqrt((light + 0.002) / seen), -light)
    found = deconvolution.change(light, sigmas, noise, np.ones(3, "f4"), 6)
    np.testing.assert_allclose(found, expected[:, 6:-6, 6:-6], atol=2e-5)


@pytest.mark.parametrize("sigma", [0.7, 1.1, 1.5])
@pytest.mark.parametrize("misjudged", [1, 1.25])
def test_an_edge_gets_steeper_and_no_halo(sigma, misjudged):
    edge = ndimage.gaussian_filter(np.where(X + 0.3 * Y > 60, 0.6, 0.03), sigma)
    found = unblurred(edge, sigma * misjudged)[12:-12]
    assert np.diff(found).max() > 1.3 * np.diff(edge).max()
    darkest, brightest = 255 * (
        to_encoded(np.array([found.min(), found.max()])) - to_encoded(np.array([0.03, 0.6]))
    )
    assert darkest > -1 and brightest < 1


@pytest.mark.parametrize("brightness", [0.5, 3, 300])
def test_stars_and_clipped_lights_get_no_dark_ring(brightness):
    star = brightness * ndimage.gaussian_filter(1.0 * ((Y == 48) & (X == 48)), 1.1)
    found = unblurred(np.minimum(0.02 + star, 1), 1.1)
    assert found.min() > 0.0199
    if star.max() < 0.9:
        assert found.max() - 0.02 > 1.8 * star.max()
        assert (found - 0.02).sum() == pytest.approx(brightness, rel=0.15)
    else:
        assert found[star > 1] == pytest.approx(1, abs=0.02)


def test_sky_and_bokeh_stay_smooth(shoot, sharp):
    light = sharp.copy()
    light[:100], light[100:200] = 0.3, gaussian_blur(sharp, 10)[100:200]
    photo = shoot(gaussian_blur(light, 1), curve=(2e-3, 1e-5))
    change = np.abs(plain(photo) - plain(photo, lens_sharpness=0)) * 255
    assert change[:90].max() < 0.3
    assert change[110:190].mean() < 0.15
    assert change[210:].mean() > 2


@pytest.mark.parametrize("pattern", [BAYER[0], X_TRANS, "mono", "linear"])
def test_the_blur_is_measured_and_a_sharp_lens_is_left_alone(shoot, sharp, pattern):
    for sigma in (0.75, 1.1):
        found = Measured(shoot(gaussian_blur(sharp, sigma), pattern)).softness()
        assert (found.middle, found.corner) == pytest.approx((sigma, sigma), rel=0.2)
    assert Measured(shoot(sharp, pattern)).softness() is None


def test_a_blur_that_grows_towards_the_corners_is_followed(shoot, sharp):
    found = Measured(shoot(growing_blur(sharp, 0.6, 1.3))).softness()
    assert (found.middle, found.corner) == pytest.approx((0.6, 1.3), rel=0.25)


def test_when_in_doubt_nothing_is_done(shoot, sharp):
    shallow = gaussian_blur(sharp, 3)
    shallow[110:230, 140:290] = sharp[110:230, 140:290]
    for light in (shallow, np.full_like(sharp, 0.2), gaussian_blur(sharp, 6), sharp[:40, :40]):
        assert Measured(shoot(light)).softness() is None


@pytest.mark.parametrize("pattern", [BAYER[0], X_TRANS])
@pytest.mark.parametrize(
    ("lens", "gain"), [(lambda x: gaussian_blur(x, 0.8), 3), (lambda x: disc_blur(x, 1.8), 1.2)]
)
def test_the_scene_comes_back_and_the_control_scales_it(shoot, sharp, pattern, lens, gain):
    photo = shoot(lens(sharp), pattern)
    none, half, usual, double = (plain(photo, lens_sharpness=one) for one in (0, 0.5, 1, 2))
    assert psnr(usual, to_encoded(sharp)) > psnr(none, to_encoded(sharp)) + gain
    steepness = [np.mean(np.diff(one, axis=1) ** 2) for one in (none, half, usual, double)]
    assert steepness == sorted(set(steepness))
    assert to_linear(usual).mean() == pytest.approx(to_linear(none).mean(), rel=0.005)


def test_it_is_a_finishing_control():
    assert Settings.checked("auto", {"lens_sharpness": 0.3}).for_denoising == Settings()


def test_blocks_do_not_show(shoot, sharp):
    light, noise = (
        Samples(np.float32(gaussian_blur(sharp, 1.2))),
        Measured(shoot(sharp)).sensor_noise(),
    )
    change = sharpening(light, Softness(1, 1.5, light.frame), noise, np.ones(3, "f4"), 1, 1)
    whole, part = change.planes(light.frame), Tile(101, 57, 180, 263)
    assert np.array_equal(change.planes(part), whole[:, *part.slices])
    (seamless,) = change._in_squares([light.frame])
    np.testing.assert_allclose(whole, seamless, atol=1e-3)


def test_what_the_brush_spares_is_not_sharpened(shoot, sharp):
    photo, settings = shoot(gaussian_blur(sharp, 1)), Settings.checked("auto", {"look": "plain"})
    brushed = replace(settings, local=Local((Stroke(((100, 100),), 60, LESS),)))
    found = Render(Measured(photo), brushed).run().pixels()
    np.testing.assert_allclose(found[90:110, 90:110], photo.pixels[90:110, 90:110], atol=3e-4)


def test_a_linear_dng_holds_it_and_a_mosaic_does_not(shoot, sharp, tmp_path):
    photo = shoot(gaussian_blur(sharp, 1))
    for kind, amount, least in (("linear", 1, 65), ("mosaic", 0, 38)):
        out = tmp_path / f"{kind}.dng"
        command = ["run", str(photo.source), "-o", str(out), "--dng", kind]
        assert main([*command, "--set", "effort=fast"]) == 0
        assert psnr(dg.read(out).pixels, plain(photo, lens_sharpness=amount)) > least


@pytest.mark.parametrize(
    ("aperture", "equivalent", "sigma"),
    [(6.3, 75, 0.59), (16, 75, 0.91), (6.3, 0, 0.52), (0, 75, 0)],
)
def test_the_aperture_gives_the_least_blur(shoot, sharp, aperture, equivalent, sigma):
    small, tags = shoot(sharp), Image.Exif()
    tags.get_ifd(0x8769).update({33437: aperture, 37386: 50, 41989: equivalent})
    small = small.changed(metadata=replace(small.metadata, exif=tags.tobytes()[6:]))
    of_18_megapixels = small.changed(pixels=Samples(np.broadcast_to(np.uint8(0), (3448, 5168, 3))))
    assert least_blur(of_18_megapixels) == pytest.approx(sigma, abs=0.02)
    found = Measured(small).softness()
    assert (found.largest if found else 0) == least_blur(small)


@pytest.mark.parametrize("pattern", [BAYER[0], X_TRANS])
def test_fringes_do_not_pass_for_sharpness(shoot, sharp, pattern):
    soft = gaussian_blur(sharp, 0.8)
    without, with_fringes = (
        Measured(shoot(light, pattern)).softness()
        for light in (soft, fringed(soft, 2, -1.5, to_camera=TO_CAMERA))
    )
    assert with_fringes.middle == pytest.approx(without.middle, rel=0.12)


def test_another_control_does_not_deconvolve_again_and_nothing_stale_is_kept(
    shoot, sharp, monkeypatch
):
    measured = Measured(shoot(gaussian_blur(sharp, 1)))
    first = Render(measured, Settings.checked("auto", {"effort": "fast", "look": "plain"}))
    first.pixels()  # before any tile is there
    usual = first.run().pixels()
    assert np.array_equal(usual, plain(measured.photo))
    monkeypatch.delattr(deconvolution, "changes")
    darker = Render(measured, first.settings.with_value("exposure", -1), lambda *_: first.usual)
    assert to_linear(darker.pixels()).mean() == pytest.approx(to_linear(usual).mean() / 2, rel=0.01)


def test_threads_share_their_squares_and_a_fault_is_not_kept(shoot, sharp, monkeypatch):
    light, noise = Samples(np.float32(sharp)), Measured(shoot(sharp)).sensor_noise()
    change = sharpening(light, Softness(1, 1.5, light.frame), noise, np.ones(3, "f4"), 1, 1)
    changes, counts = deconvolution.changes, []
    monkeypatch.setattr(deconvolution, "changes", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        change.planes(light.frame)

    def slowly(*given):
        counts.append(len(given[4]))
        time.sleep(0.05)
        return changes(*given)

    monkeypatch.setattr(deconvolution, "changes", slowly)
    threads.limit_threads(3)
    areas = [Tile(0, 0, 150, 150), Tile(100, 100, 200, 260), light.frame]
    *parts, whole = threads.mapped(change.planes, areas)
    assert sum(counts) == len(light.frame.blocks(128))
    for area, part in zip(areas, parts, strict=False):
        assert np.array_equal(part, whole[:, *area.slices])
