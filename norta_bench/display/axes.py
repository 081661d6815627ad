"""What the figures of models share."""

import io

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..marginals.columns import ColumnType, Levels
from .style import label

NAME_LENGTH = 18  # characters on an axis
_LABEL_LENGTH = 11
_MOST_LABELS = 6  # with more levels, only the first, the middle and the last are named
_MOST_COUNT_BARS = 60


class NotebookFigure(Figure):
    """A notebook shows it without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def set_ticks(axis: Axis, column: ColumnType, is_count: bool) -> None:
    if not isinstance(column, Levels):
        axis.set_major_locator(MaxNLocator(4, integer=is_count))
        return
    size = column.scores.size
    places = np.unique(np.linspace(0, size - 1, size if size <= _MOST_LABELS else 3).round().astype(int))
    axis.set_ticks(column.scores[places], [label(column.text(k), _LABEL_LENGTH) for k in places], size=7)
    axis.set_tick_params(labelrotation=40 if axis is axis.axes.xaxis else 0)


def histogram_edges(low: float, high: float, is_count: bool, bars: int) -> list[float]:
    """Return so many even bars; or for counts, if they are not too many, a bar for each."""
    if is_count and high - low < _MOST_COUNT_BARS:
        return np.arange(np.ceil(low) - 0.5, high + 0.5).tolist()
    return np.linspace(low, high, bars + 1).tolist()
