"""An `Estimate` from a table's ranks, by stochastic EM.

Each cell tells only the interval of its normal, and a gap tells nothing. A sweep draws all normals within those
bounds, and their correlation is the next estimate. The later estimates are averaged.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._util.progress import report
from ..correlation.empirical import pearson_with_gaps
from ..correlation.floored import with_floor
from ..correlation.step_map import StepMap
from ..correlation.tiles import gram
from ..hints import Flags, Floats
from ..marginals.tallies import Tallied, tally_columns
from .estimate import Dummy, Estimate, Latent, narrowed


class Effort(NamedTuple):
    """The most that is spent on an estimate."""

    sweeps: int
    rows: int
    operations: float
    is_strict: bool  # if the fewest sweeps need more operations, it does without sweeps


THOROUGH = Effort(sweeps=300, rows=200_000, operations=1e10, is_strict=False)
BRIEF = Effort(sweeps=40, rows=4000, operations=1e9, is_strict=True)
_FEWEST_SWEEPS = 8
_SWEEPS_OF_MOST_ROWS = 12  # fewer rows get more sweeps, to average as many draws
_ROWS_PER_COLUMN = 10  # a table is not thinned further, to pay for sweeps
_MOST_CELLS = 10**7
_ALWAYS_USED_ROWS = 2000
_OPERATIONS_PER_DRAW = 50
_MOST_DUMMIES = 20
_LEAST_ROWS_OF_DUMMY = 10
_PRIORS_TRIED = 48
_LEAST_FIRST_EIGENVALUE = 0.01


def _prior_rows(eigenvalues: Floats, rows: int, size: int) -> float:
    """Return how many imagined rows of independent normals to add to a table whose correlation has these eigenvalues.

    They are the fewest with which a row that is left out is no farther from the others than the estimate expects.
    """
    priors = np.geomspace(1, max(size**2 / 2, 1), _PRIORS_TRIED)
    scatter = rows * np.maximum(eigenvalues, 0)
    leverage = (scatter / (scatter + priors[:, None])).sum(axis=1)
    is_enough = (rows + priors) * leverage <= size * (rows - leverage)
    return float(priors[is_enough.argmax() if is_enough.any() else -1])


def _with_prior(matrix: Floats, eigenvalues: Floats, rows: int) -> Floats:
    prior = _prior_rows(eigenvalues, rows, len(matrix))
    return with_floor(matrix, prior / (rows + prior))


def _as_correlation(covariance: Floats) -> Floats:
    deviations = np.sqrt(np.diag(covariance))
    matrix = covariance / np.outer(deviations, deviations)
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    return matrix


def of_scores(table: Tallied) -> Estimate:
    """Return the first step from independence, which needs no draws. With ties and gaps it errs towards doubt."""
    scores = table.cells(table.tallies.normal_scores, gap=0)
    size, rows = scores.shape
    lengths = np.linalg.norm(scores, axis=1, keepdims=True)
    units = scores / np.where(lengths > 0, lengths, 1)
    matrix = gram(units)
    # Both products have the same eigenvalues, but for zeros.
    eigenvalues = np.linalg.eigvalsh(matrix if size <= rows else gram(units.T))
    weights = lengths / np.sqrt(rows + _prior_rows(eigenvalues, rows, size))
    matrix *= weights
    matrix *= weights.T
    np.fill_diagonal(matrix, 1)
    return Estimate.of_matrix(matrix)


def _first_matrix(table: Tallied) -> Floats:
    """Match the correlation of the normal scores, pair by pair. EM would take long to undo their ties."""
    tallies = table.tallies
    size, rows = table.places.shape
    levels = tallies.standardised(tallies.normal_scores).levels
    present = (table.places >= 0).astype(float)
    shared = present @ present.T
    step_map = StepMap(tallies, levels, np.arange(size))
    pairwise = step_map.rough_pairwise(pearson_with_gaps(table.cells(levels))) * shared / (shared + 1)
    np.fill_diagonal(pairwise, 1)
    values, vectors = np.linalg.eigh(pairwise)
    # A negative eigenvalue shows how large the noise in all of them is.
    values = np.maximum(values, max(-values[0], min(_LEAST_FIRST_EIGENVALUE, 1 / rows)))
    return _with_prior(_as_correlation(vectors * values @ vectors.T), values, rows)


def _of_complete(values: Floats, weights: Floats, is_shifted: Flags) -> Estimate:
    """Return the estimate from complete rows. Only the variables that are `is_shifted` get a centre and a spread."""
    rows = len(values)
    weights = weights[:, None]
    centres = np.where(is_shifted, (weights * values).sum(axis=0) / (weights.sum() + 1), 0)
    scatter = gram((np.sqrt(weights) * (values - centres)).T)
    matrix = _as_correlation(scatter)
    spreads = np.where(is_shifted, np.sqrt((np.diag(scatter) + 1) / (rows + 1)), 1)
    return Estimate(_with_prior(matrix, np.linalg.eigvalsh(matrix), rows), centres, spreads)


def _with_doubt_of_gaps(matrix: Floats, observed: Floats, rows: int) -> Floats:
    """Widen what the others leave open of a column that has few values, since its regression rests on those."""
    residuals = 1 / np.diag(np.linalg.inv(matrix))
    widening = 2 * (len(matrix) - 1) * (1 / observed - 1 / rows)
    return _as_correlation(matrix + np.diag(residuals * widening))


class Chain:
    """A table's drawn values and its latest estimate, from sweep to sweep."""

    def __init__(self, table: Tallied, shifts: bool) -> None:
        tallies = table.tallies
        bounds = narrowed(table.cells(tallies.lower), table.cells(tallies.upper))
        self._normal_bounds = [np.ascontiguousarray(one.T) for one in bounds]
        self._low, self._high = self._normal_bounds
        self._values = np.clip(
            np.ascontiguousarray(table.cells(tallies.normal_scores, gap=0).T), self._low, self._high
        )
        self._is_shifted = (table.places.min(axis=1) < 0) & shifts
        self._latent = Latent()
        self._rng = np.random.default_rng(0)
        self.estimate = Estimate.of_matrix(_first_matrix(table))

    @property
    def normals(self) -> Floats:
        return self._latent.normals_of(self._values)

    def change_latent(self, latent: Latent) -> None:
        self._low, self._high = map(latent.of_normals, self._normal_bounds)
        self._values = np.clip(latent.of_normals(self.normals), self._low, self._high)
        self._latent = latent

    def redraw(self, sweeps: int) -> None:
        self._latent.redraw(self.estimate, self._low, self._high, sweeps, self._rng, self._values)

    def sweep(self) -> None:
        self.redraw(1)
        weights = self._latent.weights(self.estimate, self._values)
        self.estimate = _of_complete(self._values, weights, self._is_shifted)


