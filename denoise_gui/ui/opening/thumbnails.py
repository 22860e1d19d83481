"""Drawing a photo's card in the filmstrip: its picture, its marks, and a name that is its own."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from denoise_gui.ui.kit import monitors
from denoise_gui.ui.kit.theme import ACCENT, ALARM, QUIET_TEXT, TEXT, icon

THUMBNAIL = QSize(144, 96)
PICTURE, MARKS, ON_SHOW = (Qt.ItemDataRole.UserRole + offset for offset in range(3))
EDITED, EXPORTED, FAILED = "edited", "exported", "failed"
_MARKS = {
    EDITED: ("pencil", "#404040"),
    EXPORTED: ("check", "#2f7d4a"),
    FAILED: ("triangle-alert", ALARM),
}
_PADDING, _BADGE, _CONTEXT = 5, 20, 4
Index = QModelIndex | QPersistentModelIndex


def _alike_for(names: list[str]) -> int:
    """How many characters they all start with."""
    columns = enumerate(zip(*names, strict=False))
    return next((at for at, letters in columns if len(set(letters)) > 1), min(map(len, names)))


def short_names(paths: Sequence[Path], metrics: QFontMetrics) -> list[str]:
    """Each fits a card. Where names are alike, the part that differs is what stays."""

    def fitted(text: str, mode: Qt.TextElideMode = Qt.TextElideMode.ElideMiddle) -> str:
        return metrics.elidedText(text, mode, THUMBNAIL.width())

    counts = Counter(path.name for path in paths)
    names = [f"{one.parent.name}/{one.name}" if counts[one.name] > 1 else one.name for one in paths]
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(fitted(name), []).append(name)
    shared = {short: _alike_for(group) for short, group in alike.items()}

    def told_apart(name: str) -> str:
        if len(alike[short := fitted(name)]) == 1 or shared[short] <= _CONTEXT:
            return short
        return fitted(f"…{name[shared[short] - _CONTEXT :]}", Qt.TextElideMode.ElideRight)

    return list(map(told_apart, names))


def card_size(metrics: QFontMetrics) -> QSize:
    return THUMBNAIL + QSize(2 * _PADDING, 2 * _PADDING + metrics.height())


class Cards(QStyledItemDelegate):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._icons = {mark: icon(name) for mark, (name, _) in _MARKS.items()}

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return card_size(option.fontMetrics)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        card, selected = (
            option.rect.adjusted(1, 1, -1, -1),
            option.state & QStyle.StateFlag.State_Selected,
        )
        frame = QRect(option.rect.topLeft() + QPoint(_PADDING, _PADDING), THUMBNAIL)
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        painter.setPen(QPen(QColor(ACCENT), 1.5) if index.data(ON_SHOW) else Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#484848" if selected else "#242424"))
        painter.drawRoundedRect(card, 5, 5)
        if isinstance(picture := index.data(PICTURE), QPixmap):
            place = QRect(
                QPoint(), picture.size().scaled(THUMBNAIL, Qt.AspectRatioMode.KeepAspectRatio)
            )
            place.moveCenter(frame.center())
            painter.drawPixmap(place, monitors.matched(picture, painter.device()))
        painter.setPen(QColor(TEXT if selected else QUIET_TEXT))
        painter.drawText(
            card.adjusted(0, frame.height() + _PADDING, 0, 0),
            Qt.AlignmentFlag.AlignCenter,
            index.data(),
        )
        painter.setPen(Qt.PenStyle.NoPen)
        for number, mark in enumerate((index.data(MARKS) or "").split(), 1):
            badge = QRect(frame.right() - number * (_BADGE + 3), frame.top() + 4, _BADGE, _BADGE)
            painter.setBrush(QColor(_MARKS[mark][1]))
            painter.drawEllipse(badge)
            self._icons[mark].paint(painter, badge.adjusted(4, 4, -4, -4))
        painter.restore()
