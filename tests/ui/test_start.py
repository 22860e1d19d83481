import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import denoise_gui as dg
from denoise_gui.metrics import psnr
from denoise_gui.settings.preferences import PreferenceFile, Preferences
from denoise_gui.ui import launch


def test_settings_of_version_1_open_whole():
    found = PreferenceFile(Path(__file__).parents[1] / "stored/settings-1.json")
    assert found.values == Preferences(["photos/夜.jpg"], "side-by-side", 88, "AdnQyw==")


def test_settings_for_the_computer_open_whole():
    values = PreferenceFile(Path(__file__).parents[1] / "stored/settings-1-computer.json").values
    assert (values.threads, values.gpu, values.monitor_profile) == (3, False, "C:\\色\\wide.icm")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{", "Expecting"), ('{"version": 2}', "newer"), ('{"version": 1, "view": 3}', "view")],
)
def test_unusable_settings_are_explained_and_kept(tmp_path, text, cause):
    (tmp_path / "s.json").write_text(text)
    found = PreferenceFile(tmp_path / "s.json")
    found.save()
    assert cause in found.problem
    assert found.values == Preferences()
    assert (tmp_path / "s.json").read_text() == text


@pytest.mark.only_on("linux")
def test_without_a_display_it_says_so(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert launch.main([]) == 1
    assert "no display" in capsys.readouterr().err


@pytest.mark.only_on("linux")
def test_a_pyside_that_would_crash_is_explained(monkeypatch, capsys):
    monkeypatch.setattr("PySide6.__version_info__", (6, 8, 0.2, "", ""))
    assert launch.main([]) == 1
    assert "needs PySide6 6.8.3" in capsys.readouterr().err


_OPEN_AND_SAVE = """
import sys, time
from pathlib import Path
from PySide6.QtWidgets import QApplication
import platformdirs

platformdirs.user_config_path = platformdirs.user_data_path = lambda *_: Path(sys.argv[1])
from denoise_gui.ui.saving.save_dialog import SaveDialog
from denoise_gui.ui import launch
from denoise_gui.ui.shell.main_window import MainWindow

def use_the_window(app):
    def wait_until(is_so):
        while not is_so():
            app.processEvents()
            time.sleep(0.01)

    window = next(one for one in app.topLevelWidgets() if isinstance(one, MainWindow))
    wait_until(lambda: window.windowHandle().isExposed() and window.session.can_save)
    window.commands.save.trigger()
    dialog = window.findChild(SaveDialog)
    dialog.name_field.setText("saved.png")
    dialog.accept()
    wait_until(lambda: not window.queue.unfinished)
    print(app.platformName())
    return 0

QApplication.exec = use_the_window
sys.exit(launch.main(sys.argv[2:]))
"""


def test_the_window_starts_on_the_systems_own_desktop_and_saves(tmp_path, small, scene):
    command = [sys.executable, "-c", _OPEN_AND_SAVE, tmp_path, small]
    platform = {"win32": "windows", "darwin": "cocoa"}.get(sys.platform, "xcb")
    if platform == "xcb":
        if not shutil.which("xvfb-run"):
            pytest.skip("it needs an X server of its own")
        command = ["xvfb-run", "-a", *command]
    environment = os.environ | {"QT_QPA_PLATFORM": platform}
    done = subprocess.run(command, env=environment, capture_output=True, timeout=600)
    assert (done.returncode, done.stdout.split()[:1]) == (0, [platform.encode()]), done.stderr
    clean = scene[:120, :160]
    before, after = (psnr(dg.read(one).pixels, clean) for one in (small, tmp_path / "saved.png"))
    assert after > before + 5
