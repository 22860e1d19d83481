"""A sensor's figures for each colour, and the shots that are missing for the others."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.planes import Doubles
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
_NEARLY_SATURATED = 0.9  # of saturation: the gain's points reach this far, if the linear ones fail
_FAINTEST_PLOTTED = 0.5  # the signal, in σ of its noise


@dataclass(frozen=True)
class Colour:
    """What the shots tell of one colour of the sensor."""

    findings: dict[str, Finding]  # by the keys of KINDS
    points: list[Point]  # of its photon transfer curve
    black: float  # in counts
    dark_variance: float | None  # in counts squared: measured, or where the fitted line ends

    def value(self, key: str) -> float | None:
        """The value of the figure with this key of KINDS; None if its shots are missing."""
        finding = self.findings[key]
        return finding.value if isinstance(finding, Figure) else None

    def to_json(self) -> dict[str, Any]:
        """Each figure's value by its key, and by the same keys "uncertainty" and "missing"."""
        known = {
            key: finding for key, finding in self.findings.items() if isinstance(finding, Figure)
        }
        return {key: self.value(key) for key in KINDS} | {
            "uncertainty": {key: known[key].uncertainty if key in known else None for key in KINDS},
            "missing": {key: advice for key, advice in self.findings.items() if key not in known},
        }


@dataclass(frozen=True)
class Sheet:
    """A sensor's report: the findings for each colour, by its letter."""

    camera: str
    shots: list[str]  # their names
    white: float  # in counts
    bits: int | None  # None if the values are fractions
    colours: dict[str, Colour]
    date: datetime.date  # when the report was made

    @property
    def main(self) -> Colour:
        """The colour that stands for the sensor: green, or else the first."""
        return self.colours.get("G") or next(iter(self.colours.values()))

    @property
    def missing(self) -> list[str]:
        """What to shoot for the figures that are missing, each sentence once."""
        advice = []
        for colour in self.colours.values():
            advice += [finding for finding in colour.findings.values() if isinstance(finding, str)]
        return list(dict.fromkeys(advice))

    def rows(self) -> list[list[str]]:
        """A table with its heading: each figure, its unit, and its value for each colour."""

        def text(finding: Finding, factor: float) -> str:
            return finding.text(factor) if isinstance(finding, Figure) else "–"

        names = ["Value" if letter == "Y" else letter for letter in self.colours]
        rows = [["Figure", "Unit", *names]]
        for key, kind in KINDS.items():
            values = [text(colour.findings[key], kind.factor) for colour in self.colours.values()]
            rows.append([kind.label, kind.unit, *values])
        return rows

    def to_json(self) -> dict[str, Any]:
        """The main colour's figures, the levels, and under "colours" every colour's figures."""
        levels = {"black": self.main.black, "white": self.white, "bits": self.bits}
        colours = {letter: colour.to_json() for letter, colour in self.colours.items()}
        return self.main.to_json() | levels | {"colours": colours}


def _dark_pair(group: Group) -> Shot | str:
    """The darkest pair of frames, if that had no light; or else advice on what to shoot."""
    for shot in sorted(group.shots, key=lambda candidate: candidate.frame.level):
        if shot.twin and group.knows_black and shot.frame.is_dark:
            return _CUT_OFF if dark.is_cut_off(shot) else shot
    return _NO_DARK


def _in_electrons(counts: Finding, gain: Finding) -> Finding:
    """A figure in counts, divided by the gain; or the advice of whichever is missing."""
    if isinstance(counts, str):
        return counts
    return gain if isinstance(gain, str) else counts.over(gain)


def _dynamic_range(capacity: Figure, noise: Figure) -> Figure:
    """The saturation capacity over the signal whose SNR is 1, in dB. Both inputs are in electrons.

    The gain's error is in both, and so cancels for the most part; this leaves it in.
    """
    root = math.hypot(noise.value, 0.5)
    # The signal s that solves s² = s + noise², since shot noise has the variance s.
    faintest = Figure(root + 0.5, noise.uncertainty * noise.value / root)
    return capacity.over(faintest).in_decibels()


