"""A series with seasons at a glance: a path, and each season's quantiles and first lag, perhaps beside the data's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from ..data.variables import Variables
from ..hints import Floats
from .axes import NotebookFigure, set_ticks
from .series_figure import draw_paths, title_of
from .style import BLUE, ORANGE, RED, styled
from .summary import Correlations

SHARES_SHOWN = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
NORMALS_SHOWN = (
    ndtri(SHARES_SHOWN) - 1e-9
)  # a share that ends an atom then gives that atom, as it does for data
_MOST_TICKS = 12
_MOST_MARKED = 60  # seasons


class BySeason(NamedTuple):
    """Each array has a first axis for the series."""

    values: Floats
    quantiles: Floats  # at [series, season, share]
    first_lags: Floats


def _short(season: str) -> str:
    """Return "Jan" for "January", and "3" for "hour 3"."""
    return season.rpartition(" ")[2] if " " in season else season[:3]


def _label_seasons(axes: Axes, seasons: Sequence[str]) -> None:
    shown = range(0, len(seasons), -(-len(seasons) // _MOST_TICKS))
    axes.set_xticks(shown, [_short(seasons[k]) for k in shown], size=7)
    axes.set_xlim(-0.5, len(seasons) - 0.5)


def _quantiles(axes: Axes, own: Floats, data: Floats | None) -> None:
    edges = np.arange(len(own) + 1) - 0.5
    for low, high, opacity, label in ((0, 4, 0.2, "5% to 95%"), (1, 3, 0.4, "quartiles")):
        axes.stairs(
            own[:, high], edges, baseline=own[:, low], fill=True, color=BLUE, alpha=opacity, label=label
        )
    axes.stairs(own[:, 2], edges, baseline=None, color=BLUE, lw=1.5, label="median")
    if data is not None:
        size = 4 if len(own) <= _MOST_MARKED else 1
        axes.plot(
            np.repeat(edges[1:] - 0.5, data.shape[1]), data.ravel(), "o", color=ORANGE, ms=size, label="data"
        )
    axes.use_sticky_edges = False
    axes.autoscale(axis="y")


def _first_lags(axes: Axes, own: Floats, target: Floats, data: Floats | None) -> None:
    size = 7 if own.size <= _MOST_MARKED else 2
    if data is None:
        axes.plot(target, "o", color=RED, mfc="none", markersize=size, label="target")
    else:
        axes.plot(data, "o", color=ORANGE, markersize=size, label="data")
    axes.plot(own, "+-", color=BLUE, lw=0.8, markersize=size, label="model")
    axes.axhline(0, color="black", lw=0.6)


def season_figure(
    variables: Variables, seasons: Sequence[str], own: BySeason, found: Correlations, data: BySeason | None
) -> Figure:
    shown = len(own.values)
    with styled():
        figure = NotebookFigure((13, 1.1 + 2.3 * shown), layout="constrained")
        grid = figure.subplots(shown, 3, squeeze=False, width_ratios=(5, 4, 4))
        for j, (path_axes, quantile_axes, lag_axes) in enumerate(grid):
            values, quantiles, first_lags = (None, None, None) if data is None else (one[j] for one in data)
            draw_paths(path_axes, variables, j, own.values[j], values)
            _quantiles(quantile_axes, own.quantiles[j], quantiles)
            set_ticks(quantile_axes.yaxis, variables.columns[j], variables.marginals[j].is_count)
            _first_lags(lag_axes, own.first_lags[j], found.target[:, 1, j, j], first_lags)
            for axes in (quantile_axes, lag_axes):
                _label_seasons(axes, seasons)
        beside = "" if data is None else " in blue, and the data in orange"
        titles = (
            f"A path{beside}",
            "Each season's quantiles",
            f"{found.measure.title()} correlation at lag 1",
        )
        for axes, title in zip(grid[0], titles, strict=True):
            axes.set_title(title)
        grid[-1, 0].set_xlabel("step")
        for axes in grid[-1, 1:]:
            axes.legend(ncols=4, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.1), columnspacing=1)
        figure.suptitle(title_of(variables, shown, found), size=9)
    return figure
