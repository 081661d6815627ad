"""The methods beside each other, each at its best setting for each case."""

import json
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...display.style import GREY, label, logarithmic, panels
from ..harness.comparisons import slope
from ..harness.summary import UNSOLVED
from .method_styles import method_style
from .results import BASELINES, PROPOSED, Results
from .sweep_figures import COSTS, heights, outcome_legend, plot_costs

_SSE_FLOOR = 1e-20  # the exact map resolves no less
_LEAST_SHARE = 1e-3
_PANELS_IN_A_ROW = 4


def _legend(figure: Figure, results: Results, names: dict[str, str] | list[str], extra: list[Line2D]) -> None:
    """`names` lists methods, or gives each one's label."""
    named = [
        Line2D(
            [],
            [],
            color=colour,
            marker=marker,
            label=label(names[name] if isinstance(names, dict) else name, 50),
        )
        for name in names
        for colour, marker in [method_style(name, results.methods)]
    ]
    figure.legend(handles=named + extra, loc="outside right upper")


def _by_size(results: Results, across: str, up: str) -> tuple[Figure, Any]:
    count = len(results.sizes)
    lines = math.ceil(count / _PANELS_IN_A_ROW)
    columns = math.ceil(count / lines)
    figure, grid = panels(lines, columns, 2.8 * columns + 2.2, 2.7 * lines + 0.7, sharex=True, sharey=True)
    for axes, size in zip(grid.flat, results.sizes, strict=False):
        axes.set_title(f"m = {size}")
    for axes in grid.flat[count:]:
        axes.set_visible(False)
    for axes in grid.flat[count - columns : count]:
        axes.set_xlabel(across)
        axes.tick_params(labelbottom=True)
    for axes in grid[:, 0]:
        axes.set_ylabel(up)
    return figure, grid.flat[:count]


def time_by_size(results: Results) -> Figure:
    figure, ((axes,),) = panels(1, 1, 8.5, 4.6)
    for k, method in enumerate(results.methods):
        rows, style = results.best_of(method), method_style(method, results.methods)
        x = rows["m"].map(results.sizes.index) + 0.7 * (k + 0.5) / len(results.methods) - 0.35
        plot_costs(axes, x, heights(rows, "time"), rows, *style)
    logarithmic(axes, ticks=9)
    axes.set_xticks(range(len(results.sizes)), map(str, results.sizes))
    axes.set(xlabel="variables, m (one point for each case)", ylabel="expected time, s")
    axes.grid(False, axis="x")
    _legend(figure, results, results.methods, outcome_legend(results.best))
    return figure


def growth(results: Results) -> Figure | None:
    """Timing curves with their fitted slopes, where m has range enough for any."""
    slopes = {name: slope(results.best_of(name)) for name in results.methods}
    if not any(slopes.values()):
        return None
    figure, (row,) = panels(1, 2, 11, 4.2)
    for axes, (cost, name) in zip(row, COSTS.items(), strict=True):
        for method in filter(slopes.get, results.methods):
            rows, (colour, marker) = results.best_of(method), method_style(method, results.methods)
            if cost == "evaluations" and not results.is_search(method):
                continue
            y = heights(rows, cost)
            curve = np.exp(np.log(y.where(rows["basis"] != UNSOLVED)).groupby(rows["m"]).mean())
            axes.plot(curve.index, curve, color=colour)
            plot_costs(axes, rows["m"], y, rows, colour, marker)
            if cost == "time":
                low, high = (
                    rows[end].where(np.isfinite(rows["time_high"])) for end in ("time_low", "time_high")
                )
                axes.vlines(rows["m"], low, high, color=colour, lw=0.8)
        logarithmic(axes)
        logarithmic(axes, "x")
        axes.set_xticks(results.sizes, map(str, results.sizes))
        axes.set(xlabel="variables, m", ylabel=name)
    names = {name: f"{name}: time ~ m^{found.value:.2f}" for name, found in slopes.items() if found}
    _legend(figure, results, names, outcome_legend(results.best[results.best["method"].isin(names)]))
    return figure


def _by_case(results: Results, ratio: str) -> tuple[Figure, Any, dict[int, int]]:
    """Axes for a ratio in each case, and the cases' places."""
    figure, ((axes,),) = panels(1, 1, 10.5, 4.6)
    axes.axhline(1, color=GREY, lw=0.8)
    logarithmic(axes, ticks=9)
    unsolvable = set(results.records.unsolvable) & set(results.cases)
    names = [label(results.case_name(case), 24) + "*" * (case in unsolvable) for case in results.cases]
    slanted = {"rotation": 40, "ha": "right"} if max(map(len, names)) > 4 else {}
    axes.set_xticks(range(len(names)), names, **slanted)
    sizes = [results.records.cases[case]["m"] for case in results.cases]
    for size in results.sizes:
        axes.axvline(sizes.index(size) - 0.5, color=GREY, lw=0.6)
        axes.text(sizes.index(size) - 0.4, 1.01, f"m = {size}", transform=axes.get_xaxis_transform())
    axes.set(
        xlim=(-0.5, len(names) - 0.5), xlabel="case" + " (* unsolvable)" * bool(unsolvable), ylabel=ratio
    )
    return figure, axes, {case: k for k, case in enumerate(results.cases)}


