"""The profile manager: list, import, export, delete, and gain against ISO."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from denoise_gui._base.stored import StoredError
from denoise_gui.noise.sensor import profiles
from denoise_gui.noise.sensor.profiles import Library, Profile
from denoise_gui.ui.kit import messages, plots
from denoise_gui.ui.kit.theme import ACCENT, label

_FILTER = "Noise profiles (*.json)"
_HEADROOM = 1.1  # The plot's axes run to this many times their highest value.
# The axes reach at least this ISO and this gain.
_LEAST_TOP_ISO = 100
_LEAST_TOP_GAIN = 1e-6


class ProfileManager(QDialog):
    """A dialog that lists the camera profiles, to import, export or delete them."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Camera profiles")
        self.resize(800, 540)
        self._library = Library()
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels(["Name", "Camera", "φ(x)"])
        self.table.setColumnWidth(0, 320)
        self.table.setColumnWidth(1, 240)
        self.table.currentItemChanged.connect(self._show_selected)
        self.gains = plots.plot("ISO", "gain (the slope of φ)")
        self.problems = label(role="warning", wrap=True)
        row = QHBoxLayout()
        self.buttons: dict[str, QPushButton] = {}
        actions = {
            "Import…": self._import,
            "Export…": self._export,
            "Delete": self._delete,
            "Close": self.accept,
        }
        for text, action in actions.items():
            button = self.buttons[text] = QPushButton(text, autoDefault=False)
            button.clicked.connect(lambda _=False, action=action: self._attempt(action))
            row.addWidget(button)
        row.insertStretch(3)
        column = QVBoxLayout(self)
        for widget in (self.table, self.gains):
            column.addWidget(widget, 1)
        column.addWidget(self.problems)
        column.addLayout(row)
        self._reload()

    @property
    def _selected(self) -> Profile | None:
        index = self.table.currentIndex().row()
        return self._library.profiles[index] if index >= 0 else None

    def _reload(self) -> None:
        self.table.clear()
        self._library = Library()
        for profile in self._library.profiles:
            QTreeWidgetItem(self.table, [profile.name, str(profile.camera), str(profile.curve)])
        self.problems.setText("\n".join(self._library.problems))
        self.table.setCurrentIndex(self.table.model().index(0, 0))

    def _show_selected(self) -> None:
        """Plot gain against ISO for the selected camera. Allow Delete for the user's profiles."""
        self.gains.clear()
        selected = self._selected
        if not selected:
            return
        self.buttons["Delete"].setEnabled(self._library.is_own(selected))
        camera_key = profiles.camera_key(selected.camera)
        points = sorted(
            (profile.camera.iso, profile.curve.slope)
            for profile in self._library.profiles
            if profiles.camera_key(profile.camera) == camera_key
        )
        isos, slopes = zip(*points, strict=True)
        self.gains.plot(isos, slopes, pen=ACCENT, symbol="o", symbolBrush=ACCENT, symbolPen=None)
        self.gains.setRange(
            xRange=(0, _HEADROOM * max(_LEAST_TOP_ISO, *isos)),
            yRange=(0, _HEADROOM * max(_LEAST_TOP_GAIN, *slopes)),
        )

    def _attempt(self, action: Callable[[], None]) -> None:
        """Run a button's action, and show a message if a file cannot be read or written."""
        try:
            action()
        except (StoredError, OSError) as error:
            messages.tell(self, str(error))

    def _import(self) -> None:
        for name in QFileDialog.getOpenFileNames(self, "Import", "", _FILTER)[0]:
            self._library.add(profiles.load(Path(name)))
            self._reload()

    def _export(self) -> None:
        if (profile := self._selected) and profile.path:
            name = QFileDialog.getSaveFileName(self, "Export", profile.path.name, _FILTER)[0]
            if name:
                profile.save(Path(name))

    def _delete(self) -> None:
        profile = self._selected
        if profile and profile.path and messages.confirm(self, f"Delete “{profile.name}”?"):
            profile.path.unlink()
            self._reload()
