import numpy as np
import pytest
import rawpy
from scipy.ndimage import gaussian_filter

import denoise_gui as dg
from denoise_gui._light import to_linear
from denoise_gui._planes import Tile
from denoise_gui.cli.main import main
from denoise_gui.engine.job import Job
from denoise_gui.engine.render import Render
from denoise_gui.metrics import psnr
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.noise.sensor.stabilise import Stabiliser
from denoise_gui.photo.raw.sensor import Camera
from denoise_gui.settings.chosen import Settings
from tools.synthetic_raw import BAYER, WHITE, X_TRANS, chart, write_dng

CURVE = NoiseCurve(2e-3, 1e-5)


@pytest.fixture
def shoot(tmp_path):
    def job(light, *arguments, **options):
        write_dng(tmp_path / "a.dng", light, *arguments, **options)
        return Job(dg.read(tmp_path / "a.dng"))

    return job


@pytest.mark.parametrize("light", [0, 0.002, 0.02, 0.6])
def test_stabilising_gives_unit_variance_and_an_unbiased_way_back(rng, light):
    noisy = CURVE.slope * rng.poisson(light / CURVE.slope, 400_000) + rng.normal(
        0, 1e-5**0.5, 400_000
    )
    stabiliser = Stabiliser(CURVE)
    stable = stabiliser.forward(noisy)
    assert stable.var() == pytest.approx(1, abs=0.3 if light < 0.01 else 0.05)
    np.testing.assert_allclose(stabiliser.inverse(stable, 0), noisy, atol=1e-9)
    assert stabiliser.inverse(stable.mean(keepdims=True), 1) == pytest.approx(
        light, abs=CURVE.slope / 12
    )


@pytest.mark.parametrize("pattern", [BAYER[0], BAYER[3], X_TRANS, "CM YG", "mono", "linear"])
def test_every_sensor_gains_and_tiles(shoot, scene, pattern):
    light = to_linear(scene[:141, :190])
    clean, job = shoot(light, pattern).photo.pixels, shoot(light, pattern, CURVE)
    for name, gain in (("auto", 4.5), ("epsilon", 2)):
        whole = job.render(Settings(name))
        assert psnr(whole.run(), clean) > psnr(job.photo.pixels, clean) + gain
        assert np.array_equal(Render(job.render(Settings(name)).pipeline, 128).run(), whole.pixels)
        mean = to_linear(whole.pixels).mean(axis=(0, 1))
        np.testing.assert_allclose(mean, to_linear(clean).mean(axis=(0, 1)), rtol=0.03)


@pytest.mark.parametrize("pattern", [BAYER[1], X_TRANS, "mono"])
def test_the_curve_is_found_in_the_photo_itself(shoot, pattern):
    found = shoot(chart(), pattern, CURVE).sensor_noise
    assert found.origin == "the photo itself"
    assert found.curves[0].slope == pytest.approx(CURVE.slope, rel=0.12)


def test_a_profile_comes_before_the_tag(shoot, scene):
    assert shoot(scene, curve=CURVE, tagged=True).sensor_noise.curves == [CURVE] * 4
    Library().add(Profile("Mine", Camera("TEST Corp", "Test Camera"), NoiseCurve(1e-3, 0)))
    assert "Mine" in shoot(scene, curve=CURVE, tagged=True).sensor_noise.origin


def test_a_dark_ramp_under_tungsten_stays_neutral(shoot):
    ramp = np.broadcast_to(np.linspace(0.002, 0.02, 256)[:, None], (512, 256, 3))
    job = shoot(ramp, curve=CURVE, gains=(1.2, 1, 3.2), tagged=True)
    result = to_linear(job.render(Settings()).run()).reshape(512, 4, 64, 3).mean(axis=(0, 2))
    np.testing.assert_allclose(result, ramp[0].reshape(4, 64, 3).mean(axis=1), atol=3.5e-4)


def test_hot_pixels_go_but_stars_and_saturation_stay(shoot):
    star = np.zeros((128, 128))
    star[40, 40] = 2
    light = np.dstack([0.02 + gaussian_filter(star, 0.8)] * 3)
    light[100:, 100:] = 4
    job = shoot(light, curve=(3e-4, 1e-6), tagged=True)
    counts = job.photo.raw.working.counts
    usual, counts[80, 20], counts[80, 60] = int(counts[80, 20]), 9000, WHITE
    render = job.render(Settings())
    render.run()
    result = job.result(render).counts
    assert result[80, [20, 60]].tolist() == pytest.approx([int(usual)] * 2, abs=120)
    assert int(result[40, 40]) == pytest.approx(int(counts[40, 40]), rel=0.1)
    assert (result[100:, 100:] == WHITE).all()


def test_the_command_writes_the_mosaic_that_it_shows(tmp_path, scene):
    counts = write_dng(tmp_path / "a.dng", to_linear(scene[:99, :131]), curve=CURVE, orientation=8)
    run = ["run", str(tmp_path / "a.dng"), "-o"]
    assert main([*run, str(tmp_path / "0.dng"), "--set", "strength=0"]) == 0
    with rawpy.imread(str(tmp_path / "0.dng")) as written:
        assert np.array_equal(written.raw_image_visible, counts)
    assert main([*run, str(tmp_path / "b.dng")]) == main([*run, str(tmp_path / "b.tif")]) == 0
    assert main([*run, str(tmp_path / "c.tif"), "--set", "exposure=-1"]) == 0
    shown, developed, darker = (dg.read(tmp_path / name) for name in ("b.tif", "b.dng", "c.tif"))
    assert shown.depth == 16
    assert psnr(shown.pixels[8:-8, 8:-8], developed.pixels[8:-8, 8:-8]) > 55
    np.testing.assert_allclose(to_linear(darker.pixels), to_linear(shown.pixels) / 2, atol=1e-4)


@pytest.mark.parametrize("name", ["epsilon", "median"])
def test_a_linear_dng_keeps_colours_that_srgb_cannot_hold(shoot, tmp_path, name):
    job = shoot(np.full((71, 90, 3), (-0.03, 0.02, 0.4), "f4"), BAYER[0], CURVE)
    render = job.render(Settings(name))
    render.run()
    dg.write(tmp_path / "linear.dng", job.result(render))
    before, after = (
        one.raw.working.planes(Tile(0, 0, 70, 90)).mean(axis=(1, 2))
        for one in (job.photo, dg.read(tmp_path / "linear.dng"))
    )
    assert render.pixels[..., 0].mean() < 0.02
    assert after == pytest.approx(
        [before[job.photo.raw.working.letters.index(c)] for c in "RGB"], abs=1e-3
    )
