import subprocess
import sys

import numpy as np
import pytest

import denoise_gui as dg


def test_the_api_imports_no_qt():
    code = (
        "import sys, denoise_gui as dg; [getattr(dg, n) for n in dg.__all__]; print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "denoise_gui.engine.render" in modules
    assert not [name for name in modules if name.startswith(("PySide6", "pyqtgraph"))]


def test_auto_comes_first():
    assert dg.method_names()[:2] == ["auto", "neural"]


@pytest.mark.parametrize(
    ("dtype", "white"), [("u1", 255), ("u2", 65535), (">u2", 65535), ("f2", 1), ("f8", 1)]
)
def test_every_dtype_gives_the_same_picture(noisy, dtype, white):
    levels = np.rint(noisy[:96, :96] * 255) / 255
    pixels = (np.rint(levels * white) if white > 1 else levels).astype(dtype)
    out = dg.denoise(pixels)
    assert out.dtype == pixels.dtype
    assert np.abs(out / white - dg.denoise(levels)).mean() < 0.3 / 255
    assert np.array_equal(dg.denoise(pixels, strength=0), pixels)


def test_the_memory_layout_does_not_matter(noisy):
    view = np.asfortranarray(noisy)[90:10:-1, :160:2]
    assert np.array_equal(dg.denoise(view), dg.denoise(view.copy(order="C")))


def test_highlights_beyond_white_survive(noisy):
    assert dg.denoise(noisy * 8).mean() == pytest.approx(8 * noisy.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("pixels", "cause"),
    [
        (np.zeros((4, 4, 4), "u1"), "alpha"),
        (np.zeros(5), r"\(H, W\)"),
        (np.zeros((0, 4)), r"\(H, W\)"),
        (np.zeros((4, 4), "i4"), "int32"),
        (np.full((4, 4), np.nan), "NaN"),
    ],
)
def test_unsuitable_arrays_are_explained(pixels, cause):
    with pytest.raises(ValueError, match=cause):
        dg.denoise(pixels)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "magic"}, "choose from auto"),
        ({"strenght": 1}, "it has strength"),
        ({"strength": -1}, "from 0 to 4"),
        ({"strength": float("nan")}, "from 0 to 4"),
        ({"method": "bm3d", "scales": 1.5}, "whole number"),
    ],
)
def test_wrong_settings_are_explained(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        dg.denoise(np.zeros((4, 4)), **arguments)


@pytest.mark.parametrize("shape", [(97, 97), (333, 1201), (1300, 130)])
@pytest.mark.parametrize("radius", [2, 16, 17])
def test_a_grey_array_that_is_filtered_in_place_equals_a_photos_result(rng, shape, radius):
    pixels = rng.uniform(-1, 2, (shape[0], shape[1] + 3)).astype("f4")[:, 3:]
    kept, chosen = pixels.copy(), {"radius": radius, "sigma_space": 3, "sigma_range": 200}
    due = dg.denoise(dg.Photo(kept), "bilateral", **chosen).pixels
    assert np.array_equal(dg.denoise(pixels, "bilateral", **chosen), due)
    assert np.array_equal(pixels, kept)
    packed = np.zeros(len(kept), [("row", "f4", shape[1]), ("spare", "u1")])["row"]
    packed[:] = kept  # with rows that are no whole number of floats apart
    assert np.array_equal(dg.denoise(packed, "bilateral", **chosen), due)
    assert np.array_equal(dg.denoise(np.asfortranarray(kept), "bilateral", **chosen), due)
