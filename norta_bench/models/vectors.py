"""A fitted NORTA model: the public face of the modules that do the work."""

import math
import os
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from .._util.progress import working
from .._util.threads import lazy
from ..copulas.gaussian.conditional import ConditionalSampler
from ..correlation.factor import lower_factor
from ..correlation.matrices import as_symmetric, sse
from ..data.points import read_points
from ..display.summary import as_html, summary
from ..errors import check_count
from ..hints import Array, Engine, Figure, Floats, Given, Measure, Names, Rng, TableLike, Vectors
from ..joint import distribution as joint
from ..joint.conditions import read_conditions
from ..joint.gaps import complete
from ..joint.normals import NormalSpace
from ..marginals.columns import Column, Levels, as_table
from ..marginals.marginal import Marginal
from ..marginals.public.distribution import Distribution, public_marginals
from ..methods.protocol import CONVERGED
from ..persistence.archive import write_archive
from ..persistence.variables import variables_content, variables_from
from ..rearranging.search import rearrange_sample
from ..sampling.engines import chunks, in_unit_cube
from ..sampling.expectation import Expectation, expectation
from ..sampling.sampler import Sampler, rows_holding

_MATRICES = ("target", "normal_corr", "achieved_corr")
_FACTS = ("measure", "method", "status", "evaluations", "repaired", "accuracy")
_VALUES_PER_CHUNK = 2**20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """The distribution of X_i = F_i^-1(Phi(Z_i)), with Z normal. Made by `fit`, `fit_data` or `load`.

    Attributes
    ----------
    names, measure, method, target
        What was asked for. Matrices are read-only arrays, in the order of the marginals.
    normal_corr
        Sigma_Z, the correlation of Z.
    achieved_corr, accuracy
        The correlation of X, whichever method found Sigma_Z, and a bound on the error of an entry.
    repaired
        Whether the pairwise Sigma_Z was no correlation matrix, and was replaced.
    status, evaluations, search_sse
        "converged" or why not; a search's count of evaluations; and its own estimate of `sse`.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> model = nb.fit({"a": stats.expon(), "b": stats.poisson(3)}, 0.5)
    >>> model.achieved_corr.round(8).tolist()
    [[1.0, 0.5], [0.5, 1.0]]
    """

    names: Names
    measure: Measure
    method: str
    target: Floats
    normal_corr: Floats
    achieved_corr: Floats
    accuracy: float
    status: str
    evaluations: int
    search_sse: float
    repaired: bool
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

    def _repr_html_(self) -> str:
        return as_html(*summary(self))

    @property
    def converged(self) -> bool:
        """Whether the method met its own stopping rule."""
        return self.status == CONVERGED

    @lazy
    def sse(self) -> float:
        """The sum over pairs of the squared difference between `achieved_corr` and `target`."""
        return sse(self.achieved_corr, self.target)

    @property
    def marginals(self) -> dict[Hashable, Distribution] | list[Distribution]:
        """Each variable's distribution, with `cdf`, `ppf`, `pdf`, `mean` and so on: a dict if they have names."""
        return public_marginals(self.names, self._marginals, self._columns)

    @lazy
    def _lower(self) -> Floats:
        factor = lower_factor(self.normal_corr) if self._factor is None else self._factor
        if factor is None:
            raise ValueError("normal_corr is not positive semidefinite")
        return factor

    @lazy
    def _sampler(self) -> Sampler:
        return Sampler(self._marginals, self._lower)

    @lazy
    def _space(self) -> NormalSpace:
        return NormalSpace(self._marginals, self.normal_corr, self._lower)

    def _sampler_for(self, given: Given | None) -> Sampler:
        conditions = given is not None and read_conditions(given, self.names, self._marginals, self._columns)
        return (
            ConditionalSampler(self._sampler, self.normal_corr, conditions) if conditions else self._sampler
        )

    def _named(self, values: Floats, start: int = 0, single: bool = False) -> Any:
        if single and not any(isinstance(one, Levels) and one.kind != "boolean" for one in self._columns):
            return values[0]
        table = as_table(values, self.names, self._columns, start)
        return np.asarray(table)[0] if single else table

    def _chunk_rows(self, chunk_size: int | None) -> int:
        default = rows_holding(_VALUES_PER_CHUNK, len(self.target))
        return default if chunk_size is None else check_count("chunk_size", chunk_size)

    def _chunks(
        self, n: int, chunk_size: int | None, rng: Rng, engine: str, given: Given | None
    ) -> Iterator[Floats]:
        n, rows = check_count("n", n, 0), self._chunk_rows(chunk_size)
        return chunks(self._sampler_for(given), n, rows, engine, np.random.default_rng(rng))

    def _draws(
        self, n: int, rng: Rng, engine: str = "random", given: Given | None = None, rearrange: bool = False
    ) -> tuple[Floats, float]:
        """And the largest miss, if they are rearranged."""
        if rearrange and given:
            raise ValueError(
                "rearranging aims at the whole model's correlation, so it does not go with conditions"
            )
        generator = np.random.default_rng(rng)
        values = next(self._chunks(n, max(check_count("n", n, 0), 1), generator, engine, given))
        miss = (
            rearrange_sample(values, self.target, self.measure, self.names, generator)
            if rearrange
            else math.nan
        )
        return values, miss

    def sample(
        self,
        n: int,
        *,
        rng: Rng = None,
        engine: Engine = "random",
        given: Given | None = None,
        rearrange: bool = False,
    ) -> Vectors:
        """Draw `n` vectors.

        Parameters
        ----------
        n
            The number of rows.
        rng
            A seed or a generator. A seed gives the same draws at any thread count.
        engine
            The source of points. All are randomised by `rng`.
        given
            Conditions by name or position: each a value, a label, or a closed range (low, high).
        rearrange
            Reorder each column, so that the sample's own correlation is `target`. A frame then has the miss
            in `attrs["largest_miss"]`, and any above 0.001 gives a warning.

        Returns
        -------
        ndarray or DataFrame
            Of shape (n, m); a frame if the variables have names or labels.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> model = nb.fit({"claims": stats.poisson(2), "cost": stats.gamma(2, scale=10)}, 0.5)
        >>> x = model.sample(1000, rng=0, given={"claims": 3, "cost": (50, np.inf)})
        >>> set(x["claims"]), bool(x["cost"].min() >= 50)
        ({3.0}, True)
        """
        values, miss = self._draws(n, rng, engine, given, rearrange)
        table = self._named(values)
        if rearrange and hasattr(table, "attrs"):
            table.attrs["largest_miss"] = miss
        return table

    def stream(
        self,
        n: int,
        *,
        chunk_size: int | None = None,
        rng: Rng = None,
        engine: Engine = "random",
        given: Given | None = None,
    ) -> Iterator[Vectors]:
        """The rows of `sample` with the same arguments, in constant memory.

        Parameters
        ----------
        n, rng, engine, given
            As for `sample`.
        chunk_size
            The rows in each chunk; by default about 8 MB.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> model = nb.fit([stats.expon(), stats.uniform()], 0.5)
        >>> [len(chunk) for chunk in model.stream(2500, chunk_size=1000, rng=0)]
        [1000, 1000, 500]
        """
        parts = self._chunks(n, chunk_size, rng, engine, given)
        return (self._named(part, index * self._chunk_rows(chunk_size)) for index, part in enumerate(parts))

    def transform(self, u: ArrayLike) -> Vectors:
        """Your own uniform points as vectors: F^-1(Phi(L Phi^-1(u))), with L the lower factor of Sigma_Z.

        Parameters
        ----------
        u
            One point, or one to a row, strictly inside the unit cube.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit([stats.norm(3), stats.poisson(5)], 0.5).transform([0.5, 0.5]).round(9).tolist()
        [3.0, 5.0]
        """
        return self._named(self._sampler.transform(in_unit_cube(u, len(self.target))), single=np.ndim(u) == 1)

    def expectation(
        self,
        g: Callable[[Array], ArrayLike],
        n: int = 128,
        replications: int = 100,
        *,
        engine: Engine = "sobol",
        randomization: Literal["shift", "owen"] = "shift",
        confidence: float = 0.95,
        rng: Rng = None,
        given: Given | None = None,
    ) -> Expectation:
        """E[g(X)] with a confidence interval, by randomised quasi-Monte Carlo.

        Parameters
        ----------
        g
            Maps an (n, m) array of floats to n values. Labels and times come as their scores.
        n, replications
            Each replication randomises the same `n` points anew.
        randomization
            By a Cranley-Patterson "shift", or by "owen" scrambling.
        confidence
            Of the interval, which is Student's over the replications.
        engine, rng, given
            As for `sample`.

        Returns
        -------
        Expectation
            With `estimate`, `half_width`, `standard_error`, `confidence` and `evaluations`.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> model = nb.fit([stats.uniform(), stats.uniform()], 0.6)
        >>> round(model.expectation(lambda x: x[:, 0] * x[:, 1], rng=0).estimate, 2)
        0.3
        """
        sampler, generator = self._sampler_for(given), np.random.default_rng(rng)
        return expectation(sampler, g, n, replications, engine, randomization, confidence, generator)

    def _at(self, x: TableLike, answer: Callable[[Floats], Floats]) -> Any:
        rows, single = read_points(x, self.names, self._columns)
        return answer(rows)[0] if single else answer(rows)

    def to_normal(self, x: TableLike, *, rng: Rng = None) -> Array:
        """The Nataf transform u = L^-1 Phi^-1(F(x)), which makes the model's vectors independent standard normals.

        Parameters
        ----------
        x
            One point, rows of points, or a frame that is matched by name.
        rng
            Needed if a variable has atoms: its normal is drawn within the atom's interval, given the rest.

        Raises
        ------
        ValueError
            For a value outside its support, or a singular model.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> model = nb.fit([stats.lognorm(0.5), stats.gamma(2)], 0.4)
        >>> model.to_normal(model.from_normal([-8, 8])).round(8).tolist()
        [-8.0, 8.0]
        """
        return self._at(x, lambda rows: self._space.to_normal(rows, rng))

    def from_normal(self, u: TableLike) -> Vectors:
        """The inverse of `to_normal`: x = F^-1(Phi(L u)), with L the lower Cholesky factor of Sigma_Z.

        Parameters
        ----------
        u
            Independent standard normals: one point, or one to a row.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit([stats.norm(3), stats.poisson(5)], 0.5).from_normal([0, 0]).round(9).tolist()
        [3.0, 5.0]
        """
        rows, single = read_points(u, self.names, (None,) * len(self.target), "u", finite=True)
        return self._named(self._space.from_normal(rows, self._sampler), single=single)

    def jacobian(self, x: TableLike) -> Array:
        """The derivatives of `to_normal`.

        Parameters
        ----------
        x
            As for `to_normal`, but no value may be an atom.

        Returns
        -------
        ndarray
            du_i / dx_j at [i, j]; with a leading axis for rows of points.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit([stats.norm(0, 2), stats.norm()], 0.6).jacobian([1, 1]).round(9).tolist()
        [[0.5, 0.0], [-0.375, 1.25]]
        """
        return self._at(x, self._space.jacobian)

    def logpdf(self, x: TableLike) -> Array | float:
        """The log of the density in the continuous values, times the mass in the others; -inf outside the support.

        Parameters
        ----------
        x
            As for `to_normal`. A point with two or more atoms needs an integral, as in `cdf`.

        Raises
        ------
        ValueError
            For a singular model, which has no density.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> model = nb.fit([stats.bernoulli(0.5), stats.bernoulli(0.5)], 0.2)
        >>> round(float(np.exp(model.logpdf([1, 1]))), 8)
        0.3
        """
        with working("Integrating"):
            return self._at(x, lambda rows: joint.logpdf(self._space, rows))

    def cdf(self, x: TableLike) -> Array | float:
        """The chance that every variable is at most its value in `x`.

        Parameters
        ----------
        x
            As for `to_normal`. From three bounded variables up to the limit of 25, the answer is a repeatable
            quasi-Monte Carlo integral, which aims at a relative error of 1e-5.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> round(float(nb.fit([stats.norm(), stats.norm()], 0.5).cdf([0, 0])), 8)
        0.33333333
        """
        with working("Integrating"):
            return self._at(x, lambda rows: joint.cdf(self._space, rows))

    def complete(self, frame: TableLike, *, rng: Rng = None) -> Vectors:
        """A copy of a table, with each missing cell drawn given the rest of its row.

        Parameters
        ----------
        frame
            Its columns are matched by name, and those that are no variable stay as they are.
        rng
            A seed or a generator.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> model = nb.fit({"a": stats.norm(), "b": stats.poisson(3)}, 0.5)
        >>> done = model.complete(pd.DataFrame({"a": [0.3, np.nan], "b": [np.nan, 4]}), rng=0)
        >>> bool(done.notna().all(axis=None)), float(done.loc[0, "a"])
        (True, 0.3)
        """
        with working("Completing"):
            return complete(self._space, self._sampler, frame, self.names, self._columns, self.repaired, rng)

    def plot(self, *, rng: Rng = 0) -> Figure:
        """A scatter matrix of the first six variables, and the target against the achieved correlation.

        Parameters
        ----------
        rng
            For the vectors that are shown.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> figure = nb.fit([stats.expon(), stats.poisson(3)], 0.5).plot()
        >>> figure.savefig("model.png")
        """
        from ..display.style import styled
        from ..display.vector_figure import VECTORS, model_figure

        with styled():
            return model_figure(self, self._draws(VECTORS, rng)[0])

    def _content(self) -> dict[str, Any]:
        return {
            "written_by": __version__,
            **{name: getattr(self, name) for name in (*_FACTS, *_MATRICES)},
            "search_sse": None if math.isnan(self.search_sse) else self.search_sse,
            **variables_content(self.names, self._marginals, self._columns),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `load` opens in every later version. It holds no pickle.

        Parameters
        ----------
        path
            Used exactly; no suffix is added.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit([stats.expon(), stats.poisson(3)], 0.5).save("claims.norta")
        """
        write_archive(path, self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds what a file does, and none of the user's objects: SciPy unpickles some of them wrongly."""
        return _from_content, (self._content(),)

    def __deepcopy__(self, _: Any = None) -> "Model":
        return self  # it cannot change

    __copy__ = __deepcopy__


def _from_content(content: dict[str, Any]) -> Model:
    """Pickles name this function, so it keeps its name and its place."""
    stored = {name: content[name] for name in _FACTS} | variables_from(content)
    size = len(stored["_marginals"])
    stored |= {name: as_symmetric(content[name], name, stored["names"], size)[0] for name in _MATRICES}
    return Model(search_sse=math.nan if content["search_sse"] is None else content["search_sse"], **stored)
