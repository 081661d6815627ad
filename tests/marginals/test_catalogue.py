"""The sweep of `scripts/catalogue.py`, without the distributions whose SciPy code takes many seconds."""

import pytest
from catalogue import CATALOGUE, outcome

SLOW = {
    "dpareto_lognorm",
    "gausshyper",
    "genhyperbolic",
    "geninvgauss",
    "irwinhall",
    "ksone",
    "kstwo",
    "levy_stable",
    "norminvgauss",
    "rel_breitwigner",
    "studentized_range",
    "vonmises_line",
}


# At SciPy's example parameters. Every other distribution must be exact, without a warning.
NO_VARIANCE = {
    "alpha",
    "cauchy",
    "crystalball",
    "foldcauchy",
    "halfcauchy",
    "kappa3",
    "landau",
    "levy",
    "levy_l",
    "lomax",
    "skewcauchy",
}
MAY_WARN = {"mielke"}  # SciPy's quantiles are inexact in its heavy tail


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), [entry for entry in CATALOGUE if entry[0] not in SLOW], ids=str)
def test_a_correct_model_or_a_refusal_for_want_of_variance(name, shapes):
    kind, detail = outcome(name, shapes)
    assert kind not in ("WRONG", "refused"), detail
    if name in NO_VARIANCE:
        assert kind == "no variance: Pearson refused, ranks exact"
    elif name not in MAY_WARN:
        assert kind == "exact", detail
