"""Whether a profile agrees with the noise that a photo shows by itself."""

import numpy as np

from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.blind_curve import sample_planes
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.sensor import Raw

# Ratios of standard deviations. A picture's estimate is rougher than a mosaic's.
MOST_FOR_RAW, MOST_FOR_A_FRAME = 1.5, 1.8
_LEAST = 1e-14


def for_raw(raw: Raw, profiled: SensorNoise, own: SensorNoise) -> float:
    """The profile's σ over the photo's own, at the brightnesses that the photo has."""
    light = np.concatenate([one[:, ::7, ::7].ravel() for one in sample_planes(raw.original)])
    light = np.quantile(light, np.linspace(0.1, 0.9, 9))
    told, found = (
        np.mean([curve(light) for curve in one.curves], axis=0) for one in (profiled, own)
    )
    return float(np.exp(np.log((told + _LEAST) / (found + _LEAST)).mean() / 2))


def for_a_frame(profiled: NoiseModel, own: NoiseModel) -> float:
    told = sum(
        profiled.variance_at(channel, own.brightness) for channel in range(len(own.variance))
    )
    return float(np.sqrt((told @ own.share + _LEAST) / ((own.sigma / 255) ** 2 + _LEAST)))


def complaint(name: str, ratio: float, overruled: bool) -> str:
    amount = f"{min(max(ratio, 1 / ratio), 99):.1f} times {'more' if ratio > 1 else 'less'}"
    outcome = ", so the photo’s own was used" * overruled
    return f"The profile “{name}” expects {amount} noise than this photo has{outcome}."
