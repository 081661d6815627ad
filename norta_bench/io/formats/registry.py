"""Every format of data files. An import adds one. A file that none of them knows is read as a sheet of cells."""

# ruff: noqa: F401
# isort: skip_file

from pathlib import Path

from ..._util.registry import subclasses_in
from ...errors import unknown
from .base import FileFormat

from .delimited import Csv, Tsv
from .parquet import Parquet
from .npy import Npy
from .arrow import Arrow

FORMATS: list[type[FileFormat]] = subclasses_in(globals(), FileFormat)
_LONGEST_MARK = 64  # bytes


def format_to_read(path: Path) -> FileFormat | None:
    """Tell a file's format from its first bytes, whatever its name."""
    with path.open("rb") as file:
        start = file.read(_LONGEST_MARK)
    return next((one() for one in FORMATS if one.mark and start.startswith(one.mark)), None)


def format_to_write(path: Path) -> FileFormat:
    by_suffix = {one.suffix: one for one in FORMATS if one.suffix}
    if path.suffix.lower() not in by_suffix:
        raise ValueError(f"cannot write {path}: {unknown('format', path.suffix, by_suffix)}")
    return by_suffix[path.suffix.lower()]()
