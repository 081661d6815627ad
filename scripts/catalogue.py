"""Fits every distribution in SciPy's catalogue, at SciPy's own example parameters, and checks each model.

The check uses the distribution function and the density, where the library uses quantiles. By
Hoeffding's identity a variable's covariance with its own normal is the integral of
phi(Phi^-1(F(x))) over x, and a normal partner makes the correlation linear in rho_z.
"""

import warnings
from collections import Counter
from itertools import pairwise
from typing import Any

import click
import numpy as np
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import norta_bench as nb

CATALOGUE = [(name, shapes) for name, shapes in distcont + distdiscrete if isinstance(name, str)]
_Z = np.random.default_rng(0).normal(size=12)


def _normal_density_at(distribution: Any, x: Any) -> Any:
    return stats.norm.pdf(special.ndtri(np.clip(np.minimum(distribution.cdf(x), distribution.sf(x)), 0, 1)))


def greatest_correlation(distribution: Any) -> float:
    """With a normal partner."""
    if hasattr(distribution, "pmf"):
        middle = distribution.median()
        k = np.arange(
            max(distribution.support()[0], middle - 3000), min(distribution.support()[1], middle + 3000) + 1
        )
        masses = distribution.pmf(k)
        tails = np.minimum(np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:])
        return stats.norm.pdf(special.ndtri(tails)).sum() / np.sqrt(masses @ (k - masses @ k) ** 2)
    low, high = distribution.support()
    if distribution.dist.name == "vonmises":  # SciPy's supports of these two are wider than the true ones
        low = -np.pi
        high = np.pi
    elif distribution.dist.name == "pearson3" and distribution.args[0] < 0:
        high = -2 / distribution.args[0]
    cuts = [low, *distribution.ppf([1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.9999]), high]

    def integral(function: Any) -> float:
        return sum(
            integrate.quad(function, *ends, epsabs=1e-13, epsrel=1e-11, limit=100)[0]
            for ends in pairwise(cuts)
        )

    first, second = (integral(lambda x, k=k: (x - cuts[5]) ** k * distribution.pdf(x)) for k in (1, 2))
    return integral(lambda x: _normal_density_at(distribution, x)) / np.sqrt(second - first**2)


def outcome(name: str, shapes: tuple[Any, ...]) -> tuple[str, str]:
    distribution = getattr(stats, name)(*shapes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = nb.fit([distribution, stats.norm()], 0.1)
            kind = "exact"
        except ValueError as error:
            if "no finite variance" not in str(error):
                return "refused", str(error)
            if np.isfinite(distribution.var()):
                return "WRONG", "refused, though SciPy gives a variance"
            model = nb.fit([distribution, stats.norm()], 0.1, measure="spearman")
            kind = "no variance: Pearson refused, ranks exact"
        if any(issubclass(one.category, nb.NortaWarning) for one in caught):
            kind = "fitted, with its error stated"
        u = special.ndtr(_Z)
        values = model.transform(np.column_stack([u, u]))[:, 0]
        expected = distribution.ppf(u)
        spread = np.subtract(*distribution.ppf([0.75, 0.25]))
        if np.any(
            np.abs(values - expected) > 1e-9 * np.maximum(spread, np.abs(expected - distribution.median()))
        ):
            return "WRONG", f"quantiles differ by {np.abs(values - expected).max():.1e}"
        if model.measure != "pearson":
            return kind, ""
        miss = abs(greatest_correlation(distribution) * model.normal_corr[0, 1] - 0.1)
    if not miss <= max(1e-8, model.accuracy):
        kind = "WRONG"
    return kind, f"miss {miss:.0e}, stated {model.accuracy:.0e}"


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
def main(names: tuple[str, ...]) -> None:
    tally: Counter[str] = Counter()
    for name, shapes in CATALOGUE:
        if name in names or not names:
            kind, detail = outcome(name, shapes)
            tally[kind] += 1
            click.echo(f"{name:<22}{kind:<44}{detail}")
    click.echo("; ".join(f"{kind}: {count}" for kind, count in tally.most_common()))
    raise SystemExit("WRONG" in tally)


if __name__ == "__main__":
    main()
