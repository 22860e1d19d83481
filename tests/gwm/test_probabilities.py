import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import denoise_gui as dg
from denoise_gui.gwm import kernels
from denoise_gui.gwm.designing import Designer, smooth_jacobian
from denoise_gui.gwm.probabilities import counts_of_whole

probabilities = dg.gwm.selection_probabilities


def by_enumeration(weights, step=lambda x: x >= 0):
    """Eqs. 9-13, subset by subset."""
    count, half, found = len(weights), sum(weights) / 2, []
    for j, own in enumerate(weights):
        others = [*weights[:j], *weights[j + 1 :]]
        found.append(
            sum(
                step(sum(subset) + own - half)
                * (1 - step(sum(subset) - half))
                / math.comb(count - 1, size)
                for size in range(count)
                for subset in itertools.combinations(others, size)
            )
            / count
        )
    return np.array(found)


def test_known_answers():
    assert counts_of_whole(np.ones(5, int)).tolist() == [[6 * (size == 2)] * 5 for size in range(5)]
    assert probabilities([1, 2, 3, 2, 1]) * 30 == pytest.approx([2, 7, 12, 7, 2])
    assert probabilities([1, 3, 4, 5, 4, 3, 1]) * 210 == pytest.approx([6, 34, 41, 48, 41, 34, 6])
    table_4, expected = np.full((5, 5), 0.001302), np.zeros((5, 5))
    sides = [1, 2, 2, 3], [2, 1, 3, 2]
    table_4[sides], table_4[2, 2], expected[sides], expected[2, 2] = -0.16291, 0.483922, 0.1, 0.6
    assert probabilities(table_4) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("count", range(1, 13))
def test_enumeration_agrees_ties_included(rng, count):
    tenths = [Fraction(int(n), 10) for n in (1, *rng.integers(0, 5, count - 1))]
    tied_reals = np.repeat(rng.random(count), 2)[:count].tolist()
    for weights in (tenths, rng.random(count).tolist(), tied_reals):
        expected = by_enumeration([Fraction(one) for one in weights])
        assert probabilities(np.array(weights, float)) == pytest.approx(expected, abs=1e-12)


def test_large_windows(rng):
    assert probabilities(np.ones((7, 7))) == pytest.approx(np.full((7, 7), 1 / 49))
    for weights in (rng.random(25), rng.random(49), rng.integers(1, 99, 64)):
        found = probabilities(weights)
        assert found.sum() == pytest.approx(1, abs=1e-12)
        assert (np.diff(found[np.argsort(weights)]) > -1e-15).all()


@pytest.mark.parametrize("weights", [[], [0, 0], [1, np.nan], [[1, 2], [3]], "x", np.ones(65)])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weights"):
        probabilities(weights)


@pytest.mark.parametrize(
    ("name", "bound"), [("laplacian", 2.5e-4), ("gaussian", 1e-6), ("sobel", 1e-4)]
)
def test_a_design_keeps_its_best_iterate_the_signs_and_the_symmetries(name, bound):
    found, kernel = dg.gwm.design(name), kernels.named(name, 5)
    reached = probabilities(found.weights)
    assert reached == pytest.approx(found.probabilities, abs=1e-15)
    assert found.mse == pytest.approx(
        np.mean((np.abs(kernel) / np.abs(kernel).sum() - reached) ** 2)
    )
    assert found.mse == min(found.history) <= bound
    assert np.array_equal(found.weights < 0, kernel < 0)
    assert np.array_equal(np.abs(found.weights), np.abs(found.weights)[::-1, ::-1])


def test_the_first_update_is_eq_20():
    designer = Designer(np.array([1.0, 2, 10, 2, 1]), rate=0.7)
    designer.step()
    weights = 0.2 + 0.7 * (np.array([1, 2, 10, 2, 1]) / 16 - 0.2)
    assert designer.best.weights == pytest.approx(weights, abs=3e-4)


def test_the_gradient_is_that_of_the_smoothed_probabilities(rng):
    def smooth(weights):
        return by_enumeration(weights.tolist(), lambda x: (1 + np.tanh(20 * x)) / 2)

    weights = rng.dirichlet(np.ones(5))
    numeric = [
        (smooth(weights + step) - smooth(weights - step)) / 2e-6 for step in 1e-6 * np.eye(5)
    ]
    assert smooth_jacobian(weights) == pytest.approx(np.transpose(numeric), abs=1e-6)
    designer = Designer(kernels.named("sobel", 3), "gradient", refinements=0)
    while not designer.finished:
        designer.step()
    assert designer.best.mse < designer.history[0] / 50
