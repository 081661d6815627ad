"""`fit`: a model of stated marginals and a stated correlation."""

import numpy as np

from .._util.progress import working
from .._util.threads import serial_blas
from ..correlation.matrices import largest_difference, pair_label, rounding_of, sse
from ..data.targets import read_target
from ..errors import warn
from ..hints import Marginals, Measure, OnInfeasible, Rng, Target, Unspecified
from ..marginals.columns import stated_column
from ..marginals.marginal import as_marginals, split_names
from ..methods import Exact
from ..methods.exact import solve_open_pairs
from ..methods.protocol import MISSED, Problem, default_sse_target
from ..methods.registry import MethodLike, as_method
from .vectors import Model


def fit(
    marginals: Marginals,
    target: Target,
    *,
    method: MethodLike = "exact",
    measure: Measure = "pearson",
    on_infeasible: OnInfeasible = "raise",
    unspecified: Unspecified = "raise",
    rng: Rng = None,
    progress: bool = True,
) -> Model:
    """The NORTA model X_i = F_i^-1(Phi(Z_i)) with these marginals and this correlation.

    Parameters
    ----------
    marginals
        A list, or a dict by name, of SciPy distributions, 1-D arrays of observations, objects with a `ppf`,
        or this package's own marginals.
    target
        A matrix; one number for every pair; a DataFrame, matched to the names by label; or a dict of pairs.
    method
        A settings object from `norta_bench.methods`, its name, or your own `function(problem, rng)`.
    measure
        Of correlation. With ties, Spearman's uses mid-ranks, and Kendall's is tau-b.
    on_infeasible
        For a target that no vector can have: "raise" an error, or fit the "closest" model.
    unspecified
        For pairs that the target leaves open: "zero" makes them uncorrelated, and "complete" takes the
        Sigma_Z of greatest determinant.
    rng
        A seed or a generator, for the random searches.
    progress
        Whether a fit that takes seconds says what it is doing, on a terminal or in a notebook.

    Raises
    ------
    InfeasibleCorrelation
        With the pair and its range, or the variables most to blame.

    Warns
    -----
    NortaWarning
        With the miss, if a valid target is out of NORTA's reach and was repaired.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> model = nb.fit({"claims": stats.poisson(0.8), "cost": stats.expon(scale=10)}, -0.5)
    >>> round(float(model.normal_corr[0, 1]), 6)
    -0.713494
    """
    chosen = as_method(method)
    names, items = split_names(marginals)
    names, matrix = read_target(target, names, len(items), unspecified)
    with serial_blas(), working("Fitting", progress):
        problem = Problem(
            as_marginals(names, items), matrix, measure, on_infeasible, items, rounding_of(target)
        )
        solution = solve_open_pairs(problem) if np.isnan(matrix).any() else None
        if solution is None or not isinstance(chosen, Exact):
            chosen.check(problem)
            solution = chosen.solve(problem, np.random.default_rng(rng))
        matrix = problem.target
        achieved = (
            problem.map.evaluate(solution.normal_corr) if solution.achieved is None else solution.achieved
        )
    status = solution.status
    if chosen.foreign:  # a function has no stopping rule that we know of, so its answer is judged
        status = solution.verdict(sse(achieved, matrix), default_sse_target(len(items)))
    model = Model(
        names=names,
        measure=measure,
        method=chosen.name,
        target=matrix,
        normal_corr=solution.normal_corr,
        achieved_corr=achieved,
        accuracy=problem.map.accuracy,
        status=status,
        evaluations=solution.evaluations,
        search_sse=solution.search_sse,
        repaired=solution.repaired,
        _marginals=list(problem.marginals),
        _factor=solution.factor,
        _columns=tuple(map(stated_column, items)),
    )
    if not (model.repaired and largest_miss(model)[0] > 10 * model.accuracy):  # else that miss says it all
        problem.map.warn_if_inaccurate()
    if solution.flaws:
        more = len(solution.flaws) - 3
        warn("; ".join(solution.flaws[:3]) + (f"; and {more} more" if more > 0 else ""))
    if model.repaired:
        warn(
            f"the pairwise Sigma_Z is no correlation matrix, and was repaired: {_miss(model)}; "
            f"sample(n, rearrange=True), or --rearrange, aims at the target itself"
        )
    elif status == MISSED:
        warn(f"the answer of {chosen.name!r} does not meet the target: {_miss(model)}")
    elif isinstance(chosen, Exact) and largest_miss(model)[0] > max(
        problem.map.rules.promise, model.accuracy
    ):
        warn(f"the target is out of reach, so this is the closest model: {_miss(model)}")
    return model


def largest_miss(model: Model) -> tuple[float, int, int]:
    return largest_difference(model.achieved_corr, model.target)


def _miss(model: Model) -> str:
    size, i, j = largest_miss(model)
    return (
        f"the largest miss is {size:.2e}, for {pair_label(model.names, i, j)} "
        f"({model.achieved_corr[i, j]:.6g} for {model.target[i, j]:.6g}), and the SSE is {model.sse:.3e}"
    )
