"""A fitted model at a glance: its scatter matrix, perhaps beside the data's, and target against achieved."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..correlation.matrices import upper
from ..data.variables import Variables
from ..hints import Flags, Floats
from ..marginals.columns import UNSEEN
from .axes import NotebookFigure, axis_name, histogram_edges, set_ticks
from .style import BLUE, GREY, ORANGE, RED, styled
from .summary import Correlations, Tails

_MOST_SHOWN = 6  # variables
_MOST_PAIRS = 20_000
_FEW_PAIRS = 200
_BARS = 40
_CENTRAL = (0.001, 0.999)  # heavy tails would squeeze everything else into a line
_JITTERED_UP_TO = 20  # the range of a count
_JITTER = 0.3
_INK = 600  # points times their opacity
_OPACITIES = (0.2, 0.7)
_SIDE_PANEL = 4  # inches


class _Scales(NamedTuple):
    """What the scatter matrices share."""

    limits: Floats  # the two ends of each variable's axis
    counts: Flags
    jittered: Flags


def _scales_of(variables: Variables, rows: Floats) -> _Scales:
    counts = np.array([marginal.is_count for marginal in variables.marginals[: rows.shape[1]]])
    filled = np.where(np.isnan(rows).all(axis=0), 0, rows)
    limits = np.nanquantile(filled, _CENTRAL, axis=0, method="nearest").T
    margins = np.maximum(0.05 * np.ptp(limits, axis=1), 2 * _JITTER * counts)
    margins = np.where(margins > 0, margins, np.maximum(1, 0.05 * np.abs(limits[:, 0])))  # for a constant
    limits = limits + np.outer(margins, [-1, 1])
    return _Scales(limits, counts, counts & (np.ptp(limits, axis=1) < _JITTERED_UP_TO))


def _scatter_matrix(
    figure: SubFigure, variables: Variables, rows: Floats, scales: _Scales, colour: str
) -> None:
    shown = rows.shape[1]
    limits, counts, jittered = scales
    points = rows + jittered * np.random.default_rng(0).uniform(-_JITTER, _JITTER, rows.shape)
    opacity = float(np.clip(_INK / max(len(rows), 1), *_OPACITIES))
    grid = figure.add_gridspec(shown, shown)
    for i, j in np.transpose(np.tril_indices(shown)).tolist():
        axes = figure.add_subplot(grid[i, j], xlim=limits[j])
        if i == j:
            low, high = limits[i]
            values = rows[~np.isnan(rows[:, i]), i]
            axes.hist(values, histogram_edges(low, high, counts[i], _BARS), color=colour, rwidth=0.9)
            axes.set_yticks([])
        else:
            axes.set_ylim(limits[i])
            axes.plot(
                *points[:, [j, i]].T, ".", color=colour, alpha=opacity, markersize=3.5, mew=0, rasterized=True
            )
            set_ticks(axes.yaxis, variables.columns[i], counts[i])
        set_ticks(axes.xaxis, variables.columns[j], counts[j])
        axes.tick_params(labelleft=j == 0, labelbottom=i == shown - 1)
        if i == shown - 1:
            axes.set_xlabel(axis_name(variables.headings[j]), size=8)
        if j == 0:
            axes.set_ylabel(axis_name(variables.headings[i]), size=8)
    figure.align_labels()


def _target_against_achieved(axes: Axes, found: Correlations) -> None:
    target = upper(found.target)
    achieved = upper(found.achieved)
    misses = np.abs(achieved - target)
    worst = np.argsort(-misses)[:_MOST_PAIRS]
    size = 4 if worst.size < _FEW_PAIRS else 1.5
    axes.axline((0, 0), slope=1, color=GREY, lw=0.8)
    axes.plot(target[worst], achieved[worst], "o", color=RED, markersize=size, rasterized=True)
    ticks = np.linspace(-1, 1, 5)
    axes.set(xticks=ticks, yticks=ticks, xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect=1)
    axes.set(xlabel="target", ylabel="achieved")
    axes.set_title(f"{found.measure.title()} correlation: largest miss {misses.max(initial=0):.1e}")


def _tails(axes: Axes, tails: Tails) -> None:
    first, second = (axis_name(name).replace("\n", " ") for name in tails.names)
    axes.plot(tails.shares, tails.own, color=BLUE, label=tails.copula)
    axes.axhline(tails.limit, color=BLUE, lw=0.8, ls=":", label=f"its limit, {tails.limit:.2f}")
    axes.plot(tails.shares, tails.gaussian, color=GREY, label="Gaussian, at the same correlation")
    axes.set(
        xscale="log",
        xlim=tails.shares[[0, -1]],
        ylim=(0, 1),
        xlabel="top share",
        ylabel="chance of both, given one",
    )
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.set_title(f"Extremes of {first} and {second}", wrap=True)
    axes.legend(fontsize=8)
    axes.set_box_aspect(1)


def _caption(variables: Variables, shown: int, scales: _Scales) -> str:
    which = f"The first {shown} of {variables.size:,} variables. " if shown < variables.size else ""
    jitter = " Counts and labels are jittered." if scales.jittered.any() else ""
    return f"{which}Axes span the central 99.8%.{jitter}"


def _shown_rows(data: Floats, most: int) -> Floats:
    """Return at most so many of the data's rows, with a gap for each value that has no place on an axis."""
    if len(data) > most:
        data = data[np.random.default_rng(0).choice(len(data), most, replace=False)]
    return np.where(np.isinf(data) | (data == UNSEEN), np.nan, data)


def vector_figure(
    variables: Variables, sample: Floats, found: Correlations, data: Floats | None, tails: Tails | None
) -> Figure:
    """With data, the model shows as many vectors as they have rows, so that the two clouds can be compared."""
    shown = min(variables.size, _MOST_SHOWN)
    side = max(1.4 * shown + 1, 4.5)
    matrices = []
    if data is not None and len(data):
        rows = _shown_rows(data[:, :shown], len(sample))
        of_all = f" of {len(data):,}" if len(rows) < len(data) else ""
        matrices.append((f"The data: {len(rows):,}{of_all} rows", rows, ORANGE))
        sample = sample[: len(rows)]
    matrices.append((f"The model: {len(sample):,} vectors", sample[:, :shown], BLUE))
    scales = _scales_of(variables, np.vstack([rows for _, rows, _ in matrices]))
    widths = [side] * len(matrices) + [_SIDE_PANEL * (2 if tails else 1)]
    with styled():
        figure = NotebookFigure((sum(widths), side + 0.3), layout="constrained")
        *parts, last = figure.subfigures(1, len(widths), squeeze=False, width_ratios=widths)[0]
        for part, (title, rows, colour) in zip(parts, matrices, strict=True):
            _scatter_matrix(part, variables, rows, scales, colour)
            part.suptitle(title, size=10)
        panels = last.subplots(1, 2 if tails else 1, squeeze=False)[0]
        _target_against_achieved(panels[0], found)
        if tails:
            _tails(panels[1], tails)
        figure.supxlabel(_caption(variables, shown, scales), size=8, color=GREY)
    return figure
