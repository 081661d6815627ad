"""The stationary normal correlations whose achieved ones are nearest to the target.

Those of any moving average of noise are stationary, and a long one comes near to any that are. So its weights are
the unknowns, with no constraint, and both the correlations and the gradient are products of Fourier transforms.
"""

import numpy as np
from scipy import fft, optimize

from .._util.progress import report
from ..hints import Floats
from .lag_map import LagMap, with_unit_diagonal

_LEAST_POWER = 1e-3  # at any frequency of the start; a weight of zero would stay zero
# The moving average has so many weights for each lag: at least, and at most if that keeps within the usual total.
_LEAST_WEIGHTS_PER_LAG = 4
_MOST_WEIGHTS_PER_LAG = 64
_USUAL_WEIGHTS = 8192
_WORK = 2e7  # steps times weights
_STEP_LIMITS = (100, 2000)


def _adjoint(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.conj().swapaxes(1, 2)


def _first_weights(acf: Floats, length: int) -> Floats:
    """Return the moving average whose spectrum is the positive part of that of the tapered correlations."""
    taper = np.minimum(1, 2 - 2 * np.arange(len(acf)) / (len(acf) + 1))
    one_sided = fft.rfft(acf * taper[:, None, None], length, axis=0)
    values, vectors = np.linalg.eigh(one_sided + _adjoint(one_sided) - acf[0])
    root = vectors * np.sqrt(np.maximum(values, _LEAST_POWER))[:, None] @ _adjoint(vectors)
    return fft.irfft(root, length, axis=0)


def repair_series(lag_map: LagMap, target: Floats, pairwise: Floats) -> Floats:
    size = target.shape[1]
    usual_length = min(_MOST_WEIGHTS_PER_LAG * len(target), _USUAL_WEIGHTS // size**2)
    length = fft.next_fast_len(max(_LEAST_WEIGHTS_PER_LAG * len(target), usual_length), real=True)
    counted = np.ones(target.shape)
    counted[0] = (1 - np.eye(size)) / 2  # each pair at lag 0 is there twice

    def unpacked(weights: Floats) -> tuple[Floats, np.ndarray, Floats]:
        """Return the correlations of a moving average, its spectrum, and the products of its deviations."""
        spectrum = fft.rfft(weights.reshape(length, size, size), axis=0)
        covariances = fft.irfft(spectrum @ _adjoint(spectrum), length, axis=0)[: len(target)]
        covariances[0] = (covariances[0] + covariances[0].T) / 2
        deviations = np.sqrt(np.diag(covariances[0]))
        scales = np.outer(deviations, deviations)
        return with_unit_diagonal(np.clip(covariances / scales, -1, 1)), spectrum, scales

    def sse_and_gradient(weights: Floats) -> tuple[float, Floats]:
        normal, spectrum, scales = unpacked(weights)
        achieved, slopes = lag_map.with_slopes(normal)
        misses = achieved - target
        error = float(np.sum(counted * misses**2))
        report(f"SSE {error:.4g}")
        pull = 2 * counted * misses * slopes
        # The variances scale every correlation.
        by_scale = (pull * normal).sum(axis=0)
        pull[0] -= np.diag(by_scale.sum(axis=0) + by_scale.sum(axis=1)) / 2
        one_sided = fft.rfft(pull / scales, length, axis=0)
        return error, fft.irfft((one_sided + _adjoint(one_sided)) @ spectrum, length, axis=0).ravel()

    steps = int(np.clip(_WORK / (length * size**2), *_STEP_LIMITS))
    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-14, "gtol": 1e-11}
    start = _first_weights(pairwise, length).ravel()
    found = optimize.minimize(sse_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    return unpacked(found.x)[0]
