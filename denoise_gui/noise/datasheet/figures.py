"""A figure with its uncertainty, and the figures that a report has."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from denoise_gui.noise.gaussian import Z


@dataclass(frozen=True)
class Figure:
    """A measured value. The truth lies within `value` ± `uncertainty` 95 times in 100."""

    value: float
    uncertainty: float

    @classmethod
    def root_of(cls, variance: float, error: float) -> Self:
        """A standard deviation, from a variance and that variance's standard error.

        Near 0 the root is steep, so the wider side of the interval is taken.
        """
        low, value, high = (math.sqrt(max(0, variance + side * Z * error)) for side in (-1, 0, 1))
        return cls(value, max(value - low, high - value))

    def over(self, other: "Figure") -> "Figure":
        """This figure divided by another, whose error is independent of its own."""
        value = self.value / other.value
        return Figure(value, math.hypot(self.uncertainty, value * other.uncertainty) / other.value)

    def in_decibels(self, power: float = 1) -> "Figure":
        """20 log₁₀ of this figure raised to `power`."""
        factor = 20 * power / math.log(10)
        return Figure(factor * math.log(self.value), factor * self.uncertainty / self.value)

    def text(self, factor: float = 1) -> str:
        """The figure times `factor`, as "1.23 ± 0.12", with as many digits as are known."""
        value, error = self.value * factor, self.uncertainty * factor
        digits = max(0, 1 - math.floor(math.log10(error))) if error else 0
        return f"{value:,.{digits}f} ± {error:,.{digits}f}"


# A figure, or which shots it lacks.
Finding = Figure | str


class Kind(NamedTuple):
    """How one figure of the report is labelled and explained."""

    label: str
    unit: str
    meaning: str
    factor: float = 1  # the figure is multiplied by this to be shown in `unit`


KINDS = {
    "gain": Kind(
        "Gain K",
        "counts/e⁻",
        "The slope of the temporal variance against the mean, up to 70% of saturation.",
    ),
    "read_noise_counts": Kind(
        "Read noise", "counts", "The temporal standard deviation in the dark."
    ),
    "read_noise": Kind("Read noise", "e⁻", "The same, less the noise of rounding to whole counts."),
    "saturation_capacity": Kind(
        "Saturation capacity",
        "e⁻",
        "The signal at which the variance peaks: 2σ below where it is cut off.",
    ),
    "dynamic_range": Kind(
        "Dynamic range", "dB", "The saturation capacity over the signal whose SNR is 1."
    ),
    "peak_snr": Kind("Peak SNR", "dB", "The root of the saturation capacity."),
    "prnu": Kind(
        "PRNU",
        "%",
        "How the pixels' response differs near half saturation, less the shading of 64² patches.",
        100,
    ),
    "dsnu": Kind("DSNU", "e⁻", "How the pixels' dark levels differ, hot pixels aside."),
    "dsnu_counts": Kind("DSNU", "counts", "The same."),
    "row_noise": Kind("Row noise", "counts", "The part of the read noise that a whole row shares."),
    "column_noise": Kind(
        "Column noise", "counts", "The part of the read noise that a whole column shares."
    ),
    "row_pattern": Kind("Fixed row pattern", "counts", "The part of DSNU that a whole row shares."),
    "column_pattern": Kind(
        "Fixed column pattern", "counts", "The part of DSNU that a whole column shares."
    ),
    "hot_pixels": Kind("Hot pixels", "", "Those more than 6σ above their neighbours in the dark."),
}
