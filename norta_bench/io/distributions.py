"""Marginals as plain data: SciPy calls written as text, and tables of values. Nothing is evaluated."""

import ast
import math
from typing import Any

import numpy as np
from scipy import stats

from ..errors import unknown
from ..marginals.laws.from_object import as_doubles, shape_names
from ..marginals.laws.zero_inflated import ZeroInflated
from .text import MINUS_SIGNS

Spec = dict[str, Any]  # "distribution"; or "values" and "probabilities"; and perhaps "zero_inflation"

_MOST_CHARACTERS = 100_000
_FAMILIES = {
    name: one for name, one in vars(stats).items() if isinstance(one, stats.rv_continuous | stats.rv_discrete)
}
_COMMON_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "exponential": "expon",
    "exp": "expon",
    "binomial": "binom",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "triangular": "triang",
    "geometric": "geom",
    "negative_binomial": "nbinom",
    "student_t": "t",
    "gumbel": "gumbel_r",
}


def _literal(node: ast.expr) -> Any:
    """A number, a fraction such as 1/3, inf, or a list of those."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return value if abs(value) < 2**63 else float(value)
        case ast.Name(id="inf"):
            return math.inf
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return (-1.0 if isinstance(sign, ast.USub) else 1.0) * _literal(operand)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _literal(left) / _literal(right)
        case ast.List(elts=items):
            return [_literal(item) for item in items]
    raise ValueError(f"{ast.unparse(node)!r:.60} is not a number")


def parse_distribution(text: str) -> Any:
    """The frozen distribution that `text`, such as "gamma(a=2, scale=3)", stands for."""
    shown = f"{text!r:.80}"
    if len(text) > _MOST_CHARACTERS:
        raise ValueError(f"a distribution may have at most {_MOST_CHARACTERS:,} characters")
    source = " ".join(text.translate(MINUS_SIGNS).split()).removeprefix("scipy.").removeprefix("stats.")
    try:
        call = ast.parse(source if "(" in source else f"{source}()", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(f'{shown} is not a distribution; write one like "gamma(a=2, scale=3)"')
    name = call.func.id
    if name not in _FAMILIES:
        known = _COMMON_NAMES.get(name.lower())
        raise ValueError(
            unknown("distribution", name, _FAMILIES)
            if not known
            else f"unknown distribution {name!r}; did you mean {known!r}?"
        )
    family = _FAMILIES[name]
    shapes = shape_names(family)
    parameters = [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]
    usage = f"{name}({', '.join(parameters)})"
    if len(call.args) > len(parameters):
        raise ValueError(f"{shown} has too many arguments for {usage}")
    nodes = dict(zip(parameters, call.args, strict=False))
    for keyword in call.keywords:
        if keyword.arg not in parameters:
            raise ValueError(f"in {usage}, {unknown('argument', keyword.arg, parameters)}")
        if keyword.arg in nodes:
            raise ValueError(f"{shown} gives {keyword.arg!r} twice")
        nodes[keyword.arg] = keyword.value
    if missing := [shape for shape in shapes if shape not in nodes]:
        raise ValueError(f"{shown} lacks {missing[0]!r}; SciPy's form is {usage}")
    try:
        values = {parameter: _literal(node) for parameter, node in nodes.items()}
    except (ArithmeticError, TypeError, RecursionError):
        raise ValueError(f"{shown} has an argument that is not a number") from None
    # "poisson(0,8)" is valid SciPy, for the constant 8, and never what was meant.
    if (
        any(f"{lead}0,{digit}" in source for lead in ("(", "-", "=") for digit in "0123456789")
        and shapes
        and values[shapes[0]] == 0
    ):
        raise ValueError(
            f"{shown} seems to have a decimal comma; write a point, or a space after a comma between arguments"
        )
    return family(**values)


def build_marginal(spec: Spec) -> Any:
    if "distribution" in spec:
        marginal = parse_distribution(spec["distribution"])
    else:
        values, index = np.unique(as_doubles(spec["values"]), return_inverse=True)
        probabilities = np.bincount(index, spec["probabilities"])
        marginal = stats.rv_discrete(values=(values, probabilities / probabilities.sum()))
    return ZeroInflated(marginal, spec["zero_inflation"]) if "zero_inflation" in spec else marginal


def describe(spec: Spec) -> str:
    text = spec.get("distribution") or f"{len(spec['values']):,} values"
    return f"{text}, zero-inflated by {spec['zero_inflation']:g}" if "zero_inflation" in spec else text
