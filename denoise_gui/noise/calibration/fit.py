"""The robust, weighted fit of φ(x) = a·x + b to measured variances."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Doubles
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.gaussian import SIGMA_PER_MEDIAN_DEVIATION, Z

_TUKEY = 4.685  # standard deviations, at which Tukey's weight falls to 0
_TINY = 1e-14
_LOWEST_SHARE = 0.2  # of the least variance measured: the line is never taken to be lower
_START_QUANTILE = 0.65  # of the relative errors, by which starting lines are compared
_LEAST_SCATTER = 0.02  # of the variances about the line, relative to it
_ROUNDS = 20  # of reweighting


@dataclass(frozen=True)
class Fit:
    """A fitted noise curve, and how sure its slope and intercept are."""

    curve: NoiseCurve
    covariance: Doubles  # (2, 2), of the slope and the intercept

    def band(self, light: Doubles) -> Doubles:
        """Half the width of the variance's 95% confidence band, at each of `light` (points,)."""
        rows = np.array([light, np.ones_like(light)])
        return Z * np.sqrt(np.maximum(((self.covariance @ rows) * rows).sum(axis=0), 0))


def _least_squares(columns: Doubles, target: Doubles) -> Doubles:
    """The two coefficients, neither negative, that best fit `columns` (points, 2) to `target`."""
    candidates = [
        (np.linalg.lstsq(columns * used, target)[0] * used).clip(0)
        for used in ([1, 1], [1, 0], [0, 1])  # both terms, the first alone, the second alone
    ]
    return min(candidates, key=lambda line: float(np.linalg.norm(columns @ line - target)))


def fit(light: Doubles, variance: Doubles, counts: Doubles) -> Fit:
    """Fit a curve to variances that were measured at each linear `light`, from `counts` samples.

    All three are (points,). A variance from n samples is off by φ √(2 / n), which gives the
    weights. The start is the line through two points that leaves most of the others the least
    error. Tukey's weights then shut out whatever lies far from it, such as a texture that passed
    for flat.
    """
    columns = np.array([light, np.ones_like(light)]).T
    lowest = max(_LOWEST_SHARE * float(variance.min()), _TINY)
    sampling_error = np.sqrt(2 / counts)

    def relative_errors(line: Doubles) -> Doubles:
        return variance / np.maximum(columns @ line, lowest) - 1

    def misfit(line: Doubles) -> float:
        return float(np.quantile(np.abs(relative_errors(line)), _START_QUANTILE))

    # Of 16 points in order of light, each of the darker half is paired with each of the brighter.
    order = np.argsort(light)[np.linspace(0, len(light) - 1, 16).astype(int)]
    pairs = [[i, j] for i in order[:8] for j in order[8:]]
    starts = [_least_squares(columns[pair], variance[pair]) for pair in pairs]
    line = min(starts, key=misfit)
    for _ in range(_ROUNDS):
        errors = relative_errors(line)
        # Real patches scatter more than sampling explains, and a line is never exact.
        spread = SIGMA_PER_MEDIAN_DEVIATION * float(np.median(np.abs(errors)))
        scatter = np.maximum(sampling_error, max(spread, _LEAST_SCATTER))
        trust = np.clip(1 - (errors / scatter / _TUKEY) ** 2, 0, 1)
        weights = trust / (scatter * np.maximum(columns @ line, lowest))
        line = _least_squares(columns * weights[:, None], variance * weights)
    weighted = columns * weights[:, None]
    information = weighted.T @ weighted
    covariance = np.linalg.inv(
        information + 1e-12 * np.diag(np.diag(information)) + _TINY * np.eye(2)
    )
    return Fit(NoiseCurve(*line.tolist()), covariance)
