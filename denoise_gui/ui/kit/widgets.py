"""Small pieces that many panels and dialogs share."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QImage, QKeySequence, QPixmap
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QWidget,
)

from denoise_gui.ui.kit.theme import label


def action(
    parent: QObject, text: str, slot: Callable[[], object], *keys: Any, tip: str = ""
) -> QAction:
    made = QAction(text, parent)
    made.setShortcuts([QKeySequence(key) for key in keys])
    made.triggered.connect(lambda: slot())
    shortcut = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    made.setToolTip((tip or made.toolTip()) + (f" ({shortcut})" if keys else ""))
    made.setStatusTip(tip)
    made.setData(tip)
    return made


def allow(made: QAction, obstacle: str) -> None:
    """Enable an action; or disable it, and say why where its help would be."""
    made.setEnabled(not obstacle)
    made.setStatusTip(obstacle or made.data())
    if made.data():
        made.setToolTip(obstacle or made.data())


def button(text: str, slot: Callable[[], object], role: str = "") -> QPushButton:
    made = QPushButton(text, autoDefault=False)
    made.setProperty("role", role)
    made.clicked.connect(lambda: slot())
    return made


def menu_button(text: str, menu: QMenu) -> QToolButton:
    made = QToolButton(autoRaise=True)
    made.setText(f"{text} ▾")
    made.setMenu(menu)
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return made


def number_field(
    name: str, value: float, low: float, high: float, decimals: int = 0, suffix: str = ""
) -> QDoubleSpinBox:
    made = QDoubleSpinBox(suffix=suffix)
    made.setKeyboardTracking(False)
    made.setAccessibleName(name)
    made.setDecimals(decimals)
    made.setRange(low, high)
    made.setValue(value)
    if decimals:
        made.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
    return made


def _is_squeezed(part: QWidget | str) -> bool:
    return (
        isinstance(part, QWidget)
        and part.sizePolicy().horizontalPolicy() == QSizePolicy.Policy.Ignored
    )


def row(*parts: QWidget | str | None) -> QHBoxLayout:
    """Text becomes a label, and None a gap that stretches."""
    layout = QHBoxLayout()
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addWidget(
                label(part, "quiet") if isinstance(part, str) else part, int(_is_squeezed(part))
            )
    return layout


def table_of(name: str, *headings: str) -> QTreeWidget:
    table = QTreeWidget()
    table.setAccessibleName(name)
    table.setRootIsDecorated(False)
    table.setUniformRowHeights(True)
    table.setHeaderLabels(headings)
    return table


def plain_tip(text: str) -> str:
    """A tooltip that shows a user's text as it is."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>"


def pixmap(samples: Any) -> QPixmap:
    """From 8-bit grey or RGB."""
    samples = np.ascontiguousarray(samples)
    kind = QImage.Format.Format_Grayscale8 if samples.ndim == 2 else QImage.Format.Format_RGB888
    image = QImage(samples.data, samples.shape[1], len(samples), samples.strides[0], kind)
    return QPixmap.fromImage(image.copy())
