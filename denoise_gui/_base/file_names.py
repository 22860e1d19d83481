"""File names that Windows forbids. Its own error says only that an argument is invalid."""

import re
import sys
from pathlib import PurePath

_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
# With any suffix, these are devices. Writing to "NUL.jpg" would lose the photo in silence.
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\.|$)", re.IGNORECASE)


def fault_on_windows(path: PurePath) -> str:
    """Why Windows could not make this file, or one of its folders; empty if it could."""
    names = path.parts[1:] if path.anchor else path.parts
    for name in names:
        if forbidden := _FORBIDDEN.search(name):
            character = forbidden[0] if forbidden[0].isprintable() else "a control character"
            return f"Windows does not allow {character} in a name"
        if device := _DEVICE.match(name):
            return f"Windows keeps the name {device[1].upper()} for a device"
        if name.endswith((" ", ".")) and name != "..":
            return "Windows does not allow a name to end in a space or a full stop"
    return ""


def fault_in_name(path: PurePath) -> str:
    """Why this system forbids the path's name; empty if it does not, and always off Windows."""
    return fault_on_windows(path) if sys.platform == "win32" else ""
