"""The buttons that narrow a shoot by ISO, by kind and by state."""

import functools
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton

from denoise_gui.editing.shoot.filters import ISO_STEPS, STATES, Filter
from denoise_gui.editing.shoot.shoot import Shoot

# A menu's groups of entries: by its text, the filter that each would set. The first is for any.
_Entries = list[dict[str, Filter]]


def _by_iso(shoot: Shoot) -> _Entries:
    """Offer the limits that divide the photos; or all limits, until every ISO has been read."""
    any_iso = replace(shoot.filter, above_iso=0, up_to_iso=0)
    isos = {shot.iso for shot in shoot.shots}
    highest = max(ISO_STEPS) + 1 if None in isos else max(iso or 0 for iso in isos)
    in_use = shoot.filter.above_iso, shoot.filter.up_to_iso
    steps = [step for step in ISO_STEPS if step < highest or step in in_use]
    return [
        {"Any ISO": any_iso},
        {f"Above ISO {step}": replace(any_iso, above_iso=step) for step in steps},
        {f"Up to ISO {step}": replace(any_iso, up_to_iso=step) for step in steps},
    ]


def _by_kind(shoot: Shoot) -> _Entries:
    kinds = sorted({shot.kind for shot in shoot.shots})
    return [
        {"Any kind": replace(shoot.filter, kind="")},
        {kind: replace(shoot.filter, kind=kind) for kind in kinds},
    ]


def _by_state(shoot: Shoot) -> _Entries:
    return [
        {"Any state": replace(shoot.filter, state="")},
        {state: replace(shoot.filter, state=state) for state in STATES},
    ]


def _iso_limit(wanted: Filter) -> str:
    if wanted.above_iso:
        return f"Above ISO {wanted.above_iso}"
    return f"Up to ISO {wanted.up_to_iso}" if wanted.up_to_iso else ""


class FilterButton(QPushButton):
    """A button with a menu of `entries`. It shows what `chosen` says of the filter, or `name`."""

    def __init__(
        self,
        shoot: Shoot,
        name: str,
        entries: Callable[[Shoot], _Entries],
        chosen: Callable[[Filter], str],
    ) -> None:
        super().__init__(name)
        self._shoot, self._name, self._entries, self._chosen = shoot, name, entries, chosen
        self.setProperty("role", "filter")
        self.setAccessibleName(f"Filter by {name}")
        self.setToolTip(f"Show only some photos, by {name}")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click leaves the keys to the photos.
        self.setCheckable(True)
        self.setMenu(QMenu(self))
        self.menu().aboutToShow.connect(self._fill)
        self.menu().aboutToHide.connect(self._refresh)
        shoot.listed.connect(self._refresh)
        self._refresh()

    def _fill(self) -> None:
        menu, shoot = self.menu(), self._shoot
        menu.clear()
        for group in self._entries(shoot):
            menu.addSeparator()
            for text, wanted in group.items():
                if not (wanted.needs_survey and any(shot.iso is None for shot in shoot.shots)):
                    text += f"\t{sum(map(wanted.passes, shoot.shots)):,}"
                entry = menu.addAction(text, functools.partial(shoot.set_filter, wanted))
                entry.setCheckable(True)
                entry.setChecked(wanted == shoot.filter)

    def _refresh(self) -> None:
        chosen = self._chosen(self._shoot.filter)
        self.setText(chosen or self._name[0].upper() + self._name[1:])
        self.setChecked(bool(chosen))

    def nextCheckState(self) -> None:
        """Do nothing: it is lit while it narrows the shoot, whatever is clicked."""


def filter_buttons(shoot: Shoot) -> list[FilterButton]:
    """Return the buttons for ISO, kind and state."""
    return [
        FilterButton(shoot, "ISO", _by_iso, _iso_limit),
        FilterButton(shoot, "kind", _by_kind, lambda wanted: wanted.kind),
        FilterButton(shoot, "state", _by_state, lambda wanted: wanted.state),
    ]
