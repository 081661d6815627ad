"""Every call that takes a matrix gives the plain array's answer for any other container, and matches labels."""

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse, stats

import norta_bench as nb

MATRIX = np.array([[1, 0.5, -0.25], [0.5, 1, 0.125], [-0.25, 0.125, 1]])  # float32 holds these too
INDEFINITE = np.array([[1, 0.9, -0.8], [0.9, 1, 0.7], [-0.8, 0.7, 1]])
DATA = np.random.default_rng(0).normal(size=(200, 3))
NAMES = {
    "text": ["a", "b", "c"],
    "numbers": [2, 0, 1],
    "years": [2020, 2021, 2022],
    "tuples": [("a", 1), ("a", 2), ("b", 1)],
}
ORDER = [2, 0, 1]


def marginals(names):
    return dict(zip(names, [stats.expon(), stats.poisson(3), stats.uniform()], strict=True))


def labelled(matrix, names):
    return pd.DataFrame(matrix, pd.Index(names), pd.Index(names))


def nearest(names, **options):
    return nb.nearest_correlation(labelled(INDEFINITE, names), **options).matrix


# A new call joins the suite by a line here. `held` puts an array into the container that is being tried.
CALLS_WITH_MATRICES = {
    "fit": lambda names, held: nb.fit(marginals(names), held(MATRIX)).normal_corr,
    "achieved_correlation": lambda names, held: nb.achieved_correlation(marginals(names), held(MATRIX)),
    "QmcEstimator": lambda names, held: nb.QmcEstimator(marginals(names), points=500)(held(MATRIX)),
    "rearrange": lambda names, held: (
        nb.rearrange(pd.DataFrame(DATA, columns=pd.Index(names)), held(MATRIX), rng=0).data
    ),
    "fit_series": lambda names, held: (
        nb.fit_series(marginals(names), [held(MATRIX), held(np.tril(MATRIX) / 4)]).normal_acf
    ),
    "nearest_correlation, weights": lambda names, held: nearest(names, weights=held(1 + MATRIX)),
    "nearest_correlation, fixed": lambda names, held: nearest(names, fixed=held(1.0 * (MATRIX < 0))),
}

UNLABELLED = {
    "lists": lambda matrix: matrix.tolist(),
    "float32": lambda matrix: matrix.astype("float32"),
    "objects": lambda matrix: matrix.astype(object),
    "masked array": lambda matrix: np.ma.masked_invalid(matrix),
    "sparse array": sparse.csr_array,
    "Dask array": lambda matrix: dask.array.from_array(matrix, chunks=2),
}
# Each is made of a frame whose labels are in another order than the variables.
LABELLED = {
    "pandas": lambda frame: frame,
    "pandas with rows in yet another order": lambda frame: frame.iloc[::-1],
    "pandas of nullable types": lambda frame: frame.convert_dtypes(),
    "pandas of Arrow types": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "pandas of objects": lambda frame: frame.astype(object),
}
LABELLED_BY_TEXT = {
    "pandas with a column of labels": lambda frame: frame.iloc[::-1].reset_index(),
    "polars": lambda frame: pl.from_pandas(frame),
    "lazy polars with a column of labels": lambda frame: pl.from_pandas(
        frame.iloc[::-1].reset_index()
    ).lazy(),
    "Arrow": lambda frame: pa.table(dict(frame.items())),
    "Arrow from pandas": lambda frame: pa.Table.from_pandas(frame.iloc[::-1]),
    "Dask": lambda frame: dask.dataframe.from_pandas(frame, npartitions=2),
}


def holders(names):
    """Yield each container's name, and what puts an array into it."""
    yield from UNLABELLED.items()
    for name, make in (LABELLED | LABELLED_BY_TEXT if isinstance(names[0], str) else LABELLED).items():
        yield name, lambda matrix, make=make: make(labelled(matrix, names).iloc[ORDER, ORDER])


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("name", CALLS_WITH_MATRICES)
def test_every_container_gives_the_plain_answer(name, kind):
    call = CALLS_WITH_MATRICES[name]
    expected = call(NAMES[kind], lambda matrix: matrix)
    for container, held in holders(NAMES[kind]):
        assert_array_equal(call(NAMES[kind], held), expected, err_msg=container)


@pytest.mark.parametrize("name", CALLS_WITH_MATRICES)
def test_a_gap_is_refused_in_every_container(name):
    gap = np.zeros((3, 3))
    gap[0, 2] = gap[2, 0] = np.nan
    for _, held in holders(NAMES["text"]):
        with pytest.raises(ValueError, match="'a' and variable 'c'"):
            CALLS_WITH_MATRICES[name](NAMES["text"], lambda matrix, held=held: held(matrix + gap))


@pytest.mark.parametrize("name", CALLS_WITH_MATRICES)
def test_a_misspelt_label_is_named(name):
    with pytest.raises(ValueError, match="'c'.*'C'"):
        CALLS_WITH_MATRICES[name](NAMES["text"], lambda matrix: labelled(matrix, ["b", "a", "C"]))


def test_an_open_pair_is_a_gap_in_every_container():
    with_gap = np.where(MATRIX < 0, np.nan, MATRIX)
    expected = nb.fit(marginals("abc"), with_gap, unspecified="complete").target
    for container, held in holders(NAMES["text"]):
        assert_array_equal(
            nb.fit(marginals("abc"), held(with_gap), unspecified="complete").target, expected, container
        )


def test_the_nearest_matrix_is_in_the_order_of_its_own_columns():
    expected = nb.nearest_correlation(
        INDEFINITE[np.ix_(ORDER, ORDER)], weights=np.array([1, 5, 9])[ORDER]
    ).matrix
    weights = pd.Series({"b": 5, "c": 9, "a": 1})
    for container, make in (LABELLED | LABELLED_BY_TEXT).items():
        frame = make(labelled(INDEFINITE, NAMES["text"]).iloc[ORDER, ORDER])
        assert_array_equal(nb.nearest_correlation(frame, weights).matrix, expected, container)


def test_labels_that_are_none_of_the_names_are_not_passed_over_in_silence():
    with pytest.warns(nb.NortaWarning, match="labels of fixed are not the variables' names"):
        nearest(NAMES["text"], fixed=labelled(MATRIX < 0, ["x", "y", "z"]))
