"""The methods beside each other, each at its best setting for each case."""

import json
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .results import BASELINES, Results
from .style import GREY, label, logarithmic, method_style, panels
from .sweep_figures import outcome_legend, plot_costs

_SSE_FLOOR = 1e-20  # the exact map resolves no less


def _legend(figure: Figure, methods: list[str], extra: list[Line2D]) -> None:
    named = [
        Line2D([], [], color=method_style(name)[0], marker=method_style(name)[1], label=name)
        for name in methods
    ]
    figure.legend(handles=named + extra, loc="outside right upper")


def _estimate_marker(**options: Any) -> dict[str, Any]:
    return {"ls": "none", "marker": "^", "mfc": "none", "markersize": 6} | options


def _by_size(results: Results) -> tuple[Figure, Any]:
    figure, grid = panels(
        1, len(results.sizes), 2.8 * len(results.sizes) + 2.2, 3.4, sharex=True, sharey=True
    )
    for axes, size in zip(grid[0], results.sizes, strict=True):
        axes.set_title(f"m = {size}")
    return figure, grid[0]


def time_by_size(results: Results) -> Figure:
    figure, ((axes,),) = panels(1, 1, 8.5, 4.6)
    for k, method in enumerate(results.methods):
        rows, (colour, marker) = results.best_of(method), method_style(method)
        x = rows["m"].map(results.sizes.index) + 0.7 * (k + 0.5) / len(results.methods) - 0.35
        plot_costs(axes, x, rows, "seconds", colour, marker)
        axes.plot(x, rows["estimated_time"].where(rows["solved"] == 0), **_estimate_marker(color=colour))
    logarithmic(axes, ticks=9)
    axes.set_xticks(range(len(results.sizes)), map(str, results.sizes))
    axes.set(xlabel="variables, m (one point for each case)", ylabel="expected time, s")
    axes.grid(False, axis="x")
    _legend(
        figure,
        results.methods,
        [*outcome_legend(), Line2D([], [], **_estimate_marker(color=GREY, label="none solved: estimate"))],
    )
    return figure


def speed_up(results: Results) -> Figure | None:
    adaptive = results.best_of("adaptive").query("solved > 0").set_index("case")["time"]
    baselines = [name for name in BASELINES if name in results.methods]
    if adaptive.empty or not baselines:
        return None
    figure, ((axes,),) = panels(1, 1, 10.5, 4.2)
    position = {case: k for k, case in enumerate(results.cases)}
    for name in baselines:
        rows, (colour, marker) = results.best_of(name), method_style(name)
        rows = rows[rows["case"].isin(adaptive.index)]
        x, own = rows["case"].map(position), rows["case"].map(adaptive)
        plot_costs(axes, x, rows.assign(seconds=rows["seconds"] / own), "seconds", colour, marker)
        axes.plot(
            x, rows["estimated_time"].where(rows["solved"] == 0) / own, **_estimate_marker(color=colour)
        )
    extra = [*outcome_legend(), Line2D([], [], **_estimate_marker(color=GREY, label="none solved: estimate"))]
    printed = {
        position[case]: cells[0].seconds / cells[1].seconds
        for case in results.cases
        if (cells := results.printed(case)) and cells[0]
    }
    if printed:
        extra += axes.plot(list(printed), list(printed.values()), "k_", markersize=9, label="printed")
    axes.axhline(1, color=GREY, lw=0.8)
    logarithmic(axes, ticks=9)
    names = [
        label(results.case_name(case), 12) + "*" * (case in results.records.unsolvable)
        for case in results.cases
    ]
    axes.set_xticks(range(len(names)), names)
    sizes = [results.records.cases[case]["m"] for case in results.cases]
    for size in results.sizes:
        axes.axvline(sizes.index(size) - 0.5, color=GREY, lw=0.6)
        axes.text(
            sizes.index(size) - 0.3, 0.98, f"m = {size}", va="top", transform=axes.get_xaxis_transform()
        )
    starred = any(name.endswith("*") for name in names)
    axes.set(
        xlim=(-0.5, len(names) - 0.5),
        xlabel="case" + " (* unsolvable)" * starred,
        ylabel="time of baseline / time of adaptive",
    )
    _legend(figure, baselines, extra)
    return figure


def sse_by_evaluations(results: Results) -> Figure | None:
    runs = results.best_runs[(results.best_runs["repeat"] == 0) & (results.best_runs["trace"] != "[]")]
    if runs.empty:
        return None
    figure, row = _by_size(results)
    for axes, size in zip(row, results.sizes, strict=True):
        for run in runs[runs["m"] == size].itertuples():
            at, sse = np.array(json.loads(run.trace)).T
            colour, marker = method_style(run.method)
            axes.step([*at, run.evaluations], [*sse, sse[-1]], where="post", color=colour, lw=0.7, alpha=0.55)
            axes.plot(run.evaluations, sse[-1], marker if run.solved else "x", color=colour, markersize=4)
        for target in {facts["sse_target"] for facts in results.records.cases.values() if facts["m"] == size}:
            axes.axhline(target, color="black", ls="--", lw=0.8)
        logarithmic(axes)
        logarithmic(axes, "x")
        axes.set_xlabel("evaluations")
    row[0].set_ylabel("the search's own least SSE")
    extra = [
        Line2D([], [], color="black", ls="--", lw=0.8, label="SSE target"),
        Line2D([], [], ls="none", marker="x", color=GREY, label="unsolved"),
    ]
    _legend(figure, [name for name in results.methods if name in set(runs["method"])], extra)
    return figure


def solved_by_time(results: Results) -> Figure:
    figure, row = _by_size(results)
    runs = results.best_runs
    first = 0.7 * max(runs["seconds"].min(), 1e-7)
    for axes, size in zip(row, results.sizes, strict=True):
        for method, group in runs[runs["m"] == size].groupby("method"):
            times = np.sort(group["seconds"][group["solved"]])
            shares, (colour, marker) = np.arange(times.size + 1) / len(group), method_style(method)
            end = group["seconds"].max()
            axes.step([first, *times, end], [*shares, shares[-1]], where="post", color=colour)
            axes.plot(end, shares[-1], marker if shares[-1] == 1 else "x", color=colour)
        logarithmic(axes, "x")
        axes.set(xlabel="time, s", ylim=(-0.04, 1.04))
    row[0].set_ylabel("share of runs solved")
    _legend(
        figure,
        results.methods,
        [Line2D([], [], ls="none", marker="x", color=GREY, label="the rest unsolved")],
    )
    return figure


def accuracy_by_time(results: Results) -> Figure:
    figure, row = _by_size(results)
    for axes, size in zip(row, results.sizes, strict=True):
        runs = results.best_runs[results.best_runs["m"] == size]
        for (method, solved), group in runs.groupby(["method", "solved"]):
            middle, (colour, marker) = (
                group.groupby("case")[["seconds", "exact_sse"]].median(),
                method_style(method),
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
        axes.set_xlabel("time of a run, s")
    row[0].set_ylabel(f"exact SSE (drawn no lower than {_SSE_FLOOR:g})")
    _legend(
        figure, results.methods, [Line2D([], [], ls="none", marker="x", color=GREY, label="unsolved runs")]
    )
    return figure
