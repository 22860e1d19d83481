"""Drawing a photo's card: its picture, its marks, and a name that is its own."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from denoise_gui.editing.shoot.shot import EDITED, EXPORTED, FAILED
from denoise_gui.ui.canvas.drawing import draw_caption
from denoise_gui.ui.kit import monitors
from denoise_gui.ui.kit.theme import ACCENT, ALARM, QUIET_TEXT, TEXT, icon

IN_THE_STRIP = QSize(144, 96)  # logical pixels, of a card's picture
_WIDTH_IN_THE_GRID = 190  # logical pixels: about that of a card
# The roles under which a row holds its QPixmap, its marks with spaces between them, whether it is
# the photo on show, and its ISO.
PICTURE, MARKS, ON_SHOW, ISO = (Qt.ItemDataRole.UserRole + offset for offset in range(4))
# Each mark's icon, and the colour of its badge.
_MARKS = {
    EDITED: ("pencil", "#404040"),
    EXPORTED: ("check", "#2f7d4a"),
    FAILED: ("triangle-alert", ALARM),
}
_PADDING = 5  # logical pixels around the picture
_BADGE, _BADGE_GAP = 20, 3  # logical pixels across a badge, and between two
_BADGE_INSET = 4  # logical pixels from the picture's top to a badge, and from its rim to its icon
_CONTEXT = 4  # characters that are kept before the first at which names differ
Index = QModelIndex | QPersistentModelIndex


def _common_prefix_length(names: list[str]) -> int:
    """Return how many characters all the names share at their start."""
    for index, letters in enumerate(zip(*names, strict=False)):
        if len(set(letters)) > 1:
            return index
    return min(map(len, names))


def short_names(paths: Sequence[Path], metrics: QFontMetrics) -> list[str]:
    """Return a name for each path that fits a card, in the font of `metrics`.

    Files of the same name get their folder's too. Where shortened names would be alike, the part
    that differs is what stays.
    """

    def fitted(text: str, mode: Qt.TextElideMode = Qt.TextElideMode.ElideMiddle) -> str:
        return metrics.elidedText(text, mode, IN_THE_STRIP.width())

    counts = Counter(path.name for path in paths)
    names = [
        f"{path.parent.name}/{path.name}" if counts[path.name] > 1 else path.name for path in paths
    ]
    lookalikes: dict[str, list[str]] = {}  # the names that are shortened to each text
    for name in names:
        lookalikes.setdefault(fitted(name), []).append(name)
    prefix_lengths = {short: _common_prefix_length(group) for short, group in lookalikes.items()}

    def distinct_name(name: str) -> str:
        short = fitted(name)
        if len(lookalikes[short]) == 1 or prefix_lengths[short] <= _CONTEXT:
            return short
        start = prefix_lengths[short] - _CONTEXT
        return fitted(f"…{name[start:]}", Qt.TextElideMode.ElideRight)

    return [distinct_name(name) for name in names]


def card_size(thumbnail: QSize, metrics: QFontMetrics) -> QSize:
    """Return a card's size in logical pixels: a padded thumbnail, and a line of this font."""
    return thumbnail + QSize(2 * _PADDING, 2 * _PADDING + metrics.height())


def thumbnail_for_a_grid(width: int, gap: int) -> QSize:
    """Return a picture size at which rows of cards, `gap` apart, fill a width in logical pixels."""
    columns = max(1, round(width / _WIDTH_IN_THE_GRID))
    across = max(IN_THE_STRIP.width(), (width - gap - 1) // columns - gap - 2 * _PADDING)
    return QSize(across, across * 3 // 4)


class Cards(QStyledItemDelegate):
    """Draws each row as a card, from its text and its roles, with a picture of `thumbnail` size."""

    def __init__(self, parent: QWidget, shows_iso: bool) -> None:
        super().__init__(parent)
        self.thumbnail, self._shows_iso = IN_THE_STRIP, shows_iso
        self._icons = {mark: icon(name) for mark, (name, _) in _MARKS.items()}

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return card_size(self.thumbnail, option.fontMetrics)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        card = option.rect.adjusted(1, 1, -1, -1)
        selected = option.state & QStyle.StateFlag.State_Selected
        frame = QRect(option.rect.topLeft() + QPoint(_PADDING, _PADDING), self.thumbnail)
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        painter.setPen(QPen(QColor(ACCENT), 1.5) if index.data(ON_SHOW) else Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#505050" if selected else "#242424"))
        painter.drawRoundedRect(card, 5, 5)
        picture = index.data(PICTURE)
        if isinstance(picture, QPixmap):
            size = picture.size().scaled(self.thumbnail, Qt.AspectRatioMode.KeepAspectRatio)
            place = QRect(QPoint(), size)
            place.moveCenter(frame.center())
            painter.drawPixmap(place, monitors.to_monitor_colours(picture, painter.device()))
        painter.setPen(QColor(TEXT if selected else QUIET_TEXT))
        painter.drawText(
            card.adjusted(0, frame.height() + _PADDING, 0, 0),
            Qt.AlignmentFlag.AlignCenter,
            index.data(),
        )
        if self._shows_iso and (iso := index.data(ISO)):
            draw_caption(painter, f"ISO {iso}", QPointF(frame.topLeft()) + QPointF(2, 2))
        self._draw_badges(painter, frame, index.data(MARKS).split())
        painter.restore()

    def _draw_badges(self, painter: QPainter, frame: QRect, marks: list[str]) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for number, mark in enumerate(marks, 1):
            left = frame.right() - number * (_BADGE + _BADGE_GAP)
            badge = QRect(left, frame.top() + _BADGE_INSET, _BADGE, _BADGE)
            _, badge_colour = _MARKS[mark]
            painter.setBrush(QColor(badge_colour))
            painter.drawEllipse(badge)
            icon_area = badge.adjusted(_BADGE_INSET, _BADGE_INSET, -_BADGE_INSET, -_BADGE_INSET)
            self._icons[mark].paint(painter, icon_area)
