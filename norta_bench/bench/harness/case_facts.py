"""What reports say of a case, above all whether NORTA can reach it."""

import json

import numpy as np

from ..._util.quiet import quiet
from ...correlation.empirical import row_correlation
from ...correlation.factor import lower_factor
from ...correlation.matrices import largest_difference
from ...hints import Floats
from ...io.distributions import describe
from ...kernels.stream import new_key
from ...methods import Exact
from ...methods.protocol import Problem
from ...rearranging.search import rearrange_sample
from .cases import Case
from .rows import Row

REARRANGED_ROWS = 10_000
KINDS = ("continuous", "discrete", "mixed")
_MOST_REARRANGED = 50  # variables
_ROUNDING_SSE = 1e-16  # a smaller error counts as none


def _kind(problem: Problem) -> str:
    if all(marginal.segments.is_discrete for marginal in problem.marginals):
        return "discrete"
    return "mixed" if any(marginal.segments.has_ties for marginal in problem.marginals) else "continuous"


def facts(case: Case) -> Row:
    problem = case.problem
    best = Exact().solve(problem, np.random.default_rng(0))
    pairwise, _ = problem.map.solve(problem.target)
    specs = json.loads(case.definition)["marginals"].values()
    return {
        "case": case.number,
        "situation": case.situation,
        "title": case.title,
        "m": len(problem.target),
        "marginals": [describe(spec) for spec in specs],
        "kind": _kind(problem),
        "sse_target": case.sse_target,
        "least_eigenvalue": float(np.linalg.eigvalsh(pairwise)[0]),
        "least_sse": best.search_sse if best.search_sse > _ROUNDING_SSE else 0.0,
        "from_paper": case.from_paper,
        "digest": case.digest,
    }


def feasibility(case_facts: Row) -> str:
    least = case_facts["least_sse"]
    target = case_facts["sse_target"]
    if not least:
        return "exact"
    verdict = "unsolvable" if least >= target else "solvable"
    return f"{verdict}: least SSE {least:.3e}, target {target:g}"


def beyond_norta(case: Case) -> Row:
    """For a case that no Sigma_Z meets, measure the largest miss: of the best, its sample, and that rearranged."""
    problem = case.problem
    measure = problem.map.measure
    rng = np.random.default_rng(0)
    best = Exact().solve(problem, rng)
    factor = lower_factor(best.normal_corr)
    if best.search_sse <= _ROUNDING_SSE or factor is None or len(problem.target) > _MOST_REARRANGED:
        return {}

    def largest_miss(matrix: Floats) -> float:
        return largest_difference(np.nan_to_num(matrix), problem.target)[0]

    sample = problem.sampler(best.normal_corr, factor).draw(new_key(rng), 0, REARRANGED_ROWS)
    of_model = largest_miss(problem.map.evaluate(best.normal_corr))
    of_sample = largest_miss(row_correlation(sample, measure))
    with quiet():  # the miss is in the table
        rearranged = rearrange_sample(sample, problem.target, measure, None, rng)
    return {"largest_misses": [of_model, of_sample, rearranged]}
