"""Python's expressions in Cython. What is of no known kind stays an operation on objects: slower, and the same."""

from __future__ import annotations

import ast
import builtins
import inspect
import math
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from hfusion_ros.compiled import MARKED
from tools.compiler import kinds
from tools.compiler.arithmetic import BUILT_IN, OPERATORS, arithmetic, common
from tools.compiler.kinds import BOOL, COMPLEX, FLOAT, INT, STORED, Elements, Kind, Number, Object, Pointer, Struct
from tools.compiler.module import Module, UnsupportedError, Value, truth

ANYTHING = Object()
_METHODS = {ast.Add: "__add__", ast.Sub: "__sub__", ast.MatMult: "__matmul__"}
_LARGEST_INSIDE = 8192  # bytes, as `nowhere` in faults.h
_INTEGERS = Elements(np.dtype(int))


class Expressions:
    """Those of one function."""

    def __init__(self, module: Module, function: Any, name_of: Callable[[Any], str]) -> None:
        """`name_of` gives the C function of another that is marked."""
        self.module, self.locals = module, dict[str, Kind]()
        self.indexed = dict[str, set[int]]()  # the arrays whose elements are used, and with how many indices
        self._function, self._name_of = function, name_of

    def value(self, node: ast.expr) -> Value:
        if not (visit := getattr(self, f"_{type(node).__name__.lower()}", None)):
            raise UnsupportedError(f"{type(node).__name__} cannot be compiled")
        return visit(node)

    def code(self, node: ast.expr, kind: Kind = ANYTHING) -> str:
        if isinstance(node, ast.Tuple) and isinstance(kind, Struct):
            return self._struct(kind, node.elts).code
        return self.module.cast(self.value(node), kind)

    def items(self, value: Value) -> list[Value]:
        """Of a tuple whose length is known; else none."""
        if isinstance(value.kind, Struct):
            return [Value(f"{value.code}.f_{name}", kind) for name, kind in value.kind.fields]
        parts = kinds.parts(value.kind.hint) if isinstance(value.kind, Object) else ()
        return [self.module.unboxed(f"item({value.code}, {index})", kind) for index, (_, kind) in enumerate(parts)]

    def element(self, array: str, dtype: Any, indices: list[str], writes: bool = False) -> Value:
        axes = f"axes_of({array}, {len(indices)})"
        if array.isidentifier():
            self.indexed.setdefault(array, set()).add(len(indices))
            axes = f"axes{len(indices)}_{array}"
        return _at(f"element({axes}, {len(indices)}, {', '.join([*indices, '0', '0', '0'][:4])}, {writes})", dtype)

    def binary(self, operator: ast.operator, left: Value, right: Value) -> Value:
        if isinstance(left.kind, Struct):
            return self._static_call(kinds.member(left.kind.python, _METHODS[type(operator)]), [left, right], {})
        if isinstance(left.kind, Number) and isinstance(right.kind, Number):
            return arithmetic(operator, left, right)
        operands = (self.module.cast(one, ANYTHING) for one in (left, right))
        return Value(f"({f' {OPERATORS[type(operator)]} '.join(operands)})", ANYTHING)

    def _constant(self, node: ast.Constant) -> Value:
        return self._known(repr(node.value), node.value)

    def _name(self, node: ast.Name) -> Value:
        name, function = node.id, self._function
        if name in self.locals:
            return Value(f"v_{name}", self.locals[name])
        if name in function.__globals__:
            return self._known(self.module.python_name(function.__module__, name), function.__globals__[name])
        return self._known(name, getattr(builtins, name))

    def _known(self, code: str, constant: Any) -> Value:
        """Numbers are written into the code."""
        constant = constant.item() if isinstance(constant, np.number) else constant
        kind = kinds.kind_of(tuple[tuple(map(type, constant))] if type(constant) is tuple else type(constant))
        if isinstance(kind, Struct):
            items = ", ".join(self._known("", item).code for item in constant)
            return Value(f"new_{self.module.c_type(kind)}({items})", kind, code, constant)
        if isinstance(constant, complex):
            return Value(f"new_complex({constant.real!r}, {constant.imag!r})", kind)
        if isinstance(kind, Number):
            text = repr(constant).replace("inf", "math.INFINITY").replace("nan", "math.NAN")
            return Value(f"(<{kind.name}>{text})" if math.isfinite(constant) else f"({text})", kind, None, constant)
        if isinstance(constant, np.ndarray):
            return self.module.unboxed(code, Elements(constant.dtype))
        return Value(code, ANYTHING, None, constant)

    def _attribute(self, node: ast.Attribute) -> Value:
        owner, name = self.value(node.value), node.attr
        if isinstance(owner.constant, ModuleType | type):
            return self._known(f"{owner.code}.{name}", getattr(owner.constant, name))
        if isinstance(owner.kind, Number):
            return Value(f"({owner.code}).{name}", FLOAT)
        if isinstance(owner.kind, Struct) and name in dict(owner.kind.fields):
            return Value(f"{owner.code}.f_{name}", dict(owner.kind.fields)[name])
        python = _class_of(owner)
        if (getter := kinds.member(python, name)) in MARKED and not MARKED[getter]:
            return self._static_call(getter, [owner], {})
        declared = kinds.hints(python) if python else {}
        kind = kinds.kind_of(declared[name]) if name in declared else kinds.result_of(getter)
        code, fields = self.module.cast(owner, ANYTHING), getattr(python, "_fields", ())
        value = self.module.unboxed(f"item({code}, {fields.index(name)})" if name in fields else f"{code}.{name}", kind)
        return value._replace(is_held=name in declared)

    def _subscript(self, node: ast.Subscript) -> Value:
        if getattr(node.value, "attr", "") == "shape" and isinstance(node.slice, ast.Constant):
            array = self.value(node.value.value)
            if isinstance(array.kind, Elements):
                return Value(f"extent({array.code}, {node.slice.value})", INT)
        owner = self.value(node.value)
        indices = [self.value(one) for one in getattr(node.slice, "elts", [node.slice])]
        whole, key = all(index.kind == INT for index in indices), indices[0].constant
        if isinstance(owner.kind, Pointer):
            return _inside(owner.code, owner.kind.dtype, key if isinstance(key, str) else indices)
        if isinstance(owner.kind, Elements) and whole:
            dtype, codes = owner.kind.dtype, [index.code for index in indices]
            if not (isinstance(node.value, ast.Name) or owner.is_held):
                raise UnsupportedError("give this array a name before it is indexed")
            held = f"exactly({owner.boxed}, &{self.module.dtype(dtype)})" if owner.boxed else owner.code
            return self.element(held, dtype, codes, isinstance(node.ctx, ast.Store))
        if isinstance(key, int) and (items := self.items(owner)):
            return items[key]
        code = f"{self.module.cast(owner, ANYTHING)}[{', '.join(index.code for index in indices)}]"
        if isinstance(owner.kind, Elements):
            part = self._taken(owner, indices[0].code) if [one.kind for one in indices] == [_INTEGERS] else None
            part = part or self._part(owner, node.slice, key)
            return (
                part._replace(target=code) if part else self.module.unboxed(code, Elements(_of_field(owner, key).base))
            )
        return self.module.unboxed(code, kinds.item_of(owner.kind.hint) if whole else ANYTHING)

    def _part(self, array: Value, index: ast.expr, key: Any) -> Value | None:
        """A view of the first rows, or of a field that is no array."""
        dtype = _of_field(array, key)
        if isinstance(key, str) and not dtype.shape:
            place = f"PY_SSIZE_T_MAX, {array.kind.dtype.fields[key][1]}"
        elif isinstance(index, ast.Slice) and index.upper and not (index.lower or index.step):
            place = f"{self.code(index.upper, INT)}, 0"
        else:
            return None
        return Value(f"view({array.code}, {self.module.dtype(dtype)}.wanted, {place})", Elements(dtype))

    def _allocation(self, node: ast.Call, zeros: bool) -> Value:
        dtype = np.dtype(self.value(node.args[1]).constant if node.args[1:] else float)
        shape = [self.code(one, INT) for one in getattr(node.args[0], "elts", node.args[:1])]
        sizes = f"{len(shape)}, {', '.join([*shape, '1', '1', '1'][:4])}"
        return Value(f"allocate({self.module.dtype(dtype)}.wanted, {sizes}, {zeros})", Elements(dtype))

    def _taken(self, array: Value, rows: str) -> Value:
        return Value(f"take({array.code}, {rows}, {array.kind.dtype.itemsize})", array.kind)

    def _slice(self, node: ast.Slice) -> Value:
        ends = (self.code(one) if one else "" for one in (node.lower, node.upper, node.step))
        return Value(":".join(ends), ANYTHING)

    def _call(self, node: ast.Call) -> Value:
        if isinstance(node.func, ast.Attribute):
            owner, name = self.value(node.func.value), node.func.attr
            if isinstance(owner.kind, Number):
                return Value(f"({owner.code}).{name}()", owner.kind)
            if not isinstance(owner.constant, ModuleType | type):
                method = kinds.member(_class_of(owner), name)
                if method in MARKED and not MARKED[method]:  # a subclass may replace one that Python can call
                    return self._static_call(method, [owner, *node.args], node.keywords)
                if isinstance(owner.kind, Elements):
                    return self._array_method(owner, name, node)
                return self._python_call(f"{self.module.cast(owner, ANYTHING)}.{name}", node, kinds.result_of(method))
        callee = self.value(node.func)
        return self._function_call(callee.constant, callee.code, node)

    def _array_method(self, array: Value, name: str, node: ast.Call) -> Value:
        if name in ("take", "copy") and not node.keywords and list(map(ast.unparse, node.args[1:])) in ([], ["0"]):
            return self._taken(array, self.code(node.args[0], _INTEGERS) if node.args else "None")
        like = name in ("take", "copy", "reshape")
        return self._python_call(f"{array.code}.{name}", node, array.kind if like else ANYTHING)

    def _function_call(self, function: Any, code: str, node: ast.Call) -> Value:
        if function in MARKED:
            return self._static_call(function, node.args, node.keywords)
        if function in BUILT_IN and not node.keywords and (result := BUILT_IN[function](*map(self.value, node.args))):
            return result
        if function in (np.zeros, np.empty) and not node.keywords:
            return self._allocation(node, function is np.zeros)
        kind = kinds.result_of(function)
        if isinstance(function, type) and len(kinds.parts(function)) == len(node.args) > 0:
            if isinstance(kind, Struct):
                return self._struct(kind, node.args)
            return Value(self.module.new_tuple(function, [self.code(one) for one in node.args]), kind)
        return self._python_call(code, node, kind)

    def _python_call(self, callee: str, node: ast.Call, kind: Kind) -> Value:
        arguments = [*map(self.code, node.args), *(f"{one.arg}={self.code(one.value)}" for one in node.keywords)]
        return self.module.unboxed(f"{callee}({', '.join(arguments)})", kind)

    def _static_call(self, function: FunctionType, arguments: list[Any], keywords: Any) -> Value:
        """The arguments are nodes, or values."""
        signature = inspect.signature(function)
        given = signature.bind(*arguments, **{one.arg: one.value for one in keywords}).arguments
        codes = []
        for name, kind in parameters(function).items():
            one = given[name] if name in given else self._known("None", signature.parameters[name].default)
            codes.append(self.module.cast(one, kind) if isinstance(one, Value) else self.code(one, kind))
        return Value(f"{self._name_of(function)}({', '.join(codes)})", kinds.result_of(function))

    def _struct(self, struct: Struct, items: list[ast.expr]) -> Value:
        codes = (self.code(item, kind) for item, (_, kind) in zip(items, struct.fields, strict=True))
        return Value(f"new_{self.module.c_type(struct)}({', '.join(codes)})", struct)

    def _binop(self, node: ast.BinOp) -> Value:
        return self.binary(node.op, self.value(node.left), self.value(node.right))

    def _unaryop(self, node: ast.UnaryOp) -> Value:
        operand = self.value(node.operand)
        if isinstance(node.op, ast.Not):
            return Value(f"(not {truth(operand)})", BOOL)
        if operand.kind == BOOL:
            raise UnsupportedError("write `not` for a truth value")
        return Value(f"({OPERATORS[type(node.op)]}{operand.code})", operand.kind)

    def _boolop(self, node: ast.BoolOp) -> Value:
        values = [self.value(one) for one in node.values]
        kind = common(*values)
        # Cython would make objects of numbers whose types differ.
        widened = isinstance(kind, Number) and kind != COMPLEX
        codes = (f"(<{kind.name}>{one.code})" if widened and one.kind != kind else one.code for one in values)
        return Value(f"({f' {OPERATORS[type(node.op)]} '.join(codes)})", kind)

    def _compare(self, node: ast.Compare) -> Value:
        values = [self.value(one) for one in (node.left, *node.comparators)]
        numbers = isinstance(common(*values), Number)
        first, *rest = (one.code if numbers else self.module.cast(one, ANYTHING) for one in values)
        chain = " ".join(f"{OPERATORS[type(operator)]} {code}" for operator, code in zip(node.ops, rest, strict=True))
        plain = numbers or isinstance(node.ops[0], ast.Is | ast.IsNot | ast.In | ast.NotIn)
        return Value(f"({first} {chain})", BOOL if plain else ANYTHING)

    def _ifexp(self, node: ast.IfExp) -> Value:
        choices = self.value(node.body), self.value(node.orelse)
        kind = common(*choices)
        yes, no = (self.module.cast(one, kind) for one in choices)
        return Value(f"({yes} if {truth(self.value(node.test))} else {no})", kind)

    def _tuple(self, node: ast.Tuple) -> Value:
        return Value(f"({''.join(f'{self.code(one)}, ' for one in node.elts)})", ANYTHING)

    def _list(self, node: ast.List) -> Value:
        return Value(f"[{', '.join(map(self.code, node.elts))}]", ANYTHING)


