"""Which changes start the denoiser, and what is on screen until it has finished."""

import shutil
from unittest.mock import Mock

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from scipy.ndimage import correlate

import denoise_gui as dg
from denoise_gui._base.light import to_encoded, to_linear
from denoise_gui.editing import documents, results, stand_in
from denoise_gui.editing.stand_in import MOST_BLURRED, moved
from denoise_gui.photo.samples import dithered
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.saving.save_dialog import SaveDialog
from tools.synthetic.lens import gaussian_blur, pebbles, shaded
from tools.synthetic.raw import write_dng

LEFT = Qt.MouseButton.LeftButton
FINISHING = {"keep_grain": 0.4, "exposure": 0.7, "sharpen": 1.5, "sharpen_radius": 2}
FOR_RAW = {"lens_sharpness": 0.5, "lens_geometry": False}
FOR_RAW |= {"temperature": 30, "tint": -20, "look": "plain", "colour_space": "display-p3"}


@pytest.fixture
def raw_file(tmp_path, scene):
    write_dng(
        tmp_path / "a.dng", to_linear(scene[:120, :300]) * 0.5, curve=(5e-4, 1e-6), tagged=True
    )
    return tmp_path / "a.dng"


@pytest.fixture
def behind_a_lens(tmp_path):
    light = gaussian_blur(pebbles(192, 432), 1.1)
    preview = np.rint(255 * to_encoded(light)).astype("u1")
    write_dng(
        tmp_path / "a.dng", shaded(light, 1), curve=(5e-4, 1e-6), tagged=True, preview=preview
    )
    return tmp_path / "a.dng"


@pytest.fixture
def show(window, settle, gate):
    """Opens a file, with the result alone on show. From then on the denoiser is held."""

    def open_file(*paths):
        gate.set()
        window.canvas.set_mode("result")
        window.files.open(paths)
        settle()
        gate.clear()
        gate.tiles.clear()

    return open_file


def frame(window, level=0):
    """What the result's layer holds, without the marks over it."""
    area = window.session.document.photo.raster.frame.at_level(level)
    return window.canvas.after.compose(area, level)[..., 2::-1].astype(int)


def set_control(window, key, value):
    control = window.parameters.controls[key]
    if isinstance(value, str):
        control.box.setCurrentIndex(control.box.findData(value))
    elif isinstance(value, bool):
        control.box.click()
    else:
        control.field.setValue(value)


def save(window, settle, name):
    window.commands.save.trigger()
    dialog = [one for one in window.findChildren(SaveDialog) if one.isVisible()][-1]
    dialog.name_field.setText(name)
    dialog.options.depth_box.setCurrentText("8 bits")
    path = dialog.path
    dialog.accept()
    settle()
    return dg.read(path)


@pytest.mark.parametrize("is_raw", [False, True])
def test_finishing_controls_never_start_the_denoiser(
    window, show, gate, settle, wide, behind_a_lens, is_raw
):
    show(path := behind_a_lens if is_raw else wide)
    chosen = FINISHING | (FOR_RAW if is_raw else {})
    declared = Settings().method.declared.items()
    assert set(chosen) == {key for key, one in declared if one.finishing and is_raw >= one.for_raw}
    for key, value in chosen.items():
        before = frame(window), frame(window, 1)
        set_control(window, key, value)
        assert not window.session.busy
        assert not np.array_equal(frame(window), before[0]), key
        assert not np.array_equal(frame(window, 1), before[1]), key
    window.commands.undo.trigger()
    shown, saved = frame(window), save(window, settle, "saved.png")
    assert gate.tiles == []
    assert np.array_equal(shown, dithered(saved.pixels))
    gate.set()
    expected = dg.denoise(dg.read(path), **dict(window.session.choices.settings.changes))
    assert np.abs(shown - 255 * expected.pixels).max() < 1.01


def test_a_finishing_control_leaves_stopped_work_stopped(window, show, gate, small):
    show(small)
    set_control(window, "strength", 2)
    window.session.cancel()
    set_control(window, "exposure", 1)
    assert window.session.paused


@pytest.mark.parametrize(
    ("key", "value"), [("strength", 0.4), ("strength", 3), ("colour_noise", 0.2)]
)
def test_strength_answers_at_once_and_then_exactly(
    window, show, gate, settle, small, on_screen, key, value
):
    gate.set()
    exact = dithered(dg.denoise(dg.read(small), **{key: value}).pixels)
    show(small)
    before = frame(window)
    set_control(window, key, value)
    meanwhile = frame(window)
    assert np.abs(meanwhile - exact).mean() < np.abs(before - exact).mean()
    assert not np.array_equal(on_screen()[0][60:], meanwhile[60:])  # It is marked.
    gate.set()
    settle()
    assert np.array_equal(on_screen()[0], exact)


def test_the_last_result_stays_until_the_next_is_there(window, show, small):
    show(small)
    before = frame(window)
    window.session.change(Settings("median"))
    assert np.array_equal(frame(window), before)
    assert window.canvas.after.picture.pending
    assert window.canvas._titled("After", window.canvas.after) == "After (unfinished)"


def test_a_first_result_is_marked_until_it_comes(window, qtbot, small, gate, settle, on_screen):
    window.files.open([small])
    qtbot.waitUntil(lambda: bool(gate.tiles), timeout=60_000)
    shown, original = on_screen()[0][80:], dithered(dg.read(small).pixels)[80:]
    assert np.array_equal(shown[:, :70], original[:, :70])
    assert 0.02 < np.mean(shown[:, 90:] != original[:, 90:]) < 0.15


