"""`fit`, `sample`, `cases`, and what all commands share."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import click
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import PROGRAM
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder

PROBLEM = 'correlation = 0.4\n[marginals]\nclaims = "poisson(0.8)"\ncost = "gamma(a=2, scale=3)"\n'


@pytest.fixture(autouse=True)
def problem(tmp_path):
    (tmp_path / "p.toml").write_text(PROBLEM)
    return nb.fit({"claims": stats.poisson(0.8), "cost": stats.gamma(2, scale=3)}, 0.4)


def test_help_imports_nothing_heavy():
    for command in ([], ["run"], ["sample"]):
        imports = subprocess.run(
            [sys.executable, "-X", "importtime", *PROGRAM[1:], *command, "--help"],
            capture_output=True,
            text=True,
            check=True,
        ).stderr
        assert "click" in imports
        assert not [name for name in ("numpy", "scipy", "numba", "pandas") if name in imports]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("run --profil quick", 2, "--profile"),
        ("run --jobs 0", 2, "--jobs"),
        ("run --time-limit nan", 1, "--time-limit"),
        ("run --case 31", 1, "no case 31"),
        ("sample p.toml -n 1.5 -o x.csv", 2, "whole number"),
        ("fit absent.toml", 1, "not found"),
    ],
)
def test_a_mistake_gets_one_line(cli, tmp_path, arguments, code, message):
    (line,) = cli(*arguments.split(), code=code).stderr.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["p.toml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --case 6-4", "numbers and ranges"),
        ("run --situation 2 --case 1", "no case 1 is in situation 2"),
        ("run --methods adaptive,nks", "did you mean 'nk'"),
        ("report .", "holds no runs"),
        ("fit", "either FILE"),
        ("fit p.toml --sheet a", "only with --like"),
        ("fit p.toml --save p.toml", "would be overwritten"),
        ("fit p.toml --plot a.gif", "--plot takes"),
        ("sample p.toml -n 5 -o x.parqet", "did you mean '.parquet'"),
        ("sample p.toml -n 5 -o absent/x.csv", "no folder"),
    ],
)
def test_more_mistakes(invoke, arguments, message):
    with pytest.raises((ValueError, click.UsageError), match=message):
        invoke(*arguments.split())


def test_cases_lists_feasibility(invoke):
    rows = {int(line.split()[0]): line for line in invoke("cases").splitlines() if line.strip()[:1].isdigit()}
    assert [case for case, line in rows.items() if "least SSE" in line] == [5, 8, 24, 30]
    assert [case for case, line in rows.items() if "unsolvable" in line] == [5]
    assert len(rows) == 30


def test_fit_shows_moments_and_matrices(invoke, problem, tmp_path):
    text = invoke("fit", "p.toml", "--plot", "p.png", "--save", "p.norta")
    assert all(
        part in text for part in ("4.24264", f"{problem.normal_corr[0, 1]:.6f}", "0.400000", "No repair")
    )
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    result = json.loads(invoke("fit", "p.norta", "--json"))
    assert_array_equal(result["normal_corr"], problem.normal_corr)
    assert [one["mean"] for one in result["marginals"]] == pytest.approx([0.8, 6])


@pytest.mark.slow
def test_a_repair_is_shown_and_keeps_json_clean(cli):
    done = cli("fit", paper_folder() / "05.toml", "--json")
    assert json.loads(done.stdout)["repaired"]
    assert done.stderr.count("warning: the pairwise") == 1


@pytest.mark.parametrize("kind", ["csv", "tsv", "parquet", "npy"])
def test_a_file_holds_the_librarys_sample(invoke, problem, kind):
    invoke("sample", "p.toml", "-n", "6e5", "-o", f"x.{kind}", "--seed", 3)
    if kind == "npy":
        read = np.load("x.npy")
    else:
        read = (
            pd.read_parquet("x.parquet")
            if kind == "parquet"
            else pd.read_csv(f"x.{kind}", sep="," if kind == "csv" else "\t", engine="pyarrow")
        )
        assert read.dtypes.to_dict() == {"claims": np.int64, "cost": np.float64}
    assert_array_equal(read, problem.sample(600_000, rng=3))


def test_npy_of_counts_is_integer(invoke):
    invoke("sample", paper_folder() / "01.toml", "-n", 10, "-o", "x.npy", "--engine", "lhs")
    assert np.load("x.npy").dtype == np.int64


def test_like_imitates_data_and_keeps_names_as_text(invoke, problem):
    data = problem.sample(200, rng=0).set_axis(["=1+1", r"$\cost"], axis=1)
    data.to_csv("data.csv", sep=";", decimal=",")
    invoke("sample", "--like", "data.csv", "-n", 50_000, "-o", "x.csv", "--seed", 0, "--plot", "x.pdf")
    sample = pd.read_csv("x.csv")
    assert list(sample) == ["'=1+1", r"$\cost"]
    assert_allclose(sample.corr(), data.corr(), atol=0.02)
    with pytest.raises(click.UsageError, match="would be overwritten"):
        invoke("sample", "--like", "data.csv", "-n", 5, "-o", "data.csv")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["npy", "parquet"])
def test_a_hundred_million_values_need_under_500_mb(tmp_path, kind):
    # A child's peak starts from its parent's size, so a small process in between does the measuring.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(-1).ru_maxrss)"
    )
    path = tmp_path / f"x.{kind}"
    command = [*PROGRAM, "sample", paper_folder() / "18.toml", "-n", "25e6", "-o", path]
    peak = int(subprocess.check_output([sys.executable, "-c", measure, *command])) * (
        1 if sys.platform == "darwin" else 1024
    )
    shape = (
        np.load(path, mmap_mode="r").shape
        if kind == "npy"
        else (len(pd.read_parquet(path, columns=["x1"])), 4)
    )
    path.unlink()
    assert shape == (25_000_000, 4)
    assert peak < 500e6


@pytest.mark.slow
def test_a_full_disk_leaves_the_old_file(cli, tmp_path):
    (tmp_path / "x.csv").write_text("old")
    done = cli(
        "sample",
        "p.toml",
        "-n",
        "1e6",
        "-o",
        "x.csv",
        code=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert "cannot write x.csv" in done.stderr
    assert sorted(os.listdir(tmp_path)) == ["p.toml", "x.csv"]
    assert (tmp_path / "x.csv").read_text() == "old"


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_sample_leaves_no_file(tmp_path, stop):
    process = subprocess.Popen([*PROGRAM, "sample", "p.toml", "-n", "1e8", "-o", "x.csv"], cwd=tmp_path)
    for _ in range(2400):
        if any(path.stat().st_size for path in tmp_path.glob(".x.csv.*")):
            break
        time.sleep(0.05)
    process.send_signal(stop)
    assert process.wait(60) == 130
    assert os.listdir(tmp_path) == ["p.toml"]


@pytest.mark.slow
def test_the_first_run_says_that_it_compiles_and_compiles_no_sampler(cli, tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert "Compiling" in cli("fit", "p.toml", env=cold).stderr
    assert {path.name.split(".")[0] for path in (tmp_path / "cache").rglob("*.nbi")} <= {
        "jit",
        "normal",
        "pieces",
        "expansion",
        "matrices",
    }
    assert cli("fit", "p.toml", env=cold).stderr == ""