def parameters(function: Any) -> dict[str, Kind]:
    owner = function.__globals__.get(function.__qualname__.split(".")[0])
    declared = {"self": owner} | kinds.hints(function)
    return {name: kinds.kind_of(declared.get(name)) for name in inspect.signature(function).parameters}


def _class_of(value: Value) -> Any:
    python = value.kind.python if isinstance(value.kind, Struct) else getattr(value.kind, "hint", None)
    return python if isinstance(python, type) and python.__module__.startswith("hfusion_ros") else None


def _of_field(array: Value, key: Any) -> Any:
    """The dtype of what a key takes from an array."""
    return array.kind.dtype[key] if isinstance(key, str) else array.kind.dtype


def _at(address: str, dtype: Any) -> Value:
    if dtype not in STORED:
        return Value(address, Pointer(dtype))
    return Value(f"(<{STORED[dtype][0]}*>{address})[0]", STORED[dtype][1])


def _inside(address: str, dtype: Any, key: str | list[Value]) -> Value:
    """A field of a record, or an element of a small array in one."""
    if isinstance(key, str):
        return _at(f"({address} + {dtype.fields[key][1]})", dtype[key])
    if dtype.itemsize > _LARGEST_INSIDE:
        raise UnsupportedError(f"an array inside a record may have at most {_LARGEST_INSIDE} bytes")
    for index, size, stride in zip(key, dtype.shape, np.empty(dtype.shape, dtype.base).strides, strict=True):
        if index.kind != INT or (index.constant is not None and not 0 <= index.constant < size):
            raise UnsupportedError(f"this index must be a whole number from 0 to {size - 1}")
        checked = f"within({address}, {index.code}, {size}, {stride})"
        address = checked if index.constant is None else f"({address} + {index.constant * stride})"
    return _at(address, dtype.base)
