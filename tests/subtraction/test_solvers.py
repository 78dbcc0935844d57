"""The solvers against each other, and against least squares done by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exosnap.subtraction import solvers
from exosnap.subtraction.solvers import Problem

SOLVERS = ["closed", "newton", "bfgs", "convex"]


def matrix(points, columns, condition, seed=0):
    rng = np.random.default_rng(seed)
    rank = min(points, columns)
    left, right = (np.linalg.qr(rng.standard_normal((n, rank)))[0] for n in (points, columns))
    return (left * np.geomspace(np.sqrt(condition), 1, rank)) @ right.T / 100


def problem(values, p, elsewhere=None, **more):
    return Problem(values, np.zeros((1, len(values), 0)), p[None], elsewhere=(elsewhere,), **more)


def solve(*arguments):
    return solvers.solve(*arguments)[:, 0]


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
@given(st.integers(12, 60), st.integers(2, 60), st.integers(-8, 2), st.integers(0, 999))
def test_each_sector_is_blind_to_its_own_patterns(points, columns, decade, seed):
    rng = np.random.default_rng(seed)
    values, p = matrix(points, columns, 1e3, seed), rng.uniform(0.1, 1, (2, columns))
    blind = np.linalg.qr(rng.standard_normal((2, points, 3)))[0]
    blind[1, :, 2] = 0
    for alphas in (10.0 ** np.array([decade]), 10.0 ** np.array([decade, 0])):
        found = solvers.solve(Problem(values, blind, p), alphas, "closed")
        for sector, patterns in enumerate(blind):
            seen = values - patterns @ np.linalg.lstsq(patterns, values, rcond=None)[0]
            truth = by_hand(seen, p[sector], alphas[0])
            assert found[:, sector, 0] == pytest.approx(truth, abs=1e-5)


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
