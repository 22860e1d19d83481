"""One camera at one ISO: its shots, their patches, and the profile that they give."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui.noise.calibration import levels, patches
from denoise_gui.noise.calibration.fit import Fit, fit
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Patch, Shot
from denoise_gui.noise.curve import usual_shape
from denoise_gui.noise.sensor.profiles import Profile

_FEWEST_PATCHES = 3
_REMEDIES = {
    patches.CLIPPED: "it is saturated, or clipped at black",
    patches.TEXTURED: "it has no flat area; shoot out of focus",
    patches.CONSTANT: "it has no noise to measure",
}


@dataclass(frozen=True)
class Outcome:
    together: Fit
    by_colour: dict[str, Fit]
    correlation: float  # between colours
    advice: str  # what to shoot, if the fit is not to be trusted

    @property
    def is_supported(self) -> bool:
        """Whether the shots fix both ends of the line, so that it can be a profile."""
        return self.advice not in (_TOO_NARROW, ONLY_DARK)


def pair_up(frames: list[Frame]) -> list[Shot]:
    shots, waiting = [], list(frames)
    while waiting:
        frame = waiting.pop(0)
        twin = next((other for other in waiting if frame.shows_same_scene(other)), None)
        if twin:
            waiting.remove(twin)
        shots.append(Shot(frame, twin))
    return shots


class Group:
    """`patches` may be edited; `outcome` follows."""

    def __init__(self, frames: list[Frame]) -> None:
        self.camera = frames[0].camera
        self.step, self.knows_black = levels.step_of(frames), frames[0].black_is_known
        if not frames[0].white_is_known:
            white = levels.white_of(frames, self.step)
            white = max(white, float(frames[0].recording.black.max()) + 1)
            frames = [frame.with_levels(None, white) for frame in frames]
        self._survey(frames)
        if not self.knows_black:
            black, self.knows_black = levels.black_of(self.usable)
            self._survey([frame.with_levels(black, None) for frame in frames])

    def _survey(self, frames: list[Frame]) -> None:
        self.shots = pair_up(frames)
        self.patches = [patch for shot in self.shots for patch in patches.find(shot)]

    @property
    def bits(self) -> int | None:
        white = self.shots[0].frame.recording.white
        return int(white / self.step).bit_length() if self.step else None

    @property
    def levels_found(self) -> str:
        """In words, for linear frames."""
        frame = self.shots[0].frame
        black = f"black at {frame.recording.black[0]:.4g}" if self.knows_black else "black unknown"
        words = (
            f"{self.bits} bits, " * bool(self.bits) + f"{black}, white at {frame.recording.white:g}"
        )
        return "" if frame.full_scale is None else words

    @property
    def paths(self) -> list[Path]:
        return [one.path for shot in self.shots for one in (shot.frame, shot.twin) if one]

    @property
    def usable(self) -> list[Patch]:
        return [patch for patch in self.patches if not patch.fault]

    @property
    def has_enough(self) -> bool:
        return len(self.usable) >= _FEWEST_PATCHES

    def refusal(self, shot: Shot) -> str:
        """Why a shot gives nothing; empty if it gives something."""
        faults = {patch.fault for patch in self.patches if patch.shot is shot}
        if "" in faults:
            return ""
        reasons = [remedy for fault, remedy in _REMEDIES.items() if fault in faults]
        return (
            reasons[0] if reasons else f"it has no patch of {patches.SIZE} × {patches.SIZE} pixels"
        )

    def points(self, letter: str = "") -> tuple[list[Patch], Any]:
        """Each usable measurement's patch; and their means, variances and sample counts."""
        found = [
            (p, i) for p in self.usable for i, own in enumerate(p.letters) if letter in ("", own)
        ]
        values = [(p.means[i], p.variances[i], p.counts[i]) for p, i in found]
        return [patch for patch, _ in found], np.reshape(values, (-1, 3)).T

    def outcome(self) -> Outcome | None:
        """None while there are too few patches."""
        if not self.has_enough:
            return None
        usable, points = self.usable, self.points()[1]
        together = fit(*points)
        by_colour = {
            letter: fit(*self.points(letter)[1]) for letter in dict.fromkeys(usable[0].letters)
        }
        correlation = float(np.median([p.covariance / p.variances.mean() for p in usable]))
        light, variance = np.quantile(points[:2], 0.98, axis=1)
        is_dark = light < variance**0.5 or (
            light < 0.1 and not self.knows_black and np.ptp(points[0]) < 4 * variance**0.5
        )
        advice = ONLY_DARK if is_dark else _advice(together, points[0])
        if advice == _TOO_NARROW:
            together = replace(together, curve=usual_shape(*np.median(points[:2], axis=1).tolist()))
        return Outcome(together, by_colour, correlation, advice)

    def profile(self, outcome: Outcome, name: str = "") -> Profile:
        frame = self.shots[0].frame
        limits = None
        if scale := frame.full_scale:
            limits = float(frame.recording.black[0]) / scale, frame.recording.white / scale
        colours = {letter: one.curve for letter, one in outcome.by_colour.items()}
        # Without a spread of brightness, one colour alone cannot fix a line.
        if len(colours) == 1 or not outcome.is_supported:
            colours = {}
        return Profile(
            name or str(self.camera), self.camera, outcome.together.curve, colours, limits
        )


ONLY_DARK = (
    "The shots are all dark, so they cannot show how the noise grows with the light. "
    "Add shots of a plain, lit surface."
)
_TOO_NARROW = (
    "The patches span too little brightness to trust the fit. "
    "Add a shot about three stops darker, and one two stops brighter."
)


def _advice(found: Fit, light: Any) -> str:
    darkest, brightest = np.quantile(light, [0.02, 0.98])
    if brightest < 3 * max(darkest, 0.003) or found.band(np.array([brightest]))[
        0
    ] > 0.2 * found.curve(brightest):
        return _TOO_NARROW
    if darkest > 0.03:
        return (
            "No patch is dark, so the noise at black is a guess. Add a shot with the lens cap on."
        )
    if brightest < 0.1:
        return "No patch is bright. Add a shot two or three stops brighter."
    return ""


def group_frames(frames: Iterable[Frame]) -> list[Group]:
    """By camera, ISO and kind of data; those with the most patches first."""
    kinds: dict[object, list[Frame]] = {}
    for frame in frames:
        kinds.setdefault((frame.camera, frame.recording.colours, frame.full_scale), []).append(
            frame
        )
    return sorted(map(Group, kinds.values()), key=lambda group: -len(group.usable))
