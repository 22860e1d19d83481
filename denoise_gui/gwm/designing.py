"""Finding the weights whose selection probabilities are a linear kernel's normalised magnitudes."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui.gwm import kernels
from denoise_gui.gwm.kernels import Kernel
from denoise_gui.gwm.probabilities import counts_of_whole, from_counts

# Weights are whole multiples of 1 / UNITS, so their probabilities and the filter are both exact.
UNITS = 2048
ITERATIONS, REFINEMENTS = 200, 400
RATES = {"simple": 0.05, "gradient": 0.5}
MOST_FOR_GRADIENT = 9
_SHARPNESS = 20  # of the tanh that stands in for a step, for weights that sum to 1
_GOOD_ENOUGH = 1e-7


@dataclass(frozen=True, eq=False)
class Design:
    """`weights` have the kernel's shape and signs. `history` is the MSE of every iterate."""

    kernel: Kernel
    weights: Kernel
    probabilities: Kernel
    mse: float
    history: list[float] = field(repr=False)


def wanted_probabilities(kernel: Kernel) -> Kernel:
    return np.abs(kernel) / np.abs(kernel).sum()


def _orbits(target: Kernel) -> Any:
    """A label for each position, equal where a mirroring or turn of the target joins them."""
    labels = positions = np.arange(target.size).reshape(target.shape)
    for turns, flipped in itertools.product(range(4), (False, True)):
        moved = np.rot90(positions[::-1] if flipped else positions, turns)
        if moved.shape == target.shape and np.allclose(target.flat[moved], target, 1e-9, 1e-14):
            labels = np.minimum(labels, moved)
    return np.unique(labels.ravel(), return_inverse=True)[1]


def smooth_jacobian(weights: Any) -> Any:
    """[j, l] is ∂p_j / ∂W_l, with tanh for each step (eqs. 16-18)."""
    count = len(weights)
    member = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    share = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    jacobian = np.zeros((count, count))
    for j in range(count):
        others = member[member[:, j] == 0]
        lacking = weights.sum() / 2 - others @ weights
        enough, short = np.tanh(_SHARPNESS * (weights[j] - lacking)), np.tanh(_SHARPNESS * lacking)
        first, second = others - 0.5 + np.eye(count)[j], 0.5 - others
        slopes = first * ((1 - enough**2) * (short + 1))[:, None]
        slopes += second * ((enough + 1) * (1 - short**2))[:, None]
        jacobian[j] = share[others.sum(axis=1)] @ slopes * _SHARPNESS / 4
    return jacobian


class Designer:
    """One iterate at a time: the paper's update, then a random search around the best so far.

    The probabilities are a step function of the weights, so the update oscillates, and it never
    tries the near ties at which small weights decide. The search finds those.
    """

    def __init__(
        self,
        kernel: Kernel,
        update: str = "simple",
        rate: float | None = None,
        iterations: int = ITERATIONS,
        refinements: int = REFINEMENTS,
    ) -> None:
        if update == "gradient" and kernel.size > MOST_FOR_GRADIENT:
            raise ValueError("the gradient design is practical up to 3 × 3 only")
        self.kernel, self.update, self.rate = kernel, update, rate or RATES[update]
        self.iterations, self.refinements = iterations, refinements
        self.history: list[float] = []
        target = wanted_probabilities(kernel)
        self._target, self._orbit = target.ravel(), _orbits(np.atleast_2d(target))
        self._rng, self._least = np.random.default_rng(0), math.inf
        self._try(np.ones(kernel.size))

    @property
    def finished(self) -> bool:
        done = len(self.history) - 1
        return done >= self.iterations + self.refinements or self._least < _GOOD_ENOUGH

    @property
    def best(self) -> Design:
        whole, probabilities = (one.reshape(self.kernel.shape) for one in self._best)
        weights = np.where(self.kernel < 0, -whole, whole) / UNITS
        return Design(self.kernel, weights, probabilities, self._least, self.history.copy())

    def step(self) -> None:
        error = self._target - self._probabilities
        if len(self.history) > self.iterations:
            spread = 10 ** self._rng.uniform(-2.3, -0.3)
            change = spread * self._rng.standard_normal(self._orbit.max() + 1)[self._orbit]
            self._try(self._best[0] + change * (self._best[0] + UNITS / 200))
        elif self.update == "simple":
            self._try(self._weights + self.rate * error)  # eq. 20
        else:
            slope = 2 * error @ smooth_jacobian(self._weights)
            self._try(self._weights + self.rate / len(error) * slope)  # eqs. 14 and 15

    def _try(self, weights: Any) -> None:
        weights = np.bincount(self._orbit, np.maximum(weights, 0)) / np.bincount(self._orbit)
        weights = weights[self._orbit] if weights.any() else self._target
        self._weights = weights / weights.sum()
        whole = np.rint(self._weights * UNITS).astype(np.int64)
        self._probabilities = from_counts(counts_of_whole(whole))
        self.history.append(float(np.mean((self._target - self._probabilities) ** 2)))  # eq. 22
        if self.history[-1] <= self._least:
            self._least, self._best = self.history[-1], (whole, self._probabilities)


def design(kernel: ArrayLike | str, size: int | None = None) -> Design:
    """Design the weighted median that has a linear kernel's frequency response.

    `kernel` is a row or grid of numbers with odd sides, up to 7 × 7, or a name such as "laplacian".
    `size` sets it in a larger square window. The result has `weights`, `probabilities`, `mse` and
    `history`. Raises ValueError.
    """
    if isinstance(kernel, str):
        if kernel.lower().partition(":")[0] not in kernels.NAMED:
            raise ValueError(
                f"there is no kernel {kernel!r}; choose from {', '.join(kernels.NAMED)}"
            )
        kernel = kernels.named(kernel, kernels.USUAL_SIDE if size is None else size)
    values = kernels.checked(kernel)
    designer = Designer(values if size is None else kernels.in_window(values, size))
    while not designer.finished:
        designer.step()
    return designer.best
