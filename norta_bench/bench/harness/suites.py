"""The suites of cases: the paper's, and two that fixed recipes generate.

A recipe must never change: stores know a case by its definition. Computed numbers are rounded, so that
every machine gets the same ones.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...correlation.matrices import from_upper
from ...hints import Floats
from ...io.distributions import parse_distribution
from ...methods.registry import METHODS
from ...models.queries import achieved_correlation, correlation_bounds
from .case_facts import facts
from .cases import Case, new_case, paper_cases
from .profiles import PROFILES, Budget, Profile

SIZES = (2, 4, 8, 16, 32, 64, 128)
_PAPER_MARGINALS = (
    "poisson(0.8)",
    "expon(scale=10)",
    "binom(3, 0.5)",
    "gamma(14.4, scale=0.03424)",
    "randint(1, 11)",
)
_GOLDEN = (5**0.5 - 1) / 2
_SMALL_MEANS = (0.025, 0.01, 0.0075, 0.005, 0.0025)
_CASES_PER_SITUATION = 3
_LEAST, _GREATEST = range(2)  # the places of the bounds on a correlation


def _case(number: int, situation: int, title: str, marginals: list[str], target: Floats) -> Case:
    specs = {f"x{k}": {"distribution": text} for k, text in enumerate(marginals, 1)}
    return new_case(number, situation, title, specs, target)


def dimension_cases() -> list[Case]:
    """Make cases from the paper's five marginals in turn, on one common factor with loadings of size 0.3 to 0.7."""
    k = np.arange(SIZES[-1])
    loadings = (0.3 + 0.4 * ((k + 1) * _GOLDEN % 1)) * np.where(k % 3 == 1, -1, 1)
    normal = np.outer(loadings, loadings)
    np.fill_diagonal(normal, 1)
    marginals = [_PAPER_MARGINALS[index] for index in k % len(_PAPER_MARGINALS)]
    parsed = {text: parse_distribution(text) for text in _PAPER_MARGINALS}
    target = achieved_correlation([parsed[text] for text in marginals], normal).round(3)
    return [_case(number, 1, "", marginals[:m], target[:m, :m]) for number, m in enumerate(SIZES, 1)]


def _even(size: int, value: float) -> Floats:
    return from_upper(np.full(size * (size - 1) // 2, value))


def _near_bound(marginals: list[str], side: int) -> Floats:
    """Return a target 99% of the way to one bound on each pair's correlation."""
    bounds = correlation_bounds(list(map(parse_distribution, marginals)))
    target = (0.99 * bounds[side]).round(4)
    np.fill_diagonal(target, 1)
    return target


def hard_cases() -> list[Case]:
    """Make three cases each of heavy tails, rare events, targets near their bounds, and targets that need repair."""
    exponentials = ["expon"] * 2
    mixed = ["bernoulli(0.3)", "norm"]
    skewed = ["expon", "gamma(3)", "lognorm(0.5)"]
    recipes = [
        ("lognormals", ["lognorm(1.5)"] * 2, _even(2, 0.5)),
        ("t and Pareto", ["t(3)", "pareto(3)"], _even(2, 0.4)),
        ("four tails", ["lognorm(1.5)", "t(3)", "weibull_min(0.4)", "pareto(3.5)"], _even(4, 0.2)),
        ("1% events", ["bernoulli(0.01)"] * 2, _even(2, 0.3)),
        ("0.1% event", ["bernoulli(0.001)", "gamma(2)"], _even(2, 0.1)),
        ("rare counts", ["poisson(0.01)", "bernoulli(0.002)", "nbinom(0.02, 0.5)"], _even(3, 0.2)),
        ("lower bound", exponentials, _near_bound(exponentials, _LEAST)),
        ("upper bound", mixed, _near_bound(mixed, _GREATEST)),
        ("three bounds", skewed, _near_bound(skewed, _GREATEST)),
        ("3 to repair", ["uniform"] * 3, from_upper([-0.4, 0.2, 0.8])),
        ("5 to repair", ["expon"] * 5, _even(5, -0.2)),
        ("8 to repair", ["bernoulli(0.3)"] * 8, _even(8, -0.1)),
    ]
    cases = [_case(k + 1, k // _CASES_PER_SITUATION + 1, *recipe) for k, recipe in enumerate(recipes)]
    # What no Sigma_Z can remove is added to the usual SSE target, so that every case can be solved.
    return [
        dataclasses.replace(case, sse_target=float(f"{case.sse_target + facts(case)['least_sse']:.3g}"))
        for case in cases
    ]


def _dimension_profile(name: str) -> Profile:
    usual = PROFILES[name]
    methods = ("adaptive", "niavarani-smith", "nk", "false-position", "exact")
    if name in ("hour", "paper"):
        budgets = {one: usual.budgets.get(one, usual.other_searches) for one in ("adaptive", "nk")}
        smaller = {one: dataclasses.replace(budget, means=_SMALL_MEANS) for one, budget in budgets.items()}
        return dataclasses.replace(usual, methods=methods, budgets=usual.budgets | smaller)
    # An evaluation at m = 128 is 8,128 sums, so the budgets are small.
    budget = Budget(60, 10_000, (0.005,), give_up_after=1)
    quick = Profile(
        ("adaptive", "exact"),
        repeats=1,
        budgets={"adaptive": budget},
        function_time_limit=60,
        other_searches=budget,
    )
    if name == "quick":
        return quick
    swept = dataclasses.replace(budget, means=_SMALL_MEANS)
    return dataclasses.replace(quick, methods=methods, repeats=3, budgets={"adaptive": swept})


def _hard_profile(name: str) -> Profile:
    usual = PROFILES[name]
    methods = tuple(method for method in METHODS if method != "n")
    return dataclasses.replace(usual, methods=methods) if name == "default" else usual


class Suite(NamedTuple):
    cases: Callable[[], list[Case]]
    profile: Callable[[str], Profile]


SUITES = {
    "paper": Suite(paper_cases, PROFILES.__getitem__),
    "dimension": Suite(dimension_cases, _dimension_profile),
    "hard": Suite(hard_cases, _hard_profile),
}
