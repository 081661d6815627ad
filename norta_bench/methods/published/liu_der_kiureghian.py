"""Liu and Der Kiureghian's formulas for the ratio of the two correlations."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...marginals.marginal import Marginal
from ..pairwise import Root, by_formula, solve_pairs
from ..protocol import FORMULAS, Method, Problem, Solution

_FAMILIES = ("norm", "uniform", "expon", "lognorm", "gamma")  # a pair's formula takes them in this order
_FITTED_VARIATIONS = (0.1, 0.5)


class _Polynomial(NamedTuple):
    """Coefficients in r, the target, and in u and v, the two variables' coefficients of variation."""

    one: float
    r: float = 0.0
    u: float = 0.0
    v: float = 0.0
    rr: float = 0.0
    uu: float = 0.0
    vv: float = 0.0
    ru: float = 0.0
    rv: float = 0.0
    uv: float = 0.0

    def at(self, r: float, u: float, v: float) -> float:
        terms = (1, r, u, v, r * r, u * u, v * v, r * u, r * v, u * v)
        return sum(coefficient * term for coefficient, term in zip(self, terms, strict=True))


_RATIOS = {
    ("norm", "norm"): _Polynomial(1),
    ("norm", "uniform"): _Polynomial(1.023),
    ("norm", "expon"): _Polynomial(1.107),
    ("norm", "gamma"): _Polynomial(1.001, v=-0.007, vv=0.118),
    ("uniform", "uniform"): _Polynomial(1.047, rr=-0.047),
    ("uniform", "expon"): _Polynomial(1.133, rr=0.029),
    ("uniform", "lognorm"): _Polynomial(1.019, v=0.014, rr=0.010, vv=0.249),
    ("uniform", "gamma"): _Polynomial(1.023, v=-0.007, rr=0.002, vv=0.127),
    ("expon", "expon"): _Polynomial(1.229, r=-0.367, rr=0.153),
    ("expon", "lognorm"): _Polynomial(1.098, r=0.003, v=0.019, rr=0.025, vv=0.303, rv=-0.437),
    ("expon", "gamma"): _Polynomial(1.104, r=0.003, v=-0.008, rr=0.014, vv=0.173, rv=-0.296),
    ("lognorm", "gamma"): _Polynomial(
        1.001, r=0.033, u=0.004, v=-0.016, rr=0.002, uu=0.223, vv=0.130, ru=-0.104, rv=-0.119, uv=0.029
    ),
    ("gamma", "gamma"): _Polynomial(
        1.002, r=0.022, u=-0.012, v=-0.012, rr=0.001, uu=0.125, vv=0.125, ru=-0.077, rv=-0.077, uv=0.014
    ),
}


class _Member(NamedTuple):
    family: str
    variation: float  # of the family's standard form, which starts at 0; it is 0 where no formula has it


def _member(marginal: Marginal) -> _Member | None:
    recipe = marginal.law.recipe() or {}
    family = recipe.get("name")
    if family == "lognorm":
        return _Member(family, math.sqrt(math.expm1(recipe["shapes"][0] ** 2)))
    if family == "gamma":
        return _Member(family, recipe["shapes"][0] ** -0.5)
    return _Member(family, 0.0) if family in _FAMILIES else None


def _normal_correlation(first: _Member, second: _Member, r: float) -> float:
    first, second = sorted((first, second), key=lambda member: _FAMILIES.index(member.family))
    u = first.variation
    v = second.variation
    if (first.family, second.family) == ("norm", "lognorm"):
        return r * v / math.sqrt(math.log1p(v * v))
    if first.family == second.family == "lognorm":
        return (
            math.log1p(r * u * v) / math.sqrt(math.log1p(u * u) * math.log1p(v * v))
            if r * u * v > -1
            else -math.inf
        )
    return r * _RATIOS[first.family, second.family].at(r, u, v)


@dataclass(frozen=True)
class LiuDerKiureghian(Method):
    """Liu and Der Kiureghian's fitted formulas, for normal, uniform, exponential, lognormal and gamma marginals.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.fit([stats.expon()] * 2, 0.4, method=nb.methods.LiuDerKiureghian()).normal_corr[0, 1]), 6)
    0.442672
    """

    name = "liu-der-kiureghian"
    family = FORMULAS

    def why_not(self, problem: Problem) -> str:
        other = next((one for one in problem.marginals if _member(one) is None), None)
        return (
            ""
            if other is None
            else f"has formulas for {', '.join(_FAMILIES)}, and {other.label} is none of those"
        )

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        members = [member for member in map(_member, problem.marginals) if member is not None]
        least, most = _FITTED_VARIATIONS
        are_exact = {member.family for member in members} <= {"norm", "lognorm"}
        flaws = tuple(
            f"the formulas were fitted to coefficients of variation from {least} to {most}, and that of "
            f"{marginal.label} is {member.variation:.3g}"
            for marginal, member in zip(problem.marginals, members, strict=True)
            if member.variation and not are_exact and not least <= member.variation <= most
        )

        def root(i: int, j: int, goal: float) -> Root:
            return by_formula(_normal_correlation(members[i], members[j], goal), goal)

        return solve_pairs(problem, root, flaws)
