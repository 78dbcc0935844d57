"""The solvers against each other, and against least squares done by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exosnap.subtraction import solvers
from exosnap.subtraction.solvers import Problem, Regions, tridiagonal

SOLVERS = ["closed", "newton", "bfgs", "convex"]


def matrix(points, columns, condition, seed=0):
    rng = np.random.default_rng(seed)
    rank = min(points, columns)
    left, right = (np.linalg.qr(rng.standard_normal((n, rank)))[0] for n in (points, columns))
    return (left * np.geomspace(np.sqrt(condition), 1, rank)) @ right.T / 100


def problem(values, p, elsewhere=None, **more):
    regions = Regions(np.ones((1, len(values)), bool), np.zeros((1, 0, len(values))))
    wanted = np.ones((1, 1), bool)
    return Problem(values[None], regions, p[None, None], wanted, elsewhere=([elsewhere],), **more)


def solve(*arguments):
    return solvers.solve(*arguments)[0].T


def by_hand(values, p, alpha):
    """Eliminate the constraint, and solve the rest by least squares, with no Gram matrix."""
    plane = np.linalg.svd(p[None])[2][1:].T
    stacked = np.vstack([values, np.sqrt(alpha) * np.eye(len(p))])
    start = p / (p @ p)
    return start - plane @ np.linalg.lstsq(stacked @ plane, stacked @ start, rcond=None)[0]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("condition", [1e2, 1e8, 1e10])
@pytest.mark.parametrize("shape", [(150, 40), (25, 40)])
def test_solvers_agree(solver, condition, shape):
    values, p = matrix(*shape, condition), np.random.default_rng(1).uniform(0, 1, shape[1])
    alphas = np.array([1e-1, 1e-5, 1e-3])
    hardest = np.linalg.cond(values.T @ values + alphas.min() * np.eye(len(p)))
    assert hardest > 0.5 * condition
    for alpha, c in zip(alphas, solve(problem(values, p), alphas, solver).T, strict=True):
        truth = by_hand(values, p, alpha)
        assert p @ c == pytest.approx(1, abs=1e-12)
        assert np.linalg.norm(c - truth) < 5e-3 * np.linalg.norm(truth)
        cost = [np.sum((values @ each) ** 2) + alpha * each @ each for each in (c, truth)]
        assert cost[0] == pytest.approx(cost[1], rel=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_constraint_on_the_target_alone_gives_loci(solver):
    values = matrix(200, 12, 1e4)
    c = solve(problem(values, np.eye(12)[0]), np.array([1e-12]), solver)[:, 0]
    loci = np.linalg.lstsq(values[:, 1:], values[:, 0], rcond=None)[0]
    assert c == pytest.approx(np.append(1, -loci), abs=1e-5)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(12, 330), st.integers(2, 260), st.integers(-8, 2), st.booleans())
def test_each_sector_has_its_own_points_or_patterns(points, columns, decade, has_gaps):
    rng = np.random.default_rng(points)
    values = np.array([matrix(points, columns, 1e3, seed) for seed in range(2)])
    values[1, :, 1] = 0
    p, wanted = rng.uniform(0.1, 1, (2, 2, columns)), np.array([[True, True], [False, True]])
    rows = (
        np.arange(points) // 4 % 3 != np.array([[0], [1]])
        if has_gaps
        else np.ones((2, points), bool)
    )
    lit = (
        np.abs(np.arange(points) - points / 2)[:, None] > np.array([-1, points / 4])[:, None, None]
    )
    blind = np.linalg.qr(rng.standard_normal((2, points, 0 if has_gaps else 3)) * lit)[0] * lit
    blind[1, :, 2:] = 0
    posed = Problem(values, Regions(rows, blind.swapaxes(1, 2)), p, wanted)
    for alphas in (10.0 ** np.array([decade]), 10.0 ** np.array([decade, 0])):
        found = solvers.solve(posed, alphas, "closed")
        for c, (batch, sector) in zip(found[:, 0], np.argwhere(wanted), strict=True):
            seen = values[batch] - blind[sector] @ (blind[sector].T @ values[batch])
            truth = by_hand(seen[rows[sector]], p[batch, sector], alphas[0])
            assert c == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("size", [1, 2, 13, 40, tridiagonal.MAX_SIZE, tridiagonal.MAX_SIZE + 1])
def test_truncated_inverse_is_that_of_the_singular_values(size):
    values = np.array([matrix(200, size, 1e6, seed) for seed in range(3)])
    values[1, :, size // 2 :], values[2] = 0, 0
    target, counts = np.random.default_rng(0).standard_normal(200), np.array([1, 3, 20, 500])
    system = values.swapaxes(1, 2) @ values, target @ values, counts
    found, products = (
        tridiagonal.truncated(*system),
        tridiagonal.truncated_products(values[:, 0], *system),
    )
    assert products == pytest.approx(np.einsum("mck,mk->mc", found, values[:, 0]), abs=1e-8)
    for own, fits in zip(values, found, strict=True):
        left, lengths, right = np.linalg.svd(own, full_matrices=False)
        for count, fit in zip(counts, fits, strict=True):
            k = min(count, np.count_nonzero(lengths > 1e-9))
            assert fit == pytest.approx(target @ left[:, :k] / lengths[:k] @ right[:k], abs=1e-6)


def test_l1_penalty_drops_references():
    values, p = matrix(80, 30, 1e4), np.exp(-np.arange(30.0) / 4)
    dense, sparse = (
        solve(problem(values, p, l1=l1), np.array([1e-4]), "convex") for l1 in (0, 0.1)
    )
    assert np.count_nonzero(np.abs(dense) > 1e-5) == 30
    assert np.count_nonzero(np.abs(sparse) > 1e-5) < 15


def test_floor_holds_where_the_free_optimum_breaks_it():
    values, p = matrix(80, 30, 1e6), np.exp(-np.arange(30.0) / 9)
    others = np.exp(-np.arange(30.0) / np.array([[3.0], [30.0]]))
    free, held = (
        others
        @ solve(problem(values, p, floor=floor, elsewhere=others), np.ones(1) / 1e6, "convex")
        for floor in (None, 0.98)
    )
    assert free.min() < 0.95
    assert held.min() == pytest.approx(0.98, abs=1e-5)


def test_impossible_floor_gives_nan():
    values, p = matrix(20, 5, 10), np.ones(5)
    impossible = problem(values, p, floor=0.9, elsewhere=0.5 * p[None])
    assert np.isnan(solve(impossible, np.ones(1), "convex")).all()
