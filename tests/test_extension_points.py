"""A new law, method, file format or copula is one class and one entry in a registry."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import norta_bench as nb
from norta_bench.copulas.base import Copula
from norta_bench.copulas.gaussian.copula import GAUSSIAN
from norta_bench.copulas.registry import COPULAS
from norta_bench.data.variables import Variables
from norta_bench.io.formats.base import FileFormat
from norta_bench.io.formats.registry import FORMATS
from norta_bench.marginals.laws.base import Law, Placed
from norta_bench.marginals.registry import LAWS
from norta_bench.methods.protocol import Method, Problem, Solution
from norta_bench.methods.registry import METHODS
from norta_bench.models.matching import find_match, model_of


@pytest.fixture
def register():
    """Adds to a registry what one line of import would."""
    added = []

    def add(registry, kind):
        registry.append(kind)
        added.append((registry, kind))

    yield add
    for registry, kind in added:
        registry.remove(kind)


@dataclass
class Waiting:
    """Another library's exponential distribution."""

    rate: float


class WaitingLaw(Law):
    kind = "waiting"
    support = (0.0, np.inf)

    def ppf(self, p):
        return -np.log1p(-p)

    def isf(self, q):
        return -np.log(q)

    def _log_density_inside(self, x, z):
        return -x

    def recipe(self):
        return {"kind": self.kind}

    @classmethod
    def from_recipe(cls, recipe, read_law):
        return cls()

    @classmethod
    def of_object(cls, given):
        return Placed(cls(), scale=1 / given.rate) if isinstance(given, Waiting) else None


def test_a_law_is_fitted_truncated_conditioned_on_and_saved(register, tmp_path):
    register(LAWS, WaitingLaw)
    nb.fit([Waiting(2), nb.Truncated(Waiting(1), high=3)], 0.4).save(tmp_path / "model")
    model = nb.load(tmp_path / "model")
    twin = nb.fit([stats.expon(scale=0.5), stats.truncexpon(3)], 0.4)
    assert_allclose(model.normal_corr, twin.normal_corr, atol=1e-9)
    assert_allclose(
        model.sample(50, rng=0, given={0: 1.0}), twin.sample(50, rng=0, given={0: 1.0}), rtol=1e-7
    )
    assert_allclose(model.logpdf([0.3, 2.0]), twin.logpdf([0.3, 2.0]), rtol=1e-7)


@dataclass(frozen=True)
class Sine(Method):
    """Exact for uniform marginals."""

    name = "sine"

    def solve(self, problem, rng):
        normal = 2 * np.sin(np.pi / 6 * problem.target)
        np.fill_diagonal(normal, 1)
        return Solution(normal)


def test_a_method_is_found_by_its_name(monkeypatch):
    monkeypatch.setitem(METHODS, Sine.name, Sine)
    model = nb.fit([stats.uniform()] * 2, 0.4, method="sine")
    assert model.method == "sine"
    assert_allclose(model.achieved_corr[0, 1], 0.4, atol=1e-9)


class Raw(FileFormat):
    """Two columns of doubles."""

    name = "raw"
    mark = b"RAW2"
    suffix = ".raw"

    def read(self, path):
        return np.frombuffer(path.read_bytes().removeprefix(self.mark)).reshape(-1, 2)

    def write(self, file, output):
        file.write(self.mark)
        for chunk in output.chunks:
            file.write(chunk.tobytes())


def test_a_file_format_is_written_and_read_by_the_commands(register, invoke, tmp_path):
    register(FORMATS, Raw)
    model = nb.fit([stats.expon(), stats.norm()], 0.5)
    model.save(tmp_path / "model.norta")
    invoke("sample", "model.norta", "-n", 300, "--seed", 1, "--out", "first.raw")
    written = Raw().read(tmp_path / "first.raw")
    assert_array_equal(written, model.sample(300, rng=1))
    invoke("sample", "--like", "first.raw", "-n", 100, "--seed", 1, "--out", "second.npy")
    assert np.isin(np.load(tmp_path / "second.npy"), written).all()


@dataclass(frozen=True)
class Recording(Copula):
    """The Gaussian copula under another name, with a parameter, and a list of the matrices that it was asked for."""

    kind = "recording"
    asked = []  # noqa: RUF012

    parameter: float

    def correlation_map(self, marginals, measure):
        return GAUSSIAN.correlation_map(marginals, measure)

    def dependence(self, matrix, labels, factor=None):
        self.asked.append(self.parameter)
        return GAUSSIAN.dependence(matrix, labels, factor)

    def tail_dependence(self, matrix):
        return GAUSSIAN.tail_dependence(matrix)


def test_a_copula_is_saved_with_its_parameters_and_serves_the_model(register, tmp_path):
    variables = Variables.stated(None, [stats.expon(), stats.poisson(2)])
    problem = Problem(variables.marginals, np.array([[1, 0.4], [0.4, 1]]), copula=Recording(4.5))
    model_of(variables, find_match(problem, nb.methods.Exact())).save(tmp_path / "model")
    with pytest.raises(ValueError, match="no copula 'recording'"):
        nb.load(tmp_path / "model")
    with pytest.raises(ValueError, match="Gaussian copula only"):
        find_match(problem, nb.methods.Adaptive())

    register(COPULAS, Recording)
    for use in (
        lambda model: model.sample(3, rng=0),
        lambda model: model.sample(3, rng=0, given={1: 2}),
        lambda model: model.logpdf([1.0, 2]),
        lambda model: model.cdf([1.0, 2]),
    ):
        Recording.asked.clear()
        use(nb.load(tmp_path / "model"))
        assert set(Recording.asked) == {4.5}
