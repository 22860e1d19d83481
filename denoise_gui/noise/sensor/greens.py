"""What a Bayer mosaic's two greens show. They see one scene, which their difference lacks.

Its mean is their imbalance. Its spectrum is level, unless the camera has smoothed its data: then it
falls towards the finer sizes.
"""

import weakref

import numpy as np

from denoise_gui._base.planes import Doubles, Floats
from denoise_gui.noise.calibration.fit import fit
from denoise_gui.noise.curve import NoiseCurve, usual_shape
from denoise_gui.noise.sensor.blind_curve import sample_planes, signed_view, white_energies
from denoise_gui.noise.sensor.block_energies import BAND_MASKS, block_energies, pool_cells
from denoise_gui.photo.raw.sensor import Recording

# In linear light: brighter cells are left out, and dimmer ones show no imbalance.
_BRIGHTEST, _DIMMEST = 0.8, 0.005
_FEWEST_CELLS = 24  # calm ones, for anything to be told
_CELLS_A_BIN = 40  # of brightness, at the least
_CALM_ONE_IN = 5  # of a bin's cells are kept
_LEAST_IMBALANCE, _MOST_IMBALANCE = 0.001, 0.05  # of each green, from their mean
_OVERLAP = 4  # cells that share a site
_SIGNIFICANT = 4  # standard errors
_RINGS = 6  # of `BAND_MASKS`, from coarse to fine
# From the coarsest ring to the finer ones; and what chance may add to that, times √cells.
_LEAST_FALL, _CHANCE_FALL = 1.2, 2
_MOST_SCENE = 10  # the greens' mean may have this many times the energy of their difference
_BINS = 8  # of brightness, at the most
_SAMPLES_A_CELL, _MOST_SAMPLES = 10, 2000  # what a cell counts as in the fit, and a bin at most
_MOST_SMOOTHING = 0.9  # the share of the variance that a camera is taken to remove, at the most
_NARROW = 0.35  # A range of brightness below this share of it gives no slope.
# The columns of a table of cells: the greens' mean, and half their difference; the mean's variance,
# and its energy in the coarsest ring; and from there on, the difference's energy in each ring.
_LIGHT, _DIFFERENCE, _VARIANCE, _COARSE, _FIRST_RING = range(5)


def _bins_for(cells: int) -> int:
    """How many bins of brightness this many cells are split into."""
    return int(np.clip(cells // _CELLS_A_BIN, 1, _BINS))


def _calmest(cells: Doubles) -> Doubles:
    """The rows of a table of cells whose variance is the least for their light."""
    unrest = cells[:, _VARIANCE] / (np.abs(cells[:, _LIGHT]) + _DIMMEST)
    return cells[np.argsort(unrest)[: max(_CELLS_A_BIN // 4, len(cells) // _CALM_ONE_IN)]]


class Greens:
    """The imbalance and the smoothing that a recording's two greens show, in its calmest cells.

    Any other sensor than a Bayer one shows neither.
    """

    def __init__(self, recording: Recording) -> None:
        self._signs = np.zeros((4, 1, 1), np.float32)  # by site: 1 and -1 for the greens, else 0
        tables = [np.empty((0, _FIRST_RING + _RINGS))]
        if recording.is_bayer:
            self._signs[np.array(list(recording.letters)) == "G", 0, 0] = 1, -1
            samples = sample_planes(recording)[::2]
            tables += [self._cells(planes) for planes in samples if min(planes.shape[1:]) > 20]
        cells = np.concatenate(tables)
        has_noise = cells[:, _FIRST_RING:].min(axis=1) > 1e-14
        cells = cells[(cells[:, _LIGHT] < _BRIGHTEST) & has_noise]
        # The noise of the greens' sum is independent of their difference's, so it may choose.
        by_brightness = np.array_split(cells[np.argsort(cells[:, _LIGHT])], _bins_for(len(cells)))
        calm = np.concatenate([_calmest(members) for members in by_brightness])
        self._light = calm[:, _LIGHT]
        self._difference = calm[:, _DIFFERENCE]
        self._coarse_of_the_mean = calm[:, _COARSE]
        self._rings = calm[:, _FIRST_RING:]

    def _cells(self, planes: Floats) -> Doubles:
        """The table of 16×16 cells, a row for each, of a Bayer area's planes (4, height, width)."""
        difference, light, taps = signed_view(planes, 2 * self._signs, 2 * self._signs**2)
        # Each becomes (cells, values): its mean, its variance, and its energy in each band.
        difference = pool_cells(block_energies(difference))[0]
        light = pool_cells(block_energies(light))[0]
        white = 2 * white_energies(taps)
        rings, coarse = difference[:, 2:] / white, light[:, 2:] / white
        means = light[:, 0], difference[:, 0]
        return np.column_stack([*means, light[:, 1], coarse[:, 0], rings[:, :_RINGS]])

    @property
    def gains(self) -> Floats | None:
        """The factors (2, 2), by site of the pattern, that make the greens equal.

        It is None unless they clearly differ, and by no more than an imbalance could explain.
        """
        lit = self._light > _DIMMEST
        if lit.sum() < _FEWEST_CELLS:
            return None
        low, middle, high = np.quantile(self._difference[lit] / self._light[lit], [0.25, 0.5, 0.75])
        error = (high - low) / np.sqrt(lit.sum() / _OVERLAP)
        if not max(_LEAST_IMBALANCE, _SIGNIFICANT * error) < abs(middle) < _MOST_IMBALANCE:
            return None
        return (1 / (1 + middle * self._signs.reshape(2, 2))).astype(np.float32)

    def before_smoothing(self) -> tuple[NoiseCurve, float] | None:
        """The curve before the camera smoothed the noise, and the share of variance it took out.

        It is None if no smoothing shows. Smoothing spares the coarsest noise, so that is what gives
        the curve.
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
        extrapolation = squared_radii[0] / (squared_radii[1] - squared_radii[0])
        coefficients = np.count_nonzero(BAND_MASKS[:_RINGS], axis=(1, 2))
        points = []
        for members in np.array_split(np.argsort(light), _bins_for(4 * len(light))):
            energies = rings[members].mean(axis=1)
            spectrum = rings[members[energies < 2 * np.median(energies)]].mean(axis=0)
            # A Gaussian through the two coarsest rings, followed to no frequency at all.
            unsmoothed = spectrum[0] * max(1, spectrum[0] / spectrum[1]) ** extrapolation
            remaining = np.average(spectrum, weights=coefficients) / unsmoothed
            points.append(
                (light[members].mean(), unsmoothed, _SAMPLES_A_CELL * len(members), remaining)
            )
        means, variances, counts, remaining = np.transpose(points)
        if np.ptp(means) < _NARROW * max(means.max(), variances.mean() ** 0.5):
            curve = usual_shape(max(0, float(means.mean())), float(variances.mean()))
        else:
            curve = fit(means, variances, np.minimum(counts, _MOST_SAMPLES)).curve
        return curve, float(np.clip(1 - np.median(remaining), 0, _MOST_SMOOTHING))


_measured: weakref.WeakKeyDictionary[Recording, Greens] = weakref.WeakKeyDictionary()


def greens_of(recording: Recording) -> Greens:
    """What a recording's greens show. Each recording is measured only once."""
    if recording not in _measured:
        _measured[recording] = Greens(recording)
    return _measured[recording]
