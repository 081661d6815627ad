"""Large matrix products in fixed tiles: on all cores, and the same to the last bit at any thread count."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._util.threads import run_tasks, slices

Reals = np.ndarray[Any, Any]  # of single or double precision


_ROW_MULTIPLE = 16
_ROW_LIMITS = (64, 256)  # of a strip


def by_strips(work: Callable[[slice], Any], size: int, parts: int = 12) -> list[Any]:
    """Do `work` on about so many strips of rows. More share out better, and fewer suit BLAS."""
    rows = math.ceil(size / (_ROW_MULTIPLE * parts)) * _ROW_MULTIPLE
    return run_tasks(work, slices(size, min(max(rows, _ROW_LIMITS[0]), _ROW_LIMITS[1])))


def product(left: Reals, right: Reals) -> Reals:
    """Return left @ right, in the precision of `right`."""
    out = np.empty((len(left), right.shape[1]), right.dtype)

    def multiply(rows: slice) -> None:
        np.matmul(left[rows].astype(right.dtype, copy=False), right, out=out[rows])

    by_strips(multiply, len(left), parts=6)
    return out


def fill_symmetric(out: Reals, upper_strip: Callable[[slice], Reals]) -> None:
    """Fill a symmetric matrix from `upper_strip`, which gives some rows from their diagonal on."""

    def fill(rows: slice) -> None:
        strip = upper_strip(rows)
        out[rows, rows.start :] = strip
        out[rows.stop :, rows] = strip[:, rows.stop - rows.start :].T
        corner = np.triu(out[rows, rows])
        out[rows, rows] = corner + np.triu(corner, 1).T

    by_strips(fill, len(out))


def gram(rows: Reals, out: Reals | None = None) -> Reals:
    """Return rows @ rows.T, exactly symmetric."""
    out = np.empty((len(rows), len(rows)), rows.dtype) if out is None else out
    fill_symmetric(out, lambda part: rows[part] @ rows[part.start :].T)
    return out