def speed_up(results: Results) -> Figure | None:
    reference = results.best_of(results.reference).set_index("case")["time"]
    reference = reference[np.isfinite(reference)]
    others = [name for name in results.methods if name != results.reference]
    if reference.empty or not others:
        return None
    figure, axes, position = _by_case(results, f"time / time of {label(results.reference)}")
    for name in others:
        rows = results.best_of(name)
        rows = rows[rows["case"].isin(reference.index)]
        ratios = heights(rows, "time") / rows["case"].map(reference)
        plot_costs(axes, rows["case"].map(position), ratios, rows, *method_style(name, results.methods))
    extra = outcome_legend(results.best)
    printed = {
        position[case]: cells[0].seconds / cells[1].seconds
        for case in results.cases
        if (cells := results.printed(case)) and cells[0]
    }
    if printed and results.reference == PROPOSED and set(BASELINES) & set(others):
        extra += axes.plot(list(printed), list(printed.values()), "k_", markersize=9, label="printed")
    _legend(figure, results, others, extra)
    return figure


def error_by_case(results: Results) -> Figure | None:
    solved = results.best[results.best["exact_sse"].notna()]
    if solved.empty:
        return None
    figure, axes, position = _by_case(results, f"exact SSE / SSE target (at least {_LEAST_SHARE:g})")
    for k, name in enumerate(results.methods):
        rows = solved[solved["method"] == name]
        targets = [results.records.cases[case]["sse_target"] for case in rows["case"]]
        x = rows["case"].map(position) + 0.6 * (k + 0.5) / len(results.methods) - 0.3
        shares = (rows["exact_sse"] / targets).clip(lower=_LEAST_SHARE)
        plot_costs(axes, x, shares, rows, *method_style(name, results.methods))
    _legend(
        figure, results, results.methods, [one for one in outcome_legend(solved) if one.get_marker() != "x"]
    )
    return figure


def sse_by_evaluations(results: Results) -> Figure | None:
    runs = results.best_runs[(results.best_runs["repeat"] == 0) & (results.best_runs["trace"] != "[]")]
    if runs.empty:
        return None
    figure, row = _by_size(results, "evaluations", "the method's own least SSE")
    for axes, size in zip(row, results.sizes, strict=True):
        for run in runs[runs["m"] == size].itertuples():
            at, sse = np.array(json.loads(run.trace)).T
            sse, (colour, marker) = np.maximum(sse, _SSE_FLOOR), method_style(run.method, results.methods)
            axes.step([*at, run.evaluations], [*sse, sse[-1]], where="post", color=colour, lw=0.7, alpha=0.55)
            axes.plot(run.evaluations, sse[-1], marker if run.solved else "x", color=colour, markersize=4)
        for target in {facts["sse_target"] for facts in results.records.cases.values() if facts["m"] == size}:
            axes.axhline(target, color="black", ls="--", lw=0.8)
        logarithmic(axes)
        logarithmic(axes, "x")
    extra = [
        Line2D([], [], color="black", ls="--", lw=0.8, label="SSE target"),
        Line2D([], [], ls="none", marker="x", color=GREY, label="unsolved"),
    ]
    _legend(figure, results, [name for name in results.methods if name in set(runs["method"])], extra)
    return figure


def solved_by_time(results: Results) -> Figure:
    figure, row = _by_size(results, "time, s", "share of runs solved")
    runs = results.best_runs
    first = 0.7 * max(runs["seconds"].min(), 1e-6)
    for axes, size in zip(row, results.sizes, strict=True):
        for method, group in runs[runs["m"] == size].groupby("method"):
            # Cases weigh alike, however many runs each has.
            weights = 1 / (group["case"].nunique() * group.groupby("case")["case"].transform("size"))
            solved = group.assign(weight=weights)[group["solved"]].sort_values("seconds")
            times, shares = solved["seconds"], [0, *solved["weight"].cumsum()]
            colour, marker = method_style(method, results.methods)
            end = max(group["seconds"].max(), first)
            axes.step([first, *times, end], [*shares, shares[-1]], where="post", color=colour)
            axes.plot(end, shares[-1], marker if len(solved) == len(group) else "x", color=colour)
        logarithmic(axes, "x")
        axes.set(ylim=(-0.04, 1.04))
    _legend(
        figure,
        results,
        results.methods,
        [Line2D([], [], ls="none", marker="x", color=GREY, label="the rest unsolved")],
    )
    return figure


def accuracy_by_time(results: Results) -> Figure | None:
    if results.best_runs["exact_sse"].isna().all():
        return None
    figure, row = _by_size(results, "time of a run, s", f"exact SSE (at least {_SSE_FLOOR:g})")
    for axes, size in zip(row, results.sizes, strict=True):
        runs = results.best_runs[results.best_runs["m"] == size]
        for (method, solved), group in runs.groupby(["method", "solved"]):
            middle, (colour, marker) = (
                group.groupby("case")[["seconds", "exact_sse"]].median(),
                method_style(method, results.methods),
            )
            axes.plot(
                middle["seconds"],
                np.maximum(middle["exact_sse"], _SSE_FLOOR),
                marker if solved else "x",
                color=colour,
                alpha=0.8,
            )
        logarithmic(axes)
        logarithmic(axes, "x")
    _legend(
        figure,
        results,
        results.methods,
        [Line2D([], [], ls="none", marker="x", color=GREY, label="unsolved runs")],
    )
    return figure
