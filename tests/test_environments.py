"""Threads, forks, a damaged kernel cache, a zip, file modes, and other surroundings that users bring."""

import contextlib
import os
import resource
import shutil
import stat
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from numpy.testing import assert_allclose
from places import ROOT
from scipy import stats

import norta_bench as nb
from norta_bench._util.quiet import quiet
from norta_bench.bench.harness.workers import Workers, WorkersLost

A_KERNEL = "from norta_bench.kernels.normal import cdf; print(cdf(0.0), len(cdf.stats.cache_hits))"


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbc", b"\x80\x05junk")])
def test_a_damaged_kernel_cache_heals(tmp_path, suffix, content):
    cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(A_KERNEL, env=cache) == ["0.5", "0"]
    next(tmp_path.rglob(f"*.{suffix}")).write_bytes(content)
    assert python(A_KERNEL, env=cache) == ["0.5", "0"]
    assert python(A_KERNEL, env=cache) == ["0.5", "1"]


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path):
    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert (
        python(A_KERNEL, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, preexec_fn=full_disk)[0]
        == "0.5"
    )


@pytest.mark.slow
def test_the_package_works_from_a_zip(tmp_path):
    shutil.copytree(
        ROOT / "norta_bench", tmp_path / "tree" / "norta_bench", ignore=lambda *_: ["__pycache__"]
    )
    shutil.copytree(ROOT / "cases", tmp_path / "tree" / "norta_bench" / "cases")
    archive = shutil.make_archive(tmp_path / "package", "zip", tmp_path / "tree")
    code = f"{A_KERNEL}; from norta_bench.bench.harness import cases; print(len(cases.paper_cases()), cases.__file__)"
    settings = os.environ | {"PYTHONPATH": archive, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    value, _, count, file = python(code, env=settings, cwd=tmp_path)
    assert (value, count, file.startswith(archive)) == ("0.5", "30", True)


@pytest.mark.slow
def test_forks_and_threads_that_outlive_the_main_one():
    code = """
import os, signal, threading, norta_bench as nb
from scipy import stats
model, going = nb.fit([stats.gamma(2)] * 40, 0.2), True
expected = model.sample(30_000, rng=0).sum()
def work():
    while going: nb.fit([stats.gamma(2)] * 40, 0.2).sample(30_000)
    threading.main_thread().join()
    print(model.sample(30_000, rng=0).sum() == expected)
threading.Thread(target=work).start()
for _ in range(5):
    if not (child := os.fork()):
        signal.alarm(20)
        os._exit(int(nb.fit([stats.gamma(2)] * 40, 0.2).sample(30_000, rng=0).sum() != expected))
    print(os.waitpid(child, 0)[1], flush=True)
going = False
"""
    assert python(code) == ["0"] * 5 + ["True"]


def test_threads_leave_the_warning_filters_and_blas_as_they_were():
    nb.fit([stats.norm()] * 2, 0.1)
    before = list(warnings.filters), threadpoolctl.threadpool_info()
    with ThreadPoolExecutor(8) as pool:
        list(
            pool.map(
                lambda a: nb.fit([stats.gamma(a), stats.t(5)], 0.3).sample(3, engine="sobol"), range(1, 60)
            )
        )
    assert (warnings.filters, threadpoolctl.threadpool_info()) == before


def test_one_threads_quiet_hides_nothing_of_anothers():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with quiet():
            warnings.warn("ours", stacklevel=1)
            (other := threading.Thread(target=warnings.warn, args=["theirs"])).start()
            other.join()
    assert [str(one.message) for one in caught] == ["theirs"]


def test_blas_runs_on_one_thread_while_we_work():
    def look(problem, rng):
        counts.update(
            one["num_threads"] for one in threadpoolctl.threadpool_info() if one["user_api"] == "blas"
        )
        return problem.target

    counts = set()
    nb.fit([stats.norm()] * 2, 0.1, method=look)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(nb.fit, [stats.norm()] * 2, 0.1, method=look).result()
    assert counts == {1}


@pytest.mark.filterwarnings("ignore:the pairwise")
@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, lambda matrix: matrix[0, 1]])
@pytest.mark.parametrize(("size", "kind"), [(4, "f4"), (11, "f4"), (6, "f2")])
def test_a_short_float_may_be_infeasible_by_its_rounding(form, size, kind):
    value = np.nextafter(np.array(-1 / (size - 1), kind), np.array(-1, kind))
    target = np.where(np.eye(size), 1, value).astype(kind)
    assert_allclose(
        nb.fit([stats.norm()] * size, form(target)).achieved_corr, target, atol=np.finfo(kind).eps
    )
    with pytest.raises(nb.InfeasibleCorrelation):
        nb.fit([stats.norm()] * size, target.astype(float))


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
def test_saving_over_a_file_keeps_its_mode(tmp_path, mode):
    (tmp_path / "model").touch()
    (tmp_path / "model").chmod(mode)
    nb.fit([stats.norm()], 1).save(tmp_path / "model")
    assert stat.S_IMODE((tmp_path / "model").stat().st_mode) == mode


@pytest.mark.parametrize("deaths", [9, 10])
def test_a_call_whose_workers_die_is_sent_again_but_not_for_ever(deaths):
    class Dying(Workers):
        executor = ThreadPoolExecutor(1)
        lost = (ConnectionError,)
        retried = (ConnectionError,)
        close = None
        count = staticmethod(lambda: 1)
        wrapper = staticmethod(lambda function: function())

    def call():
        if next(tries) < deaths:
            raise ConnectionError
        return "done"

    tries = iter(range(100))
    results = []
    with pytest.raises(WorkersLost) if deaths == 10 else contextlib.nullcontext():
        Dying().perform([(call,)], results.extend)
    assert results == ["done"] * (deaths < 10)
