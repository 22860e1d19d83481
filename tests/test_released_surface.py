"""What the first release's reference promised, and what has been added since. It only grows."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.cli.main import main
from tools.synthetic.raw import chart, write_dng

SIGNATURES = {
    "read": ["path", "look"],
    "write": ["path", "photo", "depth", "quality"],
    "denoise": ["pixels", "method", "preset", "parameters"],
    "estimate_noise": ["pixels"],
    "method_names": [],
    "Photo": ["pixels", "alpha", "depth"],
}
FLAGS = {
    "run": "-o --method --set --preset --profile --depth --quality --format --name --no-gps "
    "--overwrite --skip-existing --json --dng",
    "compare": "--reference --method --preset --json",
    "calibrate": "-o --install --black --white --json",
    "design-gwm": "--size -o --json",
    "methods": "--json",
}


@pytest.fixture
def as_json(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("name", SIGNATURES)
def test_functions_keep_their_arguments(name):
    assert (
        list(inspect.signature(getattr(dg, name)).parameters)[: len(SIGNATURES[name])]
        == SIGNATURES[name]
    )


def test_objects_keep_their_attributes(noisy):
    photo = dg.Photo(pixels=np.zeros((2, 3), "u1"), alpha=np.ones((2, 3), "f4"), depth=8)
    other = photo.with_pixels(np.full((2, 3), 65535, "u2"))
    assert (other.pixels.dtype, other.pixels.min(), other.alpha.shape, other.depth) == (
        "f4",
        1,
        (2, 3),
        8,
    )
    noise = dg.estimate_noise(noisy)
    assert noise.sigma > max(noise.luma_sigma, noise.chroma_sigma) > noise.impulse_share
    design = dg.gwm.design(kernel="box", size=3)
    assert design.probabilities == pytest.approx(
        dg.gwm.selection_probabilities(weights=design.weights)
    )
    assert design.mse <= design.history[0]
    assert dg.denoise(noisy[:9, :9], "gwm", kernel=design).shape == (9, 9, 3)
    assert issubclass(dg.PhotoError, OSError)
    assert issubclass(dg.PhotoError, ValueError)


def test_pixels_changed_in_place_are_what_is_written(tmp_path, noisy):
    dg.write(tmp_path / "a.png", dg.Photo(noisy, depth=8))
    photo = dg.read(tmp_path / "a.png")
    photo.pixels[:] = 1
    dg.write(tmp_path / "b.png", photo)
    assert dg.read(tmp_path / "b.png").pixels.min() == 1


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_methods_keep_their_parameters_ranges_and_presets(as_json):
    released = json.loads((Path(__file__).parent / "stored/methods-1.json").read_text())
    listed = {method["name"]: method for method in as_json("methods")}
    for name, promised in released.items():
        assert set(promised["presets"]) <= set(listed[name]["presets"])
        assert listed[name]["summary"]
        parameters = {one["name"]: one for one in listed[name]["parameters"]}
        for key, (kind, low, high, *choices) in promised["parameters"].items():
            one = parameters[key]
            assert {"label", "help", "default", "unit"} <= set(one)
            assert one["type"] == kind
            assert set(choices) <= set(one["choices"])
            assert low is None or one["minimum"] <= low <= high <= one["maximum"]


def test_reports_keep_their_keys(as_json, tmp_path, noisy):
    dg.write(photo := tmp_path / "a.png", dg.Photo(noisy[:64, :64]))
    write_dng(tmp_path / "a.dng", chart(), curve=(1e-3, 4e-6))
    run = as_json("run", photo, "-o", tmp_path / "b.png")
    compare = "compare", photo, "--method", "median"
    for report, keys in (
        (run, "written skipped failed files"),
        (run["files"][0], "input output status error notes"),
        (as_json(*compare)[1], "method seconds noise_left detail_removed"),
        (as_json(*compare, "--reference", photo)[1], "method seconds psnr ssim mssim"),
        (as_json("design-gwm", "box"), "name kernel weights gain probabilities mse"),
        (
            as_json("calibrate", tmp_path / "a.dng"),
            "version name make model iso slope intercept colours "
            "levels patches advice refused other_groups",
        ),
    ):
        assert set(keys.split()) <= set(report)
