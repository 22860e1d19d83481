"""The grid's tools, how all panes are shown, and the reference."""

import functools
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QActionGroup, QStandardItemModel
from PySide6.QtWidgets import QComboBox, QMainWindow, QMenu, QPushButton, QSizePolicy, QWidget

from denoise_gui.comparison.views import AMPLIFIED, COLOUR_ONLY, KINDS, View
from denoise_gui.editing.session import Session
from denoise_gui.ui.comparing.workbench import Workbench
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import action, allow, number_field, panel_column, row, tiles


class ComparePanel(QWidget):
    """Buttons for the workbench's actions, and the choice of view that all panes share.

    `menu` offers the same views, for the menu bar.
    """

    def __init__(self, window: QMainWindow, session: Session, bench: Workbench) -> None:
        super().__init__(window)
        self._session = session
        self.menu = QMenu("S&how", window)
        self.kind = QComboBox()
        group = QActionGroup(self)
        self.kind.setAccessibleName("View")
        self.kind.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.kind.view().setMinimumWidth(self.fontMetrics().horizontalAdvance(KINDS["error"]) + 30)
        self.kind.addItems(list(KINDS.values()))
        self.kind.activated.connect(lambda index: self.choose(list(KINDS)[index]))
        for kind, text in KINDS.items():
            menu_item = action(self, text, functools.partial(self.choose, kind))
            group.addAction(menu_item)
            menu_item.setCheckable(True)
        self.menu.addActions(group.actions())
        self.gain = number_field("Amplification", View().gain, 1, 64, suffix=" ×")
        self.gain.valueChanged.connect(
            lambda gain: session.set_view(replace(session.view, gain=gain))
        )
        self.reference = label(squeezed=True)
        reference_menu = QMenu(self)
        reference_menu.addActions(bench.truth_actions)
        choose = QPushButton("Choose")
        choose.setMenu(reference_menu)
        column = panel_column(self)
        column.addLayout(tiles(bench.add, bench.remove, bench.suggest))
        column.addLayout(row("Show", self.kind, self.gain))
        column.addLayout(row("Reference", self.reference, choose))
        column.addLayout(tiles(*bench.panel_actions[:4]))
        column.addLayout(tiles(bench.blind, bench.use))
        column.addStretch()
        session.settings_changed.connect(self._refresh)
        self._refresh()

    def choose(self, kind: str) -> None:
        """Show every pane in the view `kind`, which is a key of KINDS."""
        self._session.set_view(replace(self._session.view, kind=kind))

    def _obstacle(self, kind: str) -> str:
        """Return why the view `kind` cannot be shown, or "" if it can."""
        document = self._session.document
        if document is None:
            return "Open a photo first."
        if kind == "error" and document.reference is None:
            return "Load a reference or add noise first."
        if kind in COLOUR_ONLY and document.photo.is_grey:
            return "This photo is grey."
        return ""

    def _refresh(self) -> None:
        document = self._session.document
        view = self._session.view
        model = self.kind.model()
        assert isinstance(model, QStandardItemModel)
        if document and self._obstacle(view.kind):
            self.choose("result")
            return
        for index, (kind, menu_item) in enumerate(zip(KINDS, self.menu.actions(), strict=True)):
            allow(menu_item, self._obstacle(kind))
            menu_item.setChecked(kind == view.kind)
            model.item(index).setEnabled(menu_item.isEnabled())
            model.item(index).setToolTip(self._obstacle(kind))
        self.kind.setCurrentText(KINDS[view.kind])
        self.gain.setEnabled(view.kind in AMPLIFIED)
        with QSignalBlocker(self.gain):
            self.gain.setValue(view.gain)
        self.reference.setText(
            document.reference.name if document and document.reference else "none"
        )
