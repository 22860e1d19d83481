"""What is drawn while work is still to come: at a first start, and during a pan."""

import threading

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base import threads
from denoise_gui._base.planes import Tile
from denoise_gui._base.raster import Samples
from denoise_gui.editing import first_start
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.document import Document, complete
from denoise_gui.editing.layer import Layer, Panning
from denoise_gui.editing.quick_result import QuickResult
from denoise_gui.metrics import psnr
from denoise_gui.settings.chosen import Settings


def document_of(pixels, method="gaussian"):
    return Document(dg.Photo(pixels), "a", threading.Event(), Choices(Settings(method)))


def measure(document):
    document.use_measurement(document.measure(document.settings.local.noise))
    document.follow_choices(document.choices, Tile(0, 0, 600, 600))
    return document.renders[document.settings]


@pytest.mark.parametrize("channels", [slice(None), 1])
@pytest.mark.parametrize("is_light", [False, True])
def test_the_quick_result_removes_noise_and_shows_no_seams(scene, rng, channels, is_light):
    clean = scene[..., channels]
    noisy = (clean + rng.normal(0, 0.05, clean.shape)).astype("f4").clip(0)
    quick = QuickResult(Samples(noisy**2 if is_light else noisy), is_light)
    whole = quick[:, :]
    assert psnr(np.sqrt(abs(whole)) if is_light else whole, clean) > psnr(noisy, clean) + 3
    assert np.array_equal(quick[37:120, 50:], whole[37:120, 50:])
    assert QuickResult(Samples(noisy[:1, :2]), is_light)[:, :].shape == noisy[:1, :2].shape


@pytest.mark.parametrize("is_first", [False, True])
def test_only_a_first_start_shows_it_and_never_as_final(monkeypatch, scene, rng, is_first):
    monkeypatch.setattr(first_start, "under_way", threading.Event())
    if is_first:
        first_start.under_way.set()
    noisy = (scene + rng.normal(0, 0.05, scene.shape)).astype("f4").clip(0, 1)
    document = document_of(noisy)
    for step in None, measure:
        render = step and step(document)
        picture = document.picture_of(document.settings)
        assert (psnr(picture.raster().pixels(), scene) > psnr(noisy, scene) + 3) == is_first
        assert np.array_equal(picture.before().pixels(), noisy) and picture.pending
    render.run()
    assert picture.raster().pixels() == pytest.approx(dg.denoise(noisy, "gaussian"), abs=1e-6)
    assert not first_start.under_way.is_set()


def test_a_pan_makes_one_block_a_frame(monkeypatch, rng):
    document = document_of(rng.random((1100, 2400), "f4"))
    layer, area, made = document.layer_of("original"), Tile(300, 0, 800, 700), []
    make = layer._make
    monkeypatch.setattr(layer, "_make", lambda *given: (made.append(given[-1]), make(*given)))
    for _ in range(12):  # as the drag begins
        layer.compose(area, 0, panning=Panning())
    for left in range(0, 1600, 12):
        made.clear()
        found = layer.compose(area.moved(0, left), 0, panning=Panning())
        assert len(made) <= 1
    assert np.array_equal(found, Layer(layer.picture).compose(area.moved(0, left), 0))


def test_a_pan_catches_up_with_new_tiles_and_says_when(rng):
    document = document_of(rng.random((700, 700), "f4"))
    render, area = measure(document), Tile(0, 0, 700, 700)
    layer = document.layer_of(document.settings)
    layer.compose(area, 0)
    render.run()
    final, frames = Layer(layer.picture).compose(area, 0), []
    for _ in range(10):
        pixels = layer.compose(area, 0, panning=(panning := Panning()))
        assert panning.is_behind != np.array_equal(pixels, final)
        frames.append(panning.is_behind)
    assert frames == [True] * 8 + [False] * 2  # nine blocks


def test_the_denoiser_leaves_a_core_free_during_a_pan(monkeypatch, rng):
    render = measure(document_of(rng.random((700, 700), "f4")))
    monkeypatch.setattr("denoise_gui.editing.document.core_count", lambda: 2)
    threads.limit_threads(2)
    has_rested, askers, filled = threading.Event(), [], []

    def fill(tile):
        filled.append(len(askers))
        assert has_rested.wait(10)

    def is_panning():
        askers.append(threading.get_ident())
        if len(askers) == 3:
            has_rested.set()
        return len(askers) < 3

    monkeypatch.setattr(render.usual, "fill", fill)
    complete([render], threading.Event(), lambda _: None, needs_a_core=is_panning)
    assert len(set(askers[:3])) == 1  # One thread waited for the pan's end, and one did not.
    assert filled[0] < 3 <= filled[1]
