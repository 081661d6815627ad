"""Repairs, Kendall's measure and the quasi-random engines: the work that real tables bring."""

import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder
from norta_bench.io.problem import read_problem

from .timing import OPTIONS, Result, count_marginals, faster, one_factor, peak_memory, race, within


def synthetic_counts(variables: int = 1000) -> np.ndarray:
    """Sparse counts on three common factors, as in a table of gene expression."""
    g = np.random.default_rng(0)
    x = g.poisson(
        np.exp(g.normal(-2.5, 2, variables) + g.normal(size=(2000, 3)) @ g.normal(0, 0.6, (3, variables)))
    )
    return x[:, x.std(0) > 0]


def _genes() -> np.ndarray | None:
    if OPTIONS["genes"] is None:
        return None
    with np.load(OPTIONS["genes"]) as arrays:
        x = arrays[arrays.files[0]]
    return x[:, x.std(0) > 0]


def quietly(function: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[], Any]:
    def call() -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nb.NortaWarning)
            return function(*arguments, **options)

    return call


def _with_sse(row: Result, sse: float, most: float) -> Result:
    return row._replace(
        target=f"{row.target}, SSE at most {most:.6g}", met=row.met and sse <= most, accuracy=f"SSE {sse:.6g}"
    )


def tables() -> Iterator[Result]:
    for name, x, goal, most in (
        ("a real table of genes", _genes(), 40, 130.5),
        ("synthetic counts", synthetic_counts(), 60, 58.58),
    ):
        if x is not None:
            seconds, (model, _) = race(3, quietly(nb.fit_data, x), partial(np.linalg.eigh, np.corrcoef(x.T)))
            work = f"`fit_data` on {name}, {x.shape[0]:,} x {x.shape[1]}"
            yield _with_sse(within(work, "one eigh", *seconds, goal), model.sse, most)


def _inflated() -> Callable[[], Any]:
    g = np.random.default_rng(0)
    parameters = zip(
        g.uniform(0.5, 5, 2000), g.uniform(0.1, 0.9, 2000), g.uniform(0.1, 0.7, 2000), strict=True
    )
    return quietly(nb.fit, [nb.ZeroInflated(stats.nbinom(n, p), zero) for n, p, zero in parameters], 0.1)


def _very_inflated() -> Callable[[], Any]:
    """Means from 0.3 to 30, strong overdispersion, and up to 90% zeros."""
    g = np.random.default_rng(0)
    n = g.uniform(0.2, 2, 2000)
    means = np.exp(g.uniform(np.log(0.3), np.log(30), 2000))
    parameters = zip(n, n / (n + means), g.uniform(0.3, 0.9, 2000), strict=True)
    return quietly(nb.fit, [nb.ZeroInflated(stats.nbinom(n, p), zero) for n, p, zero in parameters], 0.1)


def _binaries() -> Callable[[], Any]:
    return quietly(
        nb.fit, [stats.bernoulli(p) for p in np.linspace(0.05, 0.5, 300)], 0.7, on_infeasible="closest"
    )


STATED = {
    "2,000 zero-inflated negative binomials at 0.1": _inflated,
    "The same, with more zeros and skew": _very_inflated,
    "300 binaries at 0.7": _binaries,
}


def time_stated(work: str) -> None:
    """Run in a process of its own, where `norta_bench` may be another checkout's."""
    for size in (4, 120):  # compile first
        quietly(
            nb.fit, [stats.bernoulli(p) for p in np.linspace(0.05, 0.5, size)], 0.7, on_infeasible="closest"
        )()
    (seconds,), (model,) = race(1, STATED[work]())
    print(json.dumps([seconds, model.sse]))


def stated() -> Iterator[Result]:
    """Its goals hold against commit 50db241, which repairs matrices of every size by projections."""

    def timed(work: str, checkout: Path) -> tuple[float, float]:
        code = f"from benchmarks.real_data import time_stated; time_stated({work!r})"
        settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(checkout), os.environ["PYTHONPATH"]])}
        return json.loads(subprocess.check_output([sys.executable, "-P", "-c", code], env=settings))

    for work in STATED:
        seconds, sse = timed(work, Path(nb.__file__).parents[1])
        if OPTIONS["earlier"] is None:
            yield Result(work, "", seconds, np.nan, f"{seconds:.1f} s", "", None, f"SSE {sse:.6g}")
        else:
            before, most = timed(work, OPTIONS["earlier"])
            yield _with_sse(faster(work, "repair by projections", seconds, before, 10), sse, most)


def ten_thousand_repaired() -> Iterator[Result]:
    def stated_counts() -> Callable[[], Any]:
        return quietly(nb.fit, count_marginals(10_000), one_factor(10_000))

    def observed_counts() -> Callable[[], Any]:
        return quietly(nb.fit_data, synthetic_counts(10_000))

    for name, prepare in (("stated counts", stated_counts), ("columns of synthetic counts", observed_counts)):
        with peak_memory() as peak:
            fit = prepare()
            (ours,), ((sse, size),) = race(1, partial(_fit_and_draw, fit))
            del fit
        (theirs,), _ = race(1, partial(linalg.cholesky, one_factor(size), check_finite=False))
        work = f"{size:,} {name} that need repair, fit and 1,000 draws"
        copies = peak() / (8 * size**2)
        row = within(work, "one Cholesky factorisation", ours, theirs, 60, f"SSE {sse:.6g}")
        yield row._replace(
            measured=f"{row.measured}, {copies:.1f} copies",
            target=f"{row.target}, under 8 copies",
            met=row.met and copies < 8,
        )


