"""Draws under one set of conditions: first the ratios that have ranges, given those that have values; then the rest."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from scipy.special import ndtri

from ..._util.progress import working
from ..._util.threads import run_tasks, serial_blas
from ...hints import Floats, Ints, Words
from ...kernels.conditional import random_inputs
from ...kernels.draw import BLOCK
from ...sampling.quantiles import Quantiles, blocks_covering, rows_holding
from ...sampling.sampler import Points, Sampler
from ..base import Condition
from ..gaussian.regions import union_of
from ..gaussian.rows import AGREEMENT, impossible_together
from .boxes import ratio_union_of
from .given import Given
from .ratios import Ratios

_VALUES_PER_PART = 2**14
_SEEDING_UNIFORMS = 2  # with which a row seeds its own proposals in a box of several variables
_TRIAL_DRAWS = 8

# Turns rows of uniforms into rows of Y / r within the ranges, or gives None if that fails.
BoxedSource = Callable[[Floats], Floats | None]


def _source_of_one(given: Given, variable: int, runs: Floats) -> BoxedSource | None:
    """One variable takes its quantile, by way of its own normal."""
    deviation = np.sqrt(given.covariance[variable, variable])
    union = union_of(np.eye(1), [given.ratios.normals_of(runs / deviation)])
    if union is None:
        return None

    def source(uniforms: Floats) -> Floats:
        z = np.empty((1, len(uniforms)))
        union.fill(uniforms.T.copy(), z)
        return deviation * given.ratios.of_normals(z.T)

    return source


def _boxed_source(given: Given, boxed: Ints, runs: list[Floats]) -> BoxedSource | None:
    if boxed.size == 0:
        return lambda uniforms: uniforms
    if boxed.size == 1:
        return _source_of_one(given, boxed[0], runs[0])
    union = ratio_union_of(given.covariance[np.ix_(boxed, boxed)], runs, given.df)
    trials = np.random.default_rng(0).random((_TRIAL_DRAWS, _SEEDING_UNIFORMS))
    return None if union is None or union.draw(trials) is None else union.draw


class ConditionalRatios(Sampler):
    """A point's first coordinates serve the ranges, the next one the radius, and the rest the free variables."""

    def __init__(
        self, quantiles: Quantiles, matrix: Floats, ratios: Ratios, conditions: Mapping[int, Condition]
    ) -> None:
        super().__init__(quantiles.size + 1, quantiles.size)
        self._quantiles = quantiles
        self._ratios = ratios
        self._conditions = conditions
        points = np.array([j for j, one in conditions.items() if one.low == one.high], np.int64)
        z = np.array([[conditions[j].low for j in points.tolist()]])
        self._at_points = ratios.of_normals(z)
        given = Given(matrix, ratios.df, points)
        (self._means,), (self._spread,) = given.at(self._at_points)
        if np.any(np.abs(ratios.normals_of(self._means[points]) - z) > AGREEMENT):
            raise self._impossible(points)

        runs = self._runs_of_unsettled(given)
        self._boxed = np.array(list(runs), np.int64)
        source = _boxed_source(given, self._boxed, list(runs.values()))
        if source is None:
            raise self._impossible(conditions)
        self._source = source
        self._rest = Given(matrix, ratios.df, np.append(points, self._boxed))
        self._uniforms_per_row = min(self._boxed.size, _SEEDING_UNIFORMS)
        self._normals_per_row = 1 + self._rest.root.shape[1]
        self._rows_per_part = BLOCK if self._boxed.size > 1 else rows_holding(_VALUES_PER_PART, self.width)

    def _impossible(self, variables: Iterable[int]) -> ValueError:
        return impossible_together([one.label for one in self._quantiles.marginals], variables)

    def _runs_of_unsettled(self, given: Given) -> dict[int, Floats]:
        """Return the intervals of Y / r, for the variables that have ranges and that the points do not settle."""
        runs = {}
        for j, one in self._conditions.items():
            z = np.array(one.runs or [(one.low, one.high)])
            if one.low == one.high or np.isinf(z).all():
                continue
            own = (self._ratios.of_normals(z) - self._means[j]) / self._spread
            if not given.is_settled[j]:
                runs[j] = own
            elif not given.holds_zero(*own.T).any():
                raise self._impossible(self._conditions)
        return runs

    def _normals(self, uniforms: Floats, normals: Floats) -> Floats:
        within = self._source(uniforms)
        if within is None:
            raise self._impossible(self._conditions)
        at_points = np.repeat(self._at_points, len(within), axis=0)
        known = np.hstack([at_points, self._means[self._boxed] + self._spread * within])
        return self._ratios.normals_of(self._rest.completed(known, normals))

    def _rows(self, inputs_of: Callable[[int], tuple[Floats, Floats]], start: int, count: int) -> Floats:
        """`inputs_of` gives a part's uniforms and independent normals, with a row for each vector."""
        z = np.empty((count, self.width))

        def work(part: int) -> None:
            at = part * self._rows_per_part - start
            z[max(at, 0) : at + self._rows_per_part] = self._normals(*inputs_of(part))[
                max(-at, 0) : count - at
            ]

        with serial_blas(), working("Drawing"):
            run_tasks(work, blocks_covering(start, count, self._rows_per_part))
        z[:, [j for j, one in self._conditions.items() if one.least == one.most]] = (
            0  # their two ends set them
        )
        values = self._quantiles.values_of(z, in_place=True)
        for j, one in self._conditions.items():
            values[:, j] = np.clip(values[:, j], one.least, one.most)
        return values

    def draw(self, key: Words, start: int, count: int) -> Floats:
        def inputs_of(part: int) -> tuple[Floats, Floats]:
            uniforms = np.empty((self._rows_per_part, self._uniforms_per_row))
            normals = np.empty((self._rows_per_part, self._normals_per_row))
            random_inputs(key, part, uniforms, normals)
            return uniforms, normals

        return self._rows(inputs_of, start, count)

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        def inputs_of(part: int) -> tuple[Floats, Floats]:
            uniforms = np.empty((self.size, self._rows_per_part))
            points(part * self._rows_per_part // BLOCK, uniforms)
            for_normals = uniforms[self._boxed.size :][: self._normals_per_row]
            return uniforms[: self._uniforms_per_row].T, ndtri(for_normals.T)

        return self._rows(inputs_of, start, count)
