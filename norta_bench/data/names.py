"""Variables by name or by position, and in messages."""

from collections import Counter
from collections.abc import Hashable, Sequence

from ..errors import unknown
from ..hints import Names


def label_of(names: Names, index: int) -> str:
    """Return how a message names a variable."""
    return f"variable {index}" if names is None else f"variable {names[index]!r}"


def pair_label(names: Names, i: int, j: int) -> str:
    return f"{label_of(names, i)} and {label_of(names, j)}"


def keys_of(names: Names, size: int) -> Sequence[Hashable]:
    """Return the names, or without names the positions."""
    return range(size) if names is None else names


def headings_of(names: Names, size: int) -> list[str]:
    """Return the names as text, or without names x1, x2, ..."""
    return [f"x{k + 1}" for k in range(size)] if names is None else list(map(str, names))


def check_distinct(names: Names) -> None:
    if names is not None and len(set(names)) < len(names):
        repeated = next(name for name, count in Counter(names).items() if count > 1)
        raise ValueError(f"two variables are named {repeated!r}")


class Positions:
    """Finds a variable by its name, or else by its position. `where` says in errors where the key stood."""

    def __init__(self, names: Names, size: int, where: str) -> None:
        self._names = names
        self._where = where
        self._known: dict[Hashable, int] = {k: k for k in range(size)}
        self._known |= {name: k for k, name in enumerate(names or ())}

    def __getitem__(self, key: Hashable) -> int:
        if key in self._known:
            return self._known[key]
        if self._names is None:
            fault = f"unknown variable {key!r}; without names, they are 0 to {len(self._known) - 1}"
        else:
            fault = unknown("variable", key, map(str, self._names))
        raise ValueError(f"{self._where} has an {fault}")
