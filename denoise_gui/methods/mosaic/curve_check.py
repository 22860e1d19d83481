"""Correcting a noise curve that was read from a photo with no calm area, and so reads high.

The network tells texture from noise far better than a filter can. Told the true variance, a good
denoiser removes variance × (1 - d), where d is how much its answer follows a sample. So what it
removes, over 1 - d, is a better variance than the one it was told (MacKay's update).
"""

import numpy as np

from denoise_gui._base.kernels.separable import box_mean
from denoise_gui._base.planes import Floats, Reals, Tile, trim
from denoise_gui._base.threads import mapped
from denoise_gui.methods.mosaic import form, hot_sites
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw.patterns import Mosaic
from denoise_gui.photo.raw.sensor import Raw

_EFFORT = "fast"
_MARGIN = form.network_margin(_EFFORT)
_SIDE = 72  # of a patch, in sites
_PATCHES = 6  # that are checked, each at another brightness
_CANDIDATES_A_SIDE = 14  # the most places along each side of the frame that they are chosen from
_CORNER_STEP = 24  # A patch's corner lies at a multiple of this.
_CELL = 6  # Squares of this side hold whole repeats of either pattern.
_ROOT_OFFSET = 0.002  # added to the light, so that its root is not too steep near black
_ROUNDS = 6  # at most
_BINS = 8  # of brightness, each of which gives one point of the curve
_SETTLED = 0.06  # A round that changes the variance by less is the last.
_NUDGE = 0.1  # of the noise's standard deviation
# A site's weight is the mean of 1 - d within this reach, but at least so much, to this power.
_CALM_REACH, _LEAST_CALM, _CALM_POWER = 4, 0.01, 5
_LEAST_DIVISOR = 0.02  # the least 1 - d that what was removed is divided by
_READ_ELECTRONS = 2  # the most read noise that one round may add
_BRIGHTEST = 0.8  # Nearer to white, noise is clipped.


def _candidate_starts(size: int) -> list[int]:
    """Where patches may start along a side of `size` sites, evenly spread."""
    count = min(_CANDIDATES_A_SIDE, size // _SIDE + 1)
    starts = np.linspace(0, size - _SIDE, count).astype(int)
    return np.unique(starts // _CORNER_STEP * _CORNER_STEP).tolist()


def _calmest_at_each_brightness(raw: Raw) -> list[Tile]:
    """Up to _PATCHES patches: the smoothest in each range of brightness, the darkest first."""
    tops, lefts = (_candidate_starts(size) for size in raw.working.counts.shape)
    candidates = []
    for top in tops:
        for left in lefts:
            area = Tile(top, left, top + _SIDE, left + _SIDE)
            values = raw.working.mosaic(area).values
            cells = values.reshape(_SIDE // _CELL, _CELL, -1, _CELL).mean(axis=(1, 3))
            roots = np.sqrt(np.abs(cells) + _ROOT_OFFSET)
            roughness = np.abs(np.diff(np.diff(roots), axis=0)).mean()
            brightness = cells.mean()
            if brightness < _BRIGHTEST:
                candidates.append((brightness, roughness, area))
    candidates.sort()
    calmest = []
    for indices in np.array_split(np.arange(len(candidates)), _PATCHES):
        if len(indices):
            group = [candidates[index] for index in indices]
            _, _, area = min(group, key=lambda candidate: candidate[1])  # by roughness
            calmest.append(area)
    return calmest


def _trial(mosaic: Mosaic, noise: SensorNoise) -> Reals:
    """Denoise a patch that has _MARGIN around it, and return four rows, shaped (4, sites).

    For each site they hold its light, the square of what was removed, 1 - d, and a weight for how
    calm it is there.
    """
    inner = mosaic.part(Tile(0, 0, _SIDE, _SIDE).moved(_MARGIN, _MARGIN))

    def denoised(values: Floats) -> Floats:
        """The network's answer for each site's own colour, before balancing."""
        light = form.through_network(mosaic._replace(values=values), values, noise, _EFFORT)
        light /= noise.gains[:, None, None]
        return np.take_along_axis(light, inner.by_site(np.arange(3))[None], 0)[0]

    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), mosaic.values.shape)
    nudge = signs * np.float32(_NUDGE * noise.curves[1](inner.values.mean()) ** 0.5)
    light = denoised(mosaic.values)
    follows = (denoised(mosaic.values + nudge) - light) / trim(nudge, _MARGIN)
    # Where much is kept the network is guessing at texture, and what it removes is partly that.
    calm = box_mean(np.pad(1 - follows, _CALM_REACH, "reflect")[None], 2 * _CALM_REACH + 1)[0]
    weight = calm.clip(_LEAST_CALM, 1) ** _CALM_POWER * (light < _BRIGHTEST) + 1e-12
    return np.array([light, (inner.values - light) ** 2, 1 - follows, weight]).reshape(4, -1)


def _updated(mosaics: list[Mosaic], noise: SensorNoise) -> NoiseCurve:
    """The curve that the patches show when the network is told `noise`."""
    sites = np.concatenate(mapped(lambda mosaic: _trial(mosaic, noise), mosaics), axis=1)
    points = []
    by_light = sites[:, np.argsort(sites[0])].astype(float)
    for bin_sites in np.array_split(by_light, _BINS, axis=1):
        weights = bin_sites[3]
        light, removed, one_less_d = np.average(bin_sites[:3], axis=1, weights=weights)
        points.append((light, removed / max(one_less_d, _LEAST_DIVISOR), weights.sum() + 1))
    light, variance, counts = np.transpose(points)
    curve = fit(light, variance, counts).curve
    if mosaics[0].floor == 0:  # Clipping hides the read noise from this check.
        return NoiseCurve(curve.slope, noise.curves[1].intercept)
    # Texture is strongest in the shadows, where it would pass for read noise.
    highest_intercept = noise.curves[1].intercept + (_READ_ELECTRONS * curve.slope) ** 2
    if curve.intercept <= highest_intercept:
        return curve
    shot = np.average(variance - highest_intercept, weights=counts / variance)
    mean_light = np.average(light.clip(1e-4), weights=counts / variance)
    return NoiseCurve(float(max(0, shot) / mean_light), highest_intercept)


def _checked_by_the_network(raw: Raw, noise: SensorNoise) -> SensorNoise:
    """Return `noise` with a lower curve if the network finds less, and otherwise as it is."""
    if min(raw.working.counts.shape) < _SIDE:
        return noise
    areas = _calmest_at_each_brightness(raw)
    if not areas:
        return noise
    levelled = (noise.levelled(area.grown(_MARGIN + hot_sites.MARGIN)) for area in areas)
    mosaics = [hot_sites.repaired(mosaic, noise) for mosaic in levelled]
    light = np.array([trim(mosaic.values, _MARGIN).mean() for mosaic in mosaics])

    def rise(old: SensorNoise, new: SensorNoise) -> float:
        """The mean logarithm of green's new variance over its old, at the patches' light."""
        return float(np.log((new.curves[1](light) + 1e-14) / (old.curves[1](light) + 1e-14)).mean())

    result = noise
    for _ in range(_ROUNDS):
        previous = result
        result = SensorNoise(raw, [_updated(mosaics, previous)] * 3)
        if abs(rise(previous, result)) < _SETTLED:
            break
    return result if rise(noise, result) < 0 else noise


def without_texture(raw: Raw, reading: SensorNoise) -> SensorNoise:
    """Lower curves that were read from the pixels, by as much as texture has added to them.

    A `reading` that is sure, or that cannot be checked, is returned as it is.
    """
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
