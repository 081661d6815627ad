"""The t copula's correlation map, against independent quadratures."""

import itertools
import warnings
from functools import partial

import numpy as np
import pytest
import reference
import student_reference
from numpy.testing import assert_allclose
from scipy import special, stats

import norta_bench as nb
from norta_bench.copulas.student.mapping import map as student_map
from norta_bench.copulas.student.mapping import steps

DFS = (1, 2.5, 4, 30, 1e6)
T4 = nb.TCopula(4)


def curve(marginal):
    if isinstance(marginal, np.ndarray):
        values, counts = np.unique(marginal, return_counts=True)
        return reference.steps(values, counts / counts.sum())
    if hasattr(marginal, "pmf"):
        values = np.arange(min(marginal.support()[1], marginal.isf(1e-16) + 8) + 1)
        return reference.steps(values, marginal.pmf(values))
    return reference.Curve(partial(reference.quantile, marginal), np.empty(0))


def listed(masses):
    return stats.rv_discrete(values=(np.arange(len(masses)), masses))


def achieved(marginals, rho, df, measure="pearson"):
    return nb.achieved_correlation(marginals, rho, measure, copula=nb.TCopula(df))[0, 1]


@pytest.mark.parametrize(
    ("marginal", "values", "roots"),
    [
        (stats.uniform(), [0, 0.46902017, -0.77233235], [0, 0.5318531]),
        (stats.expon(), [0.04757254, 0.48553519, -0.52941757], [-0.0588176, 0.5153367]),
        (stats.bernoulli(0.1), [0.06960884, 0.31580409, -0.10575342], None),
    ],
)
def test_known_values_at_four_degrees_of_freedom(marginal, values, roots):
    assert_allclose([achieved([marginal] * 2, rho, 4) for rho in (0, 0.5, -0.8)], values, rtol=0, atol=1e-8)
    if roots:
        found = [nb.fit([marginal] * 2, target, copula=T4).normal_corr[0, 1] for target in (0, 0.5)]
        assert_allclose(found, roots, rtol=0, atol=1e-7)


@pytest.mark.parametrize("rho", [-0.99999, -0.7, 0, 0.3, 0.97, 0.9999])
def test_closed_forms(rho):
    assert achieved([stats.t(5), stats.t(5, 3, 2)], rho, 5) == pytest.approx(rho, abs=1e-9)
    by_angle = pytest.approx(2 * np.arcsin(rho) / np.pi, abs=1e-9)
    assert achieved([stats.expon(), stats.cauchy()], rho, 1.7, "kendall") == by_angle
    assert achieved([stats.bernoulli(0.5)] * 2, rho, 1.7) == by_angle
    assert achieved([stats.bernoulli(0.5)] * 2, rho, 1.7, "kendall") == pytest.approx(
        by_angle.expected, abs=2e-7
    )


def generated(rng):
    """Return a marginal, and how far out its variance lies."""
    share = rng.random()
    return [
        (stats.lognorm(0.3 + 1.3 * share), 12),
        (stats.pareto(3.5 + 2 * share), 12),
        (stats.weibull_min(0.5 + 2 * share), 11),
        (stats.bernoulli(10 ** (-1 - 6 * share)), 9),
        (stats.poisson(0.05 + 3 * share), 9),
        (stats.uniform(), 9),
        (rng.gamma(1, size=12).round(1), 9),
    ][rng.integers(7)]


@pytest.mark.slow
@pytest.mark.parametrize("df", DFS)
@pytest.mark.parametrize("size", [0.3, 0.8, 0.95, 0.999, 1 - 1e-6])
def test_generated_pairs_meet_their_targets_within_the_stated_accuracy(df, size):
    rng = np.random.default_rng([int(df * 10), int(size * 10**6)])
    (first, reach), (second, other_reach) = generated(rng), generated(rng)
    rho = size * rng.choice([-1, 1])
    exact = partial(
        student_reference.pearson, curve(first), curve(second), df=df, reach=max(reach, other_reach)
    )
    target = exact(rho)
    model = nb.fit([first, second], target, copula=nb.TCopula(df))
    assert model.accuracy < 1e-8
    assert abs(achieved([first, second], rho, df) - target) <= model.accuracy
    assert abs(achieved([first, second], model.normal_corr[0, 1], df) - target) <= 1e-8


