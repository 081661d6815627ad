"""What holds for any input. Each seed makes another one."""

import warnings

import numpy as np
import pandas as pd
import pytest
from contract_inputs import CONTAINERS, VALUES, cells, listed, model_of, plain_table
from numpy.testing import assert_allclose
from scipy import stats

import norta_bench as nb
from norta_bench.io.data import read_data
from norta_bench.io.sheet import FileOptions

SEEDS = range(20)


@pytest.mark.parametrize("seed", range(3 * len(VALUES)))
def test_a_given_cell_never_changes(seed):
    rng = np.random.default_rng(seed)
    kind = list(VALUES)[seed % len(VALUES)]
    whole = plain_table(kind, gaps=True).dropna().reset_index(drop=True)
    gaps = rng.random(whole.shape) < rng.choice([0.1, 0.5, 0.9])
    gaps[0] = False
    table = whole.mask(gaps)
    container = rng.choice([name for name, (_, kinds) in CONTAINERS.items() if kind in kinds])
    done = pd.DataFrame(model_of(kind).complete(CONTAINERS[container][0](table), rng=seed))
    assert done.notna().all(axis=None)
    for j, (before, after) in enumerate(zip(cells(table).values(), cells(done).values(), strict=True)):
        assert [cell for cell, gap in zip(after, gaps[:, j], strict=True) if not gap] == [
            cell for cell in before if cell is not None
        ], container
    assert (done.iloc[:, 1].to_numpy() == whole["x"].to_numpy())[~gaps[:, 1]].all()
    assert model_of(kind).complete(table, rng=seed).dtypes.tolist() == table.dtypes.tolist()


def some_marginal(rng):
    choices = [
        stats.norm(rng.normal(), 2),
        stats.gamma(rng.uniform(0.3, 5)),
        stats.lognorm(rng.uniform(0.2, 1)),
        stats.beta(rng.uniform(0.5, 3), rng.uniform(0.5, 3)),
        stats.poisson(rng.uniform(1, 60)),
        stats.nbinom(3, rng.uniform(0.1, 0.8)),
        nb.ZeroInflated(stats.poisson(rng.uniform(2, 60)), 0.3),
        nb.ZeroInflated(stats.norm(rng.uniform(0, 30)), 0.4),
        nb.Truncated(stats.t(5), -1, 6),
        rng.integers(0, 12, 60) / 4,
    ]
    return choices[rng.integers(len(choices))]


def some_condition(marginal, rng):
    """Return a condition of positive probability, which may be far out, and what tells if values satisfy it."""
    chances = np.sort(stats.norm.cdf(rng.normal(0, 3, 3).clip(-7, 7)))
    low, middle, high = marginal.ppf(chances)
    form = rng.integers(4)
    if form == 0 and marginal.pmf([low, middle, high]).all():
        return {low, middle, high}, lambda x: np.isin(x, [low, middle, high])
    if form == 1 and (marginal.pmf(middle) or marginal.support()[0] < middle < marginal.support()[1]):
        return middle, lambda x: x == middle
    if form == 2 or low == high:
        return (-np.inf, high), lambda x: x <= high
    return (low, high), lambda x: (x >= low) & (x <= high)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_draw_is_finite_and_satisfies_its_conditions(seed):
    rng = np.random.default_rng(seed)
    model = nb.fit([some_marginal(rng) for _ in range(4)], rng.uniform(-0.15, 0.3))
    chosen = {
        j: some_condition(model.marginals[j], rng) for j in rng.permutation(4)[: rng.integers(1, 4)].tolist()
    }
    given = {j: condition for j, (condition, _) in chosen.items()}
    x = model.sample(
        500, rng=seed, given=given, engine=rng.choice(["random", "sobol", "halton", "lhs"]).item()
    )
    assert np.isfinite(x).all()
    for j, (_, is_satisfied) in chosen.items():
        assert is_satisfied(x[:, j]).all()


