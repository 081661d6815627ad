"""The completion of greatest determinant of a matrix with open (NaN) entries.

Its inverse is zero at the open entries: such a pair is independent, given all the other variables.
See Dempster, "Covariance selection".
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from .._util.progress import report
from ..hints import Floats, Ints

_MOST_STEPS = 200
_MOST_DIRECT = 2000  # unknowns of a Newton step that is solved by factoring
_MOST_WORK = 3e9  # the sum of the cubed sizes of the cliques
_ROUNDING = 1e-9


class NoCompletion(Exception):
    """Proved: no correlation matrix has the given entries among these variables."""

    def __init__(self, variables: Ints) -> None:
        self.variables = variables


def linked_groups(partial: Floats) -> list[Ints]:
    """The sets of variables that given entries connect."""
    count, group = sparse.csgraph.connected_components(sparse.csr_array(~np.isnan(partial)), directed=False)
    return [np.flatnonzero(group == k) for k in range(count)]


def _chordal_order(given: Any) -> list[tuple[int, Ints]] | None:
    """Each variable and its earlier partners, if some order makes those a clique every time.

    Tarjan and Yannakakis's maximum cardinality search finds such an order where there is one.
    """
    links, rank, steps = np.zeros(len(given)), np.full(len(given), -1), []
    for step in range(len(given)):
        variable = int(np.where(rank < 0, links, -1).argmax())
        earlier = np.flatnonzero(given[variable] & (rank >= 0))
        if earlier.size and not given[earlier[rank[earlier].argmax()], earlier].all():
            return None
        steps.append((variable, earlier))
        rank[variable], links = step, links + given[variable]
    return steps


def _by_regressions(partial: Floats, steps: list[tuple[int, Ints]]) -> Floats:
    """A closed form, which also serves singular matrices."""
    matrix, done = np.eye(len(partial)), np.zeros(len(partial), dtype=bool)
    for variable, earlier in steps:
        if earlier.size and earlier.size < done.sum():
            weights = np.linalg.lstsq(matrix[np.ix_(earlier, earlier)], partial[variable, earlier], 1e-13)[0]
            matrix[variable, done] = matrix[done, variable] = weights @ matrix[np.ix_(earlier, done)]
        matrix[variable, earlier] = matrix[earlier, variable] = partial[variable, earlier]
        done[variable] = True
    return np.clip(matrix, -1, 1)


def _check_cliques(partial: Floats, steps: list[tuple[int, Ints]]) -> None:
    for (variable, earlier), following in zip(steps, [*steps[1:], None], strict=True):
        if following is None or following[1].size <= earlier.size:  # else the next clique holds this one
            clique = np.sort(np.append(earlier, variable))
            if np.linalg.eigvalsh(partial[np.ix_(clique, clique)])[0] < -_ROUNDING:
                raise NoCompletion(clique)


def _newton_step(matrix: Floats, rows: Ints, columns: Ints, misses: Floats) -> Floats:
    """The symmetric D, zero at the open entries, for which matrix @ D @ matrix makes up the misses."""

    def spread(entries: Floats) -> Floats:
        half = np.zeros(matrix.shape)
        half[rows, columns] = entries
        return half + half.T

    if rows.size <= _MOST_DIRECT:
        across = matrix[np.ix_(rows, columns)]
        hessian = matrix[np.ix_(rows, rows)] * matrix[np.ix_(columns, columns)] + across * across.T
        return spread(linalg.cho_solve(linalg.cho_factor(hessian), misses))
    shape, diagonal = (rows.size,) * 2, np.diag(matrix)
    scaling = diagonal[rows] * diagonal[columns] + matrix[rows, columns] ** 2
    product = LinearOperator(shape, lambda d: (matrix @ spread(d) @ matrix)[rows, columns], dtype=float)
    scaled = LinearOperator(shape, lambda residual: residual / scaling, dtype=float)
    return spread(cg(product, misses, rtol=1e-3, maxiter=2000, M=scaled)[0])


def _by_newton(partial: Floats) -> Floats | None:
    """Minimises trace(K S) - log det K over the inverses K that are zero at the open entries."""
    rows, columns = np.nonzero(np.triu(~np.isnan(partial)))
    known, inverse, matrix = np.nan_to_num(partial), np.eye(len(partial)), np.eye(len(partial))
    value, best, least = float(len(partial)), matrix, np.inf
    for iteration in range(_MOST_STEPS):
        report(f"completing, step {iteration + 1}")
        misses = (matrix - known)[rows, columns]
        if (miss := np.abs(misses).max()) < least:
            best, least = matrix, miss
        elif least < 1e-8:  # the rest is rounding
            break
        if miss < 1e-14:
            break
        # For any completion C, trace(K S) = trace(K C), which is not negative.
        if np.vdot(inverse, known) < -_ROUNDING * np.trace(inverse):
            weight = np.diag(inverse)
            raise NoCompletion(np.flatnonzero(weight > 0.05 * weight.max()))
        try:
            step = _newton_step(matrix, rows, columns, misses)
        except linalg.LinAlgError:
            break
        gain = np.vdot(step, matrix - known)
        for length in 0.5 ** np.arange(40):
            factor, failed = linalg.lapack.dpotrf(inverse + length * step, lower=True)
            if not failed:
                trial = np.vdot(inverse + length * step, known) - 2 * np.log(np.diag(factor)).sum()
                if gain < 0.1 or trial <= value - 1e-4 * length * gain:
                    break
        else:
            break
        inverse, value = inverse + length * step, float(trial)
        matrix = linalg.cho_solve((factor, True), np.eye(len(partial)))
    completed = np.where(np.isnan(partial), 0.5 * (best + best.T), partial)
    return completed if least < 1e-6 and np.linalg.eigvalsh(completed)[0] > -1e-11 else None


def complete(partial: Floats) -> Floats | None:
    """For one linked group. Raises `NoCompletion`; None means too near to singular to tell."""
    steps = _chordal_order(~np.isnan(partial))
    if steps is not None:
        work = sum(float(earlier.size) ** 3 for k, (_, earlier) in enumerate(steps) if earlier.size < k)
        if work < max(_MOST_WORK, 50.0 * len(partial) ** 3):
            _check_cliques(partial, steps)
            return _by_regressions(partial, steps)
    return _by_newton(partial)


def contradiction(partial: Floats, rounding: float = _ROUNDING) -> Ints | None:
    """Variables whose given entries no correlation matrix can have, if any are found."""
    eased = np.where(np.eye(len(partial), dtype=bool), 1, partial * (1 - rounding))
    for group in linked_groups(partial):
        try:
            complete(eased[np.ix_(group, group)])
        except NoCompletion as proof:
            return group[proof.variables]
    return None