def _fit_and_draw(fit: Callable[[], nb.Model]) -> tuple[float, int]:
    model = fit()
    model.sample(1000, rng=0)
    if not model.repaired:
        raise RuntimeError("this problem was meant to need repair")
    return model.sse, len(model.target)


def _kendall_tables() -> dict[str, tuple[np.ndarray, float | None]]:
    g = np.random.default_rng(0)
    common = g.normal(size=(2000, 1))
    return {
        "counts": (g.poisson(np.exp(0.4 * common + g.normal(1, 0.5, 300))), 10),
        "sparse counts that need repair": (synthetic_counts(300), None),
        "continuous values": (common + g.normal(size=(2000, 300)), 5),
    }


def kendall() -> Iterator[Result]:
    for name, (x, goal) in _kendall_tables().items():
        seconds, (model, theirs) = race(
            2, quietly(nb.fit_data, x, measure="kendall"), partial(pd.DataFrame(x).corr, "kendall")
        )
        gap = f"differ by {np.abs(model.target - theirs.to_numpy()).max():.0e}"
        yield faster(
            f"Kendall `fit_data`, 2,000 x {x.shape[1]} {name}", "pandas' `corr` alone", *seconds, goal, gap
        )


def _pairs() -> dict[str, dict[str, Any]]:
    g = np.random.default_rng(0)
    return {
        "up to a million values": {
            "zipf(2.5)": stats.zipf(2.5),
            "yulesimon(2.5)": stats.yulesimon(2.5),
            "nbinom(0.3, 0.001)": stats.nbinom(0.3, 0.001),
            "dlaplace(0.001)": stats.dlaplace(0.001),
            "randint(0, 10^6)": stats.randint(0, 10**6),
            "10^6 observations": g.lognormal(size=10**6),
            "a histogram of 1,000 bins": stats.rv_histogram(np.histogram(g.normal(size=10**5), 1000)),
            "zero-inflated gamma": nb.ZeroInflated(stats.gamma(2), 0.4),
            "t(2.5)": stats.t(2.5),
        },
        "four million values": {
            "zipf(1.6)": stats.zipf(1.6),
            "randint(0, 4 x 10^6)": stats.randint(0, 4 * 10**6),
        },
    }


def one_pair() -> Iterator[Result]:
    for kind, marginals in _pairs().items():
        times = {}
        for name, marginal in marginals.items():
            for measure in ("pearson", "spearman", "kendall")[
                name.startswith("zipf") :
            ]:  # these have no variance
                for partner, target in ((stats.norm(), 0.5), (marginal, 0.9), (marginal, 0.99)):
                    call = quietly(
                        nb.fit, [marginal, partner], target, measure=measure, on_infeasible="closest"
                    )
                    times[f"{name}, {measure} {target}"] = race(2, call)[0][0]
        worst = max(times, key=times.__getitem__)
        work = f"One pair of {kind}: the slowest of {len(times)}"
        yield Result(
            work, "", times[worst], np.nan, f"{times[worst]:.2f} s", "under 1 s", times[worst] < 1, worst
        )


def _draws(engine: str) -> Callable[[], Any]:
    problem = read_problem(paper_folder() / "18.toml")
    return partial(
        nb.fit(list(problem.marginals.values()), problem.target).sample, 2**20, rng=0, engine=engine
    )


def engines() -> Iterator[Result]:
    for engine, goal in (("sobol", 3), ("halton", 5)):
        seconds, _ = race(20, _draws(engine), _draws("random"))
        yield within(f"2^20 vectors of case 18 by {engine.title()}", "our random draws", *seconds, goal)


@contextmanager
def _every_core_busy() -> Iterator[None]:
    spin = "import time\nend = time.time() + 600\nwhile time.time() < end: pass"
    spinners = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def busy() -> Iterator[Result]:
    genes = _genes()
    works = {
        "`fit_data`": quietly(nb.fit_data, synthetic_counts() if genes is None else genes),
        "zero-inflated": _inflated(),
        "binaries": _binaries(),
        "Kendall `fit_data`": quietly(nb.fit_data, _kendall_tables()["counts"][0], measure="kendall"),
        "one pair": quietly(nb.fit, [stats.zipf(2.5), stats.norm()], 0.5, measure="kendall"),
        "Sobol": _draws("sobol"),
        "Halton": _draws("halton"),
    }
    times = {}
    for name, work in works.items():
        idle = race(2, work)[0][0]
        with _every_core_busy():
            times[name] = race(2, work)[0][0], idle
    worst = max(times, key=lambda name: times[name][0] / times[name][1])
    yield within(
        f"With every core busy: the worst of {len(times)} of these", "idle cores", *times[worst], 3, worst
    )
