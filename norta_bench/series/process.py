"""Paths of the normal autoregression: stationary from the first value, and the same in any chunks."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .._util.threads import lazy, serial_blas
from ..hints import Floats, Words
from ..kernels.autoregression import continue_paths, fill_noise, start_paths
from ..kernels.inverse import triangular_product
from .predictors import Predictor, predictors

_DIRECT_UP_TO = 48  # lags; beyond, Fourier transforms are quicker than the recursion
_FACTORED_UP_TO = 512
_MOST_EMBEDDED = 2**24  # entries
_LEAST_BLOCK = 2**13
_MOST_GAIN = 300
_WORK_AT_ONCE = 2**28  # products, between which Ctrl-C gets through


def _convolved(spectrum: np.ndarray, values: Floats, length: int) -> Floats:
    """Circularly, with the matrices whose transform that is. `values` are matrices too."""
    transform = fft.rfft(values, length, axis=0)
    return fft.irfft(spectrum * transform if spectrum.shape[1] == 1 else spectrum @ transform, length, axis=0)


class _Blocks:
    """Many steps of a long autoregression at once: the response to their noise, and to the values before them."""

    def __init__(self, predictor: Predictor) -> None:
        coefficients, self.lags = predictor.coefficients, len(predictor.coefficients)
        self.steps = max(self.lags, _LEAST_BLOCK)
        self._length = fft.next_fast_len(2 * self.steps, real=True)
        self._of_past = fft.rfft(coefficients, self._length, axis=0)
        response = np.eye(len(predictor.root))[None]
        while (
            len(response) < self.steps
        ):  # Newton's iteration doubles what is known of it, and mends that too
            count = min(2 * len(response), self.steps)
            length = fft.next_fast_len(2 * count, real=True)
            response = np.concatenate([response, np.zeros((count - len(response), *response.shape[1:]))])
            unmet = -response
            unmet[0] += np.eye(len(predictor.root))
            unmet[1:] += _convolved(fft.rfft(coefficients[:count], length, axis=0), response, length)[
                : count - 1
            ]
            response += _convolved(fft.rfft(response, length, axis=0), unmet, length)[:count]
        self._response = fft.rfft(response, self._length, axis=0)

    def after(self, history: Floats, shocks: Floats | float = 0.0) -> Floats:
        pushes = np.zeros((self.steps, *history.shape[1:])) + shocks
        pushes[: self.lags] += _convolved(self._of_past, history, self._length)[
            self.lags - 1 : 2 * self.lags - 1
        ]
        return _convolved(self._response, pushes, self._length)[: self.steps]


class Process:
    def __init__(self, acf: Floats, predictor: Predictor) -> None:
        self.acf, self.predictor, self.lags, self.size = acf, predictor, len(acf) - 1, acf.shape[1]
        # A transform's rounding passes twice through the filter's gain, so a very smooth series must do without.
        gain = np.linalg.norm(predictor.coefficients) / np.diag(predictor.root).min()
        self.by_transforms = self.lags > _DIRECT_UP_TO and gain < _MOST_GAIN

    @lazy
    def blocks(self) -> _Blocks:
        return _Blocks(self.predictor)

    @lazy
    def weights(self) -> Floats:
        """Of the history, oldest first."""
        return np.ascontiguousarray(np.hstack(list(self.predictor.coefficients[::-1])))

    def _embedding(self) -> tuple[np.ndarray, int] | None:
        """The root of a circulant covariance that starts as ours does (Davies and Harte; Wood and Chan).

        One that is not positive definite is lengthened, by the autoregression's own later correlations.
        """
        acf, half = self.acf, fft.next_fast_len(self.lags, real=True)
        while half <= 32 * self.lags and 2 * half * self.size**2 <= _MOST_EMBEDDED:
            while len(acf) <= half:
                acf = np.concatenate([acf, self.blocks.after(acf[-self.lags :])])
            middle = (acf[half] + acf[half].T) / 2
            circle = np.concatenate([acf[:half], middle[None], acf[half - 1 : 0 : -1].swapaxes(1, 2)])
            values, vectors = np.linalg.eigh(fft.rfft(circle, axis=0))
            if np.minimum(values, 0).mean() > -1e-13:
                return vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.conj().swapaxes(
                    1, 2
                ), 2 * half
            half *= 2
        return None

    def _one_by_one(self, noise: Floats) -> Floats:
        values = noise.reshape(len(noise), self.lags, self.size)
        for time, (coefficients, root) in zip(range(self.lags), predictors(self.acf), strict=False):
            expected = np.einsum("kij,pkj->pi", coefficients, values[:, :time][:, ::-1])
            values[:, time] = expected + np.einsum("ij,pj->pi", root, values[:, time])
        return noise

    @lazy
    def start(self) -> Callable[[Words], Floats]:
        """Draws each path's first p vectors, from their own joint distribution."""
        count = self.lags * self.size

        def noise(states: Words, count: int) -> Floats:
            fill_noise(states, out := np.empty((len(states), count)))
            return out

        if count <= _FACTORED_UP_TO:
            lower = np.ascontiguousarray(self._one_by_one(np.eye(count)).T)

            def by_factor(states: Words) -> Floats:
                triangular_product(lower, noise(states, count), out := np.empty((len(states), count)))
                return out

            return by_factor
        if (embedding := self._embedding() if self.by_transforms else None) is None:
            return lambda states: self._one_by_one(noise(states, count))
        root, length = embedding

        def of_path(state: Words) -> Floats:
            white = noise(state[None], length * self.size).reshape(length, self.size, 1)
            return _convolved(root, white, length)[: self.lags].flatten()

        return lambda states: np.array([of_path(state) for state in states])


class Paths:
    """Each has a stream of its own, so none depends on how many there are."""

    def __init__(self, process: Process, key: Words, count: int) -> None:
        self._process, self._states = process, np.empty((count, 4), np.uint64)
        start_paths(key, self._states)
        with serial_blas():
            self._ready = process.start(self._states)  # drawn, but not yet taken
        self._history = self._ready.copy()

    def _next_block(self) -> None:
        process, held = self._process, self._history.shape[1]
        fill_noise(self._states, block := np.empty((len(self._states), process.blocks.steps * process.size)))
        for values, history in zip(block, self._history, strict=True):
            shocks = values.reshape(-1, process.size) @ process.predictor.root.T
            values[:] = process.blocks.after(history.reshape(-1, process.size, 1), shocks[:, :, None]).ravel()
        self._ready, self._history = block, block[:, -held:]

    def take(self, steps: int) -> Floats:
        """The next values, with the shape (paths, steps, series)."""
        process, filled = self._process, 0
        out = np.empty((len(self._states), steps * process.size))
        with serial_blas():
            while filled < out.shape[1]:
                if not self._ready.size and not process.by_transforms:
                    steps_at_once = 1 + _WORK_AT_ONCE // (len(out) * process.weights.size)
                    stop, root = (
                        min(filled + steps_at_once * process.size, out.shape[1]),
                        process.predictor.root,
                    )
                    continue_paths(process.weights, root, self._states, self._history, out, filled, stop)
                    filled = stop
                    continue
                if not self._ready.size:
                    self._next_block()
                count = min(self._ready.shape[1], out.shape[1] - filled)
                out[:, filled : filled + count], self._ready = self._ready[:, :count], self._ready[:, count:]
                filled += count
        return out.reshape(len(out), steps, process.size)
