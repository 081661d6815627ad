"""The look of every figure. No pyplot: it keeps global state, and may look for a screen."""

import io
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from .._util.atomic import replacing
from .._util.progress import one_line
from .._util.quiet import ignoring

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
_METHOD_STYLES = {
    "exact": ("black", "*"),
    "adaptive": (BLUE, "o"),
    "niavarani-smith": (RED, "s"),
    "n": (ORANGE, "D"),
    "nk": (GREEN, "v"),
    "bisection": (PINK, "P"),
    "false-position": (SKY, "h"),
    "polynomial": (GREY, "p"),
}
_FUNCTION_STYLES = (("#882255", "X"), ("#117733", ">"), ("#332288", "<"), ("#999933", "d"), ("#44AA99", "8"))
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
}
_SUPERSCRIPTS = str.maketrans(
    "-0123456789", "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
)


def method_style(method: str, functions: Sequence[str]) -> tuple[str, str]:
    """A colour and a marker. The user's functions take theirs in turn."""
    return _METHOD_STYLES.get(method) or _FUNCTION_STYLES[functions.index(method) % len(_FUNCTION_STYLES)]


def label(text: str, most: int = 28) -> str:
    """A user's name as plain text, not as mathematics."""
    line = one_line(text)
    return (line if len(line) <= most else f"{line[: most - 1]}\u2026").replace("$", r"\$")


def _power_of_ten(value: float, _: Any) -> str:
    if 0.01 <= value <= 5000:
        return f"{value:g}"
    lead, exponent = f"{value:.0e}".split("e")
    return f"{lead}\u00d7" * (lead != "1") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)


class _Decades(LogLocator):
    """Adds the ticks at 2 and 5 where an axis would have fewer than two."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = super().tick_values(vmin, vmax)
        few = sum(vmin <= tick <= vmax for tick in ticks) < 2
        return LogLocator(subs=(1, 2, 5)).tick_values(vmin, vmax) if few else ticks


def logarithmic(axes: Any, which: str = "y", ticks: int = 7) -> None:
    """Powers of ten in plain text, which draws many times faster than mathtext."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(_Decades(numticks=ticks))
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_locator(NullLocator())


def panels(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout=options.pop("layout", "constrained"))
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def styled() -> AbstractContextManager[None]:
    return mpl.rc_context(_SETTINGS)


def save(draw: Callable[[], Figure | None], *paths: Path) -> bytes | None:
    """Draw a figure, write it to each path, and return the first file's bytes, or with no path a PNG's.

    None if there is nothing to draw.
    """
    with styled(), ignoring("Glyph .* missing"):
        figure, contents = draw(), []
        if figure is None:
            return None
        for path in paths or (None,):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=path.suffix[1:].lower() if path else "png", dpi=140)
            figure.set_layout_engine("none")  # the layout is found; the next format reuses it
            if path:
                with replacing(path) as scratch:
                    scratch.write_bytes(buffer.getvalue())
            contents.append(buffer.getvalue())
    return contents[0]
