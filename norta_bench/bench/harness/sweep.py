"""Which values of which settings each method runs at."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import unknown
from ...methods.protocol import Method
from .setting import Value

Sweep = Mapping[str, Any]  # "setting" or "method.setting" -> a value, or several
Grid = dict[str, list[Value]]

MOST_VARIANTS = 10_000
_WORDS: dict[str, Value] = {"true": True, "false": False, "none": None}


def _parsed(text: str) -> Value:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def parse_sweep(flags: Iterable[str]) -> Grid:
    """Read flags such as "mean=0.001,0.0025"."""
    sweep: Grid = {}
    for flag in flags:
        name, _, listed = (part.strip() for part in flag.partition("="))
        texts = [text.strip() for text in listed.split(",")]
        if not (name and all(texts)):
            raise ValueError(f"--sweep takes a setting and its values, as in mean=0.01,0.025, not {flag!r}")
        sweep.setdefault(name, []).extend(map(_parsed, texts))
    return sweep


def _checked_values(name: str, given: Any) -> list[Value]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    listed = itertools.islice(several, MOST_VARIANTS + 1)
    values = [value.item() if isinstance(value, np.generic) else value for value in listed]
    if not values:
        raise ValueError(f"the sweep of {name!r} has no values")
    for value in values:
        if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
            raise ValueError(
                f"the sweep of {name!r} has {value!r:.60}; values are finite numbers, text, booleans or None"
            )
    return values


def grids_of(methods: Sequence[Method], sweep: Sweep) -> dict[str, Grid]:
    """Return, for each method, the part of the sweep that applies to it. No part may be left over."""
    grids: dict[str, Grid] = {method.name: {} for method in methods}
    for key in sorted(sweep, key=lambda key: "." in key):  # a method's own values replace the common ones
        owner, _, name = key.rpartition(".")
        if owner and owner not in grids:
            raise ValueError(f"the sweep of {key!r} names an {unknown('method', owner, grids)}")
        candidates = [method for method in methods if owner in ("", method.name)]
        takers = [method for method in candidates if name in method.settings()]
        if not takers:
            known = list(dict.fromkeys(one for method in candidates for one in method.settings()))
            reason = unknown("setting", name, known) if known else "they have no settings"
            raise ValueError(f"cannot sweep {', '.join(method.name for method in candidates)}: {reason}")
        values = _checked_values(key, sweep[key])
        for method in takers:
            grids[method.name][name] = values
    return grids


def combinations(method: str, grid: Grid) -> list[dict[str, Value]]:
    if math.prod(map(len, grid.values())) > MOST_VARIANTS:
        raise ValueError(f"the sweep of {method!r} has more than {MOST_VARIANTS:,} combinations")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
