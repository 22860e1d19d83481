from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QMessageBox

import denoise_gui as dg
from denoise_gui.methods.declaration import Group
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.kit import desktop
from denoise_gui.ui.opening.clipboard import FileOpener
from denoise_gui.ui.saving.export_dialog import ExportDialog
from denoise_gui.ui.shoot import cards
from denoise_gui.ui.shoot.copy_dialog import CopyDialog
from tools.synthetic.raw import write_dng
from tools.systems import MARKUP

Modifier = Qt.KeyboardModifier


@pytest.fixture
def strip(window, several):
    return window.docks.panel("Photos")


def marks(window):
    return [window.cards.index(row).data(cards.MARKS) for row in range(window.cards.rowCount())]


def click(qtbot, browser, row, modifier=Modifier.NoModifier, button=Qt.MouseButton.LeftButton):
    place = browser.list.visualRect(browser.list.model().index(row)).center()
    qtbot.mouseClick(browser.list.viewport(), button, modifier, place)


def selected_rows(browser):
    return sorted(index.row() for index in browser.list.selectionModel().selectedIndexes())


@pytest.fixture
def by_iso(window, settle, tmp_path, scene):
    """An open folder of RAW files at five ISOs, and a picture that has none."""
    (folder := tmp_path / "shoot").mkdir()
    for number, iso in {10: 12800, 9: 200, 2: 6400, 1: 3200, 100: 4000}.items():
        write_dng(folder / f"{number}.dng", scene[:48, :48], curve=(1e-3, 4e-6), iso=iso)
    dg.write(folder / "5.png", dg.Photo(scene[:48, :48]))
    window.files.open([folder])
    settle()
    return folder


def test_the_selection_is_exported_reduced_and_marked(window, strip, several, settle, qtbot):
    window.session.change(Settings("median"))
    assert marks(window) == ["edited", "failed", ""]
    click(qtbot, strip, 1, Modifier.ControlModifier)
    window.photos.export.trigger()
    dialog = window.findChild(ExportDialog)
    assert dialog.status.text() == "1 of 2 cannot be exported."
    assert window.shoot.shots[1].error in dialog.detail.text()
    dialog.options.reduce.click()
    dialog.options.long_side.setValue(40)
    dialog.start_button.click()
    settle()
    assert [dg.read(path).size for path in several.glob("denoised/*")] == [(30, 40)]
    assert marks(window) == ["exported edited", "failed", ""]
    window.session.change(Settings("gaussian"))
    assert marks(window)[0] == "edited"
    window.photos.why.trigger()
    assert "it is not a JPEG" in window.findChild(QMessageBox).text()


def test_selecting_others_keeps_the_source_and_one_undo_takes_it_all_back(window, strip, qtbot):
    def strengths():
        return [shot.settings.common.strength for shot in window.shoot.shots]

    window.parameters.controls["strength"].field.setValue(0.5)
    for row in (1, 2):
        click(qtbot, strip, row, Modifier.ControlModifier)
    assert (window.shoot.current.name, selected_rows(strip)) == ("a.png", [0, 1, 2])
    assert window.photos.same.text() == "&Same settings for 3 selected"
    window.photos.same.trigger()
    assert strengths() == [0.5] * 3
    window.commands.undo.trigger()
    assert strengths() == [0.5, 1, 1]


def test_the_keys_and_the_right_button_select(window, strip, qtbot):
    qtbot.keyClick(strip.list, Qt.Key.Key_End)
    assert (window.shoot.current, selected_rows(strip)) == (window.shoot.shots[2], [2])
    qtbot.keyClick(strip.list, Qt.Key.Key_Left, Modifier.ShiftModifier)
    click(qtbot, strip, 1, button=Qt.MouseButton.RightButton)
    assert (window.shoot.current, selected_rows(strip)) == (window.shoot.shots[2], [1, 2])
    click(qtbot, strip, 2, Modifier.ControlModifier)
    assert (window.shoot.current, selected_rows(strip)) == (window.shoot.shots[1], [1])


def test_a_bad_photo_among_several_says_why_in_its_place(window, strip, settle):
    strip.list.pick(1)
    settle()
    assert window.centre.placeholder.isVisible()
    assert (window.findChild(QMessageBox), window.commands.save.isEnabled()) == (None, False)
    image = window.centre.grab().toImage()
    assert np.ptp(np.frombuffer(image.constBits(), "u1")[::4]) > 100  # There is text.


