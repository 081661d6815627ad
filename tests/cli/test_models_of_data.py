"""`complete`, and the flags for gaps, groups and the likelihood."""

import json

import click
import numpy as np
import pandas as pd
import pytest
from made_tables import survey, trees

import norta_bench as nb

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")]

DRIVERS = """name;licensed;cover;distance;claimed;code;cars
A. Berg;14.03.2019;basic;12,5;TRUE;007;1
B. Costa;;full;8,25;FALSE;012;
C. Diallo;27.06.1998;;20;;007;2
;30.01.2021;basic;;FALSE;;1
E. Fujii;19.09.2005;basic;4;TRUE;012;3
F. Gill;08.08.2016;full;9;TRUE;030;1
"""


def as_text(path, **options):
    return pd.read_csv(path, dtype=str, **options)


def test_complete_keeps_every_cell_and_spells_draws_as_the_file_does(cli, tmp_path):
    (tmp_path / "in.csv").write_text(DRIVERS)
    told = cli("complete", "in.csv", "-o", "out.csv", "--seed", 1).stderr
    assert "Filled 6 cells" in told
    assert "Gaps remain in the columns that the model lacks: 'name'" in told
    before = as_text(tmp_path / "in.csv", sep=";")
    before["distance"] = before["distance"].str.replace(",", ".")
    after = as_text(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(after.mask(before.isna()), before)
    for name in before.columns[1:]:
        assert set(after[name]) == set(before[name].dropna())


def test_complete_with_a_saved_model_groups_or_fewer_columns(invoke, tmp_path):
    table = trees()
    table.assign(y=table["y"].mask(table.index % 3 == 0), note=np.nan).to_csv("in.csv", index=False)
    nb.fit_data(table, by="kind").save("model")
    for flags in (["--model", "model"], ["--by", "Kind"], ["--rows-per-group", 40, "--exclude", "birds"]):
        invoke("complete", "in.csv", "-o", "out.parquet", "--seed", 0, *flags)
        done = pd.read_parquet("out.parquet")
        assert list(done) == [*table, "note"]
        assert done["birds"].equals(table["birds"])
        assert np.abs(done["y"] - table["y"]).quantile(0.99) < 4
    with pytest.raises(click.UsageError, match="fitted already"):
        invoke("complete", "in.csv", "-o", "out.csv", "--model", "model", "--by", "kind")
    with pytest.raises(click.UsageError, match="would be overwritten"):
        invoke("complete", "in.csv", "-o", "in.csv")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "npy"])
def test_gaps_reach_every_format(invoke, suffix):
    table = survey(400).assign(pet=lambda table: table["pet"].map({"cat": True, "dog": False}))
    table.to_csv("in.csv", index=False)
    invoke(
        "sample", "--like", "in.csv", "--missing", "imitate", "-n", 20_000, "-o", f"out.{suffix}", "--seed", 0
    )
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "npy": lambda path: pd.DataFrame(np.load(path))}
    sample = read[suffix](f"out.{suffix}")
    np.testing.assert_allclose(sample.isna().mean(), table.isna().mean(), atol=0.015)
    assert set(sample.iloc[:, 3].dropna()) == {1, 2, 3, 4}


def test_a_condition_on_a_gap(invoke):
    survey(400).to_csv("in.csv", index=False)
    invoke("fit", "--like", "in.csv", "--missing", "imitate", "--rows-per-group", 50, "--save", "model")
    invoke("sample", "model", "-n", 200, "-o", "out.csv", "--given", "income=NA", "--given", "pet=..")
    sample = pd.read_csv("out.csv")
    assert sample["income"].isna().all()
    assert sample["pet"].notna().all()


def test_fit_tells_of_groups_and_plots_the_data(invoke, tmp_path):
    trees().to_csv("in.csv", index=False)
    facts = json.loads(invoke("fit", "--like", "in.csv", "--by", "kind", "--json", "--plot", "fit.svg"))
    assert {group["label"]: round(6 * group["share"]) for group in facts["groups"]} == {
        "oak": 3,
        "elm": 2,
        "ash": 1,
    }
    assert "The data: 450 rows" in (tmp_path / "fit.svg").read_text()
    assert "Estimated by likelihood" in invoke("fit", "--like", "in.csv", "--method", "likelihood")
    with pytest.raises(click.UsageError, match="--by goes only with vectors"):
        invoke("fit", "--like", "in.csv", "--by", "kind", "--lags", 1)


def test_min_eigenvalue_in_a_problem_file_or_as_a_flag(invoke, tmp_path):
    (tmp_path / "p.toml").write_text(
        'correlation = 1\nmin_eigenvalue = 0.1\n[marginals]\na = "norm()"\nb = "norm()"'
    )
    for flags, expected in (([], 0.9), (["--min-eigenvalue", 0.3], 0.7)):
        assert json.loads(invoke("fit", "p.toml", "--json", *flags))["normal_corr"][0][1] == pytest.approx(
            expected
        )
