"""The types of the public functions' arguments and results."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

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
    def toarray(self) -> Any: ...


Array: TypeAlias = NDArray[np.float64]
Vectors: TypeAlias = Array | DataFrame  # a frame if the variables have names or labels
MarginalLike: TypeAlias = HasPpf | HasIcdf | HasCdf | KernelEstimate | OurMarginal | ArrayLike
Marginals: TypeAlias = Mapping[Any, MarginalLike] | Iterable[MarginalLike] | Frame | HasPpf | HasIcdf
TableLike: TypeAlias = Frame | Mapping[Any, ArrayLike] | Sparse | ArrayLike
MatrixLike: TypeAlias = float | ArrayLike | Frame
Target: TypeAlias = MatrixLike | Mapping[tuple[Any, Any], float] | Mapping[Any, Mapping[Any, float]]
Given: TypeAlias = Mapping[
    Any, Hashable | list[float]
]  # by name or position: a value, a label, or (low, high)
Rng: TypeAlias = (
    int | np.integer | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
)
Measure: TypeAlias = Literal["pearson", "spearman", "kendall"]
Engine: TypeAlias = Literal["random", "sobol", "halton", "lhs"]
OnInfeasible: TypeAlias = Literal["raise", "closest"]
Unspecified: TypeAlias = Literal["raise", "zero", "complete"]

__all__ = ["DataFrame", "Figure"]  # imported here only to be passed on
