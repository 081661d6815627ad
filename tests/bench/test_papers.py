"""Verdicts are computed: they follow the numbers, both ways."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from places import REFERENCE

from norta_bench.bench.harness.cases import paper_cases
from norta_bench.bench.harness.records import Records
from norta_bench.bench.harness.setting import KEY
from norta_bench.bench.papers import klompon, tulyanitikul
from norta_bench.bench.papers.claims import (
    FAILS,
    HOLDS,
    OPEN,
    TIME,
    close,
    mean_of_ten,
    timing,
    within_factor,
)


def from_the_reference(plan, _):
    """Stands in for minutes of runs: the committed runs of the same settings."""
    records = Records.load(REFERENCE)
    wanted = pd.DataFrame([job.setting for job in plan], columns=KEY)
    return dataclasses.replace(
        records, runs=records.runs.merge(wanted), settings=records.settings.merge(wanted)
    )


def verdicts(claims, item, what=""):
    return [claim.verdict for claim in claims if claim.item.startswith(item) and what in claim.what]


def test_the_rules_cut_both_ways():
    assert [close("", "", [1, 2], [1, ours], 0.1).verdict for ours in (2.05, 2.2, np.nan)] == [
        HOLDS,
        FAILS,
        FAILS,
    ]
    assert [within_factor("", "", 10, ours, 2).verdict for ours in (4, 19, 21)] == [FAILS, HOLDS, FAILS]
    assert [timing("", "", 1, ours).verdict for ours in (0.1, np.inf)] == [TIME, OPEN]


def test_a_true_mean_of_ten_seldom_fails_and_a_wrong_one_mostly_does():
    rng = np.random.default_rng(0)
    pairs = rng.chisquare(3, (500, 2, 10))
    for factor, least, most in ((1, 0, 0.04), (6, 0.9, 1)):
        failed = np.mean(
            [mean_of_ten("", "", factor * printed.mean(), ours).verdict == FAILS for printed, ours in pairs]
        )
        assert least <= failed <= most


@pytest.mark.slow
def test_the_main_paper():
    claims = tulyanitikul.reproduce(from_the_reference).claims
    assert {claim.item for claim in claims} >= {f"Table I, case {case}" for case in range(1, 31)}
    assert verdicts(claims, "Table I, case 5", "proposed") == [FAILS, FAILS]
    assert verdicts(claims, "Section", "rho_z for") == [FAILS, FAILS]
    assert verdicts(claims, "Conclusions", "time of") == [HOLDS] * 4
    assert len(verdicts(claims, "Case 1 sweep")) == 15


def test_step_7_cannot_reach_the_target_of_case_5():
    assert tulyanitikul.least_estimated_sse(paper_cases()[4]) == pytest.approx(9.0e-5, abs=5e-7)


@pytest.mark.slow
def test_n_and_nk():
    claims = klompon.reproduce(from_the_reference).claims
    assert (
        sum(
            claim.item in ("Table 1", "Table 2", "Table 3") or claim.item.startswith("Tables")
            for claim in claims
        )
        == 60
    )
    assert verdicts(claims, "Table 8", "nk: its correlation") == [HOLDS] * 3
    assert verdicts(claims, "Table 8", "niavarani-smith: its correlation") == [FAILS] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "figures", "holding"),
    [
        ("xiao", 3, "Table 5|Table 6|Table 7|Figure|Section|determinant at degree [1-9]$|degree [35]:"),
        ("henderson", 2, "rho_z|estimate|variance reduction|three uniforms"),
    ],
)
def test_the_papers_that_need_no_searches(invoke, tmp_path, paper, figures, holding):
    assert f"{paper}: holds" in invoke("reproduce", paper)
    claims = pd.read_csv(tmp_path / "runs" / "reproduce" / f"{paper}.csv")
    chosen = claims[(claims["item"] + " " + claims["what"]).str.contains(holding)]
    assert len(chosen) >= 12
    assert set(chosen["verdict"]) == {HOLDS}
    assert set(claims["verdict"]) == {HOLDS, FAILS}
    assert len(list((tmp_path / "runs" / "reproduce" / "figures").glob("*.png"))) == figures
