"""The shoot's photos as a list that Qt's views can show."""

import functools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractListModel, QModelIndex, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QWidget

from denoise_gui.editing.shoot.shoot import Shoot
from denoise_gui.editing.shoot.shot import FileShot, Shot
from denoise_gui.editing.shoot.survey import Survey
from denoise_gui.ui.kit.widgets import plain_tip
from denoise_gui.ui.shoot.cards import ISO, MARKS, ON_SHOW, PICTURE, Index, short_names

_MOST_DECODED = 120  # thumbnails: more than a large screen shows
_Role = Qt.ItemDataRole


def _decoded(jpeg: bytes) -> QPixmap:
    picture = QPixmap()
    picture.loadFromData(jpeg)
    return picture


def _state_of(shot: Shot) -> str:
    """Return why a photo failed, or else its marks, in words."""
    return shot.error or shot.export_error or ", ".join(reversed(shot.marks)).capitalize()


class CardModel(QAbstractListModel):
    """A row for each photo that the shoot shows. A thumbnail is read when a view first asks."""

    def __init__(self, parent: QWidget, shoot: Shoot, survey: Survey) -> None:
        super().__init__(parent)
        self.shoot, self._survey, self._metrics = shoot, survey, parent.fontMetrics()
        self.shots: list[Shot] = []  # by row
        self._paths: list[Path] = []  # that `_names` were made of
        self._names: list[str] = []
        self._decoded = functools.lru_cache(_MOST_DECODED)(_decoded)
        shoot.listed.connect(self._follow_shoot)
        survey.arrived.connect(lambda _: self._announce_changes())

    def _follow_shoot(self) -> None:
        shots = self.shoot.shown
        paths = [shot.path for shot in shots]
        if (shots, paths) == (self.shots, self._paths):
            self._announce_changes()
            return
        self.beginResetModel()
        self.shots, self._paths = shots, paths
        self._names = short_names(paths, self._metrics)
        self.endResetModel()

    def _announce_changes(self) -> None:
        if self.shots:
            self.dataChanged.emit(self.index(0), self.index(len(self.shots) - 1))

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.shots)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        shot = self.shots[index.row()]
        if role == _Role.DisplayRole:
            return self._names[index.row()]
        if role == PICTURE:
            self._survey.ask_for(shot)
            return self._decoded(shot.thumbnail) if shot.thumbnail else None
        if role == MARKS:
            return " ".join(shot.marks)
        if role == ON_SHOW:
            return shot is self.shoot.current
        if role == ISO:
            return shot.iso
        if role == _Role.AccessibleDescriptionRole:
            return _state_of(shot)
        if role == _Role.ToolTipRole:
            name = shot.path if isinstance(shot, FileShot) else f"{shot.name}, in memory only"
            return plain_tip(f"{name}\n{_state_of(shot)}".strip())
        return None
