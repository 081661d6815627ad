"""What the compiler makes of the kernels. No timing: that is the benchmark's job."""

import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from norta_bench.kernels import draw, jit, lookup, qmc

X = np.zeros(64)
SPAN = (np.uint64(0), np.uint64(64))
WINDOW = (0.0,) * 10


@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        (qmc._polynomial_sum, (X, X, X, SPAN, 0.0, 0.0, 0.0, WINDOW)),
        (qmc._step_sum, (X, X, X, SPAN, 0.0, 0.0, WINDOW)),
        (lookup._locate, (X, 8, np.zeros(64, np.uint32), X.copy())),
        (draw.combine, (X, np.zeros((2, 64)), 1, X.copy())),
        (jit.dot, (X, X)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_hot_loops_vectorise(kernel, arguments):
    # A cached kernel has no code to inspect, so compile it again with its own options.
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    fresh(*arguments)
    assert re.search(r"fmul[a-z ]* <\d+ x double>", fresh.inspect_llvm(fresh.signatures[0]))


@pytest.mark.slow
def test_kernels_run_without_a_place_for_the_cache():
    code = (
        "from numba.core.caching import CompileResultCacheImpl as cache; cache._locator_classes = []\n"
        "from norta_bench.kernels.normal import cdf; print(cdf(0.0), cdf.stats.cache_path)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "0.5",
        "None",
    ]
