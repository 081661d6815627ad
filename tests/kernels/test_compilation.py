"""What the compiler makes of the kernels. No timing: that is the benchmark's job."""

import gc
import importlib
import pkgutil
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from norta_bench import kernels
from norta_bench.bench.compiling import compile_all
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


@pytest.mark.parametrize("collects", [True, False])
def test_the_garbage_collector_is_left_as_it_was(collects):
    def compiled(function):
        return numba.njit(pipeline_class=jit._UncollectedCompiler)(function)

    try:
        gc.enable() if collects else gc.disable()
        assert compiled(lambda x: x + 1)(1) == 2
        assert gc.isenabled() == collects
        with pytest.raises(numba.TypingError):
            compiled(lambda x: x.no_such_thing)(1)
        assert gc.isenabled() == collects
    finally:
        gc.enable()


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


@pytest.mark.slow
def test_compiling_leaves_no_kernel_out():
    compile_all()
    left_out = []
    for module in pkgutil.iter_modules(kernels.__path__):
        for name, one in vars(importlib.import_module(f"{kernels.__name__}.{module.name}")).items():
            is_kernel = (
                isinstance(one, numba.core.dispatcher.Dispatcher) and one.targetoptions["inline"] == "never"
            )
            if is_kernel and not one._cache._cache_file._load_index():
                left_out.append(f"{module.name}.{name}")
    assert left_out == []
