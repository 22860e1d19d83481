"""Nothing is lost: edits, and the choices made when saving."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui.comparison.added_noise import AddedNoise
from denoise_gui.settings import edits
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.local import LESS, Local, Stroke
from denoise_gui.settings.preferences import PreferenceFile
from denoise_gui.ui.kit import desktop, messages
from denoise_gui.ui.saving.save_dialog import SaveDialog

LOCAL = Local((Stroke(((5.0, 6.5), (50.0, 9.0)), 10.0, LESS, 1.0),), Tile(0, 0, 64, 64))
CHOSEN = replace(Settings.checked("median", {"keep_grain": 0.3}), local=LOCAL)


def edit(window, qtbot):
    window.session.choose(replace(window.session.choices, settings=CHOSEN))
    qtbot.waitUntil(lambda: not window.shoot.edits.unwritten)


def save_dialog(window):
    window.commands.save.trigger()
    return [dialog for dialog in window.findChildren(SaveDialog) if dialog.isVisible()][-1]


def test_edits_come_back_after_a_crash_until_they_are_forgotten(
    opened, qtbot, small, restart, monkeypatch
):
    edit(opened, qtbot)
    again = restart()
    again.centre.start_screen.recent_buttons[0].click()
    qtbot.waitUntil(lambda: again.session.can_save, timeout=60_000)
    assert again.session.choices.settings == CHOSEN
    assert "earlier edits" in again.status.notes.text()
    for agrees in (False, True):
        monkeypatch.setattr(messages, "confirm", lambda *_, agrees=agrees: agrees)
        again.photos.forget.trigger()
        assert (again.session.choices.settings == CHOSEN) != agrees
    qtbot.waitUntil(lambda: not again.shoot.edits.unwritten)
    assert again.session.choices.settings == restart(small).session.choices.settings == Settings()
    assert not list(edits.STORE.folder.iterdir())
    assert again.commands.undo.text() == "&Undo forgetting the edits of 1 photo"
    again.commands.undo.trigger()
    assert again.session.choices.settings == CHOSEN


def test_looking_and_experimenting_store_nothing(opened, settle):
    opened.workbench.add_noise(AddedNoise(sigma=5))
    settle()
    opened.session.change(Settings("median"))
    opened.shoot.edits.write_all()
    assert not edits.STORE.folder.exists()


def test_only_edits_that_cannot_be_stored_hold_up_the_next_photo(
    opened, qtbot, wide, small, answers
):
    edits.STORE.folder.touch()
    edit(opened, qtbot)
    assert "not remembered" in opened.status.currentMessage()
    answers.append(messages.Answer.Cancel)
    opened.files.open([wide])
    assert opened.shoot.current.path == small
    edits.STORE.folder.unlink()
    opened.session.change(Settings("gaussian"))
    answers.append(messages.Answer.Cancel)
    opened.files.open([wide])
    assert opened.shoot.current.path == wide


def test_closing_offers_an_export_in_those_words(window, several, settle, qtbot, monkeypatch):
    asked = []
    edit(window, qtbot)
    window.shoot.go_to(window.shoot.shots[2])
    settle()
    with monkeypatch.context() as patch:
        patch.setattr(messages, "ask_to_save", lambda _, *words: asked.append(words))
        assert not window.close()
    assert asked == [("“a.png” has not been exported. The settings will be kept.", "Export")]


def test_each_format_and_folder_gets_a_free_name_and_enter_never_replaces(opened, small, qtbot):
    for name in ("small-denoised.png", "small-denoised.tif", "small-denoised-2.tif"):
        small.with_name(name).write_text("mine")
    dialog = save_dialog(opened)
    for kind, ending in (("PNG", "-2.png"), ("JPEG", ".jpg"), ("TIFF", "-3.tif")):
        dialog.format_box.setCurrentText(kind)
        assert dialog.path.name == f"small-denoised{ending}"
    dialog.folder_field.setText(str(small.parent / "config"))
    assert dialog.path.name == "small-denoised.tif"
    dialog.name_field.setText("small-denoised.png")
    dialog.folder_field.setText(str(small.parent))
    qtbot.keyClick(dialog.name_field, Qt.Key.Key_Return)
    assert (dialog.save_button.text(), dialog.isVisible()) == ("Replace", True)


def test_the_format_folder_and_editor_are_remembered(opened, small, settle, restart, monkeypatch):
    started, folder = [], small.parent / "out"
    folder.mkdir()
    monkeypatch.setattr(desktop, "_started", lambda *command: started.append(command) or True)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("/bin/my editor", ""))
    dialog = save_dialog(opened)
    dialog.format_box.setCurrentText("TIFF")
    dialog.folder_field.setText(str(folder))
    for box in (dialog.options.in_editor, dialog.options.reduce):
        box.click()
    dialog.options.long_side.setValue(80)
    dialog.accept()
    settle()
    assert started == [("/bin/my editor", folder / "small-denoised.tif")]
    assert dg.read(folder / "small-denoised.tif").size == (60, 80)
    dialog = save_dialog(restart(small))
    assert dialog.path == folder / "small-denoised-2.tif"
    assert (dialog.options.in_editor.isChecked(), dialog.encoding.long_side) == (True, None)


def test_a_first_releases_layout_finds_a_place_for_the_new_panels(small, tmp_path, restart):
    stored = Path(__file__).parents[1] / "stored/settings-1-layout.json"
    (tmp_path / "config").mkdir(exist_ok=True)
    (tmp_path / "config/settings.json").write_bytes(stored.read_bytes())
    assert not PreferenceFile(stored).problem
    again = restart(small)
    docks = again.docks.all
    assert not docks["Luminance"].isHidden()
    assert {docks["Brush"], docks["Compare"]} <= set(again.tabifiedDockWidgets(docks["Noise"]))
