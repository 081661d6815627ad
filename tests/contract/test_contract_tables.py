"""Every call that takes a table gives the plain table's answer for any other container, or its error."""

import functools
import inspect

import numpy as np
import pandas as pd
import pytest
from contract_inputs import (
    CONTAINERS,
    DATES,
    GAPS_OF_V,
    LEVEL,
    NAMED_CONTAINERS,
    STATES,
    UNORDERED,
    VALUES,
    X,
    canonical,
    cells,
    listed,
    model_of,
    plain_table,
)
from numpy.testing import assert_allclose
from scipy import stats

import norta_bench as nb

pytestmark = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")

# A new call joins the suite by a line in one of these.
CALLS_ON_DATA = {
    "fit_data": lambda table: nb.fit_data(table).sample(12, rng=0),
    "fit_data, pairwise": lambda table: nb.fit_data(table, missing="pairwise").sample(12, rng=0),
    "fit_data, gaps": lambda table: nb.fit_data(table, missing="imitate").sample(12, rng=0),
    "fit_data, groups": lambda table: nb.fit_data(table, missing="imitate", by=0).sample(12, rng=0),
    "fit_series": lambda table: nb.fit_series(table, lags=1).sample(12, rng=0),
    "rearrange": lambda table: nb.rearrange(table, -0.3, keep=[0], rng=0).data,
}
CALLS_OF_MODELS = {
    "complete": lambda model, table: model.complete(table, rng=0),
    "logpdf": lambda model, table: model.logpdf(table),
    "cdf": lambda model, table: model.cdf(table),
    "to_normal": lambda model, table: model.to_normal(table, rng=0),
}
# These need continuous variables, and take nothing but numbers.
CALLS_ON_NUMBERS = {
    "jacobian": lambda model, table: model.jacobian(table).reshape(-1, 4),
    "from_normal": lambda model, table: model.from_normal(table),
    "transform": lambda model, table: model.transform(table),
}
# A figure takes long, so these meet each container and each column type only once.
CALLS_THAT_DRAW = {
    "plot": lambda model, table: model.plot(data=table).subfigs[0].axes[1].lines[0].get_xydata(),
}
CALLS_ON_MARGINALS = {
    "fit": lambda table: nb.fit(table, 0.3).sample(12, rng=0),
    "correlation_bounds": lambda table: nb.correlation_bounds(table)[0],
    "achieved_correlation": lambda table: nb.achieved_correlation(table, 0.3),
}

REFUSED = "refused"


def outcome(call, *arguments, names=("'v'",)):
    """A call's cells, or that it was refused. A refusal must name the column."""
    try:
        return cells(call(*arguments))
    except ValueError as error:
        assert any(name in str(error) for name in names), f"the error names no column: {error}"
        return REFUSED


@functools.cache
def plain_outcome(name, kind, gaps):
    if name in CALLS_ON_DATA:
        return outcome(CALLS_ON_DATA[name], plain_table(kind, gaps), names=("'v'", "'x'"))
    return outcome(CALLS_OF_MODELS[name], model_of(kind), plain_table(kind, gaps))


def assert_same(got, expected, container, context):
    if container not in NAMED_CONTAINERS and REFUSED not in (got, expected):
        got, expected = list(got.values()), list(expected.values())
    assert got == expected, context


