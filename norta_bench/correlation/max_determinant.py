"""The completion of greatest determinant of a matrix with open (NaN) entries.

Its inverse is zero at the open entries: such a pair is independent, given all the other variables.
See Dempster, "Covariance selection".
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from .._util.progress import report
from ..hints import Flags, Floats, Ints
from .matrices import SUFFICIENT_FALL

_MOST_STEPS = 200
_MOST_DIRECT = 2000  # unknowns of a Newton step that is solved by factoring
_MOST_WORK = 3e9  # the sum of the cubed sizes of the cliques
_FACTORINGS_BY_NEWTON = 50  # about what its steps cost
_ROUNDING = 1e-9
_SINGULAR = 1e-13  # relative

# Of Newton's method: misses of the given entries that are exact, that are only rounding, and that may be kept.
_EXACT = 1e-14
_ROUNDED = 1e-8
_ACCEPTED = 1e-6
_LEAST_EIGENVALUE = -1e-11
_MOST_HALVINGS = 40
_SAFE_GAIN = 0.1  # with less, a whole step is sure to converge
_LEAST_BLAME = 0.05  # of the greatest

Step = tuple[int, Ints]  # a variable, and its partners among the earlier ones


class NoCompletion(Exception):
    """Proved: no correlation matrix has the given entries among these variables."""

    def __init__(self, variables: Ints) -> None:
        self.variables = variables


def linked_groups(partial: Floats) -> list[Ints]:
    """Return the sets of variables that given entries connect."""
    count, group = sparse.csgraph.connected_components(sparse.csr_array(~np.isnan(partial)), directed=False)
    return [np.flatnonzero(group == k) for k in range(count)]


def _chordal_order(given: Flags) -> list[Step] | None:
    """Return an order in which each variable's earlier partners are a clique, or None if there is none.

    Tarjan and Yannakakis's maximum cardinality search finds such an order where there is one.
    """
    links = np.zeros(len(given))  # to the variables that have their place
    place = np.full(len(given), -1)
    steps = []
    for step in range(len(given)):
        variable = int(np.where(place < 0, links, -1).argmax())
        earlier = np.flatnonzero(given[variable] & (place >= 0))
        if earlier.size:
            latest = earlier[place[earlier].argmax()]
            if not given[latest, earlier].all():
                return None
        steps.append((variable, earlier))
        place[variable] = step
        links += given[variable]
    return steps


def _by_regressions(partial: Floats, steps: list[Step]) -> Floats:
    """Complete in closed form, which also serves singular matrices."""
    matrix = np.eye(len(partial))
    done = np.zeros(len(partial), dtype=bool)
    for variable, earlier in steps:
        if 0 < earlier.size < done.sum():
            weights = np.linalg.lstsq(
                matrix[np.ix_(earlier, earlier)], partial[variable, earlier], _SINGULAR
            )[0]
            matrix[variable, done] = matrix[done, variable] = weights @ matrix[np.ix_(earlier, done)]
        matrix[variable, earlier] = matrix[earlier, variable] = partial[variable, earlier]
        done[variable] = True
    return np.clip(matrix, -1, 1)


def _check_cliques(partial: Floats, steps: list[Step]) -> None:
    for k, (variable, earlier) in enumerate(steps):
        next_holds_this = k + 1 < len(steps) and steps[k + 1][1].size > earlier.size
        if not next_holds_this:
            clique = np.sort(np.append(earlier, variable))
            if np.linalg.eigvalsh(partial[np.ix_(clique, clique)])[0] < -_ROUNDING:
                raise NoCompletion(clique)


def _newton_step(matrix: Floats, rows: Ints, columns: Ints, misses: Floats) -> Floats:
    """Return the symmetric D, zero at the open entries, for which matrix @ D @ matrix makes up the misses."""

    def spread(entries: Floats) -> Floats:
        half = np.zeros(matrix.shape)
        half[rows, columns] = entries
        return half + half.T

    if rows.size <= _MOST_DIRECT:
        across = matrix[np.ix_(rows, columns)]
        hessian = matrix[np.ix_(rows, rows)] * matrix[np.ix_(columns, columns)] + across * across.T
        return spread(linalg.cho_solve(linalg.cho_factor(hessian), misses))
    shape = (rows.size, rows.size)
    diagonal = np.diag(matrix)
    scaling = diagonal[rows] * diagonal[columns] + matrix[rows, columns] ** 2
    operator = LinearOperator(
        shape, lambda entries: (matrix @ spread(entries) @ matrix)[rows, columns], dtype=float
    )
    preconditioner = LinearOperator(shape, lambda residual: residual / scaling, dtype=float)
    return spread(cg(operator, misses, rtol=1e-3, maxiter=2000, M=preconditioner)[0])


class _Iterate(NamedTuple):
    inverse: Floats  # K
    matrix: Floats
    value: float  # trace(K S) - log det K


def _along(current: _Iterate, step: Floats, known: Floats) -> _Iterate | None:
    """Halve a step until K stays definite and the value falls. Return None if it never does."""
    gain = np.vdot(step, current.matrix - known)
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        inverse = current.inverse + length * step
        factor, failed = linalg.lapack.dpotrf(inverse, lower=True)
        if failed:
            continue
        value = float(np.vdot(inverse, known) - 2 * np.log(np.diag(factor)).sum())
        if gain < _SAFE_GAIN or value <= current.value - SUFFICIENT_FALL * length * gain:
            return _Iterate(inverse, linalg.cho_solve((factor, True), np.eye(len(known))), value)
    return None


def _check_no_proof(inverse: Floats, known: Floats) -> None:
    """For any completion C, trace(K S) = trace(K C), which is not negative."""
    if np.vdot(inverse, known) < -_ROUNDING * np.trace(inverse):
        blame = np.diag(inverse)
        raise NoCompletion(np.flatnonzero(blame > _LEAST_BLAME * blame.max()))


def _by_newton(partial: Floats) -> Floats | None:
    """Minimise trace(K S) - log det K over the inverses K that are zero at the open entries."""
    rows, columns = np.nonzero(np.triu(~np.isnan(partial)))
    known = np.nan_to_num(partial)
    identity = np.eye(len(partial))
    current = _Iterate(identity, identity, float(len(partial)))
    best = current.matrix
    least_miss = np.inf
    for iteration in range(_MOST_STEPS):
        report(f"completing, step {iteration + 1}")
        misses = (current.matrix - known)[rows, columns]
        miss = np.abs(misses).max()
        if miss < least_miss:
            best = current.matrix
            least_miss = miss
        elif least_miss < _ROUNDED:
            break
        if miss < _EXACT:
            break
        _check_no_proof(current.inverse, known)
        try:
            following = _along(current, _newton_step(current.matrix, rows, columns, misses), known)
        except linalg.LinAlgError:
            break
        if following is None:
            break
        current = following
    completed = np.where(np.isnan(partial), 0.5 * (best + best.T), partial)
    return (
        completed if least_miss < _ACCEPTED and np.linalg.eigvalsh(completed)[0] > _LEAST_EIGENVALUE else None
    )


def greatest_determinant(partial: Floats) -> Floats | None:
    """Complete one linked group, or raise `NoCompletion`. None means that it is too near to singular to tell."""
    steps = _chordal_order(~np.isnan(partial))
    if steps is None:
        return _by_newton(partial)
    work = sum(float(earlier.size) ** 3 for k, (_, earlier) in enumerate(steps) if earlier.size < k)
    if work >= max(_MOST_WORK, _FACTORINGS_BY_NEWTON * len(partial) ** 3):
        return _by_newton(partial)
    _check_cliques(partial, steps)
    return _by_regressions(partial, steps)


def contradiction(partial: Floats, rounding: float = _ROUNDING) -> Ints | None:
    """Return variables whose given entries no correlation matrix can have, if any are found."""
    shrunk = np.where(np.eye(len(partial), dtype=bool), 1, partial * (1 - rounding))
    for group in linked_groups(partial):
        try:
            greatest_determinant(shrunk[np.ix_(group, group)])
        except NoCompletion as proof:
            return group[proof.variables]
    return None
