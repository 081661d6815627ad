"""The t copula by plain quadrature with SciPy's t distribution. Nothing here imports the package."""

import numpy as np
from scipy import special, stats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_AROUND_RIDGE = np.concatenate([-(2.0 ** np.arange(30, -1, -1)), [0], 2.0 ** np.arange(31)])


def t_of(z, df):
    z = np.asarray(z, dtype=float)
    return np.where(np.isinf(z), z, np.sign(z) * stats.t.isf(special.ndtr(-np.abs(z)), df))


def z_of(t, df):
    return -np.sign(t) * special.ndtri(special.stdtr(df, -np.abs(t)))


def _gauss(cuts):
    """Return nodes and weights for dt, from Gauss's rule in asinh(t)."""
    cuts = np.arcsinh(np.sort(cuts, axis=-1))
    half = 0.5 * np.diff(cuts)[..., None]
    u = cuts[..., :-1, None] + half * (1 + _NODES)
    shape = (*cuts.shape[:-1], -1)
    return np.sinh(u).reshape(shape), (half * _WEIGHTS * np.cosh(u)).reshape(shape)


def _spread(t, rho, df):
    """The scale of one t variable, given the other."""
    return np.sqrt((1 - rho) * (1 + rho) * (df + t**2) / (df + 1))


def _around(centres, rho, df):
    steps = _AROUND_RIDGE[np.abs(_AROUND_RIDGE) * np.sqrt(1 - rho**2) < 16]
    return rho * centres[:, None] + _spread(centres, rho, df)[:, None] * steps


def _outer_cuts(own, partner, rho, df, reach):
    grid = t_of(np.arange(-reach, reach + 0.1, 0.5), df)
    cuts = np.concatenate([grid, own, _around(partner, rho, df).ravel()])
    return np.unique(np.clip(cuts, grid[0], grid[-1]))


def pearson(first, second, rho, df, reach=9):
    """Of two `reference.Curve`s."""
    own, partner = (t_of(curve.breaks[np.abs(curve.breaks) < reach], df) for curve in (first, second))
    standard = []
    for curve, breaks in ((first, own), (second, partner)):
        t, weights = _gauss(_outer_cuts(breaks, np.empty(0), 0.0, df, reach))
        weights = weights * stats.t.pdf(t, df)
        values = curve.g(z_of(t, df))
        mean = weights @ values / weights.sum()
        standard.append((mean, np.sqrt(weights @ (values - mean) ** 2 / weights.sum())))
    t, weights = _gauss(_outer_cuts(own, partner, rho, df, reach))
    weights = weights * stats.t.pdf(t, df)
    common = _outer_cuts(partner, np.empty(0), 0.0, df, reach)
    cuts = np.hstack([np.tile(common, (t.size, 1)), np.clip(_around(t, rho, df), common[0], common[-1])])
    s, inner = _gauss(cuts)
    inner = inner * stats.t.pdf(s, df + 1, rho * t[:, None], _spread(t, rho, df)[:, None])
    means = np.sum(inner * (second.g(z_of(s, df)) - standard[1][0]), axis=1)
    covariance = weights @ ((first.g(z_of(t, df)) - standard[0][0]) * means) / weights.sum()
    return covariance / (standard[0][1] * standard[1][1])


def joint_cdf(first, second, rho, df):
    """Return P(T1 <= a, T2 <= b) for each a of `first` and b of `second`, both of which ascend."""
    rows = []
    for a in first:
        cuts = _outer_cuts(second, np.array([a]), rho, df, 9)
        t, weights = _gauss(cuts)
        below = special.stdtr(df + 1, (a - rho * t) / _spread(t, rho, df))
        running = np.append(
            0, np.cumsum((weights * stats.t.pdf(t, df) * below).reshape(-1, _NODES.size).sum(axis=1))
        )
        rows.append(running[np.minimum(np.searchsorted(cuts, second), cuts.size - 1)])
    return np.array(rows)


def _concordance(first, second, rho, df):
    """Return E[sign(X - X') sign(Y - Y')] of two discrete variables, given the t's between their values."""
    joint = np.zeros((first.size + 2, second.size + 2))
    joint[1:-1, 1:-1] = joint_cdf(first, second, rho, df)
    joint[1:, -1] = np.append(special.stdtr(df, first), 1)
    joint[-1, 1:-1] = special.stdtr(df, second)
    corners = joint[1:, 1:] + joint[:-1, 1:] + joint[1:, :-1] + joint[:-1, :-1]
    return np.sum(np.diff(np.diff(joint, axis=0), axis=1) * corners) - 1


def _cut_finely(own, continuous_from, partner, rho, df, parts):
    if continuous_from == np.inf:
        return own
    cuts = np.arcsinh(_outer_cuts(own, partner, rho, df, 5.5))
    fine = np.sinh(cuts[:-1, None] + np.diff(cuts)[:, None] * np.arange(parts) / parts).ravel()
    return np.unique(np.append(own, fine[fine > continuous_from]))


def kendall(first, second, rho, df, parts=2):
    """Tau-b of two lists of masses. What a list lacks of 1 lies above it, and is continuous.

    That part is cut into ever more values, and Richardson's method takes the limit.
    """
    steps = []
    starts = []
    for masses in (first, second):
        is_discrete = np.isclose(np.sum(masses), 1, rtol=0, atol=1e-12)
        above = np.cumsum(masses[::-1])[::-1][1:] if is_discrete else 1 - np.cumsum(masses)
        steps.append(stats.t.isf(above, df))
        starts.append(np.inf if is_discrete else steps[-1].max(initial=-np.inf))
    found = [
        _concordance(
            *(_cut_finely(steps[k], starts[k], steps[1 - k], rho, df, count) for k in (0, 1)), rho, df
        )
        for count in (parts, 2 * parts, 4 * parts)
    ]
    limit = (64 * found[2] - 20 * found[1] + found[0]) / 45
    return limit / np.sqrt((1 - np.sum(np.square(first))) * (1 - np.sum(np.square(second))))
