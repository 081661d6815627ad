"""What is kept of one group of a table's rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..copulas.estimate import Estimate
from ..data.variables import Variables
from ..hints import Floats, Recipe
from ..marginals.marginal import marginals_of
from ..marginals.tallies import Tallies, joined

_STACKED = ("rows", "key", "matrix", "target", "achieved", "accuracy", "repaired")


def variables_within(tallies: Tallies, whole: Variables) -> Variables:
    """Return the whole's variables, with a group's own marginals."""
    laws = [tallies.law(j) for j in range(whole.size)]
    return replace(whole, marginals=marginals_of(whole.labels, laws))


@dataclass(frozen=True, eq=False)
class Group:
    rows: int
    key: Floats  # its value of each variable that the rows are grouped by; NaN for a gap
    tallies: Tallies
    matrix: Floats  # Sigma_Z
    target: Floats
    achieved: Floats
    accuracy: float
    repaired: bool
    estimate: Estimate | None

    def restricted_to(self, size: int) -> "Group":
        """Keep the first variables. The estimate never has any others."""
        end = self.tallies.starts[size]
        tallies = Tallies(
            self.tallies.starts[: size + 1], self.tallies.values[:end], self.tallies.counts[:end]
        )
        matrix, target, achieved = (
            one[:size, :size].copy() for one in (self.matrix, self.target, self.achieved)
        )
        return replace(self, tallies=tallies, matrix=matrix, target=target, achieved=achieved)


def groups_recipe(groups: Sequence[Group]) -> Recipe:
    """Return a few arrays, each of which has all the groups."""
    tallies = joined([group.tallies for group in groups])
    estimates = [group.estimate.recipe() for group in groups if group.estimate]
    return {name: np.array([getattr(group, name) for group in groups]) for name in _STACKED} | {
        "sizes": tallies.sizes.reshape(len(groups), -1),
        "values": tallies.values,
        "counts": tallies.counts,
        "estimates": {name: np.array([one[name] for one in estimates]) for name in next(iter(estimates), ())},
    }


def groups_from_recipe(recipe: Recipe, size: int) -> list[Group]:
    sizes = recipe["sizes"]
    count = len(sizes)
    shapes = {recipe[name].shape for name in ("matrix", "target", "achieved")}
    lengths = {recipe["values"].size, recipe["counts"].size}
    is_positive = all(recipe[name].min() > 0 for name in ("sizes", "counts", "rows"))
    if (
        sizes.shape != (count, size)
        or shapes != {(count, size, size)}
        or lengths != {sizes.sum()}
        or not is_positive
    ):
        raise ValueError("its groups do not match its variables")
    ends = np.cumsum(sizes.sum(axis=1))[:-1]
    values = np.split(recipe["values"], ends)
    counts = np.split(recipe["counts"], ends)
    groups = []
    for k in range(count):
        own = {
            name: recipe[name][k] if recipe[name].ndim > 1 else recipe[name][k].item() for name in _STACKED
        }
        tallies = Tallies(np.append(0, np.cumsum(sizes[k])), values[k], counts[k])
        stored = {name: stacked[k] for name, stacked in recipe["estimates"].items()}
        groups.append(
            Group(tallies=tallies, estimate=Estimate.from_recipe(stored, size) if stored else None, **own)
        )
    return groups
