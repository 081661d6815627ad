"""Finding Sigma_Z, and the nearest correlation matrix."""

import itertools
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import reference
from scipy import linalg

import norta_bench as nb

from .timing import (
    Result,
    continuous_marginals,
    count_marginals,
    dense_target,
    faster,
    one_factor,
    peak_memory,
    race,
    within,
)

_PEER_VARIABLES = 20


def _error(marginals: list[Any], normal_corr: np.ndarray, target: np.ndarray) -> str:
    """By the tests' independent quadrature, on the pairs of the first five variables."""

    def curve(marginal: Any) -> reference.Curve:
        if hasattr(marginal, "pmf"):
            values = np.arange(marginal.isf(1e-16) + 1)
            return reference.steps(values, marginal.pmf(values))
        return reference.Curve(partial(reference.quantile, marginal), np.empty(0))

    curves = list(map(curve, marginals[:5]))
    pairs = itertools.combinations(range(5), 2)
    misses = [reference.pearson(curves[i], curves[j], normal_corr[i, j]) - target[i, j] for i, j in pairs]
    return f"{np.abs(misses).max():.0e}"


def thousand_marginals() -> Iterator[Result]:
    from pystra_method import modified_correlation

    marginals = continuous_marginals(1000)
    counts = count_marginals(1000)
    target = dense_target(marginals)
    count_target = dense_target(counts)
    (ours, theirs, counted), (model, by_peer, count_model) = race(
        4,
        lambda: nb.fit(marginals, target),
        lambda: modified_correlation(marginals[:_PEER_VARIABLES], target[:_PEER_VARIABLES, :_PEER_VARIABLES]),
        lambda: nb.fit(counts, count_target),
    )
    error = f"error {_error(marginals, model.normal_corr, target)}"
    per_pair = ours / (1000 * 999 / 2), theirs / (_PEER_VARIABLES * (_PEER_VARIABLES - 1) / 2)
    yield faster(
        "Matching 1,000 continuous marginals, a pair",
        f"pystra, on {_PEER_VARIABLES} of them",
        *per_pair,
        3000,
        f"{error}; theirs {_error(marginals, by_peer, target)}",
    )
    for kind, seconds, accuracy in (
        ("continuous", ours, error),
        ("count", counted, f"error {_error(counts, count_model.normal_corr, count_target)}"),
    ):
        yield Result(
            f"Fitting 1,000 {kind} marginals",
            "",
            seconds,
            np.nan,
            f"{seconds:.2f} s",
            "about 2 s",
            seconds <= 2,
            accuracy,
        )


def thousand_repaired() -> Iterator[Result]:
    marginals = continuous_marginals(1000)
    target = one_factor(1000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nb.NortaWarning)
        seconds, (model, _) = race(2, partial(nb.fit, marginals, target), partial(np.linalg.eigh, target))
    measured = f"{seconds[0] / seconds[1]:.0f}x its time"
    outcome = f"SSE {model.sse:.3g}; repaired: {model.repaired}"
    yield Result(
        "Fitting 1,000 continuous marginals, with repair", "one eigh", *seconds, measured, "", None, outcome
    )


def _uniform_entries(size: int) -> np.ndarray:
    entries = np.triu(np.random.default_rng(0).uniform(-1, 1, (size, size)), 1)
    return entries + entries.T + np.eye(size)


def nearest() -> Iterator[Result]:
    from statsmodels.stats.correlation_tools import corr_nearest

    small = _uniform_entries(100)
    large = _uniform_entries(1000)
    ours = partial(nb.nearest_correlation, small)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it stops at its iteration limit, and says so
        seconds, answers = race(2, partial(corr_nearest, small), ours)
    distances = (
        f"distance {np.linalg.norm(answers[1].matrix - small):.8f}; "
        f"theirs {np.linalg.norm(answers[0] - small):.8f}"
    )
    yield faster(
        "Nearest correlation, n = 100",
        "statsmodels corr_nearest",
        seconds[1],
        seconds[0],
        300,
        distances,
    )
    seconds, (found, _) = race(4, partial(nb.nearest_correlation, large), partial(np.linalg.eigh, large))
    yield within(
        "Nearest correlation, n = 1,000",
        "one eigh",
        *seconds,
        15,
        f"{found.iterations} steps, converged: {found.converged}",
    )


def ten_thousand() -> Iterator[Result]:
    marginals = continuous_marginals(10_000)

    def ours() -> bool:
        model = nb.fit(marginals, target)
        model.sample(1000, rng=0)
        return model.repaired

    with peak_memory() as peak:
        target = dense_target(marginals)
        seconds, (repaired, _) = race(1, ours, lambda: linalg.cholesky(target, check_finite=False).shape)
    work = "10,000 different variables, fit and 1,000 draws"
    copies = peak() / target.nbytes
    yield within(work, "one Cholesky factorisation", *seconds, 3, f"repaired: {repaired}")
    yield Result(
        f"{work}: peak memory",
        "the matrix",
        np.nan,
        np.nan,
        f"{copies:.1f} copies",
        "under 6",
        copies < 6,
        "the caller's matrix included",
    )