def _by_sweeps(table: Tallied, latent: Latent, sweeps: int, shifts: bool) -> Estimate:
    size, rows = table.places.shape
    chain = Chain(table, shifts)
    chain.change_latent(latent)
    chain.redraw(_FEWEST_SWEEPS // 2)
    matrix = np.zeros((size, size))
    centres = np.zeros(size)
    spreads = np.zeros(size)
    averaged = 2 * sweeps // 3
    for sweep in range(sweeps):
        report(f"sweep {sweep + 1} of {sweeps}")
        chain.sweep()
        if sweep >= sweeps - averaged:
            matrix += chain.estimate.matrix / averaged
            centres += chain.estimate.centres / averaged
            spreads += chain.estimate.spreads / averaged
    observed = np.count_nonzero(table.places >= 0, axis=1)
    return Estimate(_with_doubt_of_gaps(matrix, observed.astype(float), rows), centres, spreads)


def _operations_per_row(table: Tallied) -> float:
    """Estimate the work of a sweep."""
    size, rows = table.places.shape
    low, high = narrowed(table.tallies.lower, table.tallies.upper)
    free = np.count_nonzero(table.places < 0) / rows
    unknown = free + table.tallies.counts[low < high].sum() / rows
    return float((free + 1) * unknown**2 + (size + _OPERATIONS_PER_DRAW) * unknown + size**2 / 8)


def thinned(columns: list[Floats], rows: int) -> Tallied:
    """Tally at most so many rows."""
    if rows >= columns[0].size:
        return tally_columns(np.array(columns))
    chosen = np.random.default_rng(0).choice(columns[0].size, rows, replace=False)
    return tally_columns(np.array([column[chosen] for column in columns]))


def _of_varying(table: Tallied, latent: Latent, sweeps: int, shifts: bool) -> Estimate:
    """Leave the constants and the empty columns out of the sweeps. They are independent of the others."""
    varying = np.flatnonzero(table.tallies.sizes > 1)
    whole = Estimate.of_matrix(np.eye(len(table.places)))
    if varying.size > 1:
        if varying.size < len(table.places):
            table = tally_columns(table.cells(table.tallies.values)[varying])
        found = _by_sweeps(table, latent, sweeps, shifts)
        whole.matrix[np.ix_(varying, varying)] = found.matrix
        whole.centres[varying] = found.centres
        whole.spreads[varying] = found.spreads
    return whole


def estimate_of(columns: list[Floats], latent: Latent, effort: Effort, shifts: bool = True) -> Estimate:
    """Estimate from columns with NaN for gaps. Without `shifts`, every centre is 0 and every spread 1."""
    size = len(columns)
    rows = min(columns[0].size, effort.rows, max(_MOST_CELLS // size, _ALWAYS_USED_ROWS))
    table = thinned(columns, rows)
    row_sweeps = int(effort.operations / _operations_per_row(table))  # that can be paid for
    affordable_rows = row_sweeps // _FEWEST_SWEEPS
    if effort.is_strict and affordable_rows < rows:
        if affordable_rows < _ROWS_PER_COLUMN * size:
            return of_scores(table)
        rows = affordable_rows
        table = thinned(columns, rows)
    row_sweeps = min(row_sweeps, _SWEEPS_OF_MOST_ROWS * effort.rows)
    return _of_varying(table, latent, min(max(row_sweeps // rows, _FEWEST_SWEEPS), effort.sweeps), shifts)


def _inner_labels(columns: list[Floats], categories: Sequence[int]) -> list[tuple[Dummy, float]]:
    """Return dummies for the commonest labels that are neither first nor last, each with the label's score."""
    found = []
    for j in categories:
        tallies = tally_columns(columns[j][None]).tallies
        for k in range(1, tallies.values.size - 1):
            if tallies.counts[k] >= _LEAST_ROWS_OF_DUMMY:
                dummy = Dummy(j, float(tallies.normal_scores[k]), float(-ndtri(tallies.shares[k])))
                found.append((dummy, float(tallies.values[k])))
    return sorted(found, key=lambda one: one[0].threshold)[:_MOST_DUMMIES]


def estimate_with_dummies(
    columns: list[Floats], categories: Sequence[int], latent: Latent, effort: Effort
) -> Estimate:
    """Estimate for missing cells. `categories` are the columns of labels without an order."""
    labels = _inner_labels(columns, categories)
    further = [
        np.where(np.isnan(columns[one.variable]), np.nan, columns[one.variable] == score)
        for one, score in labels
    ]
    return replace(estimate_of(columns + further, latent, effort), dummies=[dummy for dummy, _ in labels])
