"""Benchmark cases: the paper's thirty from `cases/`, or a user's from problem files."""

import functools
import hashlib
import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np

from ...copulas.gaussian.copula import GAUSSIAN
from ...copulas.registry import as_copula
from ...data.variables import as_marginals
from ...hints import Floats
from ...io.distributions import Spec, build_marginal
from ...io.problem import ProblemFile, read_problem
from ...methods.exact import solve_open_pairs
from ...methods.protocol import Problem, default_sse_target


@dataclass(frozen=True)
class Case:
    """One problem of the benchmark. It is plain data, so that it travels to any worker."""

    number: int
    situation: int
    title: str
    sse_target: float
    definition: str  # JSON: marginals, target, measure and on_infeasible
    from_paper: bool

    @property
    def problem(self) -> Problem:
        return _problem(self.definition)

    def fresh_problem(self) -> Problem:
        """Return the problem without any table built, as a user's call starts with it."""
        known = self.problem
        on_infeasible = "raise" if known.strict else "closest"
        return Problem(
            as_marginals(None, known.given), known.target, known.measure, on_infeasible, known.given
        )

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(f"{self.definition}{self.sse_target!r}".encode()).hexdigest()[:16]


@functools.lru_cache(maxsize=64)
def _problem(definition: str) -> Problem:
    parts = json.loads(definition)
    given = list(map(build_marginal, parts["marginals"].values()))
    marginals = as_marginals(tuple(parts["marginals"]), given)
    return Problem(marginals, np.array(parts["target"]), parts["measure"], parts["on_infeasible"], given)


def new_case(
    number: int,
    situation: int,
    title: str,
    specs: dict[str, Spec],
    target: Floats,
    measure: str = "pearson",
    on_infeasible: str = "raise",
    sse_target: float | None = None,
    from_paper: bool = False,
) -> Case:
    parts = {
        "marginals": specs,
        "target": target.tolist(),
        "measure": measure,
        "on_infeasible": on_infeasible,
    }
    sse_target = sse_target or default_sse_target(len(specs))
    return Case(number, situation, title, sse_target, json.dumps(parts), from_paper)


def _whole_target(read: ProblemFile) -> Floats:
    """Return a file's target, with what any open pairs come to."""
    if not np.isnan(read.target).any():
        return read.target
    marginals = as_marginals(tuple(read.specs), list(read.marginals.values()))
    filled, _ = solve_open_pairs(Problem(marginals, read.target, read.measure, read.on_infeasible))
    return filled.target


def read_cases(paths: Sequence[Path], from_paper: bool = False) -> list[Case]:
    """Read problem files, or folders of them. A case without a number takes its position."""
    files = [file for path in paths for file in (sorted(path.glob("*.toml")) if path.is_dir() else [path])]
    if not files:
        raise ValueError(f"there is no problem file in {', '.join(map(str, paths))}")
    cases: dict[int, Case] = {}
    for position, file in enumerate(files, 1):
        read = read_problem(file)
        number = read.case or position
        if number in cases:
            raise ValueError(
                f"{file}: another file is case {number} already; give each its own 'case' number"
            )
        if read.lagged is not None:
            raise ValueError(f"{file}: a benchmark case cannot be a time series")
        if as_copula(read.copula) != GAUSSIAN:
            raise ValueError(
                f"{file}: a benchmark case has the Gaussian copula, for which the methods were published"
            )
        if read.min_eigenvalue:
            raise ValueError(
                f"{file}: a benchmark case cannot have min_eigenvalue, which only 'exact' serves"
            )
        if len(read.specs) < 2:
            raise ValueError(f"{file}: a benchmark case needs at least two marginals")
        cases[number] = new_case(
            number,
            read.situation or 1,
            read.title,
            read.specs,
            _whole_target(read),
            read.measure,
            read.on_infeasible,
            read.sse_target,
            from_paper,
        )
    return [cases[number] for number in sorted(cases)]


def paper_folder() -> Path:
    package = Path(__file__).parents[2]
    shipped = package / "cases"  # in a wheel; a checkout has the folder beside the package
    return shipped if shipped.is_dir() else package.parent / "cases"


def paper_cases() -> list[Case]:
    if paper_folder().is_dir():
        return read_cases([paper_folder()], from_paper=True)
    with tempfile.TemporaryDirectory() as folder:  # the package is imported from a zip
        for file in resources.files("norta_bench").joinpath("cases").iterdir():
            Path(folder, file.name).write_bytes(file.read_bytes())
        return read_cases([Path(folder)], from_paper=True)
