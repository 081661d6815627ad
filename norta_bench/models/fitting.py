"""`fit`: a model of stated marginals and a stated correlation."""

from __future__ import annotations

from .._util.progress import working
from .._util.threads import serial_blas
from ..copulas.registry import CopulaLike, as_copula
from ..correlation.floored import check_floor
from ..data.matrices import names_for, rounding_of, usual_matrix
from ..data.targets import read_target
from ..data.variables import Variables, split_names
from ..hints import Marginals, Measure, OnInfeasible, Rng, Target, Unspecified
from ..methods.protocol import Problem
from ..methods.registry import MethodLike, as_method
from .matching import find_match, model_of
from .vectors import Model


def fit(
    marginals: Marginals,
    target: Target,
    *,
    method: MethodLike = "exact",
    measure: Measure = "pearson",
    copula: CopulaLike = None,
    on_infeasible: OnInfeasible = "raise",
    unspecified: Unspecified = "raise",
    min_eigenvalue: float = 0.0,
    rng: Rng = None,
    progress: bool = True,
) -> Model:
    """A model of random vectors that have these marginals, and exactly this correlation.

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
        Of correlation: "pearson", "spearman" or "kendall". With ties, Spearman's uses mid-ranks, and Kendall's
        is tau-b.
    copula
        How the variables depend on each other beyond their correlation. The default is the Gaussian copula;
        `TCopula(4)`, or "t(4)", makes extremes come together.
    on_infeasible
        For a target that no vector can have: "raise" an error, or fit the "closest" model.
    unspecified
        For pairs that the target leaves open: "zero" makes them uncorrelated, and "complete" takes the
        Sigma_Z of greatest determinant.
    min_eigenvalue
        Find the closest model whose Sigma_Z has no smaller eigenvalue. Above 0, it has a density even after a repair.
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
    dependence = as_copula(copula)
    floor = check_floor(min_eigenvalue)
    names, items = split_names(marginals)
    target = usual_matrix(target)
    names = names_for(target, names, len(items))
    matrix = read_target(target, names, len(items), unspecified)
    with serial_blas(), working("Fitting", progress):
        variables = Variables.stated(names, items)
        problem = Problem(
            variables.marginals, matrix, measure, on_infeasible, items, rounding_of(target), dependence
        )
        match = find_match(problem, chosen, rng, floor)
    return model_of(variables, match)
