"""How figures tell methods apart, and how they show what each point rests on."""

from collections.abc import Mapping, Sequence
from typing import Any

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
    # No marker stands twice in a family, so that its figures need no colour.
    "avramidis": (BLUE, "o"),
    "chen": (PINK, "P"),
    "liu-der-kiureghian": (RED, "s"),
    "gauss-hermite": (RED, "s"),
    "yahav-shmueli": (ORANGE, "D"),
    "demirtas-hedeker": (GREEN, "v"),
    "ferrari-barbiero": (GREEN, "v"),
    "fitted-curve": (PINK, "P"),
    "xiao-zhou": (BLUE, "o"),
    "ruscio-kaczetow": (SKY, "h"),
}
_SPARE_STYLES = (("#882255", "X"), ("#117733", ">"), ("#332288", "<"), ("#999933", "d"), ("#44AA99", "8"))
_DASHES = {"s": "--", "D": "-.", "v": ":", "P": (0, (5, 1.5)), "h": (0, (3, 1, 1, 1, 1, 1)), "p": (0, (1, 1))}
_STAR_SIZE = 9  # it looks smaller than other markers


def method_style(method: str, methods: Sequence[str]) -> tuple[str, str]:
    """Return a colour and a marker. A method that has none of its own among `methods` takes a spare one."""

    def has_own(name: str) -> bool:
        style = _OWN_STYLES.get(name)
        return style is not None and next(one for one in methods if _OWN_STYLES.get(one) == style) == name

    if has_own(method):
        return _OWN_STYLES[method]
    others = [name for name in methods if not has_own(name)]
    return _SPARE_STYLES[others.index(method) % len(_SPARE_STYLES)]


def line_style(method: str, methods: Sequence[str]) -> dict[str, Any]:
    """Return how a method's line is drawn among those of its family."""
    colour, marker = _OWN_STYLES.get(method) or method_style(
        method, [one for one in methods if one not in _OWN_STYLES]
    )
    style = {"color": colour, "marker": marker, "ls": _DASHES.get(marker, "-")}
    return style | {"markersize": _STAR_SIZE} if marker == "*" else style


def line_key(method: str, methods: Sequence[str]) -> Line2D:
    return Line2D([], [], label=label(method), **line_style(method, methods))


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
