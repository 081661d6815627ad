"""Mehler's series rho_x = sum_k c_k rho_z^k, cut for each pair where its tail bound allows."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .jit import dot, inlined, kernel, reduction
from .normal import density

_MOST_STEPS = 100
_CHUNK = 512


class Expansion(NamedTuple):
    """For the power k + 1, c is the dot product of `features[:, groups[k] : groups[k + 1]]` of the pair."""

    row: Ints  # of each variable; -1 if it has none
    features: Floats
    groups: Ints
    leftover: Floats  # [row, k]: the norm of all features of powers above k + 1
    tolerance: float


@kernel
def hermite_coefficients(places: Floats, sizes: Floats, out: Floats) -> None:
    """out[k - 1] = E[g(Z) H_k(Z)] = k^(-1/2) * integral of phi H_(k-1) dg, for orthonormal H."""
    roots = np.empty(out.size + 1)
    for k in range(out.size + 1):
        roots[k] = math.sqrt(k)
    for k in range(out.size):
        out[k] = 0.0
    work = np.empty((2, _CHUNK))
    for start in range(0, places.size, _CHUNK):
        x, size = places[start : start + _CHUNK], sizes[start : start + _CHUNK]
        now, before = work[0, : x.size], work[1, : x.size]
        for q in range(x.size):
            now[q], before[q] = density(x[q]), 0.0
        for k in range(out.size):
            up, back = 1 / roots[k + 1], roots[k] / roots[k + 1]
            out[k] += up * dot(now, size)
            for q in range(x.size):
                now[q], before[q] = up * x[q] * now[q] - back * before[q], now[q]


@reduction
def _group_product(features: Floats, a: int, b: int, first: Any, stop: Any) -> float:
    total = 0.0
    for k in range(first, stop):
        total += features[a, k] * features[b, k]
    return total


@inlined
def _extend(features: Floats, groups: Ints, a: int, b: int, terms: Floats, have: int, need: int) -> None:
    if groups[-1] == groups.size - 1:
        for k in range(have, need):
            terms[k] = features[a, k] * features[b, k]
    else:
        for k in range(have, need):
            terms[k] = _group_product(features, a, b, np.uint64(groups[k]), np.uint64(groups[k + 1]))


@inlined
def _terms_needed(leftover: Floats, a: int, b: int, rho: float, tolerance: float) -> int:
    """The fewest terms, in fours, with |rho|^(K+1) |rest of a| |rest of b| in tolerance; 0 if none."""
    fourth = (rho * rho) * (rho * rho)
    power = abs(rho)
    for count in range(4, leftover.shape[1] + 1, 4):
        power *= fourth
        if power * leftover[a, count - 1] * leftover[b, count - 1] <= tolerance:
            return count
    return 0


@inlined
def _value_and_slope(terms: Floats, count: int, rho: float) -> tuple[float, float]:
    # Odd and even powers apart: two chains of half the length.
    square = rho * rho
    odd = even = odd_slope = even_slope = 0.0
    for k in range(count - 2, -1, -2):
        odd_slope, even_slope = odd_slope * square + odd, even_slope * square + even
        odd, even = odd * square + terms[k], even * square + terms[k + 1]
    return rho * (odd + rho * even), odd + 2 * rho * (even + rho * odd_slope + square * even_slope)


@kernel
def expansion_at(
    features: Floats, leftover: Floats, a: int, b: int, rho: float, tolerance: float, terms: Floats
) -> tuple[float, float, bool]:
    """For a series with one feature to a power: the value, the slope, and whether it was long enough."""
    needed = _terms_needed(leftover, a, b, rho, tolerance)
    count = needed or leftover.shape[1]
    for k in range(count):
        terms[k] = features[a, k] * features[b, k]
    value, slope = _value_and_slope(terms, count, rho)
    return value, slope, needed > 0


@kernel
def evaluate_rows(
    series: Expansion, normal: Floats, first: int, stop: int, value: Floats, slope: Floats
) -> None:
    """Fill the NaN entries of `value` above the diagonal, where the series is long enough.

    `slope` gets the derivative, unless it is empty.
    """
    row, features, groups, leftover, tolerance = series
    terms = np.empty(leftover.shape[1])
    for i in range(first, stop):
        for j in range(i + 1, row.size):
            if not math.isnan(value[i, j]):
                continue
            count = _terms_needed(leftover, row[i], row[j], normal[i, j], tolerance)
            if count:
                _extend(features, groups, row[i], row[j], terms, 0, count)
                value[i, j], derivative = _value_and_slope(terms, count, normal[i, j])
                if slope.size:
                    slope[i, j] = derivative


@kernel
def solve_rows(
    series: Expansion, target: Floats, first: int, stop: int, normal: Floats, achieved: Floats
) -> None:
    """Solve for the NaN entries of `normal` above the diagonal, by Newton's method inside a bracket.

    A target beyond the value at +-1 gets +-1. A pair that needs a longer series stays NaN.
    """
    row, features, groups, leftover, tolerance = series
    most = leftover.shape[1]
    terms = np.empty(most)
    for i in range(first, stop):
        for j in range(i + 1, row.size):
            if not math.isnan(normal[i, j]):
                continue
            a, b, goal = row[i], row[j], target[i, j]
            sign = -1.0 if goal < 0 else 1.0
            have = 4
            _extend(features, groups, a, b, terms, 0, have)
            # Sizes of rho: the root lies above `low`, and below `high` once `bracketed`.
            low, high, bracketed = 0.0, 1.0, False
            size = min(abs(goal) / max(terms[0] + terms[1] * goal, 0.5 * terms[0], 1e-300), 1.0)
            covered = -1.0  # `have` terms are enough up to this size
            for _ in range(_MOST_STEPS):
                if size > covered:
                    reach = min(1.05 * size, 0.5 + 0.5 * size)
                    count = _terms_needed(leftover, a, b, reach, tolerance)
                    if count == 0:  # too far for this series: try the farthest size that it serves
                        count = most
                        rest = leftover[a, most - 1] * leftover[b, most - 1]
                        reach = min((tolerance / rest) ** (1 / (most + 1)), 1.0)
                        size = min(size, reach)
                        if size <= low and goal != 0:
                            break
                    _extend(features, groups, a, b, terms, have, count)
                    have, covered = max(have, count), reach
                value, slope = _value_and_slope(terms, have, sign * size)
                excess = sign * (value - goal)
                if (
                    abs(excess) <= 0.01 * tolerance
                    or (size == 1 and excess < tolerance)
                    or high - low < 1e-15
                ):
                    # At +-1 the variables are functions of each other to the last bit, so do not stop just short.
                    if 1 - 1e-9 < size < 1:
                        at_bound = _value_and_slope(terms, have, sign)[0]
                        if abs(at_bound - goal) < 0.5 * tolerance:
                            size, value = 1.0, at_bound
                    normal[i, j], achieved[i, j] = sign * size, value
                    break
                if excess > 0:
                    high, bracketed = size, True
                else:
                    low = size
                size -= excess / slope
                if not low < size < high:
                    size = 0.5 * (low + high) if bracketed else 1.0
