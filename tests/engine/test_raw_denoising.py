import numpy as np
import pytest
import rawpy
from scipy.ndimage import gaussian_filter

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import Tile
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.methods.mosaic import hot_sites
from denoise_gui.metrics import psnr
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.blind_curve import blind_curve
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.noise.sensor.stabilise import Stabiliser
from denoise_gui.photo import turning
from denoise_gui.photo.raw.dng.resampling import as_recorded
from denoise_gui.photo.raw.patterns import CANONICAL, Mosaic
from denoise_gui.photo.raw.sensor import Camera
from denoise_gui.settings.chosen import Settings
from tools.synthetic.raw import BAYER, BLACK, WHITE, X_TRANS, chart, write_dng

CURVE = NoiseCurve(2e-3, 1e-5)
MOSAICS = [BAYER[0], X_TRANS]


@pytest.fixture
def shoot(tmp_path):
    def photo(light, *arguments, **options):
        write_dng(tmp_path / "a.dng", light, *arguments, **options)
        return dg.read(tmp_path / "a.dng")

    return photo


def plain(photo, *arguments, **parameters):
    return dg.denoise(photo, *arguments, look="plain", **parameters)


def as_mosaic(photo):
    """The result's mosaic at the sensor's own levels."""
    recording = as_recorded(photo)
    return recording.counts * (WHITE / recording.white)


def grey(light):
    return np.dstack([light] * 3)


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


@pytest.mark.usefixtures("float_networks")
@pytest.mark.parametrize("pattern", [BAYER[0], BAYER[3], X_TRANS, "CM YG", "mono", "linear"])
def test_every_sensor_gains_and_tiles(shoot, scene, pattern, rendered):
    light = to_linear(scene[:141, :190])
    clean = to_encoded(light.mean(axis=2) if pattern == "mono" else light)
    if pattern == "CM YG":  # LibRaw demosaics it, with errors that no denoising undoes.
        clean = shoot(light, pattern).pixels
    photo = shoot(light, pattern, CURVE)
    for name, gain in (("auto", 4.5), ("epsilon", 2), ("bm3d", 3)):
        result = plain(photo, name).pixels
        assert psnr(result, clean) > psnr(photo.pixels, clean) + gain
        tiled = rendered(photo, Settings.checked(name, {"look": "plain"}), 128).pixels()
        # The network rounds by position, which now and then tips a value of the 16-bit store.
        np.testing.assert_allclose(tiled, result, atol=3e-4 * (name == "auto"), rtol=0)
        assert np.mean(tiled != result) < 1e-3
        mean = to_linear(result).mean(axis=(0, 1))
        np.testing.assert_allclose(mean, to_linear(clean).mean(axis=(0, 1)), rtol=0.03)


@pytest.mark.parametrize("pattern", MOSAICS)
def test_every_order_and_turn_of_a_pattern_gains_alike(shoot, scene, pattern):
    rows, scores = np.array([list(row) for row in pattern.split()]), []
    truth = scene[100:220, :150]
    for shift, turn in (((0, 0), 1), ((0, 1), 3), ((1, 0), 6), ((1, 1), 2), ((2, 5), 8)):
        shifted = " ".join(map("".join, np.roll(rows, shift, (0, 1))))
        photo = shoot(to_linear(truth), shifted, CURVE, orientation=turn, tagged=True)
        scores.append(psnr(plain(photo).pixels, turning.turn(truth, turn)))
    assert min(scores) > 33
    assert np.ptp(scores) < 1


@pytest.mark.parametrize("pattern", MOSAICS)
@pytest.mark.parametrize("shape", [(23, 29), (24, 70)])
def test_a_tiny_mosaic_keeps_its_colour(shoot, pattern, shape):
    photo = shoot(np.full((*shape, 3), (0.3, 0.2, 0.1)), pattern)
    assert np.abs(to_linear(plain(photo).pixels) - (0.3, 0.2, 0.1)).max() < 0.004


@pytest.mark.parametrize("pattern", [BAYER[1], X_TRANS, "mono"])
def test_the_curve_is_found_in_the_photo_itself(shoot, pattern):
    measured = Measured(shoot(chart(), pattern, CURVE))
    found = measured.sensor_noise()
    assert measured.noise_origin() == "the photo itself"
    assert found.curves[0].slope == pytest.approx(CURVE.slope, rel=0.12)


