"""Costs, intervals and comparisons, on made-up runs whose truth is known."""

import json

import numpy as np
import pytest
from scipy import stats

from norta_bench.bench.harness.comparisons import exact_shares, step_ratios
from norta_bench.bench.harness.records import Records
from norta_bench.bench.harness.setting import Setting
from norta_bench.bench.harness.summary import best_settings, summarise


def made_up(cells, chance=None):
    """`cells` maps (case, step, mean) to runs, each (seconds, solved). An evaluation takes a millisecond."""
    keys = {cell: Setting.of(cell[0], "n", {"step": cell[1], "mean": cell[2]})._asdict() for cell in cells}
    estimate = {"chance": chance, "chance_error": 0, "estimated_exact_sse": 7e-4, "estimated_fresh_sse": 8e-4}
    facts = json.dumps({"m": 2, "least_sse": 0, "sse_target": 1e-3})
    runs = [
        keys[cell]
        | {"repeat": k, "status": "converged" if solved else "max-evaluations", "solved": solved}
        | {"seconds": seconds, "evaluations": round(1000 * seconds), "exact_sse": 3e-4 * k, "fresh_sse": 1e-4}
        for cell, runs in cells.items()
        for k, (seconds, solved) in enumerate(runs)
    ]
    return Records.of(
        {
            "cases": [{"case": case, "facts": facts} for case in {cell[0] for cell in cells}],
            "methods": [{"method": "n", "conditions": "{}", "probe": "[]", "swept": "{}"}],
            "settings": [key | {"repeats": 10} | (estimate if chance else {}) for key in keys.values()],
            "runs": runs,
            "confirmations": [],
            "precisions": [],
            "environments": [],
            "commands": [],
        }
    )


def censored(rng, expected, budget, count=10):
    return [(min(time, budget), time < budget) for time in rng.exponential(expected, count)]


def test_unsolved_runs_count_in_the_cost():
    summary = summarise(
        made_up(
            {(1, "a", 1.0): [(0.25, True)] * 6 + [(0.75, False)] * 2, (1, "b", 1.0): [(2, True), (4, True)]}
        )
    )
    assert summary[["solved", "tried", "time"]].to_numpy().tolist() == [[6, 8, 0.5], [2, 2, 3]]
    assert best_settings(summary)["time"].tolist() == [3]  # not the lucky one


def test_one_lucky_run_is_no_measurement():
    cells = {(1, "a", 1.0): [(0.3, True)] + [(0.6, False)] * 9}
    (row,) = summarise(made_up(cells, chance=1 / 73_000)).itertuples()
    assert (row.basis, row.time, row.fresh_sse, row.sse_estimated) == (
        "estimate",
        pytest.approx(73),
        8e-4,
        True,
    )
    (row,) = summarise(made_up(cells)).itertuples()
    assert (row.basis, row.time) == ("rough", pytest.approx(5.7))
    assert row.time_low < 5.7 < 73 < row.time_high


@pytest.mark.parametrize("kind", ["by chance", "steady"])
def test_the_intervals_cover_the_true_time(kind):
    rng = np.random.default_rng(0)
    cells = {
        (case, "a", 1.0): censored(rng, 2, 1.5)
        if kind == "by chance"
        else [(t, True) for t in rng.gamma(4, 0.5, 10)]
        for case in range(600)
    }
    summary = summarise(made_up(cells))
    covered = ((summary["time_low"] < 2) & (summary["time_high"] > 2)).sum()
    assert stats.binomtest(covered, 600, 0.95, "less").pvalue > 0.001
    assert covered < 597


def test_the_steps_are_compared_although_many_runs_fail():
    rng = np.random.default_rng(0)
    truth = {0.1: 0.5, 0.2: 1.0, 0.3: 3.0}
    cells = {
        (case, step, mean): censored(rng, scale * (ratio if step == "exponential" else 1), 2)
        for case, scale in enumerate(np.geomspace(0.1, 10, 30))
        for step in ("exponential", "half-normal")
        for mean, ratio in truth.items()
    }
    for mean, found in step_ratios(made_up(cells), "n").items():
        # Within twice the interval's reach, which is about four deviations.
        assert abs(np.log(found.value / truth[mean])) < np.log(found.high / found.low) < 0.7


def test_the_share_that_is_solved_exactly():
    shares = exact_shares(made_up({(1, "a", 1.0): [(1, True)] * 6 + [(1, False)]}))
    assert shares.loc["n"].tolist() == [6, 4]
