"""A plain function as a method, in `fit`."""

import contextlib
import functools
import importlib
import sys

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from own_method import secant
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.method_loading import load_method
from norta_bench.bench.harness.packing import pack, portable

PAIR = [stats.lognorm(0.5)] * 2
THREE = [reference.PAPER[name] for name in ("binomial", "exponential", "gamma")]


def test_a_function_is_counted_and_judged():
    estimate = reference.StepSeven(PAIR)
    rho = -0.4
    steps = 1
    while abs(miss := estimate.pair(0, 1, rho) + 0.4) ** 2 >= 3e-6:
        rho = rho - 0.5 * miss
        steps = steps + 1
    model = nb.fit(PAIR, -0.4, method=functools.partial(secant, damping=0.5))
    assert (model.method, model.status, model.evaluations) == ("secant", "converged", steps)
    assert (model.normal_corr[0, 1], model.search_sse) == pytest.approx((rho, miss**2))
    assert model.achieved_corr[0, 1] == pytest.approx(np.expm1(0.25 * rho) / np.expm1(0.25))


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_what_a_function_is_given(measure):
    seen = {}

    def look(problem, rng):
        seen.update(vars(problem), first=problem.simulate(z, 100_000), second=problem.simulate(z, 100_000))
        with pytest.raises(ValueError, match="read-only"):
            problem.target[0, 1] = 0
        with pytest.raises(ValueError, match="not positive semidefinite"):
            problem.simulate(1.9 * np.eye(3) - 0.9)
        return z

    z = nb.fit(THREE, 0.4, measure=measure).normal_corr
    model = nb.fit(dict(zip("abc", THREE, strict=True)), 0.4, method=look, measure=measure, rng=0)
    assert (model.status, model.evaluations) == ("converged", 2)
    assert (seen["marginals"], seen["sse_target"], seen["measure"]) == (THREE, 6e-5, measure)
    assert_allclose(seen["first"], model.target, atol=0.012)
    assert not np.array_equal(seen["first"], seen["second"])


def test_only_the_returned_matrix_counts():
    def swaps(problem, rng):
        secant(problem, rng)
        return np.eye(2)

    with pytest.warns(nb.NortaWarning, match="'swaps' does not meet the target"):
        assert nb.fit(PAIR, -0.4, method=swaps).status == "missed-target"


@pytest.mark.slow
def test_the_budget_ends_a_loop_and_leaves_its_best_matrix():
    def endless(problem, rng):
        for rho in rng.uniform(-1, 1, 10**6):
            with contextlib.suppress(Exception):
                problem.simulate([[1, rho], [rho, 1]], 500)

    model = nb.fit(PAIR, -0.4, method=endless, rng=0)
    assert (model.status, model.evaluations) == ("max-evaluations", 10_000)
    assert model.achieved_corr[0, 1] == pytest.approx(-0.4, abs=0.12)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "it is None"),
        (0.3, "it is 0.3"),
        (np.eye(2), "shape"),
        (np.full((3, 3), np.nan), "NaN"),
        (2 * np.eye(3), "diagonal"),
        (np.tril(np.ones((3, 3))), "not symmetric"),
        (1.9 * np.eye(3) - 0.9, "least eigenvalue is -0.8"),
    ],
)
def test_nonsense_is_named(answer, message):
    with pytest.raises(ValueError, match=f"no correlation matrix: .*{message}"):
        nb.fit(THREE, 0.4, method=lambda problem, rng: answer)


def test_a_wrong_signature_is_named():
    with pytest.raises(ValueError, match="two arguments"):
        nb.fit(PAIR, 0.4, method=lambda problem: None)
    with pytest.raises(ValueError, match="'size' of 'lambda' has no default"):
        nb.fit(PAIR, 0.4, method=lambda problem, rng, size: None)
    with pytest.raises(ValueError, match="unknown method"):  # in `fit`, text never names code
        nb.fit(PAIR, 0.4, method="mine.py:secant")


CELL = """
import numpy as np
RATE, TABLE, UNUSED = 0.5, np.arange(5000.0), 1
class Step:
    def __call__(self, miss): return 2 * miss
step = Step()
def helper(miss): return RATE * step(miss) + TABLE[0]
def outer(bias):
    def method(problem, rng, *, damping=1.0): return [helper(x) + bias for x in problem]
    return method
method = outer(3)
"""


def digest_of_cell(text):
    names = {"__name__": "__main__"}
    exec(text, names)
    return pack(names["method"], "method").digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 0.5,", "= 0.6,"),
        ("arange(5000.0)", "r_[0:2500, 7, 2501:5000] * 1.0"),
        ("2 * miss", "3 * miss"),
        ("RATE * step", "RATE + step"),
        ("outer(3)", "outer(4)"),
        ("damping=1.0", "damping=2.0"),
    ],
)
def test_the_digest_of_a_notebooks_function_follows_all_that_it_uses(old, new):
    assert digest_of_cell(CELL.replace(old, new)) != digest_of_cell(CELL)
    assert digest_of_cell("\n\n" + CELL.replace("), 1\n", "), 2\n")) == digest_of_cell(CELL)


@pytest.mark.parametrize(
    "text",
    [
        "import aside\ndef f(problem, rng): return aside.value()",
        "from aside import value\ndef f(problem, rng): return value()",
        "def f(problem, rng):\n    import aside\n    return aside.value()",
    ],
)
def test_the_digest_of_a_file_follows_its_neighbours(tmp_path, monkeypatch, text):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "mine.py").write_text(text)
    digests = []
    for value in (1, 1, 22):
        (tmp_path / "aside.py").write_text(f"def value(): return {value}")
        importlib.invalidate_caches()
        digests.append(portable(load_method(f"{tmp_path / 'mine.py'}:f")).function.digest)
        sys.modules.pop("aside", None)
    assert digests[0] == digests[1] != digests[2]
