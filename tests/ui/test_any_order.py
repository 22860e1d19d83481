"""Random use of the real window: each photo keeps its edits, and each number is its pane's."""

import itertools
import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from PySide6.QtCore import Qt

import denoise_gui as dg
from denoise_gui.cli.main import main
from denoise_gui.comparison.panes import title_of
from denoise_gui.editing import companions
from denoise_gui.metrics import psnr
from denoise_gui.ui.saving.export_dialog import ExportDialog

COUNT = 3
PHOTO = st.integers(0, COUNT - 1)


class Using(RuleBasedStateMachine):
    def __init__(self, window, qtbot, settle, folder, scene, noisy):
        super().__init__()
        self.window, self.qtbot, self.settle, self.folder = window, qtbot, settle, folder
        self.names = itertools.count(100)
        self.paths, self.clean = [], []
        for n in range(COUNT):
            for pixels, paths, name in ((noisy, self.paths, n), (scene, self.clean, f"clean{n}")):
                paths.append(folder / f"{name}.png")
                dg.write(paths[-1], dg.Photo(pixels[50 * n :][:40, :48], depth=8))
        window.shoot.edits.forget_all()
        window.queue.clear()
        window.shoot.open(self.paths)
        self.shots = window.shoot.shots
        for shot, clean in zip(self.shots, self.clean, strict=True):
            window.shoot.go_to(shot)
            settle()
            companions.load_reference(window.session, clean, lambda: None)
            settle()
        self.strengths, self.exports = [1] * COUNT, []

    @property
    def current(self):
        return self.shots.index(self.window.shoot.current)

    @rule(number=PHOTO, adds=st.booleans())
    def click_a_card(self, number, adds):
        keys = Qt.KeyboardModifier
        self.window.docks.panel("Photos").list.pick(
            number, keys.ControlModifier if adds else keys.NoModifier
        )

    @rule(strength=st.sampled_from([0.25, 0.5, 2]), is_undone=st.booleans())
    def set_strength(self, strength, is_undone):
        is_a_change = strength != self.strengths[self.current]
        self.window.parameters.controls["strength"].field.setValue(strength)
        if is_undone and is_a_change:
            self.window.commands.undo.trigger()
        else:
            self.strengths[self.current] = strength

    @rule()
    def give_the_same_settings(self):
        for shot in self.window.shoot.targets:
            self.strengths[self.shots.index(shot)] = self.strengths[self.current]
        self.window.photos.same.trigger()

    @rule(number=PHOTO)
    def rename(self, number):
        self.paths[number] = self.paths[number].rename(self.folder / f"{next(self.names)}.png")

    @rule()
    def export(self):
        earlier = len(self.window.queue.jobs)
        self.window.photos.export.trigger()
        dialog = [one for one in self.window.findChildren(ExportDialog) if one.isVisible()][-1]
        dialog.start_button.click()
        for job in self.window.queue.jobs[earlier:]:
            number = self.shots.index(job.shot)
            self.exports.append((job, number, self.strengths[number]))

    @rule(title=st.sampled_from(["Scores", "Luminance"]), ms=st.sampled_from([0, 20, 200]))
    def look_at_a_panel(self, title, ms):
        self.window.docks.show(title)
        self.qtbot.wait(ms)
        if title == "Scores":
            self.check_scores()
        self.window.docks.show("Photos")

    def check_scores(self):
        photo, clean = dg.read(self.paths[self.current]), dg.read(self.clean[self.current])
        strength = self.strengths[self.current]
        due = photo.pixels, dg.denoise(photo, strength=strength).pixels
        rows = self.window.docks.panel("Scores").rows
        panes = self.window.session.choices.shown
        for (title, scores), pane, pixels in zip(rows, panes, due, strict=False):
            assert title == title_of(pane, photo)
            if "psnr" in scores:
                assert scores["psnr"] == pytest.approx(psnr(pixels, clean.pixels), abs=0.002)
        return [scores for _, scores in rows if "psnr" in scores]

    @invariant()
    def each_photo_has_its_own_strength(self):
        assert [shot.settings.common.strength for shot in self.shots] == self.strengths
        shown = self.window.parameters.controls["strength"].field.value()
        assert shown == self.strengths[self.current]

    def teardown(self):
        self.window.docks.show("Scores")
        self.settle()
        assert len(self.check_scores()) == 2
        for job, number, strength in self.exports:
            fresh = self.folder / f"fresh-{next(self.names)}.png"
            main(["run", str(self.paths[number]), "-o", str(fresh), f"--set=strength={strength}"])
            assert job.target.read_bytes() == fresh.read_bytes()


def test_random_use_of_the_window(window, qtbot, settle, tmp_path_factory, scene, noisy):
    @seed(int(os.environ.get("SEED", 1)))
    def machine():
        folder = tmp_path_factory.mktemp("shoot").resolve()
        return Using(window, qtbot, settle, folder, scene, noisy)

    limits = settings(
        max_examples=int(os.environ.get("EXAMPLES", 5)), stateful_step_count=25, deadline=None,
        database=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck),
    )  # fmt: skip
    run_state_machine_as_test(machine, settings=limits)
