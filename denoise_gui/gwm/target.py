"""A target kernel as a parameter and as a file, with its design where it has one."""

import functools
import os
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.stored import Store, StoredError, field, read_text
from denoise_gui.gwm import kernels
from denoise_gui.gwm.designing import UNITS, design
from denoise_gui.gwm.filtering import fit_gain, typical_picture
from denoise_gui.gwm.kernels import Kernel
from denoise_gui.gwm.probabilities import selection_probabilities

Grid = tuple[tuple[float, ...], ...]
CENTRE_WEIGHTED = "centre-weighted"
_MOST_EXACT_SUM = 128  # Weights whose magnitudes add up to more are scaled down.
_designing = threading.Lock()


def _grid(values: ArrayLike) -> Grid:
    """A kernel's numbers as rows that can be hashed. Raises ValueError unless they are a kernel."""
    return tuple(map(tuple, np.atleast_2d(kernels.checked(values)).tolist()))


def _exact(weights: ArrayLike) -> Grid:
    """The weights as multiples of 1 / UNITS, which the filter sums without rounding."""
    weights = kernels.checked(weights)
    if (weights * UNITS % 1).any() or np.abs(weights).sum() > _MOST_EXACT_SUM:
        weights = np.rint(weights * (UNITS / np.abs(weights).sum())) / UNITS
    return _grid(weights)


@dataclass(frozen=True)
class Target:
    """The linear kernel that a filter should match, with `weights` and `gain` once it is designed.

    Without `numbers`, the name says what the kernel is, in a window of any size.
    """

    name: str
    numbers: Grid | None = None
    weights: Grid | None = None
    gain: float | None = None

    def __str__(self) -> str:
        return self.name

    @classmethod
    def designed(cls, name: str, kernel: ArrayLike, weights: ArrayLike, gain: float) -> Self:
        """A target with its design. Raises ValueError if the parts are not valid together."""
        if np.shape(np.atleast_2d(kernel)) != np.shape(np.atleast_2d(weights)):
            raise ValueError("the kernel and the weights differ in size")
        if not abs(gain) < 1e9:
            raise ValueError("the gain must be finite")
        return cls(name, _grid(kernel), _exact(weights), float(gain))

    @classmethod
    def of(cls, source: Any) -> "Target":
        """The target in a name, an array, a file of numbers, or a design, its file or its JSON.

        Raises ValueError, which for a file is a StoredError.
        """
        if isinstance(source, dict):
            return _parse(source, None)
        if hasattr(source, "history"):  # a Design
            kernel, weights = np.atleast_2d(source.kernel), np.atleast_2d(source.weights)
            return cls.designed(
                "design", kernel, weights, fit_gain(typical_picture(), kernel, weights)
            )
        if not isinstance(source, str | os.PathLike):
            return cls("own", _grid(source))
        text = os.fspath(source)
        if text.lower().partition(":")[0] in (*kernels.NAMED, CENTRE_WEIGHTED):
            cls(text.lower()).kernel(kernels.USUAL_SIDE)  # to raise now
            return cls(text.lower())
        path = Path(text)
        if not (path.suffix or os.path.lexists(path)):
            names = ", ".join([*kernels.NAMED, CENTRE_WEIGHTED])
            raise ValueError(f"there is no kernel {text!r}; choose a file, or from {names}")
        try:
            content = read_text(path)
            if not content.lstrip().startswith("{"):
                return cls(path.stem, _grid(kernels.parse(content)))
        except (ValueError, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoredError(f"Cannot open the kernel {path}: {cause}.") from None
        return STORE.load(path)

    def keeping_brightness(self) -> "Target":
        """The target with its plain numbers divided by their sum, unless they are signed.

        A named kernel or a design stays as it was made.
        """
        if self.numbers is None or self.weights:
            return self
        return replace(self, numbers=_grid(kernels.keeping_brightness(np.array(self.numbers))))

    def stored(self) -> Any:
        """The JSON that a preset or a design's file holds: a name, or an object with numbers."""
        if self.numbers is None:
            return self.name
        return {
            "name": self.name,
            "kernel": self.numbers,
            "weights": self.weights,
            "gain": self.gain,
        }

    def kernel(self, side: int) -> Kernel:
        """The kernel in a window (side, side). A design, or a larger kernel, keeps its size."""
        if self.name.startswith(CENTRE_WEIGHTED) and self.numbers is None:
            return selection_probabilities(self._centre_weighted(side))
        if self.numbers is None:
            return kernels.named(self.name, side)
        numbers = np.array(self.numbers)
        if self.weights or max(numbers.shape) >= side:
            return numbers
        return kernels.in_window(numbers, side)

    def _centre_weighted(self, side: int) -> Kernel:
        """Weights (side, side) of 1, but for the centre's, which the name gives or else is 3."""
        times = self.name.partition(":")[2] or "3"
        if not (times.isdecimal() and 1 <= int(times) <= 49):
            raise ValueError(f"{CENTRE_WEIGHTED} takes a whole number from 1 to 49")
        return 1 + kernels.in_window(np.array([int(times) - 1.0]), side)

    def with_design(self, side: int) -> "Target":
        """The target with weights and a gain. Designing them, if need be, can take a second."""
        with _designing:  # Every tile asks at once.
            return self if self.weights else _design(self, side)


@functools.lru_cache(64)
def _design(target: Target, side: int) -> Target:
    kernel = target.kernel(side)
    if target.name.startswith(CENTRE_WEIGHTED) and target.numbers is None:
        return Target.designed(target.name, kernel, target._centre_weighted(side), 1)
    return replace(Target.of(design(kernel)), name=target.name)


def _parse(data: Any, _: Path | None) -> Target:
    """The target in the JSON object of `Target.stored`. Raises ValueError."""
    name, kernel = field(data, "name", str), field(data, "kernel", list | tuple)
    if data.get("weights") is None:
        return Target(name, _grid(kernel))
    return Target.designed(name, kernel, data["weights"], field(data, "gain", int | float))


STORE = Store("design", 1, _parse)
