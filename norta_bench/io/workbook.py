"""The sheets of an xlsx file, as the values that its cells show."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from pathlib import Path
from typing import Any, TypeVar

from .._util.quiet import quiet
from .._util.zips import check_zip
from ..errors import brief, unknown
from .numbers import Cell
from .text import folded

Rows = TypeVar("Rows")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')


class Uncalculated(str):
    """A formula without a result, which must pass neither for a blank nor for text."""


class TooLarge(ValueError):
    pass


def _shown(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return float(value) if isinstance(value, int | float) and float(value) == value else str(value).strip()


def _cells(values: Any, formulas: Any, merged: list[str], zero_is_no_result: bool) -> Iterator[list[Cell]]:
    from openpyxl.utils import range_boundaries

    starts: dict[int, list[tuple[int, int, int]]] = {}
    for left, top, right, bottom in map(range_boundaries, merged):
        starts.setdefault(top, []).append((left - 1, right, bottom))
    spread: list[tuple[int, int, int, Cell]] = []  # merged cells, and the ranges of array formulas
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, (results, sources) in enumerate(
        zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1
    ):
        row = [_shown(result.value) for result in results]
        for k, (result, source) in enumerate(zip(results, sources, strict=True)):
            lacking = result.value is None and result.data_type not in ("str", "s")
            if source.data_type == "f" and (lacking or (zero_is_no_result and row[k] == 0)):
                row[k] = Uncalculated(getattr(source.value, "text", source.value))
                if reference := getattr(source.value, "ref", None):
                    left, _, right, bottom = range_boundaries(reference)
                    spread.append((left - 1, right, bottom, row[k]))
        for left, right, bottom in starts.get(number, ()):
            if left < len(row) and row[left] != "":
                # Text across columns is a title.
                spread.append((left, left + 1 if isinstance(row[left], str) else right, bottom, row[left]))
        spread = [one for one in spread if one[2] >= number]
        for left, right, _, cell in spread if any(cell != "" for cell in row) else ():
            row += [""] * (right - len(row))
            row[left:right] = [cell] * (right - left)
        yield row


def read_workbook(
    raw: bytes,
    path: Path,
    wanted: str | None,
    most_bytes: int,
    collect: Callable[[Iterable[list[Cell]]], Rows],
) -> dict[str, Rows]:
    """The `wanted` sheet, or all that are visible."""
    import openpyxl

    try:
        check_zip(archive := zipfile.ZipFile(io.BytesIO(raw)), path, most_bytes)
        # XlsxWriter stores 0 for every formula, and asks with this flag for them to be calculated.
        flagged = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
            for name in archive.namelist()
            if name.endswith("workbook.xml")
        )
        with quiet():  # of styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            titles = [sheet.title for sheet in values.worksheets if wanted or sheet.sheet_state == "visible"]
            sheets = {}
            for title in (title for title in titles if wanted is None or folded(title) == folded(wanted)):
                # openpyxl lists merged cells only in a mode that builds every cell of them.
                merged = _MERGED.findall(archive.read(values[title]._worksheet_path))
                ranges = [one.decode() for one in merged]
                sheets[title] = collect(_cells(values[title], formulas[title], ranges, flagged))
    except (MemoryError, TooLarge):
        raise
    except Exception as error:  # each parser of a damaged part has its own exceptions
        raise ValueError(f"{path} is not an xlsx workbook, or is damaged: {brief(error)}") from None
    if wanted and not sheets:
        raise ValueError(f"{path}: {unknown('sheet', wanted, titles)}")
    return sheets
