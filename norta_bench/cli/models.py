"""What `fit` and `sample` share: where the model comes from, and its plot."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .data_files import READING_OPTIONS, file_options, listed, say_what_was_read
from .terminal import announce_compiling

if TYPE_CHECKING:
    from ..hints import Measure, OnInfeasible
    from ..model import Model

FILE = click.Path(dir_okay=False, path_type=Path)
_PLOT_FORMATS = (".png", ".pdf", ".svg")
_DATA_OPTIONS = ("columns", "exclude", "missing", *READING_OPTIONS)
_OPTIONS = (
    click.argument("file", required=False, type=FILE),
    click.option("--like", type=FILE, help="Imitate this CSV, TSV, xlsx or Parquet file, in place of FILE."),
    click.option(
        "--measure", type=click.Choice(["pearson", "spearman", "kendall"]), help="In place of the file's."
    ),
    click.option("--on-infeasible", type=click.Choice(["raise", "closest"]), help="In place of the file's."),
    click.option(
        "--unspecified",
        type=click.Choice(["raise", "zero", "complete"]),
        help="The rule for pairs that are left open, in place of the file's.",
    ),
    click.option("--columns", help="With --like: the columns to use, with commas between."),
    click.option("--exclude", multiple=True, help="With --like: columns to leave out, with commas between."),
    click.option(
        "--missing",
        type=click.Choice(["drop", "pairwise"]),
        help="With --like: the rule for missing values.  [default: drop]",
    ),
    *READING_OPTIONS.values(),
    click.option(
        "--plot",
        type=FILE,
        is_flag=False,
        flag_value="norta-plot.png",
        help="Draw the model to this PNG, PDF or SVG file.  [alone: norta-plot.png]",
    ),
)


def model_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def check_outputs(outputs: list[Path | None], inputs: list[Any]) -> None:
    for path in filter(None, outputs):
        if not path.resolve().parent.is_dir():
            raise click.UsageError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and any(read.exists() and path.samefile(read) for read in inputs):
            raise click.UsageError(f"{path} is an input, and would be overwritten; choose another name")


@dataclass(frozen=True)
class Source:
    file: Path | None
    like: Path | None
    measure: "Measure | None"
    on_infeasible: "OnInfeasible | None"
    unspecified: str | None
    columns: str | None
    exclude: tuple[str, ...]
    missing: str | None
    encoding: str | None
    decimal: str | None
    sheet: str | None
    separator: str | None
    header: int | None
    dates: str | None
    plot: Path | None

    def check(self, output: Path | None) -> None:
        """All that can be refused before any work is done."""
        if (self.file is None) == (self.like is None):
            raise click.UsageError("give either FILE (a problem file or a saved model) or --like DATA")
        for name in _DATA_OPTIONS if self.file else ("on_infeasible", "unspecified"):
            if getattr(self, name) not in (None, ()):
                raise click.UsageError(
                    f"--{name.replace('_', '-')} goes only with {'--like' if self.file else 'FILE'}"
                )
        if self.plot and self.plot.suffix.lower() not in _PLOT_FORMATS:
            raise click.UsageError(f"--plot takes a {', '.join(_PLOT_FORMATS)} file, not {self.plot}")
        check_outputs([output, self.plot], [self.file or self.like])

    def _is_saved_model(self) -> bool:
        if self.file is None or not self.file.is_file():
            return False
        with self.file.open("rb") as opened:
            return opened.read(4) == b"PK\x03\x04"

    def _imitation(self, path: Path) -> "Model":
        from ..columns.observed import observe
        from ..imitating import imitate
        from ..io.data import read_data
        from ..io.problem import check_size

        wanted, measure = listed([self.columns or ""]), self.measure or "pearson"
        data = read_data(path, file_options(vars(self)), wanted, listed(self.exclude))
        check_size(len(data.columns))
        rows, layout, left_out = len(next(iter(data.columns.values()))), data.layout, data.left_out
        observed = observe(data.columns, measure, self.missing or "drop", data.spellings, wanted)
        del data
        left_out |= observed.left_out
        say_what_was_read(path, rows, len(observed.floats), layout, left_out)
        return imitate(observed, measure)

    def model(self, output: Path | None) -> tuple["Model", list[str] | None]:
        """The model, and a description of each marginal where the source has one."""
        from ..fitting import fit
        from ..io.distributions import describe
        from ..io.problem import read_problem
        from ..loading import load

        announce_compiling()
        if self.file is None:
            assert self.like is not None
            return self._imitation(self.like), None
        if self._is_saved_model():
            if self.measure or self.on_infeasible or self.unspecified:
                raise click.UsageError(
                    "a saved model is fitted already, so --measure, --on-infeasible and --unspecified do not apply"
                )
            return load(self.file), None
        if self.file.suffix.lower() in (".csv", ".tsv", ".parquet"):
            raise click.UsageError(
                f"FILE is a problem file or a saved model; to imitate data, write --like {self.file}"
            )
        problem = read_problem(self.file, self.unspecified)
        check_outputs([output, self.plot], list(problem.sources))
        model = fit(
            problem.marginals,
            problem.target,
            measure=self.measure or problem.measure,
            on_infeasible=self.on_infeasible or problem.on_infeasible,
            unspecified="complete",  # the reader has applied any other rule
        )
        return model, list(map(describe, problem.specs.values()))

    def draw(self, model: "Model", sample: Any = None) -> None:
        """The plot, if one is wanted, of this sample's first rows or else of new draws."""
        if self.plot:
            from ..views.figure import VECTORS, model_figure
            from ..views.style import save

            rows = model._draws(VECTORS, 0)[0] if sample is None else sample[:VECTORS]
            save(lambda: model_figure(model, rows), self.plot)
