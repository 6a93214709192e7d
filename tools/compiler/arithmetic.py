"""Operators and built-in functions on C's numbers, with Python's meaning. faults.h has the checks."""

from __future__ import annotations

import ast
import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from tools.compiler.kinds import BOOL, COMPLEX, FLOAT, INT, Elements, Kind, Number, Object
from tools.compiler.module import CHECKED, UnsupportedError, Value, truth

OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.MatMult: "@",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.RShift: ">>",
    ast.USub: "-",
    ast.Invert: "~",
    ast.And: "and",
    ast.Or: "or",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Is: "is",
    ast.IsNot: "is not",
    ast.In: "in",
    ast.NotIn: "not in",
}
_NEVER_FAIL = ("tanh", "atan2", "hypot", "copysign")


def common(*values: Value) -> Kind:
    """The kind that holds any of them."""
    found = {value.kind for value in values}
    if all(isinstance(kind, Number) for kind in found):
        return max(found)
    return found.pop() if len(found) == 1 else Object()


def arithmetic(operator: ast.operator, left: Value, right: Value) -> Value:
    sign, kind = OPERATORS[type(operator)], common(left, right)
    if sign == "**":
        if kind == COMPLEX:
            raise UnsupportedError("write a power of a complex number as a product")
        power = "math.pow" if right.constant in (2, 3) else "checked_pow"
        return Value(f"{power}({left.code}, {right.code})", FLOAT)
    if sign == "/" and not right.constant:
        right = right._replace(code=f"{'complex_' * (right.kind == COMPLEX)}divisor({right.code})")
    if sign in ("//", "%"):
        function = f"{'real' if kind == FLOAT else 'whole'}_{'remainder' if sign == '%' else 'quotient'}"
        return Value(f"{function}({left.code}, {right.code})", kind)
    if kind == COMPLEX and sign == "*" and left.kind != right.kind:
        value, factor = (left, right) if left.kind == COMPLEX else (right, left)
        return Value(f"scaled({value.code}, {factor.code})", COMPLEX)
    if kind == COMPLEX and sign == "/" and right.kind != COMPLEX:
        return Value(f"divided({left.code}, {right.code})", COMPLEX)
    kind = max(kind, FLOAT if sign == "/" else BOOL if sign in ("&", "|") else INT)
    first = left.code if kind == COMPLEX else f"<{kind.name}>{left.code}"
    return Value(f"({first} {sign} {right.code})", kind)


def _function(template: str, kind: Kind | None, *values: Value) -> Value | None:
    """None, unless all are numbers. With no `kind`, the result has theirs."""
    if not isinstance(common(*values), Number):
        return None
    return Value(template.format(", ".join(value.code for value in values)), kind or common(*values))


def _abs(value: Value) -> Value | None:
    if value.kind == INT:
        return Value(f"max({value.code}, -{value.code})", INT)
    return _function("magnitude({})" if value.kind == COMPLEX else "math.fabs({})", FLOAT, value)


BUILT_IN: dict[Any, Callable[..., Value | None]] = {
    **{getattr(math, name): partial(_function, f"math.{name}({{}})", FLOAT) for name in _NEVER_FAIL},
    **{getattr(math, name): partial(_function, f"checked_{name}({{}})", FLOAT) for name in CHECKED},
    math.isfinite: partial(_function, "(math.isfinite({}) != 0)", BOOL),
    math.floor: partial(_function, "whole(math.floor({}))", INT),
    math.ceil: partial(_function, "whole(math.ceil({}))", INT),
    round: partial(_function, "whole(math.rint({}))", INT),
    int: lambda value: _function("whole({})" if value.kind == FLOAT else "(<Py_ssize_t>{})", INT, value),
    float: partial(_function, "(<double>{})", FLOAT),
    complex: partial(_function, "new_complex({})", COMPLEX),
    cmath.rect: partial(_function, "rect({})", COMPLEX),
    cmath.phase: partial(_function, "phase({})", FLOAT),
    min: partial(_function, "min({})", None),
    max: partial(_function, "max({})", None),
    abs: _abs,
    bool: lambda value: Value(f"(not not {truth(value)})", BOOL),
    len: lambda value: Value(f"{'length' if isinstance(value.kind, Elements) else 'len'}({value.code})", INT),
}
