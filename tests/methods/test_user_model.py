"""The method `model`, on graphs whose results can be worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui.cli.main import main
from denoise_gui.methods.user_model import library
from denoise_gui.methods.user_model.package import ModelFile
from denoise_gui.metrics import psnr
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import Settings
from tools.synthetic import onnx_models as models
from tools.synthetic.onnx_models import KERNEL, convolution, save
from tools.synthetic.raw import BAYER, X_TRANS, write_dng

PICTURE = [1, 3, "height", "width"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def blur():
    return convolution(Path("blur.onnx"))


def untiled(pixels):
    return ndimage.correlate(pixels, KERNEL if pixels.ndim == 2 else KERNEL[..., None])


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"channels": 1},
        {"channels_last": True},
        {"size": (64, 96)},
        {"size": (32, "width"), "channels": 1, "channels_last": True},
        {"size": (512, 512)},
        {"size": (50, 50), "padding": 0},
        {"dtype": np.float16},
    ],
    ids=str,
)
def test_a_convolution_equals_the_untiled_result(form, grey, noisy):
    pixels = np.tile(noisy[:70], (1, 3, 1))[:, :1131]
    pixels = pixels[..., 0] if grey else pixels
    result = dg.denoise(pixels, "model", file=convolution(Path("a.onnx"), **form))
    np.testing.assert_allclose(result, untiled(pixels), atol=2e-3 if "dtype" in form else 1e-5)


@pytest.mark.parametrize("shape", [(1, 1), (3, 50, 3)])
def test_any_size_works(shape, blur):
    assert (dg.denoise(np.full(shape, 77, "u1"), "model", file=blur) == 77).all()


def test_a_model_that_sees_its_whole_window_leaves_no_seam(rendered):
    nodes = [
        ("GlobalAveragePool", ["input"], "mean", {}),
        ("Mean", ["input", "mean"], "output", {}),
    ]
    settings = Settings.checked(
        "model", {"file": save(Path("a.onnx"), nodes, {"input": PICTURE}, {})}
    )
    ramp = np.tile(np.linspace(0, 1, 1500, dtype="f4"), (20, 1))
    whole, tiled = (rendered(ramp, settings, size).pixels() for size in (2048, 64))
    assert np.array_equal(whole, tiled)
    # Cut off hard, the windows would differ by 0.17 from one pixel to the next.
    assert np.abs(np.diff(whole)).max() < 0.01


@pytest.mark.parametrize(
    "shape", [[], [1], [1, 1, 1, 1], [1, 1, "height", "width"], "channel"], ids=str
)
def test_the_noise_level_is_the_measured_one(shape, scene, rng):
    nodes = [("Mul", ["input", "zero"], "none", {}), ("Add", ["none", "sigma"], "output", {})]
    inputs, constants = {"sigma": shape, "input": PICTURE}, {"zero": 0}
    if shape == "channel":
        nodes, inputs = [("Conv", ["input", "last"], "output", {})], {"input": [1, 4, "y", "x"]}
        constants = {"last": np.eye(4)[[3, 3, 3], :, None, None]}
    file = save(Path("a.onnx"), nodes, inputs, constants)
    noisy = (scene + rng.normal(0, 20 / 255, scene.shape)).astype("f4")
    for strength in (1, 0.5):
        told = 255 * dg.denoise(noisy, "model", file=file, strength=strength)
        assert told.mean() == pytest.approx(20 * strength, rel=0.06)


def test_a_model_that_wants_8_bit_levels_or_gives_the_noise_is_understood(noisy):
    # It finds what a blur removes, and believes in it fully from a σ of 10 levels up.
    nodes = [
        ("Conv", ["input", "weights"], "blurred", {"pads": [2] * 4}),
        ("Sub", ["input", "blurred"], "removed", {}),
        ("Div", ["sigma", "ten"], "share", {}),
        ("Min", ["share", "one"], "trust", {}),
        ("Mul", ["removed", "trust"], "output", {}),
    ]
    constants = {"weights": np.eye(3)[:, :, None, None] * KERNEL, "ten": 10, "one": 1}
    file = save(Path("a.onnx"), nodes, {"input": PICTURE, "sigma": [1]}, constants)
    np.testing.assert_allclose(dg.denoise(noisy, "model", file=file), untiled(noisy), atol=1e-5)


def test_the_plain_controls_work_as_elsewhere(blur, noisy):
    def run(**parameters):
        return dg.denoise(noisy, "model", file=blur, **parameters)

    once, inner = untiled(noisy), np.s_[5:-5, 5:-5]
    assert np.array_equal(run(strength=0), noisy)
    np.testing.assert_allclose(run(strength=0.5), (noisy + once) / 2, atol=1e-5)
    np.testing.assert_allclose(run(strength=2)[inner], untiled(once)[inner], atol=1e-5)
    grey_alone = (noisy + (once - noisy).mean(axis=2, keepdims=True)).clip(0, 1)
    np.testing.assert_allclose(run(colour_noise=0), grey_alone, atol=1e-5)


def test_darktables_package_with_its_weights_apart(noisy):
    Path("model").mkdir()
    apart = {"save_as_external_data": True, "location": "model.onnx.data", "size_threshold": 0}
    files = [convolution(Path("model/model.onnx"), **apart), Path("model/model.onnx.data")]
    file = models.package(
        Path("a.dtmodel"), files, name="denoise x", attributes={"shadow_boost": True}
    )
    assert (
        str(Settings.checked("model", {"file": file, "strength": 0.5})) == "denoise x, strength 50%"
    )
    bright, dark = noisy / 2 + 0.4, noisy / 12
    for path in (file, "model", files[0]):
        np.testing.assert_allclose(
            dg.denoise(bright, "model", file=path), untiled(bright), atol=1e-5
        )
    dark = np.rint(dark * 255).astype("u1") / np.float32(255)
    boosted = to_encoded(to_linear(untiled(to_encoded(to_linear(dark) ** 0.5))) ** 2)
    np.testing.assert_allclose(dg.denoise(dark, "model", file=file), boosted, atol=1e-4)


@pytest.mark.parametrize("pattern", [*BAYER, X_TRANS])
def test_darktables_raw_package_keeps_colour_and_light(pattern, scene):
    Path("raw").mkdir()
    graphs = [
        models.bayer(Path("raw/model_bayer.onnx")),
        convolution(Path("raw/model_linear.onnx"), size=(64, 64), kernel=55 * KERNEL),
    ]
    file = models.package(Path("raw.dtmodel"), graphs, task="rawdenoise")
    smooth = ndimage.gaussian_filter(scene[:150, 100:301], (18, 18, 0))
    write_dng(Path("a.dng"), to_linear(smooth), pattern, (2e-3, 1e-5))
    photo = dg.read("a.dng")
    settings = Settings.checked("model", {"file": file})
    assert bool(settings.raw_form(photo)) == (pattern != X_TRANS)
    scores = [
        psnr(dg.denoise(photo, "model", file=file, look="plain", strength=strength).pixels, smooth)
        for strength in (0, 0.5, 1)
    ]
    assert scores[0] + 2 < scores[1] < scores[2]
    write_dng(Path("b.dng"), to_linear(smooth), pattern)
    assert psnr(dg.denoise(dg.read("b.dng"), "model", file=file, look="plain").pixels, smooth) > 44


def _bad_files():
    def graph(*nodes, inputs=None, **constants):
        return lambda path: save(path, nodes, inputs or {"input": PICTURE}, constants)

    same = ("Identity", ["input"], "output", {})
    return {
        "No such file": lambda path: None,
        "no ONNX file": lambda path: path.write_text("not a model"),
        "no ONNX file, or": lambda path: path.write_bytes(b""),
        "is damaged": lambda path: path.write_bytes(b"PK\3\4 cut short"),
        "task is “upscale”": lambda path: models.package(path, [], task="upscale"),
        "holds no model.onnx": lambda path: models.package(path, []),
        "output is no picture": graph(("Flatten", ["input"], "output", {})),
        "1 × 384, which is no": graph(same, inputs={"input": [1, 384]}),
        "3 inputs": graph(same, inputs=dict.fromkeys(["input", "b", "c"], PICTURE)),
        "enlarges": graph(("Concat", ["input"] * 2, "output", {"axis": 2})),
        "gives 6 of": graph(("Concat", ["input"] * 2, "output", {"axis": 1})),
        "not numbers": graph(("Div", ["input", "zero"], "output", {}), zero=0),
        "cannot load it": graph(("Unheard", ["input"], "output", {})),
    }


@pytest.mark.parametrize("cause", _bad_files())
def test_what_is_no_denoiser_is_named_with_the_cause(cause, capsys):
    _bad_files()[cause](Path("bad.onnx"))
    dg.write("a.png", dg.Photo(np.zeros((8, 8), "u1")))
    assert main(["run", "a.png", "-o", "b.png", "--method", "model", "--set", "file=bad.onnx"]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert message.startswith(f"Cannot use the model {Path('bad.onnx').absolute()}: ")
    assert cause in message
    assert not Path("b.png").exists()


def test_without_a_file_it_says_so(noisy):
    with pytest.raises(ValueError, match="needs the parameter file"):
        dg.denoise(noisy, "model")


def test_added_models_go_by_name_and_presets_outlive_them(blur, noisy, capsys):
    Path("other").mkdir()
    for file in (blur, blur, convolution(Path("other/blur.onnx"), kernel=KERNEL.T)):
        library.add(ModelFile.at(file))
    assert main(["methods", "--json"]) == 0
    (listed,) = (m for m in json.loads(capsys.readouterr().out) if m["name"] == "model")
    assert [p["added"] for p in listed["parameters"] if p["name"] == "file"] == [["blur", "blur 2"]]
    presets.save("mine", Settings.checked("model", {"file": "Blur"}))
    np.testing.assert_allclose(dg.denoise(noisy, preset="mine"), untiled(noisy), atol=1e-5)
    library.remove(ModelFile.at(blur))
    assert [model.name for model in library.added()] == ["blur 2"]
    blur.unlink()
    assert presets.named("mine")
    with pytest.raises(dg.PhotoError, match=r"blur\.onnx: No such file"):
        dg.denoise(noisy, preset="mine")


def test_a_changed_file_is_loaded_again(blur, noisy):
    dg.denoise(noisy, "model", file=blur)
    convolution(blur, channels=1, kernel=np.pad([[1.0]], 2))
    np.testing.assert_allclose(dg.denoise(noisy, "model", file=blur), noisy, atol=1e-6)


def test_version_1_of_the_list_opens():
    model = library.STORE.load(Path(__file__).parents[1] / "stored/model-1.json")
    assert (model.name, model.path) == ("Café <b>", Path("models/a.onnx"))
