"""The shoot: which photos are open, which one is current, and every change made to them."""

import weakref
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from denoise_gui.batches.listing import common_folder, natural_order
from denoise_gui.editing.choices import Choices
from denoise_gui.editing.events import Event
from denoise_gui.editing.shoot.filters import Filter
from denoise_gui.editing.shoot.history import Step
from denoise_gui.editing.shoot.moves import follow_files
from denoise_gui.editing.shoot.shot import FileShot, MadeShot, Shot
from denoise_gui.settings.chosen import Settings
from denoise_gui.settings.edits import Edits
from denoise_gui.settings.groups import CopiedSettings


def photos_in_words(count: int) -> str:
    """A number of photos, such as "1 photo" or "1,200 photos"."""
    return "1 photo" if count == 1 else f"{count:,} photos"


class Shoot:
    """The open photos. Every change names the photo that it is for. For the window's thread only.

    `current` is the one photo that is on show, or being opened to be; it is always selected.
    `changed` is emitted when that or its choices change, and `listed` when the list, the filter,
    the selection or any photo's marks do.
    """

    def __init__(self) -> None:
        self.changed, self.listed = Event(), Event()
        self.edits = Edits()
        self.originals: set[Path] = set()  # every file that has been read, never to be overwritten
        self.folders: list[Path] = []  # the folders among what was opened
        self.current: Shot | None = None
        self.filter = Filter()
        self._all: list[Shot] = []  # with those that were removed, which an undo brings back
        self._removed: set[Shot] = set()
        self._removals: dict[Step, set[Shot]] = {}
        self._selected: set[Shot] = set()
        self._amendable: Step | None = None  # the last step, unless anything else has happened
        self._earlier: tuple[list[Shot], Shot | None, list[Path]] = [], None, []
        # Those that are listed, and any that only the export queue still holds.
        self._with_files: weakref.WeakSet[FileShot] = weakref.WeakSet()

    @property
    def shots(self) -> list[Shot]:
        """The listed photos, whether or not they pass the filter."""
        if not self._removed:
            return self._all.copy()
        return [shot for shot in self._all if shot not in self._removed]

    @property
    def passing(self) -> list[Shot]:
        """The photos that pass the filter: what "all" stands for."""
        if self.filter == Filter():
            return self.shots
        return list(filter(self.filter.passes, self.shots))

    @property
    def shown(self) -> list[Shot]:
        """Those that pass the filter, and the current one, which an edit must not whisk away."""
        if self.filter == Filter():
            return self.shots
        return [shot for shot in self.shots if shot is self.current or self.filter.passes(shot)]

    @property
    def selected(self) -> list[Shot]:
        if not self._selected:
            return [self.current] if self.current else []
        return [shot for shot in self.shown if shot is self.current or shot in self._selected]

    @property
    def targets(self) -> list[Shot]:
        """The photos to export, merge or give settings to: those selected if several, else all."""
        selected = self.selected
        return selected if len(selected) > 1 else self.passing

    @property
    def root(self) -> Path | None:
        """The folder that was opened, or the one that holds all that were; None if none was."""
        return common_folder(self.folders) if self.folders else None

    def shots_for(self, paths: Iterable[Path]) -> list[Shot]:
        """The photo at each real path: the listed one, or else a new one that is not listed."""
        self.look_at_files()
        listed = {shot.path: shot for shot in self._all if isinstance(shot, FileShot)}
        shots: list[Shot] = []
        for path in dict.fromkeys(paths):
            shots.append(listed.get(path) or self._new_shot(path))
        return shots

    def _new_shot(self, path: Path) -> FileShot:
        shot = FileShot(path, self.edits)
        self._with_files.add(shot)
        self.originals.add(path)
        return shot

    def open(self, paths: Sequence[Path], folders: Sequence[Path] = ()) -> None:
        """List the photos at these real paths in place of the others, and go to the first given."""
        shots = self.shots_for(paths)
        self.edits.drop_cached(but={shot.path for shot in self._with_files if shot.has_history})
        self.list_anew(sorted(shots, key=lambda shot: natural_order(shot.path)), shots[0], folders)

    def list_anew(
        self, shots: Sequence[Shot], current: Shot | None, folders: Sequence[Path] = ()
    ) -> None:
        """List these photos in place of the others, out of any comparison that those were in."""
        self._earlier = self.shots, self.current, self.folders
        self._all, self.folders, self.filter = list(shots), list(folders), Filter()
        self._removed, self._removals, self.current = set(), {}, None
        self._go_to(current)

    def settle(self, has_opened: bool) -> bool:
        """Take note of whether the current photo could be opened.

        If it is the only one and could not, the photos that were open before it come back. Returns
        whether they did.
        """
        earlier, is_alone = self._earlier, len(self._all) == 1
        if is_alone and not has_opened:
            self.list_anew(*earlier)
        self._earlier = [], None, []
        return is_alone and not has_opened

    def add(self, paths: Sequence[Path]) -> None:
        """Add the photos at these real paths to the end of the list."""
        self.edits.write_all()
        shots = self.shots_for(sorted(paths, key=natural_order))
        self._all = list(dict.fromkeys([*self._all, *shots]))
        self._removed -= set(shots)
        if self.current is None and shots:
            self._go_to(shots[0])
        self.listed.emit()

    def insert(self, shot: MadeShot, after: Shot | None) -> None:
        """Put a photo that was made here after another, or else at the end, and go to it."""
        place = self._all.index(after) + 1 if after in self._all else len(self._all)
        self._all.insert(place, shot)
        self._go_to(shot)

    def discard(self, shot: Shot) -> None:
        """Take a photo off the list for good. It must not be the current one."""
        self._all = [other for other in self._all if other is not shot]
        self.listed.emit()

    def remove(self, shots: Sequence[Shot]) -> None:
        """Take photos off the list, as an undo step, unless none would be left. The files stay."""
        removed = set(shots)
        if successor := self._successor(removed):
            step = Step(f"removing {photos_in_words(len(removed))}")
            self._removals[step] = removed
            for shot in {*removed, successor}:
                shot.history.add(shot.history.present, step)
            self._removed |= removed
            self.go_to(successor)

    def _successor(self, leaving: set[Shot]) -> Shot | None:
        """The photo to be current once these have left: the nearest, if possible a passing one."""
        assert self.current is not None
        place = self._all.index(self.current)
        nearest_first = [*self._all[place:], *reversed(self._all[:place])]
        gone = leaving | self._removed
        staying = [shot for shot in nearest_first if shot not in gone]
        return next(filter(self.filter.passes, staying), staying[0] if staying else None)

    def neighbour(self, steps: int) -> Shot | None:
        """The shown photo that is `steps` after the current one (-1 is before it), if any is."""
        shown = self.shown
        place = shown.index(self.current) + steps if self.current else -1
        return shown[place] if 0 <= place < len(shown) else None

    def go_to(self, shot: Shot, selected: Iterable[Shot] = ()) -> None:
        """Make a listed photo the current one, with these others selected. A comparison goes on."""
        if self.current and shot is not self.current:
            shot.history.present = self.current.history.present.carried_to(shot.history.present)
        self._go_to(shot, selected)

    def _go_to(self, shot: Shot | None, selected: Iterable[Shot] = ()) -> None:
        self.current, self._selected, self._amendable = shot, set(selected), None
        if isinstance(shot, FileShot) and shot.file.has_changed:
            self.look_at_files()
        self.changed.emit()
        self.listed.emit()

    def select(self, shots: Sequence[Shot]) -> None:
        """Select these photos. The current one stays, and is selected too.

        It gives way only if a single other is picked, or if it alone has left the selection.
        """
        kept = set(self.selected) - {self.current}
        if shots and self.current not in shots and (len(shots) == 1 or set(shots) == kept):
            self.go_to(shots[0], shots)
        else:
            self._selected = set(shots)
            self.listed.emit()

    def set_filter(self, wanted: Filter) -> None:
        """Show only the photos that pass, and go to the nearest of them."""
        self.filter = wanted
        if self.current and (successor := self._successor(set())):
            self.go_to(successor)

    def turn_to(self, shot: Shot, page: int) -> None:
        """Go to a page of a stack, counted from 0. All pages share one history."""
        shot.page = page
        self.changed.emit()

    def change(self, shot: Shot, choices: Choices, amend: bool = False) -> None:
        """Give a photo new choices, as an undo step.

        With `amend`, as during one drag, they replace those of the last step, provided that it was
        made on this photo and nothing has happened since.
        """
        if choices == shot.choices:
            return
        marks = shot.marks
        if amend and self._amendable and shot.history.step_towards(-1) is self._amendable:
            shot.history.present = choices
        else:
            self._amendable = Step()
            shot.history.add(choices, self._amendable)
        self._remember([shot], marks_changed=False)
        if shot.marks != marks:
            self.listed.emit()

    def change_without_undo(self, shot: Shot, choices: Choices) -> None:
        """Make a change that is not worth an undo step, such as selecting a pane."""
        shot.history.present = choices
        self.changed.emit()

    def _remember(self, shots: Iterable[Shot], marks_changed: bool = True) -> None:
        for shot in shots:
            earlier = shot.edit.settings
            shot.remember()
            shot.was_edited |= shot.edit.settings != earlier
        self.changed.emit()
        if marks_changed:
            self.listed.emit()

    def _change_all(self, settings: Mapping[Shot, Settings], name: str) -> int:
        """Give photos new settings as one step, and return how many of them it changed.

        The current photo has the step too, so that it can be undone from there.
        """
        changed = [shot for shot, new in settings.items() if new != shot.settings]
        if changed and self.current:
            step = Step(f"{name} {photos_in_words(len(changed))}")
            for shot in {*changed, self.current}:
                new = settings.get(shot, shot.settings)
                shot.history.add(replace(shot.history.present, settings=new), step)
            self._remember(changed)
        return len(changed)

    def paste(self, copied: CopiedSettings, shots: Sequence[Shot]) -> int:
        """Paste settings on photos, as one step. Returns how many of them it changed."""
        self.look_at_files()  # Settings would not find a file that has been renamed unseen.
        pasted = {shot: copied.pasted_on(shot.settings, shot.is_raw) for shot in shots}
        return self._change_all(pasted, "pasting on")

    def forget_edits(self, shots: Sequence[Shot]) -> int:
        """Put photos back to the defaults, as one step. Returns how many of them it changed."""
        self.look_at_files()
        return self._change_all(dict.fromkeys(shots, Settings()), "forgetting the edits of")

    def step_towards(self, direction: int) -> Step | None:
        """What an undo (-1) or a redo (1) would take back or do again; None if nothing."""
        return self.current.history.step_towards(direction) if self.current else None

    def undo(self, direction: int = -1) -> None:
        """Undo (-1) or redo (1) the current photo's step, in every photo that has it next.

        A photo that has been edited since keeps its edits, and has the step in its own history.
        """
        step = self.step_towards(direction)
        if step is None or self.current is None:
            return
        removed = self._removals.get(step, set()) & set(self._all)
        successor = self._successor(removed) if removed and direction > 0 else self.current
        if successor is None:  # Nothing would be left.
            return
        with_history = (shot for shot in self._all if shot.has_history)
        moved = [shot for shot in with_history if shot.history.step_towards(direction) is step]
        for shot in moved:
            shot.history.move(direction)
        self._amendable = None
        if removed and direction > 0:
            self._removed |= removed
            self.current, self._selected = successor, set()
        elif removed:
            self._removed -= removed
            self.current, self._selected = min(removed, key=self._all.index), removed
        self._remember(moved)

    def look_at_files(self) -> bool:
        """Catch up with what other programs have done to the photos' files. Returns whether any."""
        if not follow_files(self._with_files, self.edits):
            return False
        self.originals.update(shot.path for shot in self._with_files)
        files = [shot for shot in self._all if isinstance(shot, FileShot)]
        listed = {shot.path: shot for shot in files if not shot.is_replaced}
        heirs: dict[Shot, Shot] = {}
        for shot in files:
            if shot.is_replaced:
                heirs[shot] = listed.get(shot.path) or self._new_shot(shot.path)
            elif shot.has_history:
                shot.remember()  # A repaired file has other fingerprints.
        self._all = list(dict.fromkeys(heirs.get(shot, shot) for shot in self._all))
        if self.current in heirs:
            self.current = heirs[self.current]
            self._removed.discard(self.current)
        self.changed.emit()
        self.listed.emit()
        return True
