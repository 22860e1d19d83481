"""The robust, weighted fit of φ(x) = a·x + b to measured variances."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_gui._base.planes import Doubles
from denoise_gui.noise.curve import NoiseCurve

_TUKEY = 4.685
_TINY = 1e-14


@dataclass(frozen=True)
class Fit:
    curve: NoiseCurve
    covariance: Doubles  # of (a, b)

    def band(self, light: Doubles) -> Doubles:
        """Half the width of the 95% confidence band."""
        rows = np.array([light, np.ones_like(light)])
        return 1.96 * np.sqrt(np.maximum(((self.covariance @ rows) * rows).sum(axis=0), 0))


def _least_squares(columns: Doubles, target: Doubles) -> Any:
    """With neither coefficient negative."""
    free = [np.linalg.lstsq(columns * used, target)[0] * used for used in ([1, 1], [1, 0], [0, 1])]
    return min(
        (one.clip(0) for one in free), key=lambda one: float(np.linalg.norm(columns @ one - target))
    )


def fit(light: Doubles, variance: Doubles, counts: Doubles) -> Fit:
    """A variance from n samples is off by φ √(2 / n), which gives the weights.

    The start is the line through two points that leaves the least median error. Tukey's weights
    then shut out whatever lies far from it, such as a texture that passed for flat.
    """
    columns = np.array([light, np.ones_like(light)]).T
    lowest = max(0.2 * float(variance.min()), _TINY)
    sampling = np.sqrt(2 / counts)

    def relative_errors(line: Any) -> Any:
        return variance / np.maximum(columns @ line, lowest) - 1

    order = np.argsort(light)[np.linspace(0, len(light) - 1, 16).astype(int)]
    pairs = [[i, j] for i in order[:8] for j in order[8:]]
    starts = [_least_squares(columns[pair], variance[pair]) for pair in pairs]
    line = min(starts, key=lambda one: float(np.quantile(np.abs(relative_errors(one)), 0.65)))
    for _ in range(20):
        errors = relative_errors(line)
        # Real patches scatter more than sampling explains, and a line is never exact.
        scatter = np.maximum(sampling, max(1.4826 * float(np.median(np.abs(errors))), 0.02))
        trust = np.clip(1 - (errors / scatter / _TUKEY) ** 2, 0, 1)
        weights = trust / (scatter * np.maximum(columns @ line, lowest))
        line = _least_squares(columns * weights[:, None], variance * weights)
    weighted = columns * weights[:, None]
    information = weighted.T @ weighted
    covariance = np.linalg.inv(
        information + 1e-12 * np.diag(np.diag(information)) + _TINY * np.eye(2)
    )
    return Fit(NoiseCurve(*line.tolist()), covariance)
