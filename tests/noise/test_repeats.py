"""Photos that were enlarged by repeating their pixels."""

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base.raster import Samples
from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.picture.repeats import Original, Repeats, find
from denoise_gui.settings.chosen import Settings


def enlarged(pixels, factor, top=0, left=0):
    return pixels.repeat(factor, 0).repeat(factor, 1)[top:, left:]


@pytest.mark.parametrize("repeats", [(2, 0, 0), (2, 1, 0), (3, 2, 1), (4, 1, 3)])
def test_the_original_is_found_wherever_it_was_cropped(rng, repeats):
    pixels = rng.random((211, 50, 3), "f4")
    large = Samples(enlarged(pixels, *repeats)[:-1, :-1])
    assert find(large) == repeats
    assert np.array_equal(Original(large, Repeats(*repeats))[:, :], pixels)


def test_other_pictures_are_left_alone(rng, noisy):
    marked = enlarged(noisy, 2)
    marked[3, 5:40] = 1
    code, chart = rng.integers(2, size=(60, 60)).astype("f4"), rng.random((30, 30), "f4")
    for pixels in (noisy, noisy.repeat(2, 0), marked, enlarged(code, 3), enlarged(chart, 8)):
        assert find(Samples(pixels)) is None


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_the_noise_is_as_strong_and_neighbours_share_it(factor):
    noise = NoiseModel.white(9, 3).repeated(Repeats(factor, 0, 0), None)
    assert noise.sigma == pytest.approx(9)
    assert noise.correlation[0] == pytest.approx(1 - 1 / factor, abs=0.06)


@pytest.mark.parametrize("name", ["auto", "bm3d"])
@pytest.mark.usefixtures("float_networks")
def test_the_result_is_that_of_the_original_enlarged(name, noisy, rendered):
    pixels = noisy[:70, :90]
    expected = enlarged(dg.denoise(pixels, name), 3, 1, 2)
    tiled = rendered(enlarged(pixels, 3, 1, 2), Settings.checked(name, {}), 128).pixels()
    assert np.abs(tiled - expected).max() < 1e-4