def names_in_errors(container):
    return (
        ("'v'", "'x'")
        if container in NAMED_CONTAINERS
        else ("'v'", "'x'", "variable 0", "variable 1", "in 0")
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("gaps", [False, True], ids=["whole", "gaps"])
def test_every_container_gives_the_plain_answer(kind, gaps):
    """The states of the model take turns, so that each container meets each of them over the column types."""
    holding = [container for container, (_, kinds) in CONTAINERS.items() if kind in kinds]
    for turn, container in enumerate(holding, list(VALUES).index(kind) + gaps):
        table = CONTAINERS[container][0](plain_table(kind, gaps))
        state = list(STATES)[turn % len(STATES)]
        names = names_in_errors(container)
        for name, call in CALLS_ON_DATA.items():
            got = outcome(call, table, names=names)
            assert_same(got, plain_outcome(name, kind, gaps), container, (name, container))
        for name, call in CALLS_OF_MODELS.items():
            got = outcome(call, model_of(kind, state), table, names=names)
            assert_same(got, plain_outcome(name, kind, gaps), container, (name, container, state))


@pytest.mark.parametrize("kind", VALUES)
def test_the_plain_answers_are_right_themselves(kind):
    """Two calls that agree could both be wrong, or both refuse."""
    table = plain_table(kind)
    own = cells(table)
    refused = {
        (name, gaps)
        for name in CALLS_ON_DATA | CALLS_OF_MODELS
        for gaps in (False, True)
        if plain_outcome(name, kind, gaps) == REFUSED
    }
    expected = {(name, True) for name in ("rearrange", "logpdf", "cdf", "to_normal")}
    if kind in DATES:  # the column is taken for the time, which repeats
        expected |= {("fit_series", False), ("fit_series", True)}
    assert refused == expected
    assert set(plain_outcome("fit_data", kind, False)["v"]) <= set(own["v"])
    assert plain_outcome("rearrange", kind, False)["v"] == own["v"]
    done = plain_outcome("complete", kind, True)["v"]
    assert (
        np.delete(np.array(done, object), GAPS_OF_V).tolist()
        == np.delete(np.array(own["v"], object), GAPS_OF_V).tolist()
    )
    assert set(done) == set(own["v"])
    shares = [own["v"].count(value) / len(table) for value in own["v"]]
    for state in STATES:
        assert_allclose(model_of(kind, state).marginals["v"].pmf(table["v"]), shares, rtol=1e-9)
    if kind not in UNORDERED:
        ranks = [own["v"].index(value) for value in own["v"]]
        ranks = LEVEL[ranks] // 2 if kind == "booleans" else LEVEL
        target = nb.fit_data(table, measure="spearman").target[0, 1]
        assert target == pytest.approx(stats.spearmanr(ranks, X).statistic)


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("state", STATES)
def test_a_model_in_any_state_matches_columns_by_name_and_rows_one_by_one(kind, state):
    model = model_of(kind, state)
    pd.testing.assert_frame_equal(model.sample(30, rng=0), model_of(kind).sample(30, rng=0))
    turned = plain_table(kind).iloc[::-1, ::-1].assign(remark="none")
    for name in ("logpdf", "cdf"):
        assert cells(CALLS_OF_MODELS[name](model, turned)[::-1]) == plain_outcome(name, kind, False)
    done = model.complete(plain_table(kind, gaps=True).iloc[:, ::-1].assign(remark="none"), rng=0)
    assert list(done) == ["x", "v", "remark"]
    assert cells(done[["v", "x"]]) == plain_outcome("complete", kind, True)


POINTS = {
    "dict": lambda v, x: {"x": x, "v": v},
    "pandas series": lambda v, x: pd.Series([x, v], ["x", "v"], dtype=object),
    "list": lambda v, x: [v, x],
    "tuple": lambda v, x: (v, x),
}


@pytest.mark.parametrize("kind", VALUES)
def test_one_point_is_its_row(kind):
    model = model_of(kind)
    table = plain_table(kind)
    v = listed(table["v"])[0]
    for form, point in POINTS.items():
        for name in ("logpdf", "cdf"):
            answer = getattr(model, name)(point(v, X[0]))
            assert canonical(answer) == plain_outcome(name, kind, False)[0][0], (form, name)
        done = model.complete(point(v, None), rng=0)
        given, drawn = done[["v", "x"]] if isinstance(done, pd.Series) else done
        assert canonical(given) == canonical(v), form
        assert drawn in X


@pytest.mark.parametrize("container", CONTAINERS)
def test_calls_on_numbers(container):
    model = nb.fit({"v": stats.beta(2, 3), "x": stats.norm()}, 0.4)
    table = pd.DataFrame({"v": (LEVEL + 0.5) / 4, "x": stats.norm.cdf(X)})
    make, _ = CONTAINERS[container]
    turned = table[["x", "v"]] if container in NAMED_CONTAINERS else table
    for name, call in CALLS_ON_NUMBERS.items():
        assert outcome(call, model, make(turned)) == cells(call(model, table)), name
        with pytest.raises(ValueError, match="'v'"):
            call(model, make(turned.assign(v=table["v"].mask(table.index == 3))))


@pytest.mark.parametrize("container", [name for name in NAMED_CONTAINERS if name != "structured array"])
def test_a_table_serves_as_marginals(container):
    make, _ = CONTAINERS[container]
    for name, call in CALLS_ON_MARGINALS.items():
        assert outcome(call, make(plain_table("counts"))) == cells(call(plain_table("counts"))), name
        with pytest.raises(ValueError, match="'v'"):
            call(make(plain_table("counts", gaps=True)))


@pytest.mark.slow
@pytest.mark.parametrize(("turn", "kind"), list(enumerate(VALUES)))
def test_the_data_of_a_figure(turn, kind):
    holding = [make for make, kinds in CONTAINERS.values() if kind in kinds]
    table = plain_table(kind, gaps=True)
    for call in CALLS_THAT_DRAW.values():
        points = call(model_of(kind), holding[turn % len(holding)](table))
        np.testing.assert_array_equal(points, call(model_of(kind), table))
        np.testing.assert_array_equal(points[:, 1], table["x"])


def public_calls():
    for name in nb.__all__:
        thing = getattr(nb, name)
        members = inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else [(name, thing)]
        yield from (
            (key, call) for key, call in members if inspect.isfunction(call) and not key.startswith("_")
        )


def test_no_public_call_stands_outside_the_suite():
    from test_contract_conditions import CALLS_WITH_CONDITIONS
    from test_contract_matrices import CALLS_WITH_MATRICES

    crossed = {
        "TableLike": CALLS_ON_DATA | CALLS_OF_MODELS | CALLS_ON_NUMBERS | CALLS_THAT_DRAW,
        "Given": CALLS_WITH_CONDITIONS,
        "Target": CALLS_WITH_MATRICES,
        "MatrixLike": CALLS_WITH_MATRICES,
    }
    for hint, calls in crossed.items():
        takers = {
            name
            for name, call in public_calls()
            if any(hint in str(one.annotation) for one in inspect.signature(call).parameters.values())
        }
        assert takers
        assert takers <= set(calls)
