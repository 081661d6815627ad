"""The leaderboard, set-up times, fresh runs of the best settings, and error against time."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from places import FIXTURES

import norta_bench as nb
from norta_bench.bench.harness import whole_times
from norta_bench.bench.harness.cases import paper_cases
from norta_bench.bench.harness.records import Records
from norta_bench.bench.harness.setting import Setting
from norta_bench.bench.report.family_figures import time_by_size
from norta_bench.bench.report.headlines import headlines
from norta_bench.bench.report.leaderboard_table import fastest_table
from norta_bench.bench.report.results import Results
from norta_bench.bench.report.terminal import terminal_report
from norta_bench.methods.registry import METHODS

QUICK = {"profile": "quick", "progress": False, "jobs": 1}
MEETS = 1e-4
MISSES = 1e-2


def made_up(runs, setups, confirmations=()):
    """Each run is (case, method, mean of D, seconds, exact SSE), and is solved by its own word."""

    def key(case, method, mean):
        return Setting.of(case, method, {} if mean is None else {"mean": mean})._asdict()

    def rows(given):
        return [
            key(*run[:3])
            | {"repeat": k, "status": "converged", "solved": True, "evaluations": 1, "environment": 1}
            | {"seconds": run[3], "exact_sse": run[4], "largest_miss": run[4] ** 0.5}
            for k, run in enumerate(given)
        ]

    facts = json.dumps({"m": 2, "least_sse": 0, "sse_target": 1e-3})
    tables = {
        "cases": [{"case": case, "facts": facts} for case in {run[0] for run in runs}],
        "methods": [{"method": name, "conditions": "{}", "probe": "[]", "swept": "{}"} for name in setups],
        "settings": [
            key(*cell) | {"repeats": 1, "setup_seconds": setups[cell[1]]}
            for cell in {run[:3] for run in runs}
        ],
        "runs": rows(runs),
        "confirmations": rows(confirmations),
        "precisions": [],
        "environments": [],
        "commands": [],
    }
    return Results(Records.of(tables))


def test_methods_rank_by_the_exact_map_and_then_by_time_with_set_up():
    runs = [
        *[(case, "exact", None, 1.0, MEETS) for case in (1, 2)],
        *[(case, "bisection", None, 4.0, MEETS) for case in (1, 2)],
        (1, "polynomial", None, 0.1, MEETS),
        (2, "polynomial", None, 0.4, MISSES),
    ]
    board = made_up(runs, {"exact": 9.0, "bisection": 2.0, "polynomial": 0.0}).leaderboard
    assert board["method"].tolist() == ["bisection", "exact", "polynomial"]
    assert board["solved"].tolist() == [2, 2, 1]
    np.testing.assert_allclose(board["seconds"], [6, 10, 0.2])
    np.testing.assert_allclose(board["largest_miss"], [0.01, 0.01, 0.1])


def test_the_best_setting_is_reported_from_its_fresh_runs():
    sweep = [(1, "adaptive", 0.01, 1.0, MEETS), (1, "adaptive", 0.05, 2.0, MEETS)]
    results = made_up(sweep, {"adaptive": 0.0}, confirmations=[(1, "adaptive", 0.01, 3.0, MISSES)])
    assert results.best[["setting", "time"]].to_numpy().tolist() == [['{"mean": 0.01}', 3.0]]
    assert results.leaderboard[["solved", "seconds"]].to_numpy().tolist() == [[0, pytest.approx(3.0)]]


def test_a_search_that_gave_up_is_off_its_timing_curve():
    records = made_up(
        [(1, "adaptive", None, 1.0, MEETS), (2, "adaptive", None, 0.5, MISSES)], {"adaptive": 0}
    ).records
    records.cases[2]["m"] = 3
    records.runs.loc[records.runs["case"] == 2, ["status", "solved"]] = ["max-evaluations", False]
    lines = time_by_size(Results(records)).axes[0].lines
    drawn = {line.get_marker(): list(line.get_ydata()) for line in lines if len(line.get_ydata())}
    assert drawn == {"o": [1.0], "x": [0.5]}


def test_a_set_up_is_what_only_the_first_time_costs(monkeypatch):
    now = [0.0]
    seen = []

    def work(problem):
        now[0] += 2 if problem in seen else 7
        seen.append(problem)

    monkeypatch.setattr(whole_times, "clock", lambda: now[0])
    assert whole_times._setup_seconds(paper_cases()[0], work) == 5


@pytest.fixture(scope="module")
def everyone():
    return nb.benchmark(list(METHODS), cases=[1, 4, 7], repeats=2, **QUICK)


@pytest.mark.slow
class TestAllMethods:
    def test_a_case_that_is_not_served_is_no_failure(self, everyone):
        unserved = everyone.runs[everyone.runs["status"] == "not-applicable"]
        assert unserved.groupby("method")["case"].apply(sorted).to_dict() == {
            "avramidis": [4, 7],
            "ferrari-barbiero": [4, 7],
            "yahav-shmueli": [4, 7],
            "liu-der-kiureghian": [1, 7],
        }
        assert not any("failed" in finding or "PARTIAL" in finding for finding in everyone.findings)
        board = everyone.leaderboard.set_index("method")
        assert set(board.index) == set(METHODS)
        assert board.loc[["avramidis", "exact"], ["solved", "cases"]].to_numpy().tolist() == [[1, 1], [3, 3]]

    def test_every_run_has_its_set_up_and_its_true_miss(self, everyone):
        runs = everyone.runs[everyone.runs["status"] != "not-applicable"]
        assert (runs["setup_seconds"] > 0).all()
        np.testing.assert_allclose(runs["largest_miss"] ** 2, runs["exact_sse"], atol=1e-20)

    def test_fresh_runs_have_seeds_of_their_own(self, everyone):
        records = everyone._results.records
        both = records.confirmations.query("method == 'adaptive'").merge(
            records.runs, on=["case", "method", "setting", "repeat"]
        )
        assert len(both) == 3 * 2
        assert (both["exact_sse_x"] != both["exact_sse_y"]).all()

    def test_each_accuracy_is_measured_by_its_true_miss(self, everyone):
        precisions = everyone._results.records.precisions
        assert set(precisions["method"]) == set(METHODS)
        rows = precisions.query("case == 4 and method == 'gauss-hermite'")
        assert len(rows) == len(nb.methods.GaussHermite.accuracies)
        problem = paper_cases()[3].problem
        method = nb.methods.GaussHermite(nodes=3)
        miss = nb.fit(problem.given, problem.target, method=method).sse ** 0.5
        assert rows.set_index("setting").loc['{"nodes": 3}', "largest_miss"] == pytest.approx(miss)
        assert "liu-der-kiureghian" not in fastest_table(everyone._results).rows[-1][1]

    def test_the_opening_is_short_and_the_terminal_narrow(self, everyone):
        sentences = headlines(everyone._results)
        assert len(sentences) <= 5
        assert all(len(re.findall(r"\d[\d,.]*", sentence)) <= 2 for sentence in sentences)
        assert sum("half-normal" in sentence for sentence in sentences) == 1
        assert max(map(len, terminal_report(everyone._results).splitlines())) <= 80


@pytest.mark.slow
def test_a_report_where_nothing_applies(tmp_path):
    result = nb.benchmark(["avramidis"], cases=4, out=tmp_path, **QUICK)
    assert "None of these methods serves these cases." in (tmp_path / "report.html").read_text()
    assert result.runs["status"].tolist() == ["not-applicable"]


@pytest.mark.slow
def test_format_2_gains_set_ups_and_keeps_its_times(invoke, tmp_path, no_figures):
    shutil.copy(FIXTURES / "store-format-2.sqlite", tmp_path / "runs.sqlite")
    before = Results(Records.load(tmp_path))
    assert before.leaderboard["seconds"].isna().all()
    assert any("never measured" in caution for caution in before.cautions())
    flags = "--case 1,5 --profile quick --repeats 2 --methods adaptive,xiao-zhou --sweep mean=0.025"
    invoke("run", *flags.split(), "--max-evaluations", 50, "--out", tmp_path)
    after = Results(Records.load(tmp_path))
    kept = ["case", "method", "setting", "repeat", "seconds"]
    assert len(after.records.runs[kept].merge(before.records.runs[kept])) == len(before.records.runs)
    has_time = after.leaderboard.set_index("method")["seconds"].notna()
    assert set(has_time.index[has_time]) == {"adaptive", "xiao-zhou"}


def test_format_3_opens_alike_from_both_forms(tmp_path):
    shutil.copy(FIXTURES / "store-format-3.sqlite", tmp_path / "runs.sqlite")
    stored = Records.load(tmp_path)
    portable = Records.load(FIXTURES / "runs-format-3")
    pd.testing.assert_frame_equal(portable.runs_table(), stored.runs_table())
    for table in ("confirmations", "precisions"):
        assert len(getattr(stored, table))
        pd.testing.assert_frame_equal(getattr(portable, table), getattr(stored, table))
    board = Results(portable).leaderboard.set_index("method")
    assert board["cases"].to_dict() == {"adaptive": 2, "exact": 2, "avramidis": 1}
    assert board["seconds"].notna().all()
