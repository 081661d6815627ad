"""Each published method against a plain twin, written from its specification with NumPy and SciPy alone."""

import itertools
import warnings

import numpy as np
import pytest
import reference
from numpy.polynomial import hermite_e
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import norta_bench as nb
from norta_bench.data.variables import as_marginals
from norta_bench.methods.protocol import Problem
from norta_bench.methods.published.simulation import normals

CONTINUOUS = [stats.gamma(3, scale=2), stats.beta(2, 5)]
COUNTS = [stats.poisson(2), stats.binom(4, 0.3)]
GOALS = [0.55, -0.4]
TABLES = 1e-7  # the twins call SciPy's quantile functions, and the methods look them up


def solved(method, marginals, target, seed=0):
    target = np.array([[1, target], [target, 1]]) if np.isscalar(target) else target
    return method.solve(
        Problem(as_marginals(None, marginals), target), np.random.default_rng(seed)
    ).normal_corr


def values(marginal, z):
    return np.where(z < 0, marginal.ppf(special.ndtr(z)), marginal.isf(np.maximum(special.ndtr(-z), 1e-300)))


def standard(marginal, z):
    return (values(marginal, z) - marginal.mean()) / marginal.std()


def pearson(first, second):
    return np.corrcoef(first, second)[0, 1]


def gauss(count):
    nodes, weights = hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def by_gauss(count, rho):
    nodes, weights = gauss(count)
    second = rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes
    return weights @ (standard(CONTINUOUS[0], nodes)[:, None] * standard(CONTINUOUS[1], second)) @ weights


def cuts(count, tail):
    return stats.norm.isf(count.sf(np.arange(count.isf(tail))))


def product_moment(rho, tail):
    pairs = itertools.product(*(cuts(count, tail) for count in COUNTS))
    return sum(reference.orthant(-first, -second, rho) for first, second in pairs)


@pytest.mark.parametrize("goal", GOALS)
class TestPairs:
    @pytest.mark.parametrize(
        ("algorithm", "near"), [("NI1", 1e-10), ("NI3", 1e-10), ("NI2a", 2e-4), ("NI2b", 2e-4)]
    )
    def test_avramidis(self, goal, algorithm, near):
        supports = [np.arange(count.isf(1e-6) + 1) for count in COUNTS]
        means, squares = (
            np.array([count.pmf(x) @ x**power for count, x in zip(COUNTS, supports, strict=True)])
            for power in (1, 2)
        )
        wanted = goal * np.sqrt(np.prod(squares - means**2)) + np.prod(means)
        twin = optimize.brentq(lambda rho: product_moment(rho, 1e-6) - wanted, -0.99, 0.99)
        method = nb.methods.Avramidis(algorithm=algorithm, tolerance=1e-11)  # NI2's panels have no tolerance
        assert solved(method, COUNTS, goal)[0, 1] == pytest.approx(twin, abs=near)

    def test_ferrari_barbiero(self, goal):
        def achieved(rho):
            first, second = COUNTS
            return (product_moment(rho, 1e-14) - first.mean() * second.mean()) / (first.std() * second.std())

        twin = goal
        for _ in range(100):
            if abs(achieved(twin) - goal) <= 1e-6:
                break
            twin *= goal / achieved(twin)
        assert solved(nb.methods.FerrariBarbiero(), COUNTS, goal)[0, 1] == pytest.approx(twin, abs=1e-10)

    def test_gauss_hermite(self, goal):
        twin = optimize.brentq(lambda rho: by_gauss(4, rho) - goal, -1, 1)
        assert solved(nb.methods.GaussHermite(nodes=4), CONTINUOUS, goal)[0, 1] == pytest.approx(
            twin, abs=TABLES
        )

    def test_gauss_legendre(self, goal):
        unit, weights = special.roots_legendre(20)
        first, second = (8 * weights * standard(marginal, 8 * unit) for marginal in CONTINUOUS)
        grid = np.dstack(np.meshgrid(8 * unit, 8 * unit))
        twin = optimize.brentq(
            lambda rho: first @ stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).pdf(grid) @ second - goal,
            -0.9,
            0.9,
        )
        method = nb.methods.GaussHermite(rule="legendre", nodes=20)
        assert solved(method, CONTINUOUS, goal)[0, 1] == pytest.approx(twin, abs=TABLES)

    def test_fitted_curve(self, goal):
        points = np.linspace(0, np.sign(goal), 5)
        curve = np.polyfit(points, [by_gauss(21, rho) for rho in points], 2)
        twin = optimize.brentq(lambda rho: np.polyval(curve, rho) - goal, -1, 1)
        method = nb.methods.FittedCurve(points=5, degree=2)
        assert solved(method, CONTINUOUS, goal)[0, 1] == pytest.approx(twin, abs=TABLES)

    def test_xiao_zhou(self, goal):
        nodes, weights = gauss(128)
        count = COUNTS[0]
        edges = cuts(count, 1e-15)
        degrees = np.arange(1, 5)
        first = [
            weights @ (standard(CONTINUOUS[0], nodes) * special.eval_hermitenorm(k, nodes)) for k in degrees
        ]
        second = [
            stats.norm.pdf(edges) @ special.eval_hermitenorm(k - 1, edges) / count.std() for k in degrees
        ]
        terms = np.multiply(first, second) / special.factorial(degrees)
        twin = optimize.brentq(lambda rho: terms @ rho**degrees - goal, -1, 1)
        found = solved(nb.methods.XiaoZhou(degree=4), [CONTINUOUS[0], count], goal)
        assert found[0, 1] == pytest.approx(twin, abs=TABLES)

    def test_yahav_shmueli(self, goal):
        marginals = [stats.poisson(0.8), stats.poisson(3)]
        (uniform,) = special.ndtr(normals(np.random.default_rng(0), 1, 5000))
        low, high = (pearson(marginals[0].ppf(uniform), marginals[1].ppf(u)) for u in (1 - uniform, uniform))
        size = -high * low / (high + low)
        twin = np.log(1 + goal / size) / np.log(1 + high / size)
        assert solved(nb.methods.YahavShmueli(vectors=5000), marginals, goal)[0, 1] == pytest.approx(
            twin, abs=1e-10
        )

    def test_demirtas_hedeker(self, goal):
        rng = np.random.default_rng(0)
        marginals = [COUNTS[0], CONTINUOUS[0]]
        twin = goal
        for marginal in marginals:
            own, other = normals(rng, 2, 5000)
            twin /= pearson(np.sort(values(marginal, own)), np.sort(other))
        assert solved(nb.methods.DemirtasHedeker(vectors=5000), marginals, goal)[0, 1] == pytest.approx(
            twin, abs=TABLES
        )

    @pytest.mark.parametrize("seed", range(3))
    def test_chen(self, goal, seed):
        twin = plain_chen(goal, np.random.default_rng(seed))
        assert solved(nb.methods.Chen(), CONTINUOUS, goal, seed)[0, 1] == pytest.approx(twin, abs=10 * TABLES)


