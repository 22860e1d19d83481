import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

import denoise_gui as dg
from denoise_gui.ui.kit.messages import Answer
from denoise_gui.ui.opening.merge_dialog import MergeDialog
from denoise_gui.ui.saving.export_dialog import ExportDialog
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
    strip.list.pick(2, Qt.KeyboardModifier.ShiftModifier)
    window.photos.merge.trigger()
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
    assert [shot.name for shot in window.cards.shots][2:] == ["c.png", document.name, "small.png"]
    frame = dg.read(burst / f"b {MARKUP}.png").pixels
    assert np.array_equal(document.picture_of("original").raster().pixels(), frame)

    answers.append(Answer.Cancel)
    window.files.open([burst / "a.png"])
    assert window.session.document is document
    window.commands.save.trigger()
    window.findChild(SaveDialog).accept()
    settle()
    assert dg.read(burst / f"b {MARKUP}-merged.png").depth == 16
    answers.append(Answer.Cancel)
    window.files.open([burst / "a.png"])
    assert window.shoot.current.name == "a.png"


def test_a_merge_is_exported_with_the_rest(window, burst, settle):
    window.shoot.select(window.shoot.shots[:3])
    window.photos.merge.trigger()
    window.findChild(MergeDialog).start.click()
    settle()
    window.findChild(MergeDialog).reject()
    merged = window.session.result.pixels()
    window.photos.export.trigger()
    window.findChild(ExportDialog).accept()
    settle()
    assert window.queue.summary() == "5 written"
    (written,) = burst.glob("denoised/*-merged.png")
    assert np.abs(dg.read(written).pixels - merged).max() < 1e-4


def test_mixed_sizes_are_explained(window, burst, settle):
    window.photos.merge.trigger()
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
    window.photos.subtract.trigger()
    dialog = window.findChild(MergeDialog)
    assert not dialog.start.isEnabled()
    dialog.darks.use([tmp_path / "dark.tif"])
    dialog.start.click()
    settle()
    assert np.ptp(window.session.result.photo.pixels) < 0.015


def test_the_pages_of_one_stack_merge_without_what_moved(window, settle, tmp_path, rng):
    pages = 0.5 + rng.normal(0, 0.02, (5, 120, 160)).astype("f4")
    pages[0, 40:80, 40:80] = 0.1
    tifffile.imwrite(tmp_path / "series.tif", pages, imagej=True, metadata={"axes": "TYX"})
    window.files.open([tmp_path / "series.tif"])
    settle()
    assert window.photos.merge.text() == "&Merge the pages…"
    window.photos.merge.trigger()
    dialog = window.findChild(MergeDialog)
    dialog.reference.setCurrentIndex(1)
    dialog.moving.setCurrentText("Remove all of it")
    dialog.start.click()
    settle()
    assert dialog.table.topLevelItem(4).text(0) == "page 5 of series.tif"
    assert np.abs(window.session.document.photo.pixels - 0.5).max() < 0.06
