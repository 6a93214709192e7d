"""A marked function in Cython, statement by statement. As in mypy, a variable has the kind of its first value."""

from __future__ import annotations

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from hfusion_ros.compiled import MARKED
from tools.compiler import kinds
from tools.compiler.expressions import ANYTHING, Expressions, parameters
from tools.compiler.kinds import INT, Elements, Kind, Number, Object, Pointer, Struct
from tools.compiler.module import Module, UnsupportedError, Value, truth

_NOTHING = Object(type(None))
# Any rare value will do.
_ERRORS = {"double": "except? -7.5", "Py_ssize_t": "except? -75", "bint": "except -1", "int": "except -1", "object": ""}
_SHORT = 10  # lines
_CHECK = "raise_fault()"


class Functions:
    """Writes each into the module when it is first asked for."""

    def __init__(self, module: Module) -> None:
        self._module, self._names = module, dict[Any, str]()

    def name_of(self, function: Any) -> str:
        if function not in self._names:
            self._names[function] = f"{function.__qualname__.replace('.', '_')}_{len(self._names)}"
            self._write(function)
        return self._names[function]

    def _write(self, function: Any) -> None:
        module, own, result = self._module, parameters(function), kinds.result_of(function)
        expressions = Expressions(module, function, self.name_of)
        expressions.locals |= own
        statements = _Statements(function, expressions, result).of_function()
        lines = [*(f"    {_assigned(name)}" for name in own), *statements]
        body = "\n".join(_with_axes(lines, expressions.indexed))
        declared = {f"v_{name}": module.c_type(kind) for name, kind in expressions.locals.items()}
        arguments = ", ".join(f"{declared.pop(f'v_{name}')} v_{name}" for name in own)
        declared |= {
            f"axes{nd}_{name}": "Axes" for name, counts in expressions.indexed.items() for nd in sorted(counts)
        }
        variables = "".join(f"    cdef {c_type} {name}\n" for name, c_type in declared.items() if c_type != "object")
        name, returns = self._names[function], "int" if result == _NOTHING else module.c_type(result)
        # To ask after each call whether an error was raised would cost more than a small function does.
        on_objects = any(isinstance(kind, Object | Elements) for kind in expressions.locals.values())
        raises = _ERRORS.get(returns, "except *") if on_objects or "namespace" in body else ""
        if on_objects and returns != "object" and not MARKED[function] and self._is_leaf(expressions, body):
            raises, body = "", re.sub(r"\belement\(", "leaf_element(", body)
            module.leaves.add(name)
        if raises or returns == "object":
            module.raising.add(name)
        elif name in module.leaves or _CHECK in body:
            body = body.replace(_CHECK, "pass")
            module.noting.add(name)
        inline = "inline " if not raises or body.count("\n") < _SHORT else ""
        module.definitions.append(f"cdef {inline}{returns} {name}({arguments}) {raises}:\n{variables}{body}")
        if MARKED[function]:
            self._write_entry(function, own, result)

    def _is_leaf(self, expressions: Expressions, body: str) -> bool:
        """Whether it has no loop, and uses objects only to index arrays of numbers or to hand them to leaves."""
        words, leaves = set(re.findall(r"\w+", body)), "|".join(["axes_of", *self._module.leaves])
        if words & {"for", "while", *self._module.raising} or re.search(r"namespace|allocate|take|view", body):
            return False
        rest = re.sub(rf"\b({leaves})\((v_\w+, )+", "", body)
        return not any(
            isinstance(kind, Object) or kind.dtype.names or re.search(rf"\bv_{name}\b", rest)
            for name, kind in expressions.locals.items()
            if isinstance(kind, Object | Elements)
        )

    def _write_entry(self, function: Any, own: dict[str, Kind], result: Kind) -> None:
        module, name, signature = self._module, self._names[function], inspect.signature(function).parameters.values()
        arguments = ", ".join(str(one.replace(annotation=one.empty)) for one in signature)
        arrays = {key: module.dtype(kind.dtype) for key, kind in own.items() if isinstance(kind, Elements)}
        values = (f"a_{key}" if key in arrays else module.unboxed(key, kind).code for key, kind in own.items())
        call = f"{name}({', '.join(values)})"
        lines = [
            *(f"a_{key} = argument({key}, &{dtype})" for key, dtype in arrays.items()),
            f"_result = {module.cast(Value(call, result), ANYTHING)}",
            _CHECK,
            *(f"write_back({key}, a_{key})" for key in arrays),
            "return None" if result == _NOTHING else "return _result",
        ]
        module.definitions += [f"def compiled_{name}({arguments}):", *(f"    {line}" for line in lines)]
        module.entries[f"{function.__module__}.{function.__qualname__}"] = f"compiled_{name}"


