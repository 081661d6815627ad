"""A repair of a matrix with few negative eigenvalues, through the multiplier of its constraint.

With the map linear around Sigma_Z, the SSE is the sum of W_ij (rho_ij - Z_ij)^2, for squared slopes W
and roots Z. Its least value over correlation matrices is at rho = Z + (V V') / W, where V has a column for
each eigenvalue that is lifted to zero. That V minimises the sum over all entries of
(V V') (Z + rho) / 2, whose gradient is 2 rho V. So a step costs m^2 times a few, not m^3.
"""

from functools import partial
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
_MOST_STEPS = 200
_LEAST_FALL = 1e-4
_FLAT = 0.05  # a slope below this is far from constant
_SPARE = 4  # eigenpairs looked at, beyond those that are lifted


class _Linear:
    """The linear problem around one Sigma_Z. Single precision is enough for the weights, and halves them."""

    def __init__(self, correlation_map: CorrelationMap, target: Floats, normal: Floats) -> None:
        slope = np.zeros(target.shape)
        self.roots = correlation_map.evaluate(normal, slope, 1e-9)
        self.error, self.yields = sse(self.roots, target), np.empty(target.shape, np.float32)

        def fill(rows: slice) -> tuple[int, Floats]:
            weights = np.clip(slope[rows], _FLAT, None) ** 2
            self.roots[rows] = normal[rows] - (self.roots[rows] - target[rows]) * slope[rows] / weights
            self.yields[rows] = 1 / weights
            return int(np.count_nonzero(slope[rows] < _FLAT)), np.minimum(weights, 4).mean(axis=1)

        flat, weights = zip(*by_strips(fill, len(target)), strict=True)
        np.fill_diagonal(self.yields, 0)
        self.flat_share, self.weights = sum(flat) / target.size, np.concatenate(weights)[:, None]

    def rows(self, lifts: Floats, rows: slice, start: int = 0) -> tuple[Floats, Floats]:
        """Of V V', and of Sigma_Z."""
        pulls = lifts[rows] @ lifts[start:].T if lifts.shape[1] > 1 else lifts[rows] * lifts[start:, 0]
        normal = pulls * self.yields[rows, start:]
        normal += self.roots[rows, start:]
        return pulls, normal

    def dual(self, lifts: Floats) -> tuple[float, Floats]:
        def work(rows: slice) -> tuple[float, Floats]:
            pulls, normal = self.rows(lifts, rows)
            return 0.5 * float(np.vdot(pulls, normal) + np.vdot(pulls, self.roots[rows])), 2 * normal @ lifts

        values, gradients = zip(*by_strips(work, len(lifts)), strict=True)
        return sum(values), np.concatenate(gradients)

    def solve(self, lifts: Floats) -> Floats:
        values: list[float] = []
        for value, lifts in islice(descend(self.dual, lifts, self.weights.__mul__, 8, 0.05), _MOST_STEPS):  # noqa: B020, B007
            values.append(value)
            if len(values) > 3 and values[-4] - value < 1e-9 * abs(value):
                break
        return lifts


def _lift_the_rest(normal: Floats, low: Eigenpairs) -> Floats | None:
    """Raise what is still just below zero, and return the factor; None if it is not definite even then."""
    rise = low.vectors * np.sqrt(np.maximum(-low.values, 0))
    for margin in (1e-9, 1e-7, 1e-5):
        scale = 1 / np.sqrt(1 + margin + np.sum(rise**2, axis=1))

        def strip(rows: slice, rise: Floats = rise, scale: Floats = scale) -> Floats:
            raised = normal[rows, rows.start :] + rise[rows] @ rise[rows.start :].T
            return raised * np.outer(scale[rows], scale[rows.start :])

        # A strip reads only what lies right of its diagonal, which no other strip writes.
        fill_symmetric(normal, strip)
        np.fill_diagonal(normal, 1)
        if (factor := lower_factor(normal)) is not None:
            return factor
        rise = rise[:, :0]
    return None


def by_lifting(
    correlation_map: CorrelationMap, target: Floats, normal: Floats, low: Eigenpairs
) -> tuple[Floats, Floats] | None:
    """Sigma_Z and its factor; None if the map is too far from linear. Either way `normal` is overwritten."""
    lifts: Floats = np.empty((len(target), 0))
    errors = [np.inf]
    for round_ in range(_MOST_ROUNDS):
        linear = _Linear(correlation_map, target, normal)
        report(f"round {round_ + 1}" + f", SSE {linear.error:.6g}" * bool(round_))
        missing = low.values < -1e-4
        if round_ and not missing.any() and abs(errors[-1] - linear.error) <= _LEAST_FALL * linear.error:
            del linear
            factor = _lift_the_rest(normal, low)
            return None if factor is None else (normal, factor)
        if linear.flat_share > 0.01 or lifts.shape[1] > len(target) // 8:
            return None
        errors.append(linear.error)
        missing |= (low.values < 0) & (round_ == 0)
        lifts = linear.solve(
            np.hstack(
                [lifts, low.vectors[:, missing] * np.sqrt(-low.values[missing] * linear.weights.mean())]
            )
        )
        fill_symmetric(normal, partial(_upper_strip, linear, lifts))
        del linear
        low = lowest(normal, lifts.shape[1] + max(_SPARE, lifts.shape[1] // 4), lifts)
    return None


def _upper_strip(linear: _Linear, lifts: Floats, rows: slice) -> Floats:
    return np.clip(linear.rows(lifts, rows, rows.start)[1], -1, 1)
