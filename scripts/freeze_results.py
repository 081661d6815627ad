"""Copies the runs of a finished benchmark to a folder that is small enough to commit."""

import gzip
import shutil
import tempfile
from pathlib import Path

import click

from norta_bench.bench.harness.cost import with_paper_estimates
from norta_bench.bench.harness.records import Records
from norta_bench.bench.report.results import Results
from norta_bench.bench.report.write import write_report

_KEPT = ("settings.json", "leaderboard.md", "table1.md", "report.html")


@click.command(help=__doc__)
@click.argument("source", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("destination", type=click.Path(file_okay=False, path_type=Path))
def main(source: Path, destination: Path) -> None:
    records = with_paper_estimates(Records.load(source))
    for described in records.environments.values():
        described["host"] = "reference"  # a machine's name means nothing to others
    destination.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        records.export(scratch)
        write_report(Results(records), scratch)
        for kept in _KEPT:
            shutil.copy(scratch / kept, destination)
        (destination / "runs.csv.gz").write_bytes(gzip.compress((scratch / "runs.csv").read_bytes(), mtime=0))


if __name__ == "__main__":
    main()
