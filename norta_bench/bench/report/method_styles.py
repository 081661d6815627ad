"""How figures tell methods apart, and how they show what each point rests on."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ...display.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, label
from ..harness.summary import ESTIMATE

UNSOLVED_MARKER = "x"
_ESTIMATE_MARKER = "^"
_LONGEST_LABEL = 50

_OWN_STYLES = {
    "exact": ("black", "*"),
    "adaptive": (BLUE, "o"),
    "niavarani-smith": (RED, "s"),
    "n": (ORANGE, "D"),
    "nk": (GREEN, "v"),
    "bisection": (PINK, "P"),
    "false-position": (SKY, "h"),
    "polynomial": (GREY, "p"),
}
_SPARE_STYLES = (("#882255", "X"), ("#117733", ">"), ("#332288", "<"), ("#999933", "d"), ("#44AA99", "8"))


def method_style(method: str, methods: Sequence[str]) -> tuple[str, str]:
    """Return a colour and a marker. Those of `methods` that have none of their own take the spare ones in turn."""
    if method in _OWN_STYLES:
        return _OWN_STYLES[method]
    others = [name for name in methods if name not in _OWN_STYLES]
    return _SPARE_STYLES[others.index(method) % len(_SPARE_STYLES)]


def add_legend(
    figure: Figure,
    shown: Sequence[str],
    methods: Sequence[str],
    extra: list[Line2D],
    labels: Mapping[str, str] | None = None,
) -> None:
    """Name the `shown` ones among `methods`, by their `labels` if they have any."""
    handles = []
    for name in shown:
        colour, marker = method_style(name, methods)
        text = labels[name] if labels else name
        handles.append(Line2D([], [], color=colour, marker=marker, label=label(text, _LONGEST_LABEL)))
    figure.legend(handles=handles + extra, loc="outside right upper")


def grey_key(text: str, marker: str = UNSOLVED_MARKER, face: str = GREY) -> Line2D:
    """Return a legend's entry for a kind of marker."""
    return Line2D([], [], ls="none", marker=marker, color=GREY, mfc=face, label=text)


def plot_costs(
    axes: Axes, x: ArrayLike, y: ArrayLike, rows: pd.DataFrame, colour: str, marker: str = "o"
) -> None:
    """Plot a point for each row. Its marker tells what it rests on, as `outcome_legend` explains."""
    solved = rows["solved"].to_numpy()
    tried = rows["tried"].to_numpy()
    estimated = (rows["basis"] == ESTIMATE).to_numpy()
    for chosen, shape, face in (
        (~estimated & (solved == tried), marker, colour),
        (~estimated & (solved > 0) & (solved < tried), marker, "white"),
        (~estimated & (solved == 0), UNSOLVED_MARKER, colour),
        (estimated, _ESTIMATE_MARKER, "none"),
    ):
        if chosen.any():
            points = (np.asarray(x)[chosen], np.asarray(y)[chosen])
            axes.plot(*points, ls="none", marker=shape, color=colour, mfc=face)


def outcome_legend(rows: pd.DataFrame) -> list[Line2D]:
    keys = [
        grey_key("all solved", "o"),
        grey_key("some unsolved", "o", face="white"),
        grey_key("none solved: cost so far"),
    ]
    if (rows["basis"] == ESTIMATE).any():
        keys.append(grey_key("estimate", _ESTIMATE_MARKER, face="none"))
    return keys
