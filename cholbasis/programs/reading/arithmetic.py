"""The arithmetic that people write into their inputs.

Only the operations in this module's tables are carried out. Nothing of an input is executed.
"""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cholbasis.model.molecule import BOHR


class Unknown:
    """A value that only running the code would tell."""


UNKNOWN = Unknown()
Functions = Mapping[str, Callable[..., Any]]

MOST_PASSES = 1000
"""A longer range counts as unknown, so a loop over it is not followed pass by pass."""
LARGEST = 1e15
"""No number of a geometry or a basis is beyond this."""
_MOST_ITEMS = 1_000_000
"""Of a list, a string or an array that an operation makes."""
_LONGEST_EXPRESSION = 200
"""Characters. It keeps the depth of the syntax tree small."""
_SHORT_FORMAT = re.compile(r"[-+ <>^#]{0,3}[0-9]{0,2}(\.[0-9]{1,2})?[dfgesr]?").fullmatch


def _product(left: Any, right: Any) -> Any:
    # [2] * 3
    for repeated, count in ((left, right), (right, left)):
        if isinstance(repeated, str | list | tuple) and len(repeated) * count > _MOST_ITEMS:
            raise OverflowError
    return left * right


def _remainder(left: Any, right: Any) -> Any:
    # "H 0 0 0; H 0 0 %f" % distance
    specs = re.findall(r"%([^a-z%]*[a-z])", left) if isinstance(left, str) else ()
    return left % right if all(map(_SHORT_FORMAT, specs)) else UNKNOWN


def formatted(value: Any, spec: str = "") -> Any:
    """Fill one field of an f-string, such as `{distance:.3f}`."""
    return format(value, spec) if _SHORT_FORMAT(spec) else UNKNOWN


def _small(shape: Any) -> Any:
    if np.size(shape) > 2 or np.max(shape) > 3:
        raise ValueError("larger than a cell's matrix")
    return shape


def _spaced(function: Callable[..., Any], count: Callable[..., float]) -> Callable[..., Any]:
    return lambda *limits: function(*limits) if count(*limits) <= MOST_PASSES else UNKNOWN


OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: _product,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: _remainder,
    ast.MatMult: operator.matmul,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
CONSTANTS = {"numpy.pi": math.pi, "math.pi": math.pi} | dict.fromkeys(
    ("psi4.psi_bohr2angstroms", "psi4.constants.bohr2angstroms"), BOHR
)
FUNCTIONS: Functions = {
    **{
        f"{module}.{name}": getattr(math, name)
        for module in ("math", "numpy")
        for name in ("sqrt", "sin", "cos", "tan", "radians")
    },
    "numpy.deg2rad": math.radians,
    "numpy.array": lambda values: np.array(values, dtype=float),
    "numpy.asarray": lambda values: np.array(values, dtype=float),
    "numpy.diag": lambda values: np.diag(np.array(values, dtype=float).reshape(3)),
    "numpy.eye": lambda size: np.eye(_small(size)),
    "numpy.identity": lambda size: np.eye(_small(size)),
    "numpy.ones": lambda shape: np.ones(_small(shape)),
    "numpy.zeros": lambda shape: np.zeros(_small(shape)),
    "numpy.arange": _spaced(np.arange, lambda start, stop, step=1: (stop - start) / step),
    "numpy.linspace": _spaced(np.linspace, lambda start, stop, count: count),
    "range": _spaced(lambda *limits: list(range(*limits)), lambda *limits: len(range(*limits))),
}
"""Those of Python that take known numbers."""


def applied(function: Callable[..., Any] | None, *arguments: Any) -> Any:
    """Return the value of an operator or a function, or UNKNOWN if it has none that we can use."""
    sizes = [argument.size for argument in arguments if isinstance(argument, np.ndarray)]
    if not function or any(a is UNKNOWN for a in arguments) or math.prod(sizes) > _MOST_ITEMS:
        return UNKNOWN
    try:
        with np.errstate(all="raise"):
            result = function(*arguments)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return UNKNOWN  # The program will report the mistake.
    if isinstance(result, np.generic | np.ndarray) and not result.ndim:
        result = result.item()
    return UNKNOWN if isinstance(result, int | float) and not abs(result) < LARGEST else result


def work_out(
    text: str, variables: Mapping[str, float] | None = None, functions: Functions | None = None
) -> float | None:
    """Return the value of an expression such as `2*r*cos(52)`, or None if it has none."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return applied(float, number)
            case ast.Name(id=name) if variables:
                return variables.get(name, UNKNOWN)
            case ast.UnaryOp(op=sign, operand=operand):
                return applied(OPERATORS.get(type(sign)), value(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                return applied(OPERATORS.get(type(sign)), value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if functions:
                return applied(functions.get(name), value(argument))
        return UNKNOWN

    try:
        is_short = len(text) <= _LONGEST_EXPRESSION
        found = value(ast.parse(text, mode="eval").body) if is_short else UNKNOWN
    except (SyntaxError, ValueError):
        return None
    return found if isinstance(found, float) else None
