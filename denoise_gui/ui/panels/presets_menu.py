"""The method's own presets and the user's, to apply, save and delete."""

import functools
from pathlib import Path

from PySide6.QtWidgets import QInputDialog, QMenu, QWidget

from denoise_gui.editing import companions
from denoise_gui.editing.session import Session
from denoise_gui.settings import presets
from denoise_gui.settings.chosen import DEVELOPING, Settings
from denoise_gui.ui.kit import messages


class PresetsMenu(QMenu):
    """A menu of presets for the pane that is being edited. It is filled each time that it opens."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session, self._owner = session, parent
        self._delete_menu = QMenu("Delete", self)
        self.aboutToShow.connect(self.fill)

    def fill(self) -> None:
        """List the method's presets, then the user's, then the commands to save and delete."""
        self.clear()
        self._delete_menu.clear()
        settings = self._session.choices.edited
        user_presets, problems = presets.STORE.load_all()
        if isinstance(settings, Settings):
            for name in settings.method.presets:
                text = f"The {name.replace('-', ' ')}’s settings"
                self.addAction(
                    text, functools.partial(self._session.change, settings.with_preset(name))
                )
        for preset in sorted(user_presets, key=lambda preset: preset.name.casefold()):
            text = preset.name.replace("&", "&&")
            self.addAction(text, functools.partial(self._apply, preset))
            self._delete_menu.addAction(text, functools.partial(self._delete, preset))
        self.addSeparator()
        if isinstance(settings, Settings):
            self.addAction("Save these settings as…", functools.partial(self._save, settings))
        if user_presets:
            self.addMenu(self._delete_menu)
        if problems:
            self.addAction(
                "Some presets cannot be opened…",
                lambda: messages.tell(self._owner, "\n".join(problems)),
            )

    def _apply(self, preset: presets.Preset) -> None:
        """Give the pane a preset's settings. A guide image follows once it has been read."""
        session = self._session
        with messages.errors_shown(self._owner):
            values = {key: value for key, value in preset.parameters.items() if key != "guide"}
            settings = Settings.checked(preset.method, values)
            # The photo keeps its own exposure and white balance, unless the preset has some.
            developing = {key: value for key, value in settings.changes if key in DEVELOPING}
            settings = settings.on_the_photo_of(session.choices.settings)
            session.choose(session.choices.with_edited(settings).with_values(developing))
            if guide := preset.parameters.get("guide"):
                companions.load_guide(session, "guide", Path(str(guide)))

    def _save(self, settings: Settings) -> None:
        name = QInputDialog.getText(self._owner, "Save a preset", "Name")[0].strip()
        if not name:
            return
        if presets.named(name) and not messages.confirm(self._owner, f"Replace “{name}”?"):
            return
        with messages.errors_shown(self._owner):
            presets.save(name, settings)

    def _delete(self, preset: presets.Preset) -> None:
        if messages.confirm(self._owner, f"Delete the preset “{preset.name}”?"):
            with messages.errors_shown(self._owner):
                preset.path.unlink()