def _colour(group: Group, letter: str, pair: Shot | str) -> Colour:
    """Every finding for one colour. `pair` is the dark shot, or advice on how to get one."""
    recording = group.shots[0].frame.recording
    points = lit.points_of(group, letter)
    findings: dict[str, Finding]
    read_noise: Finding  # in counts, without the noise of rounding
    if isinstance(pair, str):
        unlit = None
        black = float(recording.black[recording.colours.index(letter)])
        findings = dict.fromkeys(_IN_THE_DARK, pair)
        read_noise = pair
    else:
        unlit = dark.measure(pair, letter)
        black = unlit.level
        findings = dict(unlit.figures)
        if unlit.variance < _LEAST_VARIANCE * group.step**2:
            read_noise = _TOO_COARSE
        else:
            rounding_variance = group.step**2 / 12
            read_noise = Figure.root_of(unlit.variance - rounding_variance, unlit.variance_error)

    limit = lit.cut_off(group, points, letter)
    top = limit or recording.white
    linear = [point for point in points if point.mean - black < lit.LINEAR_UP_TO * (top - black)]
    unsaturated = [point for point in points if point.mean < _NEARLY_SATURATED * top]
    line = lit.gain_of(linear, black) or lit.gain_of(unsaturated, black)
    gain = findings["gain"] = line[0] if line else _NO_RANGE
    findings["read_noise"] = _in_electrons(read_noise, gain)
    findings["dsnu"] = _in_electrons(findings["dsnu_counts"], gain)

    capacity: Finding
    if isinstance(gain, str):
        capacity = _NO_RANGE
    elif not group.knows_black:
        capacity = _NO_DARK
    elif not limit:
        capacity = _NO_SATURATION
    else:
        # The variance peaks a little below the limit, by how much the shots seldom show.
        shortfall = 2 * math.sqrt(gain.value * (limit - black))
        capacity = Figure(limit - black - shortfall, shortfall).over(gain)
    findings["saturation_capacity"] = capacity
    findings["peak_snr"] = capacity if isinstance(capacity, str) else capacity.in_decibels(0.5)
    floor = _in_electrons(findings["read_noise_counts"], gain)
    if isinstance(capacity, str):
        findings["dynamic_range"] = capacity
    elif isinstance(floor, str):
        findings["dynamic_range"] = floor
    else:
        findings["dynamic_range"] = _dynamic_range(capacity, floor)

    if group.knows_black:
        dsnu_variance = unlit.figures["dsnu_counts"].value ** 2 if unlit else 0
        findings["prnu"] = lit.prnu_of(group, letter, black, top, dsnu_variance) or _NO_FLAT
    else:
        findings["prnu"] = _NO_DARK

    dark_variance = None
    if unlit:
        dark_variance = unlit.variance
    elif line:
        dark_variance = max(line[1], 0)
    return Colour({key: findings[key] for key in KINDS}, points, black, dark_variance)


def sheet_of(group: Group) -> Sheet:
    """The sensor's report, as far as the group's shots can tell."""
    recording, pair = group.shots[0].frame.recording, _dark_pair(group)
    letters = sorted(set(recording.letters), key="RGBCMYE".find)
    instrument = group.shots[0].frame.instrument
    return Sheet(
        str(group.camera) if group.camera.name or not instrument else instrument,
        [shot.name for shot in group.shots],
        float(recording.white),
        group.bits,
        {letter: _colour(group, letter, pair) for letter in letters},
        datetime.date.today(),
    )


def curves_of(colour: Colour) -> dict[str, tuple[Doubles, Doubles]]:
    """One colour's points and lines for the plots, by name, each as its x and its y.

    A name starts with its plot's key in PLOTS, which gives the units. Both plots have logarithmic
    axes.
    """
    pairs = [(point.mean, point.variance) for point in colour.points]
    means, variances = np.reshape(pairs, (-1, 2)).T
    lit_enough = means - colour.black > _FAINTEST_PLOTTED * np.sqrt(variances)
    signal, variances = means[lit_enough] - colour.black, variances[lit_enough]
    curves = {"transfer points": (signal, variances)}
    gain = colour.value("gain")
    if gain and len(signal) and colour.dark_variance is not None:
        capacity = colour.value("saturation_capacity") or 0
        top = capacity * gain or signal.max()
        x = np.geomspace(min(signal.min(), max(colour.dark_variance**0.5, gain)), top, 60)
        variance = colour.dark_variance + gain * x
        dsnu, prnu = colour.value("dsnu_counts") or 0, colour.value("prnu") or 0
        fixed = dsnu**2 + (prnu * x) ** 2
        curves["transfer line"] = x, variance
        curves["SNR points"] = signal / gain, signal / np.sqrt(variances)
        curves["SNR line"] = x / gain, x / np.sqrt(variance)
        curves["SNR with the fixed pattern"] = x / gain, x / np.sqrt(variance + fixed)
    return curves


# By the first word of a curve's name: the title, and the labels of x and y.
PLOTS = {
    "transfer": ("Photon transfer", "signal above black, counts", "variance, counts²"),
    "SNR": ("Signal to noise", "signal, e⁻", "SNR"),
}
