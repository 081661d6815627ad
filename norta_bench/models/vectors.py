"""A fitted NORTA model: the public face of the modules that do the work."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._util.lazy_mapping import LazyMapping
from .._util.limits import check_memory
from .._util.progress import working
from .._util.threads import lazy
from .._util.words import plural
from ..copulas.base import Copula
from ..copulas.gaussian.copula import GAUSSIAN
from ..copulas.registry import copula_from_recipe
from ..correlation.empirical import row_correlation
from ..correlation.matrices import sse
from ..data.filling import with_every_variable, with_spellings
from ..data.matrices import read_symmetric
from ..data.tables import Table, read_table, read_table_or_point
from ..data.variables import Variables
from ..display.summary import (
    Correlations,
    Summary,
    Tails,
    gaps_table,
    groups_table,
    matrix_table,
    tails_table,
    vector_summary,
)
from ..errors import check_count
from ..hints import Array, Engine, Figure, Floats, Given, Recipe, Rng, TableLike, Vectors
from ..joint.base import Joint
from ..joint.completing import complete, completed_columns
from ..joint.conditions import by_position, read_conditions
from ..joint.distribution import JointDistribution
from ..joint.gaps import Gaps, Indicators
from ..joint.measured import with_shift_by_gaps
from ..joint.mixture import Mixture
from ..joint.points import cdf_at, logpdf_at, warn_if_too_sure
from ..methods.protocol import CONVERGED
from ..rearranging.search import rearrange_sample
from ..sampling.engines import check_in_unit_cube, chunks
from ..sampling.expectation import Expectation, expectation
from ..sampling.quantiles import rows_holding
from ..sampling.sampler import Sampler
from .base import VALUES_PER_CHUNK, Draws, FittedModel
from .tails import tails_of

_MATRICES = ("target", "achieved_corr")
_STORED_FACTS = ("measure", "method", "status", "evaluations", "repaired", "accuracy")
VECTORS_SHOWN = 3000  # in a figure


def _joint_from_recipe(recipe: Recipe, variables: Variables, copula: Copula) -> Joint:
    kind = Mixture if recipe.get("groups") else JointDistribution
    return kind.from_recipe(recipe, variables, copula)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(FittedModel):
    """The distribution of X_i = F_i^-1(Phi(Z_i)), with normals Z under a copula. Made by `fit`, `fit_data` or `load`.

    Attributes
    ----------
    names, measure, method, target
        What was asked for. Matrices are read-only arrays, in the order of the marginals.
    achieved_corr, accuracy
        The correlation of X, whichever method found Sigma_Z, and a bound on the error of an entry. Where a sample
        has to tell it, as with imitated gaps, the bound is five standard errors.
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

    _kind = "vectors"

    method: str
    target: Floats

    achieved_corr: Floats
    status: str
    evaluations: int
    search_sse: float
    _joint: Joint
    _gaps: Gaps | None = None  # if samples have any

    def __post_init__(self) -> None:
        for matrix in _MATRICES:
            getattr(self, matrix).flags.writeable = False

    def __repr__(self) -> str:
        repaired = ", repaired" if self.repaired else ""
        groups = f" in {plural(len(self.group_shares), 'group')}" if self.group_shares else ""
        copula = f"{self._other_copula}, " if self._other_copula else ""
        return (
            f"<Model of {self._variables.size} variables{groups}: {copula}{self.measure}, {self.method}, "
            f"{self.status}, sse={self.sse:.3g}{repaired}>"
        )

    @property
    def converged(self) -> bool:
        """Whether the method met its own stopping rule."""
        return self.status == CONVERGED

    @lazy
    def sse(self) -> float:
        """The sum over pairs of the squared difference between `achieved_corr` and `target`."""
        return sse(self.achieved_corr, self.target)

    @property
    def normal_corr(self) -> Floats:
        """Sigma_Z, the copula's matrix. A model of groups has none, but each of its `groups` has one."""
        return self._joint.matrix

    @property
    def copula(self) -> Copula:
        """A `GaussianCopula`, or a `TCopula` with its `df`."""
        return self._joint.copula

    @property
    def tail_dependence(self) -> Floats:
        """For each pair, the limit of the chance that one is beyond a far quantile, given that the other is.

        It is the copula's, and the same in both tails. A variable that ends in an atom has no such quantiles.
        """
        matrix = self.copula.tail_dependence(self.normal_corr)
        varies = np.array([not marginal.is_constant for marginal in self._variables.marginals])
        matrix[~np.outer(varies, varies)] = 0
        np.fill_diagonal(matrix, 1)
        return matrix

    @property
    def _other_copula(self) -> str | None:
        """The copula in words, unless it is the default."""
        return None if self.copula == GAUSSIAN else self.copula.describe()

    @lazy
    def _tails(self) -> Tails | None:
        return None if self.groups else tails_of(self._joint, self.achieved_corr, self.measure)

    @lazy
    def groups(self) -> Mapping[Hashable, Model]:
        """Each group's own model by its label, if `fit_data` was asked for groups. Otherwise it is empty."""
        joint = self._joint
        if not isinstance(joint, Mixture):
            return {}
        return LazyMapping(joint.labels, lambda number: self._of_group(joint, number))

    @property
    def group_shares(self) -> dict[Hashable, float]:
        """The share of the rows in each of the `groups`."""
        joint = self._joint
        return (
            dict(zip(joint.labels, joint.shares.tolist(), strict=True)) if isinstance(joint, Mixture) else {}
        )

    def _of_group(self, mixture: Mixture, number: int) -> Model:
        group = mixture.groups[number]
        part = mixture.part(number)
        achieved = group.achieved
        accuracy = group.accuracy
        gaps = None
        if self._gaps is not None:
            assert isinstance(self._gaps.joint, Mixture)
            gaps = Gaps(self._gaps.indicators, self._gaps.joint.part(number))
            achieved, accuracy = with_shift_by_gaps(achieved, accuracy, gaps, self.measure)
        return replace(
            self,
            target=group.target,
            achieved_corr=achieved,
            accuracy=accuracy,
            repaired=group.repaired,
            _variables=part.variables,
            _joint=part,
            _gaps=gaps,
        )

    def _sampler(self, given: Given | None) -> Sampler:
        asked = {} if given is None else by_position(given, self._variables)
        if self._gaps is None:
            sampler = self._joint.sampler(read_conditions(asked, self._variables))
        else:
            sampler = self._gaps.sampler(asked, self._variables)
        if asked:
            warn_if_too_sure(self._joint)
        return sampler

    def _chunk_rows(self, chunk_size: int | None) -> int:
        if chunk_size is None:
            return rows_holding(VALUES_PER_CHUNK, self._variables.size)
        return check_count("chunk_size", chunk_size)

    def _chunks(self, n: int, rows: int, rng: Rng, engine: str, given: Given | None) -> Iterator[Floats]:
        count = check_count("n", n, 0)
        return chunks(self._sampler(given), count, rows, engine, np.random.default_rng(rng))

    def _floats(
        self, n: int, rng: Rng, engine: str = "random", given: Given | None = None, rearrange: bool = False
    ) -> tuple[Floats, float]:
        """Return the draws, and their largest miss (NaN unless rearranged)."""
        if rearrange and given is not None and len(given):
            raise ValueError(
                "rearranging aims at the whole model's correlation, so it does not go with conditions"
            )
        if rearrange and self.groups:
            raise ValueError("rearranging would destroy the groups, so it does not go with a model of groups")
        if rearrange and self._gaps:
            raise ValueError('rearranging needs whole rows, so it does not go with missing="imitate"')
        generator = np.random.default_rng(rng)
        all_rows = max(check_count("n", n, 0), 1)
        check_memory(all_rows * self._variables.size, f"{all_rows:,} rows", "`stream` draws them in parts")
        values = next(self._chunks(n, all_rows, generator, engine, given))
        if not rearrange:
            return values, math.nan
        return values, rearrange_sample(values, self.target, self.measure, self.names, generator)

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
            The source of points: "random", "sobol", "halton" or "lhs". All are randomised by `rng`.
        given
            Conditions by name or position: each a value, a label, a closed range (low, high), or a set of
            discrete values. For labels without an order, a list or a tuple is a set too. If the model imitates gaps,
            None asks for a gap, and (None, None) for any value.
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
        values, miss = self._floats(n, rng, engine, given, rearrange)
        table = self._variables.decode(values)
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
        rows = self._chunk_rows(chunk_size)
        parts = self._chunks(n, rows, rng, engine, given)
        return (self._variables.decode(part, index * rows) for index, part in enumerate(parts))

    def transform(self, u: ArrayLike) -> Vectors:
        """Your own uniform points as vectors: F^-1(Phi(L Phi^-1(u))), with L the lower factor of Sigma_Z.

        Under any copula, that is `from_normal` of the points' normals.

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
        points, single = read_table_or_point(u, self._variables.size, "u")
        if not set(points.keys) & set(self.names or ()):  # a design's columns may have any other names
            points = replace(points, names=None)
        rows = self._variables.as_doubles.encode(points, "u")
        check_in_unit_cube(rows, self._variables.labels)
        return self._variables.decode_points(self._joint.sampler({}).of_unit_cube(rows), single)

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
        sampler = self._sampler(given)
        generator = np.random.default_rng(rng)
        return expectation(sampler, g, n, replications, engine, randomization, confidence, generator)

    def _at(self, x: TableLike, answer: Callable[[Floats], Floats], if_unseen: str = "") -> Any:
        """Answer for each of a user's points, or for a single one without the leading axis."""
        rows, single = self._variables.read_points(x, if_unseen=if_unseen)
        return answer(rows)[0] if single else answer(rows)

    def to_normal(self, x: TableLike, *, rng: Rng = None) -> Array:
        """The Nataf transform u = L^-1 Phi^-1(F(x)), which makes the model's vectors independent standard normals.

        Under the t copula it is the Rosenblatt transform: each u is the normal of one variable, given the earlier ones.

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
        return self._at(x, lambda rows: self._joint.to_normal(rows, rng))

    def from_normal(self, u: TableLike) -> Vectors:
        """The inverse of `to_normal`. For the Gaussian copula, x = F^-1(Phi(L u)), with L Sigma_Z's lower factor.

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
        rows, single = self._variables.as_doubles.read_points(u, "u", finite=True)
        return self._variables.decode_points(self._joint.from_normal(rows), single)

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
        return self._at(x, self._joint.jacobian)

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
            return self._at(x, partial(logpdf_at, self._joint), "logpdf is -inf there")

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
            return self._at(x, partial(cdf_at, self._joint), "cdf is NaN there")

    def complete(self, frame: TableLike, *, rng: Rng = None) -> Vectors:
        """A copy of a table, with each missing cell drawn given the rest of its row.

        A model of data draws from its likelihood estimate, whichever method it was fitted by.

        Parameters
        ----------
        frame
            Its columns are matched by name. Those that are no variable stay as they are, and a variable that has
            no column is drawn whole.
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
            return complete(self._joint, frame, rng)

    def plot(self, *, rng: Rng = 0, data: TableLike | None = None) -> Figure:
        """A scatter matrix of the first six variables, and the target against the achieved correlation.

        Under the t copula, a further panel shows how often the extremes of one pair come together.

        Parameters
        ----------
        rng
            For the vectors that are shown.
        data
            A table to show beside them, on the same axes. Its columns are matched by name.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> figure = nb.fit([stats.expon(), stats.poisson(3)], 0.5).plot()
        >>> figure.savefig("model.png")
        """
        return self._plot(rng, None if data is None else read_table(data))

    def _plot(self, rng: Rng, data: Table | None) -> Figure:
        return self._figure(self._floats(VECTORS_SHOWN, rng)[0], self.achieved_corr, data)

    def _correlations(self, achieved: Floats) -> Correlations:
        normal = None if self.groups else self.normal_corr
        return Correlations(self.measure, self.target, normal, achieved, self.accuracy, self.repaired)

    def _figure(self, sample: Floats, achieved: Floats, data: Table | None) -> Figure:
        from ..display.vector_figure import vector_figure

        rows = (
            None if data is None else self._variables.encode(data, "data", "the figure leaves such cells out")
        )
        found = self._correlations(achieved)
        return vector_figure(self._variables, sample[:VECTORS_SHOWN], found, rows, self._tails)

    @property
    def _gap_rates(self) -> Floats:
        """The share of each variable's cells that are missing in a sample."""
        return np.zeros(self._variables.size) if self._gaps is None else self._gaps.rates

    def _summary(self, descriptions: Sequence[str] | None) -> Summary:
        parts = [groups_table(self.group_shares)] if self.groups else []
        if self._gaps is not None:
            parts.append(gaps_table(self._variables.headings, self._gap_rates))
        found = self._correlations(self.achieved_corr)
        by_likelihood = self.method == "likelihood"
        summary = vector_summary(
            self._variables, found, descriptions, parts, by_likelihood, self._other_copula
        )
        if self._tails:
            summary.tables.append(
                matrix_table("Tail dependence", self._variables.headings, self.tail_dependence)
            )
            summary.tables.append(tails_table(self._tails))
        return summary

    def _facts(self) -> dict[str, Any]:
        names = ("measure", "sse", "accuracy", "repaired", "converged", "status", "target")
        facts = {name: getattr(self, name) for name in names}
        if self.groups:
            facts["groups"] = [
                {"label": str(label), "share": share} for label, share in self.group_shares.items()
            ]
        else:
            facts["normal_corr"] = self.normal_corr
        facts["copula"] = self.copula.recipe()
        if self._tails:
            facts["tail_dependence"] = self.tail_dependence
        if self._gaps is not None:
            facts["gap_rates"] = self._gap_rates
        return facts | {"achieved_corr": self.achieved_corr}

    def _draws(self, count: int, seed: int, engine: str, given: Given, rearrange: bool) -> Draws:
        if not rearrange:
            parts = self._chunks(count, self._chunk_rows(None), seed, engine, given)

            def figure(data: Table | None) -> Figure:
                return self._figure(
                    self._floats(VECTORS_SHOWN, seed, given=given)[0], self.achieved_corr, data
                )

            return Draws(parts, figure, "vectors", has_gaps=self._gaps is not None)
        values, miss = self._floats(count, seed, engine, given, rearrange=True)

        def figure_of_rearranged(data: Table | None) -> Figure:
            return self._figure(values, np.nan_to_num(row_correlation(values, self.measure)), data)

        return Draws(iter([values]), figure_of_rearranged, "vectors", miss)

    def _own_recipe(self) -> Recipe:
        recipe = {name: getattr(self, name) for name in (*_STORED_FACTS, *_MATRICES)}
        recipe["search_sse"] = None if math.isnan(self.search_sse) else self.search_sse
        recipe["copula"] = self._joint.copula.recipe()
        if self._gaps is not None:
            recipe["gaps"] = self._gaps.indicators.recipe() | self._gaps.joint.recipe()
        return recipe | self._joint.recipe()

    @classmethod
    def _own_fields(cls, recipe: Recipe, variables: Variables) -> dict[str, Any]:
        own = {name: recipe[name] for name in _STORED_FACTS}
        for name in _MATRICES:
            own[name], _ = read_symmetric(recipe[name], name, variables.names, variables.size)
        own["search_sse"] = math.nan if recipe["search_sse"] is None else recipe["search_sse"]
        copula = copula_from_recipe(recipe["copula"])
        own["_joint"] = _joint_from_recipe(recipe, variables, copula)
        if stored := recipe["gaps"]:
            indicators = Indicators.from_recipe(stored, variables.size)
            own["_gaps"] = Gaps(
                indicators, _joint_from_recipe(stored, indicators.added_to(variables), copula)
            )
        return own


def complete_file(model: Model, table: Table, rng: Rng) -> Table:
    """Do as `model.complete` for a table that came from a file, and that goes to one."""
    with working("Completing"):
        table = with_every_variable(table, model._variables)
        return with_spellings(table, completed_columns(model._joint, table, rng))