FAMILIES = [
    "norm",
    "lognorm",
    "gamma",
    "weibull_min",
    "rice",
    "fisk",
    "invgauss",
    "chi",
    "t",
    "skewnorm",
    "gennorm",
]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_constructors_answer_reproduces_what_was_stated(seed):
    """Where a family has no such member it must say so, but most of these it has."""
    rng = np.random.default_rng(seed)
    mean = 10 ** rng.uniform(-3, 4)
    std = mean * rng.uniform(0.1, 0.5)
    chances = np.sort(rng.choice([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99], rng.integers(2, 4), replace=False))
    values = stats.gamma(rng.uniform(2, 30), scale=mean).ppf(chances)
    answers = 0
    for family in FAMILIES:
        try:
            found = nb.from_moments(family, mean, std)
        except ValueError as error:
            assert family in str(error)
        else:
            assert_allclose([found.mean(), found.std()], [mean, std], rtol=1e-7)
            answers += 1
        try:
            found = nb.from_quantiles(family, dict(zip(chances, values, strict=True)))
        except ValueError as error:
            assert family in str(error)
        else:
            assert_allclose(found.cdf(values), chances, rtol=1e-7)
            answers += 1
    assert answers >= 12
    low, high = values[[0, -1]]
    for constructor in (nb.pert, nb.triangular):
        found = constructor(low, (low + high) / 2, high, probabilities=(0.1, 0.9))
        assert_allclose(found.ppf([0.1, 0.9]), [low, high], rtol=1e-9)


# A row that differs from the others, which are like "12345,7,2.5,2021-03-14,oak".
ODD_ROWS = [
    "04009,7,2.5,2021-03-14,oak",
    "12345,1152921504606846977,2.5,2021-03-14,oak",
    "12345,7.5,2.5,2021-03-14,oak",
    "12345,NA,,2021-03-14,",
    "12345,7,12.5%,2021-03-14,oak",
    "12345,7,0.25-,2021-03-14,oak",
    '12345,"1,007",2.5,2021-03-14,oak',
    "12345, 7 ,2.5,2021-03-14 06:30,oak",
    "12345,7,2.5,2021-3-4,oak",
    '12345,7,2.5,2021-03-14,"two\nlines, and a comma"',
    "12345,7,2.5,2021-03-14,Åre",
    "12345,7,2.5,2021-03-14,17",
    "12345,7,2.5",
    "12345,**,2.5,2021-03-14,oak",
    "12345,7,inf,2021-03-14,oak",
    "12345,7,2.5,2021-02-30,oak",
    "12345,7,2.5,06:30,oak",
    "12345,7,2.5,2021-03-14,oak,extra",
]


def reading(path, rows, place):
    """What is read, with the odd row moved to the end; or the error, without the number of its row."""
    path.write_text("\n".join(["code,count,size,day,tree", *rows, ""]), encoding="utf-8")
    try:
        with warnings.catch_warnings(action="error"):
            table = read_data(path, FileOptions())
    except ValueError as error:
        return str(error).partition("): ")[2]
    order = [*range(place), *range(place + 1, table.rows), place]
    named = dict(zip(table.names, table.columns, strict=True)) | {
        f"{k} as text": v for k, v in table.spellings.items()
    }
    return {name: (str(column.dtype), listed(column.iloc[order])) for name, column in named.items()}


@pytest.mark.slow
@pytest.mark.parametrize("odd", ODD_ROWS)
def test_a_file_reads_the_same_wherever_its_odd_row_stands(odd, tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        f"{rng.integers(10_000, 99_999)},{rng.integers(9)},{rng.random():.2f},2021-03-{rng.integers(10, 29)},"
        f"{rng.choice(['oak', 'elm'])}"
        for _ in range(3000)  # longer than the head from which the layout is told
    ]
    first, *others = (
        reading(tmp_path / "t.csv", [*rows[:place], odd, *rows[place:]], place)
        for place in (0, 1, 60, 150, 2500, 3000)
    )
    assert first
    assert all(other == first for other in others)