def test_all_above_an_iso_takes_two_clicks_in_the_grid(window, by_iso, settle, qtbot):
    def stems():
        return [shot.path.stem for shot in window.cards.shots]

    assert stems() == ["1", "2", "5", "9", "10", "100"]
    window.photos.grid.trigger()
    grid = window.centre.grid
    assert (grid.isVisible(), window.docks.all["Photos"].isVisible()) == (True, False)

    def choose(button, text):
        button.menu().aboutToShow.emit()
        next(one for one in button.menu().actions() if one.text() == text).trigger()

    iso, kind, state = grid.filters
    choose(iso, "Above ISO 3200\t3")
    assert (stems(), iso.text()) == (["2", "10", "100"], "Above ISO 3200")
    window.parameters.controls["strength"].field.setValue(2)
    window.photos.same.trigger()
    choose(iso, "Any ISO\t6")
    choose(state, "Not edited\t3")
    choose(kind, "RAW\t2")
    assert (stems(), window.photos.export.text()) == (["1", "9"], "&Export the 2 shown…")
    qtbot.keyClick(grid.list, Qt.Key.Key_Return)
    settle()
    assert (window.canvas.isVisible(), window.docks.all["Photos"].isVisible()) == (True, True)


def test_settings_are_copied_and_pasted_by_group(window, by_iso):
    chosen = {"strength": 2, "exposure": 1, "temperature": 20}
    window.session.choose(window.session.choices.with_values(chosen))
    assert not window.photos.paste.isEnabled()
    window.photos.copy.trigger()
    dialog = window.findChild(CopyDialog)
    dialog.boxes[Group.NOISE].setChecked(False)
    dialog.accept()
    _, raw, picture, *others = window.shoot.shots
    window.shoot.go_to(raw, [picture])
    window.session.choose(window.session.choices.with_values({"keep_grain": 0.5}))
    window.photos.paste.trigger()
    assert dict(raw.settings.changes) == {"exposure": 1, "keep_grain": 0.5, "temperature": 20}
    assert dict(picture.settings.changes) == {"exposure": 1}
    assert {shot.settings for shot in others} == {Settings()}


def test_removing_and_revealing_leave_the_files(window, strip, several, settle, qtbot, monkeypatch):
    revealed = []
    monkeypatch.setattr(desktop, "show_in_folder", revealed.append)
    click(qtbot, strip, 1, Modifier.ShiftModifier)
    qtbot.keyClick(strip.list, Qt.Key.Key_Delete)
    settle()
    window.photos.reveal.trigger()
    assert revealed == [shot.path for shot in window.shoot.shots] == [several / f"c {MARKUP}.png"]
    assert len(list(several.iterdir())) == 3
    window.commands.undo.trigger()
    assert (window.cards.rowCount(), strip.isVisible()) == (3, True)


def test_names_that_are_alike_are_told_apart(window):
    paths = [
        Path(f"x/2026-05-01 Anna and Ben's wedding {n} (edited, full size).jpg") for n in (7, 8)
    ]
    names = cards.short_names([*paths, Path("one/a.jpg"), Path("two/a.jpg")], window.fontMetrics())
    assert ["7" in names[0], "8" in names[1], *names[2:]] == [True, True, "one/a.jpg", "two/a.jpg"]


def test_the_photo_keeps_most_of_a_small_screen_and_a_reset_keeps_the_strip(window, strip, qtbot):
    window.resize(1366, 768)
    window.reset_layout()
    window.brush.toggle.trigger()
    window.workbench.compare.trigger()
    qtbot.wait(30)
    assert strip.isVisible()
    assert window.height() == 768
    assert window.canvas.height() > 0.6 * 768


def test_files_from_the_finder_open_together_without_the_program(
    window, qtbot, small, wide, monkeypatch
):
    opened, program = [], small.with_name("denoise-gui")
    program.touch()
    monkeypatch.setattr("sys.argv", [str(program)])
    opener = FileOpener(window, opened.append)
    for path in (program, small, wide):
        opener.eventFilter(window, QFileOpenEvent(QUrl.fromLocalFile(str(path))))
    qtbot.waitUntil(lambda: opened == [[small, wide]])