def test_the_network_corrects_a_curve_that_texture_raised(shoot, rng):
    stones = np.kron(rng.uniform(0.05, 0.6, (30, 30)), np.ones((11, 11)))
    grit = rng.normal(0, 0.1, stones.shape) * np.kron(rng.random((30, 30)) < 0.6, np.ones((11, 11)))
    photo = shoot(grey(stones * np.exp(grit)), curve=(2e-4, 1e-7))
    assert blind_curve(photo.raw)[0](0.2) > 3 * 4e-5
    assert 0.7 * 4e-5 < Measured(photo).sensor_noise().curves[1](0.2) < 1.6 * 4e-5


def test_a_profile_comes_before_the_tag(shoot, scene):
    photo = shoot(scene, curve=CURVE, tagged=True)
    assert Measured(photo).sensor_noise().curves == [CURVE] * 3
    Library().add(Profile("Mine", Camera("TEST Corp", "Test Camera"), NoiseCurve(1e-3, 0)))
    assert "Mine" in Measured(photo).noise_origin()


def test_a_dark_ramp_under_tungsten_stays_neutral(shoot):
    ramp = np.broadcast_to(np.linspace(0.002, 0.02, 256)[:, None], (512, 256, 3))
    photo = shoot(ramp, curve=CURVE, gains=(1.2, 1, 3.2), tagged=True)
    result = to_linear(plain(photo).pixels).reshape(512, 4, 64, 3).mean(axis=(0, 2))
    np.testing.assert_allclose(result, ramp[0].reshape(4, 64, 3).mean(axis=1), atol=3.5e-4)


@pytest.mark.parametrize("pattern", MOSAICS)
def test_grey_eight_stops_down_keeps_its_level_in_heavy_noise(shoot, pattern):
    photo = shoot(np.full((400, 400, 3), 2.0**-8), pattern, (3.4e-3, 2.8e-5))
    assert to_linear(plain(photo).pixels).mean(axis=(0, 1)) == pytest.approx([2.0**-8] * 3, rel=0.1)


@pytest.mark.parametrize("pattern", MOSAICS)
def test_hot_pixels_go_but_stars_and_saturation_stay(shoot, rng, pattern):
    y, x = np.indices((200, 260))
    light, hot = np.full(y.shape, 0.01), np.zeros(y.shape)
    stars = [(20 + 19 * row, 20 + 23 * column) for row, column in np.ndindex(6, 10)]
    for index, (row, column) in enumerate(stars):  # 1.3 pixels wide at half their height
        distance = np.hypot(y - row - rng.uniform(-0.5, 0.5), x - column - rng.uniform(-0.5, 0.5))
        light += rng.uniform(0.2, 0.9) * np.exp(-0.5 * (distance / 0.552) ** 2)
        hot[row + 4, column + 4] = (300, 1000, 5000, 20000)[index % 4]
    light[160:, 200:] = 4
    photo = shoot(grey(light), pattern, (3e-4, 1e-6), offsets=hot, tagged=True)
    result = plain(photo)
    found = to_linear(result.pixels).mean(axis=2)
    assert np.abs(found[hot > 0] - 0.01).max() < 0.003
    kept = [
        (found - 0.01)[box].sum() / (light - 0.01)[box].sum()
        for box in (np.s_[r - 2 : r + 3, c - 2 : c + 3] for r, c in stars)
    ]
    assert min(kept) > 0.5
    assert np.median(kept) == pytest.approx(1, abs=0.15)
    assert (as_mosaic(result)[160:, 200:] == WHITE).all()


def test_a_soft_star_keeps_its_peak_in_the_mosaic(shoot):
    star, hot = np.zeros((2, 128, 128))
    star[40, 40], hot[80, 20], hot[80, 60] = 2, 8000, WHITE
    photo = shoot(
        grey(0.02 + gaussian_filter(star, 0.8)), curve=(3e-4, 1e-6), offsets=hot, tagged=True
    )
    counts, result = photo.raw.working.counts, as_mosaic(plain(photo))
    assert result[80, [20, 60]].tolist() == pytest.approx([int(counts[80, 40])] * 2, abs=120)
    assert int(result[40, 40]) == pytest.approx(int(counts[40, 40]), rel=0.1)


