from collections import Counter

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QAction, QNativeGestureEvent, QPointingDevice, QWheelEvent

from denoise_gui.ui.kit import conventions

Phase, Role = Qt.ScrollPhase, QAction.MenuRole
_AT = QPointF(200, 200)


@pytest.fixture(autouse=True, params=["darwin", "win32", "linux"])
def system(request, monkeypatch):
    monkeypatch.setattr(conventions, "SYSTEM", request.param)
    return request.param


def test_each_key_does_one_thing_and_what_the_system_expects(window, system):
    actions = [one for one in window.findChildren(QAction) if one.isVisible()]
    keys = [(key.toString(), one.iconText()) for one in actions for key in one.shortcuts()]
    assert max(Counter(key for key, _ in keys).values()) == 1
    does = dict(keys)
    assert does["Ctrl+M"].startswith("Minimise" if system == "darwin" else "Merge")
    assert ("Ctrl+W" in does, "F11" in does) == (system == "darwin", system != "darwin")
    assert not {"Ctrl+H", "Ctrl+Space", "Ctrl+Tab", "Ctrl+`", "Alt+F4"} & set(does)
    assert (does["Ctrl+Q"] == "Exit") == (system == "win32")
    moved = {one.menuRole() for one in actions if one.data() and one.menuRole() != Role.NoRole}
    assert moved == {Role.QuitRole, Role.AboutRole, Role.PreferencesRole}


def _scroll(canvas, pixels, angle, phase, modifiers=Qt.KeyboardModifier.NoModifier):
    before, buttons = canvas.view, Qt.MouseButton.NoButton
    canvas.wheelEvent(QWheelEvent(_AT, _AT, pixels, angle, buttons, modifiers, phase, False))
    moved = [new - old for new, old in zip(canvas.view.origin, before.origin, strict=True)]
    return canvas.view.zoom / before.zoom, moved


def test_two_fingers_pan_and_a_wheel_or_a_pinch_zooms(opened, system):
    canvas, fingers = opened.canvas, (QPoint(7, -12), QPoint(14, -24), Phase.ScrollUpdate)
    assert opened.windowTitle().endswith("Denoise") == (system != "darwin")
    canvas.set_view(canvas.view.zoomed(16))
    assert _scroll(canvas, *fingers) == (1, pytest.approx([7, -12], abs=1))  # It is rounded.
    assert _scroll(canvas, QPoint(), QPoint(120, 0), Phase.NoScrollPhase) == (1, [60, 0])
    assert _scroll(canvas, QPoint(0, -9), QPoint(0, -120), Phase.NoScrollPhase)[0] < 1
    assert _scroll(canvas, *fingers, Qt.KeyboardModifier.ControlModifier)[0] < 1
    double_tap, device = Qt.NativeGestureType.SmartZoomNativeGesture, QPointingDevice()
    canvas.event(QNativeGestureEvent(double_tap, device, 2, _AT, _AT, _AT, 0, QPointF()))
    assert canvas.view.chosen_zoom is None
