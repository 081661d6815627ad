"""What `fit` and `sample` share: where the model comes from, and its plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from .options import (
    FILE,
    MEASURE,
    UNSPECIFIED_RULE,
    ReadingFlags,
    check_outputs,
    reading_options,
    say_what_was_read,
    together,
)
from .terminal import announce_compiling

if TYPE_CHECKING:
    from ..hints import Figure, Measure, OnInfeasible
    from ..models.base import FittedModel

_PLOT_FORMATS = (".png", ".pdf", ".svg")
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet")
_ZIP_MARK = b"PK\x03\x04"

model_options = together(
    click.argument("file", required=False, type=FILE),
    click.option("--like", type=FILE, help="Imitate this CSV, TSV, xlsx or Parquet file, in place of FILE."),
    click.option("--measure", type=MEASURE, help="In place of the file's."),
    click.option("--on-infeasible", type=click.Choice(["raise", "closest"]), help="In place of the file's."),
    click.option(
        "--unspecified",
        type=UNSPECIFIED_RULE,
        help="The rule for pairs that are left open, in place of the file's.",
    ),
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
    reading_options,
    click.option(
        "--plot",
        type=FILE,
        is_flag=False,
        flag_value="norta-plot.png",
        help="Draw the model to this PNG, PDF or SVG file.  [alone: norta-plot.png]",
    ),
)


def _refuse_flags(flags: Mapping[str, object], partner: str) -> None:
    for name, value in flags.items():
        if value not in (None, ()):
            raise click.UsageError(f"--{name.replace('_', '-')} goes only with {partner}")


def _is_zip(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_ZIP_MARK)) == _ZIP_MARK


@dataclass(frozen=True)
class Source:
    """What `model_options` gave."""

    file: Path | None
    like: Path | None
    measure: Measure | None
    on_infeasible: OnInfeasible | None
    unspecified: str | None
    missing: str | None
    lags: int | None
    plot: Path | None
    reading: ReadingFlags

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        own = {flag.name: options[flag.name] for flag in fields(cls) if flag.name != "reading"}
        return cls(reading=ReadingFlags.among(options), **own)

    def check(self, output: Path | None) -> None:
        """Refuse all that can be refused before any work is done."""
        inputs = [path for path in (self.file, self.like) if path]
        if len(inputs) != 1:
            raise click.UsageError("give either FILE (a problem file or a saved model) or --like DATA")
        if self.file:
            _refuse_flags({"missing": self.missing, "lags": self.lags, **vars(self.reading)}, "--like")
        else:
            _refuse_flags({"on_infeasible": self.on_infeasible, "unspecified": self.unspecified}, "FILE")
        if self.lags and self.missing == "drop":
            raise click.UsageError("a time series keeps its rows, so --missing drop does not go with --lags")
        if self.plot and self.plot.suffix.lower() not in _PLOT_FORMATS:
            raise click.UsageError(f"--plot takes a {', '.join(_PLOT_FORMATS)} file, not {self.plot}")
        check_outputs([output, self.plot], inputs)

    def _imitation(self, path: Path) -> FittedModel:
        from ..models.fitting_series import imitate_series
        from ..models.imitating import imitate

        measure = self.measure or "pearson"
        announce = partial(say_what_was_read, path)
        if self.lags:
            return imitate_series(
                self.reading.read(path, is_series=True), self.lags, measure, announce, flat_if_single=True
            )
        return imitate(self.reading.read(path), measure, self.missing or "drop", announce)

    def _saved(self, path: Path) -> FittedModel:
        from ..models.loading import load

        if self.measure or self.on_infeasible or self.unspecified:
            raise click.UsageError(
                "a saved model is fitted already, so --measure, --on-infeasible and --unspecified do not apply"
            )
        return load(path)

    def _stated(self, path: Path, output: Path | None) -> tuple[FittedModel, list[str]]:
        from ..io.distributions import describe
        from ..io.problem import read_problem
        from ..models.fitting import fit
        from ..models.fitting_series import fit_series

        if path.suffix.lower() in _DATA_SUFFIXES:
            raise click.UsageError(
                f"FILE is a problem file or a saved model; to imitate data, write --like {path}"
            )
        problem = read_problem(path, self.unspecified)
        check_outputs([output, self.plot], problem.sources)
        descriptions = list(map(describe, problem.specs.values()))
        rules: dict[str, Any] = {
            "measure": self.measure or problem.measure,
            "on_infeasible": self.on_infeasible or problem.on_infeasible,
        }
        if problem.lagged is None:
            # The reader has applied any other rule for open pairs.
            return fit(problem.marginals, problem.target, unspecified="complete", **rules), descriptions
        acf = problem.lagged.ravel() if len(problem.specs) == 1 else [problem.target, *problem.lagged]
        return fit_series(problem.marginals, acf, **rules), descriptions

    def model(self, output: Path | None) -> tuple[FittedModel, list[str] | None]:
        """Return the model, and a description of each marginal where the source has one."""
        announce_compiling()
        if self.like:
            return self._imitation(self.like), None
        assert self.file is not None
        if _is_zip(self.file):
            return self._saved(self.file), None
        return self._stated(self.file, output)

    def draw(self, figure: Callable[[], Figure]) -> None:
        if self.plot:
            from ..display.style import save

            save(figure, self.plot)
