"""The package's exceptions and warnings, and the argument checks that raise them."""

import contextlib
import difflib
import math
import numbers
import os
import sys
import warnings
from collections.abc import Iterable


class InfeasibleCorrelation(ValueError):
    """No random vector with these marginals has the target correlation."""


class NortaWarning(UserWarning):
    """The result is usable, but differs from what was asked for by the amount stated."""


def warn(message: str) -> None:
    """Issue a `NortaWarning` that points at the caller's own line."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith((package, contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NortaWarning, stacklevel=level)


def unknown(what: str, given: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones, with the likeliest fix."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(given).casefold(), by_folded, n=1)
    message = f"unknown {what} {given!r}"
    if close:
        return f"{message}; did you mean {by_folded[close[0]]!r}?"
    return f"{message}; choose from {', '.join(by_folded.values())}" if len(by_folded) <= 12 else message


def check_choice(what: str, given: object, known: Iterable[str]) -> None:
    names = list(known)
    if not isinstance(given, str) or given not in names:
        raise ValueError(unknown(what, given, names))


def check_count(what: str, given: object, least: int = 1) -> int:
    """`given` as an int. A whole float, such as 1e6, counts as one."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and float(given).is_integer():
        count = int(given) if isinstance(given, numbers.Integral) else int(float(given))
        if least <= count < 2**62:
            return count
    raise ValueError(f"{what} must be a whole number from {least} to 2^62, not {given!r}")


def check_positive(what: str, given: object) -> float:
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and 0 < float(given) < math.inf:
        return float(given)
    raise ValueError(f"{what} must be a positive finite number, not {given!r}")


def brief(error: BaseException) -> str:
    """Another library's message as part of one line."""
    return f"{' '.join(str(error).split()) or type(error).__name__:.200}"


def check_probabilities(probabilities: list[float]) -> None:
    total = math.fsum(probabilities)
    if min(probabilities) < 0 or abs(total - 1) > 1e-9:
        raise ValueError(f"probabilities must not be negative and must sum to 1; these sum to {total:.10g}")
