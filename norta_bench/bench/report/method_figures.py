"""The methods beside each other, each at its best setting for each case."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...display.style import GREY, label, logarithmic, panels, single_panel
from ..harness.comparisons import slope
from ..harness.summary import UNSOLVED
from .method_styles import UNSOLVED_MARKER, add_legend, method_style, outcome_legend, plot_costs
from .results import BASELINES, PROPOSED, Results
from .sweep_figures import COSTS, heights

_LEAST_SHARE = 1e-3
_LONGEST_CASE_NAME = 24
_LONGEST_UPRIGHT_NAME = 4


def _side_by_side(centres: pd.Series, place: int, count: int, width: float) -> pd.Series:
    """Move one of `count` methods' points aside, within a band around each centre."""
    return centres + width * (place + 0.5) / count - width / 2


def _plot_growth(axes: Axes, rows: pd.DataFrame, cost: str, colour: str, marker: str) -> None:
    y = heights(rows, cost)
    geometric_means = np.exp(np.log(y.where(rows["basis"] != UNSOLVED)).groupby(rows["m"]).mean())
    axes.plot(geometric_means.index, geometric_means, color=colour)
    plot_costs(axes, rows["m"], y, rows, colour, marker)
    if cost == "time":
        bounded = np.isfinite(rows["time_high"])
        low = rows["time_low"].where(bounded)
        high = rows["time_high"].where(bounded)
        axes.vlines(rows["m"], low, high, color=colour, lw=0.8)


def growth(results: Results) -> Figure | None:
    """Draw the costs against m, with their fitted slopes, if m has range enough for any."""
    slopes = {name: found for name in results.featured if (found := slope(results.best_of(name)))}
    if not slopes:
        return None
    figure, grid = panels(1, 2, 11, 4.2)
    for axes, (cost, name) in zip(grid.flat, COSTS.items(), strict=True):
        for method in slopes:
            if cost == "time" or results.is_search(method):
                _plot_growth(axes, results.best_of(method), cost, *method_style(method, results.featured))
        logarithmic(axes)
        logarithmic(axes, "x")
        axes.set_xticks(results.sizes, map(str, results.sizes))
        axes.set(xlabel="variables, m", ylabel=name)
    labels = {name: f"{name}: time ~ m^{found.value:.2f}" for name, found in slopes.items()}
    outcomes = outcome_legend(results.best[results.best["method"].isin(slopes)])
    add_legend(figure, list(slopes), results.featured, outcomes, labels)
    return figure


def _by_case(results: Results, ratio: str) -> tuple[Figure, Axes, dict[int, int]]:
    """Return a figure for a ratio in each case, its axes, and the cases' places."""
    figure, axes = single_panel(10.5, 4.6)
    axes.axhline(1, color=GREY, lw=0.8)
    logarithmic(axes, ticks=9)
    unsolvable = set(results.records.unsolvable) & set(results.cases)
    names = []
    for case in results.cases:
        name = label(results.case_name(case), _LONGEST_CASE_NAME)
        names.append(f"{name}*" if case in unsolvable else name)
    if max(map(len, names)) > _LONGEST_UPRIGHT_NAME:
        axes.set_xticks(range(len(names)), names, rotation=40, ha="right")
    else:
        axes.set_xticks(range(len(names)), names)
    sizes = [results.records.cases[case]["m"] for case in results.cases]
    for size in results.sizes:
        first = sizes.index(size)
        axes.axvline(first - 0.5, color=GREY, lw=0.6)
        axes.text(first - 0.4, 1.01, f"m = {size}", transform=axes.get_xaxis_transform())
    axes.set(
        xlim=(-0.5, len(names) - 0.5), xlabel="case (* unsolvable)" if unsolvable else "case", ylabel=ratio
    )
    return figure, axes, {case: place for place, case in enumerate(results.cases)}


def _printed_speed_ups(results: Results) -> dict[int, float]:
    speed_ups = {}
    for case in results.cases:
        baseline, proposed = results.printed(case) or (None, None)
        if baseline and proposed:
            speed_ups[case] = baseline.seconds / proposed.seconds
    return speed_ups


def speed_up(results: Results) -> Figure | None:
    reference = results.best_of(results.reference).set_index("case")["time"]
    reference = reference[np.isfinite(reference)]
    others = [name for name in results.featured if name != results.reference]
    if reference.empty or not others:
        return None
    figure, axes, position = _by_case(results, f"time / time of {label(results.reference)}")
    for name in others:
        rows = results.best_of(name)
        rows = rows[rows["case"].isin(reference.index)]
        ratios = heights(rows, "time") / rows["case"].map(reference)
        plot_costs(axes, rows["case"].map(position), ratios, rows, *method_style(name, results.featured))
    keys = outcome_legend(results.best[results.best["method"].isin(others)])
    printed = _printed_speed_ups(results)
    if printed and results.reference == PROPOSED and set(BASELINES) & set(others):
        x = [position[case] for case in printed]
        keys += axes.plot(x, list(printed.values()), "k_", markersize=9, label="printed")
    add_legend(figure, others, results.featured, keys)
    return figure


def error_by_case(results: Results) -> Figure | None:
    solved = results.best[results.best["exact_sse"].notna() & results.best["method"].isin(results.featured)]
    if solved.empty:
        return None
    figure, axes, position = _by_case(results, f"exact SSE / SSE target (at least {_LEAST_SHARE:g})")
    for place, name in enumerate(results.featured):
        rows = solved[solved["method"] == name]
        targets = [results.records.cases[case]["sse_target"] for case in rows["case"]]
        x = _side_by_side(rows["case"].map(position), place, len(results.featured), 0.6)
        shares = (rows["exact_sse"] / targets).clip(lower=_LEAST_SHARE)
        plot_costs(axes, x, shares, rows, *method_style(name, results.featured))
    keys = [key for key in outcome_legend(solved) if key.get_marker() != UNSOLVED_MARKER]
    add_legend(figure, results.featured, results.featured, keys)
    return figure
