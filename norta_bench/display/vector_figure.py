"""A fitted model at a glance: its scatter matrix, and target against achieved."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..correlation.matrices import upper
from ..hints import Floats
from ..marginals.columns import Column, Levels
from .style import BLUE, GREY, RED, label
from .summary import column_names

if TYPE_CHECKING:
    from ..models.vectors import Model

MOST_SHOWN = 6
VECTORS = 3000
_MOST_PAIRS = 20_000


class Shown(Figure):
    """A notebook shows it without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=100)
        return buffer.getvalue()


def set_ticks(axis: Any, column: Column, count: bool) -> None:
    if not isinstance(column, Levels):
        axis.set_major_locator(MaxNLocator(4, integer=count))
        return
    size = column.scores.size
    places = np.unique(np.linspace(0, size - 1, size if size <= 6 else 3).round().astype(int))
    axis.set_ticks(column.scores[places], [label(column.text(k), 11) for k in places], size=7)
    axis.set_tick_params(labelrotation=40 * (axis.axis_name == "x"))


def model_figure(model: "Model", sample: Floats) -> Figure:
    names, counts = column_names(model), [one.is_count for one in model._marginals[:MOST_SHOWN]]
    shown = min(len(names), MOST_SHOWN)
    side = max(1.5 * shown, 4.5)
    figure = Shown((side + 4, side), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(side, 4))[0]
    grid = left.subplots(shown, shown, squeeze=False, sharex="col")
    # Heavy tails would squeeze everything else into a line.
    limits = np.quantile(sample[:, :shown], [0.001, 0.999], axis=0, method="nearest").T
    limits += np.outer(np.maximum(0.05 * np.ptp(limits, axis=1), 0.6 * np.array(counts[:shown])), [-1, 1])
    limits += np.outer(np.ptp(limits, axis=1) == 0, [-1, 1])  # a constant
    few = np.array(counts) & (np.ptp(limits, axis=1) < 20)
    points = sample[:, :shown] + few * np.random.default_rng(0).uniform(-0.3, 0.3, (len(sample), shown))
    for (i, j), axes in np.ndenumerate(grid):
        if j > i:
            axes.set_visible(False)
            continue
        if i == j:
            low, high = limits[i]
            bins = (
                np.arange(np.ceil(low) - 0.5, high + 0.5)
                if counts[i] and high - low < 60
                else np.linspace(low, high, 41)
            )
            axes.hist(sample[:, i], bins, color=BLUE, rwidth=0.9)
            axes.set_yticks([])
        else:
            axes.plot(
                points[:, j], points[:, i], ".", color=BLUE, alpha=0.2, markersize=3.5, mew=0, rasterized=True
            )
            set_ticks(axes.yaxis, model._columns[i], counts[i])
            axes.set_ylim(limits[i])
            axes.tick_params(labelleft=j == 0)
        set_ticks(axes.xaxis, model._columns[j], counts[j])
        axes.set(
            xlim=limits[j],
            xlabel=label(names[j], 18) * (i == shown - 1),
            ylabel=label(names[i], 18) * (j == 0),
        )
    which = f", first {shown} of {len(names):,} variables" * (shown < len(names))
    left.suptitle(
        f"{len(sample):,} vectors{which}; axes span the central 99.8%{'; counts are jittered' * bool(few.any())}",
        size=9,
    )

    axes = right.subplots()
    target, achieved = upper(model.target), upper(model.achieved_corr)
    pairs = np.argsort(-np.abs(achieved - target))[:_MOST_PAIRS]
    axes.axline((0, 0), slope=1, color=GREY, lw=0.8)
    axes.plot(
        target[pairs],
        achieved[pairs],
        "o",
        color=RED,
        markersize=4 if pairs.size < 200 else 1.5,
        rasterized=True,
    )
    title = (
        f"{model.measure.title()} correlation: largest miss {np.abs(achieved - target).max(initial=0):.1e}"
    )
    axes.set(
        xlim=(-1.03, 1.03), ylim=(-1.03, 1.03), aspect=1, xlabel="target", ylabel="achieved", title=title
    )
    return figure
