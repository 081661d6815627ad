"""Pearson's measure of any two variables, at any angle.

The mean of one, given the other's normal, is tabulated as a marginal is. The measure is then one more integral.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ...._util.threads import run_tasks, slices
from ....correlation.integrands import ValueIntegrand
from ....hints import Floats
from ....kernels.pieces import DEGREE, Pieces, coupled_product
from ....kernels.ratio_moments import Pyramid, fill_conditional_means, increments_between
from ....marginals.laws.numerics import normal_mass
from ....marginals.tabulation.quantile_table import end_to_end
from ..ratios import Ratios, ratios_with
from .pair import Route, Value, even_scale

_PANEL_NODES = chebyshev.chebpts1(16)
_TO_NODES = np.linalg.inv(chebyshev.chebvander(_PANEL_NODES, _PANEL_NODES.size - 1))
# From the nodes of two neighbouring panels to those of the panel that covers both.
_TO_PARENT = (
    chebyshev.chebvander(np.append(_PANEL_NODES - 1, _PANEL_NODES + 1) / 2, _PANEL_NODES.size - 1) @ _TO_NODES
)
_TOP_WIDTH = 0.5  # of the pyramid's panels, on the even scale
_PIECES_PER_PANEL = 16
_NEAR = 2
_FEW_JUMPS = 200  # these are all taken one by one

_PIECE_NODES = chebyshev.chebpts2(DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_PIECE_NODES, DEGREE)).T
_POINTS_PER_TASK = 128
# A piece of the table is split while its error, as a root mean square over all normals, is greater than this.
_ERRORS = {False: 3e-11, True: 1e-8}  # by `roughly`
_MOST_PIECES = {False: 6000, True: 300}
_MOST_ROUNDS = 40


class ConditionalMeans:
    """The mean of one integrand, given the normal of a partner."""

    def __init__(self, integrand: ValueIntegrand, ratios: Ratios, reach: float) -> None:
        self._pieces = integrand.pieces
        self._ratios = ratios
        self._reach = reach
        half = math.ceil(self._evenly(ratios.of_normals(np.array([reach])))[0] / _TOP_WIDTH)
        levels = 1 + (self._pieces.upper.size // (2 * half * _PIECES_PER_PANEL)).bit_length()
        self._half = half << (levels - 1)  # of the lowest level's panels
        self._width = _TOP_WIDTH * half / self._half
        is_few = integrand.discrete and self._pieces.upper.size <= _FEW_JUMPS
        self._pyramid = self._built(levels, 2 * self._half if is_few else _NEAR)

    def _evenly(self, x: Floats) -> Floats:
        return even_scale(self._ratios) * np.arcsinh(x)

    def _ratios_at(self, evenly: Floats) -> Floats:
        return np.sinh(evenly / even_scale(self._ratios))

    def _built(self, levels: int, near: int) -> Pyramid:
        numbers = np.arange(-self._half, self._half + 1)
        edges = self._ratios.normals_of(self._ratios_at(self._width * numbers))
        places, sizes = increments_between(self._pieces, edges)
        panels = np.clip(np.searchsorted(edges, places, side="right") - 1, 0, edges.size - 2)
        within = self._evenly(self._ratios.of_normals(places)) / self._width - numbers[panels]
        turns = np.arccos(np.clip(2 * within - 1, -1, 1))
        moments = [
            np.bincount(panels, sizes * np.cos(k * turns), edges.size - 1) for k in range(_PANEL_NODES.size)
        ]
        all_sizes = [np.transpose(moments) @ _TO_NODES]
        all_ratios = []
        for level in range(levels):
            if level:
                all_sizes.append(all_sizes[-1].reshape(-1, 2 * _PANEL_NODES.size) @ _TO_PARENT)
            starts = numbers[: -1 : 2**level, None]
            all_ratios.append(self._ratios_at(self._width * (starts + 2**level * (1 + _PANEL_NODES) / 2)))
        return Pyramid(edges, near, levels, np.vstack(all_ratios), np.ascontiguousarray(np.vstack(all_sizes)))

    def _at(self, z: Floats, angle: float) -> Floats:
        ratios = self._ratios
        x = ratios.of_normals(z.ravel())
        on_ridge = math.cos(angle) * x
        ridges = ratios.normals_of(on_ridge)
        panels = np.floor(self._evenly(on_ridge) / self._width).astype(np.int64) + self._half
        panels = np.clip(panels, 0, 2 * self._half - 1)
        shared = (
            self._pieces,
            self._pyramid,
            ratios.asinh_cells,
            ratios_with(ratios.df + 1).normal_cells,
            angle,
        )
        out = np.empty(x.size)
        run_tasks(
            lambda part: fill_conditional_means(*shared, x[part], ridges[part], panels[part], out[part]),
            slices(x.size, _POINTS_PER_TASK),
        )
        return out.reshape(z.shape)

    def table(self, angle: float, roughly: bool) -> tuple[Pieces, float]:
        """Return the table, up to a constant, and the root mean square of its error."""
        cuts = np.linspace(-self._reach, self._reach, math.ceil(self._reach) + 1)
        low = cuts[:-1]
        high = cuts[1:]
        uppers = []
        rows = []
        squares = 0.0
        allowed = _MOST_PIECES[roughly]
        for number in range(1, _MOST_ROUNDS + 1):
            z = low[:, None] + (high - low)[:, None] * (1 + _PIECE_NODES) / 2
            coefficients = self._at(z, angle) @ _TO_COEFFICIENTS
            errors = np.abs(coefficients[:, -3:]).sum(axis=1) * np.sqrt(normal_mass(low, high))
            allowed -= low.size
            split = errors > _ERRORS[roughly]
            if 2 * np.count_nonzero(split) > allowed or number == _MOST_ROUNDS:
                split[:] = False
            uppers.append(high[~split])
            rows.append(coefficients[~split])
            squares += float(np.sum(errors[~split] ** 2))
            if not split.any():
                break
            middle = (low[split] + high[split]) / 2
            low, high = np.append(low[split], middle), np.append(middle, high[split])
        return _pieces_of(-self._reach, np.concatenate(uppers), np.vstack(rows)), math.sqrt(squares)


def _pieces_of(start: float, uppers: Floats, coefficients: Floats) -> Pieces:
    """Put curved pieces in order, and continue them flat."""
    order = np.argsort(uppers)
    level = np.full(order.size + 2, np.nan)
    level[0] = chebyshev.chebval(-1, coefficients[order[0]])
    level[-1] = chebyshev.chebval(1, coefficients[order[-1]])
    upper = np.concatenate([[start], uppers[order], [np.inf]])
    return Pieces(
        upper, level, np.concatenate([[-1], order, [-1]]), coefficients, np.ones(upper.size, dtype=bool)
    )


class ByMeans(Route):
    def __init__(self, outer: ValueIntegrand, means: ConditionalMeans, sign: float) -> None:
        self._outer = outer
        self._means = means
        self._sign = sign

    def integral(self, angle: float, roughly: bool = False) -> Value:
        table, error = self._means.table(angle, roughly)
        return Value(coupled_product(*end_to_end([self._outer.pieces, table]), 0, 1, self._sign), error)
