"""Records what the public calls answer on a wide set of problems, to the last bit.

Run it before and after a change that must alter no result, on one machine, and compare the two files with `diff`.
Each line has a problem's name, a digest of its answer, and the text of its warnings or its error.
"""

import hashlib
import itertools
import pickle
import tomllib
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import stats

import norta_bench as nb
from norta_bench.io.distributions import parse_distribution

Problems = Iterator[tuple[str, Callable[[], Any]]]

CASES = Path(__file__).parents[1] / "cases"
MEASURES = ("pearson", "spearman", "kendall")
ENGINES = ("random", "sobol", "halton", "lhs")
ANSWER_FIELDS = (
    "target",
    "normal_corr",
    "achieved_corr",
    "normal_acf",
    "achieved_acf",
    "accuracy",
    "status",
    "evaluations",
    "repaired",
    "names",
)


class Censored:
    """A normal that is held between two ends, with nothing but a `ppf`."""

    def ppf(self, q: Any) -> Any:
        return np.clip(stats.norm.ppf(q), -1, 1.5)


class TwoModes(stats.rv_discrete):
    def _pmf(self, k: Any) -> Any:
        return 0.999 * stats.poisson.pmf(k, 3) + 0.001 * stats.poisson.pmf(k, 5000)


class TwoModesWithTails(TwoModes):
    def _cdf(self, k: Any) -> Any:
        return 0.999 * stats.poisson.cdf(k, 3) + 0.001 * stats.poisson.cdf(k, 5000)

    def _sf(self, k: Any) -> Any:
        return 0.999 * stats.poisson.sf(k, 3) + 0.001 * stats.poisson.sf(k, 5000)


def marginals_of_every_kind() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    return {
        "gamma": stats.gamma(2, loc=1, scale=3),
        "heavy": stats.t(2.5),
        "beta": stats.beta(0.5, 2),
        "skewed": stats.skewnorm(4),
        "huge": stats.lognorm(1, scale=1e80),
        "offset": stats.norm(1e9, 1e-3),
        "poisson": stats.poisson(0.8),
        "wide": stats.poisson(1e5),
        "zipf": stats.zipf(4.5),
        "rare": stats.bernoulli(0.02),
        "histogram": stats.rv_histogram(([1, 0, 3], [0, 1, 3, 5]), density=False),
        "observed": rng.gamma(2, size=300).round(1),
        "many": rng.gamma(2, size=70_000),
        "ecdf": stats.ecdf(rng.normal(size=40)),
        "smoothed": stats.gaussian_kde(rng.normal(size=30)),
        "mixture": stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=3, sigma=0.5)]),
        "censored": Censored(),
        "two modes": TwoModes(a=0),
        "two modes with tails": TwoModesWithTails(a=0),
        "inflated": nb.ZeroInflated(stats.norm(1), 0.3),
        "inflated count": nb.ZeroInflated(stats.nbinom(2, 0.2), 0.5),
        "truncated": nb.Truncated(stats.norm(), -1, 2),
        "truncated count": nb.Truncated(stats.poisson(2), 1),
        "truncated inflated": nb.Truncated(nb.ZeroInflated(stats.expon(), 0.2), 0, 3),
        "polynomial": nb.PolynomialMarginal((0, 1, 0.1, 0.1)),
        "not monotone": nb.PolynomialMarginal.from_pwm(stats.gamma(9), 3),
        "categories": nb.Categories(["low", "mid", "high"], [0.3, 0.4, 0.3]),
        "pert": nb.pert(100, 150, 200, probabilities=(0.1, 0.9)),
        "triangular": nb.triangular(3, 8, 10),
        "moments": nb.from_moments("weibull_min", 5, 2),
        "quantiles": nb.from_quantiles("gamma", {0.1: 20, 0.5: 40, 0.9: 90}),
    }


