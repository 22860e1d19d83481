"""The manual, in a window of its own. It ships with the package, so it needs no network."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from denoise_gui._base.resources import manual

_PAGES = (
    "window",
    "raw",
    "lens",
    "bursts",
    "comparing",
    "calibrating",
    "designer",
    "methods/README",
    "noise",
    "files",
    "installing",
    "reference",
    "measurements",
)
_PICTURE_WIDTH = 660


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        image, ratio = QImage(str(manual() / QUrl(name).fileName())), self.devicePixelRatioF()
        image = image.scaledToWidth(
            round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
        )
        image.setDevicePixelRatio(ratio)
        return image


def _title(page: Path) -> str:
    return page.read_text("utf-8").partition("\n")[0].removeprefix("# ")


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self.resize(960, 660)
        pages = [manual() / f"{name}.md" for name in _PAGES]
        self.contents, self.page = QListWidget(), _Page(openExternalLinks=True)
        self.contents.setProperty("role", "contents")
        self.contents.setAccessibleName("Contents")
        self.contents.setFixedWidth(200)
        self.contents.addItems(list(map(_title, pages)))
        self.page.document().setDocumentMargin(20)
        self.contents.currentRowChanged.connect(
            lambda row: self.page.setSource(QUrl.fromLocalFile(str(pages[row])))
        )
        self.contents.setCurrentRow(0)
        layout = QHBoxLayout(self)
        layout.addWidget(self.contents)
        layout.addWidget(self.page, 1)
