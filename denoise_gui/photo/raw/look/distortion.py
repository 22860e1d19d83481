"""Fitting the camera's correction of distortion: where on the sensor each spot of its preview lies.

The two pictures' edges are brought together by Gauss and Newton's method, from coarse to fine.
Places are (down, along) from a picture's middle, in units of the way to its corners.
"""

from typing import Any, NamedTuple

import numpy as np

from denoise_gui._base.kernels.separable import blur, blur_reach
from denoise_gui._base.light import to_encoded
from denoise_gui._base.planes import Floats, Tile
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


class Distortion(NamedTuple):
    sizes: Any  # of each of `_terms`
    covariance: Any
    preview: Tile

    def sources(self, y: Any, x: Any) -> Any:
        """(2, ...): the sensor's places for these of the preview."""
        return np.moveaxis(_terms(y, x) @ self.sizes, -1, 0)

    def doubt(self, y: Any, x: Any) -> float:
        """The largest standard error of `sources`."""
        terms = _terms(y, x)
        return float(np.sqrt((terms @ self.covariance * terms).sum(axis=(-1, -2)).max()))


def _terms(y: Any, x: Any) -> Any:
    """(..., [down, along], term): scale, three radial terms, a stretch, and a move each way."""
    square, zero = y * y + x * x, 0 * y
    within = np.minimum(square, 1)  # Past the preview's corners, high powers would run wild.
    powers = 1, square, within**2 + 2 * (square - within), within**3 + 3 * (square - within)
    terms = [(y * power, x * power) for power in powers]
    terms += [(y, zero), (zero + 1, zero), (zero, zero + 1)]
    return np.moveaxis(np.array(terms), (0, 1), (-1, -2))


def _blurred(plane: Floats, sigma: float) -> Floats:
    return blur(np.pad(plane, blur_reach(sigma), "symmetric")[None], sigma)[0]


def _in_the_tones_of(shown: Floats, light: Floats) -> Floats:
    """Another tone curve would seem to move soft edges."""
    shares = np.linspace(0.002, 0.998, 24)
    own, wanted = (np.quantile(one[::3, ::3], shares) for one in (light, shown))
    return np.interp(light, own, wanted).astype(np.float32)


def _edges(picture: Floats, longest: int) -> Floats:
    """Fine detail over its local size, which shading hardly changes."""
    brightness = resized(picture, longest)[..., 0]
    detail = _blurred(brightness, 0.8) - _blurred(brightness, 2.5)
    size = np.sqrt(_blurred(detail * detail, 4))
    return detail / (size + np.float32(np.sqrt(np.mean(size**2)) + 1e-9))


