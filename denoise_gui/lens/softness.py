"""Measuring a lens's softness from a photo's sharpest edges, by distance from the middle."""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.planes import Array, Booleans, Floats, Reals, Tile
from denoise_gui.lens import blur_reader, fringe_correction, sampling
from denoise_gui.lens.blur_reader import SIGMAS
from denoise_gui.lens.fringes import Fringes
from denoise_gui.noise.sensor.sensor_noise import SensorNoise
from denoise_gui.photo.raw import demosaic
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.optics import from_the_middle
from denoise_gui.photo.raw.sensor import Raw

MOST_SIGMA = 1.5  # pixels: no more is undone
_MISSED_FOCUS = 2.2  # A frame that is softer than this all over says nothing of its lens.
_CELL, _DARK = 4, 0.002  # Edges are looked for in the root of the light of cells of this side.
# An edge bends that root by the first of these, plus the second times the noise.
_LEAST_BEND, _EDGE_SIGMAS = 0.01, 4
_HARMLESS_SHIFT = 0.25  # pixels: smaller fringes are not corrected before the blur is read
_MIDDLES = np.arange(0.2, 3, 0.02)  # the blurs that are tried, and their growth to the corners
_GROWTHS = np.arange(0, 1.01, 0.05)
_OUT_OF_FOCUS, _MISREAD = 0.1, 0.01  # the chances that an area is so
_INDEPENDENT_AREAS = 40  # A photo's areas are alike, so together they count as no more than this.
_GROWTH_COST = 4  # in log-likelihood, for each pixel that the blur grows to the corners
_CAUTION = 0.4  # the quantile of the likely blurs that is taken
_UNDER_READING = 1.1  # The sharpest areas have the most say, so known blurs read low by this.
# A sharp scene may read as the first of these. From the second on, all is undone.
_DOUBTFUL, _CERTAIN = 0.5, 0.6
# A few sharp areas clear the lens, however many are soft. Their mean log-odds of being sharp
# start to do so at the first of these, and have at the second.
_SHARPEST_SHARE, _FEWEST_SHARPEST = 0.08, 4
_SHARP_ODDS = 1.1, 1.7
_SHARP, _SOFT = SIGMAS < 0.45, (SIGMAS > 0.55) & (SIGMAS < 0.85)  # for those odds
_OUTER = 0.55  # the radius from which areas speak for the corners
_PLAINLY_SOFT = 0.9  # corners less soft than this, around a sharp middle, may be the scene's


@dataclass(frozen=True)
class Softness:
    """A Gaussian blur whose σ, in pixels, grows with the square of the radius."""

    middle: float
    corner: float
    frame: Tile
    least: float = 0  # what is known without measuring

    @property
    def largest(self) -> float:
        """The widest σ that is undone anywhere, in pixels."""
        return max(min(self.corner, MOST_SIGMA), self.least)

    def at(self, rows: Array, columns: Array) -> Floats:
        """The σ to undo, in pixels, on a grid of these rows and columns, as (rows, columns).

        Where in doubt, it is less than was measured.
        """
        y, x = (
            offsets.astype(np.float32) for offsets in from_the_middle(self.frame, rows, columns)
        )
        measured = self.middle + (self.corner - self.middle) * (y[:, None] ** 2 + x**2)
        measured = np.minimum(measured, MOST_SIGMA)
        if self.least:  # There is a lens, so a slight reading needs no doubt.
            return np.maximum(measured, self.least)
        return measured * np.sqrt(((measured - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL)).clip(0, 1))


