"""The Export dialog, its recipes, and the queue as the user meets it."""

import shutil

import numpy as np
import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QInputDialog

import denoise_gui as dg
from denoise_gui.editing.exporting import unfinished
from denoise_gui.settings.chosen import Settings
from denoise_gui.ui.kit import messages
from denoise_gui.ui.kit.messages import Answer
from denoise_gui.ui.saving.export_dialog import ExportDialog
from denoise_gui.ui.saving.queue_dialog import QueueDialog
from denoise_gui.ui.saving.save_dialog import SaveDialog
from tools.synthetic.raw import write_dng
from tools.systems import MARKUP


def export_dialog(window):
    window.photos.export.trigger()
    return [dialog for dialog in window.findChildren(ExportDialog) if dialog.isVisible()][-1]


def results_in(folder):
    return sorted(path.name for path in folder.glob("denoised/*"))


@pytest.fixture
def held(window, several, gate):
    """An export of `several` with the median, whose first photo waits at the gate."""
    window.session.change(Settings("median"))
    window.photos.same.trigger()
    export_dialog(window).accept()
    return several


def test_the_user_works_on_while_the_queue_keeps_the_settings_it_was_given(
    window, held, gate, settle, qtbot
):
    assert not any(dialog.isVisible() for dialog in window.findChildren(ExportDialog))
    assert window.status.queue.summary.text() == "Exporting 1 of 3"
    window.session.change(Settings("gaussian"))
    qtbot.keyClick(window.canvas, Qt.Key.Key_Escape)
    window.status.queue.summary.click()
    qtbot.keyClick(window.findChild(QueueDialog), Qt.Key.Key_Escape)
    window.status.queue.pause_button.click()
    gate.set()
    qtbot.wait(700)
    assert (results_in(held), window.queue.summary()) == ([], "Paused, 3 to go")
    window.status.queue.pause_button.click()
    settle()
    assert window.status.queue.summary.text() == "2 written, 1 failed"
    expected = dg.denoise(dg.read(held / "a.png").pixels, "median")
    assert np.abs(dg.read(held / "denoised/a.png").pixels - expected).max() < 1 / 255
    assert window.shoot.current.marks == ("edited",)


def test_only_the_failures_are_tried_again_and_enter_repeats_nothing(
    window, held, gate, settle, qtbot, small
):
    gate.set()
    settle()
    window.commands.queue.trigger()
    queue = window.findChild(QueueDialog)
    assert "b.png: it is not a JPEG" in queue.detail.text()
    qtbot.keyClick(queue, Qt.Key.Key_Return)
    assert not window.queue.unfinished
    shutil.copy(small, held / "b.png")
    queue.retry_button.click()
    settle()
    assert results_in(held) == ["a.png", "b.png", f"c {MARKUP}.png"]
    assert window.shoot.shots[1].marks == ("exported", "edited")


def test_a_repaired_file_is_no_longer_said_to_fail(window, several, small, qtbot):
    dialog = export_dialog(window)
    assert dialog.status.text() == "1 of 3 cannot be exported."
    shutil.copy(small, several / "b.png")
    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    dialog.changeEvent(QEvent(QEvent.Type.ActivationChange))
    assert (dialog.status.text(), dialog.detail.text()) == ("", "")


def test_an_export_that_must_fail_cannot_start(window, several, small):
    window.saver.export(window.shoot.shots[:1])
    dialog = window.findChild(ExportDialog)
    dialog.clash.setCurrentIndex(2)
    for folder, name, cause in (
        (small / "in", "{name}", "not a folder"),
        (several, f"c {MARKUP}", "original"),
        (several, "{nmae}", "pattern"),
    ):
        dialog.folder.setText(str(folder))
        dialog.pattern.setText(name)
        assert cause in dialog.detail.text() + dialog.status.text()
        assert not dialog.start_button.isEnabled()


def test_quitting_asks_and_can_wait_for_the_queue(window, held, gate, answers, small, qtbot):
    shutil.copy(small, held / "b.png")
    answers += [Answer.Cancel, Answer.Save]
    assert not window.close()
    assert not window.close()
    gate.set()
    qtbot.waitUntil(window.isHidden, timeout=60_000)
    assert (len(results_in(held)), unfinished.left_over()) == (3, ([], []))


