"""Writes CSV and TSV. They have no mark, and are read as a sheet of cells."""

import csv
import io
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, BinaryIO

from ...marginals.columns import Levels
from ..numbers import is_number
from ..text import as_text_cell
from .arrow import converter, write_batches
from .base import FileFormat, Output

_NEEDS_QUOTES = re.compile('[,"\t\r\n]')


def _spellings(levels: Levels) -> list[str]:
    if levels.texts is not None:
        return levels.texts.tolist()
    if levels.kind == "time":
        return levels.values.astype(str).tolist()
    return [as_text_cell(one) if isinstance(one, str) else str(one) for one in levels.values]


def _header_line(names: Sequence[str], separator: str) -> bytes:
    line = io.StringIO()
    # Quotes tell names that look like numbers from a first row of data.
    quoting: Any = csv.QUOTE_ALL if any(map(is_number, names)) else csv.QUOTE_MINIMAL
    csv.writer(line, delimiter=separator, quoting=quoting).writerow(map(as_text_cell, names))
    return f"{line.getvalue().removesuffix(csv.excel.lineterminator)}\n".encode()


class Csv(FileFormat):
    name = "CSV"
    suffix = ".csv"
    separator = ","

    def write(self, file: BinaryIO, output: Output) -> None:
        import pyarrow as pa
        from pyarrow.csv import CSVWriter, WriteOptions

        texts = {
            column.type: _spellings(column.type)
            for column in output.columns
            if isinstance(column.type, Levels)
        }
        converters = [converter(column, lambda levels: pa.array(texts[levels])) for column in output.columns]
        needs_quotes = any(_NEEDS_QUOTES.search("".join(listed)) for listed in texts.values())
        style = "needed" if needs_quotes else "none"
        options = WriteOptions(include_header=False, delimiter=self.separator, quoting_style=style)
        file.write(_header_line([column.name for column in output.columns], self.separator))
        write_batches(output, converters, partial(CSVWriter, file, write_options=options))


class Tsv(Csv):
    name = "TSV"
    suffix = ".tsv"
    separator = "\t"
