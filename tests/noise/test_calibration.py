import json
from pathlib import Path

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.stored import StoredError
from denoise_gui.cli.main import main
from denoise_gui.noise.calibration import frames, patches
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor import profiles
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.photo.raw.sensor import Camera
from tools.synthetic.raw import BAYER, X_TRANS, chart, write_dng

STORED = Path(__file__).parents[1] / "stored/profile-1.json"


def calibrate(capsys, *arguments):
    assert main(["calibrate", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("pattern", [*BAYER, X_TRANS, "mono"])
@pytest.mark.parametrize("curve", [(1e-3, 4e-6), (1.5e-4, 2e-7)])
def test_a_known_curve_comes_back(tmp_path, capsys, pattern, curve):
    write_dng(tmp_path / "a.dng", chart(), pattern, curve)
    found = calibrate(capsys, tmp_path / "a.dng", "-o", tmp_path / "p.json")
    assert found["slope"] == pytest.approx(curve[0], rel=0.03)
    assert found["intercept"] == pytest.approx(curve[1], rel=0.15)
    assert found["advice"] == ""
    assert profiles.load(tmp_path / "p.json").curve == (found["slope"], found["intercept"])


def test_patches_say_why_they_are_refused(tmp_path):
    write_dng(tmp_path / "a.dng", chart(), curve=(1e-3, 4e-6))
    shot = patches.Shot(frames.load(tmp_path / "a.dng"))
    found = patches.measure(shot, [(250, 50), (450, 50), (700, 900)])
    assert [patch.fault for patch in found] == ["", "textured", "clipped"]


def test_pairs_remove_the_fixed_pattern_and_the_profile_denoises(tmp_path, capsys, rng):
    response = rng.normal(1, 0.03, (192, 192))
    for index, level in enumerate([0, 0, 300, 300, 2000, 2000]):
        counts = 50 + 0.5 * rng.poisson(level * response / 0.5) + rng.normal(0, 4, response.shape)
        dg.write(tmp_path / f"{index}.png", dg.Photo(np.rint(counts).astype("u2")))
    found = calibrate(capsys, tmp_path, "--black", 50, "--white", 4095, "--install")
    assert found["slope"] * 4045 == pytest.approx(0.5, rel=0.03)
    assert found["intercept"] * 4045**2 == pytest.approx(16, rel=0.1)
    run = ["run", str(tmp_path / "0.png"), "-o", str(tmp_path / "o.tif"), "--profile"]
    assert main([*run, "Unknown camera"]) == 0
    assert dg.read(tmp_path / "o.tif").pixels.std() * 65535 < 1
    assert main([*run, "no such"]) == 1


def test_one_brightness_gets_advice_and_a_photo_is_no_output(tmp_path, capsys):
    write_dng(tmp_path / "a.dng", np.full((256, 256, 3), 0.2), curve=(1e-3, 4e-6), gains=(1, 1, 1))
    assert "three stops darker" in calibrate(capsys, tmp_path / "a.dng")["advice"]
    assert main(["calibrate", str(tmp_path / "a.dng"), "-o", str(tmp_path / "a.dng")]) == 1
    assert dg.read(tmp_path / "a.dng").pixels.shape == (256, 256, 3)


def test_the_fit_ignores_outliers_and_its_band_holds_the_truth(rng):
    truth, light, inside = NoiseCurve(1e-3, 1e-5), np.linspace(0, 1, 60) ** 2, 0
    for _ in range(40):
        variance = truth(light) * rng.chisquare(1000, 60) / 1000
        variance[::5] *= 3
        found = fit(light, variance, np.full(60, 1000.0))
        inside += abs(found.curve(0.5) - truth(0.5)) < found.band(np.array([0.5]))[0] < 3e-5
    assert inside >= 34


def test_real_flat_fields(data, capsys):
    found = calibrate(capsys, data / "flats", "--white", 4095)
    assert found["slope"] * 4095 == pytest.approx(0.282, rel=0.03)
    assert [name[:5] for name, why in found["refused"].items() if "saturated" in why][:1] == [
        "b_040"
    ]


def test_a_profile_of_version_1_opens_whole():
    camera, green = Camera("Test", "Camera", 102400), {"G": NoiseCurve(0.0021, 2e-5)}
    assert profiles.load(STORED) == Profile(
        "Café <b>", camera, NoiseCurve(0.002, 3e-5), green, (0.001, 0.0625)
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer"),
        ({"slope": "1"}, "slope"),
        ({"intercept": -1}, "intercept"),
        ({"levels": [1, 0]}, "levels"),
    ],
)
def test_a_bad_profile_is_explained(own_profiles, change, cause):
    own_profiles.mkdir()
    (own_profiles / "p.json").write_text(json.dumps(json.loads(STORED.read_bytes()) | change))
    with pytest.raises(StoredError, match=rf"p\.json: .*{cause}"):
        profiles.load(own_profiles / "p.json")
    assert len(Library().problems) == 1


def test_matching_and_interpolating():
    for iso in (51200, 204800):
        Library().add(
            Profile(
                "x",
                Camera("NIKON CORPORATION", "NIKON D5", iso),
                NoiseCurve(iso * 1e-7, iso**2 * 1e-14),
            )
        )
    match = Library().match
    assert match(Camera("Nikon", "D5", 204800)).curve.slope == 204800 * 1e-7
    assert match(Camera("Nikon", "D5", 102400)).curve == pytest.approx(
        (102400e-7, 102400**2 * 1e-14)
    )
    assert match(Camera("Nikon", "D5", 100)) is match(Camera("Nikon", "D500", 51200)) is None
    assert match(Camera("RICOH", "GR DIGITAL 2", 1600)).curve == (3.4e-3, 2.82e-4)
