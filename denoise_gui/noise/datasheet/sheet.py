"""A sensor's figures for each colour, and the shots that are missing for the others."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui.noise.calibration.group import Group
from denoise_gui.noise.calibration.patches import Shot
from denoise_gui.noise.datasheet import dark, lit
from denoise_gui.noise.datasheet.figures import KINDS, Figure, Finding
from denoise_gui.noise.datasheet.lit import Point

_NO_DARK = "Add two shots with the lens cap on."
_NO_RANGE = "Add pairs of shots of an even light, from dim to two thirds of white."
_NO_SATURATION = "Add a shot so bright that it saturates."
_NO_FLAT = "Add two shots of an even light at half of white, well out of focus."
_CUT_OFF = "The dark shots are cut off at 0. Raise the camera's black level, and take two more."
_TOO_COARSE = "The dark noise is under half a count, which rounding hides. Raise the gain."
_IN_THE_DARK = (
    "read_noise_counts",
    "dsnu_counts",
    "hot_pixels",
    *(f"{line}_{kind}" for line in ("row", "column") for kind in ("noise", "pattern")),
)
_LEAST_VARIANCE = 0.24  # in counts squared; below it, EMVA 1288 gives no read noise


@dataclass(frozen=True)
class Colour:
    findings: dict[str, Finding]  # by the keys of KINDS
    points: list[Point]
    black: float
    dark_variance: float | None  # measured, or where the fitted line ends

    def value(self, key: str) -> float | None:
        return found.value if isinstance(found := self.findings[key], Figure) else None

    def to_json(self) -> dict[str, Any]:
        known = {key: one for key, one in self.findings.items() if isinstance(one, Figure)}
        return {key: self.value(key) for key in KINDS} | {
            "uncertainty": {key: known[key].uncertainty if key in known else None for key in KINDS},
            "missing": {key: one for key, one in self.findings.items() if key not in known},
        }


@dataclass(frozen=True)
class Sheet:
    camera: str
    shots: list[str]
    white: float
    bits: int | None
    colours: dict[str, Colour]

    @property
    def main(self) -> Colour:
        return self.colours.get("G") or next(iter(self.colours.values()))

    @property
    def missing(self) -> list[str]:
        found = (one for colour in self.colours.values() for one in colour.findings.values())
        return list(dict.fromkeys(one for one in found if isinstance(one, str)))

    def rows(self) -> list[list[str]]:
        """A table with its heading: each figure, its unit, and its value for each colour."""

        def text(found: Finding, factor: float) -> str:
            return found.text(factor) if isinstance(found, Figure) else "–"

        names = ["Value" if letter == "Y" else letter for letter in self.colours]
        return [["Figure", "Unit", *names]] + [
            [
                kind.label,
                kind.unit,
                *(text(c.findings[key], kind.factor) for c in self.colours.values()),
            ]
            for key, kind in KINDS.items()
        ]

    def to_json(self) -> dict[str, Any]:
        levels = {"black": self.main.black, "white": self.white, "bits": self.bits}
        colours = {letter: one.to_json() for letter, one in self.colours.items()}
        return self.main.to_json() | levels | {"colours": colours}


def _dark_pair(group: Group) -> Shot | str:
    """The darkest pair, if that had no light; or else what to do about it."""
    for shot in sorted(group.shots, key=lambda one: one.frame.level):
        if shot.twin and group.knows_black and shot.frame.is_dark:
            return _CUT_OFF if dark.is_cut_off(shot) else shot
    return _NO_DARK


def _in_electrons(counts: Finding, gain: Finding) -> Finding:
    if isinstance(counts, str):
        return counts
    return gain if isinstance(gain, str) else counts.over(gain)


def _dynamic_range(capacity: Figure, noise: Figure) -> Figure:
    """The gain's error is in both, and so cancels for the most part; this leaves it in."""
    root = math.hypot(noise.value, 0.5)
    return capacity.over(Figure(root + 0.5, noise.uncertainty * noise.value / root)).in_decibels()


