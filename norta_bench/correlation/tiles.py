"""Large matrix products in fixed tiles: on all cores, and the same to the last bit at any thread count."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._util.threads import run_tasks, spans

Reals = np.ndarray[Any, Any]  # of single or double precision


def by_strips(work: Callable[[slice], Any], size: int, parts: int = 12) -> list[Any]:
    """About so many strips of rows. More share out better, and fewer suit BLAS."""
    return run_tasks(
        work, [slice(*span) for span in spans(0, size, min(max(-(-size // (16 * parts)) * 16, 64), 256))]
    )


def product(left: Reals, right: Reals) -> Reals:
    out = np.empty((len(left), right.shape[1]), right.dtype)
    by_strips(
        lambda rows: np.matmul(left[rows].astype(right.dtype, copy=False), right, out=out[rows]), len(left), 6
    )
    return out


def fill_symmetric(out: Reals, upper_strip: Callable[[slice], Reals]) -> None:
    """`upper_strip` gives some rows from their diagonal on."""

    def fill(rows: slice) -> None:
        out[rows, rows.start :] = strip = upper_strip(rows)
        out[rows.stop :, rows] = strip[:, rows.stop - rows.start :].T
        corner = np.triu(out[rows, rows])
        out[rows, rows] = corner + np.triu(corner, 1).T

    by_strips(fill, len(out))


def gram(rows: Reals, out: Reals | None = None) -> Reals:
    """rows @ rows.T, exactly symmetric."""
    out = np.empty((len(rows), len(rows)), rows.dtype) if out is None else out
    fill_symmetric(out, lambda part: rows[part] @ rows[part.start :].T)
    return out
