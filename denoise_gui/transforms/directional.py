"""Bamberger and Smith's directional filter bank: 2ⁿ wedges, as many coefficients as pixels.

It is their tree of two-channel fan filter banks, each built as two lifting steps, so that it
reconstructs perfectly whatever the filter. Nothing is sheared or resampled: a stage works on a
lattice of pixels in place, and leaves each half of it to one wedge.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from denoise_gui._base.kernels.taps import RUN, add_taps
from denoise_gui._base.planes import Doubles, Floats

# A half-band interpolator with every other sign turned, so that its response has the sign of the
# frequency. Two of them, along two directions, tell the halves of a fan apart.
FAN = {-1.5: -0.1, -0.5: -0.6, 0.5: 0.6, 1.5: 0.1}
Vector = tuple[int, int]  # (down, along)


class Wedge(NamedTuple):
    """The frequencies whose slope is from `low` to `high`: ωy / ωx, or if `steep` ωx / ωy."""

    steep: bool
    low: float
    high: float
    sites: frozenset[Vector]  # its pixels, within one period

    def frequency(self, share: float = 0.5) -> tuple[float, float]:
        """(ωy, ωx), in radians a pixel, of a wave that lies `share` of the way across the wedge.

        It is half way to the highest frequency.
        """
        across = math.pi / 2 * (self.low + share * (self.high - self.low))
        return (math.pi / 2, across) if self.steep else (across, math.pi / 2)

    @property
    def angle(self) -> float:
        """The direction of its middle frequency, in degrees from the x axis."""
        return math.degrees(math.atan2(*self.frequency())) % 180


class Step(NamedTuple):
    """A lifting step: each of the sites gains its neighbours at the offsets, times the taps."""

    sites: frozenset[Vector]
    offsets: list[Vector]
    taps: Doubles


def _split(
    sites: frozenset[Vector], first: Vector, second: Vector, period: int, wave: tuple[float, float]
) -> tuple[list[Step], frozenset[Vector], frozenset[Vector]]:
    """One fan filter bank, which parts a lattice of `sites` by lifting along two directions.

    Returns its two steps, the half of the sites that then holds the frequency `wave` (ωy, ωx), and
    the other half.
    """
    offsets = [
        (round(u * first[0] + v * second[0]), round(u * first[1] + v * second[1]))
        for u, v in itertools.product(FAN, repeat=2)
    ]
    taps = np.array([a * b for a, b in itertools.product(FAN.values(), repeat=2)])
    taps *= np.sign(taps @ np.cos(np.array(offsets) @ wave))
    # The lattice that the two directions span from the first site.
    y, x = min(sites)
    kept = frozenset(
        ((y + i * first[0] + j * second[0]) % period, (x + i * first[1] + j * second[1]) % period)
        for i, j in itertools.product(range(period), repeat=2)
    )
    return [Step(sites - kept, offsets, -taps), Step(kept, offsets, taps / 2)], kept, sites - kept


class Bank:
    """A directional filter bank with 2**stages `wedges`, in the order of their angles.

    Its lattices repeat every `period` pixels, and its filters `reach` so many pixels in all.
    """

    def __init__(self, stages: int) -> None:
        period = self.period = 2 ** (stages - 1)
        everywhere = frozenset(itertools.product(range(period), range(period)))
        self.steps, shallow, steep = _split(everywhere, (1, 1), (1, -1), period, (0, math.pi / 2))
        self.wedges = [Wedge(False, -1, 1, shallow), Wedge(True, -1, 1, steep)]
        self.reach = 2 * int(np.abs(self.steps[0].offsets).max())
        for _ in range(stages - 1):
            parents, self.wedges = self.wedges, []
            earlier_steps = len(self.steps)
            for wedge in parents:
                middle, width = (wedge.low + wedge.high) / 2, wedge.high - wedge.low
                normal, axis = (-round(4 / width), round(4 * middle / width)), (0, 2)
                if wedge.steep:
                    normal, axis = normal[::-1], axis[::-1]
                steps, low, high = _split(wedge.sites, normal, axis, period, wedge.frequency(0.25))
                self.steps += steps
                self.wedges += [
                    wedge._replace(high=middle, sites=low),
                    wedge._replace(low=middle, sites=high),
                ]
            offsets = [step.offsets for step in self.steps[earlier_steps:]]
            self.reach += 2 * int(np.abs(offsets).max())
        self.wedges.sort(key=lambda wedge: wedge.angle)

    def step_of(self, wedge: Wedge) -> Vector:
        """How many pixels apart a wedge's coefficients lie, (down, along)."""
        return (2, self.period) if wedge.steep else (self.period, 2)

    def view(self, coefficients: Floats, wedge: Wedge) -> Floats:
        """One wedge's coefficients, as a writable view of what `analyse` gave."""
        top, left = min(wedge.sites)
        down, along = self.step_of(wedge)
        return coefficients[..., top::down, left::along]

    def analyse(self, planes: Floats) -> Floats:
        """The coefficients of planes (..., height, width), interleaved in the same shape.

        The sides must be multiples of `period`. Within `reach` of them, the result is void.
        """
        return self._lift(planes, self.steps, 1)

    def synthesise(self, coefficients: Floats) -> Floats:
        """The planes that have these coefficients: the inverse of `analyse`."""
        return self._lift(coefficients, self.steps[::-1], -1)

    def _lift(self, planes: Floats, steps: list[Step], sign: int) -> Floats:
        """A copy of the planes after the steps, which a `sign` of 1 applies and -1 undoes."""
        period = self.period
        shape = planes[..., ::period, ::period].shape
        size, width = math.prod(shape), shape[-1]
        # Each site of the period gets a row of its own, with zeros around it.
        guard = self.reach * (width + 1)
        rows = np.zeros((period, period, size + 2 * guard + RUN), np.float32)
        flat, length = rows.reshape(-1), rows.shape[-1]
        sites = rows[..., guard : guard + size].reshape(period, period, *shape)
        for y, x in np.ndindex(period, period):
            sites[y, x] = planes[..., y::period, x::period]
        for step in steps:
            for site in step.sites:
                cell, phase = np.divmod(np.array(step.offsets) + site, period)
                offsets = phase @ [period * length, length] + cell @ [width, 1] + guard
                start = (site[0] * period + site[1]) * length + guard
                add_taps(flat, offsets, np.float32(sign * step.taps), flat, start, size)
                flat[start + size : start + size + RUN] = 0
        out = np.empty(planes.shape, np.float32)
        for y, x in np.ndindex(period, period):
            out[..., y::period, x::period] = sites[y, x]
        return out


@functools.cache
def bank(stages: int) -> Bank:
    """The shared filter bank with 2**stages wedges."""
    return Bank(stages)
