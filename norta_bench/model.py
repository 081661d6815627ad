"""A fitted NORTA model."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import __version__
from .archive import read_archive, write_archive
from .columns.types import Column, as_table, column_from_recipe, column_recipe
from .correlation.factor import lower_factor
from .correlation.matrices import as_symmetric, sse
from .errors import brief, check_count, warn
from .kernels.jit import Floats
from .marginals.marginal import Marginal, Names, distinct_shapes, label_of
from .marginals.saving import from_recipe
from .marginals.tables.shape import Shape
from .marginals.tables.tabulated import Tabulated
from .methods.protocol import CONVERGED
from .rearranging.search import rearrange_sample
from .sampling.engines import chunks
from .sampling.expectation import Expectation, expectation
from .sampling.sampler import Sampler, rows_holding
from .threads import lazy

_MATRICES = ("target", "normal_corr", "achieved_corr")
_FACTS = ("measure", "method", "status", "evaluations", "repaired", "accuracy")
_VALUES_PER_CHUNK = 2**20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """Made by `fit`, `fit_data` or `load`. Its matrices are read-only arrays in the order of the marginals."""

    names: Names
    measure: str
    method: str
    target: Floats
    normal_corr: Floats  # Sigma_Z
    achieved_corr: Floats  # what Sigma_Z really gives, by the exact map
    accuracy: float  # a bound on the error of an entry of `achieved_corr`
    status: str  # "converged", or why not
    evaluations: int
    search_sse: float  # the method's own estimate of the SSE
    repaired: bool  # the pairwise solution was no correlation matrix, and was replaced
    _marginals: list[Marginal]
    _factor: Floats | None = field(default=None)
    _columns: tuple[Column, ...]

    def __post_init__(self) -> None:
        for matrix in _MATRICES:
            getattr(self, matrix).flags.writeable = False

    def __repr__(self) -> str:
        return (
            f"<Model of {len(self.target)} variables: {self.measure}, {self.method}, {self.status}, "
            f"sse={self.sse:.3g}{', repaired' * self.repaired}>"
        )

    @property
    def converged(self) -> bool:
        """Whether the method met its own stopping rule."""
        return self.status == CONVERGED

    @lazy
    def sse(self) -> float:
        """The sum over pairs of the squared difference between `achieved_corr` and `target`."""
        return sse(self.achieved_corr, self.target)

    @lazy
    def _sampler(self) -> Sampler:
        factor = lower_factor(self.normal_corr) if self._factor is None else self._factor
        if factor is None:
            raise ValueError("normal_corr is not positive semidefinite")
        return Sampler(self._marginals, factor)

    def _named(self, values: Floats, start: int = 0) -> Any:
        return as_table(values, self.names, self._columns, start)

    def sample(self, n: int, *, rng: Any = None, engine: str = "random", rearrange: bool = False) -> Any:
        values, miss = self._sample(n, rng, engine, rearrange)
        table = self._named(values)
        if rearrange and hasattr(table, "attrs"):
            table.attrs["largest_miss"] = miss
        return table

    def _sample(self, n: int, rng: Any, engine: str, rearrange: bool) -> tuple[Floats, float]:
        n, generator = check_count("n", n, 0), np.random.default_rng(rng)
        values = next(chunks(self._sampler, n, max(n, 1), engine, generator))
        if not rearrange:
            return values, math.nan
        return values, rearrange_sample(values, self.target, self.measure, self.names, generator)

    def stream(
        self, n: int, *, chunk_size: int | None = None, rng: Any = None, engine: str = "random"
    ) -> Iterator[Any]:
        """The rows of `sample` with the same arguments, in chunks of `chunk_size` rows (by default about 8 MB)."""
        parts = self._chunks(n, chunk_size, rng, engine)
        return (self._named(part, index * self._chunk_rows(chunk_size)) for index, part in enumerate(parts))

    def _chunk_rows(self, chunk_size: int | None) -> int:
        default = rows_holding(_VALUES_PER_CHUNK, len(self.target))
        return default if chunk_size is None else check_count("chunk_size", chunk_size)

    def _chunks(self, n: int, chunk_size: int | None, rng: Any, engine: str) -> Iterator[Floats]:
        rows = self._chunk_rows(chunk_size)
        return chunks(self._sampler, check_count("n", n, 0), rows, engine, np.random.default_rng(rng))

    def transform(self, u: Any) -> Any:
        """Points strictly inside the unit cube, one to a row, as vectors: F^-1(Phi(L Phi^-1(u)))."""
        points, size = np.asarray(u, dtype=float), len(self.target)
        if points.ndim not in (1, 2) or points.shape[-1] != size:
            raise ValueError(f"u must have shape (n, {size}), not {points.shape}")
        rows = points.reshape(-1, size)
        if rows.size and not 0 < rows.min() <= rows.max() < 1:
            i, j = np.argwhere(~((rows > 0) & (rows < 1)))[0]
            raise ValueError(
                f"u must lie strictly between 0 and 1, where the normal quantile is finite, but u[{i}, {j}] is "
                f"{rows[i, j]}; scramble a sequence that starts at the origin, or skip that point"
            )
        values = self._sampler.transform(rows)
        if points.ndim == 2:
            return self._named(values)
        return np.asarray(self._named(values))[0] if any(self._columns) else values[0]

    def expectation(
        self,
        g: Callable[[Floats], Any],
        n: int = 128,
        replications: int = 100,
        *,
        engine: str = "sobol",
        randomization: str = "shift",
        confidence: float = 0.95,
        rng: Any = None,
    ) -> Expectation:
        """E[g(X)] with a confidence interval, where g maps an (n, m) array to n values.

        Each replication randomises the same `n` points anew: by a Cranley-Patterson "shift", or by
        "owen" scrambling.
        """
        generator = np.random.default_rng(rng)
        return expectation(self._sampler, g, n, replications, engine, randomization, confidence, generator)

    def _content(self) -> dict[str, Any]:
        distinct, kind = distinct_shapes(self._marginals)
        for marginal in distinct:
            if isinstance(marginal.law, Tabulated) and marginal.law.borrowed_mass > 1e-6:
                warn(
                    f"{marginal.label} is stored as its table, which is too rough for draws within 1e-9 on "
                    f"{marginal.law.borrowed_mass:.2g} of its mass; give it as observations or a histogram"
                )
        return {
            "written_by": __version__,
            "names": self.names,
            **{name: getattr(self, name) for name in (*_FACTS, *_MATRICES)},
            "search_sse": None if math.isnan(self.search_sse) else self.search_sse,
            "columns": list(map(column_recipe, self._columns)),
            "laws": [marginal.law.recipe() for marginal in distinct],
            "marginals": [
                {"law": law, "loc": one.loc, "scale": one.scale}
                for law, one in zip(kind, self._marginals, strict=True)
            ],
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to exactly this path, for `load`."""
        write_archive(path, self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds what a file does, and none of the user's objects: SciPy unpickles some of them wrongly."""
        return _from_content, (self._content(),)

    def __deepcopy__(self, _: Any = None) -> "Model":
        return self  # it cannot change

    __copy__ = __deepcopy__


def _hashable(name: Any) -> Any:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def _from_content(content: dict[str, Any]) -> Model:
    names = _hashable(content["names"])
    shapes = [Shape(from_recipe(recipe)) for recipe in content["laws"]]
    marginals = [
        Marginal(label_of(names, k), shapes[entry["law"]], float(entry["loc"]), float(entry["scale"]))
        for k, entry in enumerate(content["marginals"])
    ]
    stored = {name: content[name] for name in _FACTS}
    stored |= {name: as_symmetric(content[name], name, names, len(marginals))[0] for name in _MATRICES}
    search_sse = math.nan if content["search_sse"] is None else content["search_sse"]
    recipes = content.get("columns", [None] * len(marginals))
    columns = tuple(column_from_recipe(recipe) for recipe, _ in zip(recipes, marginals, strict=True))
    return Model(names=names, search_sse=search_sse, _marginals=marginals, _columns=columns, **stored)


def load(path: str | os.PathLike[str]) -> Model:
    """The model that `Model.save` wrote. Loading runs no code from the file."""
    content = read_archive(path)
    try:
        return _from_content(content)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is a damaged model: {brief(error)}") from None
