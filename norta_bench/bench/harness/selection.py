"""Choose cases by text such as "1,4-6"."""

import re

from .cases import Case

_NUMBER_OR_RANGE = re.compile(r"\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?")


def _range(part: str) -> tuple[int, int] | None:
    match = _NUMBER_OR_RANGE.fullmatch(part)
    if match is None:
        return None
    first = int(match[1])
    last = int(match[2] or match[1])
    return (first, last) if first <= last else None


def _numbers(text: str, what: str, known: set[int]) -> set[int]:
    if text.strip().lower() == "all":
        return known
    chosen: set[int] = set()
    for part in text.split(","):
        ends = _range(part)
        if ends is None:
            raise ValueError(
                f"a choice of {what}s takes numbers and ranges such as 1,4-6, or 'all', not {text!r}"
            )
        for end in ends:
            if end not in known:
                raise ValueError(f"there is no {what} {end}; they run from {min(known)} to {max(known)}")
        first, last = ends
        chosen |= {number for number in known if first <= number <= last}
    return chosen


def select(cases: list[Case], situations: str, numbers: str) -> list[Case]:
    in_situations = _numbers(situations, "situation", {case.situation for case in cases})
    in_numbers = _numbers(numbers, "case", {case.number for case in cases})
    chosen = [case for case in cases if case.situation in in_situations and case.number in in_numbers]
    if not chosen:
        raise ValueError(f"no case {numbers} is in situation {situations}")
    return chosen
