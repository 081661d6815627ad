"""Paths of a series with seasons: right from the first value, and the same in any chunks."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from ..._util.progress import working
from ..._util.threads import lazy, run_tasks, serial_blas, slices
from ...data.clock import Clock
from ...data.variables import Variables
from ...hints import Floats, Ints, Recipe, Words
from ...kernels.autoregression import start_paths
from ...kernels.lookup import Lookup
from ...kernels.seasons import continue_seasons, follow_windows, map_seasons
from ...marginals.for_kernels import build_lookup
from ...marginals.marginal import Marginal
from ...persistence.variables import variables_from_recipe, variables_recipe
from ..base import Drawer, Dynamics
from ..process import noise_of
from .schedule import schedule_of
from .windows import Windows

_ROUNDING = 1e-12  # a smaller variance is none
_WORK_PER_TASK = 2**28  # products; between tasks, Ctrl-C gets through
_VALUES_PER_TASK = 2**17
_ROWS_PER_TILE = 2**14  # they are sorted by season, within the cache
_ROWS_PER_SEASON = 64  # in a tile, at least
_WATCHED_MEMORIES = 3


def in_season(name: str, season: str) -> str:
    return f"{name} in {season}"


def _roots(covariances: Floats) -> Floats:
    """Return symmetric roots, which serve singular matrices too."""
    values, vectors = np.linalg.eigh(covariances)
    return (vectors * np.sqrt(np.where(values > _ROUNDING, values, 0))[:, None]) @ vectors.swapaxes(1, 2)


class Recursion:
    """Each window's regression of its last vector on those before."""

    def __init__(self, windows: Windows, normal: Floats) -> None:
        self.windows = windows
        self.held = held = windows.lags * windows.size
        with serial_blas():
            matrices = windows.matrices(normal)
            self._pasts = matrices[:, :held, :held]
            # Where the past is singular, the regression of least norm is the one that cannot explode.
            slopes = matrices[:, held:, :held] @ np.linalg.pinv(self._pasts, _ROUNDING, hermitian=True)
            roots = _roots(matrices[:, held:, held:] - slopes @ matrices[:, :held, held:])
        self.weights = np.concatenate([slopes, roots], axis=2)  # of the past, and then of the noise

    def window_at(self, anchor: int, step: int) -> int:
        """Return the window that ends at this step of a path, or -1."""
        lags = self.windows.lags
        return self.windows.numbers.get(
            self.windows.schedule.seasons(anchor, step - lags, lags + 1).tobytes(), -1
        )

    def first_history(self, window: int, noise: Floats) -> Floats:
        """Turn each path's row of noise into the p vectors before the last one of a window."""
        with serial_blas():
            root = _roots(self._pasts[[window]])[0]
        return np.einsum("ij,pj->pi", root, noise)

    def forgets_within(self, steps: int) -> bool:
        """Tell if every trace of the past falls by the factor e within so many steps."""
        paths = _Paths(self, np.zeros(3, np.uint64), 1, self.windows.schedule.anchor(None))
        without_noise = self.weights.copy()
        without_noise[:, :, self.held :] = 0
        span = _WATCHED_MEMORIES * steps
        z, _ = paths.take(2 * span, without_noise)
        earlier, later = (np.linalg.norm(z[0, stop - steps : stop]) for stop in (span, 2 * span))
        return bool(later <= earlier * math.exp(-_WATCHED_MEMORIES))


