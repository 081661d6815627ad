"""A fitted series at a glance."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..data.variables import Variables
from ..hints import Floats
from .axes import NotebookFigure, axis_name, histogram_edges, set_ticks
from .style import BLUE, GREY, ORANGE, RED, styled
from .summary import Correlations

_STEPS_SHOWN = 300
_BARS = 30
_MOST_MARKED_LAGS = 40  # with more, the axis is logarithmic


class Shown(NamedTuple):
    """A long path, or data."""

    values: Floats  # with a row for each series that is shown
    acf: Floats


def draw_paths(axes: Axes, variables: Variables, j: int, path: Floats, data: Floats | None) -> None:
    """Draw the start of one series' path, over that of its data."""
    is_count = variables.marginals[j].is_count
    style = "steps-mid" if is_count else "default"
    if data is not None:
        axes.plot(data[: path.size], color=ORANGE, lw=0.8, drawstyle=style)
    axes.plot(path, color=BLUE, lw=0.8, drawstyle=style)
    axes.set_ylabel(axis_name(variables.headings[j]))
    set_ticks(axes.yaxis, variables.columns[j], is_count)


def _values(axes: Axes, is_count: bool, path: Floats, data: Floats | None) -> None:
    edges = histogram_edges(*axes.get_ylim(), is_count, _BARS)
    axes.hist(
        path,
        edges,
        weights=np.full(path.size, 1 / path.size),
        orientation="horizontal",
        color=BLUE,
        rwidth=0.9,
    )
    if data is not None and (present := data[~np.isnan(data)]).size:
        axes.stairs(
            np.histogram(present, edges)[0] / present.size, edges, orientation="horizontal", color=ORANGE
        )
    axes.set_xticks([])
    axes.tick_params(labelleft=False)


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


def title_of(variables: Variables, shown: int, found: Correlations) -> str:
    which = f"; first {shown} of {variables.size:,} series" if shown < variables.size else ""
    return f"Largest miss {np.abs(found.achieved - found.target).max():.1e}{which}"


def series_figure(variables: Variables, own: Shown, found: Correlations, data: Shown | None) -> Figure:
    shown, steps = own.values.shape
    with styled():
        figure = NotebookFigure((11, 0.5 + 2.3 * shown), layout="constrained")
        grid = figure.subplots(shown, 3, squeeze=False, width_ratios=(5, 1.2, 3.5))
        for j, (path_axes, value_axes, acf_axes) in enumerate(grid):
            observed = None if data is None else data.values[j]
            draw_paths(path_axes, variables, j, own.values[j, :_STEPS_SHOWN], observed)
            value_axes.sharey(path_axes)
            _values(value_axes, variables.marginals[j].is_count, own.values[j], observed)
            if data is not None:
                acf_axes.plot(np.arange(1, len(data.acf)), data.acf[1:, j, j], color=ORANGE, label="data")
            _autocorrelations(acf_axes, found, j, own.acf[1:, j, j], steps)
        grid[-1, 0].set_xlabel("step")
        grid[-1, 2].set_xlabel("lag")
        grid[0, 2].legend()
        figure.suptitle(title_of(variables, shown, found), size=9)
    return figure
