"""The wavelet family: decimated or not, with or without directions.

After Ohshige, Tanaka, Kawaguchi and Miyakoshi, "A study on image denoising using undecimated
directional wavelet transform". A level takes one wavelet transform, or four at shifts of one pixel.
Its low-pass images go on to the next level as a stack, so every level uses the same filters.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denoise_gui._base.kernels.separable import correlate
from denoise_gui._base.planes import Doubles, Floats, trim
from denoise_gui.transforms.band import Band, Modify
from denoise_gui.transforms.directional import Bank, bank

# A directional level reaches some 70 of its own pixels, which at a fourth would be 560 of ours.
DIRECTIONAL_LEVELS = 3
CONTEXT = 2  # the cells around a coefficient that `modify` may look at
Shift = tuple[int, int]  # (down, along), each 0 or 1 pixel
Filters = tuple[Doubles, Doubles]


def _padded(stack: Floats, by: int) -> Floats:
    return np.pad(stack, [(0, 0), (by, by), (by, by)])


def _down(padded: Floats, filters: Filters, shift: Shift) -> Floats:
    """Filter and halve a stack of planes that has been padded by half the filters' length.

    The first filter runs down the columns, and the second along the rows.
    """
    y, x = shift
    height, width = padded.shape[1:]
    return correlate(padded[:, y + 1 : height - 1 + y, x + 1 : width - 1 + x], *filters, 2)


def _add_up(out: Floats, half: Floats, filters: Filters, shift: Shift) -> None:
    """Double and filter the stack `half`, which is the adjoint of `_down`, and add it to `out`."""
    count = len(filters[0]) // 2
    padded = _padded(half, count)
    height, width = half.shape[1:]
    for y, x in np.ndindex(2, 2):
        # Each pixel of a 2 × 2 square gets every other tap, from the first or from the second.
        top, down = divmod(y - shift[0] + count - 1, 2)
        left, along = divmod(x - shift[1] + count - 1, 2)
        window = padded[:, top + 1 : top + height + count, left + 1 : left + width + count]
        out[:, y::2, x::2] += correlate(
            window, filters[0][down::2][::-1], filters[1][along::2][::-1]
        )


@dataclass(frozen=True)
class Transform:
    """A wavelet transform, by PyWavelets' name for its `wavelet`.

    `directions` says how a level's three high-pass bands go through a directional filter bank of
    2**stages wedges: "none", "merged" (as one image) or "apart".
    """

    wavelet: str
    levels: int
    decimated: bool
    directions: str = "none"
    stages: int = 3

    @cached_property
    def _filters(self) -> Filters:
        """The low-pass taps and the high-pass taps."""
        import pywt

        wavelet = pywt.Wavelet(self.wavelet)
        return np.array(wavelet.rec_lo), np.array(wavelet.rec_hi)

    @property
    def _half(self) -> int:
        """Half the filters' length."""
        return len(self._filters[0]) // 2

    @property
    def _shifts(self) -> list[Shift]:
        return [(0, 0)] if self.decimated else list(itertools.product((0, 1), (0, 1)))

    def _bank(self, level: int) -> Bank | None:
        directional = self.directions != "none" and level < DIRECTIONAL_LEVELS
        return bank(self.stages) if directional else None

    def _own_margin(self, level: int) -> int:
        """The pixels that a level's high-pass bands need on every side, at its own scale."""
        filter_bank = self._bank(level)
        if filter_bank is None:
            return 2 * self._half + 2 * CONTEXT + 2
        period = filter_bank.period
        reach = 4 * self._half + 2 + 2 * filter_bank.reach + (CONTEXT + 1) * period
        return reach + -reach % period  # rounded up to whole periods

    def _rim(self, level: int) -> int:
        """The low-pass samples needed around the result, rounded so that all sides stay aligned."""
        rim = self._half + -self._half % 4
        return rim // 2 if level else rim

    def _deeper_margin(self, level: int) -> int:
        """The pixels that a level's low-pass needs on every side, for the coarser levels."""
        return 2 * (self.margin(level + 1) + self._rim(level)) + self._half

    def margin(self, level: int = 0) -> int:
        """What `filter` loses on every side from `level` on, in that level's pixels."""
        if level == self.levels:
            return 0
        return max(self._own_margin(level), self._deeper_margin(level))

    def filter(self, stack: Floats, modify: Modify, level: int = 0) -> Floats:
        """A stack (planes, height, width) rebuilt from its modified bands, less `margin` all round.

        Its sides, less the margins, must be multiples of 32. `modify` returns values in the shape
        of the band's.
        """
        if level == self.levels:
            return stack
        margin, own_margin = self.margin(level), self._own_margin(level)
        rim = 2 * self._rim(level)
        low_pass = self._filters[0], self._filters[0]

        wide = trim(stack, margin - self._deeper_margin(level))
        lows = np.concatenate([_down(wide, low_pass, shift) for shift in self._shifts])
        lows = self.filter(lows, modify, level + 1)
        out = np.zeros_like(trim(stack, margin - rim))
        for shift, low in zip(self._shifts, np.split(lows, len(self._shifts)), strict=True):
            _add_up(out, low, low_pass, shift)

        narrow = trim(stack, margin - own_margin)
        if self.directions == "merged" and self._bank(level):
            details = self._merged(narrow, modify, level)
        else:
            details = self._apart(narrow, modify, level)
        return (trim(out, rim) + trim(details, own_margin)) / np.float32(len(self._shifts))

    def _apart(self, stack: Floats, modify: Modify, level: int) -> Floats:
        """A level's detail, summed over the shifts, with each high-pass band modified by itself."""
        low, high = self._filters
        padded, out = _padded(stack, self._half), np.zeros_like(stack)
        bands = {"vertical": (low, high), "horizontal": (high, low), "diagonal": (high, high)}
        for name, filters in bands.items():
            values = np.array([_down(padded, filters, shift) for shift in self._shifts])
            if self._bank(level):
                whole = np.empty((1, *stack.shape), np.float32)
                for (y, x), at_shift in zip(self._shifts, values, strict=True):
                    whole[0, :, y::2, x::2] = at_shift
                whole = self._by_direction(whole, modify, level, f"{name} ")
                values = np.array([whole[0, :, y::2, x::2] for y, x in self._shifts])
            else:
                values = modify(Band(level, name, (2 << level, 2 << level), values))
            for shift, at_shift in zip(self._shifts, values, strict=True):
                _add_up(out, at_shift, filters, shift)
        return out

    def _high_pass(self, stack: Floats) -> Floats:
        """The three high-pass bands as one image, which is all that the low-pass leaves."""
        low, out = (self._filters[0],) * 2, stack.copy()
        _add_up(out, -_down(_padded(stack, self._half), low, (0, 0)), low, (0, 0))
        return out

    def _merged(self, stack: Floats, modify: Modify, level: int) -> Floats:
        """A level's detail, summed over the shifts, with its bands as one image for the bank."""
        # The bank sees each image at its own shift, which also averages away the bank's aliasing.
        shifted = [np.roll(stack, (-y, -x), (1, 2)) for y, x in self._shifts]
        highs = self._by_direction(np.array(list(map(self._high_pass, shifted))), modify, level)
        # Thresholding has let low frequencies in, so the paper high-passes once more.
        pairs = zip(highs, self._shifts, strict=True)
        return np.asarray(
            sum(np.roll(self._high_pass(high), shift, (1, 2)) for high, shift in pairs)
        )

    def _by_direction(self, stacks: Floats, modify: Modify, level: int, prefix: str = "") -> Floats:
        """Split stacks into wedges, modify each, and rebuild them.

        They are (variants, planes, height, width). A band's name is `prefix` and its angle.
        """
        filter_bank = bank(self.stages)
        coefficients = filter_bank.analyse(stacks)
        for wedge in filter_bank.wedges:
            down, along = filter_bank.step_of(wedge)
            view = filter_bank.view(coefficients, wedge)
            name = f"{prefix}{wedge.angle:.0f}°"
            step = (down << level, along << level)
            view[:] = modify(Band(level, name, step, np.ascontiguousarray(view)))
        return filter_bank.synthesise(coefficients)