@pytest.mark.usefixtures("float_networks")
def test_the_brush_follows_the_mouse_and_denoises_only_what_it_raises(
    window, show, gate, settle, wide, qtbot, rendered
):
    show(wide)
    canvas, session, usual = window.canvas, window.session, frame(window)
    canvas.set_view(canvas.view.zoomed(1).centred_on(0, 0))
    window.brush.toggle.trigger()
    origin, original = QPoint(*canvas.view.origin), dithered(session.document.photo.pixels)
    qtbot.mousePress(canvas, LEFT, pos=origin + QPoint(100, 50))
    qtbot.mouseMove(canvas, origin + QPoint(300, 50))
    assert np.array_equal(frame(window)[50, 100:300], original[50, 100:300])
    qtbot.mouseRelease(canvas, LEFT, pos=origin + QPoint(300, 50))
    assert not session.busy
    window.brush.kinds[2].trigger()
    qtbot.mouseClick(canvas, LEFT, pos=origin + QPoint(450, 50))
    assert not np.array_equal(frame(window)[:, 420:480], usual[:, 420:480])
    gate.set()
    settle()
    assert len(gate.tiles) == 1
    expected = rendered(session.document.photo, session.choices.settings).pixels()
    np.testing.assert_allclose(session.result.pixels(), expected, atol=1e-4)
    for _ in range(2):
        window.commands.undo.trigger()
    assert np.array_equal(frame(window), usual)


def test_the_picker_makes_a_spot_grey(window, show, raw_file, qtbot):
    show(raw_file)
    assert np.ptp(frame(window)[2:19, 2:19].mean(axis=(0, 1))) > 15
    window.parameters.pick_white.click()
    qtbot.mouseClick(window.canvas, LEFT, pos=QPoint(*window.canvas.view.origin) + QPoint(10, 10))
    assert np.ptp(frame(window)[2:19, 2:19].mean(axis=(0, 1))) < 2
    assert window.canvas.tool is None


def test_the_window_proposes_a_linear_dng(window, show, settle, raw_file):
    show(raw_file)
    assert save(window, settle, "b.dng").raw.working.counts.ndim == 3


def test_the_next_photo_is_ready_unless_it_has_changed_or_is_too_large(
    window, show, gate, settle, small, noisy, monkeypatch
):
    paths = [shutil.copy(small, small.with_name(f"{n}.png")) for n in range(4)]
    show(*paths)
    window.photos.next.trigger()
    assert (window.session.document.name, window.session.result.progress) == ("1.png", 1)
    gate.set()
    settle()
    dg.write(paths[2], dg.Photo(noisy[:40, :50]))
    monkeypatch.setattr(documents, "BUDGET", 1000)
    for size in (40, 50), (120, 160):
        window.photos.next.trigger()
        assert window.session.activity()[0].startswith("Opening")
        settle()
        assert window.session.document.photo.size == size


def test_results_are_small_and_kept_within_the_budget(
    window, show, gate, settle, small, monkeypatch
):
    show(small)
    gate.set()
    size = window.session.result.usual.pyramid.nbytes
    assert size < 120 * 160 * 3 * 2.7
    monkeypatch.setattr(results, "BUDGET", 2 * size)
    for radius in range(1, 5):
        window.session.change(Settings.checked("median", {"radius": radius}))
        settle()
    gate.tiles.clear()
    for expected in (0, 0, 1):
        window.commands.undo.trigger()
        settle()
        assert len(gate.tiles) == expected


@pytest.mark.parametrize("key", ["exposure", "temperature", "tint"])
def test_a_control_that_goes_both_ways_rests_in_the_middle(window, key):
    slider = window.parameters.controls[key].slider
    assert 2 * slider.value() == slider.maximum()


@pytest.mark.parametrize(("luma", "colour"), [(-0.3, -0.3), (0.5, -0.2), (0, 0.7)])
def test_the_stand_in_follows_its_definition(rng, luma, colour):
    planes, source = rng.random((2, 3, 9, 14), np.float32)
    planes *= np.geomspace(1e-3, 1, 14, dtype="f4")  # from faint texture to edges
    taps = np.array([0.32, 0.36, 0.32])
    blurred = correlate(planes, np.outer(taps, taps)[None], mode="nearest")
    blurred = blurred.clip(planes - MOST_BLURRED, planes + MOST_BLURRED)
    bright, coloured = (
        abs(one) * ((blurred if one > 0 else source) - planes) for one in (luma, colour)
    )
    expected = planes + bright.mean(axis=0) + coloured - coloured.mean(axis=0)
    np.testing.assert_allclose(moved(planes, source, luma, colour, 0.8), expected, atol=1e-6)


@pytest.mark.parametrize(("is_compiling", "is_moved"), [(True, False), (False, True)])
def test_the_stand_in_never_waits_for_the_compiler(monkeypatch, is_compiling, is_moved):
    calls, planes = [], np.ones((3, 4, 4), "f4")
    kernel = Mock(signatures=[], side_effect=lambda *_: calls.append(1))
    monkeypatch.setattr(stand_in, "_move", kernel)
    monkeypatch.setattr(stand_in, "is_compiling", lambda: is_compiling)
    done, wanted = (Mock(parameters=Mock(strength=one, colour_noise=1)) for one in (1, 1.5))
    done.pyramid.levels = [Mock(planes=lambda _: planes)]
    shown = stand_in.FilledOut(wanted, [done], Mock(shape=(4, 4, 3)), 0)._imitation(done, None)
    assert (bool(calls), shown is not planes) == (is_moved, is_moved)
