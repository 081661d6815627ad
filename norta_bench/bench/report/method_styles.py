"""A colour and a marker for each method."""

from collections.abc import Sequence

from ...display.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY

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
