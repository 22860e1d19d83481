"""Correcting a noise curve that was read from a photo with no calm area, and so reads high.

The network tells texture from noise far better than a filter can. Told the true variance, a good
denoiser removes variance × (1 - d), where d is how much its answer follows a sample. So what it
removes, over 1 - d, is a better variance than the one it was told (MacKay's update).
"""

from typing import Any

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Tile, trim
from denoise_gui._base.threads import mapped
from denoise_gui.methods.mosaic import form, hot_sites
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.patterns import Mosaic
from denoise_gui.photo.raw.sensor import Raw

_EFFORT = "fast"
_MARGIN = form.network_margin(_EFFORT)
_SIDE, _PATCHES, _CANDIDATES_A_SIDE = 72, 6, 14
_ROUNDS, _BINS = 6, 8
_SETTLED = 0.06  # A round that changes the variance by less is the last.
_NUDGE = 0.1  # of the noise's standard deviation
_CALM_REACH, _CALM_POWER = 4, 5
_READ_ELECTRONS = 2  # the most read noise that one round may add
_BRIGHTEST = 0.8  # Nearer to white, noise is clipped.


def _calmest_at_each_brightness(raw: Raw) -> list[Tile]:
    corners = (
        np.unique(
            np.linspace(0, size - _SIDE, min(_CANDIDATES_A_SIDE, size // _SIDE + 1)).astype(int)
            // 24
            * 24
        )
        for size in raw.working.counts.shape
    )
    tops, lefts = corners
    found = []
    for area in (Tile(y, x, y + _SIDE, x + _SIDE) for y in tops.tolist() for x in lefts.tolist()):
        cells = raw.working.mosaic(area).values.reshape(_SIDE // 6, 6, -1, 6).mean(axis=(1, 3))
        roughness = np.abs(np.diff(np.diff(np.sqrt(np.abs(cells) + 0.002)), axis=0)).mean()
        found += [(cells.mean(), roughness, area)] * bool(cells.mean() < _BRIGHTEST)
    groups = np.array_split(np.arange(len(found)), _PATCHES)
    found.sort()
    return [
        min((found[i] for i in group), key=lambda one: one[1])[2] for group in groups if len(group)
    ]


def _trial(mosaic: Mosaic, noise: SensorNoise) -> Any:
    """For each site: its light, the square of what was removed, 1 - d, and how calm it is there."""
    inner = mosaic.part(Tile(0, 0, _SIDE, _SIDE).moved(_MARGIN, _MARGIN))

    def denoised(values: Any) -> Any:
        light = form.through_network(mosaic._replace(values=values), values, noise, _EFFORT)
        light /= noise.gains[:, None, None]
        return np.take_along_axis(light, inner.by_site(np.arange(3))[None], 0)[0]

    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), mosaic.values.shape)
    nudge = signs * np.float32(_NUDGE * noise.curves[1](inner.values.mean()) ** 0.5)
    light = denoised(mosaic.values)
    follows = (denoised(mosaic.values + nudge) - light) / trim(nudge, _MARGIN)
    # Where much is kept the network is guessing at texture, and what it removes is partly that.
    calm = box_mean(np.pad(1 - follows, _CALM_REACH, "reflect")[None], 2 * _CALM_REACH + 1)[0]
    weight = calm.clip(0.01, 1) ** _CALM_POWER * (light < _BRIGHTEST) + 1e-12
    return np.array([light, (inner.values - light) ** 2, 1 - follows, weight]).reshape(4, -1)


def _updated(mosaics: list[Mosaic], noise: SensorNoise) -> NoiseCurve:
    sites = np.concatenate(mapped(lambda mosaic: _trial(mosaic, noise), mosaics), axis=1)
    points = []
    for part in np.array_split(sites[:, np.argsort(sites[0])].astype(float), _BINS, axis=1):
        light, removed, free = np.average(part[:3], axis=1, weights=part[3])
        points.append((light, removed / max(free, 0.02), part[3].sum() + 1))
    light, variance, counts = np.transpose(points)
    curve = fit(light, variance, counts).curve
    if mosaics[0].floor == 0:  # Clipping hides the read noise from this check.
        return NoiseCurve(curve.slope, noise.curves[1].intercept)
    # Texture is strongest in the shadows, where it would pass for read noise.
    most = noise.curves[1].intercept + (_READ_ELECTRONS * curve.slope) ** 2
    if curve.intercept <= most:
        return curve
    shot = np.average(variance - most, weights=counts / variance)
    return NoiseCurve(
        float(max(0, shot) / np.average(light.clip(1e-4), weights=counts / variance)), most
    )


def _checked_by_the_network(raw: Raw, noise: SensorNoise) -> SensorNoise:
    """The same noise with a lower curve, if the network finds less."""
    if min(raw.working.counts.shape) < _SIDE or not (areas := _calmest_at_each_brightness(raw)):
        return noise
    around = (noise.levelled(area.grown(_MARGIN + hot_sites.MARGIN)) for area in areas)
    mosaics, result = [hot_sites.repaired(mosaic, noise) for mosaic in around], noise
    light = np.array([trim(one.values, _MARGIN).mean() for one in mosaics])

    def rise(old: SensorNoise, new: SensorNoise) -> float:
        return float(np.log((new.curves[1](light) + 1e-14) / (old.curves[1](light) + 1e-14)).mean())

    for _ in range(_ROUNDS):
        told, result = result, SensorNoise(raw, [_updated(mosaics, result)] * 3)
        if abs(rise(told, result)) < _SETTLED:
            break
    return result if rise(noise, result) < 0 else noise


def without_texture(raw: Raw, reading: SensorNoise) -> SensorNoise:
    """Curves that were read from the pixels, lowered by as much as texture has added to them."""
    if reading.sure:
        return reading
    if reading.is_demosaiced:
        # Texture passes for noise in its curve, but far less so in its picture.
        share = min(1, reading.stabilised.sigma / (reading.stabilised_sigma + 1e-12)) ** 2
        curves = [
            NoiseCurve(share * slope, share * intercept) for slope, intercept in reading.curves
        ]
        return SensorNoise(raw, curves, sure=False)
    return reading if raw.working.rgb_pattern is None else _checked_by_the_network(raw, reading)
