"""The list of methods: under headings, each with a line on when to use it."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QPainter, QPalette, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import (
    QComboBox,
    QListView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from denoise_gui.methods.registry import METHODS

# What a pane can show besides a method.
NOT_METHODS = {"original": "The photo as it was opened.", "reference": "The photo without noise."}
_SUMMARY = Qt.ItemDataRole.AccessibleDescriptionRole
_STANDS_APART = Qt.ItemDataRole.UserRole + 1  # true for the heading under a dividing line
_DIVIDER_ROOM = 14  # logical pixels
Index = QModelIndex | QPersistentModelIndex


class _WithSummary(QStyledItemDelegate):
    """Draws each item's summary beside its name, `indent` pixels from the left."""

    def __init__(self, parent: QComboBox, indent: int) -> None:
        super().__init__(parent)
        self._indent = indent

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return super().sizeHint(option, index) + QSize(
            0, _DIVIDER_ROOM if index.data(_STANDS_APART) else 6
        )

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        if index.data(_STANDS_APART):
            line = option.rect.adjusted(3, 4, -3, 0)
            painter.setPen(option.palette.color(QPalette.ColorRole.PlaceholderText))
            painter.drawLine(line.topLeft(), line.topRight())
            painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, index.data())
            return
        super().paint(painter, option, index)
        if option.state & QStyle.StateFlag.State_Selected:
            role = QPalette.ColorRole.HighlightedText
        else:
            role = QPalette.ColorRole.PlaceholderText
        painter.setPen(option.palette.color(role))
        room = option.rect.adjusted(self._indent, 0, 0, 0)
        painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, index.data(_SUMMARY) or "")


class MethodBox(QComboBox):
    """A drop-down list of methods. An item's data is a method's name, or a key of NOT_METHODS."""

    def __init__(self) -> None:
        super().__init__(maxVisibleItems=30, minimumContentsLength=12)
        self.setAccessibleName("Method")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._model = QStandardItemModel(self)
        self._list = QListView()
        self.setModel(self._model)
        self.setView(self._list)
        for name, summary in NOT_METHODS.items():
            self._add(name.capitalize(), name, summary)
        group = ""
        for method in METHODS.values():
            if method.group != group:
                if not group:
                    self._add_heading("Research methods, for comparing", stands_apart=True)
                group = method.group
                self._add_heading(group.upper())
            self._add(method.label, method.name, method.summary)
        width_of = self.fontMetrics().horizontalAdvance
        indent = 24 + max(width_of(method.label) for method in METHODS.values())
        self.setItemDelegate(_WithSummary(self, indent))
        self._list.setMinimumWidth(
            indent + 16 + max(width_of(method.summary) for method in METHODS.values())
        )

    def _add_heading(self, text: str, stands_apart: bool = False) -> None:
        heading = QStandardItem(text)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        heading.setData(stands_apart, _STANDS_APART)
        self._model.appendRow(heading)

    def _add(self, text: str, name: str, summary: str) -> None:
        self.addItem(text, name)
        self.setItemData(self.count() - 1, summary, _SUMMARY)

    def show_choice(self, name: str, offer_original: bool, offer_reference: bool) -> None:
        """Select the item `name`, and list or hide Original and Reference, without emitting."""
        self.blockSignals(True)
        for row, offered in enumerate((offer_original, offer_reference)):
            self._list.setRowHidden(row, not offered)
            self._model.item(row).setEnabled(offered)
        self.setCurrentIndex(self.findData(name))
        self.blockSignals(False)