class _Paths:
    """Paths of normals under way. Each has a stream of its own, so none depends on how many there are."""

    def __init__(self, recursion: Recursion, key: Words, count: int, anchor: int) -> None:
        self._recursion = recursion
        self._anchor = anchor
        self.done = 0  # steps
        self._states = np.empty((count, 4), np.uint64)
        start_paths(key, self._states)
        self._window = self._checked(recursion.window_at(anchor, -1))
        first = self._checked(recursion.window_at(anchor, 0))
        self._history = recursion.first_history(first, noise_of(self._states, recursion.held))

    @staticmethod
    def _checked(window: int) -> int:
        if window < 0:
            raise ValueError(
                "from this start, the path meets a run of seasons that the model was not fitted for"
            )
        return window

    def take(self, steps: int, weights: Floats) -> tuple[Floats, Ints]:
        """Return the next normals, of the shape (paths, steps, series), and their seasons."""
        windows = self._recursion.windows
        seasons = windows.schedule.seasons(self._anchor, self.done, steps)
        numbers = np.empty(steps, np.int64)
        self._window = self._checked(follow_windows(windows.following, self._window, seasons, numbers))
        out = np.empty((len(self._states), steps * windows.size))
        continue_seasons(weights, numbers, self._states, self._history, out)
        self.done += steps
        return out.reshape(len(out), steps, windows.size), seasons


class Periodic(Dynamics):
    def __init__(self, windows: Windows, variables: Variables, normal: Floats) -> None:
        """`variables` has each season's in turn, and `normal` the links' correlations."""
        self.windows = windows
        self.variables = variables
        self._normal = normal

    def marginals_of(self, series: int) -> Sequence[Marginal]:
        return self.variables.marginals[series :: self.windows.size]

    @lazy
    def _recursion(self) -> Recursion:
        return Recursion(self.windows, self._normal)

    @lazy
    def _lookup(self) -> Lookup:
        with serial_blas(), working("Preparing to draw"):
            return build_lookup(self.variables.marginals)

    def _to_values(self, rows: Floats, seasons: Ints) -> None:
        """Replace rows of normals by their values."""
        size = rows.shape[1]
        missed = np.empty(rows.size, np.int64)
        for tile in slices(len(rows), max(_ROWS_PER_TILE, _ROWS_PER_SEASON * self.windows.count_of_seasons)):
            own = rows[tile]
            steps, series = np.divmod(missed[: map_seasons(self._lookup, seasons[tile], own, missed)], size)
            variables = seasons[tile][steps] * size + series
            for variable in set(variables.tolist()):
                cells = steps[variables == variable], variable % size
                own[cells] = self.variables.marginals[variable].quantile(own[cells])

    def drawer(self, key: Words, paths: int, anchor: int) -> Drawer:
        normals = _Paths(self._recursion, key, paths, anchor)
        weights = self._recursion.weights
        size = self.windows.size
        self._lookup  # noqa: B018  (built once, before the threads need it)
        per_task = 1 + min(_VALUES_PER_TASK // size, _WORK_PER_TASK // weights[0].size) // paths
        turn = threading.Lock()

        def take(steps: int) -> Floats:
            out = np.empty((paths, steps, size))
            start = normals.done

            def work(_: object) -> None:
                # The recursion is serial. While one thread takes its turn at that, the others look their values up.
                with turn:
                    first = normals.done - start
                    z, seasons = normals.take(min(per_task, steps - first), weights)
                self._to_values(z.reshape(-1, size), seasons if paths == 1 else np.tile(seasons, paths))
                out[:, first : first + z.shape[1]] = z

            with working("Drawing"):
                run_tasks(work, range(0, steps, per_task))
            return out

        return take

    def recipe(self) -> Recipe:
        return {"asked": self.windows.schedule.asked, "links": self._normal} | variables_recipe(
            self.variables
        )

    @classmethod
    def from_recipe(cls, recipe: Recipe, series: Variables, lags: int, clock: Clock | None) -> Self:
        windows = Windows(schedule_of(recipe["asked"], clock), lags, series.size)
        variables = variables_from_recipe(recipe)
        labels = [in_season(label, season) for season in windows.schedule.names for label in series.labels]
        normal = np.array(recipe["links"], float)
        if (
            normal.shape != (windows.links.lag.size, series.size, series.size)
            or len(labels) != variables.size
        ):
            raise ValueError("its seasons do not match its series")
        marginals = [
            replace(one, label=label) for one, label in zip(variables.marginals, labels, strict=True)
        ]
        return cls(windows, replace(variables, marginals=marginals), normal)
