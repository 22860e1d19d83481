"""`denoise-gui`: checks that a window can open, then opens it."""

import argparse
import ctypes
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from denoise_gui._base import memory, threads
from denoise_gui._base.log import start_log

_PORTAL = "dbus-1/services/org.freedesktop.portal.Desktop.service"
_OLDEST_PYSIDE = 6, 8, 3  # 6.8.0 crashes when a photo is opened.
_PYSIDE_HELP = """\
The window needs PySide6 6.8.3 or later. On ARM, that needs Debian 13, Ubuntu 24.04 or the like.
denoise-cli works without it."""
_LIBRARY_HELP = """\
The window needs system libraries that are missing ({error}).
On Debian or Ubuntu:
  sudo apt install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 \\
    libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-xkb1
On Fedora:
  sudo dnf install mesa-libEGL mesa-libGL fontconfig libxkbcommon-x11 xcb-util-cursor \\
    xcb-util-keysyms xcb-util-wm
denoise-cli works without them."""
# Seconds that a Python thread may run while another waits. The compiler is mostly Python, and
# shorter turns keep the window answering while it runs.
_SWITCH_INTERVAL = 0.0005
_SIGNAL_STATUS = 128  # plus the signal's number: the exit status after a signal, as in a shell


def obstacle() -> str:
    """Return a message that says why Qt would abort here, or "" if a window can open."""
    if not sys.platform.startswith("linux"):
        return ""
    platform = os.environ.get("QT_QPA_PLATFORM") or (
        "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    )
    if platform == "xcb" and not os.environ.get("DISPLAY"):
        return "There is no display to open a window on. denoise-cli works without one."
    try:
        widgets = importlib.import_module("PySide6.QtWidgets")
        plugin = Path(widgets.__file__ or "").parent / "Qt/plugins/platforms/libqxcb.so"
        if platform == "xcb" and plugin.exists():
            ctypes.CDLL(str(plugin))
    except (ImportError, OSError) as error:
        return _LIBRARY_HELP.format(error=error)
    if importlib.import_module("PySide6").__version_info__[:3] < _OLDEST_PYSIDE:
        return _PYSIDE_HELP
    return ""


def prefer_the_desktops_dialogs() -> None:
    """On Linux, have Qt use the desktop's own file dialog, which it reaches through the portal."""
    folders = (os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share").split(":")
    has_portal = any(os.path.isfile(f"{folder}/{_PORTAL}") for folder in folders)  # noqa: PTH113
    if sys.platform == "linux" and has_portal and os.environ.get("DBUS_SESSION_BUS_ADDRESS"):
        os.environ.setdefault("QT_QPA_PLATFORMTHEME", "xdgdesktopportal")


def tune_for_short_frames() -> None:
    """Set up the process so that drawing seldom waits. Call it before Qt draws anything."""
    memory.keep_what_is_freed()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    # Qt would share out each patterned fill among threads, and wait for them to get a core.
    os.environ.setdefault("QT_NO_GUI_THREADPOOL", "1")


def main(argv: Sequence[str] | None = None) -> int:
    """Open the window with the files named in `argv`, and return the exit status once it closes."""
    parser = argparse.ArgumentParser("denoise-gui", description="Remove noise from photos.")
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="photos to open")
    arguments = parser.parse_args(argv)
    threads.do_without_blas_threads()

    from denoise_gui.editing.first_start import compile_on_other_cores
    from denoise_gui.settings.preferences import PreferenceFile

    preferences = PreferenceFile()
    threads.limit_threads(preferences.values.threads)
    helpers = compile_on_other_cores()  # before the slow imports
    if problem := obstacle():
        for helper in helpers:
            helper.kill()
        print(problem, file=sys.stderr)
        return 1

    with memory.importing_for_good():
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication

        from denoise_gui.batches.listing import expanded
        from denoise_gui.ui.background.workers import GarbageCollector
        from denoise_gui.ui.kit import conventions, messages, monitors, theme
        from denoise_gui.ui.opening.clipboard import FileOpener
        from denoise_gui.ui.shell.main_window import MainWindow

    start_log()
    tune_for_short_frames()
    prefer_the_desktops_dialogs()
    conventions.claim_the_task_bar()
    monitors.tag_windows()
    # On macOS, Qt needs the arguments to tell them from documents that the Finder sends.
    app = QApplication(sys.argv)
    app.setApplicationName("denoise-gui")
    app.setDesktopFileName("denoise-gui")
    theme.apply(app)
    GarbageCollector(app)
    window = MainWindow(preferences)
    sys.excepthook = lambda _, error, __: messages.tell_error(window, error)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: app.exit(_SIGNAL_STATUS + number))
    FileOpener(app, window.files.open)
    window.session.warmer.start()  # Showing the window mostly waits for the system.
    window.show()
    if arguments.files:
        window.files.open(expanded(arguments.files))
    else:
        window.files.open_last()
    QTimer.singleShot(0, window, window.leaving.offer_left_over)
    status = app.exec()
    window.shut_down()
    return status
