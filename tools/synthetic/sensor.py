"""A sensor whose data sheet is known, and the shots of a calibration taken with it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from denoise_gui.noise.calibration.frames import Frame
from denoise_gui.photo.raw.sensor import Camera, Recording

LEVELS = 0, 0.05, 0.15, 0.3, 0.45, 0.6, 0.85, 1.3  # of saturation


@dataclass(frozen=True)
class Sensor:
    """Noise is in electrons. `row_noise` is part of neither `read_noise` nor `dsnu`."""

    gain: float = 0.4
    read_noise: float = 6
    prnu: float = 0.008
    dsnu: float = 3
    row_noise: float = 1.5
    hot_pixels: int = 12
    black: int = 60
    bits: int = 12
    full_well: float = math.inf
    size: tuple[int, int] = 256, 320

    @property
    def capacity(self) -> float:
        return min(self.full_well, (2**self.bits - 1 - self.black) / self.gain)

    @property
    def truth(self) -> dict[str, float]:
        return {
            "gain": self.gain,
            "read_noise": math.hypot(self.read_noise, self.row_noise),
            "prnu": self.prnu,
            "dsnu": self.dsnu,
            "row_noise": self.row_noise * self.gain,
            "saturation_capacity": self.capacity - 2 * math.sqrt(self.capacity),
        }

    def shots(self, seed: int, levels: tuple[float, ...] = LEVELS, each: int = 2) -> list[Any]:
        """With a little vignetting."""
        rng, (y, x) = (
            np.random.default_rng(seed),
            np.ogrid[-1 : 1 : self.size[0] * 1j, -1 : 1 : self.size[1] * 1j],
        )
        response = rng.normal(1, self.prnu, self.size) * (1 - 0.02 * (y * y + x * x))
        offsets = rng.normal(0, self.dsnu, self.size)
        offsets.flat[rng.choice(offsets.size, self.hot_pixels, replace=False)] += (
            40 * self.read_noise
        )
        found = []
        for level in np.repeat(levels, each):
            electrons = np.minimum(rng.poisson(level * self.capacity * response), self.full_well)
            electrons = electrons + offsets + rng.normal(0, self.read_noise, self.size)
            electrons += rng.normal(0, self.row_noise, (self.size[0], 1))
            counts = np.rint(self.black + self.gain * electrons).clip(0, 2**self.bits - 1)
            found.append(counts.astype(np.uint16))
        return found


def as_frames(shots: list[Any], pattern: str = "Y") -> list[Frame]:
    """As 16-bit PNGs load, with no levels known; or as a Bayer mosaic, with "RGBG"."""
    tile = np.array([[0]] if pattern == "Y" else [[0, 1], [3, 2]], np.uint8)
    black = np.zeros(4, np.float32)
    return [
        Frame(
            Path(f"{number}.png"), Camera(), Recording(counts, tile, pattern, black, 65535),
            65535, black_is_known=False, white_is_known=False,
        )
        for number, counts in enumerate(shots)
    ]  # fmt: skip
