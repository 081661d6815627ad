"""Writes a report's files."""

import base64
import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ..._util.atomic import replacing, write_text
from ...display.style import save
from ...display.text_table import TextTable
from ..harness.workers import Workers
from ..papers.claims import Claim, Reproduction
from . import family_figures, method_figures, run_figures, side_tables, sweep_figures
from .findings import alerts, details
from .headlines import headlines
from .leaderboard_table import fastest_table, leaderboard_table
from .paper_figures import figures_of
from .results import PROPOSED, Results
from .table_one import other_methods, short_table, table_frame, wide_table

Drawing = Callable[[], Figure | None]
PAGE_WIDTH = 1000  # characters; a page scrolls

# By the name of its file: what draws a figure of the methods, and its caption.
_METHOD_FIGURES: dict[str, tuple[Callable[[Results], Figure | None], str]] = {
    "time_by_m": (
        family_figures.time_by_size,
        "Each line is a method's geometric mean over the cases that it ends, and each bar runs from its quickest "
        "case to its slowest. The panels have scales of their own, and exact stands in all of them.",
    ),
    "error_against_time": (
        family_figures.error_against_time,
        "Each line follows a method from its roughest setting to its finest, on the smallest cases that it serves. "
        "Lower and farther left is better; left of the dotted line, a method is faster than exact.",
    ),
    "growth": (method_figures.growth, "Growth with m at the best settings; bars are 95% intervals."),
    "speed_up_by_case": (
        method_figures.speed_up,
        "How many times as long as {reference} each other method takes.",
    ),
    "error_by_case": (
        method_figures.error_by_case,
        "The solved runs' true error. Above 1, a method stopped on its estimator's error.",
    ),
    "sse_by_evaluations": (
        run_figures.sse_by_evaluations,
        "The first run of each case, at each search's best setting.",
    ),
    "solved_by_time": (
        run_figures.solved_by_time,
        "The runs of each method's best settings; a cross marks its longest run.",
    ),
    "accuracy_by_time": (
        run_figures.accuracy_by_time,
        "The median run of each case, at each method's best setting.",
    ),
}


def _sweep_drawings(results: Results, method: str) -> Iterator[tuple[str, Drawing, str]]:
    against = f"against the {results.axis_name(method)}"
    by_size = partial(sweep_figures.sweep_by_size, results, method)
    yield (
        f"sweep_{method}_by_m",
        by_size,
        f"{method}: cost {against}, pooled over the solvable cases of each size.",
    )
    if method not in (PROPOSED, *results.functions):
        return
    prefix = "sweep" if method == PROPOSED else f"sweep_{method}"
    for cost in sweep_figures.COSTS:
        by_case = partial(sweep_figures.sweep_by_case, results, method, cost)
        yield f"{prefix}_{cost}_by_case", by_case, f"{method}: {cost} {against}, case by case."


def _drawings(results: Results) -> Iterator[tuple[str, Drawing, str]]:
    """Yield the name, the drawing and the caption of each figure on the page."""
    for method in filter(results.axis, results.methods):
        yield from _sweep_drawings(results, method)
    for name, (draw, caption) in _METHOD_FIGURES.items() if results.methods else ():
        yield name, partial(draw, results), caption.format(reference=results.reference)


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch:
        frame.to_csv(scratch, index=False, lineterminator="\n")


def _save(name: str, draw: Drawing, folder: Path) -> tuple[str, bytes | None]:
    (folder / "figures").mkdir(exist_ok=True)
    return name, save(draw, *(folder / "figures" / f"{name}.{kind}" for kind in ("png", "pdf")))


def render(name: str, **content: object) -> str:
    loader = jinja2.PackageLoader(__package__, "templates")
    pages = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    return pages.get_template(name).render(content).lstrip()


def _write_figures(
    drawings: dict[str, Drawing], folder: Path, workers: Workers | None
) -> dict[str, bytes | None]:
    if workers is None:
        return dict(_save(name, draw, folder) for name, draw in drawings.items())
    drawn: list[tuple[str, bytes | None]] = []
    workers.perform([(_save, name, draw, folder.resolve()) for name, draw in drawings.items()], drawn.extend)
    return dict(drawn)


def write_report(results: Results, folder: Path, workers: Workers | None = None) -> None:
    """Write the tables, the figures and the page. Figures are the slow part, so local `workers` may draw them."""
    folder.mkdir(parents=True, exist_ok=True)
    table_one = wide_table(results)
    others = other_methods(results)
    board = leaderboard_table(results)
    fastest = fastest_table(results)
    unserved = side_tables.not_applicable_table(results)
    sweeps = side_tables.sweep_tables(results)
    steps = side_tables.step_table(results)
    failures = side_tables.failure_table(results)
    beyond = side_tables.beyond_table(results)
    estimates = [side_tables.estimated_table(results), side_tables.estimate_check_table(results)]
    for name, form, tables in (
        ("leaderboard.md", TextTable.markdown, [board, fastest, unserved]),
        ("table1.md", TextTable.markdown, [table_one, *others, failures, beyond]),
        ("table1.tex", TextTable.latex, [table_one, *others]),
        ("sweep.md", TextTable.markdown, [steps, *sweeps, *estimates]),
    ):
        write_text(folder / name, "\n".join(form(table) for table in tables if table.rows))
    _write_csv(results.leaderboard, folder / "leaderboard.csv")
    _write_csv(results.records.precisions, folder / "precision.csv")
    _write_csv(table_frame(results), folder / "table1.csv")
    _write_csv(results.records.with_values(results.summary), folder / "sweep.csv")
    drawings = list(_drawings(results))
    captions = {name: caption for name, _, caption in drawings}
    wanted = {name: draw for name, draw, _ in drawings}
    if any(map(results.printed, results.cases)):
        wanted |= figures_of("tulyanitikul", {})
    pngs = _write_figures(wanted, folder, workers)
    page = render(
        "page.html",
        results=results,
        alerts=alerts(results),
        headlines=headlines(results),
        details=details(results),
        board=board,
        fastest=fastest,
        unserved=unserved,
        short=short_table(results, PAGE_WIDTH),
        others=others,
        table_one=table_one,
        failures=failures,
        beyond=beyond,
        steps=steps,
        sweeps=sweeps,
        estimates=estimates,
        images={name: base64.b64encode(png).decode() for name in captions if (png := pngs[name])},
        captions=captions,
    )
    write_text(folder / "report.html", page)


def notebook_view(results: Results, short: TextTable, folder: Path | None) -> str:
    png = save(lambda: family_figures.time_by_size(results))
    return render(
        "notebook.html",
        sentences=[*alerts(results), *headlines(results)],
        board=leaderboard_table(results),
        short=short,
        image=base64.b64encode(png or b"").decode(),
        folder=folder,
    )


def write_reproduction(paper: str, reproduction: Reproduction, folder: Path) -> None:
    headings = [field.name for field in dataclasses.fields(Claim)]
    rows = [list(dataclasses.astuple(claim)) for claim in reproduction.claims]
    table = TextTable.plain(reproduction.citation, headings, rows, left=range(len(headings)))
    write_text(folder / f"{paper}.md", table.markdown())
    _write_csv(pd.DataFrame(rows, columns=headings), folder / f"{paper}.csv")
    for name, draw in figures_of(paper, reproduction.figure_data).items():
        _save(name, draw, folder)
