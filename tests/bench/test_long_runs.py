"""Runs that are killed, resumed, extended, or spread over a cluster."""

import os
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress

import pandas as pd
import psutil
import pytest
from places import PROGRAM, ROOT

RUN = ["run", "--case", "1,18", "--methods", "adaptive,niavarani-smith", "--repeats", "6", "--out", "out"]
ANSWERS = (
    '"case", method, setting, repeat, status, evaluations, rejections, search_sse, exact_sse, normal_corr'
)
ENDLESS = [
    "run",
    "--case",
    "1,3",
    "--methods",
    "niavarani-smith",
    "--profile",
    "paper",
    "--jobs",
    "2",
    "--out",
    "out",
]


def answers(folder):
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(f"file:{folder}/out/runs.sqlite?mode=rw", uri=True)) as database,
    ):
        return sorted(database.execute(f"SELECT {ANSWERS} FROM runs"))
    return []


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


@contextmanager
def under_way(folder, arguments, finished_runs):
    process = subprocess.Popen(
        [*PROGRAM, *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        wait_for(lambda: len(answers(folder)) >= finished_runs or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def workers_of(process):
    return [
        child
        for child in psutil.Process(process.pid).children()
        if "LokyProcess" in " ".join(child.cmdline())
    ]


@pytest.mark.slow
def test_killed_and_resumed_and_on_a_cluster_equal_an_undisturbed_run(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    folders = {name: tmp_path / name for name in ("undisturbed", "cluster")}
    for folder in folders.values():
        folder.mkdir()
    subprocess.run(
        [*PROGRAM, *RUN, "--jobs", "1"], cwd=folders["undisturbed"], check=True, capture_output=True
    )
    expected = answers(folders["undisturbed"])
    counts = Counter(row[:3] for row in expected)
    assert len(counts) == 2 * 15
    for *cell, repeat, status in (
        row[:5] for row in expected
    ):  # a setting ends early only if its first run fails
        assert repeat or counts[tuple(cell)] == (6 if status == "converged" else 1)

    with under_way(tmp_path, RUN, 30) as process:
        workers = workers_of(process)
        process.kill()
        wait_for(
            lambda: not any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in workers)
        )
    assert workers
    assert 30 <= len(answers(tmp_path)) < len(expected)
    assert "Resuming" in cli(*RUN).stderr
    assert answers(tmp_path) == expected

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        under_way(folders["cluster"], [*RUN, "--scheduler", cluster.scheduler_address], 30) as process,
    ):
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert len(answers(folders["cluster"])) < len(expected)
        assert process.wait(300) == 0, process.stderr.read()
    assert answers(folders["cluster"]) == expected
    assert pd.read_csv(folders["cluster"] / "out" / "runs.csv")["host"].notna().all()


@pytest.mark.slow
def test_ctrl_c_keeps_what_finished_and_a_second_process_is_refused(cli, tmp_path):
    with under_way(tmp_path, ENDLESS, 10) as process:
        assert "another process is running" in cli(*ENDLESS, code=1).stderr
        assert "PARTIAL: 10 planned runs" in cli("report", "out").stdout
        os.killpg(
            process.pid, signal.SIGINT
        )  # as a terminal sends it, while both workers are in 900-second runs
        assert process.wait(30) == 130
        message = process.stderr.read()
    assert "to go on, repeat: norta-bench run --case 1,3" in message
    assert "Traceback" not in message
    assert len(answers(tmp_path)) == 10


@pytest.mark.slow
def test_a_dead_worker_ends_in_a_clear_message(tmp_path):
    with under_way(tmp_path, ENDLESS, 10) as process:
        workers_of(process)[0].kill()
        assert process.wait(60) == 1
        message = process.stderr.read()
    assert "died" in message.splitlines()[-1]
    assert "Traceback" not in message
    assert len(answers(tmp_path)) == 10


@pytest.mark.slow
def test_a_full_disk_loses_no_saved_run(cli, tmp_path):
    done = cli(*RUN, code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, 70_000)))
    assert "if the disk is full" in done.stderr.splitlines()[-1]
    with closing(sqlite3.connect(tmp_path / "out" / "runs.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert len(answers(tmp_path)) > 10


@pytest.mark.slow
def test_a_wheel_carries_the_cases_and_the_page(tmp_path):
    root = str(ROOT)
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=root,
        check=True,
        capture_output=True,
    )
    subprocess.run(
        [sys.executable, "-m", "zipfile", "-e", next(tmp_path.glob("*.whl")), tmp_path / "site"], check=True
    )
    code = "from norta_bench.bench.harness.cases import *; print(paper_folder(), len(paper_cases()))"
    found = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert found.split() == [str(tmp_path / "site" / "norta_bench" / "cases"), "30"]
    assert (tmp_path / "site" / "norta_bench" / "bench" / "report" / "templates" / "page.html").exists()
