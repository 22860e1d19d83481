"""Saving tables, plots and sheets: never over a photo that is open, and never by halves."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QBuffer, QIODevice, QRectF
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QFileDialog, QWidget

from denoise_gui._files import replacing, same_file
from denoise_gui.ui.background.session import Session
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.theme import BACKDROP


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
    proposed = (source.parent if source else Path.home()) / (name + next(iter(makers)))
    if path := ask_for_path(parent, proposed, list(makers)):
        try:
            if any(same_file(path, one) for one in session.originals):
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


def _draw_plots(device: Any, plots: list[Any], scale: int) -> None:
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(scale, scale)
        for plot in plots:
            frame = QRectF(0, 0, plot.width(), plot.height())
            painter.fillRect(frame, QColor(BACKDROP))
            plot.scene().prepareForPaint()
            plot.scene().render(painter, frame, plot.mapToScene(plot.rect()).boundingRect())
            painter.translate(plot.width(), 0)


def plot_makers(*plots: Any) -> dict[str, Callable[[], bytes]]:
    """PNG at twice the screen's size, and SVG, of plots side by side."""
    width, height = sum(plot.width() for plot in plots), plots[0].height()

    def png() -> bytes:
        image = QImage(2 * width, 2 * height, QImage.Format.Format_RGB32)
        _draw_plots(image, list(plots), 2)
        return as_png(image)

    def svg() -> bytes:
        from PySide6.QtSvg import QSvgGenerator

        buffer, generator = QBuffer(), QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(plots[0].logicalDpiX())
        generator.setViewBox(QRectF(0, 0, width, height))
        _draw_plots(generator, list(plots), 1)
        return bytes(buffer.data().data())

    return {".png": png, ".svg": svg}
