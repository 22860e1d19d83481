import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColorSpace, QWheelEvent
from PySide6.QtTest import QTest

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui.editing.document import Document
from denoise_gui.editing.layer import Layer
from denoise_gui.editing.viewport import Viewport
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.samples import dithered
from denoise_gui.settings.chosen import Settings

LEFT = Qt.MouseButton.LeftButton


def before_and_after(window):
    session = window.session
    return np.array([dithered(session.document.photo.pixels), dithered(session.result.pixels())])


def test_the_wipe_can_be_dragged(opened, qtbot, on_screen):
    before, after = before_and_after(opened)
    middle = opened.canvas.rect().center()
    qtbot.mousePress(opened.canvas, LEFT, pos=middle)
    qtbot.mouseMove(opened.canvas, middle + QPoint(40, 0))
    qtbot.mouseRelease(opened.canvas, LEFT, pos=middle + QPoint(40, 0))
    shown = on_screen()[0]
    assert np.array_equal(shown[80:, :116], before[80:, :116])
    assert np.array_equal(shown[80:, 124:], after[80:, 124:])


def test_side_by_side_starts_with_the_original(opened, on_screen):
    opened.commands.views["side-by-side"].trigger()
    assert opened.canvas.view.pane[0] < opened.canvas.width() / 2
    assert np.array_equal(on_screen()[0], before_and_after(opened)[0])


def test_holding_space_shows_the_original_wherever_the_focus_is(opened, on_screen):
    opened.commands.views["result"].trigger()
    opened.parameters.controls["strength"].field.setFocus()
    before, after = before_and_after(opened)
    QTest.keyPress(opened.windowHandle(), Qt.Key.Key_Space)
    assert np.array_equal(on_screen()[0][50:], before[50:])
    QTest.keyRelease(opened.windowHandle(), Qt.Key.Key_Space)
    assert np.array_equal(on_screen()[0], after)


def test_the_wheel_zooms_about_the_pointer_to_sharp_pixels(opened):
    canvas, at = opened.canvas, QPointF(200, 150)
    opened.commands.views["result"].trigger()
    canvas.set_view(canvas.view.zoomed(8))
    point = canvas.view.to_photo(200, 150)
    still = Qt.MouseButton.NoButton, Qt.KeyboardModifier(0), Qt.ScrollPhase.NoScrollPhase, False
    canvas.wheelEvent(QWheelEvent(at, at, QPoint(), QPoint(0, 360), *still))
    assert canvas.view.zoom == pytest.approx(16)
    assert canvas.view.to_photo(200, 150) == pytest.approx(point, abs=0.1)
    image, (x, y) = canvas.grab().toImage(), canvas.view.origin
    row = {image.pixelColor(x + 16 * 80 + dx, y + 16 * 55 + 8).getRgb()[:3] for dx in range(16)}
    assert row == {tuple(before_and_after(opened)[1, 55, 80])}


def test_dragging_and_the_navigator_pan(opened, qtbot):
    canvas = opened.canvas
    canvas.set_view(canvas.view.zoomed(10))
    qtbot.mousePress(canvas, LEFT, pos=QPoint(100, 100))
    qtbot.mouseMove(canvas, QPoint(150, 120))
    qtbot.mouseRelease(canvas, LEFT, pos=QPoint(150, 120))
    assert canvas.view.centre == (75, 58)
    qtbot.mouseClick(opened.navigator, LEFT, pos=QPoint(1, 1))
    assert canvas.view.visible[:2] == (0, 0)


def test_the_view_never_leaves_the_photo(rng):
    view = Viewport((3000, 2000)).resized(800, 600)
    for factor, dx, dy in rng.normal(0, 1, (300, 3)):
        view = view.stepped(2**factor, (100, 500)).panned(900 * dx, 900 * dy)
        area = view.visible
        assert (area.right - area.left) * view.zoom >= 799


def test_a_photo_is_shown_through_its_profile():
    linear = QColorSpace(QColorSpace.NamedColorSpace.SRgbLinear).iccProfile().data()
    photo = dg.Photo(np.full((4, 4, 3), 0.2), metadata=Metadata(icc=bytes(linear)))
    layer = Document(photo, "", threading.Event()).layer_of("original")
    assert layer.compose(Tile(0, 0, 1, 1), 0)[0, 0].tolist() == pytest.approx(
        [124] * 3 + [255], 1e-2
    )


def test_zoomed_out_is_the_full_size_result_averaged(noisy):
    noisy = np.tile(noisy, (1, 3, 1))
    layer = Document(dg.Photo(noisy), "", threading.Event()).layer_of("original")
    expected = 255 * noisy.reshape(75, 4, 300, 4, 3).mean(axis=(1, 3))
    assert np.abs(layer.compose(Tile(0, 0, 75, 300), 2)[..., 2::-1] - expected).max() < 1.5


def test_a_pan_is_drawn_from_blocks_that_other_threads_made(window, open_photo, qtbot, rng):
    open_photo(dg.Photo(rng.random((600, 4000), "f4")), Settings("gaussian"))
    canvas = window.canvas
    canvas.set_mode("result")
    canvas.set_view(canvas.view.zoomed(1))
    canvas.repaint()
    layer = canvas.after

    def is_ready(margin):
        blocks = layer.covering(canvas.view.visible.grown(margin), 0, b"")
        in_sight = layer.covering(canvas.view.visible, 0, b"")
        return not (layer.lacking(blocks) or layer.outdated(in_sight))

    qtbot.waitUntil(lambda: is_ready(128))  # at rest
    canvas.is_panning = lambda: True
    pixels, drawn_with = layer._pixels, set()
    layer._pixels = lambda raster, block: (
        drawn_with.add((threading.current_thread() is threading.main_thread(), block.level))
        or pixels(raster, block)
    )
    for step in 100, 250, 500:  # The last outruns them.
        canvas.set_view(canvas.view.panned(step, 0))
        canvas.repaint()
        qtbot.waitUntil(lambda: is_ready(256))
    assert (False, 0) in drawn_with and (True, 0) not in drawn_with
    area = canvas.view.visible
    expected = Layer(layer.picture).compose(area, 0)
    assert np.array_equal(layer.compose(area, 0, hurried=True), expected)
