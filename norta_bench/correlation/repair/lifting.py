"""A repair of a matrix with few negative eigenvalues, through the multiplier of its constraint.

With the map linear around Sigma_Z, the SSE is the sum of W_ij (rho_ij - Z_ij)^2, for squared slopes W
and roots Z. Its least value over correlation matrices is at rho = Z + (V V') / W, where V has a column for
each eigenvalue that is lifted to zero. That V minimises the sum over all entries of
(V V') (Z + rho) / 2, whose gradient is 2 rho V. So a step costs m^2 times a few, not m^3.
"""

from itertools import islice

import numpy as np

from ..._util.progress import report
from ...hints import Floats
from ..factor import lower_factor
from ..map import CorrelationMap
from ..matrices import sse
from ..tiles import by_strips, fill_symmetric
from .descent import descend
from .spectrum import Eigenpairs, lowest

_MOST_ROUNDS = 10  # of linearising
_LEAST_FALL = 1e-4  # of the SSE in a round, relative
_MAP_TOLERANCE = 1e-9
_FLAT = 0.05  # a slope below this is far from constant
_MOST_FLAT_SHARE = 0.01
_MOST_WEIGHT = 4  # that counts in the preconditioner
_CLEARLY_NEGATIVE = -1e-4
_VARIABLES_PER_LIFT = 8  # with more lifts, the factor form is quicker
_SPARE = 4  # eigenpairs looked at, beyond those that are lifted
_MARGINS = (1e-9, 1e-7, 1e-5)  # to add to the diagonal, until the matrix can be factored

# The descent within a round.
_MOST_STEPS = 200
_MEMORY = 8
_FIRST_STEP = 0.05
_PATIENCE = 3
_LEAST_DUAL_FALL = 1e-9


class _Linear:
    """The linear problem around one Sigma_Z. Single precision is enough for 1 / W, and halves its memory."""

    def __init__(self, correlation_map: CorrelationMap, target: Floats, normal: Floats) -> None:
        slope = np.zeros(target.shape)
        achieved = correlation_map.evaluate(normal, slope, _MAP_TOLERANCE)
        self.error = sse(achieved, target)
        self.roots = achieved  # overwritten strip by strip
        self.yields = np.empty(target.shape, np.float32)  # 1 / W

        def fill(rows: slice) -> tuple[int, Floats]:
            weights = np.clip(slope[rows], _FLAT, None) ** 2
            self.roots[rows] = normal[rows] - (achieved[rows] - target[rows]) * slope[rows] / weights
            self.yields[rows] = 1 / weights
            return int(np.count_nonzero(slope[rows] < _FLAT)), np.minimum(weights, _MOST_WEIGHT).mean(axis=1)

        flat_counts, mean_weights = zip(*by_strips(fill, len(target)), strict=True)
        np.fill_diagonal(self.yields, 0)
        self.flat_share = sum(flat_counts) / target.size
        self.weights = np.concatenate(mean_weights)[:, None]

    def _strips(self, lifts: Floats, rows: slice, start: int = 0) -> tuple[Floats, Floats]:
        """Return these rows of V V' and of Sigma_Z, from column `start` on."""
        pulls = lifts[rows] @ lifts[start:].T if lifts.shape[1] > 1 else lifts[rows] * lifts[start:, 0]
        normal = pulls * self.yields[rows, start:]
        normal += self.roots[rows, start:]
        return pulls, normal

    def _dual(self, lifts: Floats) -> tuple[float, Floats]:
        def work(rows: slice) -> tuple[float, Floats]:
            pulls, normal = self._strips(lifts, rows)
            return 0.5 * float(np.vdot(pulls, normal) + np.vdot(pulls, self.roots[rows])), 2 * normal @ lifts

        values, gradients = zip(*by_strips(work, len(lifts)), strict=True)
        return sum(values), np.concatenate(gradients)

    def solve(self, lifts: Floats) -> Floats:
        """Return the best V, from a first one."""
        values: list[float] = []
        path = descend(self._dual, lifts, lambda direction: self.weights * direction, _MEMORY, _FIRST_STEP)
        for value, point in islice(path, _MOST_STEPS):
            lifts = point
            values.append(value)
            if len(values) > _PATIENCE and values[-1 - _PATIENCE] - value < _LEAST_DUAL_FALL * abs(value):
                break
        return lifts

    def write(self, lifts: Floats, normal: Floats) -> None:
        """Overwrite `normal` with the Sigma_Z of this V."""
        fill_symmetric(normal, lambda rows: np.clip(self._strips(lifts, rows, rows.start)[1], -1, 1))


def _raise_in_place(normal: Floats, rise: Floats, margin: float) -> None:
    """Add rise rise' + margin I, and scale the sum to a unit diagonal."""
    scale = 1 / np.sqrt(1 + margin + np.sum(rise**2, axis=1))

    def strip(rows: slice) -> Floats:
        raised = normal[rows, rows.start :] + rise[rows] @ rise[rows.start :].T
        return raised * np.outer(scale[rows], scale[rows.start :])

    # A strip reads only what lies right of its diagonal, which no other strip writes.
    fill_symmetric(normal, strip)
    np.fill_diagonal(normal, 1)


def _lift_the_rest(normal: Floats, low: Eigenpairs) -> Floats | None:
    """Raise what is still just below zero, and return the factor; or None if it is not definite even then."""
    rise = low.vectors * np.sqrt(np.maximum(-low.values, 0))
    for margin in _MARGINS:
        _raise_in_place(normal, rise, margin)
        factor = lower_factor(normal)
        if factor is not None:
            return factor
        rise = rise[:, :0]  # it has been added
    return None


def by_lifting(
    correlation_map: CorrelationMap, target: Floats, normal: Floats, low: Eigenpairs
) -> tuple[Floats, Floats] | None:
    """Return Sigma_Z and its factor, or None if the map is too far from linear. Either way `normal` is overwritten."""
    lifts: Floats = np.empty((len(target), 0))
    last_error = np.inf
    for number in range(1, _MOST_ROUNDS + 1):
        is_first = number == 1
        linear = _Linear(correlation_map, target, normal)
        report(f"round {number}" if is_first else f"round {number}, SSE {linear.error:.6g}")
        unlifted = low.values < (0 if is_first else _CLEARLY_NEGATIVE)
        if not unlifted.any() and abs(last_error - linear.error) <= _LEAST_FALL * linear.error:
            del linear  # it holds matrices
            factor = _lift_the_rest(normal, low)
            return None if factor is None else (normal, factor)
        if linear.flat_share > _MOST_FLAT_SHARE or lifts.shape[1] > len(target) // _VARIABLES_PER_LIFT:
            return None
        last_error = linear.error
        new_lifts = low.vectors[:, unlifted] * np.sqrt(-low.values[unlifted] * linear.weights.mean())
        lifts = linear.solve(np.hstack([lifts, new_lifts]))
        linear.write(lifts, normal)
        del linear
        count = lifts.shape[1]
        low = lowest(normal, count + max(_SPARE, count // 4), lifts)
    return None