def controlled(sample, rho):
    first, noise = sample
    second = rho * first + np.sqrt(1 - rho**2) * noise
    x, y = values(CONTINUOUS[0], first), values(CONTINUOUS[1], second)
    if first.size < 60:
        return pearson(x, y)
    of_values, of_normals = (
        list(map(pearson, np.split(one, 20), np.split(other, 20))) for one, other in ((x, y), (first, second))
    )
    return pearson(x, y) - np.polyfit(of_normals, of_values, 1)[0] * (pearson(first, second) - rho)


def plain_chen_round(goal, start, size, step_for, rng):
    samples = []

    def estimate(rho):
        return np.mean([controlled(sample, rho) for sample in samples])

    for _ in range(10):
        samples.append(normals(rng, 2, size))
        if abs(estimate(start)) <= abs(start):
            break
    total = size * len(samples)
    direction = np.sign(goal - estimate(start))
    for doubling in range(60):
        following = np.clip(start + direction * step_for(total) * 2**doubling, -1, 1)
        here, there = estimate(start), estimate(following)
        if (here - goal) * (there - goal) <= 0:
            return start + (following - start) * (goal - here) / (there - here), total
        start = following
    return start, total


def plain_chen(goal, rng):
    roots, sizes = [], []
    answer, deviation = goal, 0.0

    def step_for(total):
        return deviation * np.sqrt(1 / sum(sizes) + 1 / total) if len(roots) > 1 else 1e-4

    for done in range(1, 17):
        root, total = plain_chen_round(goal, answer, 20 * 2**done, step_for, rng)
        roots.append(root)
        sizes.append(total)
        answer = np.average(roots, weights=sizes)
        deviation = np.sqrt(np.dot(sizes, (roots - answer) ** 2) / max(done - 1, 1))
        if done >= 4 and deviation / np.sqrt(sum(sizes)) <= 0.01:
            break
    return answer


@pytest.mark.parametrize("marginal", [stats.gamma(2), stats.poisson(0.8)], ids=["continuous", "discrete"])
def test_papalexiou(marginal):
    def curve(r, b, g):
        if marginal.dist.name == "poisson":
            return 1 - (1 - r**b) ** g
        return ((1 + b * r) ** (1 - g) - 1) / ((1 + b) ** (1 - g) - 1)

    points = np.append(np.arange(1, 10) / 10, 0.95)
    achieved = [nb.achieved_correlation([marginal] * 2, rho)[0, 1] for rho in points]
    parameters, _ = optimize.curve_fit(curve, achieved, points, p0=(1, 0.5), bounds=([0.001, 0], np.inf))
    found = solved(nb.methods.FittedCurve(curve="papalexiou"), [marginal] * 2, 0.5)[0, 1]
    assert found == pytest.approx(curve(0.5, *parameters), abs=1e-5)  # the tolerance of CoSMoS's integrals


