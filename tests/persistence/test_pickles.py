"""Pickles of public objects. Those in `fixtures/pickles-1` were made by release 1.0.0, at the lowest versions."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import FIXTURES

import norta_bench as nb
from norta_bench._pickles import first_module

FOLDER = FIXTURES / "pickles-1"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore:the polynomial of variable")


def as_numbers(table):
    """Labels become their codes, and times their days."""
    columns = []
    for _, column in pd.DataFrame(table).items():
        if column.dtype.kind == "M":
            column = (column - pd.Timestamp("2020-01-01")).dt.days
        elif column.dtype.kind not in "biuf":
            column = column.astype(str).map(len)
        columns.append(column.to_numpy(float))
    return np.ravel(columns).tolist()


def answer_of_marginal(marginal):
    model = nb.fit([marginal, nb.pert(0, 1, 3)], 0.02)
    return [model.normal_corr[0, 1], *as_numbers(model.sample(5, rng=0))]


def answer_of_distribution(distribution):
    x = distribution.ppf([0.05, 0.5, 0.97])
    return [*x, *distribution.cdf(x), *distribution.logpdf(x), distribution.mean()]


def answer(name, thing):
    """Numbers that show the object at work. The start of its name says what it is."""
    match name.split("-")[0]:
        case "model" | "series":
            return as_numbers(thing.sample(5, rng=0))
        case "marginal":
            return answer_of_marginal(thing)
        case "distribution":
            return answer_of_distribution(thing) + answer_of_marginal(thing)
        case "distributions":
            return [number for k in range(len(thing)) for number in answer_of_marginal(thing[k])]
        case "method":
            model = nb.fit([nb.pert(0, 1, 3), nb.pert(0, 2, 3)], 0.4, method=thing, rng=0)
            return [model.normal_corr[0, 1], model.evaluations]
        case "estimator":
            return thing(0.5).ravel().tolist()
        case "expectation":
            return [thing.estimate, thing.half_width, thing.standard_error, thing.evaluations]
        case "rearranged":
            return [*as_numbers(thing.data), thing.achieved_corr[0, 1], thing.largest_miss]
        case "nearest":
            return [*thing.matrix.ravel(), thing.converged, thing.iterations]
        case "benchmark":
            printed_rows = repr(thing).count("|")
            return [*thing.runs["evaluations"], *thing.table["adaptive_time"], len(thing.sweep), printed_rows]
    raise AssertionError(name)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_pickle_of_the_first_release_still_works(name):
    thing = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
    assert_allclose(answer(name, thing), ANSWERS[name], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("path", sorted((FIXTURES / "pickles-2").iterdir()), ids=lambda path: path.stem)
def test_a_stored_pickle_by_recipe_still_works(path):
    """These are the same objects, pickled again with saved-model format 4 inside."""
    assert_allclose(
        answer(path.stem, pickle.loads(path.read_bytes())), ANSWERS[path.stem], rtol=1e-8, atol=1e-9
    )


class NamesTaken(pickle.Unpickler):
    """Notes the names that a pickle takes from this package."""

    def __init__(self, content):
        super().__init__(io.BytesIO(content))
        self.ours = set()

    def find_class(self, module, name):
        if module.startswith("norta_bench"):
            self.ours.add(f"{module}.{name}")
        return super().find_class(module, name)


def loaded_by_recipe(thing):
    unpickler = NamesTaken(pickle.dumps(thing))
    loaded = unpickler.load()
    assert unpickler.ours <= {"norta_bench._pickles.rebuild"}
    return loaded


# An estimator's first pickles hold no marginals, so they cannot become recipes.
@pytest.mark.parametrize("name", [name for name in ANSWERS if name != "estimator"])
def test_a_new_pickle_names_no_module_that_may_move(name):
    thing = loaded_by_recipe(pickle.loads((FOLDER / f"{name}.pickle").read_bytes()))
    assert_allclose(answer(name, thing), ANSWERS[name], rtol=1e-8, atol=1e-9)


def test_a_new_estimator_is_pickled_by_recipe():
    estimator = nb.QmcEstimator({"a": nb.pert(0, 1, 3), "b": [1, 2, 2, 5]}, points=500)
    assert_allclose(loaded_by_recipe(estimator)(0.5), estimator(0.5), rtol=1e-12)


def test_a_function_that_calls_ours_keeps_its_digest_when_ours_moves():
    assert first_module(nb.fit.__module__, "fit") == "norta_bench.fitting"
    assert first_module("scipy.optimize", "fit") == "scipy.optimize"
