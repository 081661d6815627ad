"""How large a user's file may be."""

from pathlib import Path

from .._util.limits import TooLarge

MOST_BYTES = 512 * 2**20
MOST_CELLS = 30_000_000
MOST_ROWS = 5_000_000


def too_large(path: Path) -> TooLarge:
    return TooLarge(f"{path} is too large: the limits are {MOST_CELLS:,} cells and {MOST_ROWS:,} rows")


def check_counts(path: Path, rows: int, cells: int) -> None:
    if cells > MOST_CELLS or rows > MOST_ROWS:
        raise too_large(path)
