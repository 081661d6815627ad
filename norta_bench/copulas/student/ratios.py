"""The distribution of one ratio, x = t / sqrt(df): from x to its normal and back, to about 1e-13."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._util.threads import lazy, serial_blas
from ...hints import Floats
from ...kernels.ratios import (
    ASINH_CELLS,
    ASINH_DEGREE,
    BEYOND,
    OCTAVE_BITS,
    QUICK_DEGREE,
    RADIAL_CELLS,
    RADIAL_REACH,
    NormalCells,
    fill_asinh,
    fill_inverse_radii,
    fill_normals_at,
)
from ...marginals.for_kernels import economiser
from ...marginals.laws.numerics import log_normal_density
from .gamma import log_constant

GREATEST_RATIO = 1e290  # at df = 1 its normal is 36.4; sums of greater ones would overflow
_OCTAVES = 64  # no draw goes farther
_ASYMPTOTIC_FROM = (
    1e5  # degrees of freedom; the series in 1 / df are then exact, and SciPy's functions are not
)
_HUGE = 1e100  # 1 is nothing beside its square
_LEAST_TAIL = 1e-290
_LOG_LEAST_SHARE = -100  # of 1 in 1 + x^2; below it, a tail's leading term is exact
_MOST_NEWTON_STEPS = 20
_SOLVED = 1e-9  # a relative step of Newton's method; the next would be its square


def log_stretch(length: Floats) -> Floats:
    """Return log sqrt(1 + length^2)."""
    size = np.abs(length)
    return np.where(size < _HUGE, 0.5 * np.log1p(np.minimum(size, _HUGE) ** 2), np.log(np.maximum(size, 1)))


def lengths_of(rows: Floats) -> Floats:
    """Return each row's Euclidean length, also where its square would overflow."""
    units = np.maximum(np.abs(rows).max(axis=1, initial=0), 1)
    return units * np.linalg.norm(rows / units[:, None], axis=1)


def _cells(function: Callable[[Floats], Floats], edges: Floats, degree: int) -> Floats:
    """Return the coefficients of a polynomial for each cell, end to end."""
    positions, to_powers, _ = economiser(degree, degree + 1, 0, 1)
    values = function(edges[:-1, None] + np.diff(edges)[:, None] * positions)
    with serial_blas():
        powers = (values - values[:, :1]) @ to_powers
    powers[:, 0] += values[:, 0]
    return powers.ravel()


def _by_kernel(kernel: Callable[..., None], cells: object, given: Floats) -> Floats:
    out = np.empty(given.shape)
    kernel(cells, given.flatten(), out.reshape(-1))
    return out


