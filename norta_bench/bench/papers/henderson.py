"""QUARTA: both examples, their variance reductions and rates, and the three-uniform counterexample."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ...correlation.matrices import from_upper, upper
from ...hints import Floats
from ...models.fitting import fit
from ...models.vectors import Model
from .claims import Claim, Reproduction, RunPlan, close, statement, within_factor

CITATION = "Henderson, Chiera and Cooke, Generating 'Dependent' Quasi-Random Numbers"
NORMAL_CORRELATIONS = {0.1: 0.11936, 0.3: 0.34208, 0.4: 0.4464, 0.5: 0.54656}
TASK_MEANS = (10, 5, 12, 11, 5, 5)
TASK_CORRELATIONS = (0.5, 0.5, 0.3, 0, 0, 0.5, 0, 0.3, 0, 0, 0.5, 0.3, 0.1, 0.5, 0.3)
# The figure of the network was not available: these paths are inferred from the printed correlations.
PATHS = ([0, 3], [1, 4, 5], [2, 5])
_REPLICATIONS = 2000  # the paper's 100, twenty times over, to steady the half-widths
_SIZES = 2 ** np.arange(4, 15)


def longest_path(durations: Floats) -> Floats:
    return np.max([durations[:, path].sum(axis=1) for path in PATHS], axis=0)


def _example(
    item: str,
    model: Model,
    g: Callable[[Floats], Any],
    printed: dict[Any, tuple[float, float]],
    reduction: float,
) -> tuple[list[Claim], dict[str, Any]]:
    rng, claims, widths, seconds = np.random.default_rng(0), [], {}, {}
    for engine, (estimate, half_width) in printed.items():
        model.expectation(g, 128, 2, engine=engine, rng=rng)
        started = time.perf_counter()
        result = model.expectation(g, 128, _REPLICATIONS, engine=engine, rng=rng)
        seconds[engine] = time.perf_counter() - started
        widths[engine] = 1.96 * result.standard_error * np.sqrt(_REPLICATIONS / 100)
        name = "QUARTA" if engine == "sobol" else "Monte Carlo"
        claims.append(
            close(item, f"{name} estimate", estimate, result.estimate, half_width + result.half_width)
        )
        claims.append(within_factor(item, f"{name} half-width", half_width, widths[engine], 1.5))
    claims.append(
        within_factor(item, "variance reduction", reduction, (widths["random"] / widths["sobol"]) ** 2, 2)
    )
    claims.append(
        within_factor(item, "time, QUARTA / Monte Carlo", 1, seconds["sobol"] / seconds["random"], 2)
    )
    curves = {
        engine: [
            model.expectation(g, n, 200, engine=engine, rng=rng).half_width * np.sqrt(2)
            for n in _SIZES.tolist()
        ]
        for engine in printed
    }
    slopes = {
        engine: float(np.polyfit(np.log(_SIZES), np.log(curve), 1)[0]) for engine, curve in curves.items()
    }
    return claims, {"sizes": _SIZES, "half_widths": curves, "slopes": slopes}


def _counterexample() -> list[Claim]:
    target = from_upper([-0.4, 0.2, 0.8])
    pairwise = from_upper([fit([stats.uniform()] * 2, goal).normal_corr[0, 1] for goal in upper(target)])
    valid, least = (float(np.linalg.eigvalsh(matrix)[0]) for matrix in (target, pairwise))
    ours = f"least eigenvalue {least:.4f}; the target's is {valid:.2g}"
    return [
        close(
            "Section 2",
            "three uniforms: rho_z = 2 sin(pi rho / 6)",
            2 * np.sin(np.pi / 6 * upper(target)),
            upper(pairwise),
            1e-8,
        ),
        statement(
            "Section 2",
            "three uniforms: Sigma_Z",
            "not positive semidefinite",
            ours,
            "negative, for a valid target",
            least < -1e-9 < valid,
            "it is",
        ),
    ]


def reproduce(run: RunPlan) -> Reproduction:
    pair = [stats.expon()] * 2
    claims = [
        close(
            "Section 5",
            f"rho_z for two exponentials at {goal}",
            printed,
            fit(pair, goal).normal_corr[0, 1],
            5e-4,
        )
        for goal, printed in NORMAL_CORRELATIONS.items()
    ]
    first, network = (
        fit(pair, 0.4),
        fit([stats.expon(scale=mean) for mean in TASK_MEANS], from_upper(TASK_CORRELATIONS)),
    )
    root = np.linalg.cholesky(first.normal_corr).T
    claims.append(
        close(
            "Section 4, step 3",
            "variances of z = R y, with Sigma_Z = R'R",
            [1, 1],
            np.diag(root @ root.T),
            1e-9,
            "the lower factor R' is meant, and used here",
        )
    )
    least = float(np.linalg.eigvalsh(network.normal_corr)[0])
    claims.append(
        statement(
            "Example 2",
            "Sigma_Z",
            "positive definite",
            f"least eigenvalue {least:.3f}",
            "above 0, unrepaired",
            least > 0 and not network.repaired,
            "it needed repair",
        )
    )
    figures = {}
    for item, figure, model, g, printed, reduction in (
        (
            "Example 1",
            "Figure 1",
            first,
            lambda x: x.sum(axis=1),
            {"sobol": (2.000, 0.007), "random": (2.02, 0.03)},
            18,
        ),
        (
            "Example 2 (network inferred)",
            "Figure 3",
            network,
            longest_path,
            {"sobol": (26.52, 0.09), "random": (26.6, 0.3)},
            11,
        ),
    ):
        found, figures[item] = _example(item, model, g, printed, reduction)
        why = "the rate lies between Monte Carlo's -1/2 and the -1 read from the plot"
        claims += [
            *found,
            close(
                figure,
                "log-log slope of the half-width, n = 16 to 16,384",
                -1,
                figures[item]["slopes"]["sobol"],
                0.15,
                why,
            ),
        ]
    return Reproduction(CITATION, claims + _counterexample(), figures)