def _has_an_edge(patches: Floats, slope: float, intercept: float) -> Booleans:
    """For each patch of linear light (patches, side, side), whether it bends more than its noise.

    A gradient has no blur to read. `slope` and `intercept` are the noise curve's.
    """
    cells = patches.reshape(len(patches), -1, _CELL, blur_reader.SIDE // _CELL, _CELL)
    light = np.abs(cells.mean(axis=(2, 4))) + _DARK
    bends = [np.abs(np.diff(np.sqrt(light), 2, axis)).max(axis=(1, 2)) for axis in (1, 2)]
    # A second difference has 6 times the variance of a cell, and a root 1 / (4 × light) times.
    noise = np.sqrt(6 * (slope + intercept / light.mean(axis=(1, 2))) / 4) / _CELL
    return np.maximum(*bends) > _LEAST_BEND + _EDGE_SIGMAS * noise


def _green_in(raw: Raw, fringes: Fringes | None, area: Tile) -> Floats:
    """An area's demosaiced green (height, width), in linear light before white balance.

    Fringes are corrected first: demosaicing borrows detail from red and blue, so they would pass
    for sharpness.
    """
    green = len(raw.gains) // 2
    if fringes and (pattern := raw.working.rgb_pattern) is not None:
        around = area.grown(demosaic.margin(pattern) + fringe_correction.MARGIN)
        corner = Tile(0, 0, 1, 1).moved(area.top, area.left)
        if np.abs(fringes.over(corner)).max() > _HARMLESS_SHIFT:
            mosaic = raw.working.mosaic(around)._replace(shifts=fringes.over(around))
            mosaic = fringe_correction.in_register(mosaic, raw.gains)
            return demosaic.interpolate(mosaic, raw.gains)[green] / raw.gains[green]
    return SensorLight(raw).planes(area)[green] / raw.gains[green]


def _read_areas(
    raw: Raw, noise: SensorNoise, fringes: Fringes | None, areas: list[Tile]
) -> tuple[Reals, Reals]:
    """Read the blur of those areas that have an edge.

    Returns the likelihood of each of SIGMAS, (areas, sigmas), and each area's distance from the
    middle, (areas,), with the corners at 1.
    """
    frame, green = Tile(0, 0, *raw.working.counts.shape[:2]), len(raw.gains) // 2
    patches = np.array([_green_in(raw, fringes, area) for area in areas])
    curve = float(noise.slopes[green]), float(noise.intercepts[green])
    radii = np.hypot(*from_the_middle(frame, *sampling.centres_of(areas)))
    used = _has_an_edge(patches, *curve)
    if not used.any():
        return np.empty((0, len(SIGMAS))), radii[used]
    inputs = blur_reader.inputs_for(patches[used], *curve, raw.working.rgb_pattern)
    return blur_reader.likelihoods(inputs), radii[used]


def _likeliest(likelihoods: Reals, radii: Reals) -> tuple[float, float]:
    """The blur in the middle and in the corners, in pixels, from what `_read_areas` gives."""
    # An area that is out of focus says only that the lens is no softer than it.
    softer = np.cumsum(likelihoods[:, ::-1], axis=1)[:, ::-1] / len(SIGMAS)
    logs = np.log(
        (1 - _OUT_OF_FOCUS) * likelihoods + _OUT_OF_FOCUS * softer + _MISREAD / len(SIGMAS)
    )
    middles, growths = np.meshgrid(_MIDDLES, _GROWTHS)
    total = sum(
        np.interp(middles + growths * radius**2, SIGMAS, log)
        for log, radius in zip(logs, radii, strict=True)
    )
    total = total * min(1, _INDEPENDENT_AREAS / len(radii)) - _GROWTH_COST * growths
    weights = np.exp(total - total.max()).ravel()

    def cautious(sigmas: Reals) -> float:
        order = np.argsort(sigmas.ravel())
        share = np.cumsum(weights[order]) / weights.sum()
        return float(sigmas.ravel()[order][np.searchsorted(share, _CAUTION)])

    return cautious(middles), cautious(middles + growths)


def _proof_of_sharpness(likelihoods: Reals) -> float:
    """How well the sharpest of some areas prove that the lens is sharp, from 0 to 1.

    With too few areas to tell, it is 1.
    """
    count = max(_FEWEST_SHARPEST, round(_SHARPEST_SHARE * len(likelihoods)))
    if len(likelihoods) < count:
        return 1
    sharp = likelihoods[:, _SHARP].sum(axis=1) + 1e-4
    soft = likelihoods[:, _SOFT].sum(axis=1) + 1e-4
    log_odds = np.sort(np.log(sharp / soft))[-count:].mean()
    return float(np.interp(log_odds, _SHARP_ODDS, (0, 1)))


def _middle_and_corner(likelihoods: Reals, radii: Reals) -> tuple[float, float]:
    """The lens's own blur in the middle and in the corners, in pixels, without the scene's.

    It takes what `_read_areas` gives, and returns zeros if the areas cannot tell.
    """
    if len(radii) < _FEWEST_SHARPEST:
        return 0, 0
    middle, corner = (_UNDER_READING * sigma for sigma in _likeliest(likelihoods, radii))
    of_the_scene = _proof_of_sharpness(likelihoods) * max(0, middle - _DOUBTFUL)
    middle, corner = middle - of_the_scene, corner - of_the_scene
    corner -= _proof_of_sharpness(likelihoods[radii > _OUTER]) * (corner - middle)
    return (middle, corner) if middle < _MISSED_FOCUS else (0, 0)


def measure(
    raw: Raw, noise: SensorNoise, fringes: Fringes | None, areas: list[Tile], least: float
) -> Softness | None:
    """The softness of a photo's lens, or None if there is no blur to undo.

    `areas` are from `sampling.busiest_areas`. `least` is the σ, in pixels, that there must be.
    """
    frame = Tile(0, 0, *raw.working.counts.shape[:2])
    middle: float = 0
    corner: float = 0
    if areas:
        middle, corner = _middle_and_corner(*_read_areas(raw, noise, fringes, areas))
    is_soft = least or middle > _DOUBTFUL or corner > _PLAINLY_SOFT
    return Softness(middle, corner, frame, least) if is_soft else None
