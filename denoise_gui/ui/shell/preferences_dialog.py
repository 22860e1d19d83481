"""The choices that belong to this computer: threads, the graphics card and the monitor."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QWidget,
)

from denoise_gui._base.threads import core_count, limit_threads
from denoise_gui.methods import processors
from denoise_gui.photo.colour import profile_name
from denoise_gui.settings.preferences import Preferences
from denoise_gui.ui.kit import conventions, messages, monitors
from denoise_gui.ui.kit.theme import label
from denoise_gui.ui.kit.widgets import button, row

_MONITORS = {
    "": "The system’s",
    "srgb": "sRGB",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB",
}


def put_into_effect(preferences: Preferences) -> None:
    """Apply the preferences for threads, the graphics card and the monitor's profile.

    Raises ValueError if the monitor's profile cannot be used; the rest applies all the same.
    """
    limit_threads(preferences.threads)
    processors.allow_gpu(preferences.gpu)
    monitors.choose(preferences.monitor_profile)


class PreferencesDialog(QDialog):
    """Edits `preferences` in place. Every change applies at once, and is signalled by `changed`."""

    changed = Signal()

    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        super().__init__(parent)
        self._preferences = preferences
        self.setWindowTitle(conventions.by_system("Preferences", mac="Settings"))
        self.threads = QComboBox()
        self.threads.addItems(
            ["Automatic", *map(str, range(1, max(core_count(), preferences.threads) + 1))]
        )
        self.threads.setCurrentIndex(preferences.threads)
        self.gpu = QCheckBox("Use it where it is &faster")
        self.gpu.setChecked(preferences.gpu)
        self.monitor = QComboBox()
        self._browse = button("Choose a file…", self._choose_file)
        self._gpu_note = label(role="quiet", wrap=True)
        self._monitor_note = label(role="quiet", wrap=True)
        for control in (self.monitor, self._browse):
            control.setEnabled(not conventions.is_mac())
        self._lay_out()
        self._refresh()
        self.threads.currentIndexChanged.connect(self._take_hardware)
        self.gpu.toggled.connect(self._take_hardware)
        self.monitor.activated.connect(lambda: self.use_monitor(self.monitor.currentData()))

    def _lay_out(self) -> None:
        form = QFormLayout(self)
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(self.reject)
        hint = "Fewer leave room for other programs. When memory is short, fewer are used anyway."
        self.threads.setAccessibleName("Threads")
        self.monitor.setAccessibleName("Monitor profile")
        form.addRow("Threads", row(self.threads, None))
        form.addRow("", label(hint, "quiet", wrap=True))
        form.addRow("Graphics card", self.gpu)
        form.addRow("", self._gpu_note)
        form.addRow("Monitor profile", row(self.monitor, self._browse, None))
        form.addRow("", self._monitor_note)
        form.addRow(close)
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 80)

    def _take_hardware(self) -> None:
        """Store and apply the choices of threads and of the graphics card."""
        self._preferences.threads = self.threads.currentIndex()
        self._preferences.gpu = self.gpu.isChecked()
        limit_threads(self._preferences.threads)
        processors.allow_gpu(self._preferences.gpu)
        self._refresh()
        self.changed.emit()

    def _choose_file(self) -> None:
        kinds = "Colour profiles (*.icc *.icm);;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self, "Choose a monitor profile", "", kinds)
        if name:
            self.use_monitor(name)

    def use_monitor(self, choice: str) -> None:
        """Use a monitor profile: a colour space's key, a file's path, or "" for the system's.

        If it cannot be used, the user is told, and the earlier choice stays.
        """
        with messages.errors_shown(self):
            monitors.choose(choice)
            self._preferences.monitor_profile = choice
        self._refresh()
        self.changed.emit()

    def _refresh(self) -> None:
        choice = self._preferences.monitor_profile
        self.monitor.clear()
        # The choice comes first, and so is selected. A file goes by its name.
        entries = {choice: Path(choice).name} | _MONITORS
        for key, name in entries.items():
            self.monitor.addItem(name, key)
        self._gpu_note.setText(processors.status())
        if conventions.is_mac():
            note = "macOS matches the colours to each monitor by itself."
        else:
            profile = monitors.profile_for(self.parentWidget() or self)
            note = f"Photos are shown for {profile_name(profile)}. Saved files do not change."
        self._monitor_note.setText(note)
