"""A row of units, as data loggers write one under the names."""

import re
from collections.abc import Collection

from .numbers import Cell, is_missing
from .separators import is_value
from .sheet import Row, Sheet

_PREFIXED = "[pnuµμmcdhkMGT]?(?:m|g|s|l|L|A|V|W|Wh|J|N|Pa|Hz|bar|mol|B|S|VA|t)"
_WORDS = (
    "min|hr?s?|d|yrs?|ha|ft|in|mi|lbs?|oz|mph|kph|rpm|ppm|ppb|psi|dB|K|C|F|deg[ .]?[CF]?|USD|EUR|GBP|cfs|percent"
    "|(?:second|minute|hour|day|week|month|year)s"
)
_UNIT = re.compile(rf"(?:{_PREFIXED}|{_WORDS})(?:\^?[23²³])?|[(\[].*[)\]]|[^\d\s]\S*/\S+|1/\S+|[%‰°$€£¥]\S*")


def looks_like_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and _UNIT.fullmatch(cell) is not None


def is_row_of_units(row: Row, value_columns: Collection[int], sheet: Sheet) -> bool:
    """Tell units from a first row of data, which has a value somewhere, or the same marker in place of each."""
    if any(map(is_value, row.cells)):
        return False
    cells = (row.cell(column) for column in value_columns)
    texts = {cell for cell in cells if not is_missing(cell) and cell not in sheet.markers}
    return len(texts) > 1 or any(map(looks_like_unit, texts))
