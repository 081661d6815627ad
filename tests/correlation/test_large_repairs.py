"""Repairs of over a hundred variables, and what else real tables need."""

import os
import pty
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from places import ROOT
from scipy import stats
from scipy.stats import qmc

import norta_bench as nb
from norta_bench._util import progress
from norta_bench.correlation import repair
from norta_bench.correlation.empirical import row_correlation
from norta_bench.correlation.map import CorrelationMap
from norta_bench.correlation.repair import factor_form
from norta_bench.correlation.repair.misses import Misses
from norta_bench.data.variables import as_marginals
from norta_bench.kernels.stream import new_key
from norta_bench.sampling import engines, sequences

# For the processes that import this module.
SEARCH_PATH = os.pathsep.join([os.path.dirname(__file__), str(ROOT / "tests")])

pytestmark = pytest.mark.filterwarnings("ignore:the pairwise")


def sparse_counts(rows, columns, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.poisson(
        np.exp(rng.normal(-2, 1.5, columns) + rng.normal(size=(rows, 2)) @ rng.normal(0, 0.6, (2, columns)))
    )
    return x[:, x.std(0) > 0]


def skewed(size):
    loadings = np.random.default_rng(1).uniform(0.5, 0.95, size)
    target = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return [stats.lognorm(s) for s in np.linspace(0.1, 0.7, size)], target


PROBLEMS = {
    "counts": lambda: nb.fit_data(sparse_counts(300, 130)),
    "wide": lambda: nb.fit_data(np.random.default_rng(0).gamma(2, size=(40, 120))),
    "ranks": lambda: nb.fit_data(sparse_counts(200, 125), measure="spearman"),
    "kendall": lambda: nb.fit_data(sparse_counts(150, 130), measure="kendall"),
    "binaries": lambda: nb.fit(
        [stats.bernoulli(p) for p in np.linspace(0.05, 0.5, 105)], 0.7, on_infeasible="closest"
    ),
    "few negative": lambda: nb.fit(*skewed(150), on_infeasible="closest"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_large_repair_is_as_good_as_the_small_ones_method(name, monkeypatch):
    model = PROBLEMS[name]()
    assert (model.repaired, model.converged) == (True, True)
    assert_array_equal(model.normal_corr, model.normal_corr.T)
    assert_array_equal(np.diag(model.normal_corr), 1)
    assert np.linalg.eigvalsh(model.normal_corr)[0] > -1e-10
    monkeypatch.setattr(repair, "_PROJECTED_UP_TO", 1000)
    assert model.sse < 1.0005 * PROBLEMS[name]().sse


def test_lifting_meets_the_conditions_of_a_minimum(monkeypatch):
    monkeypatch.setattr(repair, "by_factor", None)
    marginals, target = skewed(150)
    normal = nb.fit(marginals, target, on_infeasible="closest").normal_corr
    s = np.linspace(0.1, 0.7, 150)
    products = np.outer(s, s)
    norms = np.sqrt(np.outer(np.expm1(s**2), np.expm1(s**2)))
    gradient = (np.expm1(products * normal) / norms - target) * products * np.exp(products * normal) / norms
    multiplier = gradient - np.diag(np.sum(gradient * normal, axis=1))
    assert np.linalg.norm(multiplier @ normal) < 0.01 * np.linalg.norm(multiplier)
    assert np.linalg.eigvalsh(multiplier)[0] > -1e-2 * np.linalg.eigvalsh(multiplier)[-1]


@pytest.mark.slow
def test_normal_marginals_give_the_nearest_correlation_matrix_from_any_starting_rank(monkeypatch):
    entries = np.triu(np.random.default_rng(0).uniform(-0.3, 0.3, (120, 120)), 1)
    target = entries + entries.T + np.eye(120)
    least = np.sum((reference.nearest_by_projections(target, 300) - target) ** 2) / 2
    monkeypatch.setattr(factor_form, "_WHOLE_SPECTRUM_UP_TO", 0)
    monkeypatch.setattr(factor_form, "_FIRST_RANK", 8)
    assert nb.fit([stats.norm()] * 120, target, on_infeasible="closest").sse == pytest.approx(least, rel=2e-4)


@pytest.mark.slow
def test_a_table_far_from_definite_needs_no_pairwise_answer(monkeypatch):
    x = sparse_counts(200, 680)
    model = nb.fit_data(x)
    monkeypatch.setattr(repair, "_SAMPLED", 1000)
    other = nb.fit_data(x)
    assert model.sse == pytest.approx(other.sse, rel=5e-4)
    assert model.sse != other.sse


def test_a_large_singular_target_needs_no_repair():
    target = np.corrcoef(np.random.default_rng(0).normal(size=(150, 20)))
    model = nb.fit([stats.norm()] * 150, target)
    assert not model.repaired


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_the_fast_pass_equals_the_map(measure):
    rng = np.random.default_rng(0)
    marginals = [*sparse_counts(200, 90).T, stats.expon(), stats.uniform()]
    correlation_map = CorrelationMap(as_marginals(None, marginals), measure)
    factor = rng.normal(size=(len(marginals), 3))  # few columns, so that many pairs lie near +-1
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    normal = np.clip(factor @ factor.T, -1, 1)
    slope = np.zeros((len(factor),) * 2)
    miss = correlation_map.evaluate(normal, slope) - np.eye(len(factor))
    error, gradient = Misses(correlation_map, np.eye(len(factor)))(factor)
    assert error == pytest.approx(np.sum(miss**2) / 2, rel=1e-6)
    assert_allclose(gradient, miss * slope, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("size", [20, 130])
def test_copies_of_a_column_stay_copies_through_a_repair(size):
    x = sparse_counts(200, size)
    model = nb.fit_data(np.column_stack([x, x[:, 3], -x[:, 5]]))
    sample = model.sample(5000, rng=0)
    assert model.repaired
    assert_array_equal(sample[:, -2:], sample[:, [3, 5]] * [1, -1])


@pytest.mark.slow
def test_a_repair_is_the_same_at_any_thread_count():
    code = (
        "import hashlib, warnings, test_large_repairs as t; warnings.simplefilter('ignore')\n"
        "for name in 'counts', 'few negative': print(hashlib.sha256(t.PROBLEMS[name]().normal_corr).hexdigest())"
    )
    one, three = (
        subprocess.check_output(
            [sys.executable, "-c", code],
            env=os.environ
            | {
                "NUMBA_NUM_THREADS": count,
                "OPENBLAS_NUM_THREADS": count,
                "PYTHONPATH": SEARCH_PATH,
            },
        )
        for count in "13"
    )
    assert one == three


@pytest.mark.parametrize("seed", range(4))
def test_kendalls_tau_of_data_is_scipys(seed):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(rng.integers(20, 300), 1))
    x = np.round((common + rng.normal(size=(len(common), 8))) * [0.5, 1, 2, 5, 20, 100, 1e9, -1e9])
    x[rng.random(x.shape) < 0.1 * seed] = np.nan
    assert_allclose(row_correlation(x, "kendall"), pd.DataFrame(x).corr("kendall"), atol=1e-14)


@pytest.mark.parametrize("rho", [0.5, -0.99, 0.9999])
def test_many_small_atoms_keep_their_accuracy(rho):
    masses = stats.geom(0.01).pmf(np.arange(1, 3500))
    pair = [stats.geom(0.01), stats.binom(3, 0.5)]
    expected = reference.kendall_discrete(masses, stats.binom(3, 0.5).pmf(range(4)), rho)
    assert nb.achieved_correlation(pair, rho, "kendall")[0, 1] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_many_discrete_pairs_near_their_bounds(measure):
    masses = [np.array([p, 0.2, 0.8 - p]) for p in (0.3, 0.3, 0.31, 0.35, 0.4)]
    marginals = [stats.rv_discrete(values=([0, 1, 5], one)) for one in masses]
    for rho in (0.9995, -0.9995):
        achieved = nb.achieved_correlation(marginals, rho, measure)
        curves = [
            reference.steps([0, 1, 5], one) if measure == "pearson" else reference.mid_ranks(one)
            for one in masses
        ]
        expected = [
            reference.kendall_discrete(masses[0], masses[k], rho)
            if measure == "kendall"
            else reference.pearson(curves[0], curves[k], rho)
            for k in range(1, 5)
        ]
        assert_allclose(achieved[0, 1:], expected, atol=1e-10)
    target = nb.achieved_correlation(marginals[:3], 0.9995, measure)
    assert_allclose(nb.fit(marginals[:3], target, measure=measure).normal_corr[0, 1:], 0.9995, atol=1e-9)


@pytest.mark.parametrize("size", [1, 4, 40])
@pytest.mark.parametrize("engine", ["sobol", "halton"])
def test_our_sequences_are_scipys(engine, size, monkeypatch):
    model = nb.fit([stats.gamma(2)] * size, 0.2)
    rng = np.random.default_rng(new_key(np.random.default_rng(3)))
    source = qmc.Sobol(size, bits=52, rng=rng) if engine == "sobol" else qmc.Halton(size, rng=rng)
    assert sequences.continued(source) is not None
    expected = model.transform(source.random(2**13))
    assert_allclose(model.sample(2**13, rng=3, engine=engine), expected, rtol=1e-12)
    monkeypatch.setattr(engines, "continued", lambda _: None)  # as under a SciPy that we do not know
    assert_array_equal(model.sample(2**13, rng=3, engine=engine), expected)


@pytest.mark.slow
def test_a_long_fit_shows_progress_on_a_terminal_and_stops_on_ctrl_c():
    code = (
        "import norta_bench as nb, test_large_repairs as t\n"
        "from norta_bench._util import progress; progress._SECONDS_OF_SILENCE = 0\n"
        "nb.fit_data(t.sparse_counts(50, 20), progress=False); print('quiet so far', flush=True)\n"
        "nb.fit_data(t.sparse_counts(1000, 1500))"
    )
    ours, theirs = pty.openpty()
    settings = os.environ | {"PYTHONPATH": SEARCH_PATH, "PYTHONWARNINGS": "ignore"}
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=theirs, stderr=theirs, env=settings
    ) as process:
        os.close(theirs)
        shown = b""
        deadline = time.monotonic() + 120
        while b"Repairing Sigma_Z: step" not in shown and time.monotonic() < deadline:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    os.close(ours)
    assert shown.startswith(b"quiet so far")


@pytest.mark.parametrize("switch", ["", "0"])
def test_progress_in_a_notebook(monkeypatch, switch):
    shown = []
    display = SimpleNamespace(HTML=str, display=lambda *_, **__: SimpleNamespace(update=shown.append))
    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    )
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0)
    monkeypatch.setenv("NORTA_BENCH_PROGRESS", switch)
    nb.fit({"<a>": stats.norm(), "b": stats.norm()}, 0.1)
    assert shown[:1] + shown[-1:] == (
        [] if switch else ["Fitting: reading variable &#x27;&lt;a&gt;&#x27; (0 s)", ""]
    )
