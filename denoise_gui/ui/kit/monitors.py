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

_LARGEST = 32 << 20  # bytes that are read of a profile, at most
_chosen: bytes | None = None  # the user's profile, in place of the system's
_by_screen: dict[str, bytes] = {}  # the system's profiles so far asked for, by screen name


def tag_windows() -> None:
    """On macOS, declare all windows to be Display P3. Call it before any window opens.

    The system then matches them to every monitor by itself.
    """
    if conventions.is_mac():
        surface = QSurfaceFormat.defaultFormat()
        surface.setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.DisplayP3))
        QSurfaceFormat.setDefaultFormat(surface)


def _read(path: Path) -> bytes:
    """Return the monitor profile in an ICC file. Raises ValueError if it cannot be used."""
    try:
        with path.open("rb") as file:
            profile = file.read(_LARGEST)
    except OSError as error:
        raise ValueError(f"Cannot open the monitor profile {path}: {error.strerror}.") from None
    if not colour.suits_a_monitor(profile):
        raise ValueError(f"Cannot use {path}: it is not an ICC profile for an RGB monitor.")
    return profile


def choose(choice: str) -> None:
    """Set the profile to draw for: a name in SPACES, a file's path, or "" for the system's.

    Raises ValueError if the file cannot be used.
    """
    global _chosen
    if not choice:
        _chosen = None
    else:
        profile = SPACES[choice].profile if choice in SPACES else _read(Path(choice))
        _chosen = _unless_srgb(profile)


@functools.lru_cache(maxsize=8)
def _unless_srgb(profile: bytes) -> bytes:
    """Return the profile, or b"" if it is sRGB or does not suit a monitor."""
    return profile if colour.suits_a_monitor(profile) and not colour.is_srgb(profile) else b""


def forget_system_profiles() -> None:
    """Forget the system's profiles, which may have changed, so that they are asked for again."""
    _by_screen.clear()


def profile_for(device: QPaintDevice) -> bytes:
    """Return the ICC profile to draw for on a device.

    A widget gets its monitor's. An image, which may be saved, gets sRGB.
    """
    if not isinstance(device, QWidget):
        return b""
    if conventions.is_mac():
        return SPACES["display-p3"].profile
    if _chosen is not None:
        return _chosen
    if (window := device.window().windowHandle()) is None:
        return b""
    screen = window.screen().name()
    if screen not in _by_screen:
        _by_screen[screen] = _unless_srgb(system_profiles.profile_under(window))
    return _by_screen[screen]


def to_monitor_colours(picture: QPixmap, device: QPaintDevice) -> QPixmap:
    """Return a small sRGB picture converted to the device's profile. Conversions are cached."""
    monitor = profile_for(device)
    if (to_monitor := colour.screen_colours(b"", False, monitor)) is None:
        return picture
    key = f"{picture.cacheKey()} for {hash(monitor)}"
    converted = QPixmap()
    if not QPixmapCache.find(key, converted):
        image = picture.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        samples = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        converted = pixmap(to_monitor(samples[..., :3]))
        QPixmapCache.insert(key, converted)
    return converted
