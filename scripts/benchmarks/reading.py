"""Reading a large data file."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from scipy import stats

import norta_bench as nb
from norta_bench.io.data import read_data
from norta_bench.io.sheet import FileOptions

from .timing import Result, python, race, within

# A child's peak starts from its parent's size, so a small process in between does the measuring.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def large_csv() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(10, 10**6)) + rng.normal(size=10**6)
    x[5:] = np.exp(x[5:] / 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        csv.write_csv(pa.table({f"x{k}": column for k, column in enumerate(x)}), path)
        seconds, (data, _) = race(5, lambda: read_data(path, FileOptions()), lambda: csv.read_csv(path))
        same = np.array_equal(data.columns, x)
        yield within(
            "Reading a CSV of 10^6 x 10 distinct values", "pyarrow", *seconds, 3, f"the same values: {same}"
        )
        command = [
            sys.executable,
            "-m",
            "norta_bench",
            "sample",
            "--like",
            path,
            "-n",
            "1e6",
            "-o",
            f"{folder}/x.csv",
        ]
        peaks = [int(subprocess.check_output([sys.executable, "-c", _PEAK, *command])) for _ in range(2)]
        peak = peaks[-1] * (1 if sys.platform == "darwin" else 1024) / 1e6  # the first run may compile
        work = "`sample --like` of it, 10^6 rows: peak memory"
        yield Result(work, "", np.nan, np.nan, f"{peak:.0f} MB", "under 600 MB", peak < 600)


def workbook() -> Iterator[Result]:
    model = nb.fit({f"x{k}": stats.gamma(k + 1) if k % 5 else stats.poisson(k + 3) for k in range(15)}, 0.3)
    table = pd.DataFrame(model.sample(20_000, rng=0)).round(6)
    with tempfile.TemporaryDirectory() as folder:
        table.to_excel(f"{folder}/data.xlsx", index=False, engine="xlsxwriter")
        table.to_csv(f"{folder}/data.csv", index=False)
        fits = [
            python("-m", "norta_bench", "fit", "--like", f"{folder}/data.{kind}") for kind in ("xlsx", "csv")
        ]
        seconds, (of_workbook, of_csv) = race(5, *fits)
    same = f"the same model: {of_workbook.stdout == of_csv.stdout}"
    yield within("`fit --like` of a workbook of 300,000 cells", "its CSV", *seconds, 1.5, same)
