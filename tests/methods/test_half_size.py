"""Coarse noise, which Automatic removes at half the size."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui.methods.neural import half_size
from denoise_gui.metrics import psnr
from denoise_gui.noise.model import FREQUENCIES, NoiseModel
from denoise_gui.noise.place import NoiseMap
from denoise_gui.settings.chosen import Settings


@pytest.fixture
def enlarged(scene, rng):
    clean = scene[:100, :130]
    noisy = clean + rng.standard_normal(clean.shape) * np.linspace(6, 18, 130)[:, None] / 255
    return [ndimage.zoom(one, (3, 3, 1)).clip(0, 1).astype("f4") for one in (noisy, clean)]


@pytest.mark.parametrize("size", [0.7, 1, 2])
def test_the_halved_model_describes_halved_noise(rng, size):
    grain = ndimage.gaussian_filter(rng.standard_normal((1, 808, 808), "f4"), (0, size, size))
    power = np.exp(-((2 * np.pi * size * FREQUENCIES) ** 2))
    model = NoiseModel.from_power(np.array([0.5]), np.ones(1), np.ones((1, 1)), power[None])
    told, left = half_size.halved(model), half_size.halve(grain)[0]
    assert told.sigma / model.sigma == pytest.approx(left.std() / grain.std(), rel=0.04)
    neighbours = np.mean(left[1:] * left[:-1]) / left.var()
    assert told.correlation[0] == pytest.approx(neighbours, abs=0.05)


def test_the_map_stays_in_its_place():
    gains, frame = np.ones((1, 4, 4), "f4").cumsum(2), Tile(0, 0, 64, 64)
    placed = NoiseMap(gains, gains[0], 16, frame)
    noise = replace(NoiseModel.white(9, 1), map=placed, area=Tile(0, 32, 32, 64))
    full = noise.variance_over(np.zeros((32, 32), "f4"), 1).reshape(16, 2, 16, 2).mean((1, 3))
    half = half_size.halved(noise).variance_over(np.zeros((16, 16), "f4"), 1)[0]
    assert half / half.mean() == pytest.approx(full / full.mean(), rel=1e-4)


def test_it_beats_the_full_size(enlarged, monkeypatch):
    noisy, clean = enlarged
    halved = dg.denoise(noisy)
    monkeypatch.setattr(half_size, "suits", lambda _: False)
    assert psnr(halved, clean) > psnr(dg.denoise(noisy), clean) + 0.1


@pytest.mark.usefixtures("float_networks")
def test_tiled_equals_untiled(enlarged, rendered):
    pixels = enlarged[0][:131, :203]
    assert half_size.suits(dg.estimate_noise(pixels))
    whole, tiled = (rendered(pixels, Settings.checked("auto", {}), size) for size in (1024, 64))
    assert np.abs(whole.pixels() - tiled.pixels()).max() <= 1e-6


def test_fine_noise_stays_at_full_size(noisy):
    assert not half_size.suits(dg.estimate_noise(noisy))
