"""Cost against a swept setting."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ...display.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, label, logarithmic, panels
from ..harness.comparisons import solvable
from ..harness.summary import ESTIMATE
from .cells import value_text
from .method_styles import outcome_legend, plot_costs
from .results import Results

COSTS = {"time": "expected time, s", "evaluations": "expected evaluations"}
_SPENT = {"time": "seconds", "evaluations": "spent_evaluations"}
_LEAST = {"time": 1e-9, "evaluations": 1}  # for the logarithmic axis
_COLOURS = (BLUE, RED, GREEN, ORANGE, PINK, SKY, "black", GREY)
_DASHES = ("-", "--", ":", "-.")
_MOST_PANELS = 60
_MOST_TICKS = 8
_LOGARITHMIC_FROM = 4  # the ratio of the largest value on an axis to the least


def heights(rows: pd.DataFrame, cost: str) -> pd.Series:
    """Return each row's cost. With no success and no estimate it is all that was spent, and likely too low."""
    return rows[cost].where(np.isfinite(rows[cost]), rows[_SPENT[cost]]).clip(lower=_LEAST[cost])


def _pooled(rows: pd.DataFrame, cost: str) -> pd.DataFrame:
    """Pool the cases at each x. With estimates among them the cost is their geometric mean, where all have one."""
    groups = rows.groupby("x")
    pooled = groups[["solved", "tried", _SPENT[cost]]].sum()
    pooled[cost] = (pooled[_SPENT[cost]] / pooled["solved"].where(pooled["solved"] > 0)).fillna(np.inf)
    if not (rows["basis"] == ESTIMATE).any():
        return pooled.assign(basis="")
    pooled[cost] = np.exp(np.log(rows[cost].clip(lower=_LEAST[cost])).groupby(rows["x"]).mean())
    whole = (groups.size() == rows["case"].nunique()) & np.isfinite(pooled[cost])
    estimated = (rows["basis"] == ESTIMATE).groupby(rows["x"]).any()
    return pooled.assign(basis=np.where(estimated, ESTIMATE, ""))[whole]


class _Sweep:
    """One method's results along its axis, with a curve for each value of its other settings."""

    def __init__(self, results: Results, method: str) -> None:
        self.rows = results.along_axis(method)
        self.name = label(results.axis_name(method))
        self.values = sorted(set(self.rows["x"]))
        self.colours = dict(zip(sorted(set(self.rows["curve"])), itertools.cycle(_COLOURS)))
        self.dashes = dict(zip(self.colours, itertools.cycle(_DASHES)))
        self.numeric = not isinstance(self.values[0], str)

    def _places(self, values: Iterable[Any]) -> list[float]:
        return list(values) if self.numeric else [self.values.index(value) for value in values]

    def draw(self, axes: Axes, rows: pd.DataFrame, cost: str) -> None:
        for curve, group in rows.groupby("curve"):
            pooled = _pooled(group, cost)
            x = self._places(pooled.index)
            y = heights(pooled, cost)
            axes.plot(x, y.where(np.isfinite(pooled[cost])), color=self.colours[curve], ls=self.dashes[curve])
            plot_costs(axes, x, y, pooled, self.colours[curve])

    def mark_axis(self, axes: Axes, most: int = _MOST_TICKS) -> None:
        if self.numeric and 0 < _LOGARITHMIC_FROM * self.values[0] <= self.values[-1]:
            axes.set_xscale("log")
        every = math.ceil(len(self.values) / most)
        shown = self.values[every // 2 :: every]
        axes.set_xticks(self._places(shown), [label(value_text(value), 12) for value in shown])
        axes.xaxis.set_minor_locator(NullLocator())

    def add_legend(self, figure: Figure, place: str) -> None:
        named = [
            Line2D([], [], color=colour, ls=self.dashes[name], label=label(name, 40))
            for name, colour in self.colours.items()
            if name
        ]
        handles = named[: len(_COLOURS)] + outcome_legend(self.rows)
        figure.legend(handles=handles, loc=cast(Any, place), ncols=6 if len(named) <= 2 else 4)


def sweep_by_size(results: Results, method: str) -> Figure | None:
    sweep = _Sweep(results, method)
    rows = solvable(results.records, sweep.rows)
    if rows.empty:
        return None
    sizes = sorted(set(rows["m"]))
    width = min(max(3.2 * len(sizes), 9), max(13, 1.6 * len(sizes)))
    figure, grid = panels(2, len(sizes), width, 5.4, sharex=True, sharey="row")
    for line, (cost, name) in zip(grid, COSTS.items(), strict=True):
        logarithmic(line[0])
        for axes, size in zip(line, sizes, strict=True):
            sweep.draw(axes, rows[rows["m"] == size], cost)
        line[0].set_ylabel(name)
    for top, bottom, size in zip(*grid, sizes, strict=True):
        top.set_title(f"{label(method)}, m = {size}")
        sweep.mark_axis(bottom)
        bottom.tick_params(axis="x", labelrotation=45 if len(sizes) <= 4 else 90)
        bottom.set_xlabel(sweep.name)
    sweep.add_legend(figure, "outside upper center")
    return figure


def sweep_by_case(results: Results, method: str, cost: str) -> Figure | None:
    sweep = _Sweep(results, method)
    cases = [case for case in results.cases if case in set(sweep.rows["case"])][:_MOST_PANELS]
    columns = min(len(cases), 5 if len(cases) > 16 else 4)
    lines = math.ceil(len(cases) / columns)
    legend_height = 0.65 if len(sweep.colours) <= 2 else 1.0
    height = 1.55 * lines + legend_height + 0.9
    # Fixed margins: a layout engine takes seconds over thirty panels.
    margins = {
        "left": 0.075,
        "right": 0.985,
        "bottom": 0.6 / height,
        "top": 1 - legend_height / height,
        "hspace": 0.3,
        "wspace": 0.1,
    }
    figure, grid = panels(
        lines, columns, 10, height, sharex=True, sharey=True, layout=None, gridspec_kw=margins
    )
    logarithmic(grid[0, 0], ticks=5)
    sweep.mark_axis(grid[0, 0], 4)
    for axes, case in zip(grid.flat, cases, strict=False):
        sweep.draw(axes, sweep.rows[sweep.rows["case"] == case], cost)
        remark = (
            "unsolvable" if case in results.records.unsolvable else f"m = {results.records.cases[case]['m']}"
        )
        name = label(f"case {results.case_name(case)}", 44 - 5 * columns)
        axes.set_title(f"{name} ({remark})", y=1.0, pad=3)
    for axes in grid.flat[len(cases) :]:
        axes.set_visible(False)
    figure.supxlabel(sweep.name, size=10)
    figure.supylabel(f"{label(method)}: {COSTS[cost]}", size=10, x=0.008)
    sweep.add_legend(figure, "upper center")
    return figure
