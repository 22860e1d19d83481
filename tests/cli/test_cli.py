import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.metrics import psnr


@pytest.fixture(autouse=True)
def photos(tmp_path, monkeypatch, noisy):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name in ("a.png", "in/a.png", "in/夜 [red]é.tif"):
        dg.write(name, dg.Photo(noisy[:48, :64]))


def test_run_equals_the_api(capsys):
    assert main(["run", "a.png", "-o", "b.tif", "--method", "bm3d", "--set", "scales=2"]) == 0
    expected = dg.denoise(dg.read("a.png").pixels, "bm3d", scales=2)
    np.testing.assert_allclose(dg.read("b.tif").pixels, expected, atol=1e-5)
    assert capsys.readouterr().out == "b.tif\n"


def test_a_bad_file_is_named_and_the_rest_go_on(capsys):
    Path("in/bad.jpg").write_text("no photo")
    assert main(["run", "in", "-o", "new/out"]) == 1
    assert sorted(file.name for file in Path("new/out").iterdir()) == ["a.png", "夜 [red]é.tif"]
    assert "bad.jpg: it is not a JPEG" in capsys.readouterr().err


def test_an_output_is_replaced_only_on_request(capsys):
    Path("b.png").write_text("mine")
    assert main(["run", "a.png", "-o", "b.png"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert Path("b.png").read_text() == "mine"
    assert main(["run", "a.png", "-o", "b.png", "--overwrite"]) == 0
    assert dg.read("b.png").pixels.shape == (48, 64, 3)


def test_no_input_is_ever_overwritten():
    before = Path("in/a.png").read_bytes()
    assert main(["run", "a.png", "in/a.png", "-o", "in", "--overwrite"]) == 1
    assert Path("in/a.png").read_bytes() == before


def test_two_inputs_cannot_share_an_output(capsys):
    assert main(["run", "a.png", "in/a.png", "-o", "out", "--overwrite"]) == 1
    assert "the result of a.png already has that name" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments",
    [
        "-o b.png --method magic",
        "-o b.png --set strength",
        "-o b.png --set strength=lots",
        "-o b.png --set colour=1",
        "-o b.jpg --quality 0",
        "-o b.gif",
        "in/a.png -o b.png",
    ],
)
def test_wrong_usage(arguments, capsys):
    assert main(["run", "a.png", *arguments.split()]) == 2
    assert "error:" in capsys.readouterr().err
    assert not list(Path().glob("b.*"))


def test_a_terminal_gets_a_bar_with_the_plain_name(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert main(["run", "in/夜 [red]é.tif", "-o", "b.png"]) == 0
    shown = capsys.readouterr().err
    assert "[red]é.tif" in shown
    assert "100%" in shown


def test_methods(capsys):
    assert main(["methods", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    assert [method["name"] for method in listed] == dg.method_names()
    strength = listed[0]["parameters"][0]
    assert (strength["name"], strength["default"], strength["maximum"]) == ("strength", 1, 4)
    assert main(["methods"]) == 0
    assert "scales: a whole number from 1 to 4" in capsys.readouterr().out


def test_help_loads_no_numpy():
    code = "import sys, denoise_gui.cli.main; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_preset_and_a_guide(capsys):
    start = ["run", "a.png", "--method", "bilateral", "--preset", "paper", "--overwrite"]
    assert main([*start, "--set", "guide=in/a.png", "--set", "radius=2", "-o", "b.png"]) == 0
    pixels = dg.read("a.png").pixels
    expected = dg.denoise(pixels, "bilateral", preset="paper", radius=2)
    np.testing.assert_allclose(dg.read("b.png").pixels, expected, atol=2e-5)
    assert main([*start, "--set", "guide=in/a.png", "-o", "in/a.png"]) == 1
    assert main([*start, "--set", "guide=gone.png", "-o", "c.png"]) == 1
    assert "gone.png: No such file" in capsys.readouterr().err


@pytest.mark.parametrize("apart", [False, True])
def test_compare_over_a_folder(tmp_path, scene, noisy, capsys, apart):
    parts, (first, second) = (
        (np.s_[:40, :50], np.s_[100:150, 200:240]),
        (tmp_path, tmp_path / "truth"),
    )
    second.mkdir()
    for number, part in enumerate(parts):
        names = (
            (f"{number}.tif", f"truth/{number}.tif")
            if apart
            else (f"NOISY_{number}.tif", f"GT_{number}.tif")
        )
        for name, pixels in zip(names, (noisy, scene), strict=True):
            dg.write(first / name, dg.Photo(pixels[part], depth=32))
    command = ["compare", str(first), "--method", "gaussian", *["--reference", str(second)] * apart]
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)[1]
    each = [psnr(dg.denoise(noisy[part], "gaussian"), scene[part]) for part in parts]
    assert [one["psnr"] for one in (found, *found["files"])] == pytest.approx(
        [np.mean(each), *each]
    )
    (first / names[1]).write_text("no")
    assert main(command) == 1
    assert "Mean of 1" in capsys.readouterr().out
