"""The few plain sentences that a report opens with. Each has one or two numbers."""

import math

from ..harness.comparisons import exact_shares, overall_step_ratio, solvable, time_ratio
from ..harness.leaderboard import time_over
from ..harness.summary import MEASURED
from .results import BASELINES, EXACT, PROPOSED, Results

_CLEARLY_FASTER = 0.9  # a ratio of times; one nearer to 1 may be noise
_MOST_NAMED = 3


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and others"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _leader(results: Results) -> str:
    if not results.methods:
        return "None of these methods serves these cases."
    board = results.leaderboard
    first = board.iloc[0]
    if not first["solved"]:
        return "No method truly solves any case."
    equals = board.loc[board["solved"] == first["solved"], "method"].tolist()
    cases = f"{first['solved']} of {len(results.cases)} cases" if len(results.cases) > 1 else "the one case"
    if len(equals) == 1:
        return (
            f"The method {equals[0]} truly solves {cases}{', more than any other' if len(board) > 1 else ''}."
        )
    if math.isnan(first["seconds"]):
        return f"{len(equals)} methods truly solve {cases}."
    return f"Of the methods that truly solve {cases}, {equals[0]} is the fastest."


def _rivals(results: Results) -> str | None:
    ratios = {
        name: time_over(results.standings, name, EXACT, only_solved=True)
        for name in results.methods
        if name != EXACT
    }
    known = {name: ratio for name, ratio in ratios.items() if not math.isnan(ratio)}
    if not known:
        return None
    faster = sorted((name for name, ratio in known.items() if ratio < _CLEARLY_FASTER), key=known.__getitem__)
    if not faster:
        return "No method is clearly faster than exact, even on the cases that it solves itself."
    ratio = _rounded(1 / known[faster[0]])
    if len(faster) == 1:
        return f"On the cases that it solves, {faster[0]} is {ratio} times as fast as exact."
    return f"On the cases that they solve, {_listed(faster)} are faster than exact, by up to {ratio} times."


def _baseline(results: Results) -> str | None:
    baseline = next((name for name in BASELINES if name in results.methods), None)
    if baseline is None or PROPOSED not in results.methods:
        return None
    size = results.sizes[0]
    slow, quick = (solvable(results.records, results.best_of(name)) for name in (baseline, PROPOSED))
    slow = slow[slow["m"] == size]
    ratio = time_ratio(slow, quick)
    if ratio is None:
        return None
    hedge = "about" if (slow["basis"] == MEASURED).all() else "an estimated"
    return f"With {size} variables, {baseline} searches {hedge} {_rounded(ratio.value)} times as long as {PROPOSED}."


def step_verdict(results: Results) -> str:
    """Say which step is faster, or that the runs cannot tell."""
    stepped = [name for name in results.methods if results.compares_steps(name)]
    ratio = overall_step_ratio(results.records, stepped[0]) if stepped else None
    if ratio is None:
        return "The runs are too few to tell whether exponential or half-normal steps are faster."
    if ratio.low <= 1 <= ratio.high:
        return f"For {stepped[0]}, neither exponential nor half-normal steps are clearly faster."
    faster, slower = ("exponential", "half-normal") if ratio.high < 1 else ("half-normal", "exponential")
    factor = _rounded(max(ratio.value, 1 / ratio.value))
    return f"For {stepped[0]}, {faster} steps are {factor} times as fast as {slower} ones, over all means."


def _own_word(results: Results) -> str | None:
    shares = exact_shares(results.records)
    name = next((name for name in (PROPOSED, *results.functions) if name in shares.index), None)
    if name is None:
        return None
    share = shares.loc[name, "exact"] / shares.loc[name, "solved"]
    return f"Of the runs in which {name} was content with its answer, {share:.0%} really meet the target."


def headlines(results: Results) -> list[str]:
    found = (
        _leader(results),
        _rivals(results),
        _baseline(results),
        step_verdict(results),
        _own_word(results),
    )
    return [sentence for sentence in found if sentence]
