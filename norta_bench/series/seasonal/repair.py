"""The links' normal correlations of least SSE, among those that make every window positive semidefinite.

The method is that of alternating directions (Boyd and others, "Distributed optimization and statistical learning via
the alternating direction method of multipliers"). Each window has its own copy of its matrix, kept semidefinite.
The links are fitted to the target and to those copies, with the map linear around its latest value.
"""

import numpy as np

from ..._util.progress import report
from ..._util.threads import run_tasks, slices
from ...hints import Floats
from .link_map import LinkMap
from .windows import Windows

_STEPS_PER_ROUND = 10  # of one linear map
_MOST_ROUNDS = (20, 200)
_WORK = 1e10  # steps, times windows, times the cube of their size
_PATIENCE = 4  # rounds
_LEAST_FALL = 1e-3  # of the SSE in those, relative
_OVERSHOOT = 1.6
_LEAST_CURVATURE = 1e-3
_IMBALANCE = 5  # of the two residuals, at which the penalty changes
_WORK_PER_TASK = 10**6


def least_eigenvalue(windows: Windows, normal: Floats) -> float:
    return float(np.linalg.eigvalsh(windows.matrices(normal))[:, 0].min())


def with_noise(windows: Windows, normal: Floats, share: float) -> Floats:
    """Mix in white noise."""
    return windows.with_diagonal((1 - share) * normal)


def just_inside(windows: Windows, normal: Floats) -> Floats:
    """Mix in the least noise that makes every window semidefinite."""
    deficit = max(-least_eigenvalue(windows, normal), 0)
    return with_noise(windows, normal, deficit / (1 + deficit))


def _positive_parts(matrices: Floats) -> Floats:
    def of_part(part: slice) -> Floats:
        values, vectors = np.linalg.eigh(matrices[part])
        return (vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2)

    return np.concatenate(
        run_tasks(of_part, slices(len(matrices), 1 + _WORK_PER_TASK // matrices.shape[1] ** 3))
    )


class _Search:
    def __init__(self, windows: Windows, link_map: LinkMap, pairwise: Floats) -> None:
        self.normal = pairwise
        self._windows = windows
        self._is_free = link_map.is_free
        self._uses = self._gathered(np.ones(windows.places.shape))
        self._copies = _positive_parts(windows.matrices(pairwise))
        self._multipliers = np.zeros(self._copies.shape)  # over the penalty
        self._penalty = 0.0

    def _gathered(self, matrices: Floats) -> Floats:
        """Return for each entry of the links the sum of its copies."""
        sums = np.bincount(self._windows.places.ravel(), matrices.ravel(), self.normal.size)
        return np.asarray(sums, float).reshape(self.normal.shape)

    def run(self, curvatures: Floats, pulls: Floats) -> None:
        """Take a round of steps on the SSE whose gradient is curvatures * normal - pulls."""
        is_free = self._is_free
        self._penalty = self._penalty or curvatures[is_free].sum() / self._uses[is_free].sum()
        for _ in range(_STEPS_PER_ROUND):
            agreed = pulls + self._penalty * self._gathered(self._copies - self._multipliers)
            self.normal = np.divide(
                agreed, curvatures + self._penalty * self._uses, self.normal.copy(), where=is_free
            )
            matrices = self._windows.matrices(self.normal)
            before = self._copies
            moved = _OVERSHOOT * matrices + (1 - _OVERSHOOT) * before + self._multipliers
            self._copies = _positive_parts(moved)
            self._multipliers = moved - self._copies
        disagreement = np.linalg.norm(matrices - self._copies)
        motion = np.linalg.norm(self._copies - before)
        if max(disagreement, motion) > _IMBALANCE * min(disagreement, motion):
            factor = 2.0 if disagreement > motion else 0.5
            self._penalty *= factor
            self._multipliers /= factor


def repair_links(windows: Windows, link_map: LinkMap, target: Floats, pairwise: Floats) -> Floats:
    weights = link_map.weights * link_map.is_free
    search = _Search(windows, link_map, pairwise)
    rounds = int(
        np.clip(_WORK / (_STEPS_PER_ROUND * windows.places.size * windows.places.shape[1]), *_MOST_ROUNDS)
    )
    best = pairwise
    errors: list[float] = []
    for _ in range(rounds):
        normal = just_inside(windows, search.normal)
        achieved, slopes = link_map.with_slopes(np.clip(normal, -1, 1))
        misses = achieved - target
        errors.append(float(np.sum(weights * misses**2)))
        report(f"SSE {errors[-1]:.4g}")
        if errors[-1] == min(errors):
            best = normal
        if len(errors) > _PATIENCE and np.ptp(errors[-1 - _PATIENCE :]) < _LEAST_FALL * errors[-1]:
            break
        # A large miss makes the map's own bend matter, so it shortens the step.
        curvatures = weights * (slopes**2 + np.abs(misses) * np.maximum(slopes, 1) + _LEAST_CURVATURE)
        search.run(curvatures, curvatures * normal - weights * misses * slopes)
    return best
