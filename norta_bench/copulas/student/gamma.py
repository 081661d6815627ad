"""Logs of the gamma function, in forms that keep their digits at any number of degrees of freedom."""

import math

_STIRLING_FROM = 30
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)


def stirling_rest(a: float) -> float:
    """Return log Gamma(a), less Stirling's formula."""
    if a < _STIRLING_FROM:
        return math.lgamma(a) - (a - 0.5) * math.log(a) + a - 0.5 * math.log(2 * math.pi)
    return sum(term / a ** (2 * k + 1) for k, term in enumerate(_STIRLING_SERIES))


def log_constant(df: float, size: int) -> float:
    """Return the log density at 0 of so many uncorrelated ratios."""
    a = df / 2
    b = size / 2
    leading = (a + b - 0.5) * math.log1p(b / a) - b + b * math.log(a / math.pi)
    return leading + stirling_rest(a + b) - stirling_rest(a)
