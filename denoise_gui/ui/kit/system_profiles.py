"""Asking Windows and X11 for a monitor's colour profile. Qt offers no way to."""

import ctypes
import sys
from contextlib import suppress
from ctypes import POINTER, byref, c_char_p, c_int, c_long, c_uint32, c_ulong, c_void_p
from pathlib import Path

from PySide6.QtGui import QGuiApplication, QWindow

_NEAREST_MONITOR = 2  # Windows' MONITOR_DEFAULTTONEAREST
_LONGEST_PATH = 1024  # characters
_MOST_WORDS = 1 << 22  # of 32 bits each, that are read of an X11 property


class _MonitorInfo(ctypes.Structure):
    """Windows' MONITORINFOEXW."""

    _fields_ = (("size", c_uint32), ("areas", c_uint32 * 9), ("device", ctypes.c_wchar * 32))


def _on_windows(handle: int) -> bytes:
    """Return the ICC profile of the monitor under the window with this handle, or else b"".

    Where Windows 11 manages colours itself, it names no profile, and sRGB is right.
    """
    if sys.platform != "win32":
        raise OSError("This is not Windows.")
    user, gdi = ctypes.WinDLL("user32"), ctypes.WinDLL("gdi32")
    user.MonitorFromWindow.restype = gdi.CreateDCW.restype = c_void_p
    monitor = c_void_p(user.MonitorFromWindow(c_void_p(handle), _NEAREST_MONITOR))
    monitor_info = _MonitorInfo(ctypes.sizeof(_MonitorInfo))
    if not user.GetMonitorInfoW(monitor, byref(monitor_info)):
        return b""
    context = c_void_p(gdi.CreateDCW(monitor_info.device, monitor_info.device, None, None))
    path = ctypes.create_unicode_buffer(_LONGEST_PATH)
    has_profile = gdi.GetICMProfileW(context, byref(c_uint32(len(path))), path)
    gdi.DeleteDC(context)
    return Path(path.value).read_bytes() if has_profile else b""


def _on_x11(monitor: int) -> bytes:
    """Return the ICC profile of the monitor with this index, or b"" if it has none.

    Desktops put each monitor's on the root window, as "ICC Profiles in X" specifies.
    """
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = c_void_p
    x11.XInternAtom.restype = x11.XDefaultRootWindow.restype = c_ulong
    if not (display := c_void_p(x11.XOpenDisplay(None))):
        return b""
    try:
        name = f"_ICC_PROFILE_{monitor}" if monitor else "_ICC_PROFILE"
        if not (atom := x11.XInternAtom(display, c_char_p(name.encode()), True)):
            return b""
        bits, count, data = c_int(), c_ulong(), POINTER(ctypes.c_char)()
        x11.XGetWindowProperty(
            display, c_ulong(x11.XDefaultRootWindow(display)), c_ulong(atom),
            c_long(0), c_long(_MOST_WORDS), False, c_ulong(0),
            byref(c_ulong()), byref(bits), byref(count), byref(c_ulong()), byref(data),
        )  # fmt: skip
        profile = ctypes.string_at(data, count.value) if bits.value == 8 else b""
        x11.XFree(data)
        return profile
    finally:
        x11.XCloseDisplay(display)


def profile_under(window: QWindow) -> bytes:
    """Return the ICC profile of the monitor that most of a window is on; b"" if none is named."""
    with suppress(OSError):
        if QGuiApplication.platformName() == "windows":
            return _on_windows(window.winId())
        if QGuiApplication.platformName() == "xcb":
            return _on_x11(QGuiApplication.screens().index(window.screen()))
    return b""
