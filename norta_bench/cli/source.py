"""What `fit` and `sample` share: where the model comes from, and its plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import click

from .options import (
    FILE,
    MEASURE,
    UNSPECIFIED_RULE,
    ReadingFlags,
    as_spelled_in,
    check_outputs,
    copula_option,
    group_options,
    reading_options,
    say_what_was_read,
    together,
)
from .terminal import announce_compiling

if TYPE_CHECKING:
    from ..data.tables import Table
    from ..hints import Figure, Measure, OnInfeasible
    from ..models.base import FittedModel

_PLOT_FORMATS = (".png", ".pdf", ".svg")
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet")
_ZIP_MARK = b"PK\x03\x04"

model_options = together(
    click.argument("file", required=False, type=FILE),
    click.option("--like", type=FILE, help="Imitate this CSV, workbook or Parquet file, in place of FILE."),
    click.option("--measure", type=MEASURE, help="In place of the file's."),
    copula_option,
    click.option("--on-infeasible", type=click.Choice(["raise", "closest"]), help="In place of the file's."),
    click.option(
        "--unspecified",
        type=UNSPECIFIED_RULE,
        help="The rule for pairs that are left open, in place of the file's.",
    ),
    click.option(
        "--min-eigenvalue",
        type=click.FloatRange(0, 1, max_open=True),
        help="Fit the closest model whose Sigma_Z has no smaller eigenvalue, so that it has a density.",
    ),
    click.option(
        "--method",
        type=click.Choice(["match", "likelihood"]),
        help="With --like: meet the data's correlation, or estimate Sigma_Z from the ranks.  [default: match]",
    ),
    click.option(
        "--missing",
        type=click.Choice(["drop", "pairwise", "imitate"]),
        help="With --like: the rule for missing values.  [default: drop; pairwise for the likelihood]",
    ),
    group_options,
    click.option(
        "--lags",
        type=click.IntRange(1),
        help="With --like: the rows are a time series; imitate it up to this lag.",
    ),
    click.option(
        "--seasons",
        metavar="PERIOD",
        help="With --lags: month, quarter, weekday, hour, or a number of rows. Each season gets its own model.",
    ),
    reading_options,
    click.option(
        "--plot",
        type=FILE,
        is_flag=False,
        flag_value="norta-plot.png",
        help="Draw the model, and any data beside it, to this PNG, PDF or SVG file.  [alone: norta-plot.png]",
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


class Fitted(NamedTuple):
    model: FittedModel
    descriptions: list[str] | None = None  # of each marginal, where the source has them
    data: Table | None = None  # only if they are to be plotted


@dataclass(frozen=True)
class Source:
    """What `model_options` gave."""

    file: Path | None
    like: Path | None
    measure: Measure | None
    copula: str | None
    on_infeasible: OnInfeasible | None
    unspecified: str | None
    min_eigenvalue: float | None
    method: str | None
    missing: str | None
    by: tuple[str, ...]
    rows_per_group: int | None
    lags: int | None
    seasons: str | None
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
        of_rows = {"method": self.method, "by": self.by, "rows_per_group": self.rows_per_group}
        if self.file:
            _refuse_flags(
                of_rows | {"missing": self.missing, "lags": self.lags, **vars(self.reading)}, "--like"
            )
        else:
            _refuse_flags({"on_infeasible": self.on_infeasible, "unspecified": self.unspecified}, "FILE")
        if not self.lags:
            _refuse_flags({"seasons": self.seasons}, "--like and --lags; a problem file has its own key")
        if self.lags:
            _refuse_flags(of_rows | {"min_eigenvalue": self.min_eigenvalue}, "vectors, and not with --lags")
        if self.lags and self.missing == "drop":
            raise click.UsageError("a time series keeps its rows, so --missing drop does not go with --lags")
        if self.lags and self.missing == "imitate":
            raise click.UsageError(
                "a time series cannot imitate gaps, so --missing imitate does not go with --lags"
            )
        if self.plot and self.plot.suffix.lower() not in _PLOT_FORMATS:
            raise click.UsageError(f"--plot takes a {', '.join(_PLOT_FORMATS)} file, not {self.plot}")
        check_outputs([output, self.plot], inputs)

    def _imitation(self, path: Path) -> Fitted:
        from ..copulas.registry import as_copula
        from ..models.data_rows import Rules
        from ..models.fitting_series import check_gaussian, imitate_series
        from ..models.imitating import Imitation, imitate

        copula = as_copula(self.copula)
        if self.lags:
            check_gaussian(copula)
        measure = self.measure or "pearson"
        announce = partial(say_what_was_read, path)
        # The table is handed over from a list, so that the fit can let it go.
        tables = [self.reading.read(path, is_series=bool(self.lags))]
        shown = tables[0] if self.plot else None
        if self.lags:
            seasons = int(self.seasons) if self.seasons and self.seasons.isdecimal() else self.seasons
            series = imitate_series(tables.pop(), self.lags, seasons, measure, announce, flat_if_single=True)
            return Fitted(series, data=shown)
        rules = Rules(measure, self.method or "match", self.min_eigenvalue or 0, copula)
        asked = Imitation(rules, self.missing, as_spelled_in(tables[0], self.by) or None, self.rows_per_group)
        return Fitted(imitate(tables.pop(), asked, announce), data=shown)

    def _saved(self, path: Path) -> FittedModel:
        from ..models.loading import load

        rules = ("measure", "copula", "on_infeasible", "unspecified", "min_eigenvalue")
        _refuse_flags(
            {name: getattr(self, name) for name in rules},
            "a problem or data: a saved model is fitted already",
        )
        return load(path)

    def _stated(self, path: Path, output: Path | None) -> Fitted:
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
        descriptions = None if problem.seasons else list(map(describe, problem.specs.values()))
        rules: dict[str, Any] = {
            "measure": self.measure or problem.measure,
            "copula": problem.copula if self.copula is None else self.copula,
            "on_infeasible": self.on_infeasible or problem.on_infeasible,
        }
        floor = problem.min_eigenvalue if self.min_eigenvalue is None else self.min_eigenvalue
        if problem.lagged is None:
            # The reader has applied any other rule for open pairs.
            model = fit(
                problem.marginals, problem.target, unspecified="complete", min_eigenvalue=floor, **rules
            )
            return Fitted(model, descriptions)
        if floor:
            raise click.UsageError("min_eigenvalue does not apply to a time series")
        series = fit_series(
            problem.marginals, problem.acf, seasons=problem.seasons, step=problem.step, **rules
        )
        return Fitted(series, descriptions)

    def fitted(self, output: Path | None) -> Fitted:
        announce_compiling()
        if self.like:
            return self._imitation(self.like)
        assert self.file is not None
        if _is_zip(self.file):
            return Fitted(self._saved(self.file))
        return self._stated(self.file, output)

    def draw(self, figure: Callable[[], Figure]) -> None:
        if self.plot:
            from ..display.style import save

            save(figure, self.plot)
