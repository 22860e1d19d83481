"""What every registered method promises."""

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui._base.planes import to_luma_chroma, to_planes
from denoise_gui.engine.tiles import GRID
from denoise_gui.methods.bilateral import opencl
from denoise_gui.methods.registry import BUILT_IN, METHODS
from denoise_gui.metrics import psnr
from denoise_gui.noise.model import NoiseModel
from denoise_gui.settings.chosen import Settings

pytestmark = pytest.mark.parametrize("name", BUILT_IN)


def test_the_declaration_is_complete(name):
    method = METHODS[name]
    assert GRID % method.alignment == 0
    for key, parameter in method.declared.items():
        assert parameter.label
        assert parameter.help.endswith(".")
        if parameter.default is not None:
            assert parameter.checked(key, str(parameter.default)) == parameter.default


@pytest.mark.parametrize("grey", [False, True])
def test_defaults_gain_and_leave_the_input_alone(name, grey, scene, noisy):
    clean, pixels = (scene[..., 1], noisy[..., 1]) if grey else (scene, noisy)
    before = pixels.copy()
    out = dg.denoise(pixels, name)
    assert psnr(out, clean) > psnr(pixels, clean) + (9 if name in ("auto", "bm3d") else 4)
    light = to_linear if name == "epsilon" else np.asarray  # where each one averages
    assert abs(light(out).mean() - light(pixels).mean()) < 0.5 / 255
    assert np.array_equal(pixels, before)


def test_strength_zero_returns_the_input(name, noisy):
    assert np.array_equal(dg.denoise(noisy, name, strength=0), noisy)


@pytest.mark.usefixtures("float_networks")
def test_tiled_equals_untiled(name, noisy, rendered):
    pixels, settings = (
        noisy[:131, :203],
        Settings.checked(name, {"keep_grain": 0.2, "sharpen": 0.5}),
    )
    whole, tiled = (rendered(pixels, settings, size) for size in (1024, 64))
    assert (len(whole.usual.tiles), len(tiled.usual.tiles)) == (1, 12)
    last_bit = 1e-6 if name in ("auto", "neural") else 0  # The network rounds by position.
    assert np.abs(whole.pixels() - tiled.pixels()).max() <= last_bit


@pytest.mark.parametrize("shape", [(1, 1), (1, 19, 3), (19, 1), (9, 8, 3), (33, 17)])
def test_any_size_works_and_a_constant_stays(name, shape, rng):
    out = dg.denoise(rng.random(shape, "f4"), name)
    assert out.shape == shape
    assert 0 <= out.min() <= out.max() <= 1
    assert (dg.denoise(np.full(shape, 77, "u1"), name) == 77).all()


def test_each_parameter_works_at_its_limits(name, noisy):
    pixels = noisy[:24, :20]
    for key, parameter in METHODS[name].declared.items():
        if parameter.for_raw:
            continue
        limits = (False, True) if parameter.kind is bool else (parameter.minimum, parameter.maximum)
        for value in parameter.choices or limits:  # A guide's are None.
            if value == "opencl" and opencl.obstacle():  # Its own tests say so.
                continue
            out = dg.denoise(pixels, name, **{key: value})
            expected = to_encoded(
                to_linear(pixels) * 2.0 ** (value if key == "exposure" else 0)
            ).clip(0, 1)
            assert np.abs(out - expected).mean() < 0.25, (key, value)


def test_presets_are_valid(name):
    presets = METHODS[name].presets
    assert ("paper" in presets) == (
        name not in ("auto", "neural", "bm3d", "bls-gsm", "gaussian", "median")
    )
    for preset, values in presets.items():
        resolved = Settings.checked(name, {}, preset).resolve(NoiseModel.white(5, 3))
        assert {key: getattr(resolved, key) for key in values} == values


def test_the_plain_controls_do_what_they_say(name, noisy):
    pixels = noisy[:96, :96]

    def removed(**parameters):
        difference = pixels - dg.denoise(pixels, name, **parameters)
        return to_luma_chroma(to_planes(difference)).std(axis=(1, 2))

    usual = removed()
    assert removed(strength=0.3)[0] < usual[0]
    assert removed(colour_noise=0)[1:].max() < 1e-3 < usual[1:].min()
    np.testing.assert_allclose(removed(keep_grain=0.5), usual * (0.5, 1, 1), rtol=0.02)
