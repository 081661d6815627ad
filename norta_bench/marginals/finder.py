"""From whatever a user passes as a marginal to a law."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from ..hints import Floats
from .laws.atoms import Atoms
from .laws.base import OwnMarginal, Placed, UnusableLaw, unit_for
from .laws.continuous import Continuous
from .laws.functions import Functions, catalogue_name, classic_functions, duck_functions, modern_functions
from .laws.histogram import Histogram
from .laws.kernel_density import KernelDensity
from .laws.lattice import Lattice
from .laws.strays import MOST_VALUES

_CLASSIC = (stats.rv_continuous, stats.rv_discrete)
_TABLE_OF_VALUES = type(stats.rv_discrete(values=([0], [1])))
_ARRAY_PARAMETERS = "has array parameters; give one distribution for each variable"


def shape_names(family: Any) -> list[str]:
    return family.shapes.replace(",", " ").split() if family.shapes else []


def is_frozen(given: Any) -> bool:
    return isinstance(getattr(given, "dist", None), _CLASSIC) and hasattr(given, "kwds")


def is_modern(given: Any) -> bool:
    return callable(getattr(given, "iccdf", None)) and not isinstance(given, type)


def parameters_of(family: Any, args: Sequence[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    return dict(zip([*shape_names(family), "loc", "scale"], args, strict=False)) | keywords


def own_dimensions(family: Any, parameter: str) -> int:
    """Those that the parameter of a single distribution has."""
    return int(family.name == "poisson_binom" and parameter == "p")


def as_doubles(values: Any) -> Floats:
    """Refuses whole numbers that a double would round: the draws would be values that never occurred."""
    raw = np.asarray(values)
    doubles = np.asarray(values, dtype=float)
    if raw.dtype.kind != "f" or not hasattr(values, "dtype"):
        large = np.isfinite(doubles) & (np.abs(doubles) >= 2**53)
        for given, double in zip(
            np.asarray(values, dtype=object)[large] if large.any() else (), doubles[large], strict=True
        ):
            if int(given) != int(double):
                raise UnusableLaw(
                    f"has whole numbers beyond 2^53, such as {given}, which doubles cannot hold; subtract an offset"
                )
    return doubles


def as_observations(given: Any) -> Floats | None:
    """`given` as a checked array of observations, or None if it is no kind of array."""
    if isinstance(given, str | bytes) or not (isinstance(given, Sequence) or hasattr(given, "__array__")):
        return None
    if np.ma.is_masked(given):
        raise UnusableLaw("has masked observations; drop them first")
    try:
        if np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        observations = as_doubles(given)
    except UnusableLaw:
        raise
    except (TypeError, ValueError, OverflowError):
        raise UnusableLaw("has observations that are not real numbers") from None
    if observations.ndim != 1 or observations.size == 0:
        raise UnusableLaw(
            f"must be a distribution or a 1-D array of observations, not shape {observations.shape}"
        )
    bad = np.flatnonzero(~np.isfinite(observations))
    if bad.size:
        raise UnusableLaw(f"has {bad.size} NaN or infinite observations, the first at position {bad[0]}")
    return observations


def atoms_of(values: Floats, weights: np.ndarray) -> Placed:
    """`values` ascend strictly."""
    if not (math.isfinite(values[0]) and math.isfinite(values[-1])):
        raise UnusableLaw("has a NaN or infinite value in its support")
    unit = unit_for(max(-values[0], values[-1]))
    if unit != 1 and not np.array_equal(values / unit * unit, values):  # the least would underflow
        unit = 1.0
    return Placed(Atoms(values / unit, weights), scale=unit)


class Tally(OwnMarginal):
    """Checked observations, of which only the distinct values and their counts are kept."""

    def __init__(self, observations: Floats) -> None:
        values, counts = np.unique(observations, return_counts=True)
        self.placed = atoms_of(values, counts)

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        return self.placed


def _by_functions(functions: Functions) -> Placed:
    if not functions.support[0] <= functions.support[1]:
        raise UnusableLaw("has parameters outside their valid range")
    if functions.pmf is not None:
        return Placed(Lattice(functions, functions.pmf))
    unit = 1.0 if functions.recipe else unit_for(float(np.abs(functions.ppf(np.array([0.05, 0.95]))).max()))
    return Placed(Continuous(functions, unit), scale=unit)


def _of_family(family: Any, shapes: tuple[Any, ...], name: str | None) -> Placed:
    if type(family) is stats.rv_histogram:
        # From what it computed: its arguments may have changed since, and it has its own rule for reading them.
        bins = np.asarray(family._hbins, dtype=float)
        unit = unit_for(np.abs(bins).max())
        return Placed(Histogram(np.diff(family._hcdf), bins / unit), scale=unit)
    if type(family)._ppf is _TABLE_OF_VALUES._ppf:
        return atoms_of(as_doubles(family.xk), np.asarray(family.pk))
    if name == "zipfian" and 1 <= family.support(*shapes)[1] <= MOST_VALUES:
        ranks = np.arange(1.0, shapes[1] + 1)  # SciPy sums all n terms again for each value
        return Placed(Atoms(ranks, ranks ** -float(shapes[0])))
    return _by_functions(classic_functions(getattr(stats, name) if name else family, shapes, name))


def _kernel_density(estimate: Any) -> Placed:
    if estimate.d != 1:
        raise UnusableLaw(
            f"is a gaussian_kde of {estimate.d} dimensions; give one estimate for each variable"
        )
    points, weights = estimate.dataset[0][estimate.weights > 0], estimate.weights[estimate.weights > 0]
    centres, index = np.unique(points, return_inverse=True)
    middle, bandwidth = float(np.median(points)), math.sqrt(estimate.covariance[0, 0])
    return Placed(
        KernelDensity((centres - middle) / bandwidth, np.bincount(index, weights).astype(float)),
        middle,
        bandwidth,
    )


def _empirical_steps(given: Any) -> tuple[Floats, Floats] | None:
    """The values and the distribution function of SciPy's `ecdf`, or of statsmodels' `ECDF`."""
    kinds = {kind.__name__ for kind in type(given).__mro__}
    if "ECDFResult" in kinds:
        return given.cdf.quantiles, given.cdf.probabilities
    if "EmpiricalDistributionFunction" in kinds:
        return given.quantiles, given.probabilities if given._kind == "cdf" else 1 - given.probabilities
    if kinds & {"ECDF", "ECDFDiscrete"} and hasattr(given, "y"):
        return given.x[1:], given.y[1:]
    return None


def _of_steps(values: Floats, below: Floats) -> Placed:
    if abs(below[-1] - 1) > 1e-9:
        raise UnusableLaw(
            f"is an ecdf of censored data, which leaves probability {1 - below[-1]:.3g} without a value"
        )
    distinct, index = np.unique(values, return_inverse=True)
    return atoms_of(distinct, np.bincount(index, np.diff(below, prepend=0)).astype(float))


def _as_classic(given: Any) -> tuple[Any, dict[str, Any]] | None:
    """SciPy's simplest new objects have twins in its catalogue, which a model can rebuild from numbers."""
    if isinstance(given, stats.Normal) and type(given).__module__.startswith("scipy."):
        return stats.norm, {"loc": given.mu, "scale": given.sigma}
    if type(given) is stats.Binomial:
        return stats.binom, {"n": given.n, "p": given.p}
    return None


