import os
import sys

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.methods.bilateral import opencl
from denoise_gui.metrics import psnr
from denoise_gui.settings.chosen import Settings
from tools.systems import IS_WINE


@pytest.fixture
def device(monkeypatch):
    """Counts the calls that reach it."""
    if opencl.obstacle() and IS_WINE:
        pytest.skip("Wine offers no OpenCL device")
    if opencl.obstacle():  # Only Linux has a driver that CI can install.
        (pytest.fail if os.environ.get("CI") and sys.platform == "linux" else pytest.skip)(
            opencl.obstacle()
        )
    calls, run = [], opencl.run
    monkeypatch.setattr(opencl, "run", lambda *given: calls.append(1) or run(*given))
    return calls


def assert_same(pixels, **parameters):
    on_cpu, there = (
        dg.denoise(
            pixels, "adaptive-bilateral", device=one, sigma_space=3, sigma_range=30, **parameters
        )
        for one in ("cpu", "opencl")
    )
    assert psnr(there, on_cpu) > 70
    assert np.abs(there - on_cpu)[[0, -1]].max() < 1e-4
    assert np.abs(there - on_cpu)[:, [0, -1]].max() < 1e-4
    assert pixels.shape[:2] == (1, 1) or psnr(there, pixels) < 45


@pytest.mark.parametrize("form", ["exact", "separable"])
@pytest.mark.parametrize("grey", [False, True])
def test_it_gives_what_the_cpu_does(device, noisy, form, grey):
    for height, width in ((1, 1), (1, 37), (35, 2), (67, 101)):
        pixels = noisy[100 : 100 + height, :width]
        assert_same(pixels[..., 1] if grey else pixels, form=form, radius=3)
    assert len(device) == 4


def test_a_window_too_wide_for_local_memory(device, noisy, monkeypatch):
    plan = opencl.plan
    monkeypatch.setattr(opencl, "plan", lambda *given: plan(*given[:3], 32768, 256))
    assert opencl.plan(32, 3, True)[2] is False
    assert_same(noisy[100:121, :35], form="separable", radius=32)


@pytest.mark.parametrize("lacking", ["pyopencl", "a driver"])
def test_without_a_device_it_says_what_to_install(
    monkeypatch, tmp_path, noisy, capsys, rendered, lacking
):
    monkeypatch.setattr(opencl, "devices", list)
    monkeypatch.setitem(sys.modules, "pyopencl", None if lacking == "pyopencl" else sys)
    dg.write(source := tmp_path / "a.png", dg.Photo(noisy[:16, :16]))
    command = ["run", str(source), "-o", str(tmp_path / "b.png"), "--method", "adaptive-bilateral"]
    assert main([*command, "--set", "device=opencl"]) == 2
    assert (
        "pip install pyopencl" if lacking == "pyopencl" else "driver"
    ) in capsys.readouterr().err
    remembered = Settings.checked("adaptive-bilateral", {"device": "opencl"})
    assert np.array_equal(
        rendered(noisy, remembered).pixels(), dg.denoise(noisy, "adaptive-bilateral")
    )
