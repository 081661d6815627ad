"""Conditional expectations for the double integral of the correlation map.

With Z1 = a W + s Y1 and Z2 = +-a W + s Y2, where a^2 = |rho| and s^2 = 1 - |rho|, the two variables
are independent given W. Their conditional expectations are smooth at the scale s, however rough the
marginals, so the trapezoid rule over W converges like a Gaussian. The kernels return them on the
grid a W = (k - half) * spacing, for k = 0 to 2 half.
"""

import math

import numpy as np

from ..hints import Floats
from .jit import kernel
from .normal import cdf, density, mass

_REACH = 8.5  # deviations of the blur beyond which a step is complete
_NODES = 16
_CHEBYSHEV = np.polynomial.chebyshev.chebvander(np.polynomial.chebyshev.chebpts1(_NODES), _NODES - 1).copy()


@kernel
def _band(low: float, high: float, blur: float, spacing: float, half: int) -> tuple[int, int]:
    """The grid points within reach of [low, high], as a range."""
    first = min(max((low - _REACH * blur) / spacing + half, 0.0), 2.0 * half + 1)
    last = min(max((high + _REACH * blur) / spacing + half, -1.0), 2.0 * half)
    return math.ceil(first), math.floor(last) + 1


@kernel
def smoothed_values(places: Floats, sizes: Floats, blur: float, spacing: float, half: int) -> Floats:
    """E[g(x + blur Y)] - g(0), for the g whose increments are (places, sizes).

    Steps count outward from zero, so that a huge tail never cancels against the centre.
    """
    count = 2 * half + 1
    values = np.zeros(count)
    rises = np.zeros(count + 1)
    falls = np.zeros(count + 1)
    for q in range(places.size):
        first, stop = _band(places[q], places[q], blur, spacing, half)
        side = 1.0 if places[q] >= 0 else -1.0
        for k in range(first, stop):
            values[k] += side * sizes[q] * cdf(side * ((k - half) * spacing - places[q]) / blur)
        if side > 0:
            rises[stop] += sizes[q]
        else:
            falls[first] += sizes[q]
    risen = fallen = 0.0
    for k in range(count):
        risen += rises[k]
        fallen += falls[count - k]
        values[k] += risen
        values[count - 1 - k] -= fallen
    return values


@kernel
def smoothed_signs(
    low: Floats, high: Floats, width: Floats, blur: float, spacing: float, half: int
) -> Floats:
    """E[sign(g(x + blur Y) - g(x' + blur Y'))] for every two grid points x, x'.

    g is flat on each cell (low, high). Where it rises, low == high is a quadrature node of weight `width`.
    """
    count = 2 * half + 1
    greater = np.zeros((count, count))
    certain = np.zeros((count, count + 1))
    below = np.empty(count)
    for c in range(low.size):
        first, stop = _band(low[c], low[c], blur, spacing, half)
        for k in range(first, stop):
            below[k - first] = cdf((low[c] - (k - half) * spacing) / blur)
        top, bottom = _band(low[c], high[c], blur, spacing, half)
        for k in range(top, bottom):
            x = (k - half) * spacing
            if width[c] > 0:
                chance = width[c] * density((low[c] - x) / blur) / blur
            else:
                chance = mass((low[c] - x) / blur, (high[c] - x) / blur)
            certain[k, first] += chance
            band = greater[k, first:stop]
            for other in range(band.size):
                band[other] += chance * below[other]
    for k in range(count):
        running = 0.0
        for other in range(count - 1, -1, -1):
            running += certain[k, other + 1]
            greater[k, other] += running
    for k in range(count):
        for other in range(k + 1):
            difference = greater[k, other] - greater[other, k]
            greater[k, other] = difference
            greater[other, k] = -difference
    return greater


@kernel
def condensed(places: Floats, sizes: Floats, panel: float) -> tuple[Floats, Floats]:
    """Fewer increments, with the same sum against any function that is smooth over a panel.

    Those of a crowded panel give way to Chebyshev nodes that have the same first moments. `places` ascend.
    """
    new_places = np.empty(places.size)
    new_sizes = np.empty(places.size)
    moments = np.empty(_NODES)
    first = count = 0
    while first < places.size:
        stop = max(np.searchsorted(places, (math.floor(places[first] / panel) + 1) * panel), first + 1)
        centre = 0.5 * (places[stop - 1] + places[first])
        half = 0.5 * (places[stop - 1] - places[first])
        crowded = stop - first > 2 * _NODES and half > 0
        if not crowded:
            for q in range(first, stop):
                new_places[count] = places[q]
                new_sizes[count] = sizes[q]
                count += 1
        else:
            moments[:] = 0
            for q in range(first, stop):
                t = (places[q] - centre) / half
                now = sizes[q]
                before = sizes[q] * t
                for k in range(_NODES):
                    moments[k] += now
                    now, before = 2 * t * now - before, now
            for node in range(_NODES):
                new_places[count] = centre + half * _CHEBYSHEV[node, 1]
                new_sizes[count] = -moments[0] / _NODES
                for k in range(_NODES):
                    new_sizes[count] += 2 / _NODES * moments[k] * _CHEBYSHEV[node, k]
                count += 1
        first = stop
    return new_places[:count].copy(), new_sizes[:count].copy()