def test_waiting_to_quit_ends_at_a_failure(window, held, gate, answers, settle):
    answers.append(Answer.Save)
    window.close()
    gate.set()
    settle()
    assert window.isVisible()
    assert window.findChild(QueueDialog).isVisible()


def test_the_next_start_has_the_photos_and_offers_what_is_unfinished(
    window, held, gate, answers, restart, qtbot
):
    window.queue.pause()
    window.shoot.go_to(window.shoot.shots[2])
    gate.set()
    assert window.close()
    again = restart()
    again.files.open_last()
    assert (len(again.shoot.shots), again.shoot.current.name) == (3, f"c {MARKUP}.png")
    answers += [Answer.Cancel, Answer.Save, Answer.Save]
    for queued in (0, 3):
        again.leaving.offer_left_over()
        assert len(again.queue.jobs) == queued
    qtbot.waitUntil(lambda: again.queue.summary() == "2 written, 1 failed", timeout=60_000)
    expected = dg.denoise(dg.read(held / "a.png").pixels, "median")
    assert np.abs(dg.read(held / "denoised/a.png").pixels - expected).max() < 1 / 255
    again.shut_down()
    assert unfinished.left_over() == ([], [])


def test_a_save_avoids_the_names_in_the_queue(opened, small, gate, settle):
    opened.session.change(Settings("median"))
    for _ in range(2):
        opened.commands.save.trigger()
        dialog = opened.findChildren(SaveDialog)[-1]
        proposed = dialog.name_field.text()
        dialog.name_field.setText("small-denoised.png")
        is_allowed = dialog.save_button.isEnabled()
        dialog.name_field.setText(proposed)
        dialog.accept()
    assert (proposed, is_allowed) == ("small-denoised-2.png", False)
    gate.set()
    settle()
    assert len(list(small.parent.glob("small-denoised*"))) == 2


def test_subfolders_are_taken_in_and_mirrored(window, several, settle, small):
    (several / "trip").mkdir()
    shutil.copy(small, several / "trip/a.png")
    dialog = export_dialog(window)
    dialog.subfolders.setChecked(True)
    dialog.options.keep_date.setChecked(True)
    dialog.start_button.click()
    settle()
    copies = [several / name for name in ("trip/a.png", "denoised/trip/a.png")]
    assert len({one.stat().st_mtime_ns for one in copies}) == 1
    assert (several / "denoised/a.png").exists()
    dialog = export_dialog(window)
    dialog.subfolders.setChecked(True)
    assert dialog.table.topLevelItemCount() == 4  # The results are not among them.


def test_raw_photos_are_offered_dng_first_and_the_others_keep_their_format(
    window, small, scene, settle
):
    write_dng(raw := small.with_name("a.dng"), scene[:48, :48], curve=(1e-3, 4e-6))
    window.files.open([raw, small])
    dialog = export_dialog(window)
    offered = [dialog.format.itemData(row) for row in range(dialog.format.count())]
    assert offered[:5] == [".dng", "", ".jpg", ".tif", ".png"]
    assert offered.index(".fits") > offered.index(".jxl")
    dialog.options.reduce.click()
    dialog.options.long_side.setValue(40)
    dialog.accept()
    settle()
    sizes = {path.name: dg.read(path).size for path in small.parent.glob("denoised/*")}
    assert sizes == {"a.dng": (48, 48), "small.png": (30, 40)}


def test_a_recipe_is_saved_chosen_and_deleted(window, several, settle, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: (f"Web {MARKUP}", True))
    monkeypatch.setattr(messages, "confirm", lambda *_: True)
    dialog = export_dialog(window)
    dialog.pattern.setText("web-{number}")
    dialog.format.setCurrentText("TIFF")
    dialog.options.depth_box.setCurrentText("16 bits")
    dialog.options.reduce.click()
    dialog.options.long_side.setValue(80)
    dialog.recipes.save_button.click()
    dialog.reject()
    dialog = export_dialog(window)
    assert dialog.recipes.box.currentText() == ""
    dialog.recipes.box.activated.emit(0)
    assert dialog.recipes.box.currentText() == f"Web {MARKUP}"
    dialog.recipes.delete_button.click()
    assert dialog.recipes.box.count() == 0
    dialog.accept()
    settle()
    written = dg.read(several / "denoised/web-0003.tif")
    assert (written.size, written.depth) == ((60, 80), 16)
