"""What the figures of models share."""

import io
import textwrap

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._util.progress import one_line
from ..hints import Floats
from ..marginals.columns import ColumnType, Levels
from .style import label

_NAME_LINE = 15  # characters on an axis, in each of two lines
_LABEL_LENGTH = 12
_TICK_SIZE = 7  # points
_UPRIGHT_LENGTH = 4  # longer labels under an axis are turned
_LEAST_TICK_GAP = 0.13  # of the axis
_TICK_MARGIN = 0.04
_WRITTEN_OUT = (1e-3, 1e6)
_MOST_COUNT_BARS = 60


class NotebookFigure(Figure):
    """A notebook shows it without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def axis_name(name: str) -> str:
    """Return a variable's name in at most two short lines."""
    lines = textwrap.wrap(one_line(name), _NAME_LINE) or [""]
    return "\n".join(label(line, _NAME_LINE) for line in (lines[0], " ".join(lines[1:])) if line)


def _number(value: float) -> str:
    if value == 0 or _WRITTEN_OUT[0] <= abs(value) < _WRITTEN_OUT[1]:
        return f"{value:z.13g}"
    return np.format_float_scientific(float(f"{value:.13g}"), trim="-", exp_digits=1).replace("+", "")


def _spaced(places: Floats, low: float, high: float) -> list[int]:
    """Choose among ascending places those that leave room for their labels, also at the ends of the axis."""
    shares = (places - low) / (high - low)
    chosen: list[int] = []
    for k in np.flatnonzero(np.abs(shares - 0.5) <= 0.5 - _TICK_MARGIN).tolist():
        if not chosen or shares[k] - shares[chosen[-1]] >= _LEAST_TICK_GAP:
            chosen.append(k)
    return chosen


def set_ticks(axis: Axis, column: ColumnType, is_count: bool) -> None:
    """Label an axis whose limits are set. No label touches another, or one of the next panel."""
    low, high = axis.get_view_interval()
    if isinstance(column, Levels):
        places = column.scores
        chosen = _spaced(places, low, high)
        texts = [label(column.text(k), _LABEL_LENGTH) for k in chosen]
    else:
        places = np.asarray(MaxNLocator(4, integer=is_count).tick_values(low, high))
        chosen = _spaced(places, low, high)
        texts = [_number(places[k]) for k in chosen]
    axis.set_ticks(places[chosen], texts)
    is_crowded = max(map(len, texts), default=0) > _UPRIGHT_LENGTH or len(texts) > _UPRIGHT_LENGTH
    axis.set_tick_params(
        labelsize=_TICK_SIZE, labelrotation=90 if is_crowded and axis is axis.axes.xaxis else 0
    )


def histogram_edges(low: float, high: float, is_count: bool, bars: int) -> list[float]:
    """Return so many even bars; or for counts, if they are not too many, a bar for each."""
    if is_count and high - low < _MOST_COUNT_BARS:
        return np.arange(np.ceil(low) - 0.5, high + 0.5).tolist()
    return np.linspace(low, high, bars + 1).tolist()
