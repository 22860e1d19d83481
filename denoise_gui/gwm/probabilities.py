"""How often a weighted median picks each of its samples (Kawashima and Meguro's eqs. 9-13).

Sample j is picked when the weights above it sum to less than half of all, and with its own to half
or more. So the subsets of the others that do that are counted, by their size.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from denoise_gui._base.planes import Doubles, Integers

MOST_SAMPLES = 64  # the counts still fit 64 bits
_LARGEST_TOTAL = 1 << 18  # of whole weights, which are counted in a table by their sum
_MOST_TO_ENUMERATE = 27  # weights, if they are not whole; more are rounded
_TIE = 1e-12  # 0.1 + 0.2 ties with 0.3


def _as_whole(weights: Doubles) -> NDArray[np.int64] | None:
    """Whole numbers in the proportions of the weights, or None if there are no small ones."""
    shares, unit = weights / weights.sum(), 1
    for share in set(shares.tolist()):
        unit = math.lcm(unit, Fraction(share).limit_denominator(_LARGEST_TOTAL).denominator)
        if unit > _LARGEST_TOTAL:
            return None
    whole = np.rint(shares * unit).astype(np.int64)
    return whole if np.abs(whole / unit - shares).max() < _TIE else None


def counts_of_whole(weights: NDArray[np.int64]) -> NDArray[np.int64]:
    """Eq. 10's K, (count, count), for whole, non-negative weights (count,).

    [s, j] counts the subsets of s other samples that make sample j the median.
    """
    count, quota = len(weights), (int(weights.sum()) + 1) // 2
    subsets = np.zeros((count + 1, quota + 1), np.int64)  # by size, and by sum plus one
    subsets[0, 1] = 1
    lightest_sum, largest_size = 0, 0
    for weight in np.sort(weights).tolist():
        lightest_sum += weight
        if lightest_sum < quota:  # eq. 19: any larger subset is too heavy to matter
            largest_size += 1
        if weight < quota:
            without = subsets[:largest_size, 1 : quota + 1 - weight]
            subsets[1 : largest_size + 1, weight + 1 :] += without
    below = subsets.cumsum(axis=1)
    # Taking j out again: without(s, t) = with(s, t) - without(s - 1, t - weight), unrolled.
    distinct, which = np.unique(weights, return_inverse=True)
    counts = np.zeros((count, len(distinct)), np.int64)
    for k in range(count):
        high = np.maximum(quota - k * distinct, 0)
        low = np.maximum(quota - (k + 1) * distinct, 0)
        counts[k:] += (-1) ** k * (below[: count - k, high] - below[: count - k, low])
    return counts[:, which]


def _subsets(weights: Doubles) -> tuple[Doubles, Integers]:
    """The sum and the size of every subset of the weights, each (2**count,)."""
    sums, sizes = np.zeros(1), np.zeros(1, int)
    for weight in weights:
        sums, sizes = np.append(sums, sums + weight), np.append(sizes, sizes + 1)
    return sums, sizes


def _counts_of_real(weights: Doubles) -> NDArray[np.int64]:
    """Eq. 10's K, (count, count), for non-negative weights (count,) of any value.

    It meets in the middle: the subsets of one half of the others are looked up among the sorted
    ones of the second half.
    """
    count, half = len(weights), weights.sum() * (0.5 - _TIE)
    counts = np.zeros((count, count), np.int64)
    for j, weight in enumerate(weights):
        first_half, second_half = np.array_split(np.delete(weights, j), 2)
        sums, sizes = _subsets(first_half)
        second_sums, second_sizes = _subsets(second_half)
        for size in range(second_sizes.max() + 1):
            ordered = np.sort(second_sums[second_sizes == size])
            short_without_j = np.searchsorted(ordered, half - sums)
            short_with_j = np.searchsorted(ordered, half - weight - sums)
            np.add.at(counts[:, j], sizes + size, short_without_j - short_with_j)
    return counts


def from_counts(counts: Integers) -> Doubles:
    """Each sample's selection probability (count,), from the counts K (count, count), by eq. 9."""
    count = len(counts)
    return np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)]) @ counts


def selection_probabilities(weights: ArrayLike) -> Doubles:
    """The chance that each sample is the weighted median, in the shape of `weights`.

    Signs are ignored. The result is exact for up to 27 weights of any value, and for up to 64 that
    are multiples of a unit, 2¹⁸ of which make their sum; others are first rounded to that unit.
    Raises ValueError.
    """
    try:
        magnitudes = np.abs(np.asarray(weights, float))
    except (TypeError, ValueError):
        raise ValueError("weights must be numbers, in rows of equal length") from None
    if not (
        0 < magnitudes.size <= MOST_SAMPLES and np.isfinite(magnitudes).all() and magnitudes.any()
    ):
        raise ValueError(f"there must be 1 to {MOST_SAMPLES} finite weights, not all zero")
    flat = magnitudes.ravel() / magnitudes.max()
    whole = _as_whole(flat)
    if whole is None and len(flat) > _MOST_TO_ENUMERATE:
        whole = np.rint(flat * (_LARGEST_TOTAL / flat.sum())).astype(np.int64)
    counts = _counts_of_real(flat) if whole is None else counts_of_whole(whole)
    return from_counts(counts).reshape(magnitudes.shape)
