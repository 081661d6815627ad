"""Every marginal of ours answers SciPy's usual methods, as the SciPy distribution that equals it does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import norta_bench as nb


def fitted(marginal):
    return nb.fit([marginal], 1).marginals[0]


TWINS = {
    "truncated": (lambda: nb.Truncated(stats.norm(1, 2), 0, 5), stats.truncnorm(-0.5, 2, loc=1, scale=2)),
    "inflated": (lambda: nb.ZeroInflated(stats.bernoulli(0.5), 0.4), stats.bernoulli(0.3)),
    "categories": (lambda: nb.Categories([0, 1, 2], [0.25, 0.5, 0.25]), stats.binom(2, 0.5)),
    "polynomial": (lambda: nb.PolynomialMarginal((3, 2)), stats.norm(3, 2)),
    "pert": (lambda: nb.pert(0, 1, 4), stats.beta(2, 4, scale=4)),
    "triangular": (lambda: nb.triangular(0, 1, 4), stats.triang(0.25, scale=4)),
    "from moments": (lambda: nb.from_moments("gamma", mean=6, std=3), stats.gamma(4, scale=1.5)),
    "from quantiles": (lambda: nb.from_quantiles("uniform", {0.1: 1, 0.9: 9}), stats.uniform(0, 10)),
    "of a model": (lambda: fitted(stats.gamma(2, scale=3)), stats.gamma(2, scale=3)),
    "counts of a model": (lambda: fitted(stats.poisson(3)), stats.poisson(3)),
}
P = np.array([0.01, 0.2, 0.45, 0.8, 0.99])


@pytest.fixture(params=TWINS)
def twins(request):
    make, theirs = TWINS[request.param]
    return make(), theirs


def test_probabilities_and_quantiles(twins):
    ours, theirs = twins
    x = theirs.ppf(P)
    density = "pmf" if hasattr(theirs, "pmf") else "pdf"
    for name in ("cdf", "logcdf", "sf", "logsf", density, f"log{density}"):
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=1e-7, atol=1e-12, err_msg=name)
    for name in ("ppf", "isf", "interval"):
        assert_allclose(getattr(ours, name)(P), getattr(theirs, name)(P), rtol=1e-7, atol=1e-9, err_msg=name)


def test_moments_and_support(twins):
    ours, theirs = twins
    for name in ("mean", "std", "var", "median", "stats", "support"):
        assert_allclose(getattr(ours, name)(), getattr(theirs, name)(), rtol=1e-7, atol=1e-9, err_msg=name)


def test_draws_are_seeded_and_follow_the_distribution(twins):
    ours, theirs = twins
    x = ours.rvs((100, 40), random_state=0)
    assert x.shape == (100, 40)
    assert np.array_equal(x, ours.rvs((100, 40), random_state=0))
    for cut in theirs.ppf(P):
        assert stats.binomtest(int((x <= cut).sum()), x.size, theirs.cdf(cut)).pvalue > 1e-6


def test_categories_answer_for_their_labels():
    size = nb.Categories(["small", "large"], [0.25, 0.75])
    assert_allclose(size.pmf(["large", "small"]), [0.75, 0.25])
    assert set(size.rvs(200, random_state=0)) == {"small", "large"}


def test_moments_that_are_not_computed_are_refused():
    with pytest.raises(ValueError, match="moments must be"):
        nb.ZeroInflated(stats.expon(), 0.3).stats("mvsk")
