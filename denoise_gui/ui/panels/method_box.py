"""The list of methods: under headings, each with a line on when to use it."""

import itertools

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QPainter, QPalette, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import (
    QComboBox,
    QListView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from denoise_gui.methods.registry import BUILT_IN, METHODS
from denoise_gui.methods.user_model import library
from denoise_gui.methods.user_model.package import ModelFile

# What a pane can show besides a method.
NOT_METHODS = {"original": "The photo as it was opened.", "reference": "The photo without noise."}
# The data of the other items. A model's is followed by its path.
OTHERS_RESULT, ADD_A_MODEL, A_MODEL = "another program's", "add a model", "model:"
_OTHERS_RESULT = "Another program’s result…"
_LONGEST_NAME = 40  # characters of a model's name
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
    """A drop-down list of methods. An item's data is a method's name, or one of the words above."""

    def __init__(self) -> None:
        super().__init__(maxVisibleItems=30, minimumContentsLength=12)
        self.setAccessibleName("Method")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._model = QStandardItemModel(self)
        self._list = QListView()
        self.setModel(self._model)
        self.setView(self._list)
        self._models: list[tuple[str, str]] = []  # the user's that are listed: name and path
        self._fill()

    def _fill(self) -> None:
        self._model.clear()
        for name, summary in NOT_METHODS.items():
            self._add(name.capitalize(), name, summary)
        self._add(
            _OTHERS_RESULT, OTHERS_RESULT, "A picture that another program made of this photo."
        )
        default, *others = (METHODS[name] for name in BUILT_IN)
        self._add(default.label, default.name, default.summary)
        for name, path in self._models:
            self._add(name, A_MODEL + path, "Your model.")
        self._add("Add a model…", ADD_A_MODEL, METHODS["model"].summary)
        self._add_heading("Research methods, for comparing", stands_apart=True)
        for group, methods in itertools.groupby(others, lambda method: method.group):
            self._add_heading(group.upper())
            for method in methods:
                self._add(method.label, method.name, method.summary)
        width_of = self.fontMetrics().horizontalAdvance
        indent = 24 + max(width_of(self.itemText(row)) for row in self._rows_with_data())
        self.setItemDelegate(_WithSummary(self, indent))
        self._list.setMinimumWidth(
            indent + 16 + max(width_of(method.summary) for method in METHODS.values())
        )

    def _rows_with_data(self) -> list[int]:
        return [row for row in range(self.count()) if self.itemData(row)]

    def list_models(self, in_use: ModelFile | None) -> None:
        """List the models that the user has added, and the one `in_use`, without emitting."""
        models = {str(model.path): model.name for model in library.added()}
        if in_use:
            models.setdefault(in_use.stored(), str(in_use))
        listed = [(name[:_LONGEST_NAME], path) for path, name in models.items()]
        if listed != self._models:
            self._models = listed
            with QSignalBlocker(self):
                self._fill()

    def _add_heading(self, text: str, stands_apart: bool = False) -> None:
        heading = QStandardItem(text)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        heading.setData(stands_apart, _STANDS_APART)
        self._model.appendRow(heading)

    def _add(self, text: str, name: str, summary: str) -> None:
        self.addItem(text, name)
        self.setItemData(self.count() - 1, summary, _SUMMARY)

    def show_choice(self, name: str, in_grid: bool, offer_reference: bool) -> None:
        """Select the item `name`, and list or hide those for panes alone, without emitting."""
        self.blockSignals(True)
        for row, offered in enumerate((in_grid, in_grid and offer_reference, in_grid)):
            self._list.setRowHidden(row, not offered)
            self._model.item(row).setEnabled(offered)
        self.setCurrentIndex(self.findData(name))
        self.blockSignals(False)
