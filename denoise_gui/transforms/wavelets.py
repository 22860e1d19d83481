"""The wavelet family: decimated or not, with or without directions.

After Ohshige, Tanaka, Kawaguchi and Miyakoshi, "A study on image denoising using undecimated
directional wavelet transform". A level takes one wavelet transform, or four at shifts of one pixel.
Its low-pass images go on to the next level as a stack, so every level uses the same filters.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Floats, trim
from denoise_gui.transforms.band import Band, Modify
from denoise_gui.transforms.directional import Bank, bank

# A directional level reaches some 70 of its own pixels, which at a fourth would be 560 of ours.
DIRECTIONAL_LEVELS = 3
CONTEXT = 2  # the cells around a coefficient that `modify` may look at
Shift = tuple[int, int]


def _padded(stack: Floats, by: int) -> Floats:
    return np.pad(stack, [(0, 0), (by, by), (by, by)])


def _down(padded: Floats, filters: tuple[Any, Any], shift: Shift) -> Floats:
    """Filter and halve a stack that has been padded by half the filters' length."""
    (y, x), (height, width) = shift, padded.shape[1:]
    return correlate(padded[:, y + 1 : height - 1 + y, x + 1 : width - 1 + x], *filters, 2)


def _add_up(out: Floats, half: Floats, filters: tuple[Any, Any], shift: Shift) -> None:
    """Add the adjoint of `_down` to `out`."""
    count = len(filters[0]) // 2
    padded, (height, width) = _padded(half, count), half.shape[1:]
    for y, x in np.ndindex(2, 2):
        (top, down), (left, along) = (
            divmod(p - s + count - 1, 2) for p, s in zip((y, x), shift, strict=True)
        )
        part = padded[:, top + 1 : top + height + count, left + 1 : left + width + count]
        out[:, y::2, x::2] += correlate(part, filters[0][down::2][::-1], filters[1][along::2][::-1])


@dataclass(frozen=True)
class Transform:
    """`directions` is "none", "merged" (one bank for a level's three bands) or "apart"."""

    wavelet: str
    levels: int
    decimated: bool
    directions: str = "none"
    stages: int = 3

    @cached_property
    def _filters(self) -> tuple[Any, Any]:
        import pywt

        wavelet = pywt.Wavelet(self.wavelet)
        return np.array(wavelet.rec_lo), np.array(wavelet.rec_hi)

    @property
    def _half(self) -> int:
        return len(self._filters[0]) // 2

    @property
    def _shifts(self) -> list[Shift]:
        return [(0, 0)] if self.decimated else list(itertools.product((0, 1), (0, 1)))

    def _bank(self, level: int) -> Bank | None:
        directional = self.directions != "none" and level < DIRECTIONAL_LEVELS
        return bank(self.stages) if directional else None

    def _own_margin(self, level: int) -> int:
        if not (found := self._bank(level)):
            return 2 * self._half + 2 * CONTEXT + 2
        reach = 4 * self._half + 2 + 2 * found.reach + (CONTEXT + 1) * found.period
        return reach + -reach % found.period

    def _rim(self, level: int) -> int:
        """The low-pass samples needed around the result, rounded so that all sides stay aligned."""
        rim = self._half + -self._half % 4
        return rim // 2 if level else rim

    def _deeper_margin(self, level: int) -> int:
        return 2 * (self.margin(level + 1) + self._rim(level)) + self._half

    def margin(self, level: int = 0) -> int:
        """What `filter` loses on every side."""
        if level == self.levels:
            return 0
        return max(self._own_margin(level), self._deeper_margin(level))

    def filter(self, stack: Floats, modify: Modify, level: int = 0) -> Floats:
        """Planes whose sides, less the margins, are multiples of 32."""
        if level == self.levels:
            return stack
        rim, low, margin = 2 * self._rim(level), (self._filters[0],) * 2, self.margin(level)
        wide, own = trim(stack, margin - self._deeper_margin(level)), self._own_margin(level)
        lows = self.filter(
            np.concatenate([_down(wide, low, s) for s in self._shifts]), modify, level + 1
        )
        out = np.zeros_like(trim(stack, margin - rim))
        for shift, part in zip(self._shifts, np.split(lows, len(self._shifts)), strict=True):
            _add_up(out, part, low, shift)
        merged = self.directions == "merged" and self._bank(level)
        details = (self._merged if merged else self._apart)(
            trim(stack, margin - own), modify, level
        )
        return (trim(out, rim) + trim(details, own)) / np.float32(len(self._shifts))

    def _apart(self, stack: Floats, modify: Modify, level: int) -> Floats:
        """The three high-pass bands, each by itself."""
        (low, high), padded, out = self._filters, _padded(stack, self._half), np.zeros_like(stack)
        bands = {"vertical": (low, high), "horizontal": (high, low), "diagonal": (high, high)}
        for name, filters in bands.items():
            values = np.array([_down(padded, filters, shift) for shift in self._shifts])
            if self._bank(level):
                whole = np.empty((1, *stack.shape), np.float32)
                for (y, x), part in zip(self._shifts, values, strict=True):
                    whole[0, :, y::2, x::2] = part
                whole = self._by_direction(whole, modify, level, f"{name} ")
                values = np.array([whole[0, :, y::2, x::2] for y, x in self._shifts])
            else:
                values = modify(Band(level, name, (2 << level, 2 << level), values))
            for shift, part in zip(self._shifts, values, strict=True):
                _add_up(out, part, filters, shift)
        return out

    def _high_pass(self, stack: Floats) -> Floats:
        """The three high-pass bands as one image, which is all that the low-pass leaves."""
        low, out = (self._filters[0],) * 2, stack.copy()
        _add_up(out, -_down(_padded(stack, self._half), low, (0, 0)), low, (0, 0))
        return out

    def _merged(self, stack: Floats, modify: Modify, level: int) -> Floats:
        # The bank sees each image at its own shift, which also averages away the bank's aliasing.
        shifted = [np.roll(stack, (-y, -x), (1, 2)) for y, x in self._shifts]
        highs = self._by_direction(np.array(list(map(self._high_pass, shifted))), modify, level)
        # Thresholding has let low frequencies in, so the paper high-passes once more.
        pairs = zip(highs, self._shifts, strict=True)
        return np.asarray(
            sum(np.roll(self._high_pass(high), shift, (1, 2)) for high, shift in pairs)
        )

    def _by_direction(self, stacks: Floats, modify: Modify, level: int, prefix: str = "") -> Floats:
        found = bank(self.stages)
        coefficients = found.analyse(stacks)
        for wedge in found.wedges:
            (down, along), view = found.step_of(wedge), found.view(coefficients, wedge)
            name, step = f"{prefix}{wedge.angle:.0f}°", (down << level, along << level)
            view[:] = modify(Band(level, name, step, np.ascontiguousarray(view)))
        return found.synthesise(coefficients)
