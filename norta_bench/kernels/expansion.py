"""Mehler's expansion rho_x = sum_k c_k rho_z^k, cut for each pair where its tail bound allows."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Word
from .jit import dot, inlined, kernel, reduction
from .normal import density

_MOST_STEPS = 100
_CHUNK = 512
_SOLVED_SHARE = 0.01  # of the tolerance; the rest is left to the cut
_NARROWEST_BRACKET = 1e-15
_NEAR_ONE = 1 - 1e-9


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
        x = places[start : start + _CHUNK]
        size = sizes[start : start + _CHUNK]
        now = work[0, : x.size]
        before = work[1, : x.size]
        for q in range(x.size):
            now[q] = density(x[q])
            before[q] = 0.0
        for k in range(out.size):
            up = 1 / roots[k + 1]
            back = roots[k] / roots[k + 1]
            out[k] += up * dot(now, size)
            for q in range(x.size):
                now[q], before[q] = up * x[q] * now[q] - back * before[q], now[q]


@reduction
def _group_product(features: Floats, a: int, b: int, first: Word, stop: Word) -> float:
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
        odd_slope = odd_slope * square + odd
        even_slope = even_slope * square + even
        odd = odd * square + terms[k]
        even = even * square + terms[k + 1]
    return rho * (odd + rho * even), odd + 2 * rho * (even + rho * odd_slope + square * even_slope)


@kernel
def expansion_at(
    features: Floats, leftover: Floats, a: int, b: int, rho: float, tolerance: float, terms: Floats
) -> tuple[float, float, bool]:
    """For an expansion with one feature to a power: the value, the slope, and whether it was long enough."""
    needed = _terms_needed(leftover, a, b, rho, tolerance)
    count = needed or leftover.shape[1]
    for k in range(count):
        terms[k] = features[a, k] * features[b, k]
    value, slope = _value_and_slope(terms, count, rho)
    return value, slope, needed > 0


@kernel
def evaluate_rows(
    expansion: Expansion, normal: Floats, first: int, stop: int, value: Floats, slope: Floats
) -> None:
    """Fill the NaN entries of `value` above the diagonal, where the expansion is long enough.

    `slope` gets the derivative, unless it is empty.
    """
    row, features, groups, leftover, tolerance = expansion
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
    expansion: Expansion, target: Floats, first: int, stop: int, normal: Floats, achieved: Floats
) -> None:
    """Solve for the NaN entries of `normal` above the diagonal, by Newton's method inside a bracket.

    A target beyond the value at +-1 gets +-1. A pair that needs a longer expansion stays NaN.
    """
    row, features, groups, leftover, tolerance = expansion
    most = leftover.shape[1]
    terms = np.empty(most)
    for i in range(first, stop):
        for j in range(i + 1, row.size):
            if not math.isnan(normal[i, j]):
                continue
            a = row[i]
            b = row[j]
            goal = target[i, j]
            sign = -1.0 if goal < 0 else 1.0
            have = 4
            _extend(features, groups, a, b, terms, 0, have)
            # Sizes of rho: the root lies above `low`, and below `high` once `bracketed`.
            low = 0.0
            high = 1.0
            bracketed = False
            size = min(abs(goal) / max(terms[0] + terms[1] * goal, 0.5 * terms[0], 1e-300), 1.0)
            covered = -1.0  # `have` terms are enough up to this size
            for _ in range(_MOST_STEPS):
                if size > covered:
                    reach = min(1.05 * size, 0.5 + 0.5 * size)
                    count = _terms_needed(leftover, a, b, reach, tolerance)
                    if count == 0:  # too far for this expansion: try the farthest size that it serves
                        count = most
                        rest = leftover[a, most - 1] * leftover[b, most - 1]
                        reach = min((tolerance / rest) ** (1 / (most + 1)), 1.0)
                        size = min(size, reach)
                        if size <= low and goal != 0:
                            break
                    _extend(features, groups, a, b, terms, have, count)
                    have = max(have, count)
                    covered = reach
                value, slope = _value_and_slope(terms, have, sign * size)
                excess = sign * (value - goal)
                is_root = abs(excess) <= _SOLVED_SHARE * tolerance
                is_at_bound = size == 1 and excess < tolerance
                if is_root or is_at_bound or high - low < _NARROWEST_BRACKET:
                    # At +-1 the variables are functions of each other to the last bit, so do not stop just short.
                    if _NEAR_ONE < size < 1:
                        at_bound = _value_and_slope(terms, have, sign)[0]
                        if abs(at_bound - goal) < 0.5 * tolerance:
                            size = 1.0
                            value = at_bound
                    normal[i, j] = sign * size
                    achieved[i, j] = value
                    break
                if excess > 0:
                    high = size
                    bracketed = True
                else:
                    low = size
                size -= excess / slope
                if not low < size < high:
                    size = 0.5 * (low + high) if bracketed else 1.0
