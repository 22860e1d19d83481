"""Measuring lateral chromatic aberration: how far red and blue lie from green, by place.

Along an edge, one colour is a multiple of another but for the shift between them. That gives a
shift in each busy area, after Lucas and Kanade, and one smooth field is fitted to them all.
"""

from dataclasses import dataclass

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach, correlate
from denoise_gui._base.planes import Booleans, Doubles, Floats, Reals, Tile, trim
from denoise_gui.lens import sampling
from denoise_gui.lens.fringe_correction import MOST_SHIFT
from denoise_gui.photo.raw.optics import NODES, Field, Optics, Warp, from_the_middle, nodes_of
from denoise_gui.photo.raw.sensor import Raw, Recording

# The colours are compared at half the size, in a band that every pattern samples well enough.
_LOW_PASS = np.exp(-0.5 * ((np.arange(10) - 4.5) / 1.4) ** 2)
_TREND_SIGMA = 1.1  # at half the size, as is all that follows
_LANCZOS = 3  # the lobes of the filter that moves a band
_SHIFT_ROOM = MOST_SHIFT // 2 + _LANCZOS
_CELL = 6  # samples a side that share one ratio of the colours
_MARGIN = 2 * (_SHIFT_ROOM + blur_reach(_TREND_SIGMA)) + len(_LOW_PASS) // 2 - 1
_SAMPLES_PER_INDEPENDENT_ONE = 5
_LEAST_MISFIT = 0.03  # of a cell's contrast, lest one perfect edge decide everything
# Green may explain the first of these shares of a cell by chance. From the second, it is an edge.
_EXPLAINED = 0.45, 0.8
_SCENE_SHIFT = 0.08  # pixels by which an area's own colours and shading may mimic a shift
_OUTLIER = 2  # standard deviations
_ROUNDS = 5  # of measuring the shifts that are left, at most
_REWEIGHTINGS = 3  # fits in a round, each of which trusts the outliers of the last one less
_SETTLED = 0.03  # pixels: a smaller change ends the rounds
_NUDGE = 0.25  # pixels by which green is moved, to find its slopes
# In pixels at the corner, how large each of `_terms` is expected to be before measuring.
_EXPECTED = np.array([2, 0.3, 0.6, 0.3, 0.15, 0.15, 0.08, 0.08, 0.08, 0.08, 0.08])
_DOUBT_OF_THE_MAKER = 0.4  # what is left of that, given the maker's data
# A colour is left alone if its root mean square shift is below this, in pixels and in its errors.
_NEGLIGIBLE, _SIGNIFICANT = 0.12, 2.5
# Of the mean shift. A lens whose axis is in a corner of a crop still varies by 0.58 of it.
_LEAST_VARIATION = 0.5


@dataclass(frozen=True, eq=False)
class Fringes:
    """Lateral chromatic aberration over a frame.

    The field has four planes: how many pixels down and along red lies from green, then blue.
    """

    field: Field

    def over(self, area: Tile) -> Floats:
        """The shifts in an area, as a Mosaic takes them: (red or blue, down or along, y, x)."""
        return self.field.over(area, 1).reshape(2, 2, area.height, area.width)

    @property
    def largest(self) -> float:
        """The longest shift anywhere in the frame, in pixels."""
        return float(np.hypot(self.field.values[::2], self.field.values[1::2]).max())

    @property
    def as_optics(self) -> Optics:
        """The warp that removes them from light that has every colour at every pixel."""
        red, blue = np.split(self.field.values, 2)
        return Optics((Warp(np.concatenate([red, 0 * red, blue]), self.field.frame),))


def _terms(y: Reals, x: Reals) -> Reals:
    """The shift (down, along) that each term of the model gives at some places, as (..., 2, 11).

    `y` and `x` are from the frame's middle, with its corners at a radius of 1. Four terms are a
    centred lens's, and the rest a tilted or decentred one's.
    """
    radius = np.hypot(y, x)
    zeros, ones = 0 * y, 0 * y + 1
    radial = [(y * radius**power, x * radius**power) for power in (0, 1, 2, 4)]
    constant = [(ones, zeros), (zeros, ones)]
    uneven = [(y, -x), (x, y), (x, -y), (y * y, x * y), (x * y, x * x)]
    return np.moveaxis(np.array(radial + constant + uneven), (0, 1), (-1, -2))


