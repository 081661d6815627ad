"""Paths of the normal autoregression: stationary from the first value, and the same in any chunks."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from scipy import fft

from .._util.threads import lazy, serial_blas
from ..hints import Floats, Words
from ..kernels.autoregression import continue_paths, fill_noise, start_paths
from ..kernels.inverse import triangular_product
from ..marginals.marginal import Marginal
from ..sampling.quantiles import Quantiles
from .base import Drawer, Dynamics
from .predictors import Predictor, predictors
from .repeats import Repeats

_DIRECT_UP_TO = 48  # lags; beyond, Fourier transforms are quicker than the recursion
_FACTORED_UP_TO = 512
_MOST_EMBEDDED = 2**24  # entries
_LEAST_BLOCK = 2**13
_MOST_GAIN = 300
_MOST_LENGTHENING = 32  # of a circulant embedding, in multiples of the lags
_NEGATIVE_ROUNDING = -1e-13  # of the mean of its eigenvalues' negative parts
_WORK_AT_ONCE = 2**28  # products, between which Ctrl-C gets through

Start = Callable[[Words], Floats]  # from each path's generator to its first p vectors, in one row


def _convolved(spectrum: np.ndarray, values: Floats, length: int) -> Floats:
    """Convolve matrices circularly with those whose transform is `spectrum`."""
    transform = fft.rfft(values, length, axis=0)
    products = spectrum * transform if spectrum.shape[1] == 1 else spectrum @ transform
    return fft.irfft(products, length, axis=0)


def _impulse_response(coefficients: Floats, steps: int) -> Floats:
    """Invert the autoregression's power series. Newton's iteration doubles what is known, and mends that too."""
    size = coefficients.shape[1]
    response = np.eye(size)[None]
    while len(response) < steps:
        count = min(2 * len(response), steps)
        length = fft.next_fast_len(2 * count, real=True)
        response = np.concatenate([response, np.zeros((count - len(response), size, size))])
        predicted = _convolved(fft.rfft(coefficients[:count], length, axis=0), response, length)
        unmet = -response
        unmet[0] += np.eye(size)
        unmet[1:] += predicted[: count - 1]
        response += _convolved(fft.rfft(response, length, axis=0), unmet, length)[:count]
    return response


def noise_of(states: Words, count: int) -> Floats:
    out = np.empty((len(states), count))
    fill_noise(states, out)
    return out


class _Blocks:
    """Many steps of a long autoregression at once: the response to their noise, and to the values before them."""

    def __init__(self, coefficients: Floats) -> None:
        self._lags = len(coefficients)
        self.steps = max(self._lags, _LEAST_BLOCK)
        self._length = fft.next_fast_len(2 * self.steps, real=True)
        self._of_past = fft.rfft(coefficients, self._length, axis=0)
        self._response = fft.rfft(_impulse_response(coefficients, self.steps), self._length, axis=0)

    def after(self, history: Floats, shocks: Floats | float = 0.0) -> Floats:
        """Return the block that follows the last p values."""
        lags = self._lags
        pushes = np.zeros((self.steps, *history.shape[1:])) + shocks
        pushes[:lags] += _convolved(self._of_past, history, self._length)[lags - 1 : 2 * lags - 1]
        return _convolved(self._response, pushes, self._length)[: self.steps]


class Process:
    def __init__(self, acf: Floats, predictor: Predictor) -> None:
        self.repeats = Repeats.of(acf)
        if self.repeats:
            acf = self.repeats.narrowed(acf)
            predictor = Predictor(*map(self.repeats.narrowed, predictor))
        self.acf = acf
        self.predictor = predictor
        self.lags = len(acf) - 1
        self.size = acf.shape[1]
        # A transform's rounding passes twice through the filter's gain, so a very smooth series must do without.
        gain = np.linalg.norm(predictor.coefficients) / np.diag(predictor.root).min()
        self.by_transforms = self.lags > _DIRECT_UP_TO and gain < _MOST_GAIN

    @lazy
    def blocks(self) -> _Blocks:
        return _Blocks(self.predictor.coefficients)

    @lazy
    def weights(self) -> Floats:
        """The predictor's matrices side by side, from that of the oldest value on."""
        return np.ascontiguousarray(np.hstack(list(self.predictor.coefficients[::-1])))

    @lazy
    def start(self) -> Start:
        """What draws each path's first p vectors, from their own joint distribution."""
        count = self.lags * self.size
        if count <= _FACTORED_UP_TO:
            return self._start_by_factor()
        if self.by_transforms and (embedding := self._embedding()):
            return self._start_by_embedding(*embedding)
        return lambda states: self._one_by_one(noise_of(states, count))

    def _one_by_one(self, noise: Floats) -> Floats:
        """Turn rows of noise into the first p vectors in place, each by the predictor from those before it."""
        values = noise.reshape(len(noise), self.lags, self.size)
        for step, (coefficients, root) in enumerate(islice(predictors(self.acf), self.lags)):
            expected = np.einsum("kij,pkj->pi", coefficients, values[:, :step][:, ::-1])
            values[:, step] = expected + np.einsum("ij,pj->pi", root, values[:, step])
        return noise

    def _start_by_factor(self) -> Start:
        count = self.lags * self.size
        lower = np.ascontiguousarray(self._one_by_one(np.eye(count)).T)

        def start(states: Words) -> Floats:
            out = np.empty((len(states), count))
            triangular_product(lower, noise_of(states, count), out)
            return out

        return start

    def _embedding(self) -> tuple[np.ndarray, int] | None:
        """Return the spectral root and the length of a circulant covariance that starts as ours does.

        See Davies and Harte, and Wood and Chan. One that is not positive definite is lengthened, by the
        autoregression's own later correlations.
        """
        acf = self.acf
        half = fft.next_fast_len(self.lags, real=True)
        while half <= _MOST_LENGTHENING * self.lags and 2 * half * self.size**2 <= _MOST_EMBEDDED:
            while len(acf) <= half:
                acf = np.concatenate([acf, self.blocks.after(acf[-self.lags :])])
            middle = (acf[half] + acf[half].T) / 2
            circle = np.concatenate([acf[:half], middle[None], acf[half - 1 : 0 : -1].swapaxes(1, 2)])
            values, vectors = np.linalg.eigh(fft.rfft(circle, axis=0))
            if np.minimum(values, 0).mean() > _NEGATIVE_ROUNDING:
                root = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.conj().swapaxes(1, 2)
                return root, 2 * half
            half *= 2
        return None

    def _start_by_embedding(self, root: np.ndarray, length: int) -> Start:
        def of_path(state: Words) -> Floats:
            white = noise_of(state[None], length * self.size).reshape(length, self.size, 1)
            return _convolved(root, white, length)[: self.lags].flatten()

        return lambda states: np.array([of_path(state) for state in states])


