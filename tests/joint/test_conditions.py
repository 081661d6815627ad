"""Conditional draws, against rejection sampling and closed forms."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import norta_bench as nb
from norta_bench.copulas.gaussian import tangent

MARGINALS = [
    stats.poisson(2),
    stats.gamma(2),
    stats.bernoulli(0.6),
    nb.ZeroInflated(stats.lognorm(0.5), 0.4),
    stats.beta(2, 3),
    [1, 2, 2, 5, 9.5],
] * 2
CONDITIONS = {
    0: 2,
    1: (1, np.inf),
    2: 1,
    3: 0,
    4: (0.2, 0.7),
    5: (2, 5),
    6: (1, 3.5),
    7: (None, 2.5),
    8: 1,
    9: (0, 1.2),
}


@pytest.fixture(scope="module")
def mixed():
    loadings = np.array([0.7, 0.6, 0.5, -0.6, 0.5, 0.6, 0.7, -0.4, 0.6, 0.5, 0.7, -0.6])
    normal = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    model = nb.fit(MARGINALS, nb.achieved_correlation(MARGINALS, normal))
    return pickle.loads(pickle.dumps(model)), model.sample(2_000_000, rng=0)


def meeting(x, given):
    ends = {j: one if isinstance(one, tuple) else (one, one) for j, one in given.items()}
    return x[np.all([(x[:, j] >= (low or 0)) & (x[:, j] <= high) for j, (low, high) in ends.items()], axis=0)]


def assert_alike(x, expected):
    assert all(stats.ks_2samp(a, b).pvalue > 1e-4 for a, b in zip(x.T, expected.T, strict=True))
    varies = expected.std(axis=0) > 0
    assert_allclose(
        *(np.corrcoef(one[:, varies].T) for one in (x, expected)), atol=6.5 / np.sqrt(len(expected))
    )


@pytest.fixture(params=["as chosen", "tilted"])
def either_way(request, monkeypatch):
    if request.param == "tilted":
        monkeypatch.setattr(tangent, "_LEAST_ACCEPTED", 1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 5, 10])
def test_draws_are_those_of_rejection_sampling(mixed, count, either_way):
    model, plain = mixed
    given = dict(list(CONDITIONS.items())[:count])
    expected = meeting(plain, given)[:20_000]
    x = model.sample(20_000, rng=count, given=given)
    assert len(expected) > 3000
    assert len(meeting(x, given)) == len(x)
    assert_alike(x, expected)
    assert abs(np.corrcoef(x[1:, 10], x[:-1, 10])[0, 1]) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["random", "sobol", "halton", "lhs"])
@pytest.mark.parametrize("count", [1, 3])
def test_every_engine_streams_and_integrates(mixed, engine, count):
    model, plain = mixed
    options = {"given": dict(list(CONDITIONS.items())[:count]), "engine": engine, "rng": 0}
    x = model.sample(7000, **options)
    assert_array_equal(np.vstack(list(model.stream(7000, chunk_size=1111, **options))), x)
    expected = meeting(plain, options["given"])[:, 1]
    result = model.expectation(lambda x: x[:, 1], **options)
    assert abs(result.estimate - expected.mean()) < 4 * np.hypot(result.standard_error, stats.sem(expected))


def test_a_continuous_value_gives_the_lognormal_closed_form():
    model = nb.fit([stats.lognorm(0.5), stats.lognorm(0.8)], 0.7)
    rho = model.normal_corr[0, 1]
    for z in (-9, 0.3, 7):
        x = model.sample(50_000, rng=0, given={0: (value := np.exp(0.5 * z))})
        assert set(x[:, 0]) == {value}
        assert stats.kstest(np.log(x[:, 1]) / 0.8, stats.norm(rho * z, np.sqrt(1 - rho**2)).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("rho", "edge"), [(0.5, 6), (-0.7, 3), (0.999, 7), (0.3, 32)])
def test_rare_corners_have_the_mean_of_a_quadrature(rho, edge, either_way):
    x = nb.fit([stats.norm()] * 2, rho).sample(20_000, rng=0, given=dict.fromkeys((0, 1), (edge, np.inf)))

    def log_weight(z):
        return -(z**2) / 2 + special.log_ndtr((rho * z - edge) / np.sqrt(1 - rho**2))

    total, moment = (
        integrate.quad(lambda z, k=k: z**k * np.exp(log_weight(z) - log_weight(edge)), edge, edge + 4)[0]
        for k in (0, 1)
    )
    assert x.min() >= edge
    assert np.all(np.abs(x.mean(axis=0) - moment / total) < 4 * stats.sem(x))


@pytest.mark.parametrize("ends", [(6, np.inf), (-np.inf, -33), (-0.5, 0.1), (2, 2 + 1e-7)])
def test_one_range_is_scipys_truncated_normal(ends):
    x = nb.fit([stats.norm()] * 2, 0.5).sample(20_000, rng=0, given={0: ends})
    assert stats.kstest(x[:, 0], stats.truncnorm(*ends).cdf).pvalue > 1e-3
    assert stats.kstest((x[:, 1] - 0.5 * x[:, 0]) / np.sqrt(0.75), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({0: 2.5}, "variable 0 = 2.5 has probability zero"),
        ({0: (2.2, 2.8)}, "variable 0 >= 2.2 and <= 2.8 has probability zero"),
        ({1: -1}, "variable 1 = -1 has probability zero"),
        ({1: (3, 2)}, "variable 1 .* has probability zero"),
        ({4: (1, 2)}, "variable 4 .* has probability zero"),
        ({7: 0}, "variable 7 = 0 has probability zero"),
        ({5: 3}, "variable 5 = 3 has probability zero"),
        ({1: np.nan}, "variable 1 is missing"),
        ({1: "high"}, "variable 1 cannot have"),
        ({1: (1, 2, 3)}, "a value or a range"),
        ({"a": 1}, "unknown variable 'a'"),
    ],
)
def test_impossible_conditions_name_the_variable(mixed, given, message):
    with pytest.raises(ValueError, match=message):
        mixed[0].stream(5, given=given)


def test_conditions_on_twins():
    model = nb.fit([stats.uniform()] * 3, [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    assert_allclose(model.sample(9, rng=0, given={0: 0.3})[:, 1], 0.3, atol=1e-9)
    assert np.ptp(model.sample(9, rng=0, given={0: 0.3, 1: 0.3})[:, 2]) > 0
    x = model.sample(5000, rng=0, given={0: (0.1, 0.5), 1: (0.4, 0.9)})
    assert_allclose(x[:, 0], x[:, 1], atol=1e-4)
    assert stats.kstest(x[:, 0], stats.uniform(0.4, 0.1).cdf).pvalue > 1e-3
    for given in ({0: 0.3, 1: 0.4}, {0: (0, 0.3), 1: (0.4, 1)}, {0: 0.3, 1: (0.4, 1)}):
        with pytest.raises(ValueError, match="variable 0, variable 1 together have probability zero"):
            model.sample(9, given=given)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(300, 1)) + rng.normal(size=(300, 4))
    return pd.DataFrame(
        {
            "grade": pd.cut(z[:, 0], [-9, -1, 1, 9], labels=["low", "mid", "high"]),
            "day": pd.Timestamp("2024-06-01") + pd.to_timedelta((30 * z[:, 1]).round(), "D"),
            "owner": z[:, 2] > 0,
            "cost": np.exp(z[:, 3]).round(2),
        }
    )


def test_labels_times_and_the_command_line(table, invoke):
    model = nb.fit_data(table)
    given = {
        "grade": ("mid", "high"),
        "day": ("2024-06-10 12:00", dt.date(2024, 7, 1)),
        "owner": True,
        "cost": (1.001, None),
    }
    x = model.sample(2000, rng=0, given=given)
    assert (set(x["grade"]), set(x["owner"])) == ({"mid", "high"}, {True})
    assert set(x["day"]) == set(table["day"][table["day"].between("2024-06-11", "2024-07-01")])
    model.save("m.norta")
    flags = ["grade>low", "day=2024-06-11..2024-07-01", "Owner=TRUE", "cost=(1.001, inf)"]
    invoke(
        "sample",
        "m.norta",
        "-n",
        2000,
        "--seed",
        0,
        "-o",
        "x.parquet",
        "--plot",
        "x.png",
        *(f"--given={one}" for one in flags),
    )
    assert pd.read_parquet("x.parquet").astype(str).equals(x.astype(str))
    with pytest.raises(ValueError, match="'grade' has an unknown label 'hihg'; did you mean 'high'"):
        invoke("sample", "m.norta", "-n", 5, "-o", "x.csv", "--given", "grade=hihg")


def test_completed_rows_follow_the_model(mixed):
    model, plain = mixed
    x = plain[:15_000].copy()
    holes = (np.random.default_rng(0).random((40, 12)) < 0.4)[np.arange(len(x)) % 40]
    holes[x[:, 0] > 3, 0] = False
    holes[x[:, 0] > 3, 1] = False
    # missing at random, given what is there
    holes[:, 0] = False
    holes[x[:, 0] > 2, 6] = True
    done = model.complete(np.where(holes, np.nan, x), rng=0)
    assert_array_equal(done[~holes], x[~holes])
    assert_alike(done, plain[-15_000:])


def test_completing_the_table_that_was_imitated(table):
    holes = table.astype({"owner": "boolean"}).mask(np.random.default_rng(1).random(table.shape) < 0.1)
    holes = holes.assign(note=None).set_axis(range(600, 0, -2)).iloc[:, ::-1]
    with pytest.warns(nb.NortaWarning, match="left out"):
        model = nb.fit_data(holes)
    with pytest.warns(nb.NortaWarning, match="not among the model's observations"):
        done = model.complete(holes, rng=0)
    assert done.drop(columns="note").notna().all(axis=None)
    assert done.dtypes.equals(holes.dtypes)
    assert done.mask(holes.isna()).drop(columns="note").equals(holes.drop(columns="note"))


def test_completing_under_a_repair_and_with_an_impossible_value():
    with pytest.warns(nb.NortaWarning, match="repaired"):
        model = nb.fit([stats.expon()] * 3, [[1, 0.2, -0.6], [0.2, 1, 0.2], [-0.6, 0.2, 1]])
    with pytest.warns(nb.NortaWarning, match="repaired model is singular"):
        assert model.complete([[1, 2, np.nan]], rng=0)[0, 2] > 0
    with pytest.raises(ValueError, match="in row 1, variable 0 = 1.5 has probability zero"):
        nb.fit([stats.poisson(2)] * 2, 0.3).complete([[1, 1], [1.5, np.nan]])


def test_many_variables_and_long_lists_under_conditions():
    long = np.random.default_rng(0).normal(size=70_000)
    model = nb.fit([stats.norm()] * 38 + [long, long], 0.3)
    x = model.sample(20_000, rng=0, given={0: 2, 38: (1, 1.5), 39: long[0]})
    assert set(x[:, 38]) <= set(long[(long >= 1) & (long <= 1.5)])
    assert set(x[:, 39]) == {long[0]}
    assert x[:, 1:38].mean() == pytest.approx(0.3 / 1.6 * (2 + x[:, 38].mean() + long[0]), abs=0.015)
    assert_array_equal(
        model.sample(3, given=dict.fromkeys(range(38), 1) | {38: long[1], 39: long[2]})[2, 36:],
        [1, 1, *long[1:3]],
    )


def test_two_counts_give_the_mean_of_a_quadrature(either_way):
    model = nb.fit([stats.poisson(2), stats.poisson(1), stats.norm()], 0.6)
    ends = stats.norm.ppf([stats.poisson.cdf([2, 3], 2), stats.poisson.cdf([0, 1], 1)])
    nodes, weights = np.polynomial.legendre.leggauss(30)
    z = np.stack(
        np.meshgrid(*(low + (high - low) * (nodes + 1) / 2 for low, high in ends), indexing="ij"), -1
    )
    weights = np.outer(weights, weights) * stats.multivariate_normal(cov=model.normal_corr[:2, :2]).pdf(z)
    slopes = np.linalg.solve(model.normal_corr[:2, :2], model.normal_corr[2, :2])
    x = model.sample(10**6, rng=0, given={0: 3, 1: 1})[:, 2]
    assert abs(x.mean() - np.average(z @ slopes, weights=weights)) < 4 * stats.sem(x)
