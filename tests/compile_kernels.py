"""Fills the kernel cache once, before the test processes start."""

from scipy import stats

import norta_bench as nb

if __name__ == "__main__":
    marginals = [stats.poisson(2), stats.expon()]
    for method in ("exact", "adaptive", "nk", "bisection", "false-position"):
        model = nb.fit(marginals, 0.3, method=method, rng=0)
    model.sample(1)
    model.expectation(lambda x: x[:, 0], randomization="owen")
    nb.achieved_correlation(marginals, 0.999, "kendall")
