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
from denoise_gui.editing.layer import Layer
from denoise_gui.editing.outlook import Look, Outlook, work_through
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


def look_ahead(layer, area, is_panning=True):
    """Do all that a frame asks of the background."""
    outlook = Outlook(is_panning)
    outlook.looks.append(Look(layer, area, 0, b""))
    for _ in range(100):
        if not (jobs := outlook.jobs()):
            return
        work_through(jobs, threading.Event(), lambda report: layer.keep(report[1]))
    raise AssertionError("the work does not end")


@pytest.mark.parametrize(("is_panning", "step"), [(True, 256), (False, 128)])
def test_a_frame_makes_no_block_that_was_looked_ahead_to(monkeypatch, rng, is_panning, step):
    monkeypatch.setattr("denoise_gui.editing.layer._SPARE_BLOCKS", 0)
    layer = document_of(rng.random((1100, 2400), "f4")).layer_of("original")
    area, pixels, made = Tile(300, 0, 800, 700), layer._pixels, []
    monkeypatch.setattr(layer, "_pixels", lambda *given: made.append(given) or pixels(*given))
    for _ in range(6):
        look_ahead(layer, area, is_panning)
        made.clear()
        layer.compose(area, 0)
        found = layer.compose(area := area.moved(0, step), 0, hurried=True)
        assert not made
        assert np.array_equal(found, Layer(layer.picture).compose(area, 0))
    assert len(layer._blocks) <= 5 * 6


@pytest.mark.parametrize("has_alpha", [False, True])
def test_a_pan_that_outruns_the_background_gets_a_sketch_and_then_the_real_thing(has_alpha):
    ramp = np.tile(np.linspace(0.2, 0.8, 1003, dtype="f4"), (501, 1))
    ramp[::2] += 0.1
    photo = dg.Photo(ramp, alpha=ramp if has_alpha else None)
    layer = Document(photo, "a", threading.Event()).layer_of("original")
    layer.compose(Tile(0, 0, 501, 768), 0)
    final = Layer(layer.picture).compose(area := Tile(0, 300, 501, 1003), 0)
    sketched = layer.compose(area, 0, hurried=True).astype(int)
    assert np.array_equal(sketched[:, :468], final[:, :468])
    assert np.abs(sketched - final)[:, 468:].mean() > 5  # The stripes are averaged away.
    assert np.abs((sketched - final)[:500].mean(axis=0)).max() < 2
    assert np.array_equal(layer.compose(area, 0), final)


def test_a_jump_gets_no_sketch(rng):
    layer = document_of(rng.random((600, 1500), "f4")).layer_of("original")
    layer.compose(Tile(0, 0, 500, 700), 0)
    area = Tile(0, 700, 500, 1400)
    assert np.array_equal(
        layer.compose(area, 0, hurried=True), Layer(layer.picture).compose(area, 0)
    )


def test_a_pan_leaves_new_tiles_to_the_background(rng):
    document = document_of(rng.random((700, 700), "f4"))
    render, area = measure(document), Tile(0, 0, 700, 700)
    layer = document.layer_of(document.settings)
    earlier = layer.compose(area, 0)
    render.run()
    assert np.array_equal(layer.compose(area, 0, hurried=True), earlier)
    look_ahead(layer, area)
    final = Layer(layer.picture).compose(area, 0)
    assert np.array_equal(layer.compose(area, 0, hurried=True), final)
    assert not np.array_equal(earlier, final)


@pytest.mark.parametrize("is_drawn_meanwhile", [False, True])
def test_a_block_that_a_tile_overtook_is_not_taken_for_final(rng, is_drawn_meanwhile):
    document = document_of(rng.random((200, 200), "f4"))
    render, area = measure(document), Tile(0, 0, 200, 200)
    layer = document.layer_of(document.settings)
    late = layer.maker(0)(*layer.covering(area, 0, b""))
    render.run()
    if is_drawn_meanwhile:
        layer.compose(area, 0)
    layer.keep(late)
    found = layer.compose(area, 0, hurried=is_drawn_meanwhile)
    assert np.array_equal(found, Layer(layer.picture).compose(area, 0))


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
