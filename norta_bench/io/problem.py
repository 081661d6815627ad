"""Problem files: the TOML of users' problems, and of the benchmark's own cases."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..errors import check_choice, check_count, check_positive, check_probabilities, warn
from ..hints import MEASURES, UNSPECIFIED, Floats, Measure, OnInfeasible
from .data import read_columns
from .distributions import Spec, build_marginal
from .entries import FILE_KEYS, check_keys, is_plain_number, named_file, read_lagged_entry, read_target_entry
from .sheet import FileOptions
from .text import decode, read_bytes

MOST_BYTES = 64 * 2**20
MOST_VARIABLES = 20_000
_KEYS = (
    "correlation",
    "autocorrelation",
    "measure",
    "on_infeasible",
    "unspecified",
    "marginals",
    "case",
    "situation",
    "title",
    "sse_target",
)
_FORMS = {
    "distribution": ("distribution",),
    "values": ("values", "probabilities"),
    "categories": ("categories", "probabilities", "scores"),
    "file": ("column", *FILE_KEYS),
}
_CHANGES = ("truncate", "zero_inflation")


@dataclass(frozen=True)
class ProblemFile:
    """A checked problem, with everything that it takes from other files read in."""

    specs: dict[str, Spec]
    marginals: dict[str, Any]
    target: Floats  # NaN for the pairs that are to be completed
    lagged: Floats | None  # for a time series: lags 1 to p, of shape (p, m, m); `target` is then lag 0
    measure: Measure
    on_infeasible: OnInfeasible
    title: str
    case: int | None
    situation: int | None
    sse_target: float | None
    sources: tuple[Path, ...]  # the other files that it names


def files_named(content: dict[str, Any], folder: Path) -> tuple[Path, ...]:
    """The other files that a problem file names."""
    targets, marginals = (
        [content.get("correlation"), content.get("autocorrelation")],
        content.get("marginals"),
    )
    entries = [*targets, *(marginals.values() if isinstance(marginals, dict) else ())]
    names = [*targets, *(entry.get("file") for entry in entries if isinstance(entry, dict))]
    return tuple(folder / name for name in names if isinstance(name, str))


def check_size(variables: int) -> None:
    """Refuse before the matrices are made."""
    if variables > MOST_VARIABLES:
        raise ValueError(f"there are {variables:,} variables; the limit is {MOST_VARIABLES:,}")
    if variables > 2000:
        import psutil

        need, have = 6 * 8 * variables**2, psutil.virtual_memory().total
        if need > have:
            raise ValueError(
                f"{variables:,} variables need about {need / 1e9:.1f} GB, and this machine has {have / 1e9:.1f}"
            )


def _table_spec(entry: dict[str, Any]) -> Spec:
    values, probabilities = entry.get("values"), entry.get("probabilities")
    for key, numbers in (("values", values), ("probabilities", probabilities)):
        if not (
            isinstance(numbers, list)
            and numbers
            and all(is_plain_number(x) and math.isfinite(x) for x in numbers)
        ):
            raise ValueError(f"{key!r} must be a list of finite numbers")
    assert values is not None and probabilities is not None
    if len(values) != len(probabilities):
        raise ValueError(f"there are {len(values)} values but {len(probabilities)} probabilities")
    check_probabilities(probabilities)
    return {"values": values, "probabilities": probabilities}


class _Reader:
    def __init__(self, folder: Path, entries: dict[str, Any]) -> None:
        self.folder, self.entries = folder, entries
        self._files: dict[tuple[Path, FileOptions], dict[str, Floats]] = {}

    def _column_spec(self, name: str, entry: dict[str, Any]) -> Spec:
        source = named_file(entry, self.folder)
        if source not in self._files:  # one reading serves every marginal that uses the file
            alike = (
                str(other.get("column", key))
                for key, other in self.entries.items()
                if isinstance(other, dict)
                and all(other.get(option) == entry.get(option) for option in FILE_KEYS)
            )
            self._files[source] = read_columns(source[0], list(dict.fromkeys(alike)), source[1])
        column = self._files[source][str(entry.get("column", name))]
        values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if not values.size:
            raise ValueError(f"its column in {source[0]} is empty")
        if counts.sum() < column.size:
            warn(
                f"marginal {name!r}: {column.size - counts.sum():,} of {column.size:,} values are missing, "
                f"and are left out"
            )
        return {"values": values.tolist(), "probabilities": (counts / counts.sum()).tolist()}

    def spec(self, name: str) -> Spec:
        entry = self.entries[name]
        if isinstance(entry, str):
            return {"distribution": entry}
        if not isinstance(entry, dict):
            raise ValueError('it must be text such as "poisson(0.8)", or a table')
        check_keys(entry, [*(key for keys in _FORMS.values() for key in keys), *_CHANGES])
        own = {key: value for key, value in entry.items() if key not in _CHANGES}
        form = next((form for form, keys in _FORMS.items() if own and set(own) <= set(keys)), None)
        if form is None:
            raise ValueError(
                "it needs one of: 'distribution'; 'values' or 'categories', and 'probabilities'; "
                "'file' and 'column'"
            )
        changes = {key: entry[key] for key in _CHANGES if key in entry}
        ends = changes.get("truncate", [0, 1])
        if not (isinstance(ends, list) and len(ends) == 2 and all(map(is_plain_number, ends))):
            raise ValueError("'truncate' must be two numbers, such as [0, 10] or [0, inf]")
        if form == "distribution":
            return {"distribution": str(entry["distribution"])} | changes
        if form == "categories":
            return {"categories": None, "probabilities": None} | own | changes
        return (_table_spec(entry) if form == "values" else self._column_spec(name, entry)) | changes


def _problem(content: dict[str, Any], path: Path, unspecified: str | None) -> ProblemFile:
    check_keys(content, _KEYS)
    entries = content.get("marginals")
    if not isinstance(entries, dict) or not entries:
        raise ValueError('a [marginals] table is needed, with lines such as cost = "gamma(a=2, scale=3)"')
    if "autocorrelation" in content and len(entries) == 1:
        content = {"correlation": 1} | content
    if "correlation" not in content and "autocorrelation" not in entries:
        raise ValueError(
            "'correlation' must stand above [marginals]"
            if "correlation" in entries
            else "'correlation' is missing"
        )
    check_size(len(entries))
    measure, on_infeasible = (
        str(content.get(key, default)).strip().lower()
        for key, default in (("measure", "pearson"), ("on_infeasible", "raise"))
    )
    check_choice("measure", measure, MEASURES)
    check_choice("on_infeasible", on_infeasible, ("raise", "closest"))
    unspecified = unspecified or str(content.get("unspecified", "raise")).strip().lower()
    check_choice("unspecified", unspecified, UNSPECIFIED)
    reader, specs, marginals = _Reader(path.parent, entries), {}, {}
    for name in entries:
        try:
            specs[name] = reader.spec(name)
            marginals[name] = build_marginal(specs[name])
        except ValueError as error:
            # TOML puts every later line into the table, so a setting may have landed there.
            hint = f"; the setting {name!r} belongs above [marginals]" * (name in _KEYS)
            raise ValueError(f"marginal {name!r}: {error}{hint}") from None
    case, situation = (
        check_count(key, content[key]) if key in content else None for key in ("case", "situation")
    )
    correlation, lagged = content["correlation"], content.get("autocorrelation")
    return ProblemFile(
        specs=specs,
        marginals=marginals,
        target=read_target_entry(correlation, tuple(entries), path.parent, unspecified),
        lagged=None if lagged is None else read_lagged_entry(lagged, len(entries), path.parent),
        measure=cast(Measure, measure),
        on_infeasible=cast(OnInfeasible, on_infeasible),
        sources=files_named(content, path.parent),
        title=str(content.get("title", path.stem)),
        case=case,
        situation=situation,
        sse_target=check_positive("sse_target", content["sse_target"]) if "sse_target" in content else None,
    )


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path, MOST_BYTES), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None


def read_problem(path: Path, unspecified: str | None = None) -> ProblemFile:
    """Other files are found relative to the problem file. `unspecified` replaces the file's own."""
    content = _read_toml(path)
    try:
        return _problem(content, path, unspecified)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def read_correlation_setting(given: str, names: tuple[str, ...]) -> tuple[Floats, dict[str, Any]]:
    """From a number, a matrix file or a problem file, with NaN for open pairs; and that file's other settings."""
    if not given.lower().endswith(".toml"):
        return read_target_entry(given, names, Path(), "complete"), {}
    content = _read_toml(path := Path(given))
    try:
        check_keys(content, _KEYS)
        if "correlation" not in content:
            raise ValueError("'correlation' is missing")
        # A matrix without labels is in the order of the file's own marginals, if those are the same.
        own = tuple(content["marginals"]) if set(content.get("marginals", ())) == set(names) else names
        places = [own.index(name) for name in names]
        return read_target_entry(content["correlation"], own, path.parent, "complete")[
            np.ix_(places, places)
        ], content
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
