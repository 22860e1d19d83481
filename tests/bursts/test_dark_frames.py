import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.noise.correcting.dark_frames import DarkFrames
from denoise_gui.photo.model import PhotoError
from tools.synthetic.raw import BAYER, X_TRANS, write_dng

CURVE, SIZE = (2e-4, 4e-6), (300, 396)  # 31 counts of read noise


def pattern_of(rng, fixed):
    y, x = np.indices(SIZE)
    glow = 500 * np.exp(-(y**2 + x**2) / 2 / 90**2)
    hot = (rng.random(SIZE) < 0.003) * rng.uniform(300, 6000, SIZE)
    return glow + hot + rng.normal(0, fixed, SIZE) + rng.normal(0, fixed / 2, SIZE[1])


@pytest.fixture
def shoot(tmp_path, scene):
    def write(name, offsets, brightness=0.03, **options):
        light = scene[:, : SIZE[1]] * brightness
        options.setdefault("seed", len(list(tmp_path.iterdir())))
        counts = write_dng(tmp_path / name, light, curve=CURVE, offsets=offsets, **options)
        return tmp_path / name, counts.astype(float)

    return write


@pytest.mark.parametrize(
    "options", [{"pattern": BAYER[0]}, {"pattern": X_TRANS}, {"orientation": 6}]
)
def test_glow_and_hot_pixels_go_and_no_noise_is_added(shoot, rng, options):
    pattern = pattern_of(rng, 0)
    path, _ = shoot("light.dng", pattern, seed=99, **options)
    ideal = dg.read(shoot("ideal.dng", 0, seed=99, **options)[0]).raw.whole.counts
    dark = shoot("dark.dng", pattern, 0, pattern=options.get("pattern", BAYER[0]))[0]
    error = DarkFrames([dark]).removed_from(dg.read(path)).raw.whole.counts - ideal.astype(float)
    assert np.sqrt(np.mean(error**2)) < 10  # Plain subtraction would leave 31.
    assert np.abs(error).max() < 300


def test_more_dark_frames_take_out_more_of_the_fixed_pattern(shoot, rng):
    pattern = pattern_of(rng, 30)
    (path, _), (_, ideal) = shoot("a.dng", pattern, seed=99), shoot("b.dng", 0, seed=99)
    darks = [shoot(f"dark{n}.dng", pattern, 0)[0] for n in range(8)]
    one, eight = (
        np.std(DarkFrames(darks[:count]).removed_from(dg.read(path)).raw.whole.counts - ideal)
        for count in (1, 8)
    )
    assert one < 25  # The least that is possible is 21.5, and with eight 10.3.
    assert eight < 14


def test_a_linear_picture_through_the_command(tmp_path, rng):
    clean, pattern = np.full(SIZE, 0.1), pattern_of(rng, 0) / 16000
    for name, level in (("light", clean), ("dark", 0.02)):
        pixels = level + pattern + rng.normal(0, 0.002, SIZE)
        dg.write(tmp_path / f"{name}.tif", dg.Photo(pixels, depth=16))
    light, dark, out = (str(tmp_path / f"{name}.tif") for name in ("light", "dark", "out"))
    assert main(["run", light, "--dark", dark, "-o", out]) == 0
    assert np.abs(dg.read(out).pixels - clean).max() < 0.005


def test_other_settings_are_warned_of_and_unfit_frames_refused(shoot, exiftool, tmp_path):
    (path, _), (dark, _) = shoot("light.dng", 0), shoot("dark.dng", 0, 0)
    exiftool("-overwrite_original", "-ISO=800", "-ExposureTime=30", str(path))
    exiftool("-overwrite_original", "-ISO=1600", "-ExposureTime=10", str(dark))
    notes = " ".join(DarkFrames([dark]).removed_from(dg.read(path)).notes)
    assert "ISO 1600, not 800" in notes
    assert "10 s, not 30 s" in notes
    with pytest.raises(PhotoError, match=r"bright\.dng as a dark frame: it is not dark"):
        DarkFrames([shoot("bright.dng", 0, 1)[0]])
    write_dng(tmp_path / "small.dng", np.zeros((100, 100, 3)), curve=CURVE)
    with pytest.raises(PhotoError, match="it is 100 × 100, but the photo is 396 × 300"):
        DarkFrames([tmp_path / "small.dng"]).removed_from(dg.read(path))
