"""What a model of a series asks of the process behind it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ..hints import Floats, Words

# Gives the next so many steps of some paths, as values of the shape (paths, steps, series).
Drawer = Callable[[int], Floats]


class Dynamics(ABC):
    @abstractmethod
    def drawer(self, key: Words, paths: int, anchor: int) -> Drawer:
        """`anchor` tells the schedule of seasons, if there is one, where the paths start."""
