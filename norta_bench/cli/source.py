"""What `fit` and `sample` share: where the model comes from, and its plot."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import READING_OPTIONS, file_options, listed, say_what_was_read
from .terminal import announce_compiling

if TYPE_CHECKING:
    from ..hints import Measure, OnInfeasible
    from ..models.series import SeriesModel
    from ..models.vectors import Model

FILE = click.Path(dir_okay=False, path_type=Path)
_PLOT_FORMATS = (".png", ".pdf", ".svg")
_DATA_OPTIONS = ("columns", "exclude", "missing", "lags", *READING_OPTIONS)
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
    click.option(
        "--lags",
        type=click.IntRange(1),
        help="With --like: the rows are a time series; imitate it up to this lag.",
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
    lags: int | None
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
        if self.lags and self.missing == "drop":
            raise click.UsageError("a time series keeps its rows, so --missing drop does not go with --lags")
        if self.plot and self.plot.suffix.lower() not in _PLOT_FORMATS:
            raise click.UsageError(f"--plot takes a {', '.join(_PLOT_FORMATS)} file, not {self.plot}")
        check_outputs([output, self.plot], [self.file or self.like])

    def _is_saved_model(self) -> bool:
        if self.file is None or not self.file.is_file():
            return False
        with self.file.open("rb") as opened:
            return opened.read(4) == b"PK\x03\x04"

    def _imitation(self, path: Path) -> "Model | SeriesModel":
        from ..data.observations import observe
        from ..io.data import read_data
        from ..io.problem import check_size
        from ..models.fitting_series import imitate_series, observe_series
        from ..models.imitating import imitate

        wanted, measure = listed([self.columns or ""]), self.measure or "pearson"
        data = read_data(path, file_options(vars(self)), wanted, listed(self.exclude))
        check_size(len(data.columns))
        rows, layout, left_out = len(next(iter(data.columns.values()))), data.layout, data.left_out
        if self.lags:
            observed = observe_series(data.columns, measure, data.spellings, wanted)
        else:
            observed = observe(data.columns, measure, self.missing or "drop", data.spellings, wanted)
        del data
        left_out |= observed.left_out
        say_what_was_read(path, rows, len(observed.floats), layout, left_out)
        return (
            imitate_series(observed, self.lags, measure, len(observed.floats) == 1)
            if self.lags
            else imitate(observed, measure)
        )

    def model(self, output: Path | None) -> tuple["Model | SeriesModel", list[str] | None]:
        """The model, and a description of each marginal where the source has one."""
        from ..io.distributions import describe
        from ..io.problem import read_problem
        from ..models.fitting import fit
        from ..models.fitting_series import fit_series
        from ..models.loading import load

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
        descriptions = list(map(describe, problem.specs.values()))
        measure, on_infeasible = self.measure or problem.measure, self.on_infeasible or problem.on_infeasible
        if problem.lagged is not None:
            acf = problem.lagged.ravel() if len(problem.specs) == 1 else [problem.target, *problem.lagged]
            return fit_series(
                problem.marginals, acf, measure=measure, on_infeasible=on_infeasible
            ), descriptions
        # The reader has applied any other rule for open pairs.
        model = fit(
            problem.marginals,
            problem.target,
            measure=measure,
            on_infeasible=on_infeasible,
            unspecified="complete",
        )
        return model, descriptions

    def draw(self, figure: Callable[[], Any]) -> None:
        if self.plot:
            from ..display.style import save

            save(figure, self.plot)
