"""What the window shows before a photo is open."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton, QVBoxLayout

from denoise_gui.photo.formats import registry as formats
from denoise_gui.ui.kit.theme import icon, label
from denoise_gui.ui.kit.widgets import button, plain_tip, row

_MOST_RECENT = 6  # photos that are listed
_TEXT_WIDTH = 260  # logical pixels, at most, for a photo's name and for its folder
_CENTRED = Qt.AlignmentFlag.AlignHCenter


class StartScreen(QFrame):
    """Invites a drop, and has buttons to open photos, a folder, the sample or a recent photo.

    The first three trigger the given actions. A click on one of the `recent` paths passes it to
    `open_files`.
    """

    def __init__(
        self,
        choose: QAction,
        folder: QAction,
        sample: QAction,
        recent: Sequence[str],
        open_files: Callable[[list[Path]], None],
    ) -> None:
        super().__init__()
        self.setProperty("role", "drop")
        self.open_button = button("Open…", choose.trigger, "primary")
        self.sample_button = button("Try a sample", sample.trigger)
        self.recent_buttons: list[QPushButton] = []
        self.setFocusProxy(self.open_button)
        target = QFrame()
        target.setProperty("role", "target")
        column = QVBoxLayout(target)
        column.addStretch(3)
        for line in (
            label("Drop a photo here", "title"),
            label(formats.NAMES.replace("or other image", "and more"), "quiet"),
        ):
            column.addWidget(line, alignment=_CENTRED)
        column.addSpacing(18)
        column.addLayout(
            row(
                None,
                self.open_button,
                button("Open a folder…", folder.trigger),
                self.sample_button,
                None,
            )
        )
        still_there = [Path(name) for name in recent if os.path.lexists(name)]
        if still_there:
            column.addSpacing(28)
            column.addWidget(label("Recent", "heading"), alignment=_CENTRED)
            column.addLayout(self._recent_grid(still_there[:_MOST_RECENT], open_files))
        column.addStretch(4)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(32, 32, 32, 32)
        outer.addWidget(target)

    def _recent_grid(
        self, paths: list[Path], open_files: Callable[[list[Path]], None]
    ) -> QGridLayout:
        """Return a grid with a row for each path: a link that opens it, and its folder."""

        def fitted(text: object) -> str:
            return self.fontMetrics().elidedText(
                str(text), Qt.TextElideMode.ElideMiddle, _TEXT_WIDTH
            )

        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        for number, path in enumerate(paths):
            link = button(
                f" {fitted(path.name)}".replace("&", "&&"),
                functools.partial(open_files, [path]),
                "link",
            )
            link.setIcon(icon("image"))
            link.setToolTip(plain_tip(str(path)))
            self.recent_buttons.append(link)
            grid.addWidget(link, number, 1)
            grid.addWidget(label(fitted(path.parent), "quiet"), number, 2)
        for outer_column in (0, 3):  # These are empty, and centre the other two.
            grid.setColumnStretch(outer_column, 1)
        return grid
