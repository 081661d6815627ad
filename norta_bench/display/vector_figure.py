"""A fitted model at a glance: its scatter matrix, and target against achieved."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..correlation.matrices import upper
from ..data.variables import Variables
from ..hints import Flags, Floats
from .axes import NAME_LENGTH, NotebookFigure, histogram_edges, set_ticks
from .style import BLUE, GREY, RED, label, styled
from .summary import Correlations

_MOST_SHOWN = 6  # variables
_MOST_PAIRS = 20_000
_FEW_PAIRS = 200
_BARS = 40
_CENTRAL = (0.001, 0.999)  # heavy tails would squeeze everything else into a line
_JITTERED_UP_TO = 20  # the range of a count
_JITTER = 0.3
_SIDE_PANEL = 4  # inches


def _limits(sample: Floats, counts: Flags) -> Floats:
    """Return the two ends of each variable's axis."""
    limits = np.quantile(sample, _CENTRAL, axis=0, method="nearest").T
    margins = np.maximum(0.05 * np.ptp(limits, axis=1), 2 * _JITTER * counts)
    margins[margins == 0] = 1  # a constant
    return limits + np.outer(margins, [-1, 1])


def _scatter_matrix(figure: SubFigure, variables: Variables, sample: Floats) -> None:
    shown = sample.shape[1]
    names = [label(name, NAME_LENGTH) for name in variables.headings[:shown]]
    counts = np.array([marginal.is_count for marginal in variables.marginals[:shown]])
    limits = _limits(sample, counts)
    jittered = counts & (np.ptp(limits, axis=1) < _JITTERED_UP_TO)
    points = sample + jittered * np.random.default_rng(0).uniform(-_JITTER, _JITTER, sample.shape)
    for (i, j), axes in np.ndenumerate(figure.subplots(shown, shown, squeeze=False, sharex="col")):
        if j > i:
            axes.set_visible(False)
            continue
        if i == j:
            low, high = limits[i]
            axes.hist(sample[:, i], histogram_edges(low, high, counts[i], _BARS), color=BLUE, rwidth=0.9)
            axes.set_yticks([])
        else:
            axes.plot(
                points[:, j], points[:, i], ".", color=BLUE, alpha=0.2, markersize=3.5, mew=0, rasterized=True
            )
            set_ticks(axes.yaxis, variables.columns[i], counts[i])
            axes.set_ylim(limits[i])
            axes.tick_params(labelleft=j == 0)
        set_ticks(axes.xaxis, variables.columns[j], counts[j])
        axes.set_xlim(limits[j])
        axes.set_xlabel(names[j] if i == shown - 1 else "")
        axes.set_ylabel(names[i] if j == 0 else "")
    which = f", first {shown} of {variables.size:,} variables" if shown < variables.size else ""
    jitter = "; counts are jittered" if jittered.any() else ""
    figure.suptitle(f"{len(sample):,} vectors{which}; axes span the central 99.8%{jitter}", size=9)


def _target_against_achieved(axes: Axes, found: Correlations) -> None:
    target = upper(found.target)
    achieved = upper(found.achieved)
    misses = np.abs(achieved - target)
    worst = np.argsort(-misses)[:_MOST_PAIRS]
    size = 4 if worst.size < _FEW_PAIRS else 1.5
    axes.axline((0, 0), slope=1, color=GREY, lw=0.8)
    axes.plot(target[worst], achieved[worst], "o", color=RED, markersize=size, rasterized=True)
    axes.set(xlim=(-1.03, 1.03), ylim=(-1.03, 1.03), aspect=1, xlabel="target", ylabel="achieved")
    axes.set_title(f"{found.measure.title()} correlation: largest miss {misses.max(initial=0):.1e}")


def vector_figure(variables: Variables, sample: Floats, found: Correlations) -> Figure:
    shown = min(variables.size, _MOST_SHOWN)
    side = max(1.5 * shown, 4.5)
    with styled():
        figure = NotebookFigure((side + _SIDE_PANEL, side), layout="constrained")
        left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(side, _SIDE_PANEL))[0]
        _scatter_matrix(left, variables, sample[:, :shown])
        _target_against_achieved(right.subplots(), found)
    return figure
