"""What is remembered of each photo."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import denoise_gui as dg
from denoise_gui._base.planes import Tile
from denoise_gui.settings import edits
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.edits import Edits
from denoise_gui.settings.local import MORE, Local, Stroke

LOCAL = Local((Stroke(((1.5, 2.0), (30.25, 4.0)), 12.0, MORE, 0.5),), Tile(0, 8, 64, 72))
CHOSEN = replace(Settings.checked("gwm", {"kernel": [1, 2, 1], "sharpen": 0.5}), local=LOCAL)


@pytest.fixture
def photo(tmp_path, rng):
    (path := tmp_path / "夜.jpg").write_bytes(rng.bytes(100_000))
    return path


def stored(photo, settings):
    own = Edits()
    own.change(photo, settings)
    own.note_export(photo, settings)
    return own.write_one()


def test_version_1_opens_whole():
    found = edits.STORE.load(Path(__file__).parents[1] / "stored/edit-1.json")
    assert found.settings == CHOSEN
    assert found.is_exported


def test_an_edit_survives_new_tags_but_is_not_given_to_another_photo(photo):
    stored(photo, CHOSEN)
    photo.write_bytes(b"a rating" + photo.read_bytes())
    assert (Edits()[photo].settings, Edits()[photo].is_exported) == (CHOSEN, True)
    photo.write_bytes(photo.read_bytes()[::-1])
    assert not Edits()[photo].is_adjusted


def test_a_change_takes_the_exported_mark_away_and_forgetting_the_rest(photo):
    stored(photo, CHOSEN)
    own = Edits()
    own.change(photo, CHOSEN.with_value("sharpen", 1))
    assert not own[photo].is_exported
    own.forget_all()
    assert not (own.unwritten or own[photo].is_adjusted or Edits()[photo].is_adjusted)


def test_a_guide_comes_back_or_is_missed_aloud(photo, tmp_path, scene):
    dg.write(guide := tmp_path / "flash.png", dg.Photo(scene[:20, :20]))
    stored(photo, Settings.checked("bilateral", {"guide": guide}))
    assert Edits()[photo].is_exported
    assert Edits().settings_of(photo).guides["guide"].path == guide
    guide.unlink()
    own = Edits()
    assert own.settings_of(photo) == Settings("bilateral")
    assert "flash.png" in own.problems[photo]


@pytest.mark.parametrize(
    "damage",
    [
        {"version": 2},
        {"flat": [1, 2]},
        {"strokes": [{"points": [1]}]},
        {"method": "x"},
        {"strokes": 3},
    ],
)
def test_a_damaged_edit_is_named_and_left_as_it_is(photo, damage):
    stored(photo, CHOSEN)
    (place,) = edits.STORE.folder.iterdir()
    place.write_text(text := json.dumps(json.loads(place.read_text()) | damage))
    own = Edits()
    assert own.settings_of(photo) == Settings()
    assert place.name in own.problems[photo]
    assert place.name in stored(photo, Settings("median"))
    assert place.read_text() == text