class Paths:
    """Paths under way. Each has a stream of its own, so none depends on how many there are.

    Inside, an array has a row for each path, with the steps and the series along one axis.
    """

    def __init__(self, process: Process, key: Words, count: int) -> None:
        self._process = process
        self._states = np.empty((count, 4), np.uint64)
        start_paths(key, self._states)
        with serial_blas():
            self._ready = process.start(self._states)  # drawn, but not yet taken
        self._history = self._ready.copy()

    def _next_block(self) -> None:
        process = self._process
        block = noise_of(self._states, process.blocks.steps * process.size)
        for values, history in zip(block, self._history, strict=True):
            shocks = values.reshape(-1, process.size) @ process.predictor.root.T
            values[:] = process.blocks.after(history.reshape(-1, process.size, 1), shocks[:, :, None]).ravel()
        self._ready = block
        self._history = block[:, -self._history.shape[1] :]

    def _fill_from_ready(self, out: Floats, first: int) -> int:
        """Fill `out` from column `first` on with values that are drawn already, and return where they stop."""
        count = min(self._ready.shape[1], out.shape[1] - first)
        out[:, first : first + count] = self._ready[:, :count]
        self._ready = self._ready[:, count:]
        return first + count

    def _fill_by_recursion(self, out: Floats, first: int) -> int:
        """Fill `out` from column `first` on with a slice of work, and return where it stops."""
        process = self._process
        steps = 1 + _WORK_AT_ONCE // (len(out) * process.weights.size)
        stop = min(first + steps * process.size, out.shape[1])
        continue_paths(process.weights, process.predictor.root, self._states, self._history, out, first, stop)
        return stop

    def take(self, steps: int) -> Floats:
        """Return the next values, with the shape (paths, steps, series)."""
        size = self._process.size
        out = np.empty((len(self._states), steps * size))
        filled = 0
        with serial_blas():
            while filled < out.shape[1]:
                if self._ready.size:
                    filled = self._fill_from_ready(out, filled)
                elif self._process.by_transforms:
                    self._next_block()
                else:
                    filled = self._fill_by_recursion(out, filled)
        values = out.reshape(len(out), steps, size)
        repeats = self._process.repeats
        return values.take(repeats.sources, axis=2) * repeats.signs if repeats else values


class Stationary(Dynamics):
    def __init__(self, marginals: Sequence[Marginal], acf: Floats, predictor: Predictor) -> None:
        self._marginals = marginals
        self._acf = acf
        self.predictor = predictor

    @lazy
    def process(self) -> Process:
        return Process(self._acf, self.predictor)

    @lazy
    def _quantiles(self) -> Quantiles:
        return Quantiles(self._marginals)

    def drawer(self, key: Words, paths: int, anchor: int) -> Drawer:
        normals = Paths(self.process, key, paths)

        def take(steps: int) -> Floats:
            z = normals.take(steps)
            return self._quantiles.values_of(z.reshape(-1, z.shape[2]), in_place=True).reshape(z.shape)

        return take
