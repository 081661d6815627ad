"""All methods at a glance. Each family has a panel of its own, and `exact` stands in every one."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...display.style import GREY, logarithmic, panels
from ...methods.protocol import FORMULAS, ROOT_FINDERS, SEARCHES
from ...methods.registry import METHODS
from ..harness.case_facts import KINDS
from ..harness.leaderboard import geometric_mean
from .leaderboard_table import precision_points
from .method_styles import UNSOLVED_MARKER, grey_key, line_key, line_style
from .results import EXACT, Results

_OTHERS = "Other methods"
_PANEL_WIDTH = 3.7
_LEGEND_WIDTH = 1.7
_DODGE = 0.07  # the band around each m within which the methods stand apart, as a share of m


def _families(methods: list[str]) -> dict[str, list[str]]:
    """Group methods by family, each with `exact` after it."""
    groups: dict[str, list[str]] = {name: [] for name in (SEARCHES, ROOT_FINDERS, FORMULAS, _OTHERS)}
    for name in methods:
        if name != EXACT:
            groups[(METHODS[name].family if name in METHODS else "") or _OTHERS].append(name)
    yardstick = [EXACT] if EXACT in methods else []
    return {family: members + yardstick for family, members in groups.items() if members} or {"": yardstick}


def _plot_times(axes: Axes, rows: pd.DataFrame, column: str, shift: float, style: dict[str, Any]) -> None:
    """The time until a budget ran out is no time to an answer, so it stays off the line."""
    never_ended = rows[rows.groupby("m")["gave_up"].transform("all")].groupby("m")[column].agg(geometric_mean)
    axes.plot(
        never_ended.index * (1 + shift), never_ended, ls="none", marker=UNSOLVED_MARKER, color=style["color"]
    )
    rows = rows[~rows["gave_up"]]
    by_size = rows.groupby("m")
    times = by_size[column].agg(geometric_mean)
    x = times.index.to_numpy(float) * (1 + shift)
    axes.vlines(x, by_size[column].min(), by_size[column].max(), color=style["color"], lw=0.8, alpha=0.7)
    axes.plot(x, times, **style)
    is_estimate = rows["is_estimate"].groupby(rows["m"]).any().to_numpy()
    hollow: dict[str, Any] = {"ls": "none", "mfc": "white"}
    axes.plot(x[is_estimate], times[is_estimate], **style | hollow)


def time_by_size(results: Results) -> Figure | None:
    rows = results.standings
    if rows.empty:
        return None
    column = "search" if rows["whole"].isna().any() else "whole"
    families = _families(results.methods)
    figure, grid = panels(1, len(families), max(_PANEL_WIDTH * len(families), 5), 5.2)
    for axes, (family, members) in zip(grid.flat, families.items(), strict=True):
        for place, name in enumerate(members):
            shift = _DODGE * ((place + 0.5) / len(members) - 0.5)
            _plot_times(axes, rows[rows["method"] == name], column, shift, line_style(name, results.methods))
        logarithmic(axes, ticks=8)
        axes.set_xscale("log")
        axes.set_xticks(results.sizes, map(str, results.sizes))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set(title=family, xlabel="variables, m")
        keys = [line_key(name, results.methods) for name in members]
        if rows.loc[rows["method"].isin(members), "is_estimate"].any():
            keys.append(grey_key("hollow: estimated", "o", face="white"))
        if rows[rows["method"].isin(members)].groupby(["method", "m"])["gave_up"].all().any():
            keys.append(grey_key("gave up here"))
        axes.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.14),
            ncols=2,
            handlelength=3,
            columnspacing=1,
        )
    grid[0, 0].set_ylabel("time with set-up, s" if column == "whole" else "time without set-up, s")
    return figure


def _in_order_of_accuracy(points: pd.DataFrame, method: str) -> pd.DataFrame:
    accuracies = METHODS[method].accuracies if method in METHODS else ()
    place = {json.dumps(dict(one), sort_keys=True): k for k, one in enumerate(accuracies)}
    return points.iloc[np.argsort(points["setting"].map(place).to_numpy(float), kind="stable")]


def error_against_time(results: Results) -> Figure | None:
    points = precision_points(results)
    if points.empty:
        return None
    kinds = [kind for kind in KINDS if kind in set(points["kind"])]
    families = _families([name for name in results.methods if name in set(points["method"])])
    width = 3.1 * len(kinds) + _LEGEND_WIDTH + 0.5
    figure, grid = panels(
        len(families), len(kinds), width, 2.7 * len(families) + 0.5, sharex=True, sharey=True
    )
    logarithmic(grid[0, 0], ticks=8)
    logarithmic(grid[0, 0], "x")
    for line, (family, members) in zip(grid, families.items(), strict=True):
        for axes, kind in zip(line, kinds, strict=True):
            for name in members:
                own = _in_order_of_accuracy(
                    points[(points["kind"] == kind) & (points["method"] == name)], name
                )
                axes.plot(own["seconds"], own["largest_miss"], **line_style(name, results.methods))
                if name == EXACT and len(own):
                    axes.axvline(own["seconds"].iloc[0], color=GREY, lw=0.7, ls=":")
        keys = [line_key(name, results.methods) for name in members]
        line[-1].legend(
            handles=keys, title=family, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=3
        )
        line[0].set_ylabel("true miss in correlation")
    for top, bottom, kind in zip(grid[0], grid[-1], kinds, strict=True):
        top.set_title(f"{kind.capitalize()} marginals")
        bottom.set_xlabel("time with set-up, s")
    return figure
