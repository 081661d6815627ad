"""The conditions of `--given`, such as a=3, b=5..10 or b>5."""

import re
from collections.abc import Hashable, Iterable

import click

from ..data.names import keys_of
from ..data.variables import Variables
from ..errors import unknown
from ..hints import Given
from ..io.sheet import Labels
from ..joint.conditions import Bounds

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


def parse_conditions(texts: Iterable[str], variables: Variables) -> Given:
    keys = keys_of(variables.names, variables.size)
    limits: dict[Hashable, list[Limit]] = {}
    for text in texts:
        position, sign, value = _split_at_sign(text, variables.headings)
        limits.setdefault(keys[position], []).extend(_limits(sign, value))
    return {key: Bounds(each) for key, each in limits.items()}