def _colour(group: Group, letter: str, pair: Shot | str) -> Colour:
    recording, points = group.shots[0].frame.recording, lit.points_of(group, letter)
    found: dict[str, Finding] = dict.fromkeys(_IN_THE_DARK, pair) if isinstance(pair, str) else {}
    unlit = None if isinstance(pair, str) else dark.measure(pair, letter)
    black = unlit.level if unlit else float(recording.black[recording.colours.index(letter)])
    limit = lit.cut_off(group, points, letter)
    top = limit or recording.white
    linear = [one for one in points if one.mean - black < lit.LINEAR_UP_TO * (top - black)]
    line = lit.gain_of(linear, black) or lit.gain_of(
        [p for p in points if p.mean < 0.9 * top], black
    )
    gain = found["gain"] = line[0] if line else _NO_RANGE
    unrounded: Finding = _NO_DARK if isinstance(pair, Shot) else pair
    if unlit:
        found |= unlit.figures
        unrounded = Figure.root_of(unlit.variance - group.step**2 / 12, unlit.variance_error)
        unrounded = _TOO_COARSE if unlit.variance < _LEAST_VARIANCE * group.step**2 else unrounded
    found["read_noise"] = _in_electrons(unrounded, gain)
    found["dsnu"] = _in_electrons(found["dsnu_counts"], gain)

    capacity: Finding = _NO_SATURATION if group.knows_black else _NO_DARK
    if limit and line and group.knows_black:
        # The variance peaks a little below the limit, by how much the shots seldom show.
        short = 2 * math.sqrt(line[0].value * (limit - black))
        capacity = Figure(limit - black - short, short).over(line[0])
    found["saturation_capacity"] = capacity = capacity if line else _NO_RANGE
    found["peak_snr"] = capacity if isinstance(capacity, str) else capacity.in_decibels(0.5)
    floor = _in_electrons(found["read_noise_counts"], gain)
    if isinstance(capacity, str) or isinstance(floor, str):
        found["dynamic_range"] = capacity if isinstance(capacity, str) else floor
    else:
        found["dynamic_range"] = _dynamic_range(capacity, floor)

    pattern = unlit.figures["dsnu_counts"].value ** 2 if unlit else 0
    prnu = lit.prnu_of(group, letter, black, top, pattern) if group.knows_black else _NO_DARK
    found["prnu"] = prnu or _NO_FLAT
    at_black = unlit.variance if unlit else max(line[1], 0) if line else None
    return Colour({key: found[key] for key in KINDS}, points, black, at_black)


def sheet_of(group: Group) -> Sheet:
    recording, pair = group.shots[0].frame.recording, _dark_pair(group)
    letters = sorted(set(recording.letters), key="RGBCMYE".find)
    return Sheet(
        str(group.camera),
        [shot.name for shot in group.shots],
        float(recording.white),
        group.bits,
        {letter: _colour(group, letter, pair) for letter in letters},
    )


def curves_of(colour: Colour) -> dict[str, tuple[Any, Any]]:
    """The plots' points and lines, by name, as x and y. Both plots have logarithmic axes."""
    means, variances = np.reshape([one[1:3] for one in colour.points], (-1, 2)).T
    lit_enough = means - colour.black > 0.5 * np.sqrt(variances)
    signal, variances = means[lit_enough] - colour.black, variances[lit_enough]
    found = {"transfer points": (signal, variances)}
    if (gain := colour.value("gain")) and len(signal) and colour.dark_variance is not None:
        top = (colour.value("saturation_capacity") or 0) * gain or signal.max()
        x = np.geomspace(min(signal.min(), max(colour.dark_variance**0.5, gain)), top, 60)
        variance = colour.dark_variance + gain * x
        fixed = (colour.value("dsnu_counts") or 0) ** 2 + ((colour.value("prnu") or 0) * x) ** 2
        found["transfer line"] = x, variance
        found["SNR points"] = signal / gain, signal / np.sqrt(variances)
        found["SNR line"] = x / gain, x / np.sqrt(variance)
        found["SNR with the fixed pattern"] = x / gain, x / np.sqrt(variance + fixed)
    return found


# By the first word of a curve's name: the title, and the labels of x and y.
PLOTS = {
    "transfer": ("Photon transfer", "signal above black, counts", "variance, counts²"),
    "SNR": ("Signal to noise", "signal, e⁻", "SNR"),
}
