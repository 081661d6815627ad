"""`report`: tables and figures again."""

from pathlib import Path

import click

from .options import FOLDER
from .runs import show_results
from .terminal import announce_compiling, width


@click.command(short_help="Write the tables and figures of stored runs again.")
@click.argument("folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--out", type=FOLDER, help="Where to write.  [default: DIR; for a set without a store, runs/report-NAME]"
)
def report(folder: Path, out: Path | None) -> None:
    """Write the tables and figures of the runs in DIR, finished or not."""
    from ..bench.harness.cost import with_paper_estimates
    from ..bench.harness.records import Records
    from ..bench.harness.store import STORE_NAME
    from ..bench.report.results import Results
    from ..bench.report.terminal import terminal_report
    from ..bench.report.write import write_report

    announce_compiling()
    results = Results(with_paper_estimates(Records.load(folder)))
    has_store = (folder / STORE_NAME).exists()
    out = out or (folder if has_store else Path("runs") / f"report-{folder.resolve().name}")
    in_place = out.resolve() == folder.resolve()
    if not in_place and any((out / name).exists() for name in (STORE_NAME, "settings.json")):
        raise ValueError(f"{out} holds other runs; choose another --out")
    write_report(results, out)
    if in_place and has_store:
        results.records.export(folder)
    show_results(terminal_report(results, width()), out)
