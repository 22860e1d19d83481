"""What a burst of mosaics holds that no single one does."""

import numpy as np
import pytest
import rawpy

import denoise_gui as dg
from denoise_gui._base.light import to_encoded
from denoise_gui.bursts.merging import Burst
from denoise_gui.cli.main import main
from denoise_gui.metrics import psnr
from denoise_gui.photo.raw.demosaic import SensorLight
from tools.synthetic.burst import hand_held, with_a_passer_by
from tools.synthetic.lens import pebbles
from tools.synthetic.raw import BAYER, X_TRANS, write_dng

INNER = np.s_[16:-16, 16:-16]
LIGHT = pebbles(192, 240).astype("f4")


@pytest.fixture
def shoot(tmp_path):
    def write(frames, pattern=BAYER[0], curve=(7e-4, 5e-7), **options):
        paths = [tmp_path / f"{index}.dng" for index in range(len(frames))]
        for seed, (path, frame) in enumerate(zip(paths, frames, strict=True)):
            write_dng(path, frame.clip(0), pattern, curve, seed=seed, **options)
        return paths

    return write


def gains_in(paths, light, *parts):
    photos = dg.read(paths[0]), Burst(paths).merged(paths[0]).photo
    one, merged = (dg.denoise(photo, look="plain", lens_sharpness=0).pixels for photo in photos)
    truth = to_encoded(light)
    return [psnr(merged[part], truth[part]) - psnr(one[part], truth[part]) for part in parts]


@pytest.mark.parametrize("pattern", [BAYER[2], X_TRANS])
def test_hand_shake_gives_every_colour_and_what_moved_loses_nothing(shoot, rng, pattern):
    frames, _ = with_a_passer_by(hand_held(LIGHT, 8, rng), (0.4, 0.1, 0.1), 24)
    subject = np.any(frames[0] != LIGHT, axis=2)
    overall, of_the_subject = gains_in(shoot(frames, pattern), frames[0], INNER, subject)
    assert overall > 3.3
    assert of_the_subject > -0.5


def test_a_pixel_shift_set_needs_no_demosaicing(shoot):
    frames = [np.roll(LIGHT, shift, (0, 1)) for shift in np.ndindex(2, 2)]
    paths = shoot(frames, curve=(2e-5, 1e-8))
    assert gains_in(paths, LIGHT, INNER)[0] > 4


@pytest.mark.parametrize(("kind", "dimensions"), [(None, 3), ("mosaic", 2)])
def test_it_is_saved_as_either_kind_of_dng(shoot, rng, tmp_path, kind, dimensions):
    paths, out = shoot(hand_held(LIGHT, 4, rng), orientation=6), tmp_path / "out.dng"
    options = ["--dng", kind] if kind else []
    assert (
        main(["stack", *map(str, paths), "-o", str(out), "--reference", str(paths[0]), *options])
        == 0
    )
    with rawpy.imread(str(out)) as raw:
        assert raw.raw_image.ndim == dimensions
    assert psnr(dg.read(out).pixels, np.rot90(to_encoded(LIGHT), -1)) > 30


def test_a_frame_with_another_orientation_tag_is_merged(tmp_path):
    paths = [tmp_path / f"{n}.dng" for n in range(3)]
    for seed, (path, orientation) in enumerate(zip(paths, (1, 6, 3), strict=True)):
        write_dng(path, LIGHT, curve=(3e-3, 1e-5), seed=seed, orientation=orientation)
    for reference in (*paths, None):
        merged = Burst(paths).merged(reference)
        assert [frame.share for frame in merged.frames] == pytest.approx([1 / 3] * 3, abs=0.03)
        assert merged.photo.size == merged.reference.read().size


def test_the_mean_light_is_kept_in_the_shadows_and_just_below_white(shoot, rng):
    light = LIGHT.copy()
    light[20:90, 20:110], light[100:170, 120:220] = 0.004, 0.97
    paths = shoot(hand_held(light, 8, rng), curve=(4e-3, 3e-5), tagged=True)
    merged = SensorLight(Burst(paths).merged(paths[0]).photo.raw).pixels()
    assert merged[35:75, 35:95].mean() == pytest.approx(0.004, abs=2e-4)
    # The frames' own green is 0.957, since the sensor has clipped its noise.
    assert merged[115:155, 135:205, 1].mean() == pytest.approx(0.97, abs=0.004)


def test_from_a_tripod_the_sensors_fixed_pattern_counts_as_noise(shoot, rng):
    light, pattern = np.full((192, 240, 3), 0.02), rng.normal(0, 60, (192, 240))
    paths = shoot([light] * 8, curve=(1e-3, 1e-5), offsets=pattern)
    photo = Burst(paths).merged(paths[0]).photo
    greens = photo.raw.whole.planes(photo.raster.frame)[1]
    assert photo.known_noise.curves[1](0.02) == pytest.approx(greens.var(), rel=0.3)
