"""Fills the kernel cache once, before the test processes start."""

import warnings

import numpy as np
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.preparing import compile_kernels
from norta_bench.methods.registry import METHODS

if __name__ == "__main__":
    marginals = [stats.poisson(2), stats.expon()]
    compile_kernels([*METHODS, "a function"])
    model = nb.fit(marginals, 0.3)
    model.expectation(lambda x: x[:, 0], randomization="owen")
    nb.achieved_correlation(marginals, 0.999, "kendall")
    model.sample(1, engine="sobol"), model.sample(1, engine="halton")
    nb.fit([stats.gaussian_kde([0.0, 1.0]), stats.randint(0, 5000)], 0.3)
    warnings.simplefilter("ignore", nb.NortaWarning)
    counts = np.random.default_rng(0).poisson(0.1, (100, 120))
    for measure in ("pearson", "kendall"):
        nb.fit_data(counts, measure=measure)
        nb.fit([stats.poisson(2)] * 2, 0.99, measure=measure)
    for given in ({0: 1}, {0: 1, 1: (1, 2)}, {0: {1, 3}}):
        model.sample(1, given=given), model.sample(1, given=given, engine="sobol")
    model.logpdf(model.from_normal(model.to_normal([1, 1], rng=0)))
    nb.fit([stats.poisson(2)] * 2, 0.3).logpdf([20, 20])
    model.sample(50, rearrange=True)
    gaps = np.where(counts[:, :4] == 2, np.nan, counts[:, :4] + counts[:, 1:5])
    gaps[0, 0] = np.nan
    groups = nb.fit_data(gaps, missing="imitate", rows_per_group=20)
    groups.complete(groups.sample(500, rng=0), rng=0)
    nb.fit([np.arange(70_000), stats.norm()], 0.3).sample(1)
    student = nb.fit([*marginals, stats.binom(3, 0.5)], 0.3, copula="t(4)")
    (
        student.sample(1),
        student.sample(1, engine="sobol"),
        student.sample(1, given={0: 1, 2: 1}),
        student.cdf([1, 1, 1]),
    )
    student.to_normal([1, 1, 1], rng=0)
    for measure in ("pearson", "kendall"):
        nb.achieved_correlation(marginals, 0.999, measure, copula="t(4)")
    nb.fit_series(stats.expon(), [0.5]).sample(9)
    nb.fit_series(stats.expon(), [0.5], seasons=2).sample(9)