@pytest.mark.slow
@pytest.mark.parametrize(("df", "rho"), [(1, 0.4), (4, -0.9995), (30, 0.98)])
def test_spearman_with_an_atom_amid_continuous_values(df, rho):
    edge = special.ndtri(0.6)
    inflated = reference.Curve(lambda z: np.where(z <= edge, 0.3, special.ndtr(z)), np.array([edge]))
    masses = stats.binom(4, 0.3).pmf(np.arange(5))
    expected = student_reference.pearson(inflated, reference.mid_ranks(masses), rho, df)
    marginals = [nb.ZeroInflated(stats.pareto(0.5), 0.6), stats.binom(4, 0.3)]
    assert achieved(marginals, rho, df, "spearman") == pytest.approx(expected, abs=1e-9)


def with_masses(masses):
    """Return a marginal as `student_reference.kendall` reads the list."""
    if not masses:
        return stats.expon()
    return listed(masses) if np.isclose(sum(masses), 1) else nb.ZeroInflated(stats.expon(), masses[0])


@pytest.mark.slow
@pytest.mark.parametrize("df", DFS)
@pytest.mark.parametrize(
    ("first", "second", "rhos"),
    [
        ([0.5, 0.3, 0.15, 0.05], [0.2, 0.7, 0.1], [0, 0.5, -0.9, 0.995, -0.999999]),
        ([1 - 1e-6, 1e-6], [0.9, 0.1 - 1e-5, 1e-5], [0, 0.7, 0.9999]),
        ([0.7, 0.2, 0.1], [], [0.3, -0.95, 0.9999]),
        ([0.4, 0.6], [0.3], [-0.5, 0.99]),
    ],
)
def test_kendall_with_ties(df, first, second, rhos):
    marginals = [with_masses(first), with_masses(second)]
    for rho in rhos:
        target = student_reference.kendall(first, second, rho, df)
        model = nb.fit(marginals, target, measure="kendall", copula=nb.TCopula(df))
        assert abs(achieved(marginals, rho, df, "kendall") - target) <= model.accuracy < 1e-6
        assert achieved(marginals, model.normal_corr[0, 1], df, "kendall") == pytest.approx(
            target, abs=model.accuracy
        )


@pytest.mark.slow
@pytest.mark.parametrize(("df", "rho"), [(1, 0.85), (4, -0.4), (4, 0.96)])
def test_kendall_of_two_variables_that_are_partly_continuous(df, rho):
    expected = student_reference.kendall([0.6], [0.3], rho, df, parts=4 if rho > 0.9 else 2)
    assert achieved([with_masses([0.6]), with_masses([0.3])], rho, df, "kendall") == pytest.approx(
        expected, abs=2e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("rho", [-0.6, 0.9, 0.998])
def test_many_degrees_of_freedom_give_the_gaussian_map_also_for_many_values(measure, rho):
    rng = np.random.default_rng(0)
    histogram = stats.rv_histogram(np.histogram(rng.normal(size=3000), 60), density=False)
    marginals = [rng.gamma(2, size=700), rng.lognormal(size=2000).round(2), histogram]
    gaussian = nb.achieved_correlation(marginals, rho, measure)
    found = nb.achieved_correlation(marginals, rho, measure, copula=nb.TCopula(1e30))
    assert_allclose(found, gaussian, rtol=0, atol=1e-6 if measure == "kendall" else 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("df", "rho"), [(1, 0.999), (3, -0.99999)])
def test_many_steps_give_the_same_by_their_pairs_and_by_conditional_means(df, rho, monkeypatch):
    rng = np.random.default_rng(0)
    marginals = [rng.gamma(2, size=220), rng.lognormal(size=230)]
    by_means = achieved(marginals, rho, df)
    monkeypatch.setattr(steps, "_MOST_PAIRS", 10**6)
    assert achieved(marginals, rho, df) == pytest.approx(by_means, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("df", "rho"), [(1, 0.6), (4, -0.9), (1e6, 0.97)])
def test_kendall_is_the_same_by_panels_and_by_strips(df, rho, monkeypatch):
    marginals = [stats.bernoulli(0.001), stats.poisson(3), with_masses([0.4]), np.arange(300) ** 2]
    found = []
    for cost in (0, np.inf):
        monkeypatch.setattr(student_map, "panels_cost", lambda nodes, cost=cost: cost)
        found.append(nb.achieved_correlation(marginals, rho, "kendall", copula=nb.TCopula(df)))
    assert 0 < np.abs(found[0] - found[1]).max() < 2e-7


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_the_bounds_are_those_of_any_copula(measure):
    marginals = [stats.expon(), stats.poisson(1)]
    for sign, bound in zip((-1, 1), nb.correlation_bounds(marginals, measure), strict=True):
        model = nb.fit(marginals, bound, measure=measure, copula=T4)
        assert model.normal_corr[0, 1] == sign
        with pytest.raises(nb.InfeasibleCorrelation, match="attainable range"):
            nb.fit(marginals, bound[0, 1] + 1e-4 * sign, measure=measure, copula=T4)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["pearson", "kendall"])
