"""Lateral chromatic aberration: measured, corrected once, and not passed on."""

import struct

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Tile
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.lens import fringe_correction
from denoise_gui.metrics import psnr
from denoise_gui.photo import turning
from denoise_gui.photo.raw.dng import opcodes
from denoise_gui.photo.raw.patterns import CANONICAL, Mosaic, repeated
from denoise_gui.photo.raw.treatment import Treatment
from denoise_gui.settings.chosen import Settings
from tools.synthetic.lens import fringed, gaussian_blur
from tools.synthetic.raw import (
    BAYER,
    TO_CAMERA,
    X_TRANS,
    camera_colours,
    opcode_list,
    write_samples,
)

SENSORS = [BAYER[0], BAYER[2], X_TRANS, "linear"]
INNER = np.s_[10:-10, 10:-10]


def through_a_lens(light, red=1.5, blue=-1.0, power=1):
    return fringed(gaussian_blur(light, 0.7), red, blue, power, TO_CAMERA)


def plain(photo, **parameters):
    return dg.denoise(photo, **{"look": "plain", "lens_sharpness": 0, **parameters}).pixels


def outward_shifts(shape, red, blue, power=1):
    offsets = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    offsets /= np.hypot(*offsets[:, 0, 0])
    return np.multiply.outer([red, blue], offsets * np.hypot(*offsets) ** (power - 1))


def error_of_the_measurement(photo, due):
    found = Measured(photo).fringes().over(photo.raster.frame)
    return np.sqrt(((found - due) ** 2).sum(axis=1).mean())


def slow_correction(values, pattern, shifts, gains):
    """From the equations, a site at a time."""
    colours, out = repeated(pattern, Tile(0, 0, *values.shape)), values.copy()
    offsets, weights = fringe_correction.green_filters(pattern.tobytes())
    green = np.zeros(values.shape)
    for y, x in np.ndindex(values.shape[0] - 6, values.shape[1] - 6):
        site = (y + 3) % len(pattern), (x + 3) % len(pattern)
        green[y + 3, x + 3] = weights[site] @ values[*(offsets[site] + np.array([y, x]) + 3).T]

    def keys(t):
        t = np.abs(t)
        far = -0.75 * (t**3 - 5 * t**2 + 8 * t - 4) * (t < 2)
        return np.where(t < 1, 1.25 * t**3 - 2.25 * t**2 + 1, far)

    rows, columns = (np.arange(size) for size in values.shape)
    for colour, shift in zip((0, 2), shifts, strict=True):
        mask, guide = colours == colour, green * gains[1] / gains[colour]
        moved = np.zeros(values.shape)
        for y, x in np.argwhere(mask):
            down, along = shift[:, y, x]
            moved[y, x] = keys(rows - y + down) @ guide @ keys(columns - x + along)
        own, of_green, count = (
            ndimage.gaussian_filter(mask * one, 1, radius=3) for one in (values, moved, 1.0)
        )
        own, of_green, there = own / count, of_green / count, np.indices(values.shape) + shift
        own_there, green_there = (
            ndimage.map_coordinates(p, there, order=1) for p in (own, of_green)
        )
        ratio = np.minimum((own_there + 0.01) / (green_there + 0.01), 1.5)
        new = values + own_there - own + ratio * (guide - green_there - moved + of_green)
        out[mask] = np.minimum(new, 1)[mask]
    return out


@pytest.mark.parametrize("name", CANONICAL)
def test_the_correction_equals_its_equations(rng, name):
    pattern, gains = np.roll(CANONICAL[name], 1, 0), np.array([2, 1, 1.5], "f4")
    values = rng.uniform(0.1, 0.7, (60, 66)).astype("f4")
    shifts = (rng.uniform(-5, 5, (2, 2, 1, 1)) + rng.uniform(-1, 1, (2, 2, 60, 66))).astype("f4")
    found = fringe_correction.in_register(Mosaic(values, pattern, shifts=shifts), gains)
    inner = Tile(0, 0, 60, 66).grown(-fringe_correction.MARGIN).slices
    expected = slow_correction(values, pattern, shifts, gains)[inner]
    np.testing.assert_allclose(found.values, expected, atol=2e-5)


