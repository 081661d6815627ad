"""Every call that takes conditions reads a value, a range and a set alike, in any form and for any column type."""

import numpy as np
import pandas as pd
import pytest
from contract_inputs import STATES, UNORDERED, VALUES, canonical, cells, listed, model_of

ROWS = 300


def by_expectation(model, given):
    """The rows that the function is given, which hold scores, with their values again."""
    seen = []

    def keep(x):
        seen.append(x)
        return x[:, 1]

    model.expectation(keep, ROWS // 2, 2, given=given, rng=0)
    return model._variables.decode(np.vstack(seen))


# A new call joins the suite by a line here.
CALLS_WITH_CONDITIONS = {
    "sample": lambda model, given: model.sample(ROWS, rng=0, given=given),
    "sample, Sobol": lambda model, given: model.sample(ROWS, rng=0, given=given, engine="sobol"),
    "sample, Halton": lambda model, given: model.sample(ROWS, rng=0, given=given, engine="halton"),
    "sample, Latin": lambda model, given: model.sample(ROWS, rng=0, given=given, engine="lhs"),
    "stream": lambda model, given: pd.concat(model.stream(ROWS, chunk_size=70, rng=0, given=given)),
    "expectation": by_expectation,
}


def forms_of(kind, k):
    """The k-th value as Python, NumPy and a text would hold it."""
    value = listed(VALUES[kind])[k]
    forms = [value, VALUES[kind].to_numpy()[k]]
    if kind in ("float32", "decimals"):
        forms.append(float(str(value)))
    if kind in ("counts", "ratings", "falling ratings") or (
        kind in ("mixed labels", "digits as text") and k in (1, 2)
    ):
        forms += [float(value), np.int8(value)]
    return forms if kind == "zoned times" else [*forms, str(value)]


def conditions_of(kind):
    """Yield each condition on "v", with the places of the values that it allows."""
    values = listed(VALUES[kind])
    for form in forms_of(kind, 2):
        yield form, [2]
    yield {values[0], values[3]}, [0, 3]
    yield frozenset(forms_of(kind, k)[-1] for k in (0, 2)), [0, 2]
    if kind in UNORDERED:
        yield [values[0], values[3]], [0, 3]
        yield (values[3], values[0], values[1]), [0, 1, 3]
        return
    for low, high in zip(forms_of(kind, 1), forms_of(kind, 2), strict=True):
        yield (low, high), [1, 2]
    yield [values[0], values[2]], [0, 1, 2]
    yield (values[2], None), [2, 3]
    yield (-np.inf, values[1]), [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("kind", VALUES)
def test_draws_have_just_the_values_that_a_condition_allows(kind):
    for condition, places in conditions_of(kind):
        allowed = {canonical(value) for value in VALUES[kind].iloc[places].astype(object)}
        for name, call in CALLS_WITH_CONDITIONS.items():
            assert set(cells(call(model_of(kind), {"v": condition})[["v"]])["v"]) == allowed, (
                name,
                condition,
            )
        fresh = CALLS_WITH_CONDITIONS["sample"](model_of(kind), {"v": condition})
        for state in STATES:
            by_position = CALLS_WITH_CONDITIONS["stream"](model_of(kind, state), {0: condition})
            pd.testing.assert_frame_equal(by_position, fresh)


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize(
    "condition", ["no such value", None, np.nan, np.ma.masked, set(), {"a": 1}, [[1, 2]]], ids=repr
)
def test_a_bad_condition_names_its_variable(kind, condition):
    with pytest.raises(ValueError, match="'v'"):
        model_of(kind).sample(1, given={"v": condition})
