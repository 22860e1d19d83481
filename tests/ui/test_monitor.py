import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtGui import QColorSpace, QImage, QPainter, QSurfaceFormat
from PySide6.QtWidgets import QMessageBox

import denoise_gui as dg
from denoise_gui._base import threads
from denoise_gui.methods import processors
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.photo.model import Metadata
from denoise_gui.photo.previews import read_thumbnail
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.canvas.drawing import draw_layer
from denoise_gui.ui.kit import conventions, monitors, system_profiles
from denoise_gui.ui.kit.widgets import pixmap
from denoise_gui.ui.shell.main_window import MainWindow
from denoise_gui.ui.shell.preferences_dialog import PreferencesDialog

# Qt's, so that the profile is not one of our own making.
P3 = bytes(QColorSpace(QColorSpace.NamedColorSpace.DisplayP3).iccProfile().data())
RED, SRGB_RED_ON_P3 = (255, 0, 0), pytest.approx((234, 51, 35), abs=1)


@pytest.fixture(autouse=True)
def no_choice_outlives_a_test(monkeypatch):
    monkeypatch.setattr(monitors, "_chosen", None)
    monkeypatch.setattr(monitors, "_by_screen", {})
    monkeypatch.setattr(conventions, "SYSTEM", "linux")


@pytest.fixture
def show_red(window, settle, tmp_path):
    def show(icc=b""):
        red = np.tile(np.float32([1, 0, 0]), (64, 64, 1))
        dg.write(tmp_path / "red.png", dg.Photo(red, depth=8, metadata=Metadata(icc=icc)))
        window.files.open([tmp_path / "red.png"])
        settle()
        window.canvas.set_mode("result")

    return show


def _middle(picture):
    image = picture if isinstance(picture, QImage) else picture.toImage()
    return image.pixelColor(image.rect().center()).getRgb()[:3]


def _preferences(window):
    window.show_preferences()
    return window.findChild(PreferencesDialog)


def test_photos_are_drawn_for_the_monitor_that_the_window_is_on(window, show_red, monkeypatch):
    show_red()
    assert _middle(window.canvas.grab()) == RED
    monkeypatch.setattr(system_profiles, "profile_under", lambda _: P3)
    window.windowHandle().screenChanged.emit(window.screen())
    assert _middle(window.canvas.grab()) == SRGB_RED_ON_P3
    assert _middle(window.navigator.grab()) == SRGB_RED_ON_P3
    assert (
        _middle(monitors.to_monitor_colours(pixmap(np.full((5, 7, 3), RED, "u1")), window))
        == SRGB_RED_ON_P3
    )


def test_a_p3_photo_keeps_its_gamut_on_a_p3_monitor(window, show_red):
    monitors.choose("display-p3")
    show_red(P3)
    assert _middle(window.canvas.grab()) == pytest.approx(RED, abs=2)


def test_what_is_exported_from_the_screen_stays_srgb(window, show_red):
    monitors.choose("display-p3")
    show_red()
    image = QImage(*window.canvas.view.pane, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        draw_layer(painter, window.canvas.after, window.canvas.view)
    assert _middle(image) == RED


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_a_thumbnail_is_seen_through_its_profile(tmp_path, name):
    pixels = np.tile(np.float32([234, 51, 35]) / 255, (64, 64, 1))
    dg.write(tmp_path / name, dg.Photo(pixels, depth=8, metadata=Metadata(icc=P3)))
    assert read_thumbnail(tmp_path / name, 16)[8, 8] == pytest.approx(RED, abs=6)


def test_a_mac_gets_display_p3_and_is_told_so(window, show_red, monkeypatch):
    told = []
    monkeypatch.setattr(conventions, "SYSTEM", "darwin")
    monkeypatch.setattr(QSurfaceFormat, "setDefaultFormat", told.append)
    monitors.tag_windows()
    assert told[0].colorSpace() == QColorSpace.fromIccProfile(P3)
    show_red()
    assert _middle(window.canvas.grab()) == SRGB_RED_ON_P3


def test_a_broken_profile_of_the_systems_means_srgb(window, show_red, monkeypatch):
    monkeypatch.setattr(system_profiles, "profile_under", lambda _: P3[:200])
    monitors.forget_system_profiles()
    show_red()
    assert _middle(window.canvas.grab()) == RED


def test_preferences_apply_at_once_and_are_remembered(window, show_red, tmp_path, monkeypatch):
    monkeypatch.setattr("denoise_gui.ui.shell.preferences_dialog.core_count", lambda: 8)
    (profile := tmp_path / "R&D 色.icc").write_bytes(P3)
    show_red()
    dialog = _preferences(window)
    dialog.use_monitor(str(profile))
    dialog.threads.setCurrentIndex(3)
    dialog.gpu.setChecked(False)
    assert _middle(window.canvas.grab()) == SRGB_RED_ON_P3
    assert (threads._chosen_count, dialog.monitor.currentText()) == (3, profile.name)
    assert "as you chose" in processors.status()
    stored = PreferenceFile(tmp_path / "config/settings.json").values
    assert (stored.threads, stored.gpu, stored.monitor_profile) == (3, False, str(profile))


@pytest.mark.parametrize("content", [None, b"", b"text", P3[:16] + b"CMYK" + P3[20:]], ids=range(4))
def test_a_file_that_is_no_monitor_profile_is_named_and_changes_nothing(window, tmp_path, content):
    if content is not None:
        (tmp_path / "bad.icc").write_bytes(content)
    dialog = _preferences(window)
    dialog.use_monitor("adobe-rgb")
    dialog.use_monitor(str(tmp_path / "bad.icc"))
    assert "bad.icc" in dialog.findChild(QMessageBox).text()
    assert monitors.profile_for(window) == SPACES["adobe-rgb"].profile
    assert dialog.monitor.currentText() == "Adobe RGB"


def test_a_chosen_profile_that_has_gone_is_reported_at_the_start(qtbot, themed, tmp_path):
    stored = {"version": 1, "threads": 5, "monitor_profile": str(tmp_path / "gone.icc")}
    (tmp_path / "settings.json").write_text(json.dumps(stored))
    qtbot.addWidget(window := MainWindow(PreferenceFile(tmp_path / "settings.json")))
    qtbot.waitUntil(lambda: window.findChild(QMessageBox) is not None)
    assert "gone.icc" in window.findChild(QMessageBox).text()
    assert threads.thread_count() == 5


_AS_A_DESKTOP_WOULD = """
import ctypes, sys
from PySide6.QtWidgets import QApplication, QWidget
from denoise_gui.ui.kit import monitors

app, window, profile = QApplication(["", "-platform", "xcb"]), QWidget(), sys.stdin.buffer.read()
window.show()
assert monitors.profile_for(window) == b""
x11 = ctypes.CDLL("libX11.so.6")
x11.XOpenDisplay.restype = ctypes.c_void_p
display, long = ctypes.c_void_p(x11.XOpenDisplay(None)), ctypes.c_ulong
root, atom = x11.XDefaultRootWindow(display), x11.XInternAtom(display, b"_ICC_PROFILE", False)
x11.XChangeProperty(display, long(root), long(atom), long(6), 8, 0, profile, len(profile))
x11.XSync(display, False)
monitors.forget_system_profiles()
assert monitors.profile_for(window) == profile
"""


@pytest.mark.only_on("linux")
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="it needs an X server of its own")
def test_x11s_profile_is_found():
    command = ["xvfb-run", "-a", sys.executable, "-c", _AS_A_DESKTOP_WOULD]
    done = subprocess.run(command, input=P3, capture_output=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stdout + done.stderr
