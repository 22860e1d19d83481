"""The manual, in a window of its own. It ships with the package, so it needs no network."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from denoise_gui._base.resources import manual

_PAGES = (
    "window",
    "shoot",
    "raw",
    "lens",
    "bursts",
    "linear",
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
_PICTURE_WIDTH = 660  # logical pixels


class _Page(QTextBrowser):
    """Shows a page of the manual, with its pictures scaled to one width."""

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        image = QImage(str(manual() / QUrl(name).fileName()))
        ratio = self.devicePixelRatioF()
        image = image.scaledToWidth(
            round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
        )
        image.setDevicePixelRatio(ratio)
        return image


def _title(page: Path) -> str:
    """Return the heading on the first line of a Markdown file."""
    return page.read_text("utf-8").partition("\n")[0].removeprefix("# ")


class Manual(QDialog):
    """A window with the manual's contents on the left, and the chosen page on the right."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self.resize(960, 660)
        pages = [manual() / f"{name}.md" for name in _PAGES]
        self.contents = QListWidget()
        self.page = _Page(openExternalLinks=True)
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