class Ratios:
    """Each table is built when it is first needed. Without `tables`, slow exact functions convert ratios."""

    def __init__(self, df: float, tables: bool = True) -> None:
        self.df = df
        self.root_df = math.sqrt(df)
        self._tables = tables

    def log_density(self, x: Floats) -> Floats:
        return log_constant(self.df, 1) - (self.df + 1) * log_stretch(x)

    def log_slope(self, x: Floats, z: Floats) -> Floats:
        """Return log dz / dx, at ratios and their normals."""
        return self.log_density(x) - log_normal_density(z)

    def _exact_normals(self, log_stretches: Floats) -> Floats:
        """Return the normals of positive ratios, given their `log_stretch`."""
        if self.df >= _ASYMPTOTIC_FROM:  # Hill, "Algorithm 395: Student's t-distribution"
            first = np.sqrt((2 * self.df - 1) * log_stretches)
            return first * (1 + (first**2 + 3) / (48 * (self.df - 0.5) ** 2))
        half = self.df / 2
        logs = -2 * log_stretches  # of 1 / (1 + x^2)
        rest = -np.expm1(logs)
        tails = np.empty(logs.shape)
        is_small = rest < 0.5
        tails[is_small] = special.betaincc(0.5, half, rest[is_small]) / 2
        tails[~is_small] = special.betainc(half, 0.5, np.exp(logs[~is_small])) / 2
        z = -special.ndtri(tails)
        far = (tails < _LEAST_TAIL) | (logs < _LOG_LEAST_SHARE)
        leading = log_constant(self.df, 1) - math.log(self.df) + half * logs[far] + 0.5 * np.log(rest[far])
        z[far] = -special.ndtri_exp(leading - np.log1p(-np.exp(logs[far]) * (half + 0.5) / (half + 1)))
        return z

    def _exact_asinh(self, z: Floats) -> Floats:
        """Return the asinh of the ratios of positive normals, by Newton's method."""
        first_guess = z**2 / (2 * self.df)  # of the log stretch
        u = first_guess + np.log1p(np.sqrt(-np.expm1(-2 * first_guess)))
        greatest = math.asinh(GREATEST_RATIO)
        for _ in range(_MOST_NEWTON_STEPS):
            logs = log_stretch(np.sinh(np.minimum(u, greatest))) + np.maximum(u - greatest, 0)
            found = self._exact_normals(logs)
            step = (z - found) * np.exp(log_normal_density(found) + self.df * logs - log_constant(self.df, 1))
            u = np.abs(u + step)
            if not np.any(np.abs(step) > _SOLVED * (u + 1 / self.root_df)):
                break
        return u

    @lazy
    def asinh_cells(self) -> Floats:
        cells = _cells(self._exact_asinh, np.arange(BEYOND * ASINH_CELLS + 1) / ASINH_CELLS, ASINH_DEGREE)
        cells[0] = 0
        return cells

    @lazy
    def normal_cells(self) -> NormalCells:
        octave, step = np.divmod(np.arange((_OCTAVES << OCTAVE_BITS) + 1), 2**OCTAVE_BITS)
        edges = (2.0**octave * (1 + step / 2**OCTAVE_BITS) - 1) / self.root_df
        count = np.searchsorted(self._exact_normals(log_stretch(edges)), BEYOND)
        cells = _cells(lambda x: self._exact_normals(log_stretch(x)), edges[: count + 1], QUICK_DEGREE)
        cells[0] = 0
        return NormalCells(self.root_df, np.concatenate([cells, [BEYOND], np.zeros(QUICK_DEGREE)]))

    def normals_of(self, x: Floats) -> Floats:
        """Infinities and NaN stay as they are."""
        z = _by_kernel(fill_normals_at, self.normal_cells, x) if self._tables else np.full(x.shape, BEYOND)
        beyond = np.abs(z) >= BEYOND
        if beyond.any():
            far = x[beyond]
            finite = np.isfinite(far)
            far[finite] = np.copysign(self._exact_normals(log_stretch(far[finite])), far[finite])
            z[beyond] = far
        return z

    def of_normals(self, z: Floats) -> Floats:
        """Undo `normals_of`, up to `GREATEST_RATIO`."""
        finite = np.isfinite(z)
        sizes = np.where(finite, np.abs(z), 0)
        if self._tables:
            u = _by_kernel(fill_asinh, self.asinh_cells, sizes)
            if (beyond := sizes > BEYOND).any():
                u[beyond] = self._exact_asinh(sizes[beyond])
        else:
            u = self._exact_asinh(sizes)
        return np.where(finite, np.copysign(np.sinh(np.minimum(u, math.asinh(GREATEST_RATIO))), z), z)

    def _exact_inverse_radii(self, z: Floats) -> Floats:
        df = self.df
        if df >= _ASYMPTOTIC_FROM:  # the Cornish-Fisher series of chi-square
            squares = (
                df + z * math.sqrt(2 * df) + 2 / 3 * (z**2 - 1) + (z**3 - 7 * z) / (9 * math.sqrt(2 * df))
            )
            return (squares - (6 * z**4 + 14 * z**2 - 32) / (405 * df)) ** -0.5
        tails = special.ndtr(-np.abs(z))
        halves = np.empty(z.shape)
        halves[z < 0] = special.gammaincinv(df / 2, tails[z < 0])
        halves[z >= 0] = special.gammainccinv(df / 2, tails[z >= 0])
        return (2 * halves) ** -0.5

    @lazy
    def radial_cells(self) -> Floats:
        edges = np.linspace(-RADIAL_REACH, RADIAL_REACH, 2 * RADIAL_REACH * RADIAL_CELLS + 1)
        return _cells(self._exact_inverse_radii, edges, QUICK_DEGREE)

    def inverse_radii(self, z: Floats) -> Floats:
        """Return 1 / r, for the radii r that have these normals."""
        return _by_kernel(fill_inverse_radii, self.radial_cells, z)


@functools.lru_cache(maxsize=128)
def ratios_with(df: float) -> Ratios:
    """Return the `Ratios` whose tables every model with these degrees of freedom shares."""
    return Ratios(df)
