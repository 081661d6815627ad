"""The papers' own figures, drawn again."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ...display.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, logarithmic, single_panel
from ...hints import Floats
from ...kernels.points import halton
from ...models.fitting import fit
from ..harness.profiles import MEANS
from ..papers.tulyanitikul import FIGURE_3


def halton_points() -> Figure:
    figure, axes = single_panel(4.4, 4.4)
    axes.plot(*halton(1000, 2, start=1).T, ".", color=BLUE, markersize=3.5)
    axes.set(
        xlim=(0, 1),
        ylim=(0, 1),
        aspect=1,
        xlabel="base 2",
        ylabel="base 3",
        title="1,000 points of the Halton sequence",
    )
    return figure


def half_normals() -> Figure:
    figure, axes = single_panel(5.6, 4.4)
    d = np.linspace(0, 0.4, 2000)
    for mean, colour in zip(MEANS, (BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY), strict=True):
        axes.plot(
            d, stats.halfnorm.pdf(d, scale=mean / stats.halfnorm.mean()), color=colour, label=f"{mean:g}"
        )
    logarithmic(axes)
    axes.set(
        xlim=(0, 0.4), ylim=(0.05, 200), xlabel="d", ylabel="density", title="Half-normal distributions of D"
    )
    axes.legend(title="mean", ncols=2)
    return figure


def poisson_and_gamma() -> Figure:
    model = fit(FIGURE_3, -0.5)
    x = np.asarray(model.sample(10_000, rng=0))
    figure, axes = single_panel(5.6, 4.4)
    axes.plot(*x.T, ".", color=BLUE, alpha=0.25, markersize=4, mew=0, rasterized=True)
    title = (
        f"10,000 vectors at the exact \u03c1z = {model.normal_corr[0, 1]:.4f}: "
        f"correlation {np.corrcoef(x.T)[0, 1]:.3f}"
    )
    axes.set(xlabel="Poisson(10)", ylabel="Gamma(shape 2, scale 3)", title=title)
    return figure


def _rates(item: str, data: dict[str, Any]) -> Figure:
    figure, axes = single_panel(5.6, 4.2)
    sizes = data["sizes"]
    for engine, name, colour in (("random", "Monte Carlo", RED), ("sobol", "QUARTA, shifted Sobol", BLUE)):
        widths = data["half_widths"][engine]
        slope = data["slopes"][engine]
        axes.plot(sizes, widths, "o", color=colour, label=f"{name}: slope {slope:.2f}")
        axes.plot(sizes, stats.gmean(widths) * (sizes / stats.gmean(sizes)) ** slope, color=colour, lw=0.8)
    claimed = data["half_widths"]["sobol"][0] * sizes[0] / sizes
    axes.plot(sizes, claimed, "--", color=GREY, lw=0.8, label="the paper's slope, -1")
    logarithmic(axes)
    logarithmic(axes, "x")
    axes.set(xlabel="points in a replication, n", ylabel="95% half-width at 100 replications", title=item)
    axes.legend()
    return figure


def _densities(name: str, data: dict[str, Any]) -> Figure:
    figure, axes = single_panel(5.6, 4.2)
    low, high = data["exact"].support()
    x = np.linspace(low, min(high, 5), 500)
    axes.plot(x, data["exact"].pdf(x), color="#cccccc", lw=5, label=name)
    for (degree, curve), colour in zip(reversed(data["curves"].items()), (BLUE, RED, GREEN), strict=False):
        axes.plot(*curve, color=colour, label=degree)
    axes.set(
        xlim=x[[0, -1]],
        ylim=(0, 1.3 * data["exact"].pdf(x).max()),
        xlabel="x",
        ylabel="density",
        title=f"Polynomial models of {name}",
    )
    axes.legend(loc="lower center" if np.isfinite(high) else "upper right")
    return figure


def _lognormal_map(rho_z: Floats, by_equation: Floats, exact: Floats) -> Figure:
    figure, axes = single_panel(5.6, 4.2)
    axes.plot(rho_z, exact, color=GREY, label="closed form")
    axes.plot(rho_z, by_equation, "o", color=BLUE, markersize=3.5, label="polynomial equation, degree 11")
    axes.set(xlabel="\u03c1z", ylabel="\u03c1x", title="Two Lognormal(0, 1) variables")
    axes.legend()
    return figure


def figures_of(paper: str, data: dict[str, Any]) -> dict[str, Callable[[], Figure]]:
    """Return what draws each of a paper's figures, by a name that has the paper's own number for it."""
    drawings: dict[int, Callable[[], Figure]] = {}
    if paper == "tulyanitikul":
        drawings = {1: halton_points, 2: half_normals, 3: poisson_and_gamma}
    elif paper == "henderson":
        drawings = {k: partial(_rates, *item) for k, item in zip((1, 3), data.items(), strict=True)}
    elif paper == "xiao":
        drawings = {k: partial(_densities, *item) for k, item in enumerate(data["densities"].items(), 1)}
        drawings[3] = partial(_lognormal_map, *data["map"])
    return {f"{paper}_figure_{k}": draw for k, draw in drawings.items()}
