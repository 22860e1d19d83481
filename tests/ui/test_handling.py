"""How the window feels: the keys, the tools, the loupe, and what stays where it is."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QSlider, QToolBar

import denoise_gui as dg
from denoise_gui.noise.sensor.profiles import Library
from denoise_gui.photo.samples import dithered
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui import launch
from denoise_gui.ui.calibration.wizard import CalibrationWizard
from denoise_gui.ui.shell.manual import Manual
from tools.synthetic.raw import chart, write_dng

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def press(qtbot):
    """Keys, sent wherever the system would send them."""

    def send(*keys):
        for key in keys:
            qtbot.wait(5)
            if modal := QApplication.activePopupWidget() or QApplication.activeModalWidget():
                modal.activateWindow()
                qtbot.wait(5)
            target = modal or QApplication.activeWindow()
            QTest.keySequence(target.windowHandle(), QKeySequence(key))

    return send


def tab_to(press, widget):
    for _ in range(40):
        if widget.hasFocus():
            return
        press("Tab")
    pytest.fail(f"Tab never reaches {widget}")


def pick(monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: ([str(path)], ""))


def test_denoising_and_comparing_by_the_keyboard(window, press, settle, small, monkeypatch):
    pick(monkeypatch, small)
    press("Ctrl+O")
    settle()
    tab_to(press, window.parameters.controls["keep_grain"].field)
    press("2", "5", "Return", "C", "3", "U")
    settle()
    assert window.session.choices.settings == Settings("bm3d")
    press("Ctrl+Z", "Ctrl+Z")
    settle()
    press("Ctrl+S", "Return")
    settle()
    expected = dithered(dg.denoise(dg.read(small), keep_grain=0.25).pixels)
    assert np.array_equal(dithered(dg.read(small.with_stem("small-denoised")).pixels), expected)


def test_calibrating_by_the_keyboard(window, qtbot, press, settle, tmp_path, monkeypatch):
    write_dng(tmp_path / "chart.dng", chart(), curve=(1e-3, 4e-6))
    pick(monkeypatch, tmp_path / "chart.dng")
    press("Alt+T", "C", "Alt+A")
    wizard = window.findChild(CalibrationWizard)
    qtbot.waitUntil(wizard.shots.isComplete, timeout=60_000)
    for _ in range(4):
        settle()
        press("Return")
    assert Library().profiles[0].curve.slope == pytest.approx(1e-3, rel=0.03)


@pytest.mark.parametrize(("key", "value"), [("Return", 0.5), ("Esc", 1)])
def test_a_number_box_gives_the_keys_back(opened, press, key, value):
    field = opened.parameters.controls["strength"].field
    field.setFocus(Qt.FocusReason.TabFocusReason)
    press("5", "0", key, "S")
    assert (field.value(), opened.canvas.mode) == (value, "side-by-side")
    press("Ctrl+Z", "B")
    assert field.value() == 1
    opened.brush.size_field.setFocus()
    press(key)
    assert opened.canvas.hasFocus()


def test_no_key_has_two_meanings(opened):
    keys = [key.toString() for one in opened.findChildren(QAction) for key in one.shortcuts()]
    assert len(keys) == len(set(keys)) > 20


@pytest.mark.parametrize("how", ["covered", "closed", "escape"])
def test_a_tool_is_put_away_with_its_panel(opened, qtbot, press, how):
    for title, other in (("Luminance", "Scores"), ("Brush", "Noise")):
        panel = opened.docks.show(title)
        qtbot.wait(20)
        panel.toggle.trigger() if title == "Brush" else panel.buttons["Line"].click()
        assert opened.canvas.tool is panel
        ways = {
            "covered": lambda o=other: opened.docks.show(o),
            "closed": opened.docks.all[title].close,
        }
        ways.get(how, lambda: press("Esc"))()
        qtbot.waitUntil(lambda: opened.canvas.tool is None)


def test_the_mask_shows_what_was_painted(opened, qtbot, on_screen):
    opened.canvas.set_mode("result")
    opened.brush.size_field.setValue(30)
    opened.brush.toggle.trigger()
    qtbot.mouseClick(opened.canvas, LEFT, pos=QPoint(*opened.canvas.view.origin) + QPoint(40, 50))
    tinted = on_screen()[0].astype(int)
    opened.brush.show_mask.trigger()
    change = tinted - on_screen()[0]
    assert change[50, 40, 2] > max(0, change[50, 40, 0])
    assert not change[:, 80:].any()


def test_the_loupe_shows_a_telling_spot_at_full_size(window, qtbot, open_photo, rng):
    pixels = np.full((1000, 1600), 0.3)
    pixels[300:500, 900:1100] = np.kron(rng.uniform(0.1, 0.5, (20, 20)), np.ones((10, 10)))
    photo = dg.Photo(pixels + rng.normal(0, 0.04, pixels.shape))
    open_photo(photo, Settings("gaussian"))
    canvas = window.canvas
    assert canvas.view.spot == pytest.approx((1000, 400), abs=30)
    qtbot.mouseClick(canvas, LEFT, pos=QPoint(*canvas.view.origin) + QPoint(500, 100))
    (x, y), frame = map(round, canvas.view.spot), canvas.loupe.frame
    assert x == pytest.approx(500 / canvas.view.zoom, abs=1)
    image = canvas.grab(frame).toImage()
    shown = np.frombuffer(image.constBits(), "u1").reshape(image.height(), -1, 4)[..., 0]
    for half, whole in zip(
        np.array_split(shown, 2, axis=1),
        (photo.pixels, window.session.result.pixels()),
        strict=True,
    ):
        assert dithered(whole)[y + 20, x - 30 : x + 30].tobytes() in half.tobytes()
    window.commands.actual.trigger()
    assert (canvas.loupe, round(canvas.view.centre[0])) == (None, x)


def test_automatic_says_what_it_found_and_did(opened, open_photo):
    assert opened.parameters.summary.text() == "Found heavy noise. Removed what was measured."
    open_photo(dg.Photo(np.full((64, 64), 0.5)))
    assert opened.parameters.summary.text() == "Found almost no noise. Left nearly as it is."


def test_nothing_moves_under_the_pointer(opened, qtbot, settle):
    def places():
        qtbot.wait(20)
        panel, (bar,) = opened.parameters, opened.findChildren(QToolBar)
        sliders = [one for one in panel.findChildren(QSlider) if one.isVisible()][:3]
        watched = *bar.findChildren(QAbstractButton), *sliders, panel.more, opened.canvas
        return [(one.mapTo(opened, QPoint()), one.width()) for one in watched if one.isVisible()]

    before, do = places(), opened.commands
    for change in (
        opened.parameters.more.click,
        lambda: opened.session.change(Settings("self-cross-bilateral")),
        opened.brush.toggle.trigger,
        opened.workbench.compare.trigger,
        lambda: opened.views.choose("removed"),
        lambda: [do.zoom_in.trigger() for _ in range(5)],
    ):
        change()
        assert places() == before


def test_the_main_window_speaks_no_mathematics(window, settle, tmp_path, scene):
    write_dng(tmp_path / "a.dng", scene[:64, :64], curve=(1e-3, 4e-6), tagged=True)
    window.files.open([tmp_path / "a.dng"])
    settle()
    words = [one.text() for kind in (QLabel, QAction) for one in window.findChildren(kind)]
    assert [text for text in words if any(part in text for part in ("φ", "eq.", "Hara"))] == []
    assert "Test Camera" in window.status.facts.text()


def test_help_opens_the_manual_and_its_links(window, press):
    press("F1")
    manual = window.findChild(Manual)
    manual.contents.setCurrentRow(6)
    assert manual.page.toPlainText().startswith("Comparing")
    manual.page.setSource("methods/bm3d.md")
    assert "Dabov" in manual.page.toPlainText()


@pytest.mark.only_on("linux")
def test_the_desktops_file_dialog_is_asked_for_where_there_is_one(tmp_path, monkeypatch):
    environment = {"XDG_DATA_DIRS": str(tmp_path), "DBUS_SESSION_BUS_ADDRESS": "unix:"}
    monkeypatch.setattr(launch.os, "environ", environment)
    launch.prefer_the_desktops_dialogs()
    assert "QT_QPA_PLATFORMTHEME" not in environment
    (portal := tmp_path / launch._PORTAL).parent.mkdir(parents=True)
    portal.touch()
    launch.prefer_the_desktops_dialogs()
    assert environment["QT_QPA_PLATFORMTHEME"] == "xdgdesktopportal"


def test_a_device_that_is_not_there_is_grey_and_says_why(opened, settle, monkeypatch):
    monkeypatch.setattr("denoise_gui.methods.bilateral.opencl.obstacle", lambda: "no <device>")
    opened.session.change(Settings("adaptive-bilateral"))
    control = opened.parameters.controls["device"]
    assert [control.box.model().item(row).isEnabled() for row in (0, 1)] == [True, False]
    assert "No &lt;device&gt;" in control.toolTip()
    settle()