def typed_table(rows: int = 400) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    common = rng.normal(size=rows)

    def levels(count: int) -> Any:
        return np.clip((common + rng.normal(size=rows) + 3) * count / 6, 0, count - 1).astype(int)

    return pd.DataFrame(
        {
            "real": np.exp(common),
            "small": levels(9).astype("int32"),
            "flag": levels(2) > 0,
            "text": np.array(list("qwert"))[levels(5)],
            "more text": np.array(list("qwertyuiopas"))[levels(12)],
            "ordered": pd.Categorical.from_codes(levels(3), ["lo", "mid", "hi"], ordered=True),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(levels(50), "D"),
            "long": 2**60 + levels(30),
            "constant": 7,
            "name": [f"row {k}" for k in range(rows)],
            "gaps": np.where(rng.random(rows) < 0.1, np.nan, common + rng.normal(size=rows)),
        }
    )


def one_factor(size: int, low: float = 0.3, high: float = 0.7) -> Any:
    loadings = np.random.default_rng(size).uniform(low, high, size)
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix


def with_draws(fit: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    model = fit(*arguments, **options)
    return model, model.sample(700, rng=1), pickle.loads(pickle.dumps(model)).sample(700, rng=1)


def paper_cases() -> Problems:
    for path in sorted(CASES.glob("*.toml")):
        case = tomllib.loads(path.read_text())
        marginals = list(map(parse_distribution, case["marginals"].values()))
        fit = partial(nb.fit, marginals, case["correlation"])
        for measure in MEASURES:
            yield (
                f"case {path.stem} {measure}",
                partial(with_draws, fit, measure=measure, on_infeasible="closest"),
            )
        for engine in ENGINES[1:]:
            yield (
                f"case {path.stem} {engine}",
                lambda fit=fit, engine=engine: fit().sample(600, rng=2, engine=engine),
            )
        yield f"case {path.stem} rearranged", lambda fit=fit: fit().sample(300, rng=3, rearrange=True)
        for method in published_methods():
            yield f"case {path.stem} {method}", partial(fit, method=method, rng=4)


def published_methods() -> list[Any]:
    methods = nb.methods
    return [
        methods.Adaptive(max_evaluations=200),
        methods.Adaptive(step="exponential", points=3000, max_evaluations=50),
        methods.N(vectors=2000, max_evaluations=20),
        methods.NK(vectors=2000, max_evaluations=20),
        methods.NiavaraniSmith(max_evaluations=20),
        methods.Bisection(tolerance=1e-3),
        methods.FalsePosition(points=5000),
        methods.Polynomial(),
        methods.Polynomial(matching="percentile"),
    ]


def as_distribution(marginal: Any) -> Any:
    model = nb.fit([marginal, stats.norm()], 0.1)
    own = model.marginals[0]
    x = own.ppf([1e-9, 1e-3, 0.2, 0.5, 0.8, 0.999, 1 - 1e-9])
    draws = model.sample(40, rng=0)
    values = [
        own.cdf(x),
        own.sf(x),
        own.logpdf(x),
        own.pmf(x),
        own.isf(0.01),
        own.mean(),
        own.std(),
        repr(own),
    ]
    return values, model.logpdf(draws), model.cdf(draws), model.to_normal(draws, rng=0), model._repr_html_()


def near_the_bounds(pair: list[Any], measure: str) -> Any:
    bounds = nb.correlation_bounds(pair, measure)
    models = [
        nb.fit(pair, share * bound[0, 1], measure=measure) for bound in bounds for share in (0.5, 0.9995, 1)
    ]
    return bounds, models, [nb.achieved_correlation(pair, rho, measure) for rho in (-0.9999999, 0.999)]


def single_marginals() -> Problems:
    kinds = marginals_of_every_kind()
    for name, marginal in kinds.items():
        yield f"{name} as a distribution", partial(as_distribution, marginal)
    for measure in MEASURES:
        yield f"every kind {measure}", partial(with_draws, nb.fit, kinds, 0.02, measure=measure)
        for first, second in itertools.pairwise(kinds):
            pair = [kinds[first], kinds[second]]
            yield f"{first} and {second} {measure}", partial(near_the_bounds, pair, measure)


def repairs() -> Problems:
    rng = np.random.default_rng(2)
    for size, measure in itertools.product((6, 40, 130), MEASURES):
        counts = rng.poisson(0.3 * rng.gamma(0.5, size=(80, 1)) + 0.1, (80, size))
        yield f"counts {size} {measure}", partial(with_draws, nb.fit_data, counts, measure=measure)
    for size in (150, 400, 700):
        skewed = [stats.lognorm(s) for s in np.linspace(0.2, 1.0, size)]
        target = one_factor(size, 0.5, 0.9)
        yield f"skewed {size}", partial(with_draws, nb.fit, skewed, target, on_infeasible="closest")
    sparse = rng.poisson(rng.gamma(0.3, size=(60, 1)) + 0.2, (60, 650))
    yield "sparse 650", partial(with_draws, nb.fit_data, sparse)
    yield "twins", partial(with_draws, nb.fit, [stats.expon()] * 40, 1)
    ring = {(k, (k + 1) % 6): 0.4 for k in range(6)}
    tight = {(0, 1): -0.6, (1, 2): -0.6, (2, 3): -0.6, (0, 3): 0.9, (0, 2): -0.2}
    for name, pairs in (("chain", {(0, 1): 0.5, (1, 2): -0.3}), ("ring", ring), ("tight", tight)):
        for rule in ("zero", "complete"):
            fit = partial(nb.fit, [stats.expon()] * 6, pairs, unspecified=rule)
            yield f"open {name} {rule}", partial(with_draws, fit)
            yield f"open {name} {rule} closest", partial(with_draws, fit, on_infeasible="closest")
    guess = np.clip(rng.normal(0, 0.6, (12, 12)), -1, 1)
    guess = (guess + guess.T) / 2
    weights = rng.uniform(1, 3, 12)
    yield "nearest", partial(nb.nearest_correlation, guess)
    yield "nearest by variable", partial(nb.nearest_correlation, guess, weights)
    yield "nearest by entry", partial(nb.nearest_correlation, guess, np.add.outer(weights, weights))
    yield "nearest fixed", partial(nb.nearest_correlation, guess, fixed=np.eye(12, k=1, dtype=bool))


def conditions() -> Problems:
    kinds = marginals_of_every_kind()
    chosen = {name: kinds[name] for name in ("gamma", "poisson", "categories", "inflated", "many", "rare")}
    wide = chosen | {f"x{k}": stats.gamma(2 + k) for k in range(34)}
    givens = [
        {"gamma": 5.0},
        {"poisson": 2},
        {"gamma": (40, np.inf)},
        {"poisson": 2, "categories": "high", "rare": 1},
        {"gamma": (3, 20), "inflated": (0, 2), "many": (1, None)},
        {"gamma": 60.0, "poisson": (1, 9), "inflated": 0},
    ]
    for name, marginals in (("few", chosen), ("many", wide)):
        model = nb.fit(marginals, 0.15)
        for (k, given), engine in itertools.product(enumerate([None, *givens]), ENGINES):
            yield f"given {name} {k} {engine}", partial(model.sample, 600, rng=0, given=given, engine=engine)
        for engine, how in itertools.product(ENGINES, ("shift", "owen")):
            expectation = partial(model.expectation, lambda x: x[:, 0], 64, 5, rng=0)
            yield f"expectation {name} {engine} {how}", partial(expectation, engine=engine, randomization=how)
        rows = model.sample(12, rng=5)
        gaps = rows.mask(np.random.default_rng(0).random(rows.shape) < 0.3)
        yield f"complete {name}", partial(model.complete, gaps, rng=0)
        yield f"logpdf {name}", partial(model.logpdf, rows)
        yield f"cdf {name}", partial(model.cdf, rows.head(2))
        yield f"to normal {name}", partial(model.to_normal, rows, rng=0)
        yield f"from normal {name}", partial(model.from_normal, np.linspace(-3, 3, len(marginals)))
        yield f"transform {name}", partial(model.transform, np.full((2, len(marginals)), 0.7))
    smooth = nb.fit([kinds["gamma"], kinds["beta"], kinds["mixture"]], 0.3)
    yield "jacobian", partial(smooth.jacobian, smooth.sample(5, rng=0))
    yield "rare mass", partial(nb.fit([stats.poisson(2)] * 3, 0.3).logpdf, [[20, 20, 20], [0, 15, 1]])


def tables() -> Problems:
    table = typed_table()
    for measure, missing in itertools.product(MEASURES, ("drop", "pairwise")):
        yield (
            f"table {measure} {missing}",
            partial(with_draws, nb.fit_data, table, measure=measure, missing=missing),
        )
    gaps = table.mask(np.random.default_rng(0).random(table.shape) < 0.1).drop(columns=["long", "flag"])
    model = nb.fit_data(table.drop(columns=["long", "flag"]))
    yield "table completed", partial(model.complete, gaps, rng=0)
    yield "table in words", model._repr_html_
    numbers = table[["real", "small", "ordered", "day", "constant"]]
    plain = np.random.default_rng(3).lognormal(size=(3000, 6))
    for measure in MEASURES:
        rearrange = partial(nb.rearrange, measure=measure, rng=0)
        yield f"rearrange table {measure}", partial(rearrange, numbers, 0.3, keep=["real", "small"])
        yield f"rearrange array {measure}", partial(rearrange, plain, 0.4)
        yield f"rearrange kept {measure}", partial(rearrange, plain, -0.1, keep=[0, 3, 4])
        yield f"rearrange open {measure}", partial(rearrange, plain, {(0, 1): 0.5}, unspecified="complete")


def series() -> Problems:
    leading = [[[1, 0.3], [0.3, 1]], [[0.5, 0.1], [0.55, 0.35]]]
    both = {"rain": nb.ZeroInflated(stats.gamma(3), 0.2), "river": stats.lognorm(0.4)}
    fading = [np.array([[1, 0.3], [0.3, 1]]) * (1 + k) ** -0.6 for k in range(300)]
    problems = {
        "short": (stats.poisson(3), [0.5, 0.2]),
        "two": (both, leading),
        "repaired": (stats.lognorm(1), [0.8, 0.3]),
        "long": (stats.gamma(5), (1 + 1.8 * np.arange(1, 2001)) ** (-1 / 3)),
        "two long": (both, fading),
        "smooth": (stats.norm(), np.exp(-((np.arange(1, 60) / 30) ** 2))),
        "out of range": (stats.expon(), [0.1, -0.7]),
    }
    for (name, problem), measure in itertools.product(problems.items(), MEASURES):
        yield f"series {name} {measure}", partial(with_draws, nb.fit_series, *problem, measure=measure)
    for name in ("two", "long"):
        yield f"paths {name}", partial(nb.fit_series(*problems[name]).sample, 20_000, rng=0, paths=3)
    table = typed_table()
    for measure in MEASURES:
        yield f"series of data {measure}", partial(with_draws, nb.fit_series, table, lags=2, measure=measure)
    yield "series of values", partial(with_draws, nb.fit_series, table["gaps"], lags=3)
    yield "series in words", nb.fit_series(both, leading)._repr_html_


def as_bytes(answer: Any) -> bytes:
    if isinstance(answer, list | tuple):
        return b";".join(map(as_bytes, answer))
    if isinstance(answer, nb.Model | nb.SeriesModel):
        return as_bytes([getattr(answer, name, None) for name in ANSWER_FIELDS])
    if isinstance(answer, pd.DataFrame):
        return as_bytes([list(answer.columns), list(answer.dtypes), answer.to_csv(float_format="%.17g")])
    if isinstance(answer, np.ndarray) and answer.dtype != object:
        return repr((answer.shape, answer.dtype)).encode() + answer.tobytes()
    if isinstance(answer, np.ndarray | pd.Series):
        return as_bytes(answer.tolist())
    if hasattr(answer, "__dataclass_fields__"):
        return as_bytes([getattr(answer, name) for name in answer.__dataclass_fields__])
    return repr(answer).encode()


def line_for(name: str, solve: Callable[[], Any]) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", nb.NortaWarning)
        try:
            outcome = hashlib.sha256(as_bytes(solve())).hexdigest()[:16]
        except ValueError as error:
            outcome = repr(error)
    return "\t".join([name, outcome, *(str(one.message) for one in caught)])


PARTS = {part.__name__: part for part in (paper_cases, single_marginals, repairs, conditions, tables, series)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    warnings.simplefilter("ignore", nb.NortaWarning)
    for part in parts or PARTS:
        for name, solve in PARTS[part]():
            click.echo(line_for(name, solve))


if __name__ == "__main__":
    main()