def _of_other(given: Any) -> Placed:
    if is_modern(given):
        if np.ndim(given.support()[0]):
            raise UnusableLaw(_ARRAY_PARAMETERS)
        return _by_functions(modern_functions(given))
    if isinstance(given, stats.gaussian_kde):
        return _kernel_density(given)
    if steps := _empirical_steps(given):
        return _of_steps(*steps)
    if callable(getattr(given, "ppf", None)):
        return _by_functions(duck_functions(given))
    observations = as_observations(given)
    if observations is None:
        raise UnusableLaw(
            f"must be a SciPy distribution, an object with a ppf, or a 1-D array of observations, not {given!r:.80}"
        )
    return Tally(observations).placed


class LawFinder:
    """Finds the laws of one problem's marginals, and gives equal ones the same law."""

    def __init__(self) -> None:
        self._known: dict[
            Hashable, Placed
        ] = {}  # by id where there is nothing better; the caller keeps those alive

    def _classic(self, family: Any, given: dict[str, Any]) -> Placed:
        names = shape_names(family)
        if any(name not in given for name in names):
            raise UnusableLaw(f"needs its parameters: write {family.name}({', '.join(names)})")
        arrays = {name: np.array(value) for name, value in given.items()}  # copies: the caller's may change
        if any(value.ndim > own_dimensions(family, name) for name, value in arrays.items()):
            raise UnusableLaw(_ARRAY_PARAMETERS)
        shapes = tuple(arrays[name].tolist() for name in names)
        loc, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
        if not (math.isfinite(loc) and 0 < scale < math.inf):
            raise UnusableLaw(
                f"needs a finite loc and a positive finite scale, not loc={loc:g} and scale={scale:g}"
            )
        name = catalogue_name(family)
        key = (name or id(family), *(tuple(shape) if isinstance(shape, list) else shape for shape in shapes))
        if key not in self._known:
            self._known[key] = _of_family(family, shapes, name)
        return Placed(self._known[key].law, loc, scale * self._known[key].scale)

    def __call__(self, given: Any) -> Placed:
        if isinstance(given, _CLASSIC):
            return self._classic(given, {})
        if is_frozen(given):
            return self._classic(given.dist, parameters_of(given.dist, given.args, given.kwds))
        if twin := _as_classic(given):
            return self._classic(*twin)
        if id(given) not in self._known:
            self._known[id(given)] = (
                given._placed(self) if isinstance(given, OwnMarginal) else _of_other(given)
            )
        return self._known[id(given)]