@pytest.mark.parametrize("pattern", MOSAICS)
@pytest.mark.parametrize("axis", [0, 1])
def test_banding_goes(shoot, rng, pattern, axis):
    light, left = np.full((480, 480, 3), 0.01), []
    for offsets in (0, np.expand_dims(rng.normal(0, 14, 480), axis)):
        counts = as_mosaic(
            plain(shoot(light, pattern, (8e-4, 2e-6), gains=(1, 1, 1), offsets=offsets))
        )
        left.append(counts.mean(axis=axis).std())
    assert left[1] < 2 > left[0]


def test_stripes_in_the_scene_are_not_taken_for_banding(shoot, rng):
    planks = np.repeat(rng.uniform(0.05, 0.3, 120), 4)[:, None] * np.ones(480)
    shelf = np.full((480, 480), 0.02)
    shelf[100::50] += 0.002
    for light in planks, gaussian_filter(planks, 1), shelf:
        banding = (
            Measured(shoot(grey(light), curve=(8e-4, 2e-6), tagged=True)).sensor_noise().banding
        )
        assert not banding.rows.any()
        assert not banding.columns.any()


@pytest.mark.parametrize("pattern", MOSAICS)
def test_a_high_strength_does_not_tint_the_shadows(shoot, pattern):
    photo = shoot(np.full((200, 200, 3), 0.01), pattern, CURVE, tagged=True)
    assert to_linear(plain(photo, strength=4).pixels).mean(axis=(0, 1)) == pytest.approx(
        [0.01] * 3, rel=0.04
    )


def test_hot_pixels_do_not_raise_the_curve(shoot, rng):
    hot = 9000 * (rng.random((516, 516)) < 3e-4)
    photo = shoot(np.full((516, 516, 3), 0.01), X_TRANS, CURVE, offsets=hot)
    assert Measured(photo).sensor_noise().curves[1](0.01) == pytest.approx(CURVE(0.01), rel=0.2)


def test_the_plain_controls_work_on_a_mosaic(shoot):
    photo = shoot(np.full((160, 160, 3), 0.2), curve=CURVE, tagged=True)

    def noise(**parameters):
        light = to_linear(plain(photo, **parameters).pixels)
        luma = (light @ np.linalg.inv(photo.raw.to_srgb).T).mean(axis=2)
        return np.array([luma.std(), (light[..., 0] - light[..., 2]).std()])

    whole, usual = noise(strength=0), noise()
    assert np.abs(plain(photo, strength=0).pixels - photo.pixels).max() < 2e-4
    assert (usual < whole / 8).all()
    assert noise(strength=0.5) == pytest.approx(whole / 2, rel=0.15)
    assert noise(colour_noise=0) == pytest.approx([usual[0], whole[1]], rel=0.03)
    assert noise(colour_noise=3)[1] < 0.95 * usual[1]
    assert noise(keep_grain=0.5) == pytest.approx([whole[0] / 2, usual[1]], rel=0.15)


@pytest.mark.parametrize("pattern", MOSAICS)
def test_the_command_writes_what_the_api_gives(tmp_path, scene, pattern):
    counts = write_dng(
        tmp_path / "a.dng", to_linear(scene[:99, :131]), pattern, CURVE, orientation=8
    )

    def run(name, *options):
        assert main(["run", str(tmp_path / "a.dng"), "-o", str(tmp_path / name), *options]) == 0
        return dg.read(tmp_path / name)

    run("0.dng", "--set", "strength=0", "--dng", "mosaic")
    with rawpy.imread(str(tmp_path / "0.dng")) as written:
        assert np.array_equal(written.raw_image_visible, counts)
    photo, looked = dg.read(tmp_path / "a.dng"), run("b.tif")
    assert looked.depth == 16
    np.testing.assert_allclose(looked.pixels, dg.denoise(photo).pixels, atol=1e-5)
    shown = plain(photo).pixels
    assert psnr(run("linear.dng", "--dng", "linear").pixels, shown) > 70
    assert psnr(run("mosaic.dng", "--dng", "mosaic").pixels, shown) > 33
    assert run("usual.dng").raw.working.counts.ndim == (2 if pattern in BAYER else 3)
    darker = run("c.tif", "--set", "exposure=-1", "--set", "look=plain")
    np.testing.assert_allclose(
        to_linear(darker.pixels)[shown < 1], to_linear(shown[shown < 1]) / 2, atol=1e-4
    )


