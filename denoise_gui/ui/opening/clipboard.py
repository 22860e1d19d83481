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


class FileOpener(QObject):
    """macOS hands an application its documents as events, one for each, and not as arguments."""

    def __init__(self, app: QObject, open_files: Callable[[list[Path]], None]) -> None:
        super().__init__(app)
        self._open_files = open_files
        self._arrived: list[Path] = []
        self._gathering = QTimer(self, singleShot=True, interval=100)
        self._gathering.timeout.connect(self._open)
        if sys.platform == "darwin":
            app.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and not same_file(
            Path(event.file()), Path(sys.argv[0])
        ):
            self._arrived.append(Path(event.file()))
            self._gathering.start()
        return False

    def _open(self) -> None:
        arrived, self._arrived = self._arrived, []
        self._open_files(arrived)


def files_in(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def accept_files(event: QDropEvent) -> list[Path]:
    event.setDropAction(Qt.DropAction.CopyAction)  # A move would delete the original.
    event.setAccepted(bool(paths := files_in(event.mimeData())))
    return paths


def image_in(data: QMimeData) -> QImage | None:
    image = data.imageData() if data.hasImage() else None
    return image if isinstance(image, QImage) and not image.isNull() else None


def to_photo(image: QImage) -> Photo:
    """Safe on a worker thread."""
    deep = image.depth() > 32 or image.format() == QImage.Format.Format_Grayscale16
    wide = image.convertToFormat(
        QImage.Format.Format_RGBA64 if deep else QImage.Format.Format_RGBA8888
    )
    samples = np.frombuffer(wide.constBits(), np.uint16 if deep else np.uint8)
    samples = samples.reshape(wide.height(), -1, 4)[:, : wide.width()]
    alpha = to_unit(samples[..., 3])
    return Photo(
        to_unit(samples[..., :3]),
        alpha=alpha if alpha.min() < 1 else None,
        depth=16 if deep else 8,
        metadata=Metadata(icc=bytes(wide.colorSpace().iccProfile().data())),
    )