@pytest.mark.parametrize("name", CANONICAL)
def test_flat_colour_and_saturation_are_unmoved_and_so_is_all_without_a_shift(rng, name):
    pattern, gains, area = CANONICAL[name], np.array([2, 1, 1.5], "f4"), Tile(0, 0, 60, 60)
    shifts = rng.uniform(-3, 3, (2, 2, 60, 60)).astype("f4")
    flat, noisy = np.float32([0.1, 0.5, 0.3])[repeated(pattern, area)], rng.random((60, 60), "f4")
    blown = np.where(repeated(pattern, area) == 1, noisy, np.float32(1))
    for values, moves in ((flat, shifts), (blown, shifts), (noisy, 0 * shifts)):
        mosaic = Mosaic(values, pattern, shifts=moves)
        expected = mosaic.trimmed(fringe_correction.MARGIN).values
        found = fringe_correction.in_register(mosaic, gains).values
        np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("pattern", SENSORS)
@pytest.mark.parametrize(("red", "blue", "power"), [(1.5, -1, 1), (0.8, 1.6, 3), (-4, 2.5, 1)])
def test_the_shifts_are_measured(shoot, sharp, pattern, red, blue, power):
    photo = shoot(through_a_lens(sharp, red, blue, power), pattern)
    assert error_of_the_measurement(photo, outward_shifts(photo.size, red, blue, power)) < 0.08


def test_a_lens_off_the_middle_is_measured_in_a_turned_photo(shoot, sharp):
    photo = shoot(through_a_lens(sharp)[48:, :336], orientation=6)
    down, along = outward_shifts(sharp.shape[:2], 1.5, -1)[..., 48:, :336].swapaxes(0, 1)
    due = np.rot90(np.stack([along, -down], axis=1), -1, (2, 3))
    assert error_of_the_measurement(photo, due) < 0.08


@pytest.mark.parametrize("pattern", SENSORS)
def test_none_are_found_where_there_are_none(shoot, sharp, pattern):
    for light in (sharp, gaussian_blur(sharp, 1), np.full_like(sharp, 0.2), sharp[:30, :40]):
        assert Measured(shoot(light, pattern)).fringes() is None


@pytest.mark.parametrize("effort", ["best", "fast"])
@pytest.mark.parametrize("pattern", [BAYER[0], X_TRANS, "linear"])
def test_most_of_the_loss_is_won_back(shoot, sharp, pattern, effort):
    truth, photo = to_encoded(gaussian_blur(sharp, 0.7)), shoot(through_a_lens(sharp), pattern)
    left, corrected, without = (
        psnr(plain(one, fringes=fringes, effort=effort)[INNER], truth[INNER])
        for one, fringes in (
            (photo, False),
            (photo, True),
            (shoot(gaussian_blur(sharp, 0.7), pattern), True),
        )
    )
    assert corrected - left > 0.65 * (without - left) > 4


def test_strength_0_leaves_them_and_any_other_corrects_them(shoot, sharp):
    photo, truth = shoot(through_a_lens(sharp)), to_encoded(gaussian_blur(sharp, 0.7))
    assert np.abs(plain(photo, strength=0, lens_sharpness=1) - photo.pixels).max() < 1e-3
    assert psnr(plain(photo, strength=0.1), truth) > psnr(photo.pixels, truth) + 3


def test_tiles_do_not_show(shoot, sharp, rendered):
    photo, settings = shoot(through_a_lens(sharp)), Settings.checked("auto", {"look": "plain"})
    whole, tiled = (rendered(photo, settings, size).pixels() for size in (None, 128))
    np.testing.assert_allclose(tiled, whole, atol=1e-3)


