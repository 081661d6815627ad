"""Problem files: the TOML of users' problems, and of the benchmark's own cases."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._util.limits import check_variables
from ..correlation.floored import check_floor
from ..errors import check_choice, check_count, check_positive
from ..hints import MEASURES, ON_INFEASIBLE, UNSPECIFIED, Floats, MarginalLike, Measure, OnInfeasible
from .distributions import Spec, build_marginal
from .entries import check_keys, is_one_number, read_lagged_entry, read_target_entry
from .specs import SpecReader
from .text import decode, read_bytes

MOST_BYTES = 64 * 2**20
_KEYS = (
    "correlation",
    "autocorrelation",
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
    measure: Measure
    copula: str | None  # as it was written
    on_infeasible: OnInfeasible
    min_eigenvalue: float
    title: str
    case: int | None
    situation: int | None
    sse_target: float | None
    sources: tuple[Path, ...]  # the other files that it names


def files_named(content: dict[str, Any], folder: Path) -> tuple[Path, ...]:
    """Return the other files that a problem file names."""
    targets = [content.get("correlation"), content.get("autocorrelation")]
    marginals = content.get("marginals")
    entries = [*targets, *marginals.values()] if isinstance(marginals, dict) else targets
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


def _marginals(entries: dict[str, Any], folder: Path) -> tuple[dict[str, Spec], dict[str, MarginalLike]]:
    reader = SpecReader(folder, entries)
    specs = {}
    marginals = {}
    for name in entries:
        try:
            specs[name] = reader.spec(name)
            marginals[name] = build_marginal(specs[name])
        except ValueError as error:
            # TOML puts every later line into the table, so a setting may have landed there.
            hint = f"; the setting {name!r} belongs above [marginals]" if name in _KEYS else ""
            raise ValueError(f"marginal {name!r}: {error}{hint}") from None
    return specs, marginals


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
    specs, marginals = _marginals(entries, folder)
    lagged = content.get("autocorrelation")
    return ProblemFile(
        specs=specs,
        marginals=marginals,
        case=check_count("case", content["case"]) if "case" in content else None,
        situation=check_count("situation", content["situation"]) if "situation" in content else None,
        target=read_target_entry(content["correlation"], tuple(entries), folder, unspecified),
        lagged=None if lagged is None else read_lagged_entry(lagged, len(entries), folder),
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