def test_a_mosaic_dng_is_the_result_sampled_again(shoot, scene):
    photo = shoot(to_linear(scene[:60, :80]), curve=CURVE)
    result = plain(photo)
    green = result.treatment.light[:, :][::2, 1::2, 1]
    assert as_mosaic(result)[::2, 1::2] == pytest.approx(BLACK + green * (WHITE - BLACK), abs=1.5)


@pytest.mark.parametrize("name", ["epsilon", "median", None])
def test_a_linear_dng_keeps_colours_that_srgb_cannot_hold(shoot, tmp_path, name):
    photo = shoot(np.full((71, 90, 3), (-0.03, 0.02, 0.4), "f4"), BAYER[0], CURVE)
    result = plain(photo, name) if name else photo.with_pixels(dg.denoise(photo.pixels))
    dg.write(tmp_path / "linear.dng", result)
    before, after = (
        one.raw.working.planes(Tile(0, 0, 70, 90)).mean(axis=(1, 2))
        for one in (photo, dg.read(tmp_path / "linear.dng"))
    )
    assert result.pixels[..., 0].mean() < 0.02
    assert after == pytest.approx(
        [before[photo.raw.working.letters.index(c)] for c in "RGB"], abs=1e-3
    )


def test_a_raw_photo_whose_pixels_were_replaced_is_denoised_as_a_picture(shoot, noisy):
    photo = shoot(np.full(noisy.shape, 0.2)).with_pixels(noisy)
    assert np.array_equal(dg.denoise(photo, "median").pixels, dg.denoise(noisy, "median"))


def test_faint_noise_among_sharp_detail_is_not_read_as_none(shoot, rng):
    light = np.kron(rng.uniform(0.05, 0.5, (70, 70, 1)), np.ones((3, 3, 3)))
    measured = Measured(shoot(light, BAYER[0], NoiseCurve(2e-4, 1e-7), tagged=True))
    assert measured.noise().sigma > 0.5 * measured.sensor_noise().stabilised_sigma


def test_texture_does_not_pass_for_a_demosaiced_sensors_noise(shoot, data):
    light = to_linear(dg.read(min((data / "clean/kodak-crops").glob("*.png"))).pixels)
    clean, photo = shoot(light, "CM YG").pixels, shoot(light, "CM YG", NoiseCurve(2e-4, 1e-7))
    assert psnr(plain(photo, "epsilon").pixels, clean) > psnr(photo.pixels, clean) - 1


@pytest.mark.parametrize(("detail", "is_hot"), [(0, True), (5, False)])
def test_a_site_among_the_other_colours_detail_is_not_taken_for_hot(shoot, detail, is_hot):
    noise = Measured(shoot(np.full((48, 48, 3), 0.1), curve=CURVE, tagged=True)).sensor_noise()
    y, x, sigma = *np.indices((15, 15)), CURVE(0.1) ** 0.5
    signs = (y % 2 + x % 2 == 1) * np.where((y // 2 + x // 2) % 2, 1, -1)  # on green only
    values = np.float32(0.1 + sigma * detail * signs)
    values[8, 8] += 10 * sigma
    repaired = hot_sites.repaired(Mosaic(values, CANONICAL["bayer"]), noise).values
    assert repaired[5, 5] == pytest.approx(0.1 if is_hot else values[8, 8])


@pytest.mark.parametrize("pattern", [BAYER[0], X_TRANS])
def test_whole_numbers_show_no_seams_and_cost_nothing(shoot, scene, pattern, rendered, request):
    clean = scene[:141, :190]
    photo = shoot(to_linear(clean), pattern, CURVE)
    tiled = rendered(photo, Settings.checked("auto", {"look": "plain"}), 128).pixels()
    request.getfixturevalue("float_networks")
    exact = rendered(photo, Settings.checked("auto", {"look": "plain"})).pixels()
    assert np.abs(tiled - exact).max() < 0.3 / 255
    assert psnr(tiled, clean) == pytest.approx(psnr(exact, clean), abs=0.003)
