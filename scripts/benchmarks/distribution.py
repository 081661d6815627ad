"""The Nataf transform and conditional draws."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import linalg, special, stats

import norta_bench as nb

from .timing import Result, faster, race, within

_MARGINALS = [stats.gamma(2, scale=3), stats.beta(2, 5), stats.gamma(9), stats.beta(4, 1.5)]


def normal_space() -> Iterator[Result]:
    model = nb.fit(_MARGINALS, 0.4)
    lower = np.linalg.cholesky(model.normal_corr)

    def ours(x: np.ndarray) -> np.ndarray:
        return model.from_normal(model.to_normal(x))

    def by_scipy(x: np.ndarray) -> np.ndarray:
        z = special.ndtri([one.cdf(column) for one, column in zip(_MARGINALS, x.T, strict=True)])
        u = linalg.solve_triangular(lower, z, lower=True)
        return np.transpose([one.ppf(p) for one, p in zip(_MARGINALS, special.ndtr(lower @ u), strict=True)])

    x = model.sample(10**6, rng=0)
    for work, points, rounds, goal in (("10^6 points", x, 3, 20), ("One point", x[0], 300, None)):
        seconds, answers = race(rounds, partial(ours, points), partial(by_scipy, points))
        accuracy = "relative error {:.0e}; theirs {:.0e}".format(
            *(np.abs(one / points - 1).max() for one in answers)
        )
        yield faster(f"{work} to normal space and back", "SciPy's `cdf` and `ppf`", *seconds, goal, accuracy)


def given() -> Iterator[Result]:
    cost = stats.gamma(2, scale=10)
    model = nb.fit([stats.poisson(2), cost, stats.beta(2, 5), stats.binom(5, 0.3)], 0.4)
    for what, conditions, goal in (
        ("a continuous value", {1: 30}, 2),
        ("a count", {0: 3}, 2),
        ("two counts", {0: 3, 3: 1}, 2),
        ("a range", {1: (50, np.inf)}, 2),
        ("a range of probability 1e-9", {1: (cost.isf(1e-9), np.inf)}, None),
        ("a count and a range", {0: 3, 1: (50, np.inf)}, None),
        ("a count and a range, of probability under 1e-9", {0: 3, 1: (cost.isf(1e-9), np.inf)}, None),
    ):
        seconds, _ = race(9, *(partial(model.sample, 10**6, rng=0, given=one) for one in (conditions, None)))
        row = within(f"10^6 vectors of four, given {what}", "plain draws", *seconds, goal or 1)
        yield row if goal else row._replace(target="", met=None)
