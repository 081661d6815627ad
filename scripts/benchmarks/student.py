"""The t copula, beside our Gaussian one and beside its peers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder
from norta_bench.io.problem import read_problem

from .timing import Result, continuous_marginals, count_marginals, faster, one_factor, race, within

_ROWS = 10**6


def drawing() -> Iterator[Result]:
    import openturns as ot
    from statsmodels.distributions.copula.api import CopulaDistribution, StudentTCopula

    problem = read_problem(paper_folder() / "18.toml")
    marginals = list(problem.marginals.values())
    rng = np.random.default_rng(0)
    gaussian = nb.fit(marginals, problem.target)
    models = {df: nb.fit(marginals, problem.target, copula=nb.TCopula(df)) for df in (1, 2.5, 4, 30, 10**6)}
    for df, model in models.items():
        seconds, _ = race(20, partial(model.sample, _ROWS, rng=rng), partial(gaussian.sample, _ROWS, rng=rng))
        yield within(f"10^6 vectors of case 18, df {df:,}", "our Gaussian copula", *seconds, 2)

    def miss(sample: object) -> str:
        return f"{np.abs(np.corrcoef(np.asarray(sample).T) - problem.target).max():.0e}"

    matrix = np.array(models[4].normal_corr)  # the peers cannot match correlations, so they get ours
    copula = ot.StudentCopula(4, ot.CorrelationMatrix(matrix))
    joint = ot.JointDistribution([ot.Poisson(0.8)] * 2 + [ot.Gamma(14.4, 1 / 0.03424)] * 2, copula)
    coupled = CopulaDistribution(StudentTCopula(matrix, df=4, k_dim=4), marginals)
    peers = {"OpenTURNS": lambda: joint.getSample(_ROWS), "statsmodels": lambda: coupled.rvs(_ROWS, rng=rng)}
    for name, peer in peers.items():
        seconds, samples = race(2, partial(models[4].sample, _ROWS, rng=rng), peer)
        errors = f"sampling error {miss(samples[0])}; theirs {miss(samples[1])}"
        yield faster("10^6 vectors of case 18, df 4", name, *seconds, 100, errors)


def fitting() -> Iterator[Result]:
    matrix = one_factor(1000)
    for kind, marginals in (("continuous", continuous_marginals(1000)), ("count", count_marginals(1000))):
        plain = partial(nb.fit, marginals, nb.achieved_correlation(marginals, matrix))
        for df in (1, 4, 30):
            copula = nb.TCopula(df)
            target = nb.achieved_correlation(marginals, matrix, copula=copula)
            seconds, (model, _) = race(2, partial(nb.fit, marginals, target, copula=copula), plain)
            error = f"its matrix comes back within {np.abs(model.normal_corr - matrix).max():.0e}"
            yield within(
                f"Fitting 1,000 {kind} marginals, df {df}", "our Gaussian copula", *seconds, 10, error
            )
