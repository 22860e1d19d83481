"""Handing files to the system's file manager, and to other programs."""

import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QProcess, QUrl
from PySide6.QtGui import QDesktopServices


def _started(program: str, *arguments: object) -> bool:
    """Start a program without waiting for it, and return whether it started."""
    return QProcess.startDetached(program, list(map(str, arguments)))[0]


def show_in_folder(path: Path) -> None:
    """Open the file manager at a file's folder. On macOS and Windows, the file is selected."""
    if sys.platform == "darwin":
        _started("open", "-R", path)
    elif sys.platform == "win32":
        _started("explorer", "/select,", path)
    else:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.parent)))


def open_in(editor: str, paths: Sequence[Path]) -> None:
    """Open files in `editor`, a program or a Mac's .app. Raises OSError if it cannot be started."""
    command = ("open", "-a", editor) if editor.endswith(".app") else (editor,)
    if not _started(*command, *paths):
        raise OSError(f"Cannot start {editor}. Choose the editor again when you next save.")
