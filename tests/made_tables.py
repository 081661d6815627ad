"""Tables whose truth is known."""

import numpy as np
import pandas as pd
from scipy import signal

MATRIX = np.array([[1, 0.8, 0.5, -0.3], [0.8, 1, 0.4, -0.2], [0.5, 0.4, 1, 0], [-0.3, -0.2, 0, 1]])
CENTRES = {"oak": (0, 0), "elm": (8, 8), "ash": (16, 0)}


def normals(rows, seed=0):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(4), MATRIX, rows)


def blanked(table, share=0.15, seed=1):
    return table.mask(np.random.default_rng(seed).random(table.shape) < share)


def skewed(rows=600, seed=0):
    """Lognormals with a few wild rows. Their Pearson correlation needs a repair."""
    rng = np.random.default_rng(seed)
    z = 0.7 * rng.normal(size=(rows, 1)) + 0.7 * rng.normal(size=(rows, 8))
    z[:4, :4] += 3
    z[4:8, 2:6] += 3
    return pd.DataFrame(np.exp(1.3 * z * [1, 1, 1, 1, 1, 1, -1, -1]), columns=list("abcdefgh"))


def trees(rows=450, seed=0):
    """Three clusters, in shares of 3 : 2 : 1, whose correlations have different signs."""
    rng = np.random.default_rng(seed)
    kind = np.repeat(list(CENTRES), [rows // 2, rows // 3, rows - rows // 2 - rows // 3])
    x, noise = rng.normal(size=(2, rows))
    y = np.where(kind == "elm", -0.8, 0.8) * x + 0.6 * noise
    centres = np.array([CENTRES[one] for one in kind])
    return pd.DataFrame(
        {
            "kind": kind,
            "x": x + centres[:, 0],
            "y": y + centres[:, 1],
            "birds": rng.poisson(np.where(kind == "oak", 0, 3)),
            "old": rng.random(rows) < 0.4,
        }
    )


def survey(rows=3000, seed=0):
    """`income` is missing more often at a high `age`, `rent` and `rooms` always together, and `pet` mostly."""
    rng = np.random.default_rng(seed)
    z = normals(rows, seed)
    no_home = rng.random(rows) < 0.2
    return pd.DataFrame(
        {
            "age": 45 + 10 * z[:, 0],
            "income": np.where(z[:, 0] + 1.2 * rng.normal(size=rows) > 0.7, np.nan, 30 + 5 * z[:, 2]),
            "rent": np.where(no_home, np.nan, np.exp(0.3 * z[:, 3])),
            "rooms": pd.Series(rng.integers(1, 5, rows), dtype="Int64").mask(no_home),
            "pet": pd.Series(rng.choice(["cat", "dog"], rows)).mask(rng.random(rows) < 0.8),
        }
    )


def rivers(years, sites, seed=0):
    """Skewed monthly flows, which peak in spring and vary most in autumn."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("1950-01-01", periods=12 * years, freq="MS", name="month")
    noise = 0.8 * rng.normal(size=(len(index), 1)) + 0.6 * rng.normal(size=(len(index), sites))
    z = signal.lfilter([0.6], [1, -0.8], noise, axis=0)
    wave = np.cos(2 * np.pi * (index.month.to_numpy()[:, None] - 4) / 12)
    return pd.DataFrame(np.exp(wave + (0.7 - 0.2 * wave) * z), index, [f"site {k}" for k in range(sites)])


def daily_rain(years, seed=0):
    """July is always dry. Some days are missing, and some have no row."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("1990-01-01", f"{1989 + years}-12-31", name="day")
    z = signal.lfilter([0.8], [1, -0.6], rng.normal(size=len(index)))
    wetness = 0.8 * np.cos(2 * np.pi * (index.month.to_numpy() - 1) / 12)
    rain = pd.Series(np.where(index.month == 7, 0, 4 * np.maximum(z + wetness, 0) ** 1.5), index, name="rain")
    return rain.round(1).mask(rng.random(len(index)) < 0.03)[rng.random(len(index)) > 0.02]