def _bands(recording: Recording, areas: list[Tile]) -> tuple[Floats, Booleans]:
    """Each colour of the areas, band-passed and at half the size, as (3, areas, side, side).

    They have a margin of _SHIFT_ROOM. Also returns whether each cell is usable, (areas, cells),
    which it is if nothing near is saturated.
    """
    grown = [area.grown(_MARGIN) for area in areas]
    if recording.rgb_pattern is None:
        values = np.stack([recording.planes(area) for area in grown], axis=1)
        masks, brightest = np.ones_like(values[:, :1]), values.max(axis=0)
    else:
        brightest = np.array([recording.mosaic(area).values for area in grown])
        colours = recording.over(grown[0], recording.rgb_pattern)
        masks = np.array([[colours == colour] for colour in range(3)], np.float32)
        values = masks * brightest

    def halved(planes: Floats) -> Floats:
        return correlate(planes, _LOW_PASS, _LOW_PASS, 2)

    means = [halved(planes) / halved(mask) for planes, mask in zip(values, masks, strict=True)]
    reach = blur_reach(_TREND_SIGMA)
    bands = np.array([trim(mean, reach) - blur(mean, _TREND_SIGMA) for mean in means])
    saturated = halved((brightest >= recording.ceiling).astype(np.float32))
    is_saturated = _in_cells(trim(saturated, reach + _SHIFT_ROOM)).any(axis=2)
    return bands, np.logical_not(is_saturated)


def _in_cells(planes: Floats) -> Floats:
    """Squares (areas, side, side) cut into cells, as (areas, cells, samples)."""
    across = planes.shape[1] // _CELL
    cells = planes.reshape(len(planes), across, _CELL, across, _CELL).swapaxes(2, 3)
    return cells.reshape(len(planes), across * across, _CELL * _CELL)


def _moved(bands: Floats, shifts: Reals) -> Floats:
    """Bands (areas, side, side), moved and less _SHIFT_ROOM on every side.

    `shifts` (areas, 2) are (down, along), in pixels of the full size.
    """
    side = bands.shape[1]
    steps = np.arange(1 - side, side) - shifts[..., None] / 2
    taps = (np.sinc(steps) * np.sinc(steps / _LANCZOS) * (np.abs(steps) < _LANCZOS)).astype("f4")
    distances = np.arange(_SHIFT_ROOM, side - _SHIFT_ROOM)[:, None] - np.arange(side)
    matrices = taps[:, :, distances + side - 1]
    return matrices[:, 0] @ bands @ matrices[:, 1].swapaxes(1, 2)


def _shifts_left(
    colour: Floats, green: Floats, usable: Booleans, shifts: Reals
) -> tuple[Reals, Reals]:
    """For each area, how many pixels farther than `shifts` (areas, 2) a colour lies from green.

    Returns that, (areas, 2), and its precision, (areas, 2, 2). `colour`, `green` and `usable` are
    from `_bands`.
    """
    colour = _in_cells(trim(colour, _SHIFT_ROOM))
    guide = _in_cells(_moved(green, shifts))
    energy = (guide * guide).sum(axis=2, keepdims=True) + 1e-14

    def share_of_guide(values: Floats) -> Floats:
        return (values * guide).sum(axis=-1, keepdims=True) / energy

    ratio = share_of_guide(colour)
    slopes = np.array([_in_cells(_moved(green, shifts + step)) for step in _NUDGE * np.eye(2)])
    slopes = ratio * (slopes - share_of_guide(slopes) * guide) / _NUDGE
    misfit = colour - ratio * guide
    variance = (misfit**2 + (_LEAST_MISFIT * colour) ** 2).mean(axis=2, keepdims=True) + 1e-14
    explained = ratio**2 * energy / ((colour * colour).sum(axis=2, keepdims=True) + 1e-14)
    is_edge = np.interp(explained, _EXPLAINED, (0, 1)).astype(np.float32)
    weighted = slopes * (usable[..., None] * is_edge / variance / _SAMPLES_PER_INDEPENDENT_ONE)
    precision = np.einsum("iacs,jacs->aij", weighted, slopes).astype(float) + 1e-6 * np.eye(2)
    covariance = np.linalg.inv(precision)
    remaining = np.einsum("aij,ja->ai", covariance, np.einsum("jacs,acs->ja", weighted, misfit))
    return remaining, np.linalg.inv(covariance + _SCENE_SHIFT**2 * np.eye(2))


