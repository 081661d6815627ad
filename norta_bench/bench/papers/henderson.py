"""QUARTA: both examples, their variance reductions and rates, and the three-uniform counterexample."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ...correlation.matrices import from_upper, upper
from ...hints import Engine, Floats
from ...models.fitting import fit
from ...models.vectors import Model
from .claims import Claim, Reproduction, RunPlan, close, statement, within_factor

CITATION = "Henderson, Chiera and Cooke, Generating 'Dependent' Quasi-Random Numbers"
NORMAL_CORRELATIONS = {0.1: 0.11936, 0.3: 0.34208, 0.4: 0.4464, 0.5: 0.54656}
TASK_MEANS = (10, 5, 12, 11, 5, 5)
TASK_CORRELATIONS = (0.5, 0.5, 0.3, 0, 0, 0.5, 0, 0.3, 0, 0, 0.5, 0.3, 0.1, 0.5, 0.3)
# The figure of the network was not available: these paths are inferred from the printed correlations.
PATHS = ([0, 3], [1, 4, 5], [2, 5])
_POINTS = 128  # in a replication
_PRINTED_REPLICATIONS = 100
_REPLICATIONS = 20 * _PRINTED_REPLICATIONS  # to steady the half-widths
_CURVE_REPLICATIONS = 2 * _PRINTED_REPLICATIONS
_SIZES = 2 ** np.arange(4, 15)
_ENGINE_NAMES: dict[Engine, str] = {"sobol": "QUARTA", "random": "Monte Carlo"}
_EXPONENTIALS = [stats.expon()] * 2


class _Example(NamedTuple):
    item: str
    figure: str
    g: Callable[[Floats], Floats]  # whose expectation is estimated
    printed: dict[Engine, tuple[float, float]]  # the estimate and its half-width
    reduction: float  # of the variance, as printed


def total(durations: Floats) -> Floats:
    return durations.sum(axis=1)


def longest_path(durations: Floats) -> Floats:
    return np.max([durations[:, path].sum(axis=1) for path in PATHS], axis=0)


_SUM = _Example("Example 1", "Figure 1", total, {"sobol": (2.000, 0.007), "random": (2.02, 0.03)}, 18)
_NETWORK = _Example(
    "Example 2 (network inferred)",
    "Figure 3",
    longest_path,
    {"sobol": (26.52, 0.09), "random": (26.6, 0.3)},
    11,
)


def _estimates(example: _Example, model: Model, rng: np.random.Generator) -> Iterator[Claim]:
    item = example.item
    widths = {}
    seconds = {}
    for engine, (estimate, half_width) in example.printed.items():
        model.expectation(example.g, _POINTS, 2, engine=engine, rng=rng)  # so that no compiling is timed
        started = time.perf_counter()
        result = model.expectation(example.g, _POINTS, _REPLICATIONS, engine=engine, rng=rng)
        seconds[engine] = time.perf_counter() - started
        widths[engine] = 1.96 * result.standard_error * np.sqrt(_REPLICATIONS / _PRINTED_REPLICATIONS)
        name = _ENGINE_NAMES[engine]
        yield close(item, f"{name} estimate", estimate, result.estimate, half_width + result.half_width)
        yield within_factor(item, f"{name} half-width", half_width, widths[engine], 1.5)
    reduction = (widths["random"] / widths["sobol"]) ** 2
    yield within_factor(item, "variance reduction", example.reduction, reduction, 2)
    yield within_factor(item, "time, QUARTA / Monte Carlo", 1, seconds["sobol"] / seconds["random"], 2)


def _rates(example: _Example, model: Model, rng: np.random.Generator) -> dict[str, Any]:
    """Measure how the half-width falls with the number of points."""
    to_printed = np.sqrt(_CURVE_REPLICATIONS / _PRINTED_REPLICATIONS)
    half_widths = {}
    slopes = {}
    for engine in example.printed:
        results = (
            model.expectation(example.g, n, _CURVE_REPLICATIONS, engine=engine, rng=rng)
            for n in _SIZES.tolist()
        )
        half_widths[engine] = [result.half_width * to_printed for result in results]
        slopes[engine] = float(np.polyfit(np.log(_SIZES), np.log(half_widths[engine]), 1)[0])
    return {"sizes": _SIZES, "half_widths": half_widths, "slopes": slopes}


def _slope(example: _Example, slope: float) -> Claim:
    why = "the rate lies between Monte Carlo's -1/2 and the -1 read from the plot"
    return close(example.figure, "log-log slope of the half-width, n = 16 to 16,384", -1, slope, 0.15, why)


def _normal_correlations() -> Iterator[Claim]:
    for goal, printed in NORMAL_CORRELATIONS.items():
        ours = fit(_EXPONENTIALS, goal).normal_corr[0, 1]
        yield close("Section 5", f"rho_z for two exponentials at {goal}", printed, ours, 5e-4)


def _factor(model: Model) -> Claim:
    root = np.linalg.cholesky(model.normal_corr).T
    what = "variances of z = R y, with Sigma_Z = R'R"
    why = "the lower factor R' is meant, and used here"
    return close("Section 4, step 3", what, [1, 1], np.diag(root @ root.T), 1e-9, why)


def _definite(network: Model) -> Claim:
    least = float(np.linalg.eigvalsh(network.normal_corr)[0])
    return statement(
        "Example 2",
        "Sigma_Z",
        printed="positive definite",
        ours=f"least eigenvalue {least:.3f}",
        tolerance="above 0, unrepaired",
        holds=least > 0 and not network.repaired,
        why_not="it needed repair",
    )


def _counterexample() -> Iterator[Claim]:
    target = from_upper([-0.4, 0.2, 0.8])
    pairwise = from_upper([fit([stats.uniform()] * 2, goal).normal_corr[0, 1] for goal in upper(target)])
    closed_form = 2 * np.sin(np.pi / 6 * upper(target))
    yield close("Section 2", "three uniforms: rho_z = 2 sin(pi rho / 6)", closed_form, upper(pairwise), 1e-8)
    of_target = float(np.linalg.eigvalsh(target)[0])
    least = float(np.linalg.eigvalsh(pairwise)[0])
    yield statement(
        "Section 2",
        "three uniforms: Sigma_Z",
        printed="not positive semidefinite",
        ours=f"least eigenvalue {least:.4f}; the target's is {of_target:.2g}",
        tolerance="negative, for a valid target",
        holds=least < -1e-9 < of_target,
        why_not="it is",
    )


def reproduce(run: RunPlan) -> Reproduction:
    pair = fit(_EXPONENTIALS, 0.4)
    network = fit([stats.expon(scale=mean) for mean in TASK_MEANS], from_upper(TASK_CORRELATIONS))
    claims = [*_normal_correlations(), _factor(pair), _definite(network)]
    figures = {}
    for example, model in ((_SUM, pair), (_NETWORK, network)):
        rng = np.random.default_rng(0)
        claims += _estimates(example, model, rng)
        rates = _rates(example, model, rng)
        claims.append(_slope(example, rates["slopes"]["sobol"]))
        figures[example.item] = rates
    claims += _counterexample()
    return Reproduction(CITATION, claims, figures)