def write_with_the_makers_data(path, light, claimed=1.0, turn=1):
    """Red is 1.5 px out in the corners and blue 1 px in. The file claims a share of that."""
    half_diagonal = np.hypot(*light.shape[:2]) / 2
    terms = [(1 + claimed * shift / half_diagonal, 0, 0, 0, 0, 0) for shift in (1.5, 0, -1)]
    warp = opcode_list(51022, (1, struct.pack(">I20d", 3, *np.ravel(terms), 0.5, 0.5)))
    counts = np.rint(65535 * camera_colours(through_a_lens(light), True)).astype("u2")
    return write_samples(path, counts, warp, (274, 3, 1, turn), (51041, 12, 2, (2e-5, 1e-8)))


def test_the_makers_data_serves_where_the_photo_cannot_tell_and_yields_where_it_can(
    tmp_path, sharp
):
    for light, claimed in ((np.full_like(sharp, 0.2), 1), (sharp, 0.6)):
        photo = dg.read(write_with_the_makers_data(tmp_path / "a.dng", light, claimed))
        assert error_of_the_measurement(photo, outward_shifts(photo.size, 1.5, -1)) < 0.08


@pytest.mark.parametrize("turn", [1, 8])
def test_a_files_own_correction_is_not_applied_on_top(tmp_path, sharp, turn):
    photo = dg.read(write_with_the_makers_data(tmp_path / "a.dng", sharp, turn=turn))
    truth = turning.turn(to_encoded(gaussian_blur(sharp, 0.7)), turn)[INNER]
    ours, the_files = (psnr(plain(photo, fringes=one)[INNER], truth) for one in (True, False))
    assert ours > the_files + 2


@pytest.mark.parametrize("kind", ["linear", "mosaic"])
def test_a_dng_passes_on_the_fringe_data_only_with_the_fringes(tmp_path, sharp, kind):
    source, out = write_with_the_makers_data(tmp_path / "a.dng", sharp), tmp_path / "b.dng"
    for setting, shift in (("fringes=on", 0), ("fringes=off", 1.5), ("strength=0", 1.5)):
        command = ["run", str(source), "-o", str(out), "--dng", kind, "--overwrite"]
        assert main([*command, "--set", setting]) == 0
        with tifffile.TiffFile(out) as file:
            (warp,) = opcodes.parse(file.pages.first.pages[0].tags[51022].value)
        red, green, _ = opcodes.displacement(warp, sharp.shape, np.zeros(1), np.zeros(1))
        assert np.hypot(*(red - green)) == pytest.approx(shift, abs=0.01)
        if not shift:
            assert Measured(dg.read(out)).fringes() is None


def test_sonys_own_data_agrees_with_the_photo_and_is_not_passed_on(data, tmp_path, exiftool):
    photo = dg.read(data / "raw/Sony_DSC2164.ARW")
    red, blue = Measured(photo).fringes().field.at(np.array([1724]), np.array([900, 4268]))[1::2, 0]
    assert np.diff(red) / 2 == pytest.approx(-0.3, abs=0.15)
    assert np.diff(blue) / 2 == pytest.approx(0.3, abs=0.15)
    dg.write(tmp_path / "a.dng", photo.changed(treatment=Treatment(in_register=True)))
    found = exiftool("-j", "-SubIFD:all", tmp_path / "a.dng")
    assert set(found["ChromaticAberrationCorrParams"].split()[1:]) == {"0"}
    assert set(found["VignettingCorrParams"].split()[1:]) != {"0"}


def test_a_shift_that_is_the_same_everywhere_is_the_scenes(sharp, shoot):
    out_of_register = gaussian_blur(sharp, 0.7)
    out_of_register[..., 2] = np.roll(out_of_register[..., 2], 1, axis=1)
    assert Measured(shoot(out_of_register)).fringes() is None


def test_a_crop_far_from_the_lenss_axis_is_corrected(sharp, shoot):
    crop = through_a_lens(sharp, 3, -2)[:216, :264]
    due = outward_shifts(sharp.shape[:2], 3, -2)[..., :216, :264]
    assert error_of_the_measurement(shoot(crop), due) < 0.3
