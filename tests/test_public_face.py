"""What a user sees first: the exported names, `help` and `--help`."""

import inspect
import pydoc

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import norta_bench as nb
from norta_bench.cli import program

LONGEST_PARAMETER = 80  # characters, with its type and its default


def test_results_are_of_exported_types():
    model = nb.fit([stats.expon(), stats.poisson(2)], 0.3)
    assert type(model.expectation(lambda x: x[:, 0], rng=0)) is nb.Expectation
    assert type(model.marginals[0]) is nb.Distribution
    assert type(nb.nearest_correlation(np.eye(2))) is nb.NearestCorrelation
    assert type(nb.rearrange(stats.norm.rvs(size=(200, 2), random_state=0), 0.3, rng=0)) is nb.Rearranged
    assert {"Benchmark", "Distribution", "Expectation", "NearestCorrelation", "Rearranged"} <= set(nb.__all__)


def public_routines():
    for name in nb.__all__:
        one = getattr(nb, name)
        if inspect.isfunction(one):
            yield one
        elif inspect.isclass(one):
            members = inspect.getmembers(one, inspect.isfunction)
            yield from (member for key, member in members if not key.startswith("_") or key == "__init__")


def test_signatures_are_short_enough_to_read():
    parameters = [
        str(one) for routine in public_routines() for one in inspect.signature(routine).parameters.values()
    ]
    assert [text for text in parameters if len(text) > LONGEST_PARAMETER] == []
    assert "marginals: 'Marginals'" in pydoc.plain(pydoc.render_doc(nb.fit))


@pytest.mark.parametrize("command", program.commands)
def test_a_commands_summary_fits_on_its_line(command):
    lines = CliRunner().invoke(program, ["--help"], terminal_width=80).output.partition("Commands:\n")[2]
    summaries = dict(line.split(maxsplit=1) for line in lines.splitlines() if line.strip())
    assert set(summaries) == set(program.commands)  # so no line has wrapped
    assert summaries[command].endswith(".") and not summaries[command].endswith("...")
