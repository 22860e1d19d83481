"""The shoot's model: what goes with which photo, and what is kept of it."""

import shutil
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui._base import threads
from denoise_gui._base.giving_way import giving_way
from denoise_gui._base.stored import StoredError
from denoise_gui.batches import recipes
from denoise_gui.batches.listing import natural_order
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.exporting import plan, unfinished
from denoise_gui.editing.exporting.pace import time_in_words
from denoise_gui.editing.finding import finding
from denoise_gui.editing.shoot import last_open
from denoise_gui.methods.declaration import Group
from denoise_gui.photo.scale import Scale
from denoise_gui.photo.writing import Encoding
from denoise_gui.settings import edits
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.groups import CopiedSettings

STORED = Path(__file__).parents[1] / "stored"


def strengths(shoot):
    return [shot.settings.common.strength for shot in shoot.shots]


def export_all(desk, folder):
    outlooks = plan.foresee(desk.shoot.shots, recipes.Recipe(), folder, None, desk.shoot.originals)
    desk.queue.add(plan.export_of(outlooks, recipes.Recipe()))


def test_an_edit_made_while_a_photo_opens_is_that_photos(desk, photos):
    desk.shoot.open(photos)
    desk.finish()
    desk.shoot.go_to(desk.shoot.shots[2])
    assert desk.session.document is None
    desk.set(strength=0.5)
    desk.finish()
    assert (strengths(desk.shoot), desk.session.result.settings.common.strength) == (
        [1, 1, 0.5],
        0.5,
    )


def test_going_back_needs_no_work_and_keeps_the_zoom_and_the_undo(desk, photos):
    desk.shoot.open(photos)
    desk.set(strength=0.5)
    desk.finish()
    desk.viewport = zoomed = desk.viewport.zoomed(20).centred_on(11, 9)
    desk.shoot.go_to(desk.shoot.shots[2])
    desk.finish()
    desk.viewport = desk.viewport.fitted()
    desk.shoot.go_to(desk.shoot.shots[0])
    assert (desk.session.busy, desk.session.result.progress, desk.viewport) == (False, 1, zoomed)
    desk.shoot.undo()
    assert strengths(desk.shoot) == [1, 1, 1]


def test_a_paste_reaches_a_photo_that_was_renamed_unseen(new_desk, photos):
    (first := new_desk()).shoot.open(photos)
    first.set(strength=0.5)
    photos[2] = photos[2].rename(photos[2].with_stem("9"))
    copied = CopiedSettings(first.shoot.current.settings, frozenset(Group), from_raw=False)
    first.shoot.paste(copied, first.shoot.shots)
    first.shoot.edits.write_all()
    (second := new_desk()).shoot.open(photos)
    assert strengths(second.shoot) == [0.5] * 3


def test_a_copy_gets_no_edits_while_its_original_is_in_place(new_desk, photos):
    (first := new_desk()).shoot.open(photos)
    first.set(strength=0.5)
    first.shoot.edits.write_all()
    copy = Path(shutil.copy(photos[0], photos[0].with_stem("9")))
    (second := new_desk()).shoot.open([copy, photos[0]])
    assert strengths(second.shoot) == [0.5, 1]


def test_another_photo_under_the_same_name_gets_none_of_its_edits(desk, photos, write_photo):
    desk.shoot.open(photos)
    desk.set(strength=0.5)
    desk.finish()
    write_photo(photos[0], 5)
    desk.shoot.look_at_files()
    desk.finish()
    assert np.array_equal(desk.session.document.photo.pixels, dg.read(photos[0]).pixels)
    assert strengths(desk.shoot) == [1, 1, 1]


def test_every_pane_has_the_photos_development_and_only_use_this_changes_the_result():
    choices = Choices().with_grid(("original", Settings(), Settings("median")))
    choices = choices.with_values({"exposure": 1, "temperature": 20, "radius": 2})
    assert [pane.common.exposure for pane in choices.shown[1:]] == [1, 1]
    assert choices.settings == Settings.checked("auto", {"exposure": 1, "temperature": 20})
    used = choices.using_selected().settings
    assert used == Settings.checked("median", {"exposure": 1, "temperature": 20, "radius": 2})


def test_nothing_is_called_removed_before_it_is(desk, photos):
    desk.shoot.open(photos[:1])
    said = set()
    while desk.ready:
        desk.ready[0].step()
        if (document := desk.session.document) and desk.session.busy:
            is_done = desk.session.result and desk.session.result.progress == 1
            said.add(("Removed" in finding(document, Settings()), bool(is_done)))
    assert (False, False) in said
    assert (True, False) not in said
    assert "Removed" in finding(document, Settings())


