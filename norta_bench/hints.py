"""Names for types: those of arrays inside the package, and those of the public functions' arguments and results."""

from collections.abc import Hashable, Iterable, Mapping
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
else:  # importing those takes too long for a hint

    class DataFrame(Protocol):
        """`pandas.DataFrame`"""

    class Figure(Protocol):
        """`matplotlib.figure.Figure`"""


class HasPpf(Protocol):
    """Such as a frozen SciPy distribution."""

    def ppf(self, q: Any, /) -> Any: ...


class HasIcdf(Protocol):
    """Such as `scipy.stats.Normal`."""

    def icdf(self, p: Any, /) -> Any: ...


class HasCdf(Protocol):
    """Such as the result of `scipy.stats.ecdf`."""

    @property
    def cdf(self) -> Any: ...


class KernelEstimate(Protocol):
    """A `scipy.stats.gaussian_kde`."""

    @property
    def dataset(self) -> Any: ...


class OurMarginal(Protocol):
    """Such as `ZeroInflated`, `Truncated` and `Categories`."""

    def _placed(self, law_of: Any) -> Any: ...


class Frame(Protocol):
    """A data frame of any library."""

    @property
    def columns(self) -> Any: ...


class Sparse(Protocol):
    """A sparse matrix of SciPy."""

    def toarray(self) -> Any: ...


Floats: TypeAlias = NDArray[np.floating[Any]]  # always doubles; NumPy's stubs often cannot tell
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.uint64]
Word: TypeAlias = Any  # an unsigned integer of 64 bits in a kernel; NumPy's stubs would widen its sums
Names: TypeAlias = tuple[Hashable, ...] | None
PandasSeries: TypeAlias = Any  # pandas is imported only when it is needed
Recipe: TypeAlias = dict[str, Any]  # plain data, from which an object can be made again

Array: TypeAlias = NDArray[np.float64]
Vectors: TypeAlias = Array | DataFrame  # a frame if the variables have names or labels
MarginalLike: TypeAlias = HasPpf | HasIcdf | HasCdf | KernelEstimate | OurMarginal | ArrayLike
Marginals: TypeAlias = Mapping[Any, MarginalLike] | Iterable[MarginalLike] | Frame | HasPpf | HasIcdf
TableLike: TypeAlias = Frame | Mapping[Any, ArrayLike] | Sparse | ArrayLike
MatrixLike: TypeAlias = float | ArrayLike | Frame
Target: TypeAlias = MatrixLike | Mapping[tuple[Any, Any], float] | Mapping[Any, Mapping[Any, float]]
# By name or position: a value, a label, (low, high), or a set of values.
Given: TypeAlias = Mapping[Any, Hashable | list[Any] | set[Any]]
Rng: TypeAlias = (
    int | np.integer | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
)
Seasons: TypeAlias = int | Literal["month", "quarter", "weekday", "hour"] | None
Step: TypeAlias = str | timedelta | None
When: TypeAlias = str | date | np.datetime64 | int | None  # a time, or the number of a season
Measure: TypeAlias = Literal["pearson", "spearman", "kendall"]
Engine: TypeAlias = Literal["random", "sobol", "halton", "lhs"]
OnInfeasible: TypeAlias = Literal["raise", "closest"]
Unspecified: TypeAlias = Literal["raise", "zero", "complete"]
Missing: TypeAlias = Literal["drop", "pairwise", "imitate"]
DataMethod: TypeAlias = Literal["match", "likelihood"]

MEASURES: tuple[Measure, ...] = get_args(Measure)
ENGINES: tuple[Engine, ...] = get_args(Engine)
ON_INFEASIBLE: tuple[str, ...] = get_args(OnInfeasible)
UNSPECIFIED: tuple[str, ...] = get_args(Unspecified)
MISSING: tuple[str, ...] = get_args(Missing)
DATA_METHODS: tuple[str, ...] = get_args(DataMethod)

__all__ = ["DataFrame", "Figure"]  # imported here only to be passed on
