"""Renders, linear frames and photon counts."""

import numpy as np
import pytest
import scipy.stats
import tifffile
from PIL import Image

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import to_planes
from denoise_gui._base.raster import Samples
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.methods.registry import BUILT_IN
from denoise_gui.metrics import psnr
from denoise_gui.noise.linear import counts, fireflies
from denoise_gui.noise.linear.curves import AnscombeCurve, PowerCurve
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import Settings
from tools.synthetic.render import as_exr, beads, path_traced


@pytest.fixture(scope="module")
def light(scene):
    light = to_linear(scene[:192, 60:252]) * np.float32(0.5)
    light[20:30, 130:170] = 18  # a lamp
    return light


def as_seen(result, truth):
    return psnr(to_encoded(result), to_encoded(truth).clip(0, 1))


@pytest.mark.parametrize("exposure", [1, 500])
def test_a_render_is_as_good_as_in_srgb_and_keeps_its_light(light, rng, exposure):
    noisy = path_traced(light, 12, rng)
    result = dg.denoise(as_exr(noisy * exposure)).pixels / exposure
    in_srgb = to_linear(dg.denoise(to_encoded(noisy).clip(0, 1)))
    assert as_seen(result, light) > as_seen(in_srgb, light) - 0.5
    for part in (light > -1, light < 1):
        assert result[part].mean() == pytest.approx(noisy[part].mean(), rel=0.01)


def test_fireflies_go_and_their_light_stays(light, rng):
    noisy, dim = path_traced(light, 40, rng, rare=0.005), light.max(axis=2) < 1
    result = dg.denoise(as_exr(noisy)).pixels
    before, after = ((pixels > 3 * light).all(axis=2).sum() for pixels in (noisy, result))
    assert after < before / 20
    assert result[dim].mean() == pytest.approx(noisy[dim].mean(), rel=0.02)


def test_stars_and_glints_are_no_fireflies(light, rng):
    starry = light.copy()
    for y, x in rng.integers(40, 185, (30, 2)):
        starry[y - 1 : y + 2, x - 1 : x + 2] += np.outer([0.3, 1, 0.3], [0.3, 1, 0.3])[..., None]
    result = dg.denoise(as_exr(path_traced(starry, 100, rng))).pixels
    is_star = starry - light > 0.9
    assert np.quantile(result[is_star] / starry[is_star], 0.1) > 0.75


def test_a_firefly_becomes_the_mean_of_its_calm_neighbours(rng):
    planes = rng.normal(0.2, 0.005, (3, 20, 24)).astype("f4")
    expected = planes.copy()
    planes[:, 5, 6] = planes[:, 12, 15] = planes[:, 12, 16] = 4
    expected[:, 5, 6] = (planes[:, 4:7, 5:8].sum(axis=(1, 2)) - 4) / 8
    for x in (15, 16):
        expected[:, 12, x] = (planes[:, 11:14, x - 1 : x + 2].sum(axis=(1, 2)) - 8) / 7
    result, plain = fireflies.mended(planes, PowerCurve(0, 1, 0.01), NoiseModel.white(6, 3))
    np.testing.assert_allclose(result, expected[:, 2:-2, 2:-2], rtol=1e-4)
    assert plain == 1


def test_an_undeclared_linear_frame_is_known_by_its_noise(light, rng):
    electrons = rng.poisson(light.clip(0, 1) * 400) + rng.normal(0, 2, light.shape)
    frame = np.rint(1000 + 10 * electrons).astype("u2")
    curve = Measured(dg.Photo(frame)).evened().curve
    assert curve.black * 65535 == pytest.approx(1000, abs=200)
    developed = to_encoded((electrons / 400).astype("f4"))
    assert Measured(dg.Photo(developed)).evened() is None


@pytest.mark.parametrize("toe", [0.003, 0.1])
def test_the_power_curve_comes_back_and_knows_its_steepness(toe):
    curve, light = PowerCurve(0.2, 3, toe), np.linspace(-0.3, 60, 5000, dtype="f4")
    encoded = curve.encode(light)
    np.testing.assert_allclose(curve.decode(encoded, 1), light, rtol=1e-4, atol=1e-5)
    step = curve.decode(encoded + 1e-3, 1) - curve.decode(encoded - 1e-3, 1)
    np.testing.assert_allclose(curve.steepness(light), step / 2e-3, rtol=0.02)


