"""Holding the noise that a source offers against the noise that the photo shows by itself."""

import numpy as np

from denoise_gui.noise.model import NoiseModel
from denoise_gui.noise.sensor.blind_curve import sample_planes
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.noise.sources.subject import Noise, Subject

# How far apart two standard deviations may be, as a ratio. A picture's reading is the rougher.
_MOST_FOR_A_SENSOR, _MOST_FOR_A_PICTURE = 1.5, 1.8
_LEAST_VARIANCE = 1e-14
_LARGEST_SHOWN = 99  # of the ratios that the user is told


def _sigma_ratio(offered: Noise, reading: Noise, subject: Subject) -> float:
    """The offered σ over the one that was read, at the brightnesses that the photo has."""
    if isinstance(offered, NoiseModel):
        assert isinstance(reading, NoiseModel)
        channels = range(len(reading.variance))
        by_brightness = sum(
            offered.variance_at(channel, reading.brightness) for channel in channels
        )
        expected, measured = by_brightness @ reading.share, (reading.sigma / 255) ** 2
        return float(np.sqrt((expected + _LEAST_VARIANCE) / (measured + _LEAST_VARIANCE)))
    assert isinstance(reading, SensorNoise) and subject.photo.sensor
    samples = [
        planes[:, ::7, ::7].ravel() for planes in sample_planes(subject.photo.sensor.original)
    ]
    light = np.quantile(np.concatenate(samples), np.linspace(0.1, 0.9, 9))
    expected, measured = (
        np.mean([curve(light) for curve in noise.curves], axis=0) + _LEAST_VARIANCE
        for noise in (offered, reading)
    )
    return float(np.exp(np.log(expected / measured).mean() / 2))


def fault_of(offered: Noise, subject: Subject) -> str:
    """How the offer plainly differs from the photo, as "expects 2.0 times more…"; else empty."""
    limit = _MOST_FOR_A_SENSOR if isinstance(offered, SensorNoise) else _MOST_FOR_A_PICTURE
    reading = subject.quick_reading
    ratio = _sigma_ratio(offered, reading, subject)
    if ratio < 1 / limit:  # Texture may have passed for noise.
        reading = subject.careful_reading
        ratio = _sigma_ratio(offered, reading, subject)
    is_unreadable = isinstance(reading, SensorNoise) and not any(reading.curves[0])
    if is_unreadable or 1 / limit < ratio < limit:
        return ""
    times, direction = (ratio, "more") if ratio > 1 else (1 / ratio, "less")
    return f"expects {min(times, _LARGEST_SHOWN):.1f} times {direction} noise than this photo has"
