import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.datasheet.sheet import sheet_of
from denoise_gui.noise.sensor.profiles import Library
from tools.synthetic.raw import BAYER, X_TRANS, write_dng
from tools.synthetic.sensor import LEVELS, Sensor, as_frames
from tools.systems import MARKUP

SENSOR = Sensor()
TOLERANCES = {"gain": 0.03, "read_noise": 0.05, "prnu": 0.1, "dsnu": 0.1, "row_noise": 0.2}
TOLERANCES["saturation_capacity"] = 0.04


def figures(shots, pattern="Y"):
    return sheet_of(Group(as_frames(shots, pattern))).to_json()


@pytest.mark.parametrize(
    ("sensor", "pattern"),
    [
        (SENSOR, "Y"),
        (replace(SENSOR, size=(384, 384)), "RGBG"),
        (replace(SENSOR, full_well=7000), "Y"),
        (replace(SENSOR, gain=2.5, bits=16, black=500, prnu=0.02), "Y"),
    ],
)
def test_a_known_sensor_comes_back(sensor, pattern):
    found = figures(sensor.shots(1), pattern)
    assert (found["black"], found["bits"]) == (pytest.approx(sensor.black, abs=0.5), sensor.bits)
    for colour in found["colours"].values():
        for key, truth in sensor.truth.items():
            assert colour[key] == pytest.approx(truth, rel=TOLERANCES[key]), key
    assert sum(one["hot_pixels"] for one in found["colours"].values()) == sensor.hot_pixels
    assert found["column_noise"] < found["uncertainty"]["column_noise"] + 0.05 * sensor.gain
    capacity, floor = sensor.capacity, math.hypot(sensor.truth["read_noise"], 0.5) + 0.5
    assert found["peak_snr"] == pytest.approx(10 * math.log10(capacity), abs=0.2)
    assert found["dynamic_range"] == pytest.approx(20 * math.log10(capacity / floor), abs=0.4)


def test_intervals_hold_the_truth_and_are_not_idle():
    sensor, held, halved = replace(SENSOR, size=(128, 256)), [], []
    for seed in range(16):
        found = figures(sensor.shots(seed, (0, 0.1, 0.35, 0.6)))
        for key in ("gain", "read_noise", "prnu", "dsnu", "row_noise"):
            error = abs(found[key] - sensor.truth[key]) / found["uncertainty"][key]
            held.append(error <= 1)
            halved.append(error <= 0.5)
    assert np.mean(held) > 0.87
    assert np.mean(halved) < 0.85


def test_twelve_bits_at_the_top_of_sixteen():
    found = figures([counts << 4 for counts in SENSOR.shots(2)])
    assert (found["bits"], found["white"]) == (12, 65520)
    assert found["gain"] == pytest.approx(16 * SENSOR.gain, rel=0.03)
    assert found["read_noise"] == pytest.approx(SENSOR.truth["read_noise"], rel=0.05)


@pytest.mark.parametrize(
    ("levels", "each", "lacking", "advice"),
    [
        (LEVELS[1:], 2, "read_noise", "lens cap"),
        ((0.02, *LEVELS[2:]), 2, "read_noise", "lens cap"),  # Dim is not dark.
        (LEVELS[:-1], 2, "saturation_capacity", "saturates"),
        ((0, 0.02, 0.1), 2, "dynamic_range", "saturates"),
        (LEVELS, 1, "prnu", "two shots"),
        (LEVELS, 1, "dsnu", "two shots"),
    ],
)
def test_a_figure_is_not_guessed(levels, each, lacking, advice):
    found = figures(SENSOR.shots(3, levels, each))
    assert (found[lacking], found["uncertainty"][lacking]) == (None, None)
    assert advice in found["missing"][lacking]
    assert found["gain"] == pytest.approx(SENSOR.gain, rel=0.04)


def test_a_scene_is_not_taken_for_the_sensors_pattern(rng):
    texture = np.kron(rng.normal(1, 0.05, (64, 80)), np.ones((4, 4)))
    shots = [(60 + (one - 60.0) * texture).astype("u2") for one in SENSOR.shots(4, LEVELS[:6])]
    assert "out of focus" in figures(shots)["missing"]["prnu"]


def test_darks_that_are_cut_off_say_so():
    frames = as_frames(replace(SENSOR, black=1).shots(5))
    found = sheet_of(Group([replace(one, black_is_known=True) for one in frames])).to_json()
    assert "cut off" in found["missing"]["read_noise"]


@pytest.mark.parametrize("pattern", [BAYER[1], X_TRANS])
def test_raw_pairs(tmp_path, capsys, pattern):
    for seed, level in enumerate(np.repeat([0, 0.1, 0.4, 0.6], 2)):
        light = np.full((204, 264, 3), level)
        write_dng(
            tmp_path / f"{seed}.dng", light, pattern, (2e-4, 4e-7), gains=(1, 1, 1), seed=seed
        )
    assert main(["calibrate", str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["sensor"]
    assert list(found["colours"]) == ["R", "G", "B"]
    for colour in found["colours"].values():
        assert colour["gain"] == pytest.approx(2e-4 * (found["white"] - found["black"]), rel=0.03)
        assert colour["read_noise"] == pytest.approx(4e-7**0.5 / 2e-4, rel=0.05)
        assert colour["prnu"] < 0.004


def test_the_page_stands_alone_and_names_stay_text(tmp_path):
    (tags := Image.Exif())[272] = "<script>x</script>"
    for number, counts in enumerate(SENSOR.shots(6)):
        Image.fromarray(counts).save(tmp_path / f"={MARKUP}{number}.png", exif=tags)
    reports = [f"--report={tmp_path / name}" for name in ("a.html", "a.csv")]
    assert main(["calibrate", str(tmp_path), *reports]) == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert not any(word in page for word in ("<script", MARKUP, "src=", "href=", "url("))
    assert (page.count("&lt;script&gt;"), page.count("<svg")) == (2, 2)
    _, *rows = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert rows[0][1].startswith("'=")
    assert float(rows[-1][5]) / float(rows[-1][3]) == pytest.approx(SENSOR.gain, rel=0.05)
    assert main(["calibrate", str(tmp_path), "--report", str(tmp_path / f"={MARKUP}0.png")]) == 2


@pytest.mark.parametrize(("level", "suffix"), [(0, "dng"), (0.2, "dng"), (0, "png")])
def test_one_brightness_makes_no_profile(tmp_path, capsys, level, suffix):
    if suffix == "dng":
        write_dng(
            tmp_path / "a.dng", np.full((256, 256, 3), level), curve=(8e-4, 4e-6), gains=(1, 1, 1)
        )
    else:
        dg.write(tmp_path / "a.png", dg.Photo(SENSOR.shots(0, (0,))[0]))
    assert (
        main(
            [
                "calibrate",
                str(tmp_path / f"a.{suffix}"),
                "--install",
                "-o",
                str(tmp_path / "p.json"),
            ]
        )
        == 1
    )
    assert "No profile was saved" in capsys.readouterr().err
    assert not any(map(Library().is_own, Library().profiles))
    assert not (tmp_path / "p.json").exists()


def test_real_flat_fields_need_no_levels(data, capsys):
    assert main(["calibrate", str(data / "flats"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["advice"], found["sensor"]["white"], found["sensor"]["missing"]) == ("", 4095, {})
    assert found["sensor"]["gain"] == pytest.approx(0.282, rel=0.03)
