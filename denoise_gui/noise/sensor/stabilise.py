"""Making a sensor's noise the same at every brightness, and going back without a bias."""

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.noise.curve import NoiseCurve

_LEAST_VARIANCE = 1e-12


class Stabiliser:
    """The generalised Anscombe transform for one curve. Afterwards the noise has variance 1.

    Below black it goes on as a straight line, so that no sample is lost to clipping.
    """

    def __init__(self, curve: NoiseCurve) -> None:
        self._slope = curve.slope
        # The standard deviation at black, with Anscombe's term of 3/8.
        self._root = (max(curve.intercept, _LEAST_VARIANCE) + 3 / 8 * curve.slope**2) ** 0.5
        # The transform is bent, so the mean of noisy values is not the transform of their mean.
        # That mean is found by Gauss-Hermite quadrature, at lights that lie closest near black.
        nodes, weights = np.polynomial.hermite_e.hermegauss(41)
        near_black = np.linspace(-8, 0, 32, endpoint=False) * self._root
        light = np.concatenate([near_black, np.linspace(0, 1.1, 200) ** 4])
        noisy = light[:, None] + np.sqrt(np.maximum(curve(light), 0))[:, None] * nodes
        self._means = self.forward(noisy) @ weights / weights.sum()
        self._bias = light - self.inverse(self._means, 0)

    def forward(self, values: Floats) -> Floats:
        """Linear light (0..1) of any shape, transformed so that its noise has variance 1."""
        deviation = np.sqrt(self._slope * np.maximum(values, 0) + self._root**2)
        return 2 * values / (deviation + self._root)

    def inverse(self, values: Floats, removed: float) -> Floats:
        """The linear light (0..1) that transformed values stand for.

        `removed` is the share of the variance that denoising took out: 1 for all, and 0 for the
        plain inverse.
        """
        light = values * (self._root + self._slope / 4 * np.maximum(values, 0))
        if removed:
            light += removed * np.interp(values, self._means, self._bias).astype(np.float32)
        return light
