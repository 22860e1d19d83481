"""One camera at one ISO: its shots, their patches, and the profile that they give."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from denoise_gui._base.planes import Doubles
from denoise_gui.noise.calibration import levels, patches
from denoise_gui.noise.calibration.fit import Fit, fit
from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.noise.calibration.patches import Patch, Shot
from denoise_gui.noise.curve import usual_shape
from denoise_gui.noise.sensor.profiles import Profile

_FEWEST_PATCHES = 3
# The darkest and brightest patches are taken at these quantiles, so that a stray one is ignored.
_LOW_QUANTILE, _HIGH_QUANTILE = 0.02, 0.98
_DARK, _BRIGHT = 0.03, 0.1  # in linear light: a patch is dark up to one, and bright from the other
_DARK_RANGE = 4  # σ of the noise: patches within this of each other may all be at an unknown black
# A trusted fit spans this ratio of light, with the darkest taken as no less than _LEAST_LIGHT.
_LEAST_RATIO, _LEAST_LIGHT = 3, 0.003
_WIDEST_BAND = 0.2  # of the variance at the brightest patch: half a trusted fit's 95% band
_REMEDIES = {
    patches.CLIPPED: "it is saturated, or clipped at black",
    patches.TEXTURED: "it has no flat area; shoot out of focus",
    patches.CONSTANT: "it has no noise to measure",
}


@dataclass(frozen=True)
class Outcome:
    """The curves that a group's patches give, for all colours together and by colour's letter."""

    together: Fit
    by_colour: dict[str, Fit]
    correlation: float  # between colours
    advice: str  # what to shoot, if the fit is not to be trusted

    @property
    def is_supported(self) -> bool:
        """Whether the shots fix both ends of the line, so that it can be a profile."""
        return self.advice not in (_TOO_NARROW, ONLY_DARK)


def pair_up(frames: list[Frame]) -> list[Shot]:
    """The frames as shots: each is paired with the next of the same scene, if there is one."""
    shots, waiting = [], list(frames)
    while waiting:
        frame = waiting.pop(0)
        twin = next((other for other in waiting if frame.shows_same_scene(other)), None)
        if twin:
            waiting.remove(twin)
        shots.append(Shot(frame, twin))
    return shots


class Group:
    """The shots of one camera at one ISO, and their patches. Unknown levels are found from them.

    `patches` may be edited, and `outcome` follows. `step` is the gap between neighbouring counts,
    or 0 if they are fractions.
    """

    def __init__(self, frames: list[Frame]) -> None:
        self.camera = frames[0].camera
        self.step = levels.step_of(frames)
        self.knows_black = frames[0].black_is_known
        if not frames[0].white_is_known:
            white = levels.white_of(frames, self.step)
            white = max(white, float(frames[0].recording.black.max()) + 1)
            frames = [frame.with_levels(None, white) for frame in frames]
        self._survey(frames)
        if not self.knows_black:
            black, self.knows_black = levels.black_of(self.usable)
            self._survey([frame.with_levels(black, None) for frame in frames])

    def _survey(self, frames: list[Frame]) -> None:
        """Set `shots` and `patches` from these frames."""
        self.shots = pair_up(frames)
        self.patches = [patch for shot in self.shots for patch in patches.find(shot)]

    @property
    def bits(self) -> int | None:
        """The sensor's bit depth; None if its values are fractions."""
        white = self.shots[0].frame.recording.white
        return int(white / self.step).bit_length() if self.step else None

    @property
    def levels_in_words(self) -> str:
        """The bit depth, black and white of linear frames, in words; empty for RAW."""
        frame = self.shots[0].frame
        if frame.full_scale is None:
            return ""
        depth = f"{self.bits} bits, " if self.bits else ""
        black = f"black at {frame.recording.black[0]:.4g}" if self.knows_black else "black unknown"
        return f"{depth}{black}, white at {frame.recording.white:g}"

    @property
    def paths(self) -> list[Path]:
        return [frame.path for shot in self.shots for frame in (shot.frame, shot.twin) if frame]

    @property
    def usable(self) -> list[Patch]:
        return [patch for patch in self.patches if not patch.fault]

    @property
    def has_enough(self) -> bool:
        return len(self.usable) >= _FEWEST_PATCHES

    def refusal(self, shot: Shot) -> str:
        """Why a shot has no usable patch, in words for the user; empty if it has one."""
        faults = {patch.fault for patch in self.patches if patch.shot is shot}
        if "" in faults:
            return ""
        for fault, remedy in _REMEDIES.items():
            if fault in faults:
                return remedy
        return f"it has no patch of {patches.SIZE} × {patches.SIZE} pixels"

    def points(self, letter: str = "") -> tuple[list[Patch], Doubles]:
        """The usable measurements of the colour with this letter, or by default of all colours.

        It returns each one's patch, and an array (3, points) of their means, variances and numbers
        of samples. Means and variances are of linear light, on 0..1.
        """
        sources, values = [], []
        for patch in self.usable:
            for index, patch_letter in enumerate(patch.letters):
                if letter in ("", patch_letter):
                    sources.append(patch)
                    values.append((patch.means[index], patch.variances[index], patch.counts[index]))
        return sources, np.reshape(values, (-1, 3)).T

    def outcome(self) -> Outcome | None:
        """The curves fitted to the usable patches, with advice; None while there are too few."""
        if not self.has_enough:
            return None
        usable, points = self.usable, self.points()[1]
        together = fit(*points)
        by_colour = {
            letter: fit(*self.points(letter)[1]) for letter in dict.fromkeys(usable[0].letters)
        }
        correlation = float(
            np.median([patch.covariance / patch.variances.mean() for patch in usable])
        )
        light, variance = np.quantile(points[:2], _HIGH_QUANTILE, axis=1)
        sigma = variance**0.5
        is_dark = light < sigma or (
            light < _BRIGHT and not self.knows_black and np.ptp(points[0]) < _DARK_RANGE * sigma
        )
        advice = ONLY_DARK if is_dark else _advice(together, points[0])
        if advice == _TOO_NARROW:
            together = replace(together, curve=usual_shape(*np.median(points[:2], axis=1).tolist()))
        return Outcome(together, by_colour, correlation, advice)

    def profile(self, outcome: Outcome, name: str = "") -> Profile:
        """The profile that holds this outcome's curves. Without a `name`, it has the camera's."""
        frame = self.shots[0].frame
        limits = None
        if scale := frame.full_scale:
            limits = float(frame.recording.black[0]) / scale, frame.recording.white / scale
        colours = {letter: colour_fit.curve for letter, colour_fit in outcome.by_colour.items()}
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


def _advice(fitted: Fit, light: Doubles) -> str:
    """What else to shoot, given the linear light of the fit's points; empty if nothing."""
    darkest, brightest = np.quantile(light, [_LOW_QUANTILE, _HIGH_QUANTILE])
    if brightest < _LEAST_RATIO * max(darkest, _LEAST_LIGHT):
        return _TOO_NARROW
    if fitted.band(np.array([brightest]))[0] > _WIDEST_BAND * fitted.curve(brightest):
        return _TOO_NARROW
    if darkest > _DARK:
        return (
            "No patch is dark, so the noise at black is a guess. Add a shot with the lens cap on."
        )
    if brightest < _BRIGHT:
        return "No patch is bright. Add a shot two or three stops brighter."
    return ""


def group_frames(frames: Iterable[Frame]) -> list[Group]:
    """A group for each camera, ISO and kind of data; those with the most usable patches first."""
    kinds: dict[object, list[Frame]] = {}
    for frame in frames:
        kind = frame.camera, frame.recording.colours, frame.full_scale
        kinds.setdefault(kind, []).append(frame)
    return sorted(map(Group, kinds.values()), key=lambda group: -len(group.usable))
