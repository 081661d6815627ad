"""Marginals as plain data: SciPy calls written as text, and tables of values. Nothing is evaluated."""

import ast
import inspect
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ..errors import unknown
from ..hints import MarginalLike
from ..marginals.laws.arrays import as_doubles
from ..marginals.laws.families import shape_names
from ..marginals.public.categories import Categories
from ..marginals.public.changed import Truncated, ZeroInflated
from ..marginals.public.family import COMMON_NAMES, FAMILIES
from ..marginals.public.stated import from_moments, from_quantiles
from ..marginals.public.three_points import pert, triangular
from .text import MINUS_SIGNS

Spec = dict[str, Any]  # a marginal's keys in a problem file, with a file's column turned into "values"

_MOST_CHARACTERS = 100_000
_STATED: dict[str, Callable[..., MarginalLike]] = {
    function.__name__: function for function in (pert, triangular, from_moments, from_quantiles)
}
_MOMENTS = {"mean", "std"}


def _literal(node: ast.expr) -> Any:
    """Return the value of a number, a fraction such as 1/3, inf, or a list or a dict of those."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return value if abs(value) < 2**63 else float(value)
        case ast.Name(id="inf"):
            return math.inf
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return (-1.0 if isinstance(sign, ast.USub) else 1.0) * _literal(operand)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _literal(left) / _literal(right)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_literal(item) for item in items]
        case ast.Dict(keys=keys, values=items) if all(keys):
            pairs = {_literal(key): _literal(item) for key, item in zip(keys, items, strict=True) if key}
            if len(pairs) < len(keys):
                raise ValueError(f"{ast.unparse(node)!r:.60} has a key twice")
            return pairs
    raise ValueError(f"{ast.unparse(node)!r:.60} is not a number")


def _stated(function: Callable[..., MarginalLike], call: ast.Call, shown: str, *family: str) -> MarginalLike:
    """Call one of our own ways to state a distribution. A family's name may stand with or without quotes."""

    def argument(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=str() as name) | ast.Name(id=name) if name != "inf":
                return name
        return _literal(node)

    try:
        positional = [*family, *map(argument, call.args)]
        keywords = {str(keyword.arg): argument(keyword.value) for keyword in call.keywords}
    except (ArithmeticError, TypeError, RecursionError):
        raise ValueError(f"{shown} has an argument that is not a number") from None
    signature = inspect.signature(function)
    try:
        if len(keywords) < len(call.keywords):
            raise TypeError("an argument is there twice")
        signature.bind(*positional, **keywords)
    except TypeError as error:
        usage = f"{function.__name__}({', '.join(signature.parameters)})"
        raise ValueError(f"{shown} does not fit {usage}: {error}") from None
    return function(*positional, **keywords)


def _parsed_call(source: str, shown: str) -> tuple[str, ast.Call]:
    """Return the name that is called, and the call."""
    try:
        call = ast.parse(source if "(" in source else f"{source}()", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(f'{shown} is not a distribution; write one like "gamma(a=2, scale=3)"')
    return call.func.id, call


def _check_family(name: str) -> None:
    if name in FAMILIES:
        return
    if scipy_name := COMMON_NAMES.get(name.lower()):
        raise ValueError(f"unknown distribution {name!r}; did you mean {scipy_name!r}?")
    raise ValueError(unknown("distribution", name, [*FAMILIES, *_STATED]))


def _arguments(call: ast.Call, parameters: list[str], shown: str, usage: str) -> dict[str, ast.expr]:
    if len(call.args) > len(parameters):
        raise ValueError(f"{shown} has too many arguments for {usage}")
    nodes = dict(zip(parameters, call.args, strict=False))
    for keyword in call.keywords:
        if keyword.arg not in parameters:
            raise ValueError(f"in {usage}, {unknown('argument', keyword.arg, parameters)}")
        if keyword.arg in nodes:
            raise ValueError(f"{shown} gives {keyword.arg!r} twice")
        nodes[keyword.arg] = keyword.value
    return nodes


def _frozen(name: str, call: ast.Call, source: str, shown: str) -> MarginalLike:
    """Call one of SciPy's families."""
    _check_family(name)
    family = FAMILIES[name]
    shapes = shape_names(family)
    parameters = [*shapes, "loc"]
    if isinstance(family, stats.rv_continuous):
        parameters.append("scale")
    usage = f"{name}({', '.join(parameters)})"
    nodes = _arguments(call, parameters, shown, usage)
    if missing := [shape for shape in shapes if shape not in nodes]:
        raise ValueError(f"{shown} lacks {missing[0]!r}; SciPy's form is {usage}")
    try:
        values = {parameter: _literal(node) for parameter, node in nodes.items()}
    except (ArithmeticError, TypeError, RecursionError):
        raise ValueError(f"{shown} has an argument that is not a number") from None
    if shapes and values[shapes[0]] == 0:
        if np.isnan(family.support(**values)[0]).all():
            raise ValueError(f"in {shown}, {shapes[0]!r} must be positive; SciPy's form is {usage}")
        # "poisson(0,8)" is valid SciPy, for the constant 8, and never what was meant.
        if re.search(r"[(=-]0,[0-9]", source):
            raise ValueError(
                f"{shown} seems to have a decimal comma; write a point, or a space after a comma between arguments"
            )
    return family(**values)


def parse_distribution(text: str) -> MarginalLike:
    """Return the distribution that `text`, such as "gamma(a=2, scale=3)", stands for."""
    if len(text) > _MOST_CHARACTERS:
        raise ValueError(f"a distribution may have at most {_MOST_CHARACTERS:,} characters")
    shown = f"{text!r:.80}"
    source = " ".join(text.translate(MINUS_SIGNS).split())
    for module in ("scipy.", "stats.", "nb."):
        source = source.removeprefix(module)
    name, call = _parsed_call(source, shown)
    keywords = {keyword.arg for keyword in call.keywords}
    if name in _STATED:
        return _stated(_STATED[name], call, shown)
    if keywords & _MOMENTS:
        return _stated(from_moments, call, shown, name)
    if "quantiles" in keywords:
        return _stated(from_quantiles, call, shown, name)
    return _frozen(name, call, source, shown)


def build_marginal(spec: Spec) -> MarginalLike:
    if "distribution" in spec:
        marginal = parse_distribution(spec["distribution"])
    elif "categories" in spec:
        marginal = Categories(spec["categories"], spec["probabilities"], spec.get("scores"))
    else:
        values, index = np.unique(as_doubles(spec["values"]), return_inverse=True)
        probabilities = np.bincount(index, spec["probabilities"])
        marginal = stats.rv_discrete(values=(values, probabilities / probabilities.sum()))
    if "truncate" in spec:
        marginal = Truncated(marginal, *spec["truncate"])
    if "zero_inflation" in spec:
        marginal = ZeroInflated(marginal, spec["zero_inflation"])
    return marginal


def describe(spec: Spec) -> str:
    if "categories" in spec:
        return f"{len(spec['categories']):,} categories"
    text = spec.get("distribution") or f"{len(spec['values']):,} values"
    if "truncate" in spec:
        low, high = spec["truncate"]
        text += f", truncated to [{low:g}, {high:g}]"
    if "zero_inflation" in spec:
        text += f", zero-inflated by {spec['zero_inflation']:g}"
    return text
