"""A fitted series at a glance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..data.variables import Variables
from ..hints import Floats
from .axes import NotebookFigure, axis_name, histogram_edges, set_ticks
from .style import BLUE, GREY, RED, styled
from .summary import Correlations

MOST_SERIES_SHOWN = 4
_STEPS_SHOWN = 300
_BARS = 30
_MOST_MARKED_LAGS = 40  # with more, the axis is logarithmic


def _path_and_values(path_axes: Axes, value_axes: Axes, variables: Variables, j: int, path: Floats) -> None:
    is_count = variables.marginals[j].is_count
    path_axes.plot(path[:_STEPS_SHOWN], color=BLUE, lw=0.8, drawstyle="steps-mid" if is_count else "default")
    path_axes.set_ylabel(axis_name(variables.headings[j]))
    set_ticks(path_axes.yaxis, variables.columns[j], is_count)
    edges = histogram_edges(*path_axes.get_ylim(), is_count, _BARS)
    value_axes.sharey(path_axes)
    value_axes.hist(path, edges, orientation="horizontal", color=BLUE, rwidth=0.9)
    value_axes.set_xticks([])
    value_axes.tick_params(labelleft=False)


def _autocorrelations(axes: Axes, found: Correlations, j: int, own: Floats, steps: int) -> None:
    """`own` has the autocorrelations of a path of so many steps, from lag 1 on."""
    lags = len(found.target) - 1
    many = lags > _MOST_MARKED_LAGS
    marked = np.arange(1, lags + 1)
    if many:
        marked = np.unique(np.geomspace(1, lags, _MOST_MARKED_LAGS).round().astype(int))
    axes.plot(np.arange(1, own.size + 1), own, "-" if many else ".-", color=GREY, label=f"{steps:,} steps")
    axes.plot(marked, found.target[marked, j, j], "o", color=RED, mfc="none", markersize=7, label="target")
    axes.plot(marked, found.achieved[marked, j, j], "+", color=BLUE, markersize=6, label="achieved")
    axes.axhline(0, color="black", lw=0.6)
    axes.set_ylabel(f"{found.measure.title()} autocorrelation")
    if many:
        axes.set_xscale("log")
    else:
        axes.set_xlim(0.5, lags + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def series_figure(variables: Variables, paths: Floats, own_acf: Floats, found: Correlations) -> Figure:
    """`paths` has a row for each series that is shown, and `own_acf` their sample correlations."""
    shown, steps = paths.shape
    with styled():
        figure = NotebookFigure((11, 0.5 + 2.3 * shown), layout="constrained")
        grid = figure.subplots(shown, 3, squeeze=False, width_ratios=(5, 1.2, 3.5))
        for j, (path_axes, value_axes, acf_axes) in enumerate(grid):
            _path_and_values(path_axes, value_axes, variables, j, paths[j])
            _autocorrelations(acf_axes, found, j, own_acf[1:, j, j], steps)
        grid[-1, 0].set_xlabel("step")
        grid[-1, 2].set_xlabel("lag")
        grid[0, 2].legend()
        which = f"; first {shown} of {variables.size:,} series" if shown < variables.size else ""
        figure.suptitle(f"Largest miss {np.abs(found.achieved - found.target).max():.1e}{which}", size=9)
    return figure
