"""The quasi-Monte Carlo estimate of step 7, and the tables that its kernel runs on."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, cast

import numba
import numpy as np

from .._util.threads import spans
from ..correlation.integrands import check_varies
from ..correlation.matrices import read_normal_corr
from ..errors import check_count
from ..hints import Floats, Ints, Marginals, MatrixLike
from ..kernels import qmc
from ..kernels.lookup import Lookup, apply_marginal
from ..kernels.normal import fill_quantiles
from ..kernels.points import halton
from ..marginals.for_kernels import build_lookup, short_polynomials, trusting
from ..marginals.marginal import Marginal, as_marginals, in_safe_units, split_names

PAPER_POINTS = 50_000
_PAIRS_PER_CALL = 2_000  # Ctrl-C is seen between calls of the kernel
_WINDOW_STARTS = (np.arange(qmc.WINDOWS) - qmc.WINDOWS // 2) * qmc.WINDOW_SPACING - qmc.WINDOW_HALF_WIDTH


@functools.lru_cache(maxsize=2)
def _tiled_points(points: int) -> tuple[Floats, Ints, Floats]:
    """Normal quantiles of Halton points 1 to `points`, ordered by tile; the tiles' starts and centres."""
    y = halton(points, 2, start=1)
    fill_quantiles(y.ravel(), y.ravel())
    loose: list[Floats] = [np.empty((0, 2))]
    tiles, centres, waiting = [], [], [y]
    while waiting:  # each split leaves two smaller parts
        part = waiting.pop()
        low, high = part.min(axis=0), part.max(axis=0)
        centre = 0.5 * (low + high)
        if np.hypot(*(part - centre).T).max() < 0.999 * qmc.TILE_RADIUS:
            tiles.append(part)
            centres.append(centre)
        elif len(part) < 2 * qmc.TILE_MULTIPLE:
            loose.append(part)
        else:
            axis = int(np.argmax(high - low))
            part = part[np.argsort(part[:, axis], kind="stable")]
            vectors = round(np.searchsorted(part[:, axis], centre[axis]) / qmc.TILE_MULTIPLE)
            cut = qmc.TILE_MULTIPLE * min(max(vectors, 1), len(part) // qmc.TILE_MULTIPLE - 1)
            waiting += [part[cut:], part[:cut]]
    starts = np.cumsum([0, *map(len, tiles)])
    return np.ascontiguousarray(np.concatenate(tiles + loose).T), starts, np.array(centres).reshape(-1, 2)


def _windows(marginal: Marginal) -> Floats:
    table, half = marginal.table, qmc.WINDOW_HALF_WIDTH
    if len(table.pieces.coefficients):
        windows, error, _ = short_polynomials(
            table, _WINDOW_STARTS, 2 * half, qmc.WINDOW_DEGREE, 24, (-half, half)
        )
        windows[error > 1e-10 * table.deviation] = np.nan
        windows *= marginal.scale
        windows[:, 0] += marginal.loc
        return windows
    upper = table.pieces.upper
    piece = np.minimum(
        np.searchsorted(upper, _WINDOW_STARTS)[:, None] + np.arange(qmc.WINDOW_STEPS + 1), upper.size - 1
    )
    windows = np.stack([marginal.loc + marginal.scale * table.pieces.level[piece], upper[piece]], axis=2)
    windows[upper[piece[:, -1]] < _WINDOW_STARTS + 2 * half] = np.nan
    return windows.reshape(qmc.WINDOWS, -1)


def _aligned(rows: int, columns: int) -> Floats:
    """Starts on a cache line, so that the kernel's vector loads do not straddle two."""
    spare = np.empty(rows * columns + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + rows * columns].reshape(rows, columns)


def build_qmc_sum(marginals: Sequence[Marginal], lookup: Lookup, points: int) -> qmc.QmcSum:
    y, starts, centres = _tiled_points(points)
    arrays = _aligned(2 + len(marginals), points)
    arrays[:2] = y
    for variable in range(len(marginals)):
        apply_marginal(lookup, variable, arrays[0], arrays[2 + variable])
    windows = np.array([_windows(marginal) for marginal in marginals])
    mean, deviation = (np.array([getattr(one, part) for one in marginals]) for part in ("mean", "deviation"))
    return qmc.QmcSum(arrays[0], arrays[1], starts, centres, arrays[2:], windows, mean, deviation, lookup)


@functools.cache
def _compiled_estimate(*types: Any) -> Callable[..., None]:
    return cast(Any, qmc.fill_correlations).compile(types)


class PairEstimator:
    """Step 7 for every pair of a checked Sigma_Z."""

    def __init__(self, qmc_sum: qmc.QmcSum) -> None:
        self.sum, size = qmc_sum, qmc_sum.mean.size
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


class QmcEstimator:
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
        prepared = in_safe_units(as_marginals(self._names, items))
        for marginal in prepared:
            check_varies(marginal, "pearson")
        self._size, lookup = len(prepared), trusting(build_lookup(prepared))
        self._estimate = PairEstimator(build_qmc_sum(prepared, lookup, check_count("points", points)))

    def __call__(self, normal_corr: MatrixLike) -> Floats:
        return self._estimate(read_normal_corr(normal_corr, self._names, self._size))
