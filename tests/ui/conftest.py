import gc
import shutil
import threading

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QThread
from PySide6.QtWidgets import QApplication

import denoise_gui as dg
from denoise_gui._base.helpers import Helper
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.shoot.shot import MadeShot
from denoise_gui.engine.denoising import Denoised
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.background.workers import Worker
from denoise_gui.ui.comparing.panel import Panel
from denoise_gui.ui.kit import messages, theme
from denoise_gui.ui.shell.main_window import MainWindow
from tools.systems import MARKUP


@pytest.fixture(scope="session")
def themed(qapp):
    theme.apply(qapp)


@pytest.fixture
def answers(monkeypatch):
    """What the user will say when asked about unsaved work; Discard once the list is empty."""
    queue = []
    monkeypatch.setattr(
        messages, "ask", lambda *_: queue.pop(0) if queue else messages.Answer.Discard
    )
    return queue


@pytest.fixture
def window(qtbot, themed, answers, tmp_path):
    """A shown window. The test fails if a thread outlives it."""
    gc.disable()  # as the application does: Qt objects must not be freed on a worker
    window = MainWindow(PreferenceFile(tmp_path / "config/settings.json"))
    window.resize(1000, 700)
    window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    yield window
    answers.clear()
    window.close()
    assert not any(one.is_working for one in threading.enumerate() if isinstance(one, Helper))
    assert not any(thread.isRunning() for thread in window.findChildren(QThread))
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.enable()


@pytest.fixture
def settle(qtbot, window):
    def is_idle():
        waiting = any(
            panel.timer.isActive() and panel.isVisible() for panel in window.findChildren(Panel)
        )
        return not (waiting or window.session.busy) and not any(
            worker.busy for worker in window.findChildren(Worker)
        )

    return lambda: qtbot.waitUntil(is_idle, timeout=120_000)


@pytest.fixture
def open_photo(window, settle, tmp_path):
    """Opens a photo that has no file."""

    def show(photo, settings=Settings()):
        shot = MadeShot(photo, "a", tmp_path / "a.png", Choices(settings))
        window.shoot.list_anew([shot], shot)
        settle()

    return show


@pytest.fixture
def small(tmp_path, noisy):
    dg.write(tmp_path / "small.png", dg.Photo(noisy[:120, :160], depth=8))
    return tmp_path / "small.png"


@pytest.fixture
def wide(tmp_path, noisy):
    """Several tiles in a row."""
    dg.write(tmp_path / "wide.png", dg.Photo(np.tile(noisy[:100], (1, 8, 1)), depth=8))
    return tmp_path / "wide.png"


@pytest.fixture
def opened(window, settle, small):
    window.files.open([small])
    settle()
    return window


@pytest.fixture
def gate(monkeypatch, window):
    """Holds every tile until `gate.set()`, on two threads; `gate.tiles` are those begun."""
    event, compute = threading.Event(), Denoised.compute
    event.tiles = []

    def held(denoised, tile):
        if tile.width > 1:  # Loading the kernels is not held.
            event.tiles.append(tile)
            assert event.wait(60)
        return compute(denoised, tile)

    monkeypatch.setattr(Denoised, "compute", held)
    monkeypatch.setattr("denoise_gui._base.threads.thread_count", lambda: 2)
    yield event
    event.set()


@pytest.fixture
def on_screen(window):
    """The RGB levels that the canvas shows of the photo at 100%, and the slices they stand for."""

    def grab():
        image, view = window.canvas.grab().toImage(), window.canvas.view
        assert view.zoom == 1
        pixels = np.frombuffer(image.constBits(), "u1").reshape(image.height(), -1, 4)[..., 2::-1]
        (x, y), area = view.origin, view.visible
        shown = pixels[y + area.top : y + area.bottom, x + area.left : x + area.right]
        return shown.copy(), area.slices

    return grab


@pytest.fixture
def several(window, settle, small, tmp_path):
    """An open folder of two photos, with a damaged one between them."""
    (folder := tmp_path / "photos").mkdir()
    for name in ("a.png", f"c {MARKUP}.png"):
        shutil.copy(small, folder / name)
    (folder / "b.png").write_text("no")
    window.files.open([folder])
    settle()
    return folder


@pytest.fixture
def restart(qtbot, window, tmp_path):
    """Another window with the same stored data, while the first has had no chance to tidy up."""
    started = []

    def start(*paths):
        started.append(again := MainWindow(PreferenceFile(tmp_path / "config/settings.json")))
        again.show()
        again.files.open(paths)
        qtbot.waitUntil(lambda: not paths or again.session.can_save, timeout=60_000)
        return again

    yield start
    for again in started:
        again.shut_down()
        again.deleteLater()
