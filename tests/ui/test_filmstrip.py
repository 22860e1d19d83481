from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QMessageBox

import denoise_gui as dg
from denoise_gui.batches.destinations import foreseen_failure
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.kit import desktop
from denoise_gui.ui.opening import thumbnails
from denoise_gui.ui.opening.clipboard import FileOpener
from denoise_gui.ui.saving.export_dialog import ExportDialog
from tools.systems import MARKUP


@pytest.fixture
def strip(window, several):
    return window.docks.panel("Photos")


def marks(strip):
    return [strip.list.item(row).data(thumbnails.MARKS) for row in range(strip.list.count())]


def test_the_selection_is_exported_reduced_and_marked(window, strip, several, settle):
    window.session.change(Settings("median"))
    assert marks(strip) == ["edited", "failed", ""]
    strip.list.item(1).setSelected(True)
    strip.export.trigger()
    dialog = window.findChild(ExportDialog)
    assert dialog.status.text() == "1 of 2 cannot be exported."
    assert window.files.unreadable[several / "b.png"] in dialog.detail.text()
    dialog.options.reduce.click()
    dialog.options.long_side.setValue(40)
    dialog.start_button.click()
    settle()
    assert [dg.read(path).size for path in several.glob("denoised/*")] == [(30, 40)]
    assert marks(strip) == ["exported edited", "failed", ""]
    window.session.change(Settings("gaussian"))
    assert marks(strip)[0] == "edited"
    strip.why.trigger()
    assert "it is not a JPEG" in window.findChild(QMessageBox).text()


def test_an_export_that_must_fail_cannot_start(window, several, small):
    window.saver.export([several / "a.png"])
    dialog = window.findChild(ExportDialog)
    dialog.clash.setCurrentIndex(2)
    for folder, name, cause in (
        (small / "in", "{name}", "not a folder"),
        (several, f"c {MARKUP}", "original"),
    ):
        dialog.folder.setText(str(folder))
        dialog.pattern.setText(name)
        assert cause in dialog.detail.text()
        assert not dialog.start_button.isEnabled()
    assert "RAW" in foreseen_failure(small, several / "a.dng")
    assert "gone" in foreseen_failure(several / "z.png", several / "a.jpg")


def test_removing_and_revealing_leave_the_files(window, strip, several, settle, qtbot, monkeypatch):
    revealed = []
    monkeypatch.setattr(desktop, "show_in_folder", revealed.append)
    strip.list.item(1).setSelected(True)
    strip.list.setFocus()
    qtbot.keyClick(strip.list, Qt.Key.Key_Delete)
    settle()
    strip.reveal.trigger()
    assert revealed == window.files.paths == [window.session.document.photo.source]
    assert (revealed[0].name, len(list(several.iterdir()))) == (f"c {MARKUP}.png", 3)


def test_names_that_are_alike_are_told_apart(window):
    paths = [
        Path(f"x/2026-05-01 Anna and Ben's wedding {n} (edited, full size).jpg") for n in (7, 8)
    ]
    names = thumbnails.short_names(
        [*paths, Path("one/a.jpg"), Path("two/a.jpg")], window.fontMetrics()
    )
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