@pytest.mark.parametrize("rate", [0.02, 0.5, 3, 30])
def test_anscombes_inverse_has_no_bias(rate):
    curve, photons = AnscombeCurve(counts.Counts(0.1, 0.01, 1, 5)), np.arange(200)
    mean = scipy.stats.poisson.pmf(photons, rate) @ curve.encode(0.1 + 0.01 * photons)
    assert (curve.decode(np.array([mean]), 1)[0] - 0.1) / 0.01 == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize(("brightness", "least_db"), [(0.04, 18), (0.3, 24), (2, 31.5)])
def test_photon_counts_keep_their_background(rng, brightness, least_db):
    truth = beads(brightness, rng)
    photons, is_background = rng.poisson(truth), truth < 0.26 * brightness
    result = dg.denoise(dg.Photo(photons.astype("u2"))).pixels * 65535
    assert psnr(result / truth.max(), truth / truth.max()) > least_db
    assert result.mean() == pytest.approx(photons.mean(), rel=0.02)
    assert result[is_background].mean() == pytest.approx(truth[is_background].mean(), rel=0.15)
    if brightness == 2:
        assert result[is_background].mean() == pytest.approx(0.5, rel=0.03)


def test_counts_are_found_at_any_gain_and_offset_and_nothing_else_is(rng, noisy):
    photons = rng.poisson(beads(1, rng))
    photons[50, 50] = 900  # a hot pixel
    found = counts.find(Samples((100 + 7 * photons).astype("u2")))
    assert (found.black * 65535, found.step * 65535) == pytest.approx((100, 7), rel=1e-4)
    halftone = rng.random((96, 96)) < 0.1
    dark_frame = rng.normal(50, 4, (192, 192))  # Its variance is its mean, less its least value.
    for other in (
        dark_frame,
        noisy * 255,
        noisy * 12,
        np.tile(np.arange(96) // 8, (96, 1)),
        halftone,
    ):
        assert counts.find(Samples(np.rint(other).astype("u1"))) is None


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_method_takes_counts(name, rng):
    truth = beads(3, rng, 64)
    photons = rng.poisson(truth)
    result = dg.denoise(dg.Photo(photons.astype("u2")), name).pixels * 65535
    assert np.abs(result - truth).mean() < np.abs(photons - truth).mean()


@pytest.mark.parametrize("kind", ["render", "sparse counts"])
def test_tiled_equals_untiled(kind, light, rng, rendered):
    if kind == "render":
        photo = as_exr(path_traced(light[:100], 40, rng, rare=0.005))
    else:
        photo = dg.Photo(rng.poisson(beads(0.1, rng)[:100, :150]).astype("u2"))
    whole, tiled = (rendered(photo, Settings("bm3d"), size).pixels() for size in (1024, 64))
    np.testing.assert_allclose(to_planes(tiled), to_planes(whole), rtol=1e-3, atol=1e-9)


def test_counts_are_saved_deeper_unless_a_depth_is_named(tmp_path, rng, capsys, noisy):
    pages = rng.poisson([beads(0.3, rng, 64), beads(400, rng, 64)]).astype("u2")
    tifffile.imwrite(tmp_path / "a.tif", pages, imagej=True)
    Image.fromarray(pages[0].astype("u1")).save(tmp_path / "a.png")
    dg.write(tmp_path / "photo.tif", dg.Photo(noisy[:64, :64]))

    def run(name, target, *options):
        assert main(["run", str(tmp_path / name), "-o", str(tmp_path / target), *options]) == 0
        return capsys.readouterr().err

    assert "saved as 32-bit float" in run("a.tif", "b.tif")
    saved = tifffile.imread(tmp_path / "b.tif")
    assert saved.dtype == "f4"
    assert saved.mean(axis=(1, 2)) * 65535 == pytest.approx(pages.mean(axis=(1, 2)), rel=0.02)
    assert "Rounding to 16 bits loses" in run("a.tif", "c.tif", "--depth", "16")
    assert tifffile.imread(tmp_path / "c.tif").dtype == "u2"
    assert "saved as 16 bits" in run("a.png", "b.png")
    assert Image.open(tmp_path / "b.png").mode == "I;16"
    assert "bits" not in run("photo.tif", "d.tif")


@pytest.mark.parametrize(("name", "least_db"), [("render", 39.9), ("render-fireflies", 31)])
def test_the_public_renders(data, name, least_db):
    photo, truth = (dg.read(data / f"cases/open/{name}{end}.exr") for end in ("", "-truth"))
    result = dg.denoise(photo).pixels
    assert as_seen(result, truth.pixels) > least_db
    assert result.mean() == pytest.approx(photo.pixels.mean(), rel=0.02)
