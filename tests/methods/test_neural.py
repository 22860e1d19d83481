import numpy as np
import pytest
import scipy.fft

import denoise_gui as dg
from denoise_gui._base.planes import trim
from denoise_gui.cli.main import main
from denoise_gui.methods import processors
from denoise_gui.methods.bm3d.averaging import WINDOW
from denoise_gui.methods.neural import network, on_gpu, shrinkage
from denoise_gui.methods.neural.conditions import describe
from denoise_gui.metrics import psnr
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.simulating.simple_noise import add_gaussian
from denoise_gui.settings.chosen import Settings


@pytest.mark.parametrize(("wiener", "skip"), [(False, 1), (False, 2), (True, 2)])
def test_the_shrinkage_equals_its_equations(rng, wiener, skip):
    noisy, pilot = rng.random((2, 24, 28), "f4")
    spectrum, level = rng.uniform(0.5, 2, (8, 8)), rng.uniform(0.005, 0.02, (9, 11)).astype("f4")
    sums, weights = np.zeros((2, 24, 28))
    for i, j in np.ndindex(level.shape):
        if (i + j) % skip == 0:
            area, variance = np.s_[2 * i : 2 * i + 8, 2 * j : 2 * j + 8], level[i, j] * spectrum
            variance[0, 0] = 0
            values, guide = (scipy.fft.dctn(one[area], norm="ortho") for one in (noisy, pilot))
            gain = (
                guide**2 / (guide**2 + shrinkage.WIENER * variance)
                if wiener
                else values**2 > shrinkage.THRESHOLD * variance
            )
            weight = np.outer(WINDOW, WINDOW) / ((gain**2 * variance).sum() + variance[1, 0])
            sums[area] += weight * scipy.fft.idctn(values * gain, norm="ortho")
            weights[area] += weight
    found = shrinkage.shrink(noisy, pilot if wiener else None, spectrum, level, skip)
    assert found == pytest.approx(sums[6:-6, 6:-6] / weights[6:-6, 6:-6], abs=1e-5)


@pytest.fixture
def onnxruntime():
    return pytest.importorskip("onnxruntime")


@pytest.mark.usefixtures("onnxruntime", "float_networks")
@pytest.mark.parametrize("size", [(104, 104), (136, 184)])
def test_our_convolutions_give_what_onnx_runtime_does(scene, rng, size):
    guess = np.ascontiguousarray(np.moveaxis(scene[: size[0], : size[1]], 2, 0))
    inputs = (
        guess,
        *rng.normal(0, 0.2, (2, *guess.shape)).astype("f4"),
        *describe(guess, NoiseModel.white(20, 3), True),
    )
    found, due = network.OnCpu()(*inputs), on_gpu.InOnnxRuntime()(*inputs)
    np.testing.assert_allclose(found, due, atol=1e-4 * np.abs(due).max())


@pytest.mark.usefixtures("float_networks")
def test_the_network_sees_no_further_than_its_margin(rng):
    parts = rng.normal(0, 0.1, (3, 3, 160, 160)).astype("f4")
    parts[0] += 0.5
    noise, far = NoiseModel.white(25, 3), np.ones((160, 160), "f4")
    far[72 - network.REACH : 80 + network.REACH, 72 - network.REACH : 80 + network.REACH] = 0
    first, second = (
        network.OnCpu()(*inputs, *describe(inputs[0], noise, False))
        for inputs in (parts, parts + far)
    )
    np.testing.assert_allclose(first[:, 24:32, 24:32], second[:, 24:32, 24:32], atol=1e-6)
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("sigma", [5, 25, 50])
def test_the_network_improves_on_its_first_guess(scene, rng, monkeypatch, sigma):
    noisy = add_gaussian(scene, sigma, rng)
    mended = [psnr(dg.denoise(noisy, effort=effort), scene) for effort in ("fast", "best")]
    monkeypatch.setattr(
        processors, "processor", lambda _: lambda guess, *_: 0 * trim(guess, network.REACH)
    )
    guessed = [psnr(dg.denoise(noisy, effort=effort), scene) for effort in ("fast", "best")]
    assert (np.array(mended) > guessed).all()


@pytest.mark.parametrize("name", ["neural", "auto"])
def test_a_flat_colour_keeps_its_mean_and_shows_no_grid(rng, name):
    flat = np.full((256, 256, 3), (0.2, 0.35, 0.6), "f4")
    noisy = add_gaussian(flat, 20, rng)
    error = 255 * (dg.denoise(noisy, name) - noisy.mean(axis=(0, 1)))
    assert np.abs(error.mean(axis=(0, 1))).max() < 0.3
    assert error.reshape(32, 8, 32, 8, 3).mean(axis=(0, 2)).std(axis=(0, 1)).max() < 0.1


def test_faint_noise_in_deep_data_is_removed_too(scene, rng):
    clean = 0.3 + scene[..., 1] / 100
    noisy = add_gaussian(clean, 0.12, rng)
    assert psnr(dg.denoise(noisy), clean) > psnr(noisy, clean) + 8


def _as_if_the_gpu_were_faster_by(factor):
    return lambda run, _: 1 if isinstance(run, network.OnCpu) else 1 / factor


