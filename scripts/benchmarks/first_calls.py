"""The wait for the compiler, in processes whose kernel cache is empty."""

import os
import re
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .timing import OPTIONS, Result, python, race, within

_ROOT = Path(__file__).resolve().parents[2]
_ROUNDS = 3
_CONDITIONS = {"one condition": '{"claims": 2}', "two conditions": '{"claims": 2, "cost": (1, 5)}'}
_TIMED_DRAW = """
import time
started = time.perf_counter()
model.sample(1000, rng=0, given={given})
print(time.perf_counter() - started)
"""


def _example() -> str:
    readme = (_ROOT / "README.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0]


def _run(code: str, cache: str, checkout: Path = _ROOT) -> bytes:
    settings = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
    return python("-P", "-c", code, env=settings)().stdout


def _empty_and_filled() -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        example = partial(_run, _example(), cache)
        return race(1, example, example)[0]


def _first_conditional_draw(given: str, checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return float(_run(_example() + _TIMED_DRAW.format(given=given), cache, checkout))


def compiling() -> Iterator[Result]:
    empty, filled = np.min([_empty_and_filled() for _ in range(_ROUNDS)], axis=0)
    yield within("The README's example as a process, cache empty", "the same, cache filled", empty, filled, 3)

    checkouts = [_ROOT] if OPTIONS["earlier"] is None else [_ROOT, OPTIONS["earlier"]]
    for name, given in _CONDITIONS.items():
        rounds = [[_first_conditional_draw(given, one) for one in checkouts] for _ in range(_ROUNDS)]
        ours, *earlier = np.min(rounds, axis=0)
        work = f"Then its first draws under {name}"
        ratio = f"{ours / (empty - filled):.2f}x its time"
        yield Result(work, "compiling for the example", ours, empty - filled, ratio, "", None)
        if earlier:
            yield within(work, "the earlier release", ours, earlier[0], 1 / 3)
