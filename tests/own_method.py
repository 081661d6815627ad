"""A user's own method, as the tests of `fit` and of the benchmark both run it."""

import numpy as np


def secant(problem, rng, *, damping=1.0):
    z = problem.target.copy()
    while True:
        miss = problem.qmc(z) - problem.target
        if (np.triu(miss, 1) ** 2).sum() < problem.sse_target:
            return z
        z -= damping * miss
