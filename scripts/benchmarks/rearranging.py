"""`rearrange` beside Iman and Conover's method and a search by swaps, both as probabilit has them."""

import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder
from norta_bench.io.problem import read_problem

from .real_data import quietly
from .timing import Result, faster, one_factor, race, within


def _values(marginals: Any, rows: int, seed: int = 0) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return np.column_stack([one.rvs(rows, random_state=rng) for one in marginals]).astype(float)


def _miss(x: np.ndarray, target: np.ndarray) -> float:
    return float(np.abs(np.corrcoef(x.T) - target).max())


def _least_for_counts(x: np.ndarray, target: np.ndarray) -> float:
    """The sum of products of two columns of counts is a whole number, so their correlation moves in steps."""
    counts = np.flatnonzero((x == x.round()).all(axis=0))
    if counts.size < 2:
        return 0.0
    means = x[:, counts].mean(axis=0)
    deviations = x[:, counts].std(axis=0)
    scale = len(x) * np.outer(deviations, deviations)
    wanted = target[np.ix_(counts, counts)] * scale + len(x) * np.outer(means, means)
    return float(np.triu(np.abs(wanted - wanted.round()) / scale, 1).max())


def _ours(x: np.ndarray, target: np.ndarray) -> np.ndarray:
    return quietly(nb.rearrange, x, target, rng=0)().data


def _iman_conover(x: np.ndarray, target: np.ndarray) -> np.ndarray:
    from probabilit.correlation import ImanConover

    return ImanConover().set_target(target)(x)


def _by_swaps(x: np.ndarray, target: np.ndarray, iterations: int, tolerance: float = 1e-15) -> np.ndarray:
    from probabilit.correlation import Permutation

    search = Permutation(iterations=iterations, tol=tolerance, random_state=0).set_target(target)
    return search(_iman_conover(x, target))


def _row(work: str, x: np.ndarray, target: np.ndarray, goal: float) -> Result:
    contestants = (_ours, partial(_by_swaps, iterations=2000), _iman_conover)
    seconds, answers = race(2, *(partial(one, x, target) for one in contestants))
    ours, swaps, plain = (_miss(answer, target) for answer in answers)
    least = _least_for_counts(x, target)
    wanted = f"at most {goal:g}" + f", or the counts' least, {least:.1e}" * (least > goal)
    accuracy = f"Iman-Conover {plain:.0e}; probabilit {swaps:.0e}"
    met = ours <= max(goal, least * (1 + 1e-6))
    return Result(work, "probabilit, 2,000 rounds", *seconds[:2], f"miss {ours:.1e}", wanted, met, accuracy)


def _lognormals() -> Iterator[Result]:
    x = _values([stats.lognorm(0.2 + 0.08 * k) for k in range(10)], 1000)
    target = 0.4 + 0.6 * np.eye(10)
    yield _row("Ten lognormals at 0.4, n = 1,000", x, target, 1e-6)
    for iterations in (5000 * 2**k for k in range(6)):
        if _miss(_by_swaps(x, target, iterations), target) <= 1e-5:
            break
    seconds, answers = race(3, partial(_ours, x, target), partial(_by_swaps, x, target, iterations))
    accuracy = "miss {:.0e}; theirs {:.0e}".format(*(_miss(answer, target) for answer in answers))
    yield faster("The same", f"probabilit, {iterations:,} rounds", *seconds, 100, accuracy)


def _random_targets() -> Iterator[Result]:
    """A sample correlation of m + 2 normal rows is uniform over the correlation matrices."""
    marginals = [stats.expon(), stats.gamma(2), stats.lognorm(0.5), stats.weibull_min(1.3)] * 5
    seconds = []
    misses = []
    plain = []
    for seed in range(1, 100):
        x = _values(marginals, 16_384, seed)
        target = np.corrcoef(np.random.default_rng(seed).normal(size=(20, 22)))
        low, high = nb.correlation_bounds(list(x.T))
        if np.all((low - 1e-12 <= target) & (target <= high + 1e-12)):
            (least,), (answer,) = race(2, partial(_ours, x, target))
            seconds.append(least)
            misses.append(_miss(answer, target))
            plain.append(_miss(_iman_conover(x, target), target))
        if len(misses) == 20:
            break
    met = sum(miss <= 1e-7 for miss in misses)
    yield Result(
        f"Twenty skewed marginals, n = 16,384: the median of {len(misses)} uniformly random targets",
        "",
        float(np.median(seconds)),
        np.nan,
        f"miss {np.median(misses):.1e}",
        "at most 1e-07, in about a second",
        bool(np.median(misses) <= 1e-7 and np.median(seconds) < 1.5),
        f"{met} within 1e-07; the worst {max(misses):.0e}, the slowest {max(seconds):.1f} s; "
        f"Iman-Conover {np.median(plain):.0e}",
    )


def beside_peers() -> Iterator[Result]:
    if find_spec("probabilit") is None:
        print("The rows of `rearrange` are left out: probabilit needs Python 3.12 or newer.", file=sys.stderr)
        return
    for case, goal in ((5, 1e-9), (8, 1e-5), (24, 1e-5), (30, 1e-5)):
        problem = read_problem(paper_folder() / f"{case:02}.toml")
        yield _row(
            f"Case {case}, n = 10,000", _values(problem.marginals.values(), 10_000), problem.target, goal
        )
    target = np.array([[1, -0.4, 0.2], [-0.4, 1, 0.8], [0.2, 0.8, 1]])
    yield _row(
        "Three uniforms at -0.4, 0.2, 0.8, n = 10,000", _values([stats.uniform()] * 3, 10_000), target, 1e-9
    )
    yield from _lognormals()
    yield from _random_targets()
    x = _values([stats.gamma(1 + k / 20) for k in range(100)], 100_000)
    target = one_factor(100)
    contestants = (
        partial(_ours, x, target),
        partial(np.argsort, x, axis=0),
        partial(_iman_conover, x, target),
    )
    seconds, answers = race(2, *contestants)
    accuracy = f"miss {_miss(answers[0], target):.0e}; Iman-Conover {_miss(answers[2], target):.0e}"
    row = within("100 variables, n = 100,000", "`np.argsort` of its columns", *seconds[:2], 50, accuracy)
    yield row._replace(
        target=f"{row.target}, miss at most 1e-06", met=row.met and _miss(answers[0], target) <= 1e-6
    )
