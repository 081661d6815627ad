"""What `fit` and `sample` share: where the model comes from, and its plot."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .terminal import announce_compiling

if TYPE_CHECKING:
    from ..model import Model

FILE = click.Path(dir_okay=False, path_type=Path)
_PLOT_FORMATS = (".png", ".pdf", ".svg")
_PLOT_VECTORS = 3000
_DATA_OPTIONS = ("columns", "missing", "encoding", "decimal", "sheet")
_OPTIONS = (
    click.argument("file", required=False, type=FILE),
    click.option("--like", type=FILE, help="Imitate this CSV, TSV or xlsx data file, in place of FILE."),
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
    click.option(
        "--missing",
        type=click.Choice(["drop", "pairwise"]),
        help="With --like: the rule for missing values.  [default: drop]",
    ),
    click.option("--encoding", help="With --like: such as cp1251."),
    click.option("--decimal", type=click.Choice([".", ","]), help="With --like: the decimal mark."),
    click.option("--sheet", help="With --like: the workbook's sheet."),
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


@dataclass(frozen=True)
class Source:
    file: Path | None
    like: Path | None
    measure: str | None
    on_infeasible: str | None
    unspecified: str | None
    columns: str | None
    missing: str | None
    encoding: str | None
    decimal: str | None
    sheet: str | None
    plot: Path | None

    def check(self, output: Path | None) -> None:
        """All that can be refused before any work is done."""
        if (self.file is None) == (self.like is None):
            raise click.UsageError("give either FILE (a problem file or a saved model) or --like DATA")
        for name in _DATA_OPTIONS if self.file else ("on_infeasible", "unspecified"):
            if getattr(self, name) is not None:
                raise click.UsageError(
                    f"--{name.replace('_', '-')} goes only with {'--like' if self.file else 'FILE'}"
                )
        if self.plot and self.plot.suffix.lower() not in _PLOT_FORMATS:
            raise click.UsageError(f"--plot takes a {', '.join(_PLOT_FORMATS)} file, not {self.plot}")
        for path in filter(None, (output, self.plot)):
            if not path.resolve().parent.is_dir():
                raise click.UsageError(f"cannot write {path}: there is no folder {path.parent}")
        self._spare([self.file or self.like], output)

    def _spare(self, inputs: list[Any], output: Path | None) -> None:
        for path in filter(None, (output, self.plot)):
            if path.exists() and any(read.exists() and path.samefile(read) for read in inputs):
                raise click.UsageError(f"{path} is an input, and would be overwritten; choose another name")

    def _is_saved_model(self) -> bool:
        if self.file is None or not self.file.is_file():
            return False
        with self.file.open("rb") as opened:
            return opened.read(4) == b"PK\x03\x04"

    def model(self, output: Path | None) -> tuple["Model", list[str]]:
        """The model, and a description of each marginal where the source has one."""
        from ..fitting import fit
        from ..imitating import fit_data
        from ..io.data import read_columns
        from ..io.distributions import describe
        from ..io.problem import check_size, read_problem
        from ..io.sheet import FileOptions
        from ..model import load

        announce_compiling()
        if self.file is None:
            assert self.like is not None
            wanted = [name.strip() for name in self.columns.split(",")] if self.columns else []
            data = read_columns(self.like, wanted, FileOptions(self.encoding, self.decimal, self.sheet))
            check_size(len(data))
            return fit_data(data, measure=self.measure or "pearson", missing=self.missing or "drop"), [
                "observed"
            ] * len(data)
        if self._is_saved_model():
            if self.measure or self.on_infeasible or self.unspecified:
                raise click.UsageError(
                    "a saved model is fitted already, so --measure, --on-infeasible and --unspecified do not apply"
                )
            model = load(self.file)
            return model, ["saved"] * len(model.target)
        if self.file.suffix.lower() in (".csv", ".tsv"):
            raise click.UsageError(
                f"FILE is a problem file or a saved model; to imitate data, write --like {self.file}"
            )
        problem = read_problem(self.file, self.unspecified)
        self._spare(list(problem.sources), output)
        model = fit(
            problem.marginals,
            problem.target,
            measure=self.measure or problem.measure,
            on_infeasible=self.on_infeasible or problem.on_infeasible,
            unspecified="complete",  # the reader has applied any other rule
        )
        return model, list(map(describe, problem.specs.values()))

    def draw(self, model: "Model", seed: int | None = 0) -> None:
        if self.plot:
            import numpy as np

            from ..report.model_figure import model_figure
            from ..report.style import save

            sample = np.asarray(model.sample(_PLOT_VECTORS, rng=seed))
            save(lambda: model_figure(model, column_names(model), sample, count_columns(model)), self.plot)


def column_names(model: "Model") -> list[str]:
    return (
        [f"x{k + 1}" for k in range(len(model.target))]
        if model.names is None
        else list(map(str, model.names))
    )


def count_columns(model: "Model") -> list[bool]:
    return [marginal.is_count for marginal in model._marginals]
