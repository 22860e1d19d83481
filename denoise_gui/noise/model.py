"""The noise model: variance by channel, brightness, spatial frequency and place."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from denoise_gui._base.kernels import lanes
from denoise_gui._base.kernels.compiler import traced_kernel
from denoise_gui._base.kernels.lanes import (
    WIDTH,
    aligned,
    filled,
    load_lanes,
    store,
)
from denoise_gui._base.kernels.tracing import (
    Variable,
    loop,
    spans,
)
from denoise_gui._base.planes import Doubles, Floats, Reals, Tile
from denoise_gui.noise.picture.impulses import Impulses
from denoise_gui.noise.picture.repeats import Repeats
from denoise_gui.noise.place import NoiseMap
from denoise_gui.noise.span import Span

# Where the spectrum is given, in cycles per pixel. It is constant below the first.
FREQUENCIES = np.array([1 / 64, 1 / 32, 1 / 16, 0.09, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7])

_DOUBTFUL = 0.1  # in log variance: the doubt above which the user is told
_GRID = (np.arange(128) + 0.5) / 256  # frequencies along one axis, from 0 to 0.5 cycles per pixel
_Table = tuple[tuple[float, ...], ...]
_LOG_RADIUS = np.log(np.hypot(_GRID[:, None], _GRID))


def _on_grid(spectrum: Doubles) -> Doubles:
    """Radial spectra, interpolated log-log over one quadrant of the frequency plane.

    It takes (channels, FREQUENCIES), and returns (channels, _GRID, _GRID).
    """
    return np.exp([np.interp(_LOG_RADIUS, np.log(FREQUENCIES), np.log(row)) for row in spectrum])


def _frozen(table: Doubles) -> _Table:
    return tuple(map(tuple, table.tolist()))


@lru_cache(64)  # Every tile has a model of its own, and asks the same.
def _filter_gains(spectrum: _Table, filters: _Table) -> Doubles:
    waves = np.exp(-2j * np.pi * np.outer(np.arange(len(filters[0])), _GRID))
    response = np.abs(np.array(filters) @ waves) ** 2 / len(_GRID)
    return np.asarray(response @ _on_grid(np.array(spectrum)) @ response.T)


@traced_kernel
def _interpolate(values: Any, count: Any, knots: Any, slopes: Any, ends: Any, out: Any) -> None:
    """Write a broken line's height at each of `count` `values` to `out`.

    `ends` is the number of `slopes`, the height at the first of `knots`, and the least height. The
    line is taken as a sum of ramps, which needs no search and so no branch.
    """
    for x, width in spans(count, 4 * WIDTH):
        value, line = load_lanes(values, x, width), Variable(filled(ends[1], width))
        for k in loop(0, ends[0]):
            line.value += slopes[k] * (lanes.clipped(value, knots[k], knots[k + 1]) - knots[k])
        store(out, x, lanes.maximum(line.value, ends[2]))  # Rounding could take it below 0.


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A photo's noise. The three sigmas and `impulse_share` are public; the rest is internal.

    The power of channel c at brightness b and frequency f is `variance[c](b) × spectrum[c](f)`,
    times the map's factor for the place. The channels are luma and, for colour, two of chroma, on
    the 0..1 scale.
    """

    brightness: Doubles  # (knots,) rising
    share: Doubles  # (knots,) how much of the photo is about that bright
    variance: Doubles  # (channels, knots) of one pixel
    spectrum: Doubles  # (channels, FREQUENCIES) averaging 1 over the frequency plane
    impulses: Impulses = field(default_factory=Impulses)
    map: NoiseMap | None = None
    area: Tile | None = None  # the tile being denoised; without one, the map is left out
    pixel_size: int = 1  # in the pixels of the map and the area
    # The values that stand for black and white in the photo.
    span: Span = Span()  # noqa: RUF009  (it is a tuple)
    doubt: float = 0  # in log variance, beyond that of a clear reading
    plain: float = 0  # the chance that it is a sensor's, under a tone curve and never smoothed
    clipped: float | None = None  # the share of samples at black or white; None if any is darker
    # (channels,) the variance in the quietest places, on the span's scale, if it passed for detail
    overlooked: Doubles | None = None
    # If the photo was enlarged by repeating its pixels: how, and the noise of the original.
    original: "tuple[Repeats, NoiseModel] | None" = None

    @classmethod
    def from_power(
        cls, brightness: Doubles, share: Doubles, level: Doubles, shape: Doubles
    ) -> Self:
        """The model with power `level × shape`, however the two are scaled.

        `level` is (channels, knots) and `shape` is (channels, FREQUENCIES). `brightness` and
        `share` are (knots,), and `share` need not add up to 1.
        """
        mean = _on_grid(shape).mean(axis=(1, 2))[:, None]
        return cls(brightness, share / share.sum(), level * mean, shape / mean)

    @classmethod
    def white(cls, sigma: float, channels: int) -> Self:
        """Independent noise of `sigma` 8-bit levels in each colour channel."""
        variance = np.full((channels, 1), (sigma / 255) ** 2 / channels)
        return cls(np.array([0.5]), np.ones(1), variance, np.ones((channels, len(FREQUENCIES))))

    @property
    def sigma(self) -> float:
        """The noise's standard deviation over the photo and its channels, in 8-bit levels."""
        return float(np.hypot(self.luma_sigma, self.chroma_sigma))

    @property
    def luma_sigma(self) -> float:
        """The part of `sigma` that changes brightness."""
        return 255 * float(np.sqrt(self.variance[0] @ self.share))

    @property
    def chroma_sigma(self) -> float:
        """The part of `sigma` that changes colour; 0 for grey."""
        return 255 * float(np.sqrt((self.variance[1:] @ self.share).sum()))

    @property
    def impulse_share(self) -> float:
        """The share of the samples that are impulses or hot pixels."""
        return self.impulses.share + self.impulses.hot

    @property
    def is_doubtful(self) -> bool:
        """Whether there is noise worth a word, which was hard to tell from detail."""
        return self.doubt > _DOUBTFUL and self.sigma > self.span.width

    def scaled(self, luma: float, chroma: float) -> Self:
        """The noise with the standard deviations of luma and chroma multiplied by these factors.

        It has no `original`, which would no longer agree with it.
        """
        factors = np.array([luma, *[chroma] * (len(self.variance) - 1)])[:, None]
        return replace(self, variance=self.variance * factors**2, original=None)

    def at_strength(self, luma: float, colour: float) -> Self:
        """The noise to remove at a Strength of `luma`, with chroma's multiplied by `colour` too.

        Past 1, grain that passed for detail comes in too: all of it at 2.
        """
        scaled = self.scaled(luma, luma * colour)
        if luma <= 1 or self.overlooked is None:
            return scaled
        variance = np.outer(self.overlooked, np.ones_like(self.brightness)) * self.span.width**2
        white = replace(self, variance=variance, spectrum=np.ones_like(self.spectrum), map=None)
        grain = white.scaled(luma - 1, (luma - 1) * colour)
        return max(scaled, grain, key=lambda model: model.sigma)

    def in_tile(self, area: Tile) -> Self:
        """This noise for the planes of an area, which tells `variance_over` where on the map."""
        return replace(self, area=area)

    def variance_at(self, channel: int, brightness: Reals) -> Floats:
        """One pixel's variance at each brightness; constant beyond the measured range."""
        return np.interp(brightness, self.brightness, self.variance[channel]).astype(np.float32)

    def variance_over(self, brightness: Floats, spacing: int) -> Floats:
        """One pixel's variance (channels, height, width) at each `brightness` (height, width).

        The map is allowed for: the samples are `spacing` pixels apart, and have the same middle as
        `area`.
        """
        brightness = np.ascontiguousarray(brightness, np.float32)
        knots = self.brightness.astype(np.float32)
        out = aligned(len(self.variance), *brightness.shape)
        for curve, plane in zip(self.variance.astype(np.float32), out, strict=True):
            ends = len(knots) - 1, curve[0], curve.min()
            _interpolate(
                brightness, plane.size, knots, np.diff(curve) / np.diff(knots), ends, plane
            )
        if self.map and self.area:
            self.map.apply(out, self.area, spacing * self.pixel_size)
        return out

    def from_unit(self, span: Span) -> Self:
        """This noise, which was measured with `span` stretched to 0..1, on the data's own scale."""
        brightness = span.black + self.brightness * span.width
        noise_map = self.map and replace(self.map, sigmas=self.map.sigmas * span.width)
        variance = self.variance * span.width**2
        return replace(self, brightness=brightness, variance=variance, map=noise_map, span=span)

    def repeated(self, repeats: Repeats, frame: Tile) -> Self:
        """The noise of the picture once it is enlarged by repeating pixels, to fill `frame`."""
        factor = repeats.factor
        # An eighth of each ring, as far as it lies within the frequency plane.
        angles = np.linspace(np.arccos(np.minimum(0.5 / FREQUENCIES, 1)), np.pi / 4, 9)
        frequency = np.array([np.cos(angles), np.sin(angles)]) * FREQUENCIES
        # The logarithm of the original's frequency that each of these is an alias of.
        folded = np.log(np.hypot(*(factor * frequency - np.rint(factor * frequency))) + 1e-9)
        # The share of the power that a square of equal pixels passes.
        square_response = (np.sinc(factor * frequency) / np.sinc(frequency)).prod(
            axis=0
        ) ** 2 + 1e-6
        power = [np.interp(folded, np.log(FREQUENCIES), row) for row in self.spectrum]
        shape = (square_response * power).mean(axis=1)
        return replace(
            self,
            spectrum=shape / _on_grid(shape).mean(axis=(1, 2))[:, None],
            map=self.map and replace(self.map, step=self.map.step * factor, frame=frame),
            original=(repeats, self),
        )

    def to_unit(self) -> Self:
        """This noise as it is once the data's `span` is stretched to 0..1."""
        black, width = self.span
        return replace(self.from_unit(Span(-black / width, 1 / width)), span=Span())

    def filter_gains(self, filters: Doubles) -> Doubles:
        """The noise that passes filter i down the columns and filter j along the rows.

        `filters` is (n, taps). The result is (channels, n, n), in units of one pixel's variance.
        """
        return _filter_gains(_frozen(self.spectrum), _frozen(filters)).copy()

    @cached_property
    def correlation(self) -> list[float]:
        """Each channel's correlation between neighbouring pixels; 0 for white noise."""
        averaged = self.filter_gains(np.array([[1, 0], [0.5, 0.5]]))[:, 0, 1]
        return [max(0.0, 2 * float(gain) - 1) for gain in averaged]

    def __repr__(self) -> str:
        return f"NoiseModel(luma_sigma={self.luma_sigma:.2f}, chroma_sigma={self.chroma_sigma:.2f})"
