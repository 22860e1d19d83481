"""Seeded noise for a clean photo, which gives a comparison its ground truth."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.simulating import simple_noise
from denoise_gui.noise.simulating.camera import SimulatedCamera


@dataclass(frozen=True)
class AddedNoise:
    """A sensor's noise first, then Gaussian, then impulses."""

    sigma: float = 0  # 8-bit levels
    impulses: float = 0  # their share of the samples
    impulse_kind: str = "random"
    curve: NoiseCurve | None = None
    whole_camera: bool = False  # φ on a mosaic, then demosaicing, smoothing, sharpening and JPEG
    seed: int = 0

    def apply(self, clean: Floats) -> tuple[Floats, Floats]:
        """The noisy pixels, and their truth, which a whole camera changes too."""
        rng, noisy = np.random.default_rng(self.seed), clean
        if self.curve and self.whole_camera:
            shot = max(self.curve.slope, 1e-6)
            camera = SimulatedCamera(shot, self.curve.intercept / shot**2)
            if clean.ndim == 3:
                noisy, clean = camera.shoot(clean, rng)
            else:
                pair = camera.shoot(np.dstack([clean] * 3), rng)
                noisy, clean = (one.mean(axis=2) for one in pair)
        elif self.curve:
            noisy = simple_noise.add_sensor_noise(noisy, self.curve, rng)
        if self.sigma:
            noisy = simple_noise.add_gaussian(noisy, self.sigma, rng)
        if self.impulses:
            noisy = simple_noise.add_impulses(noisy, self.impulses, self.impulse_kind, rng)
        return noisy, clean

    def __str__(self) -> str:
        sensor = "simulated camera" if self.whole_camera else "sensor noise"
        parts = (
            self.curve and sensor,
            self.sigma and f"σ {self.sigma:g}",
            self.impulses and f"{100 * self.impulses:g}% impulses",
        )
        return ", ".join(part for part in parts if part) or "no noise"