def _strongest_points(edges: Floats) -> tuple[Any, Any]:
    """The rows and columns of the steepest cell of each small square."""
    side = max(1, round((edges.size / _POINTS) ** 0.5))
    slope = np.hypot(*np.gradient(edges))[_BORDER:-_BORDER, _BORDER:-_BORDER]
    rows, columns = (size // side for size in slope.shape)
    squares = slope[: rows * side, : columns * side].reshape(rows, side, columns, side)
    down, along = divmod(squares.swapaxes(1, 2).reshape(rows, columns, -1).argmax(axis=2), side)
    y, x = np.indices((rows, columns)) * side + _BORDER
    return (y + down).ravel(), (x + along).ravel()


class _Level:
    """Both pictures' edges at one size. The sensor's cover `covered` of its `frame`."""

    def __init__(self, shown: Floats, sensor: Floats, preview: Tile, frame: Tile, covered: Any):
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

    def _found(self, sizes: Any) -> tuple[Any, Any]:
        """Each point's value and two slopes on the sensor; and whether it lies on the sensor."""
        places = self._terms @ sizes * self._cells_per_unit + self._middle
        inner = places.clip(1, np.array(self._planes.shape[:2]) - 2.001)
        (top, left), (down, along) = inner.astype(int).T, (inner % 1).T[..., None]
        upper, lower = (
            self._planes[row, left] * (1 - along) + self._planes[row, left + 1] * along
            for row in (top, top + 1)
        )
        return upper * (1 - down) + lower * down, (inner == places).all(axis=1)

    def refined(self, sizes: Any) -> tuple[Any, Any]:
        """Better sizes, and their covariance."""
        prior = np.diag(_EXPECTED**-2.0)
        for _ in range(_ROUNDS):
            found, is_inside = self._found(sizes)
            slopes = np.einsum("pa,pat->pt", found[:, 1:] * self._cells_per_unit, self._terms)
            errors = self._wanted - found[:, 0]
            trust = is_inside / (1 + (errors / _OUTLIER) ** 2)
            variance = trust @ errors**2 / (trust.sum() + 1e-9) + 1e-3
            weighted = slopes.T * trust / (variance * _POINTS_PER_INDEPENDENT_ONE)
            system = weighted @ slopes + prior
            sizes = sizes + np.linalg.solve(system, weighted @ errors - prior @ sizes)
        return sizes, np.linalg.inv(system)

    def agreement(self, sizes: Any) -> float:
        """That of the middle or of the outer part, whichever is worse."""
        found, is_inside = self._found(sizes)
        correlations = []
        for part in (is_inside & self._is_outer, is_inside & ~self._is_outer):
            one, other = found[part, 0], self._wanted[part]
            correlations.append(one @ other / (np.sqrt((one @ one) * (other @ other)) + 1e-9))
        return float(min(correlations))


def _rough_sizes(match: Match, preview: Tile, frame: Tile) -> Any:
    rows, columns = np.indices(preview[2:])[:, ::8, ::8]
    y, x = match.placing.places(match.shown.shape, match.light)
    sources = np.stack([y, x], axis=2)[::8, ::8] * frame.width / (np.hypot(*frame[2:]) / 2)
    terms = _terms(*from_the_middle(preview, rows, columns)).reshape(-1, len(_EXPECTED))
    system = terms.T @ terms + 1e-6 * np.diag(_EXPECTED**-2.0)
    return np.linalg.solve(system, terms.T @ sources.ravel())


def _simplified(sizes: Any, covariance: Any) -> tuple[Any, Any]:
    """Without the higher radial terms, unless the edges plainly ask for them."""
    for term in (3, 2):
        if abs(sizes[term]) > _NEEDED * covariance[term, term] ** 0.5:
            break
        follows = covariance[term] / covariance[term, term]
        sizes, covariance = (
            sizes - follows * sizes[term],
            covariance - np.outer(follows, covariance[term]),
        )
    return sizes, covariance


def _green_light(raw: Raw, frame: Tile) -> tuple[Floats, Any]:
    """(rows, columns, 1), and the height and width of the part of the frame that it covers."""
    if max(frame[2:]) < _FEWEST_REPEATS * len(raw.working.pattern):
        light = np.atleast_3d(raw.optics.corrected(SensorLight(raw))[:, :])
        return light[..., len(raw.gains) // 2, None], np.array(frame[2:])
    light = reduced_light(raw, _WIDTHS[-1])[..., 1:2]
    return light, np.array(light.shape[:2]) * reduction(raw, _WIDTHS[-1])


def fit(raw: Raw, match: Match) -> Distortion | None:
    """None if the preview's edges cannot be laid on the sensor's."""
    frame, preview = Tile(0, 0, *raw.working.counts.shape[:2]), Tile(0, 0, *match.shown.shape[:2])
    light, covered = _green_light(raw, frame)
    sizes, shown = _rough_sizes(match, preview, frame), to_encoded(match.shown[..., 1:2])
    light = _in_the_tones_of(shown, to_encoded(light))
    # How many times farther the sensor reaches, along its longer side, than the preview.
    wider = max(frame[2:]) / np.hypot(*frame[2:]) * np.hypot(*preview[2:]) / max(preview[2:])
    wider /= sizes[0] + sizes[1] / 2
    finest = min(max(preview[2:]), max(light.shape) / wider, _WIDTHS[-1])
    if finest < _WIDTHS[0] or min(preview[2:]) < _WIDTHS[0] / 2:
        return None
    found = None
    for width in [*(width for width in _WIDTHS if 1.3 * width < finest), finest]:
        edges = _edges(shown, round(width)), _edges(light, round(width * wider))
        level = _Level(*edges, preview, frame, covered)
        sizes, covariance = level.refined(sizes)
        if level.agreement(sizes) > _LEAST_AGREEMENT:  # At the finest, noise may hide the edges.
            found = Distortion(*_simplified(sizes, covariance), preview)
        elif width == _WIDTHS[1]:
            return None
    return found
