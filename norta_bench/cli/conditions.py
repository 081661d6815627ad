"""The conditions of `--given`, such as a=3, b=5..10, b>5 or c={wood,gas}."""

import re
from collections.abc import Hashable, Iterable

import click

from ..data.names import keys_of
from ..data.variables import Variables
from ..errors import unknown
from ..hints import Given
from ..io.sheet import Labels
from ..joint.conditions import Bounds, is_unordered
from ..marginals.columns import Levels
from .options import listed_names

_GAPS = ("", "NA")
_SIGN = re.compile("[<>]=?|=")
_PYTHON_RANGE = re.compile(r"[(\[]([^,]*),([^,]*)[)\]]")

Limit = tuple[str, str]  # a sign, and a value


def _split_at_sign(text: str, names: list[str]) -> tuple[int, str, str]:
    """Return the variable's position, the sign and the value. A name may hold a sign itself, so each is tried."""
    signs = list(_SIGN.finditer(text))
    if not signs:
        raise click.BadParameter(
            f"{text!r} is no condition such as a=3, b=5..10 or 'b>5'", param_hint="--given"
        )
    labels = Labels(names)
    for sign in signs:
        position = labels.find(text[: sign.start()].strip())
        if position is not None:
            return position, sign[0], text[sign.end() :].strip()
    raise ValueError(f"--given has an {unknown('variable', text[: signs[0].start()].strip(), names)}")


def _limits(sign: str, value: str) -> list[Limit]:
    """Turn a range into a limit for each end that it has. Anything else is one limit."""
    ends = value.split("..")
    if len(ends) == 1 and (pair := _PYTHON_RANGE.fullmatch(value)):
        ends = list(pair.groups())
    if sign != "=" or len(ends) != 2:
        return [(sign, value)]
    return [(side, end.strip()) for side, end in zip((">=", "<="), ends, strict=True) if end.strip()]


def _is_label(variables: Variables, position: int, value: str) -> bool:
    column = variables.columns[position]
    return isinstance(column, Levels) and column.is_spelled(value)


def _listed(variables: Variables, position: int, value: str) -> frozenset[str] | None:
    """Return the values of a set. Labels without an order have no ranges, so for them any brackets make a set."""
    brackets = ("{}", "[]", "()") if is_unordered(variables, position) else ("{}",)
    return frozenset(listed_names([value[1:-1]])) if value[:1] + value[-1:] in brackets else None


def parse_conditions(texts: Iterable[str], variables: Variables) -> Given:
    keys = keys_of(variables.names, variables.size)
    limits: dict[Hashable, list[Limit]] = {}
    alone: dict[Hashable, frozenset[str] | None] = {}  # sets of values; None asks for a gap
    for text in texts:
        position, sign, value = _split_at_sign(text, variables.headings)
        key = keys[position]
        is_label = _is_label(variables, position, value)  # one such as (0, 10] only looks like a range
        listed = None if is_label or sign != "=" else _listed(variables, position, value)
        stands_alone = listed is not None or (sign == "=" and value in _GAPS and not is_label)
        if key in alone or (stands_alone and key in limits):
            raise click.BadParameter(
                f"a gap or a set of values must be the only condition on {key!r}", param_hint="--given"
            )
        if stands_alone:
            alone[key] = listed
        else:
            limits.setdefault(key, []).extend([(sign, value)] if is_label else _limits(sign, value))
    return {key: Bounds(each) for key, each in limits.items()} | alone
