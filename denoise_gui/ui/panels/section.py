"""A titled part of a panel, which folds away."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QVBoxLayout, QWidget

from denoise_gui.ui.kit.theme import icon
from denoise_gui.ui.kit.widgets import icon_button, row


class Section(QWidget):
    """A button `heading`, with any `tools` beside it, that shows or hides what is in `rows`."""

    def __init__(self, title: str, *tools: QWidget, is_open: bool = True) -> None:
        super().__init__()
        self._arrows = {False: icon("chevron-right"), True: icon("chevron-down")}
        self.heading = icon_button(title, "chevron-down")
        self.heading.setToolTip("")
        self.heading.setIconSize(QSize(12, 12))
        self.heading.setProperty("role", "fold")
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.heading.setCheckable(True)
        self.heading.setChecked(is_open)
        self.heading.toggled.connect(self._fold)
        self._body = QWidget()
        self.rows = QVBoxLayout(self._body)
        column = QVBoxLayout(self)
        for layout in (column, self.rows):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
        column.addLayout(row(self.heading, None, *tools))
        column.addWidget(self._body)
        self._fold(is_open)

    def _fold(self, is_open: bool) -> None:
        self.heading.setIcon(self._arrows[is_open])
        self._body.setVisible(is_open)
