"""Moments of marginals under the t copula, for Pearson's measure. Each marginal is its measure dg, placed by ratios."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .expansion import hermite_coefficients
from .jit import kernel, whole_number
from .normal import cdf
from .pieces import DEGREE, GAUSS_NODES, GAUSS_WEIGHTS, Pieces, find_piece, piece_value
from .ratios import NormalCells, normal_at, ratio_at, ridge_width
from .smoothing import condensed

_MOST_CUTS = 200  # around a ridge; they double in width from 1e-10 on
_STEP_PER_DISTANCE = 0.7  # from the ridge


@kernel
def increments_between(pieces: Pieces, cuts: Floats) -> tuple[Floats, Floats]:
    """Do as `increments` from the first of the `cuts` to just before the last. No panel reaches across a cut."""
    upper, level, row, coefficients, _ = pieces
    first = find_piece(upper, whole_number(0), upper.size - 1, cuts[0])
    last = find_piece(upper, whole_number(0), upper.size - 1, cuts[-1])
    panels = cuts.size
    for i in range(first, last + 1):
        panels += row[i] >= 0
    places = np.empty(last - first + GAUSS_NODES.size * panels)
    sizes = np.empty(places.size)
    count = 0
    cut = 0
    for i in range(first, last + 1):
        while row[i] >= 0 and cut < cuts.size - 1:
            low = max(cuts[cut], upper[i - 1])
            high = min(cuts[cut + 1], upper[i])
            width = upper[i] - upper[i - 1]
            for q in range(GAUSS_NODES.size if high > low else 0):
                places[count] = low + 0.5 * (1 + GAUSS_NODES[q]) * (high - low)
                t = 2 * (places[count] - upper[i - 1]) / width - 1
                near = far = 0.0
                for k in range(DEGREE, 0, -1):  # T_k' = k U_(k-1)
                    near, far = 2 * t * near + (k * coefficients[row[i], k] - far), near
                sizes[count] = near * GAUSS_WEIGHTS[q] * (high - low) / width
                count += 1
            if cuts[cut + 1] > upper[i]:
                break
            cut += 1
        if i < last:
            places[count] = upper[i]
            sizes[count] = piece_value(upper, level, row, coefficients, i + 1, upper[i])
            sizes[count] -= piece_value(upper, level, row, coefficients, i, upper[i])
            count += 1
    return places[:count], sizes[:count]


@kernel
def coefficients_by_radius(
    x: Floats, sizes: Floats, radii: Floats, reaches: Floats, panel: float, means: Floats, out: Floats
) -> None:
    """At each radius, give `out` a row of the Hermite coefficients of g(Y / r), and `means` its mean less g(0).

    The radii descend, so ever more of dg matters, at ever less resolution. What matters so far lies condensed from
    `start` to `stop`, and the rest below `unused` and above `stop`. `x` and `sizes` are overwritten.
    """
    unused = whole_number(0)
    while unused < x.size and x[unused] < 0:
        unused += 1
    start = stop = unused
    for node in range(radii.size):
        radius = radii[node]
        while stop < x.size and x[stop] * radius < reaches[node]:
            stop += 1
        while unused > 0 and x[unused - 1] * radius > -reaches[node]:
            unused -= 1
            start -= 1
            x[start] = x[unused]
            sizes[start] = sizes[unused]
        places, weights = condensed(x[start:stop], sizes[start:stop], panel / radius)
        start = stop - places.size
        means[node] = 0.0
        for q in range(places.size):
            x[start + q] = places[q]
            sizes[start + q] = weights[q]
            places[q] *= radius
            means[node] += (weights[q] if places[q] >= 0 else -weights[q]) * cdf(-abs(places[q]))
        hermite_coefficients(places, weights, out[node])


class Pyramid(NamedTuple):
    """dg at many resolutions. Each level has panels of twice the width of those below, with a few nodes in each."""

    edges: Floats  # the normals between the panels of the lowest level
    near: int  # so many panels on either side are too near to be seen at their level
    levels: int
    ratios: Floats  # of the nodes, with a row for each panel of each level in turn
    sizes: Floats


@kernel
def _passed(x: Floats, sizes: Floats, mean: float, spread: float, root_df: float, cells: Floats) -> float:
    """Return how much of dg a conditional ratio passes on its way out from zero, on average."""
    total = 0.0
    for q in range(x.size):
        if sizes[q]:
            side = 1.0 if x[q] >= 0 else -1.0
            total += side * sizes[q] * cdf(side * normal_at(root_df, cells, (mean - x[q]) / spread))
    return total


@kernel
def _graded(low: float, high: float, ridge: float, width: float, cuts: Floats) -> int:
    """List cuts that crowd towards a ridge, and return their number."""
    cuts[0] = low
    count = 1
    while cuts[count - 1] < high and count < cuts.size:
        step = max(width, _STEP_PER_DISTANCE * abs(cuts[count - 1] - ridge))
        cuts[count] = min(cuts[count - 1] + step, high)
        count += 1
    return count


@kernel
def fill_conditional_means(
    pieces: Pieces,
    pyramid: Pyramid,
    asinh_cells: Floats,
    given_one: NormalCells,
    angle: float,
    x: Floats,
    ridges: Floats,
    panels: Ints,
    out: Floats,
) -> None:
    """Fill `out` with E[g(X2) | X1 = x] - g(0), at rho = cos(angle). `given_one` has one more degree of freedom.

    Given x, X2 lies about a ridge, whose normal and panel are given. Near that, dg is taken from the pieces. Farther
    away the conditional distribution is smoother, and a higher level of the pyramid serves.
    """
    edges, near, levels, ratios, sizes = pyramid
    root_df, cells = given_one
    cuts = np.empty(_MOST_CUTS)
    for k in range(out.size):
        mean = math.cos(angle) * x[k]
        spread = math.sin(angle) * math.hypot(1.0, x[k])
        panel = panels[k]
        count = edges.size - 1
        low = edges[max(panel - near, 0)]
        high = edges[min(panel + near + 1, count)]
        used = _graded(low, high, ridges[k], angle * ridge_width(root_df, ridges[k]), cuts)
        places, weights = increments_between(pieces, cuts[:used])
        for q in range(places.size):
            places[q] = ratio_at(asinh_cells, places[q])
        out[k] = _passed(places, weights, mean, spread, root_df, cells)
        offset = 0
        for level in range(levels):
            parent = panel // 2
            is_top = level == levels - 1
            first = 0 if is_top else max(2 * (parent - near), 0)
            stop = count if is_top else min(2 * (parent + near + 1), count)
            for other in range(first, stop):
                if abs(other - panel) > near:
                    out[k] += _passed(
                        ratios[offset + other], sizes[offset + other], mean, spread, root_df, cells
                    )
            offset += count
            count //= 2
            panel = parent
