"""Cost against the mean of D. A hollow point has unsolved runs; a cross has no solved one."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from .results import Results
from .style import BLUE, GREY, RED, label, logarithmic, panels

_STEP_COLOURS = {"exponential": BLUE, "half-normal": RED}
COSTS = {"seconds": "expected time, s", "spent_evaluations": "expected evaluations"}
_MOST_PANELS = 60


def plot_costs(axes: Any, x: Any, rows: pd.DataFrame, cost: str, colour: str, marker: str = "o") -> None:
    """With no success, all that was spent is shown: the cost is likely higher."""
    x, solved, tried = np.asarray(x), rows["solved"].to_numpy(), rows["tried"].to_numpy()
    y = np.maximum(rows[cost].to_numpy(), 1e-9 if cost == "seconds" else 1) / np.maximum(solved, 1)
    for chosen, style in (
        (solved == tried, {}),
        ((solved > 0) & (solved < tried), {"mfc": "white"}),
        (solved == 0, {"marker": "x"}),
    ):
        if chosen.any():
            axes.plot(x[chosen], y[chosen], **({"ls": "none", "marker": marker, "color": colour} | style))


def outcome_legend() -> list[Line2D]:
    common: dict[str, Any] = {"ls": "none", "color": GREY}
    return [
        Line2D([], [], marker="o", label="all solved", **common),
        Line2D([], [], marker="o", mfc="white", label="some unsolved", **common),
        Line2D([], [], marker="x", label="none solved: cost so far", **common),
    ]


def _sweep(axes: Any, rows: pd.DataFrame, cost: str) -> None:
    for step, group in rows.groupby("step"):
        pooled = group.groupby("mean")[["solved", "tried", cost]].sum()
        axes.plot(
            pooled.index,
            pooled[cost] / pooled["solved"].where(pooled["solved"] > 0),
            color=_STEP_COLOURS[step],
        )
        plot_costs(axes, pooled.index, pooled, cost, _STEP_COLOURS[step])


def _mean_axis(axes: Any, means: list[float]) -> None:
    axes.set_xscale("log")
    axes.set_xticks(means, [f"{mean:g}" for mean in means])
    axes.xaxis.set_minor_locator(NullLocator())


def _legend(figure: Figure, place: str, columns: int = 5) -> None:
    steps = [Line2D([], [], color=colour, label=f"{step} D") for step, colour in _STEP_COLOURS.items()]
    figure.legend(handles=steps + outcome_legend(), loc=place, ncols=columns)  # type: ignore[call-overload]


def sweep_by_size(results: Results, method: str) -> Figure | None:
    summary = results.summary
    rows = summary[(summary["method"] == method) & ~summary["case"].isin(results.records.unsolvable)]
    if rows.empty:
        return None
    sizes = sorted(set(rows["m"]))
    figure, grid = panels(2, len(sizes), max(3.2 * len(sizes), 8), 5.4, sharex=True, sharey="row")
    for line, (cost, name) in zip(grid, COSTS.items(), strict=True):
        for axes, size in zip(line, sizes, strict=True):
            _sweep(axes, rows[rows["m"] == size], cost)
            logarithmic(axes)
        line[0].set_ylabel(name)
    for top, bottom, size in zip(*grid, sizes, strict=True):
        top.set_title(f"{method}, m = {size}")
        _mean_axis(bottom, sorted(set(rows["mean"])))
        bottom.tick_params(axis="x", labelrotation=45)
        bottom.set_xlabel("mean of D")
    _legend(figure, "outside upper center")
    return figure


def sweep_by_case(results: Results, cost: str) -> Figure | None:
    rows = results.summary[results.summary["method"] == "adaptive"]
    cases = [case for case in results.cases if case in set(rows["case"])][:_MOST_PANELS]
    if not cases:
        return None
    columns = min(len(cases), 5)
    lines = math.ceil(len(cases) / columns)
    height = 1.55 * lines + 1.3
    # Fixed margins: a layout engine takes seconds over thirty panels.
    margins = {
        "left": 0.075,
        "right": 0.985,
        "bottom": 0.6 / height,
        "top": 1 - 0.65 / height,
        "hspace": 0.3,
        "wspace": 0.1,
    }
    figure, grid = panels(
        lines, columns, 10, height, sharex=True, sharey=True, layout=None, gridspec_kw=margins
    )
    logarithmic(grid[0, 0], ticks=5)
    _mean_axis(grid[0, 0], sorted(set(rows["mean"]))[1::2])
    for axes, case in zip(grid.flat, cases, strict=False):
        _sweep(axes, rows[rows["case"] == case], cost)
        remark = (
            "unsolvable" if case in results.records.unsolvable else f"m = {results.records.cases[case]['m']}"
        )
        axes.set_title(f"case {label(results.case_name(case), 14)} ({remark})", y=1.0, pad=3)
    for axes in grid.flat[len(cases) :]:
        axes.set_visible(False)
    figure.supxlabel("mean of D", size=10)
    figure.supylabel(f"adaptive: {COSTS[cost]}", size=10, x=0.008)
    _legend(figure, "upper center")
    return figure