def _assigned(name: str) -> str:
    return f"# v_{name}"


def _with_axes(lines: list[str], indexed: dict[str, set[int]]) -> Iterator[str]:
    """Wherever a variable has been given an array whose elements are used, read that array's layout."""
    for line in lines:
        if not (mark := re.fullmatch(r"( *)# (\w+)", line)):
            yield line
            continue
        indent, name = mark.groups()
        yield from (f"{indent}axes{nd}_{name} = axes_of({name}, {nd})" for nd in sorted(indexed.get(name, ())))


class _Statements:
    def __init__(self, function: Any, expressions: Expressions, result: Kind) -> None:
        self._function, self._expressions, self._result = function, expressions, result
        self._module, self._locals = expressions.module, expressions.locals

    def of_function(self) -> Iterator[str]:
        return self._block(ast.parse(textwrap.dedent(inspect.getsource(self._function))).body[0].body)

    def _block(self, nodes: list[ast.stmt]) -> Iterator[str]:
        for node in nodes:
            try:
                if not (visit := getattr(self, f"_{type(node).__name__.lower()}", None)):
                    raise UnsupportedError(f"{type(node).__name__} cannot be compiled")
                if isinstance(node, ast.For | ast.While) and node.orelse:
                    raise UnsupportedError("a loop's `else` cannot be compiled")
                lines = list(visit(node))
                is_simple = not isinstance(
                    node, ast.For | ast.While | ast.If | ast.Return
                )  # those check for themselves
                checks = [_CHECK] * (is_simple and self._module.may_note_a_fault("".join(lines)))
                yield from (f"    {line}" for line in lines + checks)
            except (UnsupportedError, AttributeError, LookupError, TypeError, ValueError) as error:
                code = self._function.__code__
                raise SystemExit(f"{code.co_filename}:{code.co_firstlineno + node.lineno - 1}: {error!r}") from None

    def _checked(self, value: Value) -> Any:
        """Like `_hold`, but only if it may note a fault, which must be raised before the value is used."""
        if self._module.may_note_a_fault(value.code):
            value = yield from self._hold(value)
            yield _CHECK
        return value

    def _store(self, target: ast.expr, value: Value) -> Iterator[str]:
        if isinstance(target, ast.Tuple):
            held = yield from self._hold(value)
            items = self._expressions.items(held)
            for index, one in enumerate(target.elts):
                yield from self._store(one, items[index] if items else Value(f"{held.code}[{index}]", ANYTHING))
        elif isinstance(target, ast.Name):
            if target.id != "_":
                kind = self._locals.setdefault(target.id, value.kind)
                yield f"v_{target.id} = {self._module.cast(value, kind)}"
                yield _assigned(target.id)
        elif (place := self._expressions.value(target)).boxed or place.target:
            yield f"{place.target or place.boxed} = {self._module.cast(value, ANYTHING)}"
        elif isinstance(place.kind, Pointer):
            yield f"memmove({place.code}, {self._module.cast(value, place.kind)}, {place.kind.dtype.itemsize})"
        else:
            yield f"{place.code} = {self._module.cast(value, place.kind)}"

    def _hold(self, value: Value) -> Any:
        """Gives the line that puts a value in a variable of its own, and returns that variable."""
        self._locals[name := f"_{len(self._locals)}"] = value.kind
        yield f"v_{name} = {value.code}"
        yield _assigned(name)
        return Value(f"v_{name}", value.kind)

    def _assign(self, node: ast.Assign) -> Iterator[str]:
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple):
            held = []
            for one in node.value.elts:
                held.append((yield from self._hold(self._expressions.value(one))))
            stores = zip(node.targets[0].elts, held, strict=True)
        else:
            value = self._expressions.value(node.value)
            value = (yield from self._hold(value)) if node.targets[1:] else value
            stores = ((target, value) for target in node.targets)
        for target, value in stores:
            yield from self._store(target, value)

    def _annassign(self, node: ast.AnnAssign) -> Iterator[str]:
        self._locals[node.target.id] = kinds.kind_of(eval(ast.unparse(node.annotation), self._function.__globals__))
        yield from self._store(node.target, self._expressions.value(node.value))

    def _augassign(self, node: ast.AugAssign) -> Iterator[str]:
        old, change = self._expressions.value(node.target), self._expressions.value(node.value)
        if not isinstance(old.kind, Number | Struct):
            raise UnsupportedError("only a number can be changed in place")
        yield from self._store(node.target, self._expressions.binary(node.op, old, change))

    def _for(self, node: ast.For) -> Iterator[str]:
        expressions, target, source = self._expressions, node.target, node.iter
        called = isinstance(source, ast.Call) and getattr(source.func, "id", None)
        if called == "enumerate" and (source.args[1:] or source.keywords):
            raise UnsupportedError("`enumerate` must start at 0")
        self._locals[counter := f"_{len(self._locals)}"] = INT
        item = number = Value(f"v_{counter}", INT)
        if called == "range":
            # Cython makes a C loop only if it can see the sign of the step.
            ends = []
            for one in source.args[:2]:
                ends.append((yield from self._checked(Value(expressions.code(one, INT), INT))))
            codes = [*(end.code for end in ends), *map(ast.unparse, source.args[2:])]
            yield f"for {number.code} in range({', '.join(codes)}):"
        else:
            held = yield from self._hold(expressions.value(source.args[0] if called == "enumerate" else source))
            yield _CHECK
            if isinstance(held.kind, Elements):
                yield f"for {number.code} in range(length({held.code})):"
                item = expressions.element(held.code, held.kind.dtype, [number.code])
            else:
                yield f"for {number.code}, each in enumerate({held.code}):"
                item = self._module.unboxed("each", kinds.item_of(held.kind.hint))
        stores = zip(target.elts, (number, item), strict=True) if called == "enumerate" else [(target, item)]
        yield from (f"    {line}" for one, value in stores for line in self._store(one, value))
        yield from self._block(node.body)

    def _while(self, node: ast.While) -> Iterator[str]:
        yield "while True:"
        yield from self._block([ast.If(ast.UnaryOp(ast.Not(), node.test), [ast.Break()], [], lineno=node.lineno)])
        yield from self._block(node.body)

    def _if(self, node: ast.If) -> Iterator[str]:
        test = yield from self._checked(self._expressions.value(node.test))
        yield f"if {truth(test)}:"
        yield from self._block(node.body)
        if node.orelse:
            yield "else:"
            yield from self._block(node.orelse)

    def _return(self, node: ast.Return) -> Iterator[str]:
        if not node.value or self._result == _NOTHING:
            yield "return 0"
            return
        result = yield from self._checked(Value(self._expressions.code(node.value, self._result), self._result))
        yield f"return {result.code}"

    def _expr(self, node: ast.Expr) -> Iterator[str]:
        value = self._expressions.value(node.value)
        yield "pass" if isinstance(node.value, ast.Constant) else value.boxed or value.code

    def _break(self, _: ast.Break) -> Iterator[str]:
        yield "break"

    def _continue(self, _: ast.Continue) -> Iterator[str]:
        yield "continue"
