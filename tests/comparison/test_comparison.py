import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Samples
from denoise_gui._base.tables import as_csv
from denoise_gui.cli.main import main
from denoise_gui.comparison import scores, sweeps
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.comparison.panes import suited_to
from denoise_gui.comparison.views import KINDS, Points, View, Viewed
from denoise_gui.engine.measuring import Measured
from denoise_gui.metrics import psnr
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings

STORED = Path(__file__).parents[1] / "stored/preset-1.json"


@pytest.mark.parametrize("kind", KINDS)
def test_a_view_is_the_same_along_a_line_as_in_a_tile(kind, noisy, scene):
    viewed = Viewed(View(kind), *map(Samples, (noisy, noisy[::-1], scene)))
    whole = viewed.pixels()
    for points in Points.along((399, 0), (3, 250)), Points.spread_over(Tile(5, 9, 300, 400), 40):
        assert points.of(viewed) == pytest.approx(whole[points.rows, points.columns], abs=1e-5)
    expected = {
        "removed": 0.5 + 4 * (noisy[::-1] - noisy),
        "error": 0.5 + 4 * (noisy - scene),
        "blue": noisy[..., [2, 2, 2]],
        "sharpened": 5 * noisy - 4 * ndimage.gaussian_filter(noisy, (1.5, 1.5, 0)),
    }
    if kind in expected:
        np.testing.assert_allclose(whole, expected[kind], atol=1e-5)
    assert np.array_equal(whole, noisy) == (kind == "result")


def test_added_noise_is_seeded_and_of_the_size_asked(scene):
    first, again, other = (AddedNoise(10, seed=seed).apply(scene)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.std(first - scene) * 255 == pytest.approx(10, rel=0.01)
    struck = AddedNoise(impulses=0.1, impulse_kind="salt-and-pepper").apply(scene)[0]
    assert np.mean(struck != scene) == pytest.approx(0.1, abs=0.003)
    assert "robust-bilateral" in [one.name for one in suited_to(dg.estimate_noise(struck))]


@pytest.mark.parametrize("shape", [(1, 1), (33, 21, 3)])
def test_a_simulated_camera_takes_any_photo(shape):
    noisy, clean = AddedNoise(curve=NoiseCurve(1e-3, 1e-6), whole_camera=True).apply(
        np.full(shape, 0.5, "f4")
    )
    assert noisy.shape == clean.shape == shape


def test_a_simulated_camera_keeps_colour_and_has_correlated_noise(scene):
    noisy, clean = AddedNoise(curve=NoiseCurve(2e-3, 1e-5), whole_camera=True).apply(scene)
    assert psnr(clean, scene) > 25 < psnr(noisy, clean) < 38
    assert noisy.mean(axis=(0, 1)) == pytest.approx(clean.mean(axis=(0, 1)), abs=0.01)
    error = noisy - clean
    assert np.corrcoef(error[:, 1:].ravel(), error[:, :-1].ravel())[0, 1] > 0.3


def test_without_a_reference_a_blur_shows_as_detail_removed(noisy):
    noise = dg.estimate_noise(noisy)
    good, weak, blurred = (
        scores.score(one, noisy, None, noise)
        for one in (
            dg.denoise(noisy),
            dg.denoise(noisy, strength=0.4),
            dg.denoise(noisy, "gaussian", sigma_space=4),
        )
    )
    assert good["noise_left"] < weak["noise_left"] / 3
    assert good["detail_removed"] < 1 < 3 < blurred["detail_removed"]


def test_sweeps(noisy, scene):
    part, settings = sweeps.area_around(390, 10, 300, 400), Settings("gaussian")
    points = list(
        sweeps.by_parameter(Measured(dg.Photo(noisy)), scene, part, settings, "sigma_space")
    )
    _, value, score = best = max(points, key=lambda point: point[2])
    assert best not in (points[0], points[-1])
    assert score == pytest.approx(psnr(dg.denoise(noisy, "gaussian", sigma_space=value), scene))
    by_level = [point[2] for point in sweeps.by_noise(scene, [settings], AddedNoise())]
    assert by_level == sorted(by_level, reverse=True)


def test_csv_keeps_text_as_text():
    assert as_csv([["=1+1", 'a,"σ"', -2.5]]).decode("utf-8-sig") == '\'=1+1,"a,""σ""",-2.5\r\n'


def test_the_compare_command(tmp_path, capsys, noisy, scene):
    for name, pixels in (("noisy", noisy), ("clean", scene), ("small", scene[:9])):
        dg.write(tmp_path / f"{name}.tif", dg.Photo(pixels, depth=32))
    start = ["compare", str(tmp_path / "noisy.tif"), "--method", "median"]
    assert main([*start, "--reference", str(tmp_path / "clean.tif"), "--json"]) == 0
    original, median = json.loads(capsys.readouterr().out)
    assert original["psnr"] == psnr(noisy, scene)
    assert median["psnr"] == psnr(dg.denoise(noisy, "median"), scene)
    assert list(median) == ["method", "psnr", "ssimulacra2", "ssim", "mssim", "seconds"]
    assert main([*start, "--preset", str(STORED)]) == 0
    assert "Noise left" in capsys.readouterr().out
    assert main([*start, "--reference", str(tmp_path / "small.tif")]) == 1
    assert "small.tif: it is 400 × 9" in capsys.readouterr().err
    assert main([*start, "--method", "nope"]) == 2


def test_presets_by_name_and_by_file(noisy):
    settings = presets.choose(None, str(STORED), {})
    assert (settings.name, dict(settings.changes)["kernel"].weights) == (
        "gwm",
        ((0.25, 0.375, 0.25),),
    )
    assert presets.save("Night", Settings()) == presets.save("night", settings)
    assert presets.choose(None, "NIGHT", {}) == settings
    assert np.array_equal(
        dg.denoise(noisy, preset="night"), dg.denoise(noisy, "gwm", **dict(settings.changes))
    )
    with pytest.raises(ValueError, match="is for gwm, not median"):
        dg.denoise(noisy, "median", preset="night")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "newer release"),
        ("0.8", "80", "strength must be"),
        ("}\n}", "", "not valid JSON"),
        ('"gwm"', '"gone"', "no method"),
        ('"radius"', '"radios"', "no parameter"),
    ],
)
def test_bad_presets_are_explained(tmp_path, capsys, old, new, cause):
    (tmp_path / "p.json").write_text(STORED.read_text("utf-8").replace(old, new), "utf-8-sig")
    assert main(["run", "a.png", "-o", "b.png", "--preset", str(tmp_path / "p.json")]) == 1
    message = capsys.readouterr().err
    assert "p.json" in message
    assert cause in message
