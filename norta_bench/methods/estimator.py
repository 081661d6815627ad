"""The quasi-Monte Carlo estimate of step 7, and the tables that its kernel runs on."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, SupportsIndex, cast

import numba
import numpy as np

from .._pickles import PickledByRecipe
from .._util.threads import spans
from ..correlation.integrands import check_varies
from ..data.matrices import read_normal_corr
from ..data.variables import as_marginals, split_names
from ..errors import check_count
from ..hints import Floats, Ints, Marginals, MatrixLike, Recipe
from ..kernels import qmc
from ..kernels.lookup import Lookup, apply_marginal
from ..kernels.normal import fill_quantiles
from ..kernels.points import halton
from ..marginals.columns import DOUBLES
from ..marginals.for_kernels import build_lookup, short_polynomials, trusting
from ..marginals.marginal import Marginal, in_safe_units
from ..marginals.public.distribution import public_marginals

PAPER_POINTS = 50_000
_PAIRS_PER_CALL = 2_000  # Ctrl-C is seen between calls of the kernel
_WINDOW_NODES = 24
_WINDOW_TOLERANCE = 1e-10  # in deviations
_TILE_MARGIN = 0.999  # for rounding
_CACHE_LINE = 64  # bytes
_WINDOW_STARTS = (np.arange(qmc.WINDOWS) - qmc.WINDOWS // 2) * qmc.WINDOW_SPACING - qmc.WINDOW_HALF_WIDTH


def _halves(points: Floats, axis: int, middle: float) -> tuple[Floats, Floats]:
    """Split points near `middle` on an axis, such that the lower part fills whole vectors."""
    points = points[np.argsort(points[:, axis], kind="stable")]
    vectors = round(np.searchsorted(points[:, axis], middle) / qmc.TILE_MULTIPLE)
    cut = qmc.TILE_MULTIPLE * min(max(vectors, 1), len(points) // qmc.TILE_MULTIPLE - 1)
    return points[:cut], points[cut:]


@functools.lru_cache(maxsize=4)  # the benchmark takes four sizes in turn, case after case
def _tiled_points(points: int) -> tuple[Floats, Ints, Floats]:
    """Return the normal quantiles of Halton points 1 to `points` by tile, and the tiles' starts and centres."""
    y = halton(points, 2, start=1)
    fill_quantiles(y.ravel(), y.ravel())
    loose: list[Floats] = [np.empty((0, 2))]
    tiles = []
    centres = []
    waiting = [y]
    while waiting:  # each split leaves two smaller parts
        part = waiting.pop()
        low = part.min(axis=0)
        high = part.max(axis=0)
        centre = 0.5 * (low + high)
        if np.hypot(*(part - centre).T).max() < _TILE_MARGIN * qmc.TILE_RADIUS:
            tiles.append(part)
            centres.append(centre)
        elif len(part) < 2 * qmc.TILE_MULTIPLE:
            loose.append(part)
        else:
            widest = int(np.argmax(high - low))
            waiting += reversed(_halves(part, widest, centre[widest]))
    starts = np.cumsum([0, *map(len, tiles)])
    return np.ascontiguousarray(np.concatenate(tiles + loose).T), starts, np.array(centres).reshape(-1, 2)


def _polynomial_windows(marginal: Marginal) -> Floats:
    """Return g in each window as the coefficients of a polynomial, or NaN where none will do."""
    half = qmc.WINDOW_HALF_WIDTH
    windows, error, _ = short_polynomials(
        marginal.table, _WINDOW_STARTS, 2 * half, qmc.WINDOW_DEGREE, _WINDOW_NODES, (-half, half)
    )
    windows[error > _WINDOW_TOLERANCE * marginal.table.deviation] = np.nan
    windows *= marginal.scale
    windows[:, 0] += marginal.loc
    return windows


def _step_windows(marginal: Marginal) -> Floats:
    """Return g in each window as values and thresholds in turn, or NaN where it has too many steps."""
    upper, level = marginal.table.pieces[:2]
    first_piece = np.searchsorted(upper, _WINDOW_STARTS)
    piece = np.minimum(first_piece[:, None] + np.arange(qmc.WINDOW_STEPS + 1), upper.size - 1)
    windows = np.stack([marginal.loc + marginal.scale * level[piece], upper[piece]], axis=2)
    windows[upper[piece[:, -1]] < _WINDOW_STARTS + 2 * qmc.WINDOW_HALF_WIDTH] = np.nan
    return windows.reshape(qmc.WINDOWS, -1)


