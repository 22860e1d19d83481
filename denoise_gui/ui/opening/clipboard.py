"""Photos that arrive by drop, paste or the Finder."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QMimeData, QObject, Qt, QTimer
from PySide6.QtGui import QDropEvent, QFileOpenEvent, QImage

from denoise_gui._base.files import same_file
from denoise_gui.photo.model import Metadata, Photo
from denoise_gui.photo.samples import to_unit

_GATHERING_TIME = 100  # ms without another file, after which those that came are opened together


class FileOpener(QObject):
    """Gathers the documents that macOS sends, and passes them to `open_files` together.

    macOS hands an application its documents as events, one for each, and not as arguments.
    """

    def __init__(self, app: QObject, open_files: Callable[[list[Path]], None]) -> None:
        super().__init__(app)
        self._open_files = open_files
        self._arrived: list[Path] = []
        self._gathering = QTimer(self, singleShot=True, interval=_GATHERING_TIME)
        self._gathering.timeout.connect(self._open)
        if sys.platform == "darwin":
            app.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            path = Path(event.file())
            if not same_file(path, Path(sys.argv[0])):  # The program itself is no document.
                self._arrived.append(path)
                self._gathering.start()
        return False

    def _open(self) -> None:
        arrived, self._arrived = self._arrived, []
        self._open_files(arrived)


def files_in(data: QMimeData) -> list[Path]:
    """Return the local files and folders that dropped or pasted data names."""
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def accept_files(event: QDropEvent) -> list[Path]:
    """Accept a drag or a drop, as a copy, if it holds local files. Return their paths."""
    event.setDropAction(Qt.DropAction.CopyAction)  # A move would delete the original.
    paths = files_in(event.mimeData())
    event.setAccepted(bool(paths))
    return paths


def image_in(data: QMimeData) -> QImage | None:
    """Return the picture in dropped or pasted data, or None if it holds none."""
    image = data.imageData() if data.hasImage() else None
    return image if isinstance(image, QImage) and not image.isNull() else None


def to_photo(image: QImage) -> Photo:
    """Return a Qt image as an RGB photo of 8 or 16 bits, with its profile and any transparency.

    It is safe on a worker thread.
    """
    is_16_bit = image.depth() > 32 or image.format() == QImage.Format.Format_Grayscale16
    rgba = image.convertToFormat(
        QImage.Format.Format_RGBA64 if is_16_bit else QImage.Format.Format_RGBA8888
    )
    samples = np.frombuffer(rgba.constBits(), np.uint16 if is_16_bit else np.uint8)
    samples = samples.reshape(rgba.height(), -1, 4)[:, : rgba.width()]
    alpha = to_unit(samples[..., 3])
    return Photo(
        to_unit(samples[..., :3]),
        alpha=alpha if alpha.min() < 1 else None,
        depth=16 if is_16_bit else 8,
        metadata=Metadata(icc=bytes(rgba.colorSpace().iccProfile().data())),
    )
