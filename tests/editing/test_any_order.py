"""Whatever the user does, and whenever the workers finish, each photo has its own edits."""

import itertools
import os
import shutil

import numpy as np
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import denoise_gui as dg
from denoise_gui.batches.recipes import Recipe
from denoise_gui.cli.main import main
from denoise_gui.editing.exporting import plan
from denoise_gui.methods.declaration import Group
from denoise_gui.settings import edits
from denoise_gui.settings.groups import CopiedSettings

COUNT = 4
PHOTO = st.integers(0, COUNT - 1)
SOME = st.lists(PHOTO, min_size=1, unique=True)
UNEDITED = {"method": "auto", "strength": 1, "exposure": 0}
GROUP_OF = {"method": Group.NOISE, "strength": Group.NOISE, "exposure": Group.LIGHT}


def as_values(chosen):
    return {"method": chosen.name} | {key: chosen.value(key) for key in ("strength", "exposure")}


class Shooting(RuleBasedStateMachine):
    """Drives a desk, and keeps its own account of what each photo's settings should be."""

    def __init__(self, folder, new_desk, write_photo):
        super().__init__()
        shutil.rmtree(edits.STORE.folder, ignore_errors=True)
        self.folder, self.new_desk, self.names = folder, new_desk, itertools.count(100)
        (folder / "elsewhere").mkdir()
        self.paths = [write_photo(folder / f"{n}.png", n) for n in range(COUNT)]
        self.pixels = [dg.read(path).pixels for path in self.paths]
        self.due = [UNEDITED] * COUNT
        self.exports = []  # each job, its photo's number, and the values that it was queued with
        self.start()

    def start(self):
        self.desk, self.shots = self.new_desk(), {}
        self.shoot = self.desk.shoot
        self.done, self.undone = {}, {}  # by photo: steps, each a token and the values across it
        self.open(list(range(COUNT)))

    @property
    def current(self):
        return next(n for n, shot in self.shots.items() if shot is self.shoot.current)

    def listed(self, numbers):
        return [n for n in numbers if n in self.shots]

    def take_step(self, new_values):
        if any(self.due[n] != values for n, values in new_values.items()):
            token = object()
            changed = {n for n, values in new_values.items() if values != self.due[n]}
            for n in changed | {self.current}:
                self.done[n].append((token, self.due[n]))
                self.undone[n] = []
                self.due[n] = new_values.get(n, self.due[n])

    @rule(numbers=SOME)
    def open(self, numbers):
        earlier = self.shots
        self.shoot.open([self.paths[n] for n in numbers])
        by_path = {shot.path: shot for shot in self.shoot.shots}
        self.shots = {n: by_path[self.paths[n]] for n in numbers}
        for n in numbers:
            if earlier.get(n) is not self.shots[n]:
                self.done[n], self.undone[n] = [], []

    @rule(number=PHOTO)
    def go_to(self, number):
        if number in self.shots:
            self.shoot.go_to(self.shots[number])

    @rule(key=st.sampled_from(["strength", "exposure"]), value=st.sampled_from([0, 0.5, 1, 2]))
    def edit(self, key, value):
        self.take_step({self.current: self.due[self.current] | {key: value}})
        self.desk.set(**{key: value})

    @rule(name=st.sampled_from(["median", "gaussian"]))
    def choose_a_method(self, name):
        self.take_step({self.current: self.due[self.current] | {"method": name}})
        self.desk.session.change(self.shoot.current.settings.with_method(name))

    @rule(numbers=SOME, groups=st.frozensets(st.sampled_from([Group.NOISE, Group.LIGHT])))
    def paste(self, numbers, groups):
        source = self.due[self.current]
        copied = {key: value for key, value in source.items() if GROUP_OF[key] in groups}
        self.take_step({n: self.due[n] | copied for n in self.listed(numbers)})
        clipboard = CopiedSettings(self.shoot.current.settings, groups, from_raw=False)
        self.shoot.paste(clipboard, [self.shots[n] for n in self.listed(numbers)])

    @rule(numbers=SOME)
    def forget(self, numbers):
        self.take_step(dict.fromkeys(self.listed(numbers), UNEDITED))
        self.shoot.forget_edits([self.shots[n] for n in self.listed(numbers)])

    @rule(direction=st.sampled_from([-1, -1, 1]))
    def undo(self, direction):
        source, sink = (self.done, self.undone) if direction < 0 else (self.undone, self.done)
        if source[self.current]:
            token = source[self.current][-1][0]
            for n in self.shots:
                if source[n] and source[n][-1][0] is token:
                    sink[n].append((token, self.due[n]))
                    self.due[n] = source[n].pop()[1]
        self.shoot.undo(direction)

    def move(self, number, path):
        self.paths[number] = self.paths[number].rename(path)

    @rule(number=PHOTO, is_noticed=st.booleans())
    def rename(self, number, is_noticed):
        self.move(number, self.paths[number].with_stem(str(next(self.names))))
        if is_noticed:
            self.shoot.look_at_files()

    @rule(first=PHOTO, second=PHOTO)
    def swap_names(self, first, second):
        one, other = self.paths[first], self.paths[second]
        if one != other and one.parent == other.parent:
            self.move(first, one.with_stem("spare"))
            self.move(second, one)
            self.move(first, other)
            self.shoot.look_at_files()

    @precondition(lambda self: not self.desk.queue.unfinished)
    @rule(number=PHOTO, restarts=st.booleans())
    def move_to_another_folder(self, number, restarts):
        folder = (
            self.folder / "elsewhere" if self.paths[number].parent == self.folder else self.folder
        )
        self.move(number, folder / f"{next(self.names)}.png")
        if restarts:
            self.restart()
        else:
            self.open(list(range(COUNT)))

    @precondition(lambda self: not self.desk.queue.unfinished)
    @rule()
    def restart(self):
        self.shoot.edits.write_all()
        self.start()

    @rule(numbers=SOME)
    def export(self, numbers):
        numbers = self.listed(numbers)
        shots, folder = [self.shots[n] for n in numbers], self.folder / "out"
        outlooks = plan.foresee(shots, Recipe(), folder, None, self.shoot.originals)
        export = plan.export_of(outlooks, Recipe())
        self.exports += [(job, n, self.due[n]) for job, n in zip(export.jobs, numbers, strict=True)]
        self.desk.queue.add(export)

    @precondition(lambda self: self.desk.queue.unfinished)
    @rule()
    def pause_or_resume(self):
        self.desk.queue.pause_or_resume()

    @rule(picks=st.lists(st.integers(0, 7), min_size=1, max_size=12))
    def let_workers_go_on(self, picks):
        for pick in picks:
            if ready := self.desk.ready:
                ready[pick % len(ready)].step()

    @invariant()
    def each_photo_has_its_own_edits(self):
        # Asking for a photo's settings loads them, so those that nobody has asked for are left.
        for n, shot in self.shots.items():
            if shot.has_history:
                assert as_values(shot.settings) == self.due[n]

    @invariant()
    def what_is_on_show_is_the_current_photo(self):
        if document := self.desk.session.document:
            assert np.array_equal(document.photo.pixels, self.pixels[self.current])
            assert as_values(document.settings) == self.due[self.current]

    def fresh_run(self, number, values):
        target = self.folder / f"fresh-{next(self.names)}.png"
        options = [f"--set={key}={value}" for key, value in values.items() if key != "method"]
        source = str(self.paths[number])
        assert main(["run", source, "-o", str(target), "--method", values["method"], *options]) == 0
        return target

    def teardown(self):
        self.desk.queue.resume()
        self.desk.finish()
        assert self.desk.errors == []
        values = self.due[self.current]
        shown = dg.read(self.fresh_run(self.current, values)).pixels
        assert np.abs(self.desk.session.result.pixels().clip(0, 1) - shown).max() < 1.01 / 255
        for job, number, values in self.exports:
            assert job.state == "written", job.remarks
            assert job.target.read_bytes() == self.fresh_run(number, values).read_bytes()
        self.restart()
        assert [as_values(self.shots[n].settings) for n in range(COUNT)] == self.due


def test_no_edit_strays_or_is_lost_and_each_file_equals_a_fresh_run(
    tmp_path_factory, new_desk, write_photo
):
    @seed(int(os.environ.get("SEED", 1)))
    def machine():
        return Shooting(tmp_path_factory.mktemp("shoot").resolve(), new_desk, write_photo)

    examples = int(os.environ.get("EXAMPLES", 40))
    limits = settings(
        max_examples=examples, stateful_step_count=40, deadline=None, database=None,
        phases=[Phase.generate], suppress_health_check=list(HealthCheck),
    )  # fmt: skip
    run_state_machine_as_test(machine, settings=limits)
