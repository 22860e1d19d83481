"""Where Windows, macOS and Linux expect different things of a program."""

import ctypes
import sys
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QInputDevice, QWheelEvent

T = TypeVar("T")
SYSTEM = sys.platform
# The installer gives its shortcut this ID too, so that a pinned icon and the window share a button.
APPLICATION_ID = "denoise-gui.Denoise"


def is_mac() -> bool:
    """Return whether this is macOS."""
    return SYSTEM == "darwin"


def by_system(usual: T, *, mac: T | None = None, windows: T | None = None) -> T:
    """Return `mac` or `windows` on that system, if it is given, and otherwise `usual`."""
    special = {"darwin": mac, "win32": windows}.get(SYSTEM)
    return usual if special is None else special


def reveal_text() -> str:
    """Return the name of the action that shows a file in the file manager."""
    return by_system("Show in fo&lder", mac="Show in Finder", windows="Show in Exp&lorer")


def claim_the_task_bar() -> None:
    """Give the process its own button on Windows' task bar. Call it before any window opens.

    Windows would otherwise show Python's icon for ours.
    """
    if sys.platform == "win32":
        ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID(APPLICATION_ID)


def wheel_pans(event: QWheelEvent) -> bool:
    """Return whether a scroll should pan the photo, rather than zoom it.

    Two fingers pan and a wheel zooms. With Ctrl or Command, both zoom. Windows passes a touchpad
    off as a wheel, and a pinch as a wheel with Ctrl.
    """
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
        return False
    sideways = abs(event.angleDelta().x()) > abs(event.angleDelta().y())
    # A Mac calls any precise mouse a touchpad, but only fingers begin and end their scrolling.
    touchpad = not is_mac() and event.deviceType() == QInputDevice.DeviceType.TouchPad
    return sideways or touchpad or event.phase() != Qt.ScrollPhase.NoScrollPhase
