"""Awkward distributions, as users write them, with what is known of each in closed form."""

import numpy as np
import reference
from scipy import integrate, special, stats


def counts_mixture(weights, means, methods=("_pmf", "_cdf", "_sf")):
    """A mixture of Poissons, as a subclass with only these methods."""

    def mixed(name):
        return lambda self, k: sum(
            w * getattr(stats.poisson, name[1:])(k, mean) for w, mean in zip(weights, means, strict=True)
        )

    return type("Counts", (stats.rv_discrete,), {name: mixed(name) for name in methods})(a=0)


def counts_slope(weights, means):
    """Its greatest correlation with a normal, to which that map is linear."""
    k = np.unique(
        np.concatenate(
            [np.arange(max(mean - 12 * mean**0.5, 0) // 1, mean + 12 * mean**0.5 + 40) for mean in means]
        )
    )
    below, above = (
        sum(w * tail(k, mean) for w, mean in zip(weights, means, strict=True))
        for tail in (stats.poisson.cdf, stats.poisson.sf)
    )
    covariance = stats.norm.pdf(special.ndtri(np.minimum(below, above)))[:-1] @ np.diff(k)
    centre = np.dot(weights, means)
    return covariance / np.sqrt(np.dot(weights, np.add(means, np.subtract(means, centre) ** 2)))


def normals_slope(weights, means, deviations):
    """The same for a mixture of normals, by Hoeffding's identity."""
    weights, means, deviations = map(np.asarray, (weights, means, deviations))

    def height(x):
        z = (np.asarray(x)[..., None] - means) / deviations
        return stats.norm.pdf(
            special.ndtri(np.minimum(special.ndtr(z) @ weights, special.ndtr(-z) @ weights))
        )

    cuts = np.unique(means[:, None] + deviations[:, None] * np.arange(-12, 12.1, 0.25))
    covariance = integrate.fixed_quad(
        lambda t: np.diff(cuts) @ height(cuts[:-1, None] + np.diff(cuts)[:, None] * t), 0, 1, n=20
    )[0]
    return covariance / np.sqrt(weights @ (deviations**2 + (means - weights @ means) ** 2))


class Blocks:
    """Uniform blocks and atoms (blocks of width 0), with gaps between them. It has nothing but a `ppf`."""

    def __init__(self, masses, widths, gaps):
        self.masses = np.divide(masses, np.sum(masses))
        self.widths = np.array(widths, dtype=float)
        self.starts = np.cumsum(gaps) + np.append(0, np.cumsum(widths)[:-1])
        self.below = np.append(0, np.cumsum(self.masses)[:-1])

    def _within(self, u):
        block = np.maximum(np.searchsorted(self.below, u) - 1, 0)
        return block, np.clip((u - self.below[block]) / self.masses[block], 0, 1)

    def ppf(self, u):
        block, share = self._within(u)
        return self.starts[block] + self.widths[block] * share

    def subclass(self):
        return type("Blocks", (stats.rv_continuous,), {"_ppf": staticmethod(self.ppf)})()

    def curve(self, measure):
        def ranks(z):
            block, _ = self._within(special.ndtr(z))
            return np.where(self.widths[block] > 0, special.ndtr(z), (self.below + self.masses / 2)[block])

        values = ranks if measure == "spearman" else lambda z: self.ppf(special.ndtr(z))
        return reference.Curve(values, special.ndtri(self.below[1:]))


class Censored(stats.rv_continuous):
    """A standard normal, held between `a` and `b`."""

    def _cdf(self, x):
        return special.ndtr(x)

    def _ppf(self, u):
        return np.clip(special.ndtri(u), self.a, self.b)

    def curve(self, measure):
        low, high = special.ndtr([self.a, self.b])

        def ranks(z):
            return np.where(z < self.a, low / 2, np.where(z > self.b, (1 + high) / 2, special.ndtr(z)))

        breaks = np.array([end for end in (self.a, self.b) if np.isfinite(end)])
        return reference.Curve(
            ranks if measure == "spearman" else lambda z: np.clip(z, self.a, self.b), breaks
        )


class PowerTail(stats.rv_discrete):
    def _sf(self, k):
        return (k + 1) ** -1.5

    def _cdf(self, k):
        return 1 - self._sf(k)

    def _pmf(self, k):
        return k**-1.5 - (k + 1) ** -1.5
