"""Seeded noise for a clean photo, which gives a comparison its ground truth."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.simulating import simple_noise
from denoise_gui.noise.simulating.camera import SimulatedCamera


@dataclass(frozen=True)
class AddedNoise:
    """The noise to add to a clean photo: a sensor's first, then Gaussian, then impulses."""

    sigma: float = 0  # 8-bit levels
    impulses: float = 0  # their share of the samples
    impulse_kind: str = "random"
    curve: NoiseCurve | None = None  # the sensor's variance by light
    # Put the curve's noise on a mosaic, and then demosaic, smooth, sharpen and compress as JPEG.
    whole_camera: bool = False
    seed: int = 0

    def apply(self, clean: Floats) -> tuple[Floats, Floats]:
        """The noisy pixels, and their truth, which a whole camera changes too.

        All are (height, width) or (height, width, 3), on the 0..1 scale.
        """
        rng, noisy = np.random.default_rng(self.seed), clean
        if self.curve and self.whole_camera:
            shot = max(self.curve.slope, 1e-6)
            camera = SimulatedCamera(shot, self.curve.intercept / shot**2)
            if clean.ndim == 3:
                noisy, clean = camera.shoot(clean, rng)
            else:
                noisy, clean = camera.shoot(np.dstack([clean] * 3), rng)
                noisy, clean = noisy.mean(axis=2), clean.mean(axis=2)
        elif self.curve:
            noisy = simple_noise.add_sensor_noise(noisy, self.curve, rng)
        if self.sigma:
            noisy = simple_noise.add_gaussian(noisy, self.sigma, rng)
        if self.impulses:
            noisy = simple_noise.add_impulses(noisy, self.impulses, self.impulse_kind, rng)
        return noisy, clean

    def __str__(self) -> str:
        kinds = []
        if self.curve:
            kinds.append("simulated camera" if self.whole_camera else "sensor noise")
        if self.sigma:
            kinds.append(f"σ {self.sigma:g}")
        if self.impulses:
            kinds.append(f"{100 * self.impulses:g}% impulses")
        return ", ".join(kinds) or "no noise"
