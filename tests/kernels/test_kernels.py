import math

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.stats import qmc

import norta_bench as nb
from norta_bench.kernels import normal, points, stream


def started(seed, index=0):
    state = np.empty(4, np.uint64)
    stream.start_stream(stream.new_key(np.random.default_rng(seed)), index, state)
    return state


@pytest.mark.parametrize("dimension", [1, 2, 5, 6, 40, 300])
def test_halton_equals_scipy(dimension):
    expected = qmc.Halton(dimension, scramble=False).random(2000)
    assert_allclose(points.halton(2000, dimension), expected, rtol=0, atol=3e-16)
    assert_allclose(points.halton(100, dimension, start=1900), expected[1900:], rtol=0, atol=3e-16)


def test_normal_cdf_and_quantile_keep_their_tails():
    z = np.linspace(-37, 8, 451)
    assert_allclose([normal.cdf(x) for x in z], special.ndtr(z), rtol=1e-12)
    p = np.concatenate(
        [
            np.random.default_rng(0).random(2000),
            10.0 ** -np.arange(1, 300),
            1 - 2.0 ** -np.arange(2, 54),
            [0, 1],
        ]
    )
    assert_allclose([normal.quantile(x) for x in p], special.ndtri(p), rtol=2e-15)


def test_the_generator_is_numpys_sfc64():
    state = started(1)
    theirs = np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": state.copy()}}
    assert [stream.next_word(state) for _ in range(100)] == theirs.random_raw(100).tolist()


def test_the_ziggurats_top_layer_has_the_area_of_the_others():
    widths = stream.WIDTHS
    heights = np.exp(-0.5 * stream.WIDTHS**2)
    areas = widths[1:-1] * np.diff(heights[1:])
    tail = widths[1] * heights[1] + math.sqrt(2 * math.pi) * special.ndtr(-widths[1])
    assert_allclose(areas, tail, rtol=1e-10)


@pytest.mark.slow
def test_normals_are_normal_out_into_the_tails():
    z = np.empty(20_000_000)
    stream.fill_normals(started(2), z)
    edges = np.concatenate([[-np.inf, -4.6, -4.3], np.linspace(-4, 4, 401), [4.3, 4.6, np.inf]])
    assert stats.chisquare(np.histogram(z, edges)[0], z.size * np.diff(special.ndtr(edges))).pvalue > 1e-4
    assert abs(z[1:] @ z[:-1]) < 4.5 * math.sqrt(z.size)
    state = started(2)
    assert_array_equal([stream.normal(state) for _ in range(5000)], z[:5000])


def test_neighbouring_streams_are_unrelated():
    key = stream.new_key(np.random.default_rng(3))
    state = np.empty(4, np.uint64)
    first = []
    for index in range(20_000):
        stream.start_stream(key, index, state)
        first.append(stream.uniform(state))
    assert stats.kstest(first, "uniform").pvalue > 1e-4
    assert stats.pearsonr(first[1:], first[:-1]).pvalue > 1e-4


def test_owen_scrambling_keeps_the_net_and_moves_the_points():
    base = qmc.Sobol(2, scramble=False).random(256)
    out = np.empty((256, 2))
    points.owen_scramble(base, np.array([5, 6], dtype=np.uint64), out)
    for split in range(9):
        boxes = np.floor(out * [2**split, 2 ** (8 - split)])
        assert len(np.unique(boxes, axis=0)) == 256
    # A digital shift would flip the same digits of every point, and give one pattern.
    assert len(np.unique((out[:, 0] * 256).astype(int) ^ (base[:, 0] * 256).astype(int))) > 8


@pytest.mark.slow
@pytest.mark.parametrize(
    "marginals",
    [
        list(reference.PAPER.values()),
        list(reference.PAPER.values())[::-1],
        [
            stats.norm(3, 2),
            stats.triang(0.3),
            stats.lognorm(1.5),
            stats.beta(0.5, 0.5),
            stats.nbinom(30, 0.2),
        ],
    ],
)
def test_qmc_estimator_equals_plain_scipy(marginals):
    normal_corr = np.triu(np.random.default_rng(4).uniform(-1, 1, (5, 5)), 1)
    normal_corr[0, 1] = 0.9999
    normal_corr[1, 2] = -0.9999
    normal_corr += normal_corr.T + np.eye(5)
    expected = reference.StepSeven(marginals)(normal_corr)
    assert_allclose(nb.QmcEstimator(marginals)(normal_corr), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("count", [1, 31, 64, 1000])
def test_qmc_estimator_with_few_points(count):
    marginals = [reference.PAPER["binomial"], reference.PAPER["exponential"]]
    expected = reference.StepSeven(marginals, count).pair(0, 1, 0.4)
    assert nb.QmcEstimator(marginals, points=count)(0.4)[0, 1] == pytest.approx(expected, abs=1e-9)
