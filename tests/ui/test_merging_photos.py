import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

import denoise_gui as dg
from denoise_gui.ui.kit.messages import Answer
from denoise_gui.ui.opening.merge_dialog import MergeDialog
from denoise_gui.ui.saving.save_dialog import SaveDialog
from tools.systems import MARKUP


@pytest.fixture
def burst(window, settle, scene, rng, tmp_path):
    (folder := tmp_path / "burst").mkdir()
    for index, name in enumerate(("a", f"b {MARKUP}", "c", "small")):
        frame = scene[index : 200 + index, 2 * index :][:, : 90 if name == "small" else 260]
        dg.write(
            folder / f"{name}.png", dg.Photo(frame + rng.normal(0, 0.05, frame.shape), depth=8)
        )
    window.files.open([folder])
    settle()
    return folder


def test_the_selection_merges_into_a_photo_that_is_not_lost_unasked(
    window, burst, settle, qtbot, answers
):
    strip = window.docks.panel("Photos")
    for row in range(3):
        strip.list.item(row).setSelected(True)
    window.commands.merge.trigger()
    dialog = window.findChild(MergeDialog)
    dialog.reference.setCurrentIndex(2)
    dialog.start.click()
    settle()
    document = window.session.document
    assert document.name == f"b {MARKUP}-merged"
    assert document.noise.sigma < 0.65 * 0.05 * 255
    assert dialog.table.topLevelItemCount() == 3
    assert dialog.table.topLevelItem(1).text(1).endswith("%, as the reference")
    dialog.reject()

    def click_the_first():
        place = strip.list.visualItemRect(strip.list.item(0)).center()
        qtbot.mouseClick(strip.list.viewport(), Qt.MouseButton.LeftButton, pos=place)
        settle()

    answers.append(Answer.Cancel)
    click_the_first()
    assert not answers
    assert window.session.document is document
    window.commands.save.trigger()
    window.findChild(SaveDialog).accept()
    settle()
    assert dg.read(burst / f"b {MARKUP}-merged.png").depth == 16
    answers.append(Answer.Cancel)
    click_the_first()
    assert window.session.document.name == "a.png"


def test_mixed_sizes_are_explained(window, burst, settle):
    window.commands.merge.trigger()
    window.findChild(MergeDialog).start.click()
    settle()
    assert "small.png: it is 90 × 200 pixels" in window.findChild(QMessageBox).text()
    assert window.session.document.name == "a.png"


def test_dark_frames_come_out_of_one_photo(window, settle, tmp_path, rng):
    glow = np.tile(np.linspace(0, 0.1, 160), (120, 1))
    for name, level in (("light", 0.3), ("dark", 0.02)):
        pixels = level + glow + rng.normal(0, 0.005, glow.shape)
        dg.write(tmp_path / f"{name}.tif", dg.Photo(pixels, depth=16))
    window.files.open([tmp_path / "light.tif"])
    settle()
    window.commands.subtract.trigger()
    dialog = window.findChild(MergeDialog)
    assert not dialog.start.isEnabled()
    dialog.use_darks([tmp_path / "dark.tif"])
    dialog.start.click()
    settle()
    assert np.ptp(window.session.result.photo.pixels) < 0.015
