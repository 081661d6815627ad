"""The package's exceptions and warnings, and the argument checks that raise them."""

import contextlib
import difflib
import math
import numbers
import os
import sys
import warnings
from collections.abc import Iterable

_MOST_CHOICES_LISTED = 12
_COUNT_LIMIT = 2**62
_SUM_TOLERANCE = 1e-9  # of probabilities


class InfeasibleCorrelation(ValueError):
    """No random vector with these marginals has the target correlation."""


class NotForGroups(ValueError, AttributeError):
    """A model of groups has no such thing. It is an `AttributeError` too, so that `hasattr` can tell."""


class NortaWarning(UserWarning):
    """The result is usable, but differs from what was asked for by the amount stated."""


def warn(message: str) -> None:
    """Issue a `NortaWarning` that points at the caller's own line."""
    our_files = (os.path.dirname(__file__) + os.sep, contextlib.__file__)
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(our_files):
        frame = frame.f_back
        level += 1
    warnings.warn(message, NortaWarning, stacklevel=level)


def unknown(what: str, given: object, known: Iterable[str]) -> str:
    """Return the message for a name that is not among the known ones, with the likeliest fix."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(given).casefold(), by_folded, n=1)
    message = f"unknown {what} {given!r}"
    if close:
        return f"{message}; did you mean {by_folded[close[0]]!r}?"
    if len(by_folded) <= _MOST_CHOICES_LISTED:
        return f"{message}; choose from {', '.join(by_folded.values())}"
    return message


def brief(error: BaseException) -> str:
    """Return another library's message, cut to fit into one line of ours."""
    text = " ".join(str(error).split()) or type(error).__name__
    return f"{text:.200}"


def check_choice(what: str, given: object, known: Iterable[str]) -> None:
    names = list(known)
    if not isinstance(given, str) or given not in names:
        raise ValueError(unknown(what, given, names))


def check_count(what: str, given: object, least: int = 1) -> int:
    """Return `given` as an int. A whole float, such as 1e6, counts as one."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and float(given).is_integer():
        count = int(given) if isinstance(given, numbers.Integral) else int(float(given))
        if least <= count < _COUNT_LIMIT:
            return count
    raise ValueError(f"{what} must be a whole number from {least} to 2^62, not {given!r}")


def check_positive(what: str, given: object) -> float:
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and 0 < float(given) < math.inf:
        return float(given)
    raise ValueError(f"{what} must be a positive finite number, not {given!r}")


def check_finite(what: str, given: object) -> float:
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and math.isfinite(given):
        return float(given)
    raise ValueError(f"{what} must be a finite number, not {given!r}")


def check_probabilities(probabilities: list[float]) -> None:
    total = math.fsum(probabilities)
    if min(probabilities) < 0 or abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"probabilities must not be negative and must sum to 1; these sum to {total:.10g}")
