"""The look of every figure. No pyplot: it keeps global state, and may look for a screen."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from .._util.atomic import replacing
from .._util.progress import one_line
from .._util.quiet import ignoring

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PINK = "#CC79A7"
SKY = "#56B4E9"
GREY = "#777777"

_WRITTEN_OUT = (0.01, 5000)  # tick values that need no power of ten
_DPI = 140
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


def label(text: str, most: int = 28) -> str:
    """Return a user's name as one short line, which matplotlib will not read as mathematics."""
    line = one_line(text)
    if len(line) > most:
        line = f"{line[: most - 1]}\u2026"
    return line.replace("$", r"\$")


def _power_of_ten(value: float, position: int) -> str:
    if _WRITTEN_OUT[0] <= value <= _WRITTEN_OUT[1]:
        return f"{value:g}"
    lead, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if lead == "1" else f"{lead}\u00d7{power}"


class _Decades(LogLocator):
    """Adds the ticks at 2 and 5 where an axis would have fewer than two."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = super().tick_values(vmin, vmax)
        few = sum(vmin <= tick <= vmax for tick in ticks) < 2
        return LogLocator(subs=(1, 2, 5)).tick_values(vmin, vmax) if few else ticks


def logarithmic(axes: Axes, which: str = "y", ticks: int = 7) -> None:
    """Make an axis logarithmic. Its powers of ten are plain text, which draws many times faster than mathtext."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(_Decades(numticks=ticks))
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_locator(NullLocator())


def panels(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout=options.pop("layout", "constrained"))
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def single_panel(width: float, height: float) -> tuple[Figure, Axes]:
    figure, grid = panels(1, 1, width, height)
    return figure, grid[0, 0]


def styled() -> AbstractContextManager[None]:
    return mpl.rc_context(_SETTINGS)


def _rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=_DPI)
    figure.set_layout_engine("none")  # the layout is found; the next format reuses it
    return buffer.getvalue()


def save(draw: Callable[[], Figure | None], *paths: Path) -> bytes | None:
    """Draw a figure, and write it to each path.

    Return the first file's bytes, or with no path a PNG's; or None if there is nothing to draw.
    """
    with styled(), ignoring("Glyph .* missing"):
        figure = draw()
        if figure is None:
            return None
        kinds = [path.suffix[1:].lower() for path in paths] or ["png"]
        contents = [_rendered(figure, kind) for kind in kinds]
    for path, content in zip(paths, contents, strict=False):
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return contents[0]
