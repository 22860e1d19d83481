"""In the window: RAW files that need Adobe's converter, and a camera's aspect ratio."""

import sys

import numpy as np
import pytest

from denoise_gui.photo.metadata import ifd
from denoise_gui.photo.raw import converter
from denoise_gui.ui.kit import messages
from tools.synthetic import makers
from tools.synthetic.raw import write_dng

# It stands in for Adobe's converter, and takes the same options.
CONVERTER = """
import shutil, sys
from pathlib import Path
_, dng, *options, source = sys.argv
if "unknown" not in Path(source).name:
    shutil.copy(dng, Path(options[options.index("-d") + 1], options[options.index("-o") + 1]))
"""


@pytest.fixture
def shoot_folder(tmp_path, monkeypatch):
    write_dng(tmp_path / "converted.dng", makers.chart(16))
    (tmp_path / "converter.py").write_text(CONVERTER)
    command = [sys.executable, str(tmp_path / "converter.py"), str(tmp_path / "converted.dng")]
    monkeypatch.setattr(converter, "command", lambda: command)
    (folder := tmp_path / "shoot").mkdir()
    counts, high_efficiency = makers.recorded(makers.chart(16), 1008), b"\xff\x10\xff\x50" * 999
    for name in ("a", "b", "unknown"):
        makers.write_nef(folder / f"{name}.nef", counts, coded=high_efficiency)
    makers.write_nef(folder / "lossless.nef", counts)
    return folder


def test_the_converter_is_offered_and_its_dngs_are_listed(window, qtbot, shoot_folder, monkeypatch):
    asked, told = [], []
    monkeypatch.setattr(messages, "confirm", lambda _, question: not asked.append(question))
    monkeypatch.setattr(messages, "tell", lambda _, text, details="": told.append(text))
    (shoot_folder / "b.dng").write_bytes(b"the user's own")
    window.files.open(sorted(shoot_folder.glob("*.nef")))
    qtbot.waitUntil(lambda: window.session.can_save, timeout=60_000)
    assert [shot.name for shot in window.shoot.shots] == [
        "lossless.nef", "unknown.nef", "a.dng", "b-2.dng",
    ]  # fmt: skip
    assert window.session.shot.name == "a.dng"
    assert (shoot_folder / "b.dng").read_bytes() == b"the user's own"
    assert ["High Efficiency" in question for question in asked] == [True]
    assert ["unknown.nef: Adobe DNG Converter made no DNG" in text for text in told] == [True]


def test_nothing_is_converted_unasked(window, qtbot, shoot_folder, monkeypatch):
    asked = []
    monkeypatch.setattr(messages, "confirm", lambda _, question: asked.append(question))
    window.files.open([shoot_folder / "a.nef"])
    qtbot.waitUntil(lambda: bool(asked) and not window.session.busy)
    assert not list(shoot_folder.glob("*.dng"))


def test_what_the_cameras_aspect_ratio_leaves_out_is_shaded(window, settle, tmp_path):
    wall = np.pad(np.full((240, 360, 3), 0.3), [(40, 0), (40, 0), (0, 0)])
    square = {0x9A: (ifd.LONG, [1, 240, 240, 60, 0])}
    counts = makers.recorded(wall, 2048)
    window.files.open([makers.write_cr2(tmp_path / "a.cr2", counts, "Canon EOS R6", 40, square)])
    settle()
    shown, view = window.canvas.grab().toImage(), window.canvas.view
    left, inside, right = (
        shown.pixelColor(
            *(round(at + side * view.zoom) for at, side in zip(view.origin, (x, 200), strict=True))
        ).lightness()
        for x in (30, 100, 330)
    )
    assert max(left, right) < 0.6 * inside
    assert "aspect ratio" in window.status.notes.text()
