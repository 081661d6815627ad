"""What a format of data files may do."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, NamedTuple

import numpy as np

from ...hints import Floats, Ints
from ...marginals.columns import ColumnType

_INT64_END = 2**63


class Times(NamedTuple):
    """A column whose floats number the rows, and stand for their times."""

    of_rows: Callable[[Ints], Any]  # gives pandas' index


class OutputColumn(NamedTuple):
    name: str
    type: ColumnType | Times
    is_count: bool  # its floats are written as integers
    has_gaps: bool = False


class Output(NamedTuple):
    """A table to write, as chunks of rows of floats."""

    columns: Sequence[OutputColumn]
    rows: int
    chunks: Iterable[Floats]


class FileFormat:
    """One that can be read has a `mark` and `read`. One that can be written has a `suffix` and `write`."""

    name: ClassVar[str]
    mark: ClassVar[bytes] = b""  # with which its files start
    suffix: ClassVar[str] = ""

    def read(self, path: Path) -> Any:
        """Return the content as anything that `read_table` takes."""
        raise ValueError(f"{self.name} files cannot be read")

    def write(self, file: BinaryIO, output: Output) -> None:
        """Write one chunk at a time."""
        raise ValueError(f"{self.name} files cannot be written")


def as_integers(counts: Floats) -> Ints:
    if counts.size and np.abs(counts).max() >= _INT64_END:
        raise ValueError("a count is too large for a 64-bit integer")
    return counts.astype(np.int64)
