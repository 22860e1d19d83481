"""File names that Windows forbids. Its own error says only that an argument is invalid."""

import re
import sys
from pathlib import PurePath

_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
# With any suffix, these are devices. Writing to "NUL.jpg" would lose the photo in silence.
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\.|$)", re.IGNORECASE)


def fault_on_windows(path: PurePath) -> str:
    """Why Windows could not make this file, or one of its folders; empty if it could."""
    for name in path.parts[1:] if path.anchor else path.parts:
        if found := _FORBIDDEN.search(name):
            sign = found[0] if found[0].isprintable() else "a control character"
            return f"Windows does not allow {sign} in a name"
        if found := _DEVICE.match(name):
            return f"Windows keeps the name {found[1].upper()} for a device"
        if name.endswith((" ", ".")) and name != "..":
            return "Windows does not allow a name to end in a space or a full stop"
    return ""


def fault_in_name(path: PurePath) -> str:
    """The same for the system that this runs on."""
    return fault_on_windows(path) if sys.platform == "win32" else ""
