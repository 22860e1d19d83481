"""The named recipes of the Export dialog: choosing, saving and deleting them."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QInputDialog, QSizePolicy, QWidget

from denoise_gui.batches import recipes
from denoise_gui.batches.recipes import Recipe
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.widgets import button, row


class RecipeRow(QWidget):
    """A list of the user's recipes. `in_the_form` returns what the dialog's fields now say."""

    chosen = Signal(object)  # a Recipe

    def __init__(self, in_the_form: Callable[[], Recipe]) -> None:
        super().__init__()
        self._in_the_form = in_the_form
        self._recipes: list[Recipe] = []
        self.problems: list[str] = []  # why some recipes cannot be opened
        self.box = QComboBox()
        self.box.setAccessibleName("Recipe")
        self.box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.box.activated.connect(lambda index: self.chosen.emit(self._recipes[index]))
        self.save_button = button("Save as…", self._save)
        self.delete_button = button("Delete", self._delete)
        layout = row(self.box, self.save_button, self.delete_button)
        self.setLayout(layout)
        layout.setContentsMargins(0, 0, 0, 0)
        self._list()

    def _list(self) -> None:
        self._recipes, self.problems = recipes.load_all()
        self.box.clear()
        self.box.setPlaceholderText("Choose one" if self._recipes else "None saved yet")
        self.box.addItems([recipe.name for recipe in self._recipes])
        self.box.setEnabled(bool(self._recipes))

    def follow_form(self) -> None:
        """Name the recipe that the fields amount to, or none."""
        unnamed = [replace(recipe, name="") for recipe in self._recipes]
        present, index = self._in_the_form(), self.box.currentIndex()
        if index < 0 or unnamed[index] != present:
            self.box.setCurrentIndex(unnamed.index(present) if present in unnamed else -1)
        self.delete_button.setEnabled(self.box.currentIndex() >= 0)

    def _save(self) -> None:
        name = QInputDialog.getText(self, "Save a recipe", "Name")[0].strip()
        if not name or (recipes.file_of(name) and not messages.confirm(self, f"Replace “{name}”?")):
            return
        with messages.errors_shown(self):
            recipes.save(replace(self._in_the_form(), name=name))
        self._list()
        self.box.setCurrentIndex(self.box.findText(name))
        self.follow_form()

    def _delete(self) -> None:
        name = self.box.currentText()
        if (path := recipes.file_of(name)) and messages.confirm(self, f"Delete “{name}”?"):
            with messages.errors_shown(self):
                path.unlink()
        self._list()
        self.follow_form()
