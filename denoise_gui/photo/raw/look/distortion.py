"""Fitting the camera's correction of distortion: where on the sensor each spot of its preview lies.

The two pictures' edges are brought together by Gauss and Newton's method, from coarse to fine.
Places are (down, along) from a picture's middle, in units of the way to its corners.
"""

from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Array, Booleans, Floats, Integers, Tile
from denoise_gui.photo.raw.demosaic import SensorLight
from denoise_gui.photo.raw.look.matching import Match, reduced_light, reduction, resized
from denoise_gui.photo.raw.optics import from_the_middle
from denoise_gui.photo.raw.sensor import Raw

_WIDTHS = 80, 160, 320, 640  # of the preview's longer side, at each level
_FEWEST_REPEATS = 400  # of the pattern. A smaller frame is demosaiced, not reduced.
_ROUNDS = 6  # at each level
_POINTS = 6000  # about so many of the strongest edges are compared
_BORDER = 2  # cells, where a preview may be dark or repeated
# How large each of `_terms` is expected to be, apart from the first.
_EXPECTED = np.array([10, 0.2, 0.05, 0.03, 0.002, 0.1, 0.1])
_OUTLIER = 0.5  # of an edge's usual height
_POINTS_PER_INDEPENDENT_ONE = 2
_NEEDED = 6  # standard errors
_LEAST_AGREEMENT = 0.7  # the correlation of the edges, in the middle and in the outer part alike
_OUTER = 0.6  # the radius at which that part starts
# In cells: the two blurs whose difference is the fine detail, and the blur of its local size.
_FINE_SIGMA, _COARSE_SIGMA, _SIZE_SIGMA = 0.8, 2.5, 4
_LEAST_VARIANCE = 1e-3  # of the difference between the two pictures' edges
_LEAST_LEVEL_RATIO = 1.3  # A level is skipped unless the finest is this many times as wide.


class Distortion(NamedTuple):
    """A fitted mapping from places in the preview to places on the sensor."""

    sizes: Array  # (7,): the coefficient of each of `_terms`
    covariance: Array  # (7, 7), of the sizes
    preview: Tile  # its frame, in its own pixels

    def sources(self, y: Array, x: Array) -> Array:
        """Return the sensor's places for these places of the preview: (2, *y.shape)."""
        return np.moveaxis(_terms(y, x) @ self.sizes, -1, 0)

    def doubt(self, y: Array, x: Array) -> float:
        """Return the largest standard error of the sensor's places for these of the preview."""
        terms = _terms(y, x)
        return float(np.sqrt((terms @ self.covariance * terms).sum(axis=(-1, -2)).max()))


def _terms(y: Array, x: Array) -> Array:
    """Return what each term adds to the source of each place: (*y.shape, [down, along], 7).

    The terms are a scale, three radial terms, a stretch, and a move each way.
    """
    square, zero = y * y + x * x, 0 * y
    within = np.minimum(square, 1)  # Past the preview's corners, high powers would run wild.
    powers = 1, square, within**2 + 2 * (square - within), within**3 + 3 * (square - within)
    terms = [(y * power, x * power) for power in powers]
    terms += [(y, zero), (zero + 1, zero), (zero, zero + 1)]
    return np.moveaxis(np.array(terms), (0, 1), (-1, -2))


def _blurred(plane: Floats, sigma: float) -> Floats:
    """A Gaussian blur of `sigma` pixels, at the same size."""
    return blur(np.pad(plane, blur_reach(sigma), "symmetric")[None], sigma)[0]


def _in_the_tones_of(shown: Floats, light: Floats) -> Floats:
    """Return `light` through the tone curve that gives it the histogram of the preview, `shown`.

    Another tone curve would seem to move soft edges.
    """
    shares = np.linspace(0.002, 0.998, 24)
    sensor_levels = np.quantile(light[::3, ::3], shares)
    preview_levels = np.quantile(shown[::3, ::3], shares)
    return np.interp(light, sensor_levels, preview_levels).astype(np.float32)