def test_a_repair_is_closer_than_any_matrix_near_it(measure):
    marginals = [stats.bernoulli(0.3), stats.poisson(1), stats.lognorm(1)]
    target = np.array([[1, 0.5, 0.45], [0.5, 1, -0.4], [0.45, -0.4, 1]])
    with pytest.warns(nb.NortaWarning, match="repaired"):
        model = nb.fit(marginals, target, measure=measure, copula=T4)
    values, vectors = np.linalg.eigh(model.normal_corr)
    root = vectors * np.sqrt(np.maximum(values, 0))
    for noise in np.random.default_rng(0).normal(size=(6, 3, 3)):
        rows = root + 0.02 * noise
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        other = nb.achieved_correlation(marginals, rows @ rows.T, measure, copula=T4)
        assert np.sum((other - target) ** 2) / 2 > model.sse


@pytest.mark.slow
def test_a_large_repair_reports_what_it_achieves():
    marginals = [stats.poisson(0.2 + k / 100) for k in range(120)]
    signs = np.random.default_rng(0).choice([-1, 1], (120, 120))
    target = 0.1 * np.triu(signs, 1) + 0.1 * np.triu(signs, 1).T + np.eye(120)
    with warnings.catch_warnings(action="ignore"):
        model = nb.fit(marginals, target, copula=T4, on_infeasible="closest")
    assert model.repaired
    assert model.sse < 0.5 * np.sum(np.triu(target, 1) ** 2)
    expected = student_reference.pearson(curve(marginals[0]), curve(marginals[7]), model.normal_corr[0, 7], 4)
    assert model.achieved_corr[0, 7] == pytest.approx(expected, abs=model.accuracy)


def test_open_pairs_and_a_floor():
    marginals = dict.fromkeys("abc", stats.expon())
    pairs = {("a", "b"): 0.5, ("b", "c"): 0.5}
    zero = nb.fit(marginals, pairs, unspecified="zero", copula=T4)
    assert zero.normal_corr[0, 2] == pytest.approx(-0.0588176, abs=1e-7)
    completed = nb.fit(marginals, pairs, unspecified="complete", copula=T4)
    assert completed.normal_corr[0, 2] == pytest.approx(0.5153367**2, abs=1e-7)
    with pytest.warns(nb.NortaWarning, match="no eigenvalue below"):
        floored = nb.fit(marginals, pairs, unspecified="zero", min_eigenvalue=0.3, copula=T4)
    assert np.linalg.eigvalsh(floored.normal_corr)[0] == pytest.approx(0.3, abs=1e-6)
    assert_allclose(
        floored.achieved_corr, nb.achieved_correlation(marginals, floored.normal_corr, copula=T4), atol=1e-9
    )


@pytest.mark.slow
def test_many_pairs_near_their_bounds_agree_with_each_pair_alone():
    marginals = [stats.gamma(2), stats.gamma(3), stats.poisson(9), stats.norm()]
    together = nb.achieved_correlation(marginals, 0.985, copula=T4)
    for i, j in itertools.combinations(range(4), 2):
        assert together[i, j] == pytest.approx(achieved([marginals[i], marginals[j]], 0.985, 4), abs=3e-10)