def _fitted(
    colour: Floats, green: Floats, usable: Booleans, terms: Reals, start: Reals, expected: Doubles
) -> tuple[Reals, Reals]:
    """Fit the model to how a colour's shifts differ from `start` (areas, 2), in pixels.

    Returns each term's size, and the sizes' covariance. `colour`, `green` and `usable` are from
    `_bands`, `terms` is (areas, 2, terms), and `expected` is each term's likely size beforehand.
    """
    sizes = np.zeros(len(expected))
    for _ in range(_ROUNDS):
        shifts = (start + terms @ sizes).clip(-MOST_SHIFT, MOST_SHIFT)
        remaining, precision = _shifts_left(colour, green, usable, shifts)
        wanted, trust = shifts + remaining - start, np.ones(len(terms))
        for _ in range(_REWEIGHTINGS):
            weighted = (trust[:, None, None] * precision @ terms).reshape(-1, len(sizes))
            system = weighted.T @ terms.reshape(weighted.shape) + np.diag(expected**-2.0)
            sizes = np.linalg.solve(system, weighted.T @ wanted.ravel())
            errors = wanted - terms @ sizes
            trust = 1 / (1 + np.einsum("ai,aij,aj->a", errors, precision, errors) / _OUTLIER**2)
        if np.abs(start + terms @ sizes - shifts).max() < _SETTLED:
            break
    return sizes, np.linalg.inv(system)


def _makers_shifts(raw: Raw, frame: Tile) -> Field:
    """The shifts of red and blue that the file gives, as a `Fringes` field; zeros if none."""
    shifts = np.zeros((2, 2, NODES, NODES), np.float32)
    for step in (*raw.optics.steps, *raw.makers_optics.steps):
        if isinstance(step, Warp) and len(step.values) == 6:
            moves = step.at(*nodes_of(frame)).reshape(3, 2, NODES, NODES)
            shifts += moves[::2] - moves[1]
    return Field(shifts.reshape(4, NODES, NODES), frame)


def measure(raw: Raw, areas: list[Tile]) -> Fringes | None:
    """The fringes of a colour photo, or None if there are none to speak of.

    `areas` are from `sampling.busiest_areas`. The maker's data stands wherever they show nothing
    else.
    """
    frame = Tile(0, 0, *raw.working.counts.shape[:2])
    makers = _makers_shifts(raw, frame)
    shifts = makers.values.reshape(2, 2, NODES, NODES).copy()
    if areas:
        rows, columns = sampling.centres_of(areas)
        terms = _terms(*from_the_middle(frame, rows, columns))
        everywhere = _terms(*from_the_middle(frame, *np.meshgrid(*nodes_of(frame), indexing="ij")))
        starts = makers.at_points(rows, columns).reshape(2, 2, -1).swapaxes(1, 2)
        expected = _EXPECTED * (_DOUBT_OF_THE_MAKER if shifts.any() else 1)
        (red, green, blue), usable = _bands(raw.working, areas)
        for colour, start, field in zip((red, blue), starts, shifts, strict=True):
            sizes, covariance = _fitted(colour, green, usable, terms, start, expected)
            change = np.moveaxis(everywhere @ sizes, 2, 0)
            coarse = everywhere[::8, ::8]
            error = np.sqrt((coarse @ covariance * coarse).sum(axis=(2, 3)).mean())
            if _root_mean_square(change) > _SIGNIFICANT * error and _is_of_a_lens(field + change):
                field += change
    for field in shifts:
        if _root_mean_square(field) < _NEGLIGIBLE:
            field[:] = 0
    limited = shifts.clip(-MOST_SHIFT, MOST_SHIFT).reshape(4, NODES, NODES)
    return Fringes(Field(limited, frame)) if shifts.any() else None


def _is_of_a_lens(shifts: Reals) -> bool:
    """Whether shifts (2, rows, columns) differ enough across the frame to be a lens's.

    A lens's vanish on its axis, which lies inside the frame. A shift that is much the same
    everywhere is the scene's: a screen, a print out of register, or light from one side.
    """
    common = shifts.mean(axis=(1, 2), keepdims=True)
    return _root_mean_square(shifts - common) > _LEAST_VARIATION * _root_mean_square(common)


def _root_mean_square(shifts: Reals) -> float:
    """The root mean square length of shifts (2, rows, columns)."""
    return float(np.sqrt((shifts**2).sum(axis=0).mean()))
