"""pystra's Nataf solver as a method. It needs the extra `peers`, and continuous marginals:

norta-bench run --situation 2,5,9 --methods adaptive,exact,scripts/pystra_method.py:pystra
"""

from typing import Any

import numpy as np
import pystra as library
from scipy import stats

if hasattr(library.StochasticModel, "add_variable"):  # from pystra 2
    from pystra.dependence.correlation import compute_modified_correlation_matrix as solve

    _ADD = "add_variable"
    _CORRELATE = "set_correlation"
else:
    from pystra.correlation import computeModifiedCorrelationMatrix as solve

    _ADD = "addVariable"
    _CORRELATE = "setCorrelation"


def modified_correlation(marginals: list[Any], target: np.ndarray) -> np.ndarray:
    model = library.StochasticModel()
    for k, marginal in enumerate(marginals):
        if not isinstance(getattr(marginal, "dist", None), stats.rv_continuous):
            raise ValueError("pystra takes continuous marginals only")
        getattr(model, _ADD)(library.ScipyDist(f"x{k}", marginal))
    getattr(model, _CORRELATE)(library.CorrelationMatrix(np.array(target)))
    return solve(model)


def pystra(problem: Any, rng: np.random.Generator) -> np.ndarray:
    return modified_correlation(problem.marginals, problem.target)
