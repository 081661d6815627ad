"""`benchmark` and `run` with the user's own methods, sweeps and suites."""

import json
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from own_method import secant

import norta_bench as nb
from norta_bench.bench.harness.case_facts import facts
from norta_bench.bench.harness.cases import paper_cases
from norta_bench.bench.harness.method_loading import load_method
from norta_bench.bench.harness.plan import make_plan
from norta_bench.bench.harness.profiles import PROFILES
from norta_bench.bench.harness.suites import dimension_cases, hard_cases
from norta_bench.bench.harness.sweep import parse_sweep
from norta_bench.bench.report.leaderboard_table import precision_points

QUICK = {"profile": "quick", "progress": False, "jobs": 1}
BROKEN = """
import contextlib, ctypes, os, sys, time
def raises(problem, rng):
    problem.qmc(problem.target)
    return 1 / 0
def exits(problem, rng): sys.exit("enough")
def sleeps(problem, rng): time.sleep(1000)
def deaf(problem, rng):
    while True:
        with contextlib.suppress(BaseException): time.sleep(1000)
def dies(problem, rng): os._exit(3)
def chatters(problem, rng):
    print("noise")
    return "<b>text"
def idles(problem, rng): return problem.target
def endless(problem, rng):
    while True: problem.simulate(problem.target, 100)
"""
FAILURES = {
    "raises": ("error", "ZeroDivisionError: division by zero (in raises, line 5)"),
    "exits": ("error", "SystemExit: enough"),
    "sleeps": ("time-limit", "did not end within 0.5 s"),
    "deaf": ("time-limit", "was killed"),
    "dies": ("crashed", "exit code 3"),
    "chatters": ("invalid-answer", "it is '<b>text'"),
    "idles": ("missed-target", "neither by a counted estimate nor by the exact map"),
    "endless": ("max-evaluations", ""),
}


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])


@pytest.mark.slow
def test_a_function_is_swept_and_appears_everywhere(tmp_path):
    result = nb.benchmark(
        ["adaptive", secant], cases=[1, 4], repeats=3, sweep={"damping": [0.5, 1.0]}, out=tmp_path, **QUICK
    )
    written = pd.read_csv(tmp_path / "runs.csv")
    assert list(result.runs) == list(written)
    own = written[written["method"] == "secant"]
    assert own.groupby(["case", "damping"])["solved"].sum().tolist() == [3] * 4
    assert written["damping"].isna().equals(written["method"] == "adaptive")
    for run in own[own["repeat"] == 0].itertuples():
        problem = paper_cases()[run.case - 1].problem
        alone = nb.fit(
            problem.given, problem.target, method=lambda p, r, d=run.damping: secant(p, r, damping=d)
        )
        assert (run.evaluations, json.loads(run.normal_corr)) == (
            alone.evaluations,
            [alone.normal_corr[0, 1]],
        )
        assert json.loads(run.trace)[-1] == [alone.evaluations, pytest.approx(alone.search_sse, rel=1e-3)]
    assert result.table["secant_damping"].tolist() == [1.0, 1.0]
    assert (result.table["secant_fresh_sse"] < 3e-5).all()
    for name in ("table1.md", "table1.tex", "table1.csv", "sweep.md", "sweep.csv", "report.html"):
        assert "secant" in (tmp_path / name).read_text()
    assert (tmp_path / "figures" / "sweep_secant_by_m.png").exists()
    assert sum("secant" in finding for finding in result.findings) == 4
    assert "damping=1" in repr(result)
    points = precision_points(result._results).query("method == 'secant'")
    assert points.groupby("kind").size().to_dict() == {"continuous": 2, "discrete": 2}
    assert all(part in result._repr_html_() for part in ("<table", "damping=1", "<img", "Leaderboard"))


