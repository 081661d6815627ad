"""Slow, plain versions of what the package computes. Nothing here imports it."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

PAPER = {
    "poisson": stats.poisson(0.8),
    "uniform": stats.randint(1, 11),
    "binomial": stats.binom(3, 0.5),
    "exponential": stats.expon(scale=10),
    "gamma": stats.gamma(14.4, scale=0.03424),
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def quantile(distribution, z):
    return np.where(z < 0, distribution.ppf(special.ndtr(z)), distribution.isf(special.ndtr(-z)))


@dataclass
class Curve:
    """A function of a standard normal, and the places where it is not smooth."""

    g: object
    breaks: np.ndarray


def steps(values, masses):
    masses = np.asarray(masses, dtype=float)
    below = np.cumsum(masses)[:-1]
    above = np.cumsum(masses[::-1])[::-1][1:]
    breaks = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    return Curve(lambda z: np.asarray(values, dtype=float)[np.searchsorted(breaks, z)], breaks)


def mid_ranks(masses):
    return steps(np.cumsum(masses) - np.asarray(masses) / 2, masses)


def _gauss(cuts):
    cuts = np.sort(cuts, axis=-1)
    half = 0.5 * np.diff(cuts)[..., None]
    nodes = cuts[..., :-1, None] + half * (1 + _NODES)
    shape = (*cuts.shape[:-1], -1)
    return nodes.reshape(shape), (half * _WEIGHTS * np.exp(-0.5 * nodes**2)).reshape(shape) / np.sqrt(
        2 * np.pi
    )


def _rest(rho):
    """sqrt(1 - rho^2) without its cancellation, and never quite zero."""
    return max(np.sqrt((1 - rho) * (1 + rho)), 1e-200)


def _outer_cuts(own, partner, rho, reach):
    blur = _rest(rho) * np.array([-8, -5, -3, -1.5, 0, 1.5, 3, 5, 8])
    near = (partner[:, None] + blur).ravel() / rho
    return np.unique(np.clip(np.concatenate([np.arange(-reach, reach + 0.5, 0.5), own, near]), -reach, reach))


def pearson(first, second, rho, reach=9):
    """By nested Gauss-Legendre rules, cut wherever the integrand is not smooth."""
    moments = []
    for curve in (first, second):
        z, weights = _gauss(_outer_cuts(curve.breaks, np.empty(0), 0.5, reach))
        mean = weights @ curve.g(z)
        moments.append((mean, np.sqrt(weights @ (curve.g(z) - mean) ** 2)))
    z, weights = _gauss(_outer_cuts(first.breaks, second.breaks, rho, reach))
    rest = _rest(rho)
    inner_cuts = np.clip((second.breaks - rho * z[:, None]) / rest, -12, 12)
    y, inner_weights = _gauss(np.hstack([inner_cuts, np.tile(np.arange(-12, 13, 1.0), (z.size, 1))]))
    conditional = np.sum(inner_weights * (second.g(rho * z[:, None] + rest * y) - moments[1][0]), axis=1)
    return weights @ ((first.g(z) - moments[0][0]) * conditional) / (moments[0][1] * moments[1][1])


def orthant(h, k, rho):
    """P(Z1 <= h, Z2 <= k) by Owen's T function."""
    h, k = (np.clip(np.where(x == 0, 1e-100, x), -40, 40) for x in np.broadcast_arrays(h, k))
    rest = _rest(rho)
    owen = special.owens_t(h, (k - rho * h) / (h * rest)) + special.owens_t(k, (h - rho * k) / (k * rest))
    return 0.5 * (special.ndtr(h) + special.ndtr(k)) - owen - 0.5 * (h * k < 0)


def _edges(masses):
    return np.concatenate([[-np.inf], steps(masses, masses).breaks, [np.inf]])


def kendall_discrete(first, second, rho):
    """Tau-b of two lists of masses, from their joint table."""
    joint = orthant(_edges(first)[:, None], _edges(second), rho)
    cells = np.diff(np.diff(joint, axis=0), axis=1)
    agreement = joint[1:, 1:] + joint[:-1, 1:] + joint[1:, :-1] + joint[:-1, :-1]
    return (np.sum(cells * agreement) - 1) / np.sqrt(
        (1 - np.sum(np.square(first))) * (1 - np.sum(np.square(second)))
    )


def kendall_mixed(masses, rho):
    """Tau-b of a discrete and a continuous variable: the same sum, with an integral over the second."""
    edges = _edges(masses)
    y, weights = _gauss(_outer_cuts(np.empty(0), edges[1:-1], rho, 9))
    cells = np.diff(special.ndtr((edges[:, None] - rho * y) / np.sqrt(1 - rho**2)), axis=0)
    joint = orthant(edges[:, None], y, rho)
    return (2 * np.sum(cells * (joint[1:] + joint[:-1]) * weights) - 1) / np.sqrt(
        1 - np.sum(np.square(masses))
    )


class StepSeven:
    """Step 7 in vectorised SciPy, with the points and the first factor precomputed."""

    def __init__(self, marginals, points=50_000):
        u = qmc.Halton(2, scramble=False).random(points + 1)[1:]
        self.marginals, self.y1, self.y2 = marginals, *special.ndtri(u).T.copy()
        self.first = [marginal.ppf(u[:, 0]) for marginal in marginals]
        self.moments = [(marginal.mean(), marginal.std()) for marginal in marginals]

    def pair(self, i, j, rho):
        second = self.marginals[j].ppf(special.ndtr(rho * self.y1 + np.sqrt(1 - rho**2) * self.y2))
        (mean_i, sd_i) = self.moments[i]
        (mean_j, sd_j) = self.moments[j]
        return (np.mean(self.first[i] * second) - mean_i * mean_j) / (sd_i * sd_j)

    def __call__(self, normal_corr):
        estimate = np.eye(len(self.marginals))
        for i, j in itertools.combinations(range(len(estimate)), 2):
            estimate[i, j] = estimate[j, i] = self.pair(i, j, normal_corr[i, j])
        return estimate


def search(target, draw_d, estimate, remembers, sse_target, max_evaluations, max_rejections):
    """Steps 1 to 10 as printed, with no shortcut. `draw_d(rho_x)` is one entry of D; signed if `remembers` is None."""
    m = len(target)
    upper = np.triu_indices(m, 1)
    initial = target.copy()
    signs = np.sign(target) if remembers is not None else np.ones((m, m))
    compared = m * (m - 1) if remembers else np.inf
    best = None
    trace = []
    evaluations = 0
    rejections = 0
    while evaluations < max_evaluations and rejections < max_rejections:
        d = np.zeros((m, m))
        d[upper] = [draw_d(rho) for rho in target[upper]]
        normal_corr = initial + signs * (d + d.T)
        if np.abs(normal_corr[upper]).max() >= 1 or np.linalg.eigvalsh(normal_corr)[0] <= 0:
            rejections += 1
            continue
        evaluations += 1
        estimated = estimate(normal_corr, evaluations)
        sse = np.sum((target - estimated)[upper] ** 2)
        if sse < compared:
            compared = sse
            best = normal_corr
            trace.append((evaluations, sse))
            if remembers:
                initial = normal_corr
                signs = np.sign(target - estimated)
        if sse < sse_target:
            break
    return best, evaluations, rejections, np.array(trace)


def nearest_by_projections(matrix, steps=5000):
    """Higham's alternating projections, with Dykstra's correction."""
    current = matrix.copy()
    correction = np.zeros(matrix.shape)
    for _ in range(steps):
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        current = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = current - shifted
        np.fill_diagonal(current, 1)
    return current
