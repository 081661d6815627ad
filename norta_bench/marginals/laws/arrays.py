"""A user's array of observations as checked doubles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...hints import Floats
from .base import UnusableLaw

WHOLE_DOUBLES_END = 2**53  # from here on, doubles skip whole numbers


def as_doubles(values: Any) -> Floats:
    """Convert to doubles. Whole numbers that would be rounded are refused: draws would never have occurred."""
    doubles = np.asarray(values, dtype=float)
    if hasattr(values, "dtype") and np.asarray(values).dtype.kind == "f":
        return doubles
    large = np.isfinite(doubles) & (np.abs(doubles) >= WHOLE_DOUBLES_END)
    if not large.any():
        return doubles
    for given, double in zip(np.asarray(values, dtype=object)[large], doubles[large], strict=True):
        if int(given) != int(double):
            raise UnusableLaw(
                f"has whole numbers beyond 2^53, such as {given}, which doubles cannot hold; subtract an offset"
            )
    return doubles


def as_observations(given: Any) -> Floats | None:
    """Return `given` as a checked array of observations, or None if it is no kind of array."""
    if isinstance(given, str | bytes) or not (isinstance(given, Sequence) or hasattr(given, "__array__")):
        return None
    if np.ma.is_masked(given):
        raise UnusableLaw("has masked observations; drop them first")
    try:
        if np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        observations = as_doubles(given)
    except UnusableLaw:
        raise
    except (TypeError, ValueError, OverflowError):
        raise UnusableLaw("has observations that are not real numbers") from None
    if observations.ndim != 1 or observations.size == 0:
        raise UnusableLaw(
            f"must be a distribution or a 1-D array of observations, not shape {observations.shape}"
        )
    bad = np.flatnonzero(~np.isfinite(observations))
    if bad.size:
        raise UnusableLaw(f"has {bad.size} NaN or infinite observations, the first at position {bad[0]}")
    return observations