def test_a_visibly_smoothed_scan_is_not_said_to_be_left_as_it_is(desk, data):
    desk.shoot.open([next(data.rglob("693_UNCR.dcm"))])
    desk.finish()
    assert "nearly as it is" not in finding(desk.session.document, Settings())


def test_a_save_goes_before_an_export_which_waits_for_the_view(desk, photos, tmp_path):
    desk.shoot.open(photos)
    export_all(desk, tmp_path / "out")
    first = desk.queue.jobs[0]
    assert not desk.queue.must_wait(first)
    desk.needs_the_cores = True
    assert desk.queue.must_wait(first)
    desk.needs_the_cores = False
    save = plan.Export("number", is_save=True)
    saving = save.add(desk.shoot.shots[2], tmp_path / "saved.png", Encoding(), Settings())
    desk.queue.add(save)
    assert (saving.state, desk.queue.must_wait(first)) == ("running", True)
    desk.finish()
    assert desk.queue.summary() == "4 written"


def test_a_stored_job_whose_photo_has_become_another_fails(new_desk, photos, write_photo, tmp_path):
    (first := new_desk()).shoot.open(photos)
    export_all(first, tmp_path / "out")
    (kept := unfinished.KeptQueue()).save(kept.as_json(first.queue.unfinished))
    write_photo(photos[1], 5)
    second = new_desk()
    second.queue.add(*unfinished.exports_of(unfinished.left_over()[0], second.shoot))
    second.finish()
    assert [job.state for job in second.queue.jobs] == ["written", "failed", "written"]
    assert "no longer the photo" in second.queue.jobs[1].remarks


def test_paths_are_in_the_order_that_people_count_in():
    names = ["a/x.jpg", "b/2.jpg", "b/10.jpg", "b/IMG_9.CR2", "b/img_9.jpg", "b/IMG_10.CR2"]
    paths = list(map(Path, names))
    shuffled = [paths[index] for index in (5, 2, 4, 0, 3, 1)]
    assert sorted(shuffled, key=natural_order) == paths


@pytest.mark.parametrize(("seconds", "words"), [(1, "5 s"), (200, "3 min"), (7900, "2 h 10 min")])
def test_the_time_left_is_rough(seconds, words):
    assert time_in_words(seconds) == words


def test_a_recipe_of_version_1_opens_whole():
    recipe, _ = recipes.STORE.load(STORED / "recipe-1.json")
    encoding = Encoding(16, 80, False, "mosaic", 2048, True)
    assert recipe == recipes.Recipe("Web 夜", "~/web", "{number}", ".tif", "skip", encoding, True)
    recipes.save(recipe)
    recipes.save(renamed := replace(recipe, name="web 夜", pattern="{name}"))
    assert recipes.load_all() == ([renamed], [])


@pytest.mark.parametrize(
    ("old", "new"),
    [('".tif"', '".xyz"'), ('"skip"', '"ask"'), ("80", "800"), ("2048", "2"), ("true", '"no"')],
)
def test_a_damaged_recipe_is_named(tmp_path, old, new):
    text = (STORED / "recipe-1.json").read_text("utf-8")
    (tmp_path / "mine.json").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(StoredError, match=r"mine\.json"):
        recipes.STORE.load(tmp_path / "mine.json")


def test_a_shoot_of_version_1_opens_whole():
    photos = [Path("trip/1.CR3"), Path("trip/夜.jpg")]
    assert last_open.STORE.load(STORED / "shoot-1.json") == (photos, [Path("trip")], photos[1])


def test_a_queue_of_version_1_opens_whole():
    queue = unfinished.STORE.load(STORED / "queue-1.json")
    (job,) = queue.jobs
    assert queue.is_abandoned
    assert (job.edit.photo, job.edit.settings) == (
        "ct.dcm",
        Settings.checked("median", {"radius": 2}),
    )
    encoding = Encoding(8, 90, True, "linear", 512, False, all_pages=False)
    assert job[1:] == (Path("out/ct.png"), "replace", encoding, 3, Scale(-1024, 3071, 40, 400))


def test_an_edit_of_version_1_with_both_fingerprints_opens_whole():
    edit = edits.STORE.load(STORED / "edit-1-middle.json")
    assert (edit.photo, edit.fingerprint, edit.middle) == ("trip/1.CR3", "0123abcd", "4567ef01")
    assert edit.settings == Settings.checked("auto", {"exposure": -4.5, "temperature": 12.345})


def test_work_that_gives_way_rests_on_all_its_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    asking, done = set(), []

    def must_rest():
        if len(asking) < 3:
            assert not done
        asking.add(threading.get_ident())
        return len(asking) < 3

    with giving_way(must_rest):
        threads.for_each(range(9), done.append)
    assert (len(asking), len(done)) == (3, 9)
