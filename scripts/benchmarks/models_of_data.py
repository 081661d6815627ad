"""Filling gaps beside scikit-learn, and how well groups imitate public tables."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import norta_bench as nb

from .public_tables import (
    SOURCES,
    classifier_score,
    numeric_columns,
    public_table,
    share_nearer,
    with_dummies,
)
from .real_data import quietly
from .timing import Result, race, within

_BLANK = 0.15
_COMPLETIONS = 20
_SPLITS = 3  # of a table into quarters
_GROUPS = {"rows_per_group": 30, "missing": "imitate"}


def _impute(table: pd.DataFrame) -> pd.DataFrame:
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    coded = with_dummies(table)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pd.DataFrame(IterativeImputer(random_state=0).fit_transform(coded), columns=coded.columns)


def _fit_and_complete(table: pd.DataFrame) -> nb.Model:
    model = nb.fit_data(table, missing="pairwise")
    model.complete(table, rng=0)
    return model


def completing() -> Iterator[Result]:
    """Cells of every column are blanked. The error is that of the numeric ones, each over its column's deviation."""
    for name in SOURCES:
        table = public_table(name)
        blank = pd.DataFrame(np.random.default_rng(0).random(table.shape) < _BLANK, columns=table.columns)
        given = table.mask(blank)
        (whole,), (model,) = race(3, quietly(_fit_and_complete, given))
        seconds, (_, imputed) = race(3, quietly(model.complete, given, rng=0), partial(_impute, given))
        numeric = numeric_columns(table)
        asked = (blank & table.notna())[numeric].to_numpy()
        draws = np.array(
            [quietly(model.complete, given, rng=seed)()[numeric] for seed in range(_COMPLETIONS)]
        )
        truth = table[numeric].to_numpy()
        ours, theirs = (
            np.sqrt(np.mean(((guess - truth) / np.nanstd(truth, axis=0))[asked] ** 2))
            for guess in (draws.mean(axis=0), imputed[numeric].to_numpy())
        )
        held = np.mean(((draws.min(axis=0) <= truth) & (truth <= draws.max(axis=0)))[asked])
        accuracy = (
            f"error {ours:.3f} against {theirs:.3f}; range holds {held:.1%}; {whole:.2f} s with the fit"
        )
        row = within(
            f"`complete` on {name}, {len(table):,} x {table.shape[1]}",
            "`IterativeImputer`",
            *seconds,
            1,
            accuracy,
        )
        yield row._replace(met=row.met and ours <= 1.1 * theirs and held >= 0.87)


def _imitation_scores(table: pd.DataFrame, options: dict[str, Any]) -> list[float]:
    """Return the classifier's AUC, the largest Pearson miss, and the share of rows nearer to the training half."""

    def fit(rows: pd.DataFrame) -> nb.Model:
        return quietly(nb.fit_data, rows, **options)()

    scores = []
    for seed in range(_SPLITS):
        shuffled = table.sample(frac=1, random_state=seed)
        quarters = [shuffled.iloc[k::4] for k in range(4)]
        samples = [fit(quarter).sample(len(quarter), rng=seed) for quarter in quarters[:2]]
        scores.append(classifier_score(samples, quarters[2:]))
    model = fit(table)
    miss = np.abs(model.achieved_corr - model.target).max()
    half = len(table) // 2
    nearer = share_nearer(fit(table[:half]).sample(2000, rng=0), table[:half], table[half : 2 * half])
    return [float(np.mean(scores)), miss, nearer]


def imitating() -> Iterator[Result]:
    for kind, options in (("one model", {}), ("groups of 30, with gaps", _GROUPS)):
        scores = {name: _imitation_scores(public_table(name), options) for name in SOURCES}
        scores["all, on average"] = np.mean(list(scores.values()), axis=0)
        for name, (auc, miss, nearer) in scores.items():
            accuracy = f"largest miss {miss:.4f}; nearer to the training half {nearer:.2f}"
            yield Result(
                f"Imitating {name}: {kind}", "", np.nan, np.nan, f"AUC {auc:.3f}", "", None, accuracy
            )


def _fifteen_columns() -> dict[str, pd.DataFrame]:
    """Return tables of 6,000 rows. A shorter one has some of its rows twice."""
    credit = public_table("credit_data").assign(Share=lambda table: table["Amount"] / table["Price"])
    g = np.random.default_rng(0)
    centres = g.normal(0, 1.5, (5, 15))[g.integers(5, size=6000)]
    made = pd.DataFrame(
        np.exp(
            0.4 * (centres + g.normal(size=(6000, 3)) @ g.normal(size=(3, 15)) + g.normal(size=(6000, 15)))
        )
    )
    return {
        "credit_data": pd.concat([credit, credit], ignore_index=True)[:6000],
        "bfi": pd.concat([public_table("bfi").iloc[:, -15:]] * 3, ignore_index=True)[:6000],
        "skewed clusters": made,
    }


def grouping() -> Iterator[Result]:
    for name, table in _fifteen_columns().items():
        seconds, models = race(3, quietly(nb.fit_data, table, **_GROUPS), quietly(nb.fit_data, table))
        yield within(
            f"Fitting {len(models[0].groups)} groups to {name}, 6,000 x 15", "one model", *seconds, 10
        )
        seconds, _ = race(5, *(partial(model.sample, 10**6, rng=0) for model in models))
        yield within("Drawing 10^6 rows from them", "one model", *seconds, 3)
