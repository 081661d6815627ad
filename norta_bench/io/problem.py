"""Problem files: the TOML of users' problems, and of the benchmark's own cases."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._util.limits import check_variables
from ..correlation.floored import check_floor
from ..errors import check_choice, check_count, check_positive
from ..hints import MEASURES, ON_INFEASIBLE, UNSPECIFIED, Floats, MarginalLike, Measure, OnInfeasible
from ..marginals.public.seasonal import Seasonal
from .distributions import Spec, build_marginal
from .entries import (
    check_keys,
    is_one_number,
    is_plain_number,
    lists_targets,
    read_lagged_entry,
    read_target_entry,
)
from .specs import SpecReader
from .text import decode, read_bytes

MOST_BYTES = 64 * 2**20
_KEYS = (
    "correlation",
    "autocorrelation",
    "seasons",
    "step",
    "measure",
    "copula",
    "on_infeasible",
    "unspecified",
    "min_eigenvalue",
    "marginals",
    "case",
    "situation",
    "title",
    "sse_target",
)


@dataclass(frozen=True)
class ProblemFile:
    """A checked problem, with everything that it takes from other files read in."""

    specs: dict[str, Spec]
    marginals: dict[str, MarginalLike]
    target: Floats  # NaN for the pairs that are to be completed
    lagged: Floats | None  # for a time series: lags 1 to p, of shape (p, m, m); `target` is then lag 0
    seasons: Any  # as they were written; with those, `target` and `lagged` may have a first axis for them
    step: Any
    measure: Measure
    copula: str | None  # as it was written
    on_infeasible: OnInfeasible
    min_eigenvalue: float
    title: str
    case: int | None
    situation: int | None
    sse_target: float | None
    sources: tuple[Path, ...]  # the other files that it names

    @property
    def acf(self) -> Floats:
        """The correlations of a time series, as `fit_series` takes them."""
        assert self.lagged is not None
        if len(self.specs) == 1:
            return self.lagged[..., 0, 0]
        first = self.target[..., None, :, :]
        seasons = np.broadcast_shapes(first.shape[:-3], self.lagged.shape[:-3])
        parts = [np.broadcast_to(part, (*seasons, *part.shape[-3:])) for part in (first, self.lagged)]
        return np.concatenate(parts, axis=-3)


def _with_lists_opened(entries: Iterable[Any]) -> list[Any]:
    """An entry that differs by season is a list."""
    return [one for entry in entries for one in (entry if isinstance(entry, list) else [entry])]


def files_named(content: dict[str, Any], folder: Path) -> tuple[Path, ...]:
    """Return the other files that a problem file names."""
    targets = _with_lists_opened([content.get("correlation"), content.get("autocorrelation")])
    marginals = content.get("marginals")
    entries = [*targets, *_with_lists_opened(marginals.values())] if isinstance(marginals, dict) else targets
    names = [*targets, *(entry.get("file") for entry in entries if isinstance(entry, dict))]
    return tuple(folder / name for name in names if isinstance(name, str))


def _marginal_entries(content: dict[str, Any]) -> dict[str, Any]:
    entries = content.get("marginals")
    if not isinstance(entries, dict) or not entries:
        raise ValueError('a [marginals] table is needed, with lines such as cost = "gamma(a=2, scale=3)"')
    return entries


def _with_correlation(content: dict[str, Any], entries: dict[str, Any]) -> dict[str, Any]:
    """A single time series needs no `correlation`, but any other problem does."""
    if "autocorrelation" in content and len(entries) == 1:
        return {"correlation": 1} | content
    if "correlation" in content or "autocorrelation" in entries:  # the latter is refused as a marginal
        return content
    if "correlation" in entries:
        raise ValueError("'correlation' must stand above [marginals]")
    raise ValueError("'correlation' is missing")


def _choice(content: dict[str, Any], key: str, choices: tuple[str, ...]) -> str:
    """Return a setting, which is the first of its `choices` by default."""
    chosen = str(content.get(key, choices[0])).strip().lower()
    check_choice(key, chosen, choices)
    return chosen


def _copula(content: dict[str, Any]) -> str | None:
    copula = content.get("copula")
    if not isinstance(copula, str | None):
        raise ValueError(f'copula must be a text such as "t(4)", not {copula!r:.60}')
    return copula


def _of_seasons(name: str, entries: list[Any], folder: Path) -> tuple[Spec, Seasonal]:
    """A number is a season that always has that value."""
    specs = []
    marginals = []
    for season, entry in enumerate(entries):
        own = {"values": [entry], "probabilities": [1]} if is_plain_number(entry) else entry
        try:
            specs.append(SpecReader(folder, {name: own}).spec(name))
            marginals.append(build_marginal(specs[-1]))
        except ValueError as error:
            raise ValueError(f"in season {season}, {error}") from None
    return {"seasons": specs}, Seasonal(marginals)


def _marginals(
    entries: dict[str, Any], folder: Path, by_season: bool
) -> tuple[dict[str, Spec], dict[str, MarginalLike]]:
    reader = SpecReader(folder, entries)
    specs = {}
    marginals: dict[str, Any] = {}
    for name, entry in entries.items():
        try:
            if by_season and isinstance(entry, list):
                specs[name], marginals[name] = _of_seasons(name, entry, folder)
            else:
                specs[name] = reader.spec(name)
                marginals[name] = build_marginal(specs[name])
        except ValueError as error:
            # TOML puts every later line into the table, so a setting may have landed there.
            hint = f"; the setting {name!r} belongs above [marginals]" if name in _KEYS else ""
            if isinstance(entry, list) and not (hint or by_season):
                hint = "; a list of marginals needs the key 'seasons'"
            raise ValueError(f"marginal {name!r}: {error}{hint}") from None
    return specs, marginals


def _target(content: dict[str, Any], names: tuple[str, ...], folder: Path, unspecified: str) -> Floats:
    entry = content["correlation"]
    if "seasons" in content and lists_targets(entry):
        return np.array([read_target_entry(one, names, folder, unspecified) for one in entry])
    return read_target_entry(entry, names, folder, unspecified)


def _lagged(content: dict[str, Any], target: Floats, folder: Path) -> Floats | None:
    if "autocorrelation" not in content:
        if "seasons" in content or "step" in content:
            raise ValueError("'seasons' and 'step' are for a time series, which needs 'autocorrelation'")
        return None
    lagged = read_lagged_entry(content["autocorrelation"], target.shape[-1], folder, "seasons" in content)
    if target.ndim == 3 and lagged.ndim == 4 and len(target) != len(lagged):
        raise ValueError(f"'correlation' has {len(target)} seasons, but 'autocorrelation' has {len(lagged)}")
    return lagged


def _problem(content: dict[str, Any], path: Path, unspecified: str | None) -> ProblemFile:
    check_keys(content, _KEYS)
    entries = _marginal_entries(content)
    content = _with_correlation(content, entries)
    check_variables(len(entries))
    measure = _choice(content, "measure", MEASURES)
    on_infeasible = _choice(content, "on_infeasible", ON_INFEASIBLE)
    unspecified = unspecified or _choice(content, "unspecified", UNSPECIFIED)
    check_choice("unspecified", unspecified, UNSPECIFIED)
    folder = path.parent
    specs, marginals = _marginals(entries, folder, "seasons" in content)
    target = _target(content, tuple(entries), folder, unspecified)
    return ProblemFile(
        specs=specs,
        marginals=marginals,
        case=check_count("case", content["case"]) if "case" in content else None,
        situation=check_count("situation", content["situation"]) if "situation" in content else None,
        target=target,
        lagged=_lagged(content, target, folder),
        seasons=content.get("seasons"),
        step=content.get("step"),
        measure=cast(Measure, measure),
        copula=_copula(content),
        on_infeasible=cast(OnInfeasible, on_infeasible),
        min_eigenvalue=check_floor(content.get("min_eigenvalue", 0)),
        sources=files_named(content, folder),
        title=str(content.get("title", path.stem)),
        sse_target=check_positive("sse_target", content["sse_target"]) if "sse_target" in content else None,
    )


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path, MOST_BYTES), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None


def read_problem(path: Path, unspecified: str | None = None) -> ProblemFile:
    """Read a problem file, and the files that it names relative to itself. `unspecified` replaces its own."""
    content = _read_toml(path)
    try:
        return _problem(content, path, unspecified)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def read_correlation_setting(given: str, names: tuple[str, ...]) -> tuple[Floats | float, dict[str, Any]]:
    """Read a target from a number, a matrix file or a problem file: one number, or a matrix with NaN for open pairs.

    Return it with the other settings of the problem file, if it came from one.
    """
    if not given.lower().endswith(".toml"):
        target = read_target_entry(given, names, Path(), "complete")
        return float(target[0, -1]) if is_one_number(given) else target, {}
    path = Path(given)
    content = _read_toml(path)
    try:
        check_keys(content, _KEYS)
        if "correlation" not in content:
            raise ValueError("'correlation' is missing")
        # A matrix without labels is in the order of the file's own marginals, if those are the same.
        own = tuple(content["marginals"]) if set(content.get("marginals", ())) == set(names) else names
        target = read_target_entry(content["correlation"], own, path.parent, "complete")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if is_one_number(content["correlation"]):
        return float(target[0, -1]), content
    places = [own.index(name) for name in names]
    return target[np.ix_(places, places)], content