def _aligned(rows: int, columns: int) -> Floats:
    """Return an array that starts on a cache line, so that the kernel's vector loads do not straddle two."""
    item = np.dtype(float).itemsize
    spare = np.empty(rows * columns + _CACHE_LINE // item)
    skip = -spare.ctypes.data % _CACHE_LINE // item
    return spare[skip : skip + rows * columns].reshape(rows, columns)


def build_qmc_sum(marginals: Sequence[Marginal], lookup: Lookup, points: int) -> qmc.QmcSum:
    y, starts, centres = _tiled_points(points)
    arrays = _aligned(2 + len(marginals), points)
    arrays[:2] = y
    first_factor = arrays[2:]
    for variable in range(len(marginals)):
        apply_marginal(lookup, variable, arrays[0], first_factor[variable])
    windows = [_polynomial_windows(one) if one.table.is_curved else _step_windows(one) for one in marginals]
    return qmc.QmcSum(
        y1=arrays[0],
        y2=arrays[1],
        tile_starts=starts,
        tile_centres=centres,
        first_factor=first_factor,
        windows=np.array(windows),
        mean=np.array([one.mean for one in marginals]),
        deviation=np.array([one.deviation for one in marginals]),
        lookup=lookup,
    )


@functools.cache
def _compiled_estimate(*types: Any) -> Callable[..., None]:
    return cast(Any, qmc.fill_correlations).compile(types)


class PairEstimator:
    """Step 7 for every pair of a checked Sigma_Z."""

    def __init__(self, qmc_sum: qmc.QmcSum) -> None:
        self.sum = qmc_sum
        size = qmc_sum.mean.size
        self._spans = spans(0, size, 1 + _PAIRS_PER_CALL // size)
        # numba would work out the types of the sum's many arrays at every call, which takes as long as the sum.
        self._fill = _compiled_estimate(*map(numba.typeof, (qmc_sum, np.eye(2), 0, 0, np.eye(2))))

    def __call__(self, normal: Floats) -> Floats:
        """`normal` must be a C-ordered array of doubles: nothing checks that any more."""
        estimate = np.empty(normal.shape)
        for first, stop in self._spans:
            self._fill(self.sum, normal, first, stop, estimate)
        return estimate

    def __reduce__(self) -> tuple[Any, ...]:
        return PairEstimator, (self.sum,)


class QmcEstimator(PickledByRecipe):
    """The adaptive search's estimator (step 7 in its paper): call it with Sigma_Z for the correlation matrix.

    For i < j, with (u1, u2) the unscrambled Halton points 1 to `points` in bases 2 and 3, it is

        (mean of F_i^-1(u1) F_j^-1(Phi(rho Phi^-1(u1) + sqrt(1 - rho^2) Phi^-1(u2))) - mu_i mu_j) / (sigma_i sigma_j).

    It is biased, by about 1e-3 at 50,000 points; `achieved_correlation` is exact.

    Parameters
    ----------
    marginals
        As for `fit`.
    points
        The number of Halton points.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.QmcEstimator([stats.uniform(), stats.uniform()])(0.5)[0, 1]), 2)
    0.48
    """

    def __init__(self, marginals: Marginals, points: int = PAPER_POINTS) -> None:
        self._names, items = split_names(marginals)
        self._size = len(items)
        self._marginals = in_safe_units(as_marginals(self._names, items))
        for marginal in self._marginals:
            check_varies(marginal, "pearson")
        lookup = trusting(build_lookup(self._marginals))
        self._estimate = PairEstimator(build_qmc_sum(self._marginals, lookup, check_count("points", points)))

    def __call__(self, normal_corr: MatrixLike) -> Floats:
        return self._estimate(read_normal_corr(normal_corr, self._names, self._size))

    def _recipe(self) -> Recipe:
        marginals = public_marginals(self._names, self._marginals, [DOUBLES] * self._size)
        return {"marginals": marginals, "points": self._estimate.sum.y1.size}

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if not hasattr(self, "_marginals"):  # a pickle of release 1.0.0 has only the kernel's arrays
            return object.__reduce_ex__(self, protocol)
        return super().__reduce_ex__(protocol)