@pytest.mark.slow
def test_a_broken_method_costs_only_its_own_runs(cli, tmp_path):
    (tmp_path / "broken.py").write_text(BROKEN)
    methods = ",".join([*(f"broken.py:{name}" for name in FAILURES), "adaptive"])
    limits = ["--time-limit", 0.5, "--max-evaluations", 200, "--repeats", 1]
    done = cli("run", "--case", 1, "--profile", "quick", "--methods", methods, *limits, "--out", "out")
    runs = pd.read_csv(tmp_path / "out" / "runs.csv").fillna({"reason": ""}).set_index("method")
    assert runs.loc["adaptive", "solved"].tolist() == [True] * 8
    for name, (status, reason) in FAILURES.items():
        assert (runs.loc[name, "status"], runs.loc[name, "solved"]) == (status, False)
        assert reason in runs.loc[name, "reason"]
        assert reason in " ".join(done.stdout.split())
    assert runs.loc[["raises", "endless"], "evaluations"].tolist() == [1, 200]
    assert runs.loc["sleeps", "seconds"] >= 0.5
    assert "noise" not in done.stdout
    assert "&lt;b&gt;text" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_an_edit_never_mixes_with_old_runs_and_a_store_names_no_code(invoke, tmp_path, no_figures):
    text = "open('loaded', 'w').close()\ndef guess(problem, rng): return [[1, {0}], [{0}, 1]]"

    def run(rho):
        (tmp_path / "mine.py").write_text(text.format(rho))
        invoke("run", "--case", 1, "--repeats", 2, "--jobs", 1, "--methods", "mine.py:guess", "--out", "out")
        return pd.read_csv("out/runs.csv")

    first = run(-0.6985)
    assert first["solved"].tolist() == [True, True]  # by the exact map, with no evaluation
    assert run(-0.1985)["normal_corr"].tolist() == ["[-0.1985]"] * 2
    assert pd.read_csv("out/set-aside.csv")["seconds"].tolist() == first["seconds"].tolist()
    pd.testing.assert_frame_equal(run(-0.6985), first)
    (tmp_path / "loaded").unlink()
    assert "guess" in invoke("report", "out")
    assert not (tmp_path / "loaded").exists()


@pytest.mark.slow
def test_a_function_may_have_a_cached_helper(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import functools\n@functools.cache\ndef answer(): return -0.6985\n"
        "def guess(problem, rng): return [[1, answer()], [answer(), 1]]"
    )
    runs = nb.benchmark(f"{tmp_path}/mine.py:guess", cases=1, profile="quick", jobs=1, progress=False).runs
    assert set(runs["status"]) == {"converged"}


@pytest.mark.slow
def test_a_function_runs_on_a_cluster_that_lacks_its_files(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "aside.py").write_text(
        "import functools\n@functools.cache\ndef size(n): return size(n - 1) / 10 if n else 1\n"
        "def jitter(rng): return rng.normal(0, size(4))"
    )
    (tmp_path / "mine.py").write_text(
        "import os, aside\ndef guess(problem, rng):\n    rho = -0.6985 + aside.jitter(rng)\n"
        "    return [[1, rho], [rho, 1]]\ndef dies(problem, rng): os._exit(1)"
    )
    options = {"cases": 1, "profile": "quick", "progress": False}
    local = nb.benchmark(f"{tmp_path}/mine.py:guess", jobs=1, **options).runs
    functions = [load_method(f"{tmp_path}/mine.py:{name}").function for name in ("guess", "dies")]
    sys.path.remove(str(tmp_path))
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        remote = nb.benchmark(functions, scheduler=cluster.scheduler_address, **options).runs
    del sys.modules["aside"]
    assert remote["status"].tolist() == ["crashed"] * 2 + ["converged"] * 3
    assert remote["normal_corr"].tolist()[2:] == local["normal_corr"].tolist()
    assert local["normal_corr"].nunique() == 3


@pytest.mark.slow
def test_any_setting_of_a_built_in_method_is_swept():
    sweep = {"mean": np.array([0.0025]), "adaptive.points": [1e3, 50_000], "tolerance": [1e-1, 1e-6]}
    runs = nb.benchmark(["adaptive", "bisection"], cases="19", repeats=1, sweep=sweep, **QUICK).runs
    adaptive = runs[runs["method"] == "adaptive"]
    assert sorted(adaptive[["step", "mean", "points"]].itertuples(index=False, name=None)) == [
        (step, 0.0025, points) for step in ("exponential", "half-normal") for points in (1000, 50_000)
    ]
    # Bisection meets its own loose tolerance, but the harness is the judge.
    statuses = runs[runs["method"] == "bisection"].set_index("tolerance")["status"]
    assert statuses.to_dict() == {1e-1: "missed-target", 1e-6: "converged"}


def plan(methods, **options):
    return make_plan(paper_cases()[:1], PROFILES["quick"], methods=methods, **options)


