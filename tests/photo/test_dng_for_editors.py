"""A DNG's colours by its specification, and what our own DNGs give and tell an editor."""

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

import denoise_gui as dg
from denoise_gui.metrics import psnr
from denoise_gui.photo.writing import Encoding, prepare
from tools.synthetic.makers import PATCHES, chart, patches_of
from tools.synthetic.raw import TO_CAMERA, camera_colours, write_dng, write_float, write_samples

BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
SRGB_TO_D50 = np.array(
    [[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]]
)
TUNGSTEN = np.array([[0.85, -0.35, 0.05], [-0.35, 1.1, 0.3], [-0.02, 0.08, 0.72]])
DAYLIGHT = np.array([[0.66, -0.18, -0.05], [-0.46, 1.23, 0.25], [-0.05, 0.12, 0.6]])
# Lights on the black body's line: x and y, and tungsten's share between 2850 K and 6500 K.
LIGHTS = [(0.4476, 0.4074, 1), (0.3805, 0.3768, 0.488), (0.2807, 0.2884, 0)]


def rationals(tag, values, kind=10):
    pairs = [part for value in np.ravel(values) for part in (round(value * 1e5), 100_000)]
    return tag, kind, np.size(values), pairs


def two_lights(path, counts, neutral, *more):
    tags = [rationals(50721, TUNGSTEN), rationals(50722, DAYLIGHT), rationals(50728, neutral, 5)]
    tags += [(50778, 3, 1, 17), (50779, 3, 1, 21)]
    return write_samples(path, np.rint(65535 * counts).astype("u2"), *tags, *more)


def save(path, photo, kind):
    prepare(path, photo, Encoding(dng=kind)).save()
    return path


@pytest.mark.parametrize(("x", "y", "share"), LIGHTS)
def test_colour_matrices_are_interpolated_by_the_light(tmp_path, x, y, share):
    white, from_xyz = np.array([x, y, 1 - x - y]), share * TUNGSTEN + (1 - share) * DAYLIGHT
    cones = BRADFORD @ white / (BRADFORD @ SRGB_TO_D50.sum(axis=1))
    to_camera = from_xyz @ np.linalg.inv(BRADFORD) @ np.diag(cones) @ BRADFORD @ SRGB_TO_D50
    to_camera /= to_camera.sum(axis=1).max()
    path = two_lights(tmp_path / "a.dng", chart(8) @ to_camera.T, to_camera.sum(axis=1))
    assert np.abs(patches_of(dg.read(path).pixels) - PATCHES).max() < 1


@pytest.mark.parametrize(("x", "y", "share"), LIGHTS)
def test_forward_matrices_come_before_them(tmp_path, x, y, share):
    neutral = (share * TUNGSTEN + (1 - share) * DAYLIGHT) @ (x, y, 1 - x - y)
    neutral /= neutral.max()
    warm, cool = (SRGB_TO_D50 @ np.linalg.inv(one) for one in (TO_CAMERA, TO_CAMERA @ TO_CAMERA))
    to_balanced = np.linalg.solve(share * warm + (1 - share) * cool, SRGB_TO_D50)
    forward = rationals(50964, warm), rationals(50965, cool)
    path = two_lights(tmp_path / "a.dng", chart(8) @ to_balanced.T * neutral, neutral, *forward)
    assert np.abs(patches_of(dg.read(path).pixels) - PATCHES).max() < 1


@pytest.mark.parametrize("is_whole", [True, False])
def test_big_tables_are_passed_on_with_their_data_or_not_at_all(tmp_path, is_whole):
    table, at = b"a look table" * 9, 100_000
    pointers = (52540, 1, 16, bytes(16)), (52541, 4, 1, at), (52542, 4, 1, len(table))
    path = write_samples(tmp_path / "a.dng", np.full((48, 48), 9000, "u2"), *pointers)
    if is_whole:
        path.write_bytes(path.read_bytes().ljust(at, b"\0") + table)
    notes = dg.write(tmp_path / "b.dng", dg.read(path))
    with tifffile.TiffFile(tmp_path / "b.dng") as file:
        tags = file.pages.first.tags
        assert (52540 in tags, 52541 in tags, not notes) == (is_whole,) * 3
        if is_whole:
            assert (tmp_path / "b.dng").read_bytes()[tags[52541].value :].startswith(table)


