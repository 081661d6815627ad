"""The single runs of each method's best settings, in a panel for each number of variables."""

import json
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...display.style import logarithmic, panels
from .method_styles import UNSOLVED_MARKER, add_legend, grey_key, method_style
from .results import Results

_SSE_FLOOR = 1e-20  # the exact map resolves no less
_SHORTEST_RUN = 1e-6  # seconds
_PANELS_IN_A_ROW = 4


def _by_size(results: Results, across: str, up: str) -> tuple[Figure, Iterator[tuple[Axes, int]]]:
    """Return a figure, and its panels with their sizes."""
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
    return figure, zip(grid.flat[:count], results.sizes, strict=True)


def sse_by_evaluations(results: Results) -> Figure | None:
    runs = results.best_runs[(results.best_runs["repeat"] == 0) & (results.best_runs["trace"] != "[]")]
    if runs.empty:
        return None
    figure, sized = _by_size(results, "evaluations", "the method's own least SSE")
    for axes, size in sized:
        for run in runs[runs["m"] == size].itertuples():
            at, sse = np.array(json.loads(run.trace)).T
            sse = np.maximum(sse, _SSE_FLOOR)
            colour, marker = method_style(run.method, results.featured)
            axes.step([*at, run.evaluations], [*sse, sse[-1]], where="post", color=colour, lw=0.7, alpha=0.55)
            ending = marker if run.solved else UNSOLVED_MARKER
            axes.plot(run.evaluations, sse[-1], ending, color=colour, markersize=4)
        for target in {facts["sse_target"] for facts in results.records.cases.values() if facts["m"] == size}:
            axes.axhline(target, color="black", ls="--", lw=0.8)
        logarithmic(axes)
        logarithmic(axes, "x")
    shown = [name for name in results.featured if name in set(runs["method"])]
    target_key = Line2D([], [], color="black", ls="--", lw=0.8, label="SSE target")
    add_legend(figure, shown, results.featured, [target_key, grey_key("unsolved")])
    return figure


def _plot_share_solved(axes: Axes, runs: pd.DataFrame, start: float, colour: str, marker: str) -> None:
    # Cases weigh alike, however many runs each has.
    weights = 1 / (runs["case"].nunique() * runs.groupby("case")["case"].transform("size"))
    solved = runs.assign(weight=weights)[runs["solved"]].sort_values("seconds")
    shares = [0, *solved["weight"].cumsum()]
    end = max(runs["seconds"].max(), start)
    axes.step([start, *solved["seconds"], end], [*shares, shares[-1]], where="post", color=colour)
    axes.plot(end, shares[-1], marker if len(solved) == len(runs) else UNSOLVED_MARKER, color=colour)


def solved_by_time(results: Results) -> Figure:
    figure, sized = _by_size(results, "time, s", "share of runs solved")
    runs = results.best_runs
    start = 0.7 * max(runs["seconds"].min(), _SHORTEST_RUN)
    for axes, size in sized:
        for method, group in runs[runs["m"] == size].groupby("method"):
            _plot_share_solved(axes, group, start, *method_style(method, results.featured))
        logarithmic(axes, "x")
        axes.set(ylim=(-0.04, 1.04))
    add_legend(figure, results.featured, results.featured, [grey_key("the rest unsolved")])
    return figure


def accuracy_by_time(results: Results) -> Figure | None:
    runs = results.best_runs
    if runs["exact_sse"].isna().all():
        return None
    figure, sized = _by_size(results, "time of a run, s", f"exact SSE (at least {_SSE_FLOOR:g})")
    for axes, size in sized:
        for (method, solved), group in runs[runs["m"] == size].groupby(["method", "solved"]):
            medians = group.groupby("case")[["seconds", "exact_sse"]].median()
            sse = np.maximum(medians["exact_sse"], _SSE_FLOOR)
            colour, marker = method_style(method, results.featured)
            axes.plot(medians["seconds"], sse, marker if solved else UNSOLVED_MARKER, color=colour, alpha=0.8)
        logarithmic(axes)
        logarithmic(axes, "x")
    add_legend(figure, results.featured, results.featured, [grey_key("unsolved runs")])
    return figure
