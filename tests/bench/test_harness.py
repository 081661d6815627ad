"""Plans, the store, summaries, the cost estimate and reports."""

import dataclasses
import json
import os
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from places import FIXTURES, REFERENCE
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_cases
from norta_bench.bench.harness.cost import SuccessChance, with_paper_estimates
from norta_bench.bench.harness.plan import make_plan
from norta_bench.bench.harness.preparing import probe
from norta_bench.bench.harness.profiles import PROFILES
from norta_bench.bench.harness.records import Records
from norta_bench.bench.harness.store import exclusive
from norta_bench.bench.harness.suites import hard_cases
from norta_bench.bench.report.results import Results
from norta_bench.bench.report.side_tables import beyond_table
from norta_bench.bench.report.table_one import table_frame, wide_table

CASES = {case.number: case for case in paper_cases()}
STORE = FIXTURES / "store-format-1.sqlite"
PORTABLE = STORE.with_name("runs-format-1")  # of the same command, with polynomial in place of exact
STORED_RUN = ["run", "--case", "1,5", "--profile", "quick", "--repeats", "2"]  # what made that store


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").mkdir()
    shutil.copy(STORE, tmp_path / "old" / "runs.sqlite")
    return tmp_path / "old"


@pytest.mark.slow
def test_the_quick_profile_solves_every_case_but_5(cli, tmp_path):
    shown = cli("run", "--situation", "all", "--profile", "quick", env=os.environ | {"COLUMNS": "80"}).stdout
    assert max(map(len, shown.splitlines())) <= 80
    rows = re.findall(r"^[234] +(\d+)\*? [^|]+\|(.*)", shown.partition("Table I. ")[2], re.MULTILINE)
    assert sorted(int(case) for case, _ in rows) == list(CASES)
    full = r" +~?N +~?N \| +~?N \([EH]\) +N +~?N".replace("N", r"\d[\d.,e-]*")
    assert [case for case, row in rows if not re.fullmatch(full, row)] == ["5"]
    assert "Case 5 cannot be solved" in shown
    folder = tmp_path / "runs" / "quick"
    runs = pd.read_csv(folder / "runs.csv")
    solved = runs[(runs["method"] == "adaptive") & (runs["status"] == "converged")]
    assert set(CASES) - set(solved["case"]) == {5}
    assert (solved["search_sse"] < solved["case"].map(lambda number: CASES[number].sse_target)).all()
    for run in solved[solved["case"] == 4].itertuples():
        achieved = nb.achieved_correlation([stats.expon()] * 2, json.loads(run.normal_corr)[0])[0, 1]
        assert run.exact_sse == pytest.approx((achieved + 0.5) ** 2)
    table = pd.read_csv(folder / "table1.csv").set_index("case")
    assert np.allclose(
        np.sqrt(table["adaptive_fresh_sse"]), np.sqrt(table["adaptive_exact_sse"]), atol=4e-3, equal_nan=True
    )
    assert (table.loc[1, "printed_proposed_seconds"], table.loc[29, "printed_baseline_seconds"]) == (
        0.74,
        213.35,
    )
    baseline = table.filter(regex="^niavarani-smith_").rename(columns=lambda name: name.partition("_")[2])
    assert (baseline["basis"][table["m"] > 2] == "estimate").all()
    assert ((baseline["time_low"] < baseline["time"]) & (baseline["time"] < baseline["time_high"])).all()
    assert runs.query("method == 'niavarani-smith' and case == 3")["status"].tolist() == ["cut-short"]
    page = (folder / "report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 10
    assert len(list((folder / "figures").glob("*.pdf"))) == 13
    opening, _, _ = page.partition("<h2>Leaderboard")
    assert opening.count("<li>") <= 5
    assert "exponential" in opening
    assert "2 x poisson(0.8)" in page
    assert "poisson+expon" in shown


@pytest.mark.slow
@pytest.mark.parametrize("form", ["store", "runs.csv"])
def test_format_1_still_opens_and_extends(invoke, old, form, no_figures):
    with closing(sqlite3.connect(old / "runs.sqlite")) as database:
        stored = pd.read_sql("SELECT * FROM runs", database).replace(
            {"step": {"": np.nan}, "mean": {0: np.nan}}
        )
    if form == "runs.csv":
        (old / "runs.sqlite").unlink()
        shutil.copytree(PORTABLE, old, dirs_exist_ok=True)
        stored = pd.read_csv(old / "runs.csv", engine="pyarrow").fillna({"step": np.nan})
    content = {path: path.read_bytes() for path in old.iterdir()}
    opened = Records.load(old).runs_table()
    assert len(opened.merge(stored)) == len(opened) == 40
    # Format 1 took polynomial's word. Its status stays, and the verdict is the exact map's.
    assert opened["solved"].equals((opened["status"] == "converged") & (opened["method"] != "polynomial"))
    with pytest.raises(ValueError, match="seed = 0"):
        invoke(*STORED_RUN, "--seed", 1, "--out", old)
    assert all(path.read_bytes() == before for path, before in content.items())

    invoke(*STORED_RUN[:-1], 3, "--methods", "adaptive,bisection", "--out", old)
    after = Records.load(old).runs_table()
    assert len(after) == 40 + 16 + 6
    assert len(after.merge(stored.drop(columns="fresh_sse"))) == 40
    (old / "runs.sqlite").unlink()
    pd.testing.assert_frame_equal(Records.load(old).runs_table(), after)


def test_format_2_still_opens(tmp_path):
    shutil.copy(STORE.with_name("store-format-2.sqlite"), tmp_path / "runs.sqlite")
    runs = Records.load(tmp_path).runs_table()
    pd.testing.assert_frame_equal(Records.load(STORE.with_name("runs-format-2")).runs_table(), runs)
    assert runs.query("case == 1 and method == 'tuned'").groupby("share")["solved"].sum().to_dict() == {
        0.5: 2,
        1: 2,
    }
    assert runs["reason"].str.startswith("ZeroDivisionError").sum() == 4


@pytest.mark.slow
def test_a_seed_still_means_the_stored_runs():
    stored = pd.read_csv(PORTABLE / "runs.csv").query("case == 1 and method != 'polynomial'")
    runs = nb.benchmark(["adaptive", "niavarani-smith"], cases=1, profile="quick", repeats=2, jobs=1).runs
    assert (
        len(runs.merge(stored, on=["method", "step", "mean", "repeat", "evaluations"])) == len(stored) == 18
    )


@pytest.mark.slow
def test_the_reference_results_open_with_every_cell_and_are_not_extended(invoke):
    table = table_frame(Results(with_paper_estimates(Records.load(REFERENCE))))
    assert table.filter(regex="^(n|niavarani-smith)_(time|fresh_sse)$").notna().to_numpy().sum() == 4 * 30
    beyond = {row[0].rstrip("*"): row for row in beyond_table(Results(Records.load(REFERENCE))).rows}
    assert list(beyond) == ["5", "8", "24", "30"]
    assert float(beyond["5"][-1]) < 1e-9 < 1e-3 < float(beyond["5"][-3])
    with pytest.raises(ValueError, match="stays as it is"):
        invoke("run", "--profile", "hour", "--out", REFERENCE)


def test_foreign_files_are_not_overwritten(invoke, tmp_path):
    (tmp_path / "runs.csv").write_text("my own")
    with pytest.raises(ValueError, match="holds no runs"):
        invoke(*STORED_RUN, "--out", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my own"]


def test_other_conditions_are_never_mixed_in(old):
    def register(case=CASES[1], profile="quick", answer=None, **options):
        plan = make_plan([case], PROFILES[profile], methods=["adaptive"], **options)
        with exclusive(old) as store:
            store.register(plan, [], {"adaptive": answer or probe("adaptive")}, "test")

    register()
    for change, message in (
        ({"seed": 1}, "seed = 0"),
        ({"time_limit": 5.0}, "time_limit = None"),
        ({"profile": "default"}, "max_evaluations = 300"),
        ({"case": dataclasses.replace(CASES[1], sse_target=1e-3)}, "another definition of case 1"),
        ({"answer": [value + 1e-5 for value in probe("adaptive")]}, "another version of the algorithm"),
    ):
        with pytest.raises(ValueError, match=message):
            register(**change)


def test_a_newer_or_broken_store_is_refused(old):
    with closing(sqlite3.connect(old / "runs.sqlite")) as database:
        database.execute("PRAGMA user_version = 4")
    with pytest.raises(OSError, match="format 4"):
        Records.load(old)
    (old / "runs.sqlite").write_text("no database" * 50)
    with pytest.raises(OSError, match="not a database"):
        Records.load(old)


def test_mixed_hardware_is_announced(old):
    records = Records.load(old)
    assert not any("MIXED" in caution for caution in Results(records).cautions())
    records.environments[2] = records.environments[1] | {"processor": "Another processor"}
    records.runs.loc[:4, "environment"] = 2
    assert "5 runs on Another processor" in wide_table(Results(records)).notes[0]


def test_seeds_differ_between_all_runs():
    plan = make_plan([CASES[1], CASES[4]], PROFILES["paper"])
    firsts = [job.rng(repeat).random() for job in plan for repeat in range(3)]
    assert len(set(firsts)) == len(firsts) == 2 * (3 * 14 + 15) * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "method", "repeats", "factor"),
    [
        (19, nb.methods.NiavaraniSmith(vectors=1000), 150, 1),
        (1, nb.methods.N(mean=0.15, step="exponential", vectors=2000), 150, 1),
        (11, nb.methods.N(mean=0.05, vectors=2000), 30, 2),
        (11, nb.methods.NiavaraniSmith(vectors=500, sse_target=4e-3), 30, 2),
    ],
)
def test_the_cost_estimate_agrees_with_measured_runs(number, method, repeats, factor):
    case = CASES[number]
    rng = np.random.default_rng(0)
    method = dataclasses.replace(
        method, max_evaluations=10**6, sse_target=method.sse_target or case.sse_target
    )
    chance, error, exact_sse, _ = SuccessChance(case.problem, method.sse_target)(method)
    solutions = [method.solve(case.problem, rng) for _ in range(repeats)]
    evaluations = sum(solution.evaluations for solution in solutions)
    misses = [
        np.sum((case.problem.map.evaluate(one.normal_corr) - case.problem.target) ** 2) / 2
        for one in solutions
    ]
    assert abs(np.mean(misses) - exact_sse) < 4 * stats.sem(misses)
    low, high = (
        stats.gamma.ppf([0.0005, 0.9995], repeats) / evaluations
        if factor == 1
        else repeats / evaluations * np.array([0.5, 2])
    )
    assert low < chance < high
    assert error < 0.05 * chance


def test_there_is_no_estimate_where_the_noise_is_not_normal():
    rare = hard_cases()[5]
    assert SuccessChance(rare.problem, rare.sse_target)(nb.methods.NiavaraniSmith(vectors=1000)).chance == 0


@pytest.mark.slow
def test_a_users_names_stay_text(invoke, tmp_path):
    title = r"<b>$\x_{ | 5% & [a](b)"
    (tmp_path / "mine.toml").write_text(
        f"title = '{title}'\ncorrelation = 0.3\n[marginals]\na = 'norm'\nb = 'poisson(2)'"
    )
    assert title in invoke("run", "--cases", "mine.toml", "--profile", "quick", "--repeats", 1, "--jobs", 1)
    folder = tmp_path / "runs" / "mine-quick"
    assert r"&lt;b&gt;$\x_{ | 5% &amp; [a](b)" in (folder / "report.html").read_text()
    assert r"\<b\>\$\\x\_{ \| 5% \& \[a\](b)" in (folder / "table1.md").read_text()
    latex = (folder / "table1.tex").read_text()
    assert r"\textless{}b\textgreater{}\$\textbackslash{}x\_\{ \textbar{} 5\% \& {[}a](b)" in latex
    assert "printed" not in latex
