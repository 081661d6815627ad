"""Every command gives, for a file of any format, what the library gives for the plain table."""

import json

import pandas as pd
import pytest
from contract_inputs import FILE_FORMATS, UNORDERED, VALUES, canonical, cells, listed, model_of, plain_table
from pyarrow import parquet
from test_contract_tables import outcome, plain_outcome

from norta_bench.data.tables import frame_like, read_table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")]

# A new command joins the suite by a line here: the call that it stands for, and its arguments after the file's name.
COMMANDS = {
    "fit_data": ("sample", "--like", "{}", "-n", 12),
    "fit_data, pairwise": ("sample", "--like", "{}", "-n", 12, "--missing", "pairwise"),
    "fit_series": ("sample", "--like", "{}", "-n", 12, "--lags", 1),
    "rearrange": ("rearrange", "{}", "--target", -0.3, "--keep", "v"),
}


def written(name):
    table = read_table(parquet.read_table(name))
    return frame_like(table, table.as_series())


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("gaps", [False, True], ids=["whole", "gaps"])
def test_every_format_gives_the_plain_answer(kind, gaps, invoke, tmp_path):
    def run(arguments, file):
        invoke(*(str(one).format(file) for one in arguments), "--seed", 0, "-o", "out.parquet")
        return written("out.parquet")

    for file_format, (suffix, write, kinds) in FILE_FORMATS.items():
        if kind not in kinds:
            continue
        write(plain_table(kind, gaps), tmp_path / f"data{suffix}")
        for name, arguments in COMMANDS.items():
            got = outcome(run, arguments, f"data{suffix}", names=("'v'", "'x'"))
            assert got == plain_outcome(name, kind, gaps), (name, file_format)


@pytest.mark.parametrize("kind", VALUES)
def test_conditions_as_text_and_the_text_that_is_written(kind, invoke, tmp_path):
    """What `sample` writes for a value is what `--given` takes for it."""
    model = model_of(kind)
    model.save(tmp_path / "model.norta")
    values = listed(VALUES[kind])

    def sample(*conditions):
        given = [f"--given=v{condition}" for condition in conditions]
        invoke("sample", "model.norta", "-n", 200, "--seed", 0, "-o", "out.csv", *given)
        return pd.read_csv("out.csv", dtype=str, keep_default_na=False)["v"].tolist()

    text_of = dict(zip(cells(model.sample(200, rng=0))["v"], sample(), strict=True))
    low, middle, high = (text_of[canonical(values[k])] for k in (0, 2, 3))
    cases = {(f"={middle}",): values[2], (f'={{"{low}","{high}"}}',): {values[0], values[3]}}
    if kind in UNORDERED:
        with pytest.raises(ValueError, match="'v' have no order"):
            sample(f">{low}")
    else:
        cases[(f"={low}..{middle}",)] = cases[f">={low}", f"<={middle}"] = (values[0], values[2])
    for conditions, given in cases.items():
        expected = cells(model.sample(200, rng=0, given={"v": given}))["v"]
        assert sample(*conditions) == [text_of[value] for value in expected], conditions


@pytest.mark.parametrize("file_format", FILE_FORMATS)
def test_fit_shows_the_model_of_the_plain_table(file_format, invoke, tmp_path):
    suffix, write, _ = FILE_FORMATS[file_format]
    write(plain_table("counts"), tmp_path / f"data{suffix}")
    facts = json.loads(invoke("fit", "--like", f"data{suffix}", "--json"))
    assert facts["names"] == ["v", "x"]
    assert facts["normal_corr"] == model_of("counts").normal_corr.tolist()
