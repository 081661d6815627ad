"""A fitted series at a glance."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..hints import Rng
from ..series.sample_acf import observed_acf
from .style import BLUE, GREY, RED, label
from .summary import column_names
from .vector_figure import Shown, set_ticks

if TYPE_CHECKING:
    from ..models.series import SeriesModel

_MOST_SHOWN = 4
_STEPS, _STEPS_SHOWN = 100_000, 300


def series_figure(model: "SeriesModel", rng: Rng) -> Figure:
    names, lags = column_names(model), len(model._target) - 1
    shown, steps = min(len(names), _MOST_SHOWN), max(_STEPS, 10 * lags)
    sample = next(model._chunks(steps, steps, rng))[0].T[:shown]
    reach = min(lags, 30) if model.measure == "kendall" else lags  # each of its lags takes a pass
    own = observed_acf(sample, reach, model.measure)
    figure = Shown((11, 0.5 + 2.3 * shown), layout="constrained")
    grid = figure.subplots(shown, 3, squeeze=False, width_ratios=(5, 1.2, 3.5))
    for j, (path, values, acf) in enumerate(grid):
        count = model._marginals[j].is_count
        path.plot(sample[j, :_STEPS_SHOWN], color=BLUE, lw=0.8, drawstyle="steps-mid" if count else "default")
        path.set(ylabel=label(names[j], 18), xlabel="step" * (j == shown - 1))
        set_ticks(path.yaxis, model._columns[j], count)
        low, high = path.get_ylim()
        bins = (
            np.arange(np.ceil(low) - 0.5, high + 0.5)
            if count and high - low < 60
            else np.linspace(low, high, 31)
        )
        values.sharey(path)
        values.hist(sample[j], bins, orientation="horizontal", color=BLUE, rwidth=0.9)
        values.set_xticks([])
        values.tick_params(labelleft=False)
        at = np.unique(np.geomspace(1, lags, 40).round().astype(int)) if lags > 40 else np.arange(1, lags + 1)
        acf.plot(
            np.arange(1, reach + 1),
            own[1:, j, j],
            ".-" if lags <= 40 else "-",
            color=GREY,
            label=f"{steps:,} steps",
        )
        acf.plot(at, model._target[at, j, j], "o", color=RED, mfc="none", markersize=7, label="target")
        acf.plot(at, model._achieved[at, j, j], "+", color=BLUE, markersize=6, label="achieved")
        acf.axhline(0, color="black", lw=0.6)
        acf.set(xlabel="lag" * (j == shown - 1), ylabel=f"{model.measure.title()} autocorrelation")
        if lags > 40:
            acf.set_xscale("log")
        else:
            acf.set_xlim(0.5, lags + 0.5)
            acf.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    grid[0, 2].legend()
    which = f"; first {shown} of {len(names):,} series" * (shown < len(names))
    figure.suptitle(f"Largest miss {np.abs(model._achieved - model._target).max():.1e}{which}", size=9)
    return figure
