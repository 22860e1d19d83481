"""The colour profile that photos are drawn for. Throughout, b"" stands for sRGB."""

import functools
from pathlib import Path

import numpy as np
from PySide6.QtGui import QColorSpace, QImage, QPaintDevice, QPixmap, QPixmapCache, QSurfaceFormat
from PySide6.QtWidgets import QWidget

from denoise_gui.photo import colour
from denoise_gui.photo.colour_spaces import SPACES
from denoise_gui.ui.kit import conventions, system_profiles
from denoise_gui.ui.kit.widgets import pixmap

_LARGEST = 32 << 20  # bytes
_chosen: bytes | None = None  # the user's, in place of the system's
_by_screen: dict[str, bytes] = {}


def tag_windows() -> None:
    """Before any window opens. macOS then matches Display P3 to every monitor by itself."""
    if conventions.is_mac():
        surface = QSurfaceFormat.defaultFormat()
        surface.setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.DisplayP3))
        QSurfaceFormat.setDefaultFormat(surface)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            profile = file.read(_LARGEST)
    except OSError as error:
        raise ValueError(f"Cannot open the monitor profile {path}: {error.strerror}.") from None
    if not colour.suits_a_monitor(profile):
        raise ValueError(f"Cannot use {path}: it is not an ICC profile for an RGB monitor.")
    return profile


def choose(choice: str) -> None:
    """A name in SPACES, a file, or nothing for the system's profiles. Raises ValueError."""
    global _chosen
    if not choice:
        _chosen = None
    else:
        profile = SPACES[choice].profile if choice in SPACES else _read(Path(choice))
        _chosen = _unless_srgb(profile)


@functools.lru_cache(maxsize=8)
def _unless_srgb(profile: bytes) -> bytes:
    return profile if colour.suits_a_monitor(profile) and not colour.is_srgb(profile) else b""


def ask_again() -> None:
    """For when the system's profiles may have changed."""
    _by_screen.clear()


def profile_for(device: QPaintDevice) -> bytes:
    """A widget gets its monitor's. An image, which may be saved, gets sRGB."""
    if not isinstance(device, QWidget):
        return b""
    if conventions.is_mac():
        return SPACES["display-p3"].profile
    if _chosen is not None:
        return _chosen
    if (window := device.window().windowHandle()) is None:
        return b""
    if (screen := window.screen().name()) not in _by_screen:
        _by_screen[screen] = _unless_srgb(system_profiles.profile_under(window))
    return _by_screen[screen]


def matched(picture: QPixmap, device: QPaintDevice) -> QPixmap:
    """A small sRGB picture, as it is to be drawn on a widget."""
    monitor = profile_for(device)
    if (colours := colour.screen_colours(b"", False, monitor)) is None:
        return picture
    key, result = f"{picture.cacheKey()} for {hash(monitor)}", QPixmap()
    if not QPixmapCache.find(key, result):
        image = picture.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        samples = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        QPixmapCache.insert(key, result := pixmap(colours(samples[..., :3])))
    return result
