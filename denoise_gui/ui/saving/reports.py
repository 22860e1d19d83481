"""Saving tables, figures and sheets: never over a photo that is open, and never by halves."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QWidget

from denoise_gui._base.files import replacing, same_file
from denoise_gui.editing.session import Session
from denoise_gui.ui.kit import messages

Makers = Mapping[str, Callable[[], bytes]]  # by suffix, what gives a file's content


def ask_for_path(parent: QWidget, proposed: Path, suffixes: list[str]) -> Path | None:
    """Ask where to save. Return a path with one of the suffixes, or None if the user cancels.

    The user has agreed to replace any file that is there.
    """
    filters = [f"{suffix[1:].upper()} (*{suffix})" for suffix in suffixes]
    name, chosen_filter = QFileDialog.getSaveFileName(
        parent, "Export", str(proposed), ";;".join(filters)
    )
    if not name:
        return None
    if Path(name).suffix.lower() in suffixes:
        return Path(name)
    index = filters.index(chosen_filter) if chosen_filter in filters else 0
    path = Path(name + suffixes[index])
    # The file dialog asked only about the name without this suffix.
    if os.path.lexists(path) and not messages.confirm(parent, f"Replace {path}?"):
        return None
    return path


def export(parent: QWidget, session: Session, what: str, makers: Makers) -> None:
    """Ask where to save a report on the open photo, and write it.

    The name proposed is the photo's with `what` added.
    """
    shot = session.shot
    stem = shot.path.parent / f"{shot.path.stem}-{what}" if shot else Path.home() / what
    save(parent, stem, makers, session.shoot.originals)


def save(
    parent: QWidget,
    stem: Path,
    makers: Makers,
    originals: Iterable[Path],
) -> None:
    """Ask where to save, proposing `stem` with the first suffix, and write the file.

    A failure, or a path among `originals`, gets a message.
    """
    suffixes = list(makers)
    if path := ask_for_path(parent, Path(f"{stem}{suffixes[0]}"), suffixes):
        try:
            if any(same_file(path, original) for original in originals):
                raise OSError("that is an original, which is never overwritten")
            with replacing(path) as file:
                file.write(makers[path.suffix.lower()]())
        except OSError as error:
            messages.tell(parent, f"Cannot save {path}: {error.strerror or error}.")


def as_png(image: QImage) -> bytes:
    """Return an image as the content of a PNG file."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())