@pytest.mark.parametrize(
    ("factor", "options", "status"),
    [
        (5, ["--threads", "4"], "runs on Core ML"),
        (5, ["--threads", "8"], "Core ML was slower"),
        (0.5, ["--threads", "1"], "Core ML was slower"),
        (1000, ["--no-gpu"], "as you chose"),
    ],
)
def test_a_gpu_is_taken_only_if_it_is_allowed_and_faster_than_all_threads(
    monkeypatch, tmp_path, noisy, capsys, factor, options, status
):
    sides = []

    def gpu(*inputs):
        sides.append(inputs[0].shape[1])
        return network.OnCpu()(*inputs)

    monkeypatch.setattr(on_gpu, "RUNS", on_gpu.RUNS._replace(on_provider=lambda _: gpu))
    monkeypatch.setattr(processors, "offered", lambda: ["CoreMLExecutionProvider"])
    monkeypatch.setattr(processors, "_processors", {})
    monkeypatch.setattr(processors, "_seconds", _as_if_the_gpu_were_faster_by(factor))
    dg.write(source := tmp_path / "a.tif", dg.Photo(noisy[:64, :64]))
    assert main(["run", str(source), "-o", str(tmp_path / "b.tif"), *options]) == 0
    assert status in processors.status()
    assert (max(sides, default=0) > len(on_gpu.probe()[0][0])) == (status == "runs on Core ML")
    assert bool(sides) == ("--no-gpu" not in options)
    assert "Core ML" not in capsys.readouterr().err  # Being slower is no fault.


@pytest.mark.usefixtures("float_networks")
@pytest.mark.parametrize(
    ("fault", "told"),
    [
        (None, ""),
        ("missing", "libraries"),
        ("wrong", "differ"),
        ("not a number", "differ"),
        ("later", "memory"),
    ],
)
def test_a_gpu_must_prove_itself(onnxruntime, monkeypatch, tmp_path, noisy, capsys, fault, told):
    class Session(onnxruntime.InferenceSession):
        """Stands for a GPU's."""

        def __init__(self, model, options, _):
            super().__init__(model, options, ["CPUExecutionProvider"])

        def get_providers(self):
            return ["CPUExecutionProvider" if fault == "missing" else "CoreMLExecutionProvider"]

        def run(self, names, inputs):
            if fault == "later" and inputs["guess"].size > on_gpu.probe()[0].size:
                raise MemoryError("out of memory")
            return [
                super().run(names, inputs)[0]
                + {"wrong": 0.01, "not a number": np.nan}.get(fault, 0)
            ]

    dg.write(source := tmp_path / "a.tif", dg.Photo(noisy[:64, :64], depth=32))
    on_cpu = dg.denoise(noisy[:64, :64])
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    monkeypatch.setattr(processors, "offered", lambda: ["CoreMLExecutionProvider"])
    monkeypatch.setattr(processors, "_processors", {})
    monkeypatch.setattr(processors, "_TIMED_SIDES", [len(on_gpu.probe()[0][0])])
    monkeypatch.setattr(processors, "_seconds", _as_if_the_gpu_were_faster_by(1000))
    assert main(["run", str(source), "-o", str(tmp_path / "b.tif")]) == 0
    assert dg.read(tmp_path / "b.tif").pixels == pytest.approx(on_cpu, abs=1e-4)
    assert processors.processor(on_gpu.RUNS).name == ("the CPU" if fault else "Core ML")
    said = capsys.readouterr().err
    assert (told in said, "Core ML failed" in said) == (True, bool(fault))


@pytest.mark.parametrize("name", ["auto", "neural"])
def test_whole_numbers_show_no_seams_and_cost_nothing(name, noisy, scene, rendered, request):
    pixels, clean, settings = noisy[:131, :203], scene[:131, :203], Settings(name)
    whole, tiled = (rendered(pixels, settings, size).pixels() for size in (1024, 64))
    request.getfixturevalue("float_networks")
    exact = rendered(pixels, settings).pixels()
    assert max(np.abs(whole - exact).max(), np.abs(tiled - exact).max()) < 0.2 / 255
    assert psnr(tiled, clean) == pytest.approx(psnr(exact, clean), abs=0.003)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_conditions_are_as_the_network_was_trained_on(scene, rng, channels):
    noisy = add_gaussian(scene, 12, rng)
    noise = dg.estimate_noise(noisy if channels == 3 else noisy[..., 0])
    planes = rng.uniform(-0.3, 1.3, (channels, 3, 5)).repeat(10, 1).repeat(10, 2).astype("f4")
    found, sigmas = describe(planes, noise, True)
    padded = np.pad(planes, [(0, 0), (3, 3), (3, 3)], "edge")
    means, variance = np.zeros((2, 3, 15, 25))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (8, 8), (1, 2))
    means[:channels] = windows[:, ::2, ::2].mean(axis=(3, 4))
    variance[:channels] = [noise.variance_at(c, means[0]) for c in range(channels)]
    bands = np.zeros((3, 4, 1, 1))
    for index, band in enumerate(np.split(np.log(noise.spectrum), [3, 6, 8], axis=1)):
        bands[:channels, index, 0, 0] = band.mean(axis=1)
    shade, sigma = means[0].clip(0, 1), np.sqrt(variance.sum(axis=0))
    by_band = np.log(variance / sigma**2 + 1e-12)[:, None] + bands
    due = [
        *by_band.reshape(12, 15, 25).clip(-np.log(100), np.log(100)) / 3,
        2 * shade - 1,
        np.log(25 * sigma) / 2,
        sigma / (sigma + shade) - sigma / (1 - shade + sigma),
        np.ones_like(shade),
        *(2 * means[1:] / (shade + 0.1)).clip(-3, 3),
    ]
    np.testing.assert_allclose(found, due, atol=1e-4)
    np.testing.assert_allclose(sigmas, np.sqrt(variance), atol=1e-6)
