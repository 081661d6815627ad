"""A mapping whose values are made when they are first asked for."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from .words import first_few

Value = TypeVar("Value")


class LazyMapping(Mapping[Hashable, Value]):
    def __init__(self, keys: Sequence[Hashable], make: Callable[[int], Value]) -> None:
        """`make` takes the position of a key."""
        self._positions = {key: position for position, key in enumerate(keys)}
        self._make = make
        self._made: dict[Hashable, Value] = {}

    def __getitem__(self, key: Hashable) -> Value:
        if key not in self._made:
            self._made[key] = self._make(self._positions[key])
        return self._made[key]

    def __contains__(self, key: object) -> bool:
        return key in self._positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        return f"<mapping of {first_few(map(repr, self))}>"

    def __reduce__(self) -> Any:
        return dict, (dict(self),)