def shadow_ramp(path):
    ramp = np.broadcast_to(np.linspace(0.001, 0.006, 240)[:, None], (160, 240, 3))
    counts = 256 + 3839 * camera_colours(ramp, mosaic=True)
    counts = np.rint(np.random.default_rng(0).normal(counts, 1.2)).astype("u2")
    write_samples(path, counts, (50714, 4, 1, 256), (50717, 4, 1, 4095))
    return counts


def test_a_denoised_mosaic_has_no_bands_in_its_shadows(tmp_path):
    shadow_ramp(tmp_path / "a.dng")
    result = dg.denoise(dg.read(tmp_path / "a.dng"))
    casts = {}
    for kind in ("mosaic", "linear"):
        photo = dg.read(save(tmp_path / f"{kind}.dng", result, kind))
        pushed = 255 * dg.denoise(photo, strength=0, look="plain", exposure=5).pixels
        casts[kind] = np.ptp(pushed[16:-16, 16:-16].mean(axis=0), axis=1).max()
        assert photo.raw.whole.white > 65000
    assert casts["mosaic"] < casts["linear"] + 0.5 < 5


def test_at_no_strength_a_mosaic_keeps_its_counts_and_claims_nothing(tmp_path, exiftool):
    counts = shadow_ramp(tmp_path / "a.dng")
    path = save(tmp_path / "b.dng", dg.denoise(dg.read(tmp_path / "a.dng"), strength=0), "mosaic")
    assert np.array_equal(dg.read(path).raw.whole.counts, counts)
    found = exiftool("-j", path)
    assert found["WhiteLevel"] == 4095
    assert not {"NoiseReductionApplied", "ColorNoiseReduction", "Sharpness"} & found.keys()


@pytest.mark.parametrize(
    ("kind", "lens_sharpness", "sharpness"),
    [("linear", 1, 0), ("linear", 0, None), ("mosaic", 1, None)],
)
def test_an_editor_is_told_what_is_done(tmp_path, exiftool, kind, lens_sharpness, sharpness):
    blocks = np.random.default_rng(0).choice([0.05, 0.5], (12, 16, 1))
    soft = gaussian_filter(np.kron(blocks, np.ones((24, 24, 3))), (1.2, 1.2, 0))
    write_dng(tmp_path / "a.dng", soft, curve=(1e-4, 1e-7))
    result = dg.denoise(dg.read(tmp_path / "a.dng"), lens_sharpness=lens_sharpness)
    found = exiftool("-j", "-validate", "-all", save(tmp_path / "b.dng", result, kind))
    assert (found["LuminanceSmoothing"], found["ColorNoiseReduction"]) == (0, 0)
    assert (found["NoiseReductionApplied"], found.get("Sharpness")) == (1, sharpness)
    assert "Error" not in found


@pytest.mark.parametrize("pattern", ["RG GB", "mono"])
def test_a_compact_dng_is_small_and_can_be_pushed(tmp_path, scene, exiftool, pattern):
    write_dng(tmp_path / "a.dng", np.tile(scene, (1, 2, 1)) / 8, pattern, curve=(2e-4, 1e-7))
    result = dg.denoise(dg.read(tmp_path / "a.dng"))
    paths = [save(tmp_path / f"{kind}.dng", result, kind) for kind in ("linear", "compact")]
    linear, compact = (
        dg.denoise(dg.read(path), strength=0, look="plain", exposure=3).pixels for path in paths
    )
    assert psnr(compact, linear) > 45
    assert paths[1].stat().st_size < paths[0].stat().st_size
    found = exiftool("-j", paths[1])
    assert found["DNGVersion"] == found["DNGBackwardVersion"] == "1.7.0.0"
    with tifffile.TiffFile(paths[1]) as file:
        page = file.pages.first.pages[0]
        counts = np.array(page.tags["LinearizationTable"].value)[page.asarray()]
        assert (page.compression, page.photometric) == (52546, 34892)
        assert sum(page.databytecounts) < counts.size / 2
    assert np.array_equal(counts, dg.read(paths[1]).raw.whole.counts)


def test_a_compact_dng_takes_floats_unless_they_are_beyond_white(tmp_path):
    usual, bright = (write_float(tmp_path / f"{gain}.dng", gain * chart(16)) for gain in (1, 8))
    compact = dg.read(save(tmp_path / "a.dng", dg.read(usual), "compact"))
    assert np.abs(patches_of(compact.pixels) - PATCHES).max() < 1
    with pytest.raises(dg.PhotoError, match="brighter than white"):
        save(tmp_path / "b.dng", dg.read(bright), "compact")
