"""How often a weighted median picks each of its samples (Kawashima and Meguro's eqs. 9-13).

Sample j is picked when the weights above it sum to less than half of all, and with its own to half
or more. So the subsets of the others that do that are counted, by their size.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_SAMPLES = 64  # the counts still fit 64 bits
_LARGEST_TOTAL = 1 << 18
_MOST_TO_ENUMERATE = 27
_TIE = 1e-12  # 0.1 + 0.2 ties with 0.3


def _as_whole(weights: Any) -> NDArray[np.int64] | None:
    """Whole numbers in the same proportions, if there are small enough ones."""
    shares, unit = weights / weights.sum(), 1
    for share in set(shares.tolist()):
        unit = math.lcm(unit, Fraction(share).limit_denominator(_LARGEST_TOTAL).denominator)
        if unit > _LARGEST_TOTAL:
            return None
    whole = np.rint(shares * unit).astype(np.int64)
    return whole if np.abs(whole / unit - shares).max() < _TIE else None


def counts_of_whole(weights: NDArray[np.int64]) -> NDArray[np.int64]:
    """Eq. 10's K for whole weights: [s, j] counts the subsets of s others that make j decisive."""
    count, quota = len(weights), (int(weights.sum()) + 1) // 2
    subsets = np.zeros((count + 1, quota + 1), np.int64)  # by size, and by sum plus one
    subsets[0, 1], least, sizes = 1, 0, 0
    for weight in np.sort(weights).tolist():
        least += weight
        sizes += least < quota  # eq. 19: any larger subset is too heavy to matter
        if weight < quota:
            subsets[1 : sizes + 1, weight + 1 :] += subsets[:sizes, 1 : quota + 1 - weight]
    below = subsets.cumsum(axis=1)
    # Taking j out again: without(s, t) = with(s, t) - without(s - 1, t - weight), unrolled.
    distinct, which = np.unique(weights, return_inverse=True)
    counts = np.zeros((count, len(distinct)), np.int64)
    for k in range(count):
        high, low = (np.maximum(quota - n * distinct, 0) for n in (k, k + 1))
        counts[k:] += (-1) ** k * (below[: count - k, high] - below[: count - k, low])
    return counts[:, which]


def _subsets(weights: Any) -> tuple[Any, Any]:
    """The sum and the size of every subset."""
    sums, sizes = np.zeros(1), np.zeros(1, int)
    for weight in weights:
        sums, sizes = np.append(sums, sums + weight), np.append(sizes, sizes + 1)
    return sums, sizes


def _counts_of_real(weights: Any) -> NDArray[np.int64]:
    """The same K, by meeting in the middle."""
    count, half = len(weights), weights.sum() * (0.5 - _TIE)
    counts = np.zeros((count, count), np.int64)
    for j, own in enumerate(weights):
        (sums, sizes), (more, more_sizes) = map(_subsets, np.array_split(np.delete(weights, j), 2))
        for size in range(more_sizes.max() + 1):
            ordered = np.sort(more[more_sizes == size])
            fit = np.searchsorted(ordered, half - sums) - np.searchsorted(
                ordered, half - own - sums
            )
            np.add.at(counts[:, j], sizes + size, fit)
    return counts


def from_counts(counts: NDArray[Any]) -> NDArray[np.float64]:
    """Eq. 9."""
    count = len(counts)
    return np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)]) @ counts


def selection_probabilities(weights: ArrayLike) -> NDArray[np.float64]:
    """The chance that each sample is the weighted median, in the shape of `weights`.

    Signs are ignored. The result is exact for up to 27 weights of any value, and for up to 64 that
    are multiples of a unit, 2¹⁸ of which make their sum; others are first rounded to that unit.
    Raises ValueError.
    """
    try:
        given = np.abs(np.asarray(weights, float))
    except (TypeError, ValueError):
        raise ValueError("weights must be numbers, in rows of equal length") from None
    if not (0 < given.size <= MOST_SAMPLES and np.isfinite(given).all() and given.any()):
        raise ValueError(f"there must be 1 to {MOST_SAMPLES} finite weights, not all zero")
    flat = given.ravel() / given.max()
    whole = _as_whole(flat)
    if whole is None and len(flat) > _MOST_TO_ENUMERATE:
        whole = np.rint(flat * (_LARGEST_TOTAL / flat.sum())).astype(np.int64)
    counts = _counts_of_real(flat) if whole is None else counts_of_whole(whole)
    return from_counts(counts).reshape(given.shape)
