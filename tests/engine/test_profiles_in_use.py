"""A profile never makes a photo worse."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui._base.planes import Tile
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.noise.sources.subject import OWN_NOISE, PROFILE
from denoise_gui.photo.raw.sensor import Camera
from tools.synthetic.raw import write_dng

NOISE_PROFILE = 51041
TRUE = NoiseCurve(8e-4, 2e-6)


def profile(factor, **more):
    return Profile(
        "Mine", Camera("Test", "Camera"), NoiseCurve(*np.multiply(TRUE, factor).tolist()), **more
    )


@pytest.mark.parametrize(("factor", "word"), [(0.15, "less"), (0.8, ""), (1.3, ""), (6, "more")])
def test_a_raw_photo_overrules_a_wrong_one(tmp_path, scene, capsys, factor, word):
    write_dng(source := tmp_path / "a.dng", to_linear(scene), curve=TRUE)
    Library().add(profile(factor))
    slope = Measured(dg.read(source)).sensor_noise().curves[1].slope
    assert slope == pytest.approx(TRUE.slope * (1 if word else factor), rel=0.2 if word else 1e-6)
    assert main(["run", str(source), "-o", str(tmp_path / "b.jpg")]) == 0
    said = capsys.readouterr().err
    assert (f"{word} noise than this photo has" in said) == bool(word)


@pytest.mark.parametrize("factor", [0.1, 1, 10])
def test_so_does_a_linear_frame(scene, rng, factor):
    light = to_linear(scene[..., 1])
    frame = dg.Photo((light + rng.standard_normal(light.shape) * TRUE(light) ** 0.5) / 16)
    measured = Measured(frame, profile(factor, levels=(0, 1 / 16)))
    assert measured.noise().sigma == pytest.approx(255 / 16 * TRUE(light).mean() ** 0.5, rel=0.15)
    assert (
        (measured.noise_origin() == "the photo itself")
        == bool(measured.cautions(None))
        == (factor != 1)
    )


def test_the_users_own_choice_is_kept_to(tmp_path, scene):
    write_dng(tmp_path / "a.dng", to_linear(scene), curve=TRUE)
    Library().add(profile(6))
    photo = dg.read(tmp_path / "a.dng")
    own, picked, gone = (
        Measured(photo, chosen=one) for one in (OWN_NOISE, f"{PROFILE}Mine", f"{PROFILE}No")
    )
    assert (own.noise_origin(), own.cautions(None)) == ("the photo itself", [])
    assert picked.sensor_noise().curves[1].slope == pytest.approx(6 * TRUE.slope)
    assert picked.cautions(None)[0].endswith("more noise than this photo has.")
    assert "“No” is gone" in gone.cautions(None)[0]


@pytest.mark.parametrize(("factor", "word"), [(0.1, "less"), (1.2, ""), (10, "more")])
def test_a_files_tag_is_checked_like_a_profile(tmp_path, scene, factor, word):
    write_dng(path := tmp_path / "a.dng", to_linear(scene), curve=TRUE, tagged=True)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags[NOISE_PROFILE].overwrite(tuple(np.multiply(TRUE, factor)))
    measured = Measured(dg.read(path))
    slope = measured.sensor_noise().curves[1].slope
    assert slope == pytest.approx(TRUE.slope * (1 if word else factor), rel=0.2 if word else 1e-6)
    assert measured.noise_origin() == (
        "the photo itself" if word else "the file’s NoiseProfile tag"
    )
    assert [word in caution and "tag" in caution for caution in measured.cautions(None)] == (
        [True] if word else []
    )


def test_the_sources_are_asked_in_their_order(tmp_path, scene):
    write_dng(tmp_path / "a.dng", to_linear(scene), curve=TRUE, tagged=True)
    photo, given = dg.read(tmp_path / "a.dng"), replace(profile(1.1), name="Given")
    assert "tag" in Measured(photo).noise_origin()
    Library().add(replace(profile(6), name="Wrong"))
    overruled = Measured(photo)
    assert ("tag" in overruled.noise_origin(), "Wrong" in overruled.cautions(None)[0]) == (
        True,
        True,
    )
    assert "Given" in Measured(photo, given).noise_origin()
    chosen = Measured(photo, given, chosen=f"{PROFILE}Wrong")
    assert "Wrong" in chosen.noise_origin()
    assert chosen.noise_origin(Tile(0, 0, 64, 64)) == "the flat area"
    assert Measured(photo, given, chosen=OWN_NOISE).noise_origin() == "the photo itself"
