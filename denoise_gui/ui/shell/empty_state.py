"""What the window shows before a photo is open."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout

from denoise_gui.photo.formats import registry as formats
from denoise_gui.ui.kit.theme import label


class EmptyState(QFrame):
    def __init__(self, open_action: QAction, sample_action: QAction) -> None:
        super().__init__()
        self.setProperty("role", "drop")
        self.open_button, self.sample_button = QPushButton("Open…"), QPushButton("Try a sample")
        self.open_button.setProperty("role", "primary")
        self.open_button.clicked.connect(open_action.trigger)
        self.sample_button.clicked.connect(sample_action.trigger)
        buttons = QHBoxLayout()
        buttons.addStretch()
        buttons.addWidget(self.open_button)
        buttons.addWidget(self.sample_button)
        buttons.addStretch()

        target = QFrame()
        target.setProperty("role", "target")
        column = QVBoxLayout(target)
        column.addStretch()
        for line in (label("Drop a photo here", "title"), label(formats.NAMES, "quiet")):
            column.addWidget(line, alignment=Qt.AlignmentFlag.AlignHCenter)
        column.addSpacing(18)
        column.addLayout(buttons)
        column.addStretch()
        outer = QVBoxLayout(self)
        outer.setContentsMargins(40, 40, 40, 40)
        outer.addWidget(target)
