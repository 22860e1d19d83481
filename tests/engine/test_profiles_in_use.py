"""A profile never makes a photo worse."""

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.light import to_linear
from denoise_gui.cli.main import main
from denoise_gui.engine.measuring import Measured
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.photo.raw.sensor import Camera
from denoise_gui.settings.local import OWN_NOISE, PROFILE
from tools.synthetic.raw import write_dng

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
    assert (measured.frame_profile is None) == bool(measured.cautions(None)) == (factor != 1)


def test_the_users_own_choice_is_kept_to(tmp_path, scene):
    write_dng(tmp_path / "a.dng", to_linear(scene), curve=TRUE)
    Library().add(profile(6))
    photo = dg.read(tmp_path / "a.dng")
    own, picked, gone = (
        Measured(photo, chosen=one) for one in (OWN_NOISE, f"{PROFILE}Mine", f"{PROFILE}No")
    )
    assert (own.sensor_noise().origin, own.cautions(None)) == ("the photo itself", [])
    assert picked.sensor_noise().curves[1].slope == pytest.approx(6 * TRUE.slope)
    assert picked.cautions(None)[0].endswith("more noise than this photo has.")
    assert "“No” is gone" in gone.cautions(None)[0]
