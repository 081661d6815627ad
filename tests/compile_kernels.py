"""Fills the kernel cache once, before the test processes start."""

from scipy import stats

import norta_bench as nb
from norta_bench.harness.work import compile_kernels
from norta_bench.methods.registry import METHODS

if __name__ == "__main__":
    marginals = [stats.poisson(2), stats.expon()]
    compile_kernels([*METHODS, "a function"])
    model = nb.fit(marginals, 0.3)
    model.expectation(lambda x: x[:, 0], randomization="owen")
    nb.achieved_correlation(marginals, 0.999, "kendall")
