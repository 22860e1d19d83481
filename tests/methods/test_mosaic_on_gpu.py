"""The mosaic networks' way to a GPU, with ONNX Runtime's CPU standing for one."""

import itertools

import numpy as np
import onnxruntime
import pytest

import denoise_gui as dg
from denoise_gui._base.resources import resource
from denoise_gui.cli.main import main
from denoise_gui.methods import processors
from denoise_gui.methods.mosaic import network, on_gpu
from denoise_gui.methods.mosaic.conditions import Fringes, Noise
from tools.synthetic.raw import X_TRANS, write_dng
from tools.training.mosaic import graph


@pytest.mark.parametrize(("pattern", "effort"), on_gpu.RUNS)
def test_the_graphs_are_what_their_tool_writes(pattern, effort):
    assert resource(f"{pattern}-{effort}.onnx").read_bytes() == graph.model(pattern, effort)


@pytest.mark.usefixtures("float_networks")
@pytest.mark.parametrize(("pattern", "effort"), on_gpu.RUNS)
def test_a_graph_gives_what_our_convolutions_do(rng, pattern, effort):
    in_graph, ours = on_gpu.InOnnxRuntime(pattern, effort), network.for_pattern(pattern, effort)
    for index, place in enumerate([(0, 0), (1, 2), (2, 1)]):
        height, width = 2 * network.margin(effort) + 8 * rng.integers(1, 12, 2)
        light = np.kron(rng.random((30, 30)) ** 3 * 1.2, np.ones((9, 9)))[:height, :width]
        mosaic, recorded = (light + rng.normal(0, 0.01, (2, height, width))).astype("f4")
        factors = rng.uniform(0.5, 2, mosaic.shape).astype("f4") if index else None
        noise = Noise(*np.array([[2e-3, 1e-3, 1.5e-3], [4e-5, 1e-5, 2e-5]], "f4"), 0.2, factors)
        shifts = rng.normal(0, 1.5, (2, 2, height, width)).astype("f4")
        fringes = Fringes(recorded, shifts) if index else None
        given = mosaic, mosaic >= 1, recorded <= 0, noise, place, fringes
        np.testing.assert_allclose(in_graph(*given), ours(*given), atol=2e-4)


@pytest.mark.usefixtures("float_networks")
@pytest.mark.parametrize(("error", "name"), [(0, "Core ML"), (1e-4, "the CPU")])
def test_a_raw_file_goes_to_a_gpu_that_is_right_in_the_shadows(
    monkeypatch, tmp_path, scene, capsys, error, name
):
    runs = []

    class Session(onnxruntime.InferenceSession):
        def __init__(self, model, options, _):
            super().__init__(model, options, ["CPUExecutionProvider"])

        def get_providers(self):
            return ["CoreMLExecutionProvider"]

        def run(self, names, inputs):
            runs.append(inputs)
            return [super().run(names, inputs)[0] + np.float32(error)]

    write_dng(source := tmp_path / "a.dng", scene[:96, :132] ** 2.2, X_TRANS, (7e-4, 5e-7))
    command = ["run", str(source), "--set", "effort=fast", "--depth", "16", "-o"]
    assert main([*command, str(tmp_path / "cpu.tif"), "--no-gpu"]) == 0
    seconds = itertools.cycle([1000, 1])  # the CPU's, and the GPU's
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    monkeypatch.setattr(processors, "offered", lambda: ["CoreMLExecutionProvider"])
    monkeypatch.setattr(processors, "_TIMED_SIDES", [0])
    monkeypatch.setattr(processors, "_seconds", lambda *_: next(seconds))
    assert main([*command, str(tmp_path / "gpu.tif")]) == 0
    on_cpu, found = (dg.read(tmp_path / file).pixels for file in ("cpu.tif", "gpu.tif"))
    assert found == pytest.approx(on_cpu, abs=1e-3)
    assert processors.processor(on_gpu.RUNS["x-trans", "fast"]).name == name
    assert (len(runs) > 1) == (not error)  # The first is the probe.
    assert ("the X-Trans network runs on the CPU" in capsys.readouterr().err) == bool(error)