def test_objects_run_at_their_own_settings_and_share_cells_with_sweeps():
    given = [nb.methods.Adaptive(mean=0.02), nb.methods.Adaptive(mean=0.02, points=1000)]
    swept = plan(
        ["adaptive"], sweep=parse_sweep(["mean=0.02", "step=half-normal", "points=50000", "points=1e3"])
    )
    assert [(job.setting, job.method) for job in plan(given)] == [(job.setting, job.method) for job in swept]
    assert swept[0].setting.values == {"step": "half-normal", "mean": 0.02}


@pytest.mark.slow
def test_a_functions_settings_may_have_any_name():
    def named(problem, rng, mean=1, status="a", m=2):
        return problem.target

    runs = nb.benchmark(named, cases=1, repeats=1, sweep={"status": ["a", "=b"], "m": 3}, **QUICK).runs
    assert sorted(runs["setting_status"]) == ["=b", "a"]
    assert (runs["m"].tolist(), runs["mean"].isna().all()) == ([3, 3], True)


LOCK = threading.Lock()
# Stores know the suites' cases by these.
DIGESTS = """
444662338c545153 6c754510b3957972 243eace51a5f84ba d619ed560bd16321 f08070b15325b3ae 14c16fb153506e8c
aa668f1e21018bd0 16a598d3c40d0a5c 06ba8c8f23f7c9cb 6d82eaefcac6a11f 67fec879c2e14d19 ca9cee905db6df59
28e5068c0ffcd490 aa163d4dded9b273 eb9c944504e60d45 dd237751b176d9b1 6fd2e6b4afd668f3 f9281be21fe4e827
94a7809406781a5e
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        (["adaptive"], {"sweep": {"maen": [1]}}, "did you mean 'mean'"),
        (["exact"], {"sweep": {"mean": [1]}}, "have no settings"),
        (["adaptive"], {"sweep": {"nk.mean": [1]}}, "unknown method 'nk'"),
        (["adaptive"], {"sweep": {"mean": []}}, "no values"),
        (["adaptive"], {"sweep": {"mean": [-1]}}, "mean must be a positive"),
        ([secant], {"sweep": {"damping": [np.nan]}}, "finite numbers"),
        (["adaptive"], {"sweep": {"mean": range(1, 200), "points": range(1, 200)}}, "combinations"),
        ([lambda problem, rng: 1, lambda problem, rng: 2], {}, "two methods are named"),
        ([lambda problem, rng: LOCK], {}, "cannot be sent"),
        (["absent.py:f"], {}, "no file absent.py"),
        (["mine.py"], {}, "as in mine.py:secant"),
        (["own_method:secand"], {}, "did you mean 'secant'"),
        (["no.such.module:f"], {}, "cannot load"),
        ([], {}, "no method"),
        (None, {"cases": [1.5]}, "whole number"),
        (None, {"suite": "hard", "files": "mine.toml"}, "not both"),
        (None, {"repeats": 0}, "repeats"),
    ],
)
def test_mistakes_are_refused_before_any_work(tmp_path, methods, options, message):
    with pytest.raises(ValueError, match=message):
        nb.benchmark(methods, out=tmp_path / "out", **{"cases": 1} | options)
    assert not (tmp_path / "out").exists()


def test_the_suites_recipes_stay_as_they_are():
    assert [case.digest for case in (*dimension_cases(), *hard_cases())] == DIGESTS.split()
    assert [len(case.problem.target) for case in dimension_cases()] == [2, 4, 8, 16, 32, 64, 128]
    for case in (*dimension_cases(), *hard_cases()):
        assert (facts(case)["least_eigenvalue"] < 0) == (case.situation == 4)
        assert facts(case)["least_sse"] < case.sse_target


@pytest.mark.slow
def test_the_dimension_suite_gives_slopes_and_the_rule_for_the_mean(tmp_path):
    sweep = {"mean": [0.005, 0.01], "step": "exponential"}
    result = nb.benchmark("adaptive", suite="dimension", cases="3-5", sweep=sweep, out=tmp_path, **QUICK)
    solved = result.runs.set_index(["case", "mean"])["solved"]
    assert solved[:, 0.005].all()
    assert not solved[5, 0.01]
    power = np.polyfit(np.log(result.table["m"]), np.log(result.table["adaptive_time"]), 1)[0]
    assert any(f"adaptive {power:.2f} (" in finding for finding in result.findings)
    assert (tmp_path / "figures" / "growth.png").exists()