def test_ruscio_kaczetow():
    marginals = [*CONTINUOUS, COUNTS[0]]
    target = np.array([[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]])
    rng = np.random.default_rng(0)
    ascending = [np.sort(values(one, z)) for one, z in zip(marginals, normals(rng, 3, 500), strict=True)]
    shared, own = normals(rng, 2, 500), normals(rng, 3, 500)

    def misses(matrix):
        reduced = matrix.copy()
        for _ in range(50):
            sizes, axes = np.linalg.eigh(reduced)
            loadings = axes[:, [2, 1]] * np.sqrt(sizes[[2, 1]].clip(0)) * np.sign(axes[0, [2, 1]])
            common = (loadings**2).sum(axis=1)
            if np.abs(common - np.diag(reduced)).max() < 1e-3:
                break
            np.fill_diagonal(reduced, common)
        scores = loadings @ shared + np.sqrt((1 - common).clip(0))[:, None] * own
        ranks = stats.rankdata(scores, axis=1).astype(int) - 1
        return target - np.corrcoef(np.take_along_axis(np.array(ascending), ranks, axis=1))

    best, failures = target, 0
    for _ in range(200):
        trial = best + misses(best) / 2**failures
        is_better = np.linalg.norm(misses(trial)) < np.linalg.norm(misses(best)) - 1e-15
        best, failures = (trial, 0) if is_better else (best, failures + 1)
        if failures == 5:
            break
    assert failures == 5
    assert_allclose(solved(nb.methods.RuscioKaczetow(vectors=500), marginals, target), best, atol=10 * TABLES)


def member(letter, variation):
    fixed = {"N": stats.norm(1, 2), "U": stats.uniform(1, 2), "E": stats.expon(1, 2)}
    shaped = {"L": stats.lognorm(np.sqrt(np.log1p(variation**2)), 3), "G": stats.gamma(variation**-2, 3)}
    return (fixed | shaped)[letter]


FACTORS = {
    "NU": lambda r, u, v: 1.023,
    "NE": lambda r, u, v: 1.107,
    "NL": lambda r, u, v: v / np.sqrt(np.log(1 + v**2)),
    "NG": lambda r, u, v: 1.001 - 0.007 * v + 0.118 * v**2,
    "UU": lambda r, u, v: 1.047 - 0.047 * r**2,
    "UE": lambda r, u, v: 1.133 + 0.029 * r**2,
    "UL": lambda r, u, v: 1.019 + 0.014 * v + 0.010 * r**2 + 0.249 * v**2,
    "UG": lambda r, u, v: 1.023 - 0.007 * v + 0.002 * r**2 + 0.127 * v**2,
    "EE": lambda r, u, v: 1.229 - 0.367 * r + 0.153 * r**2,
    "EL": lambda r, u, v: 1.098 + 0.003 * r + 0.019 * v + 0.025 * r**2 + 0.303 * v**2 - 0.437 * r * v,
    "EG": lambda r, u, v: 1.104 + 0.003 * r - 0.008 * v + 0.014 * r**2 + 0.173 * v**2 - 0.296 * r * v,
    "LL": lambda r, u, v: np.log(1 + r * u * v) / (r * np.sqrt(np.log(1 + u**2) * np.log(1 + v**2))),
    "LG": lambda r, u, v: (
        (1.001 + 0.033 * r + 0.002 * r**2 + 0.029 * u * v)
        + u * (0.004 + 0.223 * u - 0.104 * r)
        + v * (-0.016 + 0.130 * v - 0.119 * r)
    ),
    "GG": lambda r, u, v: (
        1.002
        + 0.022 * r
        + 0.001 * r**2
        - (0.012 + 0.077 * r) * (u + v)
        + 0.125 * (u**2 + v**2)
        + 0.014 * u * v
    ),
}


@pytest.mark.parametrize("pair", FACTORS)
def test_liu_der_kiureghian_in_either_order_and_within_the_trials_error(pair):
    for goal, (u, v) in itertools.product(GOALS, [(0.15, 0.45), (0.4, 0.2)]):
        marginals = [member(pair[0], u), member(pair[1], v)]
        for ordered in (marginals, marginals[::-1]):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", nb.NortaWarning)
                found = nb.fit(ordered, goal, method="liu-der-kiureghian").normal_corr[0, 1]
            assert found == pytest.approx(goal * FACTORS[pair](goal, u, v), abs=1e-12)
        assert found == pytest.approx(nb.fit(marginals, goal).normal_corr[0, 1], rel=0.017)
