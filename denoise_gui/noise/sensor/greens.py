"""What a Bayer mosaic's two greens show. They see one scene, which their difference lacks.

Its mean is their imbalance. Its spectrum is level, unless the camera has smoothed its data: then it
falls towards the finer sizes.
"""

import weakref
from typing import Any

import numpy as np

from denoise_gui._base.planes import Floats
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve, usual_shape
from denoise_gui.noise.sensor.blind_curve import sample_planes, signed_view, white_energies
from denoise_gui.noise.sensor.block_energies import BAND_MASKS, block_energies, pool_cells
from denoise_gui.photo.raw.sensor import Recording

_BRIGHTEST, _DIMMEST = 0.8, 0.005
_FEWEST_CELLS, _CELLS_A_BIN, _CALM_ONE_IN = 24, 40, 5
_LEAST_IMBALANCE, _MOST_IMBALANCE = 0.001, 0.05  # of each green, from their mean
_OVERLAP = 4  # cells that share a site
_SIGNIFICANT = 4  # standard errors
_RINGS = 6  # of `BAND_MASKS`, from coarse to fine
# From the coarsest ring to the finer ones; and what chance may add to that, times √cells.
_LEAST_FALL, _CHANCE_FALL = 1.2, 2
_MOST_SCENE = 10  # the greens' mean may have this many times the energy of their difference
_BINS = 8
_NARROW = 0.35  # A range of brightness below this share of it gives no slope.


def _bins_for(cells: int) -> int:
    return int(np.clip(cells // _CELLS_A_BIN, 1, _BINS))


def _calmest(cells: Any) -> Any:
    unrest = cells[:, 2] / (np.abs(cells[:, 0]) + _DIMMEST)
    return cells[np.argsort(unrest)[: max(_CELLS_A_BIN // 4, len(cells) // _CALM_ONE_IN)]]


class Greens:
    """Any other sensor than a Bayer one shows nothing."""

    def __init__(self, recording: Recording) -> None:
        self._signs = np.zeros((4, 1, 1), np.float32)
        cells = [np.empty((0, 4 + _RINGS))]
        if recording.is_bayer:
            self._signs[np.array(list(recording.letters)) == "G", 0, 0] = 1, -1
            samples = sample_planes(recording)[::2]
            cells += [self._cells(planes) for planes in samples if min(planes.shape[1:]) > 20]
        found = np.concatenate(cells)
        found = found[(found[:, 0] < _BRIGHTEST) & (found[:, 4:].min(axis=1) > 1e-14)]
        # The noise of the greens' sum is independent of their difference's, so it may choose.
        by_brightness = np.array_split(found[np.argsort(found[:, 0])], _bins_for(len(found)))
        calm = np.concatenate([_calmest(cells) for cells in by_brightness])
        self._light, self._difference, self._rings = calm[:, 0], calm[:, 1], calm[:, 4:]
        self._coarse_of_the_mean = calm[:, 3]

    def _cells(self, planes: Floats) -> Any:
        """For each cell: the greens' mean and half their difference; the mean's variance and its
        energy in the coarsest ring; and the difference's energy in each ring.
        """
        difference, light, taps = signed_view(planes, 2 * self._signs, 2 * self._signs**2)
        difference, light = (pool_cells(block_energies(one))[0] for one in (difference, light))
        rings, coarse = (one[:, 2:] / (2 * white_energies(taps)) for one in (difference, light))
        means = light[:, 0], difference[:, 0]
        return np.column_stack([*means, light[:, 1], coarse[:, 0], rings[:, :_RINGS]])

    @property
    def gains(self) -> Floats | None:
        """(2, 2): what makes the greens equal, at each site of the pattern. None if they are."""
        lit = self._light > _DIMMEST
        if lit.sum() < _FEWEST_CELLS:
            return None
        low, middle, high = np.quantile(self._difference[lit] / self._light[lit], [0.25, 0.5, 0.75])
        error = (high - low) / np.sqrt(lit.sum() / _OVERLAP)
        if not max(_LEAST_IMBALANCE, _SIGNIFICANT * error) < abs(middle) < _MOST_IMBALANCE:
            return None
        return (1 / (1 + middle * self._signs.reshape(2, 2))).astype(np.float32)

    def before_smoothing(self) -> tuple[NoiseCurve, float] | None:
        """The curve before the camera smoothed the noise, and the share that it took out.

        None if it has not. Smoothing spares the coarsest noise, so that is what gives the curve.
        """
        light, rings = self._light, self._rings
        if len(light) < _FEWEST_CELLS:
            return None
        fall = np.median(rings[:, 0] / rings[:, 2:4].mean(axis=1))
        if fall < _LEAST_FALL + _CHANCE_FALL / len(light) ** 0.5:
            return None
        if np.median(self._coarse_of_the_mean / rings[:, 0]) > _MOST_SCENE:
            return None  # Hard edges alias into the difference, and that falls too.
        u, v = np.mgrid[:8, :8]
        squared_radii = (BAND_MASKS * (u * u + v * v)).sum(axis=(1, 2))
        onward = squared_radii[0] / (squared_radii[1] - squared_radii[0])
        coefficients = np.count_nonzero(BAND_MASKS[:_RINGS], axis=(1, 2))
        points = []
        for members in np.array_split(np.argsort(light), _bins_for(4 * len(light))):
            sizes = rings[members].mean(axis=1)
            spectrum = rings[members[sizes < 2 * np.median(sizes)]].mean(axis=0)
            # A Gaussian through the two coarsest rings, followed to no frequency at all.
            whole = spectrum[0] * max(1, spectrum[0] / spectrum[1]) ** onward
            left = np.average(spectrum, weights=coefficients) / whole
            points.append((light[members].mean(), whole, 10 * len(members), left))
        means, variances, counts, left = np.transpose(points)
        if np.ptp(means) < _NARROW * max(means.max(), variances.mean() ** 0.5):
            curve = usual_shape(max(0, float(means.mean())), float(variances.mean()))
        else:
            curve = fit(means, variances, np.minimum(counts, 2000)).curve
        return curve, float(np.clip(1 - np.median(left), 0, 0.9))


_measured: weakref.WeakKeyDictionary[Recording, Greens] = weakref.WeakKeyDictionary()


def greens_of(recording: Recording) -> Greens:
    """They are measured once."""
    if recording not in _measured:
        _measured[recording] = Greens(recording)
    return _measured[recording]
