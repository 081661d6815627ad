"""Writes a report's files."""

import base64
import dataclasses
from collections.abc import Callable
from functools import partial
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ..atomic import replacing, write_text
from ..harness.workers import Workers
from ..papers.claims import Claim, Reproduction
from . import method_figures, sweep_figures
from .findings import findings
from .paper_figures import figures_of
from .results import Results
from .style import save
from .table import Table

Drawing = Callable[[], Figure | None]


def _drawings(results: Results) -> dict[str, tuple[Drawing, str]]:
    drawings: dict[str, tuple[Drawing, str]] = {}
    for method in results.methods:
        if results.best_of(method)["step"].any():
            caption = f"{method}: cost against the mean of D, pooled over the solvable cases of each size."
            drawings[f"sweep_{method}_by_m"] = partial(sweep_figures.sweep_by_size, results, method), caption
    for name, cost in (("time", "seconds"), ("evaluations", "spent_evaluations")):
        drawings[f"sweep_{name}_by_case"] = (
            partial(sweep_figures.sweep_by_case, results, cost),
            f"adaptive: {name} against the mean of D, case by case.",
        )
    for name, draw, caption in (
        ("time_by_m", method_figures.time_by_size, "Expected time at each method's best setting."),
        (
            "speed_up_by_case",
            method_figures.speed_up,
            "How many times faster adaptive is than each baseline.",
        ),
        (
            "sse_by_evaluations",
            method_figures.sse_by_evaluations,
            "The first run of each case, at each search's best setting.",
        ),
        (
            "solved_by_time",
            method_figures.solved_by_time,
            "The runs of each method's best settings; a cross marks its longest run.",
        ),
        (
            "accuracy_by_time",
            method_figures.accuracy_by_time,
            "The median run of each case, at each method's best setting.",
        ),
    ):
        drawings[name] = partial(draw, results), caption
    return drawings


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch:
        frame.to_csv(scratch, index=False, lineterminator="\n")


def _save(name: str, draw: Drawing, folder: Path) -> tuple[str, bytes | None]:
    (folder / "figures").mkdir(exist_ok=True)
    return name, save(draw, *(folder / "figures" / f"{name}.{kind}" for kind in ("png", "pdf")))


def write_report(results: Results, folder: Path, workers: Workers | None = None) -> None:
    """Figures are the slow part, so `workers` on this machine draw them, if there are any."""
    folder.mkdir(parents=True, exist_ok=True)
    table_one, others, sweeps = results.table_one(), results.other_methods(), results.sweep_tables()
    estimates = [table for table in (results.unsolved_table(), results.estimate_table()) if table.rows]
    write_text(folder / "table1.md", "\n".join(table.markdown() for table in (table_one, others) if table))
    write_text(folder / "table1.tex", "\n".join(table.latex() for table in (table_one, others) if table))
    write_text(folder / "sweep.md", "\n".join(table.markdown() for table in [*sweeps, *estimates]))
    _write_csv(results.table_one_frame(), folder / "table1.csv")
    _write_csv(results.summary, folder / "sweep.csv")
    drawings = _drawings(results)
    wanted = {name: draw for name, (draw, _) in drawings.items()}
    if any(map(results.printed, results.cases)):
        wanted |= figures_of("tulyanitikul", {})
    drawn: list[tuple[str, bytes | None]] = []
    if workers is None:
        drawn += [_save(name, draw, folder) for name, draw in wanted.items()]
    else:
        workers.perform(
            [(_save, name, draw, folder.resolve()) for name, draw in wanted.items()], drawn.extend
        )
    pngs = dict(drawn)
    images = {name: base64.b64encode(png).decode() for name in drawings if (png := pngs[name])}
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    ).from_string(source)
    captions = {name: caption for name, (_, caption) in drawings.items()}
    page = template.render(
        results=results,
        findings=findings(results),
        others=others,
        table_one=table_one,
        sweeps=sweeps,
        estimates=estimates,
        images=images,
        captions=captions,
    )
    write_text(folder / "report.html", page.lstrip())


def write_reproduction(paper: str, reproduction: Reproduction, folder: Path) -> None:
    headings = [field.name for field in dataclasses.fields(Claim)]
    rows = [list(dataclasses.astuple(claim)) for claim in reproduction.claims]
    table = Table(
        reproduction.citation,
        [("", heading) for heading in headings],
        rows,
        left=frozenset(range(len(headings))),
    )
    write_text(folder / f"{paper}.md", table.markdown())
    _write_csv(pd.DataFrame(rows, columns=headings), folder / f"{paper}.csv")
    for name, draw in figures_of(paper, reproduction.figure_data).items():
        _save(name, draw, folder)