def _edges(picture: Floats, longest: int) -> Floats:
    """Return a picture's fine detail over its local size, which shading hardly changes.

    `picture` is (height, width, 1). The result is one plane, of at most `longest` cells a side.
    """
    brightness = resized(picture, longest)[..., 0]
    detail = _blurred(brightness, _FINE_SIGMA) - _blurred(brightness, _COARSE_SIGMA)
    size = np.sqrt(_blurred(detail * detail, _SIZE_SIGMA))
    return detail / (size + np.float32(np.sqrt(np.mean(size**2)) + 1e-9))


def _strongest_points(edges: Floats) -> tuple[Integers, Integers]:
    """Return the rows and columns of the steepest cell of each small square of a plane."""
    side = max(1, round((edges.size / _POINTS) ** 0.5))
    slope = np.hypot(*np.gradient(edges))[_BORDER:-_BORDER, _BORDER:-_BORDER]
    rows, columns = (size // side for size in slope.shape)
    squares = slope[: rows * side, : columns * side].reshape(rows, side, columns, side)
    down, along = divmod(squares.swapaxes(1, 2).reshape(rows, columns, -1).argmax(axis=2), side)
    y, x = np.indices((rows, columns)) * side + _BORDER
    return (y + down).ravel(), (x + along).ravel()


class _Level:
    """The edges of the preview, `shown`, and of the `sensor`, at one size.

    `preview` and `frame` are the two pictures' frames in pixels. The sensor's edges cover
    `covered`, a height and width in pixels, of its frame.
    """

    def __init__(
        self, shown: Floats, sensor: Floats, preview: Tile, frame: Tile, covered: Integers
    ):
        rows, columns = _strongest_points(shown)
        self._wanted = shown[rows, columns]
        y, x = from_the_middle(
            preview,
            (rows + 0.5) * preview.height / shown.shape[0] - 0.5,
            (columns + 0.5) * preview.width / shown.shape[1] - 0.5,
        )
        self._terms, self._is_outer = _terms(y, x), np.hypot(y, x) > _OUTER
        cells_per_pixel = np.array(sensor.shape) / covered
        self._cells_per_unit = cells_per_pixel * np.hypot(frame.height, frame.width) / 2
        self._middle = cells_per_pixel * (frame.height, frame.width) / 2 - 0.5
        self._planes = np.dstack([sensor, *np.gradient(sensor)])

    def _on_sensor(self, sizes: Array) -> tuple[Array, Booleans]:
        """Sample the sensor's edges where these sizes of the terms put each point.

        Returns (points, 3): the value, and its slopes down and along. Then, for each point,
        whether it lies on the sensor.
        """
        places = self._terms @ sizes * self._cells_per_unit + self._middle
        inner = places.clip(1, np.array(self._planes.shape[:2]) - 2.001)
        top, left = inner.astype(int).T
        down, along = (inner % 1).T[..., None]
        upper, lower = (
            self._planes[row, left] * (1 - along) + self._planes[row, left + 1] * along
            for row in (top, top + 1)
        )
        return upper * (1 - down) + lower * down, (inner == places).all(axis=1)

    def refined(self, sizes: Array) -> tuple[Array, Array]:
        """Return sizes of the terms that fit better than these, and their covariance."""
        prior = np.diag(_EXPECTED**-2.0)
        for _ in range(_ROUNDS):
            sampled, is_inside = self._on_sensor(sizes)
            slopes = np.einsum("pa,pat->pt", sampled[:, 1:] * self._cells_per_unit, self._terms)
            errors = self._wanted - sampled[:, 0]
            trust = is_inside / (1 + (errors / _OUTLIER) ** 2)
            variance = trust @ errors**2 / (trust.sum() + 1e-9) + _LEAST_VARIANCE
            weighted = slopes.T * trust / (variance * _POINTS_PER_INDEPENDENT_ONE)
            system = weighted @ slopes + prior
            sizes = sizes + np.linalg.solve(system, weighted @ errors - prior @ sizes)
        return sizes, np.linalg.inv(system)

    def agreement(self, sizes: Array) -> float:
        """Return the edges' correlation in the middle or in the outer part, whichever is worse."""
        sampled, is_inside = self._on_sensor(sizes)
        correlations = []
        for region in (is_inside & self._is_outer, is_inside & ~self._is_outer):
            sensor, preview = sampled[region, 0], self._wanted[region]
            norms = np.sqrt((sensor @ sensor) * (preview @ preview))
            correlations.append(sensor @ preview / (norms + 1e-9))
        return float(min(correlations))


def _rough_sizes(match: Match, preview: Tile, frame: Tile) -> Array:
    """Return the sizes of the terms that come nearest to the match's rough placing."""
    rows, columns = np.indices((preview.height, preview.width))[:, ::8, ::8]
    y, x = match.placing.places(match.shown.shape, match.light)
    half_diagonal = np.hypot(frame.height, frame.width) / 2
    sources = np.stack([y, x], axis=2)[::8, ::8] * frame.width / half_diagonal
    terms = _terms(*from_the_middle(preview, rows, columns)).reshape(-1, len(_EXPECTED))
    system = terms.T @ terms + 1e-6 * np.diag(_EXPECTED**-2.0)
    return np.linalg.solve(system, terms.T @ sources.ravel())


def _simplified(sizes: Array, covariance: Array) -> tuple[Array, Array]:
    """Return the sizes and their covariance with the two higher radial terms held at zero.

    A term stays, with those below it, if the edges plainly ask for it.
    """
    for term in (3, 2):
        if abs(sizes[term]) > _NEEDED * covariance[term, term] ** 0.5:
            break
        follows = covariance[term] / covariance[term, term]
        sizes = sizes - follows * sizes[term]
        covariance = covariance - np.outer(follows, covariance[term])
    return sizes, covariance


def _green_light(raw: Raw, frame: Tile) -> tuple[Floats, Integers]:
    """Return the sensor's green light (rows, columns, 1), and how much of the frame it covers.

    That is a height and a width, in pixels.
    """
    size = frame.height, frame.width
    if max(size) < _FEWEST_REPEATS * len(raw.working.pattern):
        light = np.atleast_3d(raw.optics.corrected(SensorLight(raw))[:, :])
        return light[..., len(raw.gains) // 2, None], np.array(size)
    light = reduced_light(raw, _WIDTHS[-1])[..., 1:2]
    return light, np.array(light.shape[:2]) * reduction(raw, _WIDTHS[-1])


def fit(raw: Raw, match: Match) -> Distortion | None:
    """Fit where on the sensor each place of the preview lies, starting from a rough match.

    Returns None if the preview's edges cannot be laid on the sensor's.
    """
    frame_size = raw.working.counts.shape[:2]
    preview_size = match.shown.shape[:2]
    frame, preview = Tile(0, 0, *frame_size), Tile(0, 0, *preview_size)
    light, covered = _green_light(raw, frame)
    sizes = _rough_sizes(match, preview, frame)
    shown = to_encoded(match.shown[..., 1:2])
    light = _in_the_tones_of(shown, to_encoded(light))
    # How many times farther the sensor reaches, along its longer side, than the preview.
    wider = max(frame_size) / np.hypot(*frame_size) * np.hypot(*preview_size) / max(preview_size)
    wider /= sizes[0] + sizes[1] / 2
    finest = min(max(preview_size), max(light.shape) / wider, _WIDTHS[-1])
    if finest < _WIDTHS[0] or min(preview_size) < _WIDTHS[0] / 2:
        return None
    coarser = [width for width in _WIDTHS if _LEAST_LEVEL_RATIO * width < finest]
    fitted = None
    for width in [*coarser, finest]:
        preview_edges = _edges(shown, round(width))
        sensor_edges = _edges(light, round(width * wider))
        level = _Level(preview_edges, sensor_edges, preview, frame, covered)
        sizes, covariance = level.refined(sizes)
        if level.agreement(sizes) > _LEAST_AGREEMENT:  # At the finest, noise may hide the edges.
            fitted = Distortion(*_simplified(sizes, covariance), preview)
        elif width == _WIDTHS[1]:
            return None
    return fitted
