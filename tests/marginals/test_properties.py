"""On marginals that nobody chose, the error is within `accuracy`, and a miss above the promise is announced.

Seeded, and quick. For a long search: HYPOTHESIS_PROFILE=long scripts/test tests/test_properties.py
"""

import os
import warnings

import laws
import numpy as np
import pytest
import reference
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import norta_bench as nb

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=int(os.getenv("EXAMPLES", "1500")), derandomize=False
)
settings.load_profile(os.getenv("HYPOTHESIS_PROFILE", "quick"))

REFERENCE_ERROR = 2e-11


def powers_of_ten(least, most):
    return st.floats(least, most).map(lambda power: 10.0**power)


# How far a target lies towards its bound: anywhere, extremely near it, or on it.
SHARES = st.one_of(st.floats(0.01, 1), powers_of_ten(-12, -1).map(lambda gap: 1 - gap), st.just(1.0))
SIDES = st.sampled_from([0, 1])


def check(marginals, measure, side, share, truth):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        target = share * nb.correlation_bounds(marginals, measure)[side][0, 1]
        caught.clear()
        model = nb.fit(marginals, target, measure=measure)
    rho = model.normal_corr[0, 1]
    true = truth(rho)
    assert abs(true - model.achieved_corr[0, 1]) <= model.accuracy + REFERENCE_ERROR
    if abs(true - target) > (1e-6 if measure == "kendall" else 1e-8):
        assert any(issubclass(one.category, nb.NortaWarning) for one in caught)


@st.composite
def blocks(draw):
    count = draw(st.integers(1, 5))
    masses, widths, gaps = (
        draw(st.lists(part, min_size=count, max_size=count))
        for part in (
            powers_of_ten(-5, 0),
            st.just(0) | powers_of_ten(-2, 2),
            st.just(0) | powers_of_ten(-2, 4),
        )
    )
    # Two atoms need a gap between them, and one alone is constant.
    assume(
        all(gap or before or width for before, width, gap in zip(widths, widths[1:], gaps[1:], strict=False))
    )
    assume(count > 1 or widths[0])
    return laws.Blocks(masses, widths, gaps)


@st.composite
def censored(draw):
    low = draw(st.just(-np.inf) | st.floats(-4, 2))
    return laws.Censored(a=low, b=max(low, -3) + draw(st.just(np.inf) | st.floats(0.1, 5)))


PIECEWISE = blocks() | censored()


@pytest.mark.slow
@given(
    PIECEWISE, st.none() | PIECEWISE, st.booleans(), st.sampled_from(["pearson", "spearman"]), SIDES, SHARES
)
def test_atoms_gaps_and_censoring(first, second, as_subclass, measure, side, share):
    pair = [first, second or first]
    curves = [one.curve(measure) for one in pair]
    marginals = [one.subclass() if as_subclass and hasattr(one, "subclass") else one for one in pair]
    check(marginals, measure, side, share, lambda rho: reference.pearson(*curves, rho))


def test_an_atom_with_nearly_all_the_mass_has_no_valley():
    law = laws.Censored(a=-4.0, b=-2.5)
    achieved = nb.achieved_correlation([law] * 2, 0.5)[0, 1]
    assert achieved == pytest.approx(reference.pearson(*[law.curve("pearson")] * 2, 0.5), abs=1e-8)


def test_a_subclass_with_a_gap_and_nothing_but_a_quantile_function():
    gapped = type("Gapped", (stats.rv_continuous,), {"_ppf": staticmethod(lambda u: u + 5 * (u > 0.5))})()
    x = nb.fit([gapped, stats.norm()], 0.3).sample(1000, rng=0)[:, 0]
    assert ((x <= 0.5) | (x >= 5.5)).all()


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(powers_of_ten(-9, 0), st.floats(-1, 1), powers_of_ten(-1, 5), powers_of_ten(-2, 1)),
        min_size=2,
        max_size=4,
    ),
    SIDES,
    SHARES,
)
def test_mixtures_of_normals(parts, side, share):
    weights, signs, distances, deviations = np.array(parts).T
    weights = weights / weights.sum()
    means = signs * distances
    mixture = stats.Mixture(
        [stats.Normal(mu=mu, sigma=sigma) for mu, sigma in zip(means, deviations, strict=True)],
        weights=weights,
    )
    slope = laws.normals_slope(weights, means, deviations)
    check([mixture, stats.norm()], "pearson", side, share, lambda rho: slope * rho)


@pytest.mark.slow
@given(
    st.lists(st.tuples(powers_of_ten(-10, 0), powers_of_ten(-1, 4.5)), min_size=1, max_size=3),
    st.sampled_from([("_pmf", "_cdf", "_sf"), ("_pmf", "_cdf"), ("_pmf",)]),
    SIDES,
    SHARES,
)
def test_counts_with_far_modes(parts, methods, side, share):
    weights, means = np.array(parts).T
    weights /= weights.sum()
    slope = laws.counts_slope(weights, means)
    check(
        [laws.counts_mixture(weights, means, methods), stats.norm()],
        "pearson",
        side,
        share,
        lambda rho: slope * rho,
    )


@given(
    st.lists(st.floats(-4, 4), min_size=1, max_size=4),
    st.lists(st.just(0) | powers_of_ten(-10, -1), min_size=4, max_size=4),
    st.sampled_from(["pearson", "spearman", "kendall"]),
    SIDES,
    SHARES,
)
def test_thresholds_that_nearly_coincide(places, shifts, measure, side, share):
    places = np.unique(np.round(places, 3))
    both = places, np.sort((places + np.array(shifts[: places.size]) / 200) * (2 * side - 1))
    masses = [np.diff(special.ndtr(one), prepend=0, append=1) for one in both]
    marginals = [stats.rv_discrete(values=(np.arange(one.size), one)) for one in masses]

    def truth(rho):
        if measure == "kendall":
            return reference.kendall_discrete(*masses, rho)
        curves = (
            reference.mid_ranks(one) if measure == "spearman" else reference.steps(np.arange(one.size), one)
            for one in masses
        )
        return reference.pearson(*curves, rho)

    check(marginals, measure, side, share, truth)
