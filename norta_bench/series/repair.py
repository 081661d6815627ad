"""The stationary normal correlations whose achieved ones are nearest to the target.

Those of any moving average of noise are stationary, and a long one comes near to any that are. So its weights are
the unknowns, with no constraint, and both the correlations and the gradient are products of Fourier transforms.
"""

import numpy as np
from scipy import fft, optimize

from .._util.progress import report
from ..hints import Floats
from .lag_map import LagMap, with_unit_diagonal


def _adjoint(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.conj().swapaxes(1, 2)


def _first_weights(acf: Floats, length: int) -> Floats:
    """The root of the positive part of the spectrum. None may be zero, or it would stay so."""
    tapered = acf * np.minimum(1, 2 - 2 * np.arange(len(acf)) / (len(acf) + 1))[:, None, None]
    half = fft.rfft(tapered, length, axis=0)
    values, vectors = np.linalg.eigh(half + _adjoint(half) - acf[0])
    return fft.irfft(vectors * np.sqrt(np.maximum(values, 1e-3))[:, None] @ _adjoint(vectors), length, axis=0)


def repair(lag_map: LagMap, target: Floats, pairwise: Floats) -> Floats:
    size = target.shape[1]
    length = fft.next_fast_len(max(4 * len(target), min(64 * len(target), 8192 // size**2)), real=True)
    counted = np.ones(target.shape)
    counted[0] = (1 - np.eye(size)) / 2  # each pair at lag 0 is there twice

    def unpacked(flat: Floats) -> tuple[Floats, np.ndarray, Floats]:
        spectrum = fft.rfft(flat.reshape(length, size, size), axis=0)
        covariances = fft.irfft(spectrum @ _adjoint(spectrum), length, axis=0)[: len(target)]
        covariances[0] = (covariances[0] + covariances[0].T) / 2
        deviations = np.sqrt(np.diag(covariances[0]))
        scales = np.outer(deviations, deviations)
        return with_unit_diagonal(np.clip(covariances / scales, -1, 1)), spectrum, scales

    def sse_and_gradient(flat: Floats) -> tuple[float, Floats]:
        normal, spectrum, scales = unpacked(flat)
        achieved, slopes = lag_map.with_slopes(normal)
        sse, pull = (
            float(np.sum(counted * (achieved - target) ** 2)),
            2 * counted * (achieved - target) * slopes,
        )
        report(f"SSE {sse:.4g}")
        by_scale = (pull * normal).sum(axis=0)
        pull[0] -= np.diag(by_scale.sum(axis=0) + by_scale.sum(axis=1)) / 2
        half = fft.rfft(pull / scales, length, axis=0)
        return sse, fft.irfft((half + _adjoint(half)) @ spectrum, length, axis=0).ravel()

    steps = int(np.clip(2e7 / (length * size**2), 100, 2000))
    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-14, "gtol": 1e-11}
    start = _first_weights(pairwise, length).ravel()
    return unpacked(
        optimize.minimize(sse_and_gradient, start, jac=True, method="L-BFGS-B", options=options).x
    )[0]
