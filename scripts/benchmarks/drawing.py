"""Drawing vectors."""

from collections.abc import Iterator

import numpy as np
from scipy import special

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder
from norta_bench.io.problem import read_problem

from .timing import Result, continuous_marginals, dense_target, faster, race, within


def case_18() -> Iterator[Result]:
    import openturns as ot
    from statsmodels.distributions.copula.api import CopulaDistribution, GaussianCopula

    problem = read_problem(paper_folder() / "18.toml")
    n = 10**6
    marginals = list(problem.marginals.values())
    model = nb.fit(marginals, problem.target)
    rng = np.random.default_rng(0)
    normal_corr = np.array(model.normal_corr)  # the peers cannot match correlations, so they get ours

    def ours() -> np.ndarray:
        return model.sample(n, rng=rng)

    def miss(sample: object) -> str:
        return f"{np.abs(np.corrcoef(np.asarray(sample).T) - problem.target).max():.0e}"

    def by_ppf() -> np.ndarray:
        u = special.ndtr(rng.standard_normal((n, 4)) @ np.linalg.cholesky(normal_corr).T)
        return np.column_stack(
            [marginal.ppf(column) for marginal, column in zip(marginals, u.T, strict=True)]
        )

    copula = ot.NormalCopula(ot.CorrelationMatrix(normal_corr))
    joint = ot.JointDistribution([ot.Poisson(0.8)] * 2 + [ot.Gamma(14.4, 1 / 0.03424)] * 2, copula)
    coupled = CopulaDistribution(GaussianCopula(normal_corr, k_dim=4), marginals)
    peers = {
        "OpenTURNS": lambda: joint.getSample(n),
        "statsmodels": lambda: coupled.rvs(n, rng=rng),
        "SciPy ppf": by_ppf,
    }
    seconds, _ = race(20, ours, lambda: rng.standard_normal(4 * n))
    yield within("10^6 vectors of case 18", "NumPy's plain normals", *seconds, 0.6)
    for name, peer in peers.items():
        seconds, samples = race(2, peer, ours)
        errors = f"sampling error {miss(samples[1])}; theirs {miss(samples[0])}"
        yield faster("10^6 vectors of case 18", name, seconds[1], seconds[0], 100, errors)


def wide_sample() -> Iterator[Result]:
    marginals = continuous_marginals(1000)
    model = nb.fit(marginals, dense_target(marginals))
    rng = np.random.default_rng(0)
    factor = np.linalg.cholesky(model.normal_corr)
    seconds, _ = race(
        8, lambda: model.sample(10**4, rng=rng), lambda: rng.standard_normal((10**4, 1000)) @ factor.T
    )
    yield within("10^4 vectors of 1,000 variables", "normals and matrix product", *seconds, 1.3)
