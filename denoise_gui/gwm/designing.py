"""Finding the weights whose selection probabilities are a linear kernel's normalised magnitudes.

The equations are numbered as in Kawashima and Meguro's paper.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from denoise_gui._base.planes import Doubles, Integers, Reals
from denoise_gui.gwm import kernels
from denoise_gui.gwm.kernels import Kernel
from denoise_gui.gwm.probabilities import counts_of_whole, from_counts

# Weights are whole multiples of 1 / UNITS, so their probabilities and the filter are both exact.
UNITS = 2048
ITERATIONS, REFINEMENTS = 200, 400  # steps of the paper's update, and then of the random search
RATES = {"simple": 0.05, "gradient": 0.5}  # the default size of a step, by update
MOST_FOR_GRADIENT = 9  # weights: the gradient goes through every subset of them
_SHARPNESS = 20  # of the tanh that stands in for a step, for weights that sum to 1
_GOOD_ENOUGH = 1e-7  # a mean squared error at which the design stops
_SEARCH_SPREADS = -2.3, -0.3  # the range of a random step's size relative to a weight, as log10
_SEARCH_FLOOR = UNITS / 200  # added to each weight for that, so that one of 0 can move too


@dataclass(frozen=True, eq=False)
class Design:
    """The weighted median that was found for a linear `kernel`.

    `weights` have the kernel's shape and signs, and `probabilities` say how often each sample is
    picked. `mse` is their mean squared error from the wanted ones, and `history` that of every
    iterate.
    """

    kernel: Kernel
    weights: Kernel
    probabilities: Kernel
    mse: float
    history: list[float] = field(repr=False)


def wanted_probabilities(kernel: Kernel) -> Kernel:
    """The selection probabilities to aim for: the kernel's magnitudes, scaled to sum to 1."""
    return np.abs(kernel) / np.abs(kernel).sum()


def _orbits(target: Kernel) -> Integers:
    """A label for each position, flattened; equal where a symmetry of the target joins them.

    The symmetries that are tried are mirrorings and quarter turns.
    """
    labels = positions = np.arange(target.size).reshape(target.shape)
    for turns, flipped in itertools.product(range(4), (False, True)):
        moved = np.rot90(positions[::-1] if flipped else positions, turns)
        if moved.shape == target.shape and np.allclose(target.flat[moved], target, 1e-9, 1e-14):
            labels = np.minimum(labels, moved)
    return np.unique(labels.ravel(), return_inverse=True)[1]


def smooth_jacobian(weights: Doubles) -> Doubles:
    """How the selection probabilities p change with the weights W (count,), as (count, count).

    [j, l] is ∂p_j / ∂W_l, with tanh for each step (eqs. 16-18).
    """
    count = len(weights)
    # A row for each subset of the samples, with 1 for those that are in it.
    member = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    share = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    jacobian = np.zeros((count, count))
    for j in range(count):
        others = member[member[:, j] == 0]
        lacking = weights.sum() / 2 - others @ weights
        enough = np.tanh(_SHARPNESS * (weights[j] - lacking))  # with j, they reach half
        short = np.tanh(_SHARPNESS * lacking)  # without j, they do not
        of_enough, of_short = others - 0.5 + np.eye(count)[j], 0.5 - others
        slopes = of_enough * ((1 - enough**2) * (short + 1))[:, None]
        slopes += of_short * ((enough + 1) * (1 - short**2))[:, None]
        jacobian[j] = share[others.sum(axis=1)] @ slopes * _SHARPNESS / 4
    return jacobian


class Designer:
    """Designs a weighted median for a kernel: call `step` until `finished`, and take `best`.

    It makes `iterations` of the paper's `update`, "simple" or "gradient", and then `refinements` of
    a random search around the best so far. The probabilities are a step function of the weights, so
    the update oscillates, and it never tries the near ties at which small weights decide. The
    search finds those. Raises ValueError if the kernel is too large for the gradient.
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
        self._target = target.ravel()
        self._orbit = _orbits(np.atleast_2d(target))
        self._rng = np.random.default_rng(0)
        self._least_mse = math.inf
        self._try(np.ones(kernel.size))

    @property
    def finished(self) -> bool:
        done = len(self.history) - 1
        return done >= self.iterations + self.refinements or self._least_mse < _GOOD_ENOUGH

    @property
    def best(self) -> Design:
        """The design with the least error so far."""
        whole = self._best_whole.reshape(self.kernel.shape)
        probabilities = self._best_probabilities.reshape(self.kernel.shape)
        weights = np.where(self.kernel < 0, -whole, whole) / UNITS
        return Design(self.kernel, weights, probabilities, self._least_mse, self.history.copy())

    def step(self) -> None:
        """Try one more set of weights."""
        error = self._target - self._probabilities
        if len(self.history) > self.iterations:
            spread = 10 ** self._rng.uniform(*_SEARCH_SPREADS)
            change = spread * self._rng.standard_normal(self._orbit.max() + 1)[self._orbit]
            self._try(self._best_whole + change * (self._best_whole + _SEARCH_FLOOR))
        elif self.update == "simple":
            self._try(self._weights + self.rate * error)  # eq. 20
        else:
            slope = 2 * error @ smooth_jacobian(self._weights)
            self._try(self._weights + self.rate / len(error) * slope)  # eqs. 14 and 15

    def _try(self, weights: Reals) -> None:
        """Make flat weights of any scale the present iterate, and the best if none was better.

        They are first made non-negative, as symmetric as the target, and of sum 1.
        """
        weights = np.bincount(self._orbit, np.maximum(weights, 0)) / np.bincount(self._orbit)
        weights = weights[self._orbit] if weights.any() else self._target
        self._weights = weights / weights.sum()
        whole = np.rint(self._weights * UNITS).astype(np.int64)
        self._probabilities = from_counts(counts_of_whole(whole))
        self.history.append(float(np.mean((self._target - self._probabilities) ** 2)))  # eq. 22
        if self.history[-1] <= self._least_mse:
            self._least_mse = self.history[-1]
            self._best_whole, self._best_probabilities = whole, self._probabilities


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
