"""Benchmark cases: the paper's thirty from `cases/`, or a user's from problem files."""

import functools
import hashlib
import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ..._util.quiet import quiet
from ...correlation.empirical import row_correlation
from ...correlation.factor import lower_factor
from ...correlation.matrices import largest_difference
from ...data.variables import as_marginals
from ...hints import Floats
from ...io.distributions import Spec, build_marginal, describe
from ...io.problem import ProblemFile, read_problem
from ...kernels.stream import new_key
from ...methods import Exact
from ...methods.exact import solve_open_pairs
from ...methods.protocol import Problem, default_sse_target
from ...rearranging.search import rearrange_sample

REARRANGED_ROWS = 10_000
_MOST_REARRANGED = 50  # variables


@dataclass(frozen=True)
class Case:
    """Plain data, so that it travels to any worker."""

    number: int
    situation: int
    title: str
    sse_target: float
    definition: str  # JSON: marginals, target, measure and on_infeasible
    from_paper: bool

    @property
    def problem(self) -> Problem:
        return _problem(self.definition)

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
    return Case(
        number, situation, title, sse_target or default_sse_target(len(specs)), json.dumps(parts), from_paper
    )


def _whole_target(read: ProblemFile) -> Floats:
    """Return a file's target, with what any open pairs come to."""
    if not np.isnan(read.target).any():
        return read.target
    marginals = as_marginals(tuple(read.specs), list(read.marginals.values()))
    filled, _ = solve_open_pairs(Problem(marginals, read.target, read.measure, read.on_infeasible))
    return filled.target


def read_cases(paths: Sequence[Path], from_paper: bool = False) -> list[Case]:
    """A folder stands for its TOML files. A case without a number takes its position."""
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


def _numbers(text: str, what: str, known: set[int]) -> set[int]:
    if text.strip().lower() == "all":
        return known
    chosen: set[int] = set()
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-")]
        if (
            len(ends) > 2
            or not all(end.isascii() and end.isdigit() for end in ends)
            or int(ends[0]) > int(ends[-1])
        ):
            raise ValueError(
                f"a choice of {what}s takes numbers and ranges such as 1,4-6, or 'all', not {text!r}"
            )
        for end in map(int, ends):
            if end not in known:
                raise ValueError(f"there is no {what} {end}; they run from {min(known)} to {max(known)}")
        chosen |= {number for number in known if int(ends[0]) <= number <= int(ends[-1])}
    return chosen


def select(cases: list[Case], situations: str, numbers: str) -> list[Case]:
    in_situations = _numbers(situations, "situation", {case.situation for case in cases})
    in_numbers = _numbers(numbers, "case", {case.number for case in cases})
    chosen = [case for case in cases if case.situation in in_situations and case.number in in_numbers]
    if not chosen:
        raise ValueError(f"no case {numbers} is in situation {situations}")
    return chosen


def facts(case: Case) -> dict[str, Any]:
    """What reports say of a case, above all whether NORTA can reach it."""
    problem = case.problem
    best = Exact().solve(problem, np.random.default_rng(0))
    pairwise, _ = problem.map.solve(problem.target)
    return {
        "case": case.number,
        "situation": case.situation,
        "title": case.title,
        "m": len(problem.target),
        "marginals": [describe(spec) for spec in json.loads(case.definition)["marginals"].values()],
        "sse_target": case.sse_target,
        "least_eigenvalue": float(np.linalg.eigvalsh(pairwise)[0]),
        "least_sse": best.search_sse if best.search_sse > 1e-16 else 0.0,
        "from_paper": case.from_paper,
        "digest": case.digest,
    }


def feasibility(case_facts: dict[str, Any]) -> str:
    least, target = case_facts["least_sse"], case_facts["sse_target"]
    if not least:
        return "exact"
    return f"{'unsolvable' if least >= target else 'solvable'}: least SSE {least:.3e}, target {target:g}"


def beyond_norta(case: Case) -> dict[str, list[float]]:
    """For a case that no Sigma_Z meets: the largest miss of the best one, of its sample, and of that rearranged."""
    problem, rng = case.problem, np.random.default_rng(0)
    best = Exact().solve(problem, rng)
    factor = lower_factor(best.normal_corr)
    if best.search_sse <= 1e-16 or factor is None or len(problem.target) > _MOST_REARRANGED:
        return {}
    sample = problem.sampler(best.normal_corr, factor).draw(new_key(rng), 0, REARRANGED_ROWS)
    misses = [
        largest_difference(np.nan_to_num(matrix), problem.target)[0]
        for matrix in (
            problem.map.evaluate(best.normal_corr),
            row_correlation(sample, problem.map.measure),
        )
    ]
    with quiet():  # the miss is in the table
        misses.append(rearrange_sample(sample, problem.target, problem.map.measure, None, rng))
    return {"largest_misses": misses}
