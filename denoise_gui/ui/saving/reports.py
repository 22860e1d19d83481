"""Saving tables, figures and sheets: never over a photo that is open, and never by halves."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QFileDialog, QWidget

from denoise_gui._base.files import replacing, same_file
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit import messages


def ask_for_path(parent: QWidget, proposed: Path, suffixes: list[str]) -> Path | None:
    """With one of the suffixes. The user has agreed to replace any file that is there."""
    filters = [f"{suffix[1:].upper()} (*{suffix})" for suffix in suffixes]
    name, kind = QFileDialog.getSaveFileName(parent, "Export", str(proposed), ";;".join(filters))
    if not name or Path(name).suffix.lower() in suffixes:
        return Path(name) if name else None
    path = Path(name + suffixes[filters.index(kind) if kind in filters else 0])
    return (
        path if not os.path.lexists(path) or messages.confirm(parent, f"Replace {path}?") else None
    )


def export(
    parent: QWidget, session: Session, what: str, makers: dict[str, Callable[[], bytes]]
) -> None:
    """`makers` gives the file's content, by suffix."""
    source = session.document.photo.source if session.document else None
    name = f"{source.stem}-{what}" if source else what
    save(parent, (source.parent if source else Path.home()) / name, makers, session.originals)


def save(
    parent: QWidget,
    stem: Path,
    makers: Mapping[str, Callable[[], bytes]],
    originals: Iterable[Path],
) -> None:
    if path := ask_for_path(parent, Path(f"{stem}{next(iter(makers))}"), list(makers)):
        try:
            if any(same_file(path, one) for one in originals):
                raise OSError("that is an original, which is never overwritten")
            with replacing(path) as file:
                file.write(makers[path.suffix.lower()]())
        except OSError as error:
            messages.tell(parent, f"Cannot save {path}: {error.strerror or error}.")


def as_png(image: QImage) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())
