"""The board's arithmetic on CPython: a module's syntax tree is rewritten so that every float result is rounded."""

import ast
import copy
from collections.abc import Callable, Iterable
from typing import Any

_cell = memoryview(bytearray(4)).cast("f")
_SMALLEST_NORMAL = 2.0**-126  # the RP2040 flushes anything smaller to zero
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"}

# One function an operator, with the rounding written out, because a flight makes some 10^8 of these calls.
# The board converts an integer operand to a float first, which matters beyond 2^24.
_TEMPLATE = """
def {name}(a, b):
    if type(a) is float is type(b):
        _cell[0] = a {operator} b
    else:
        result = a
        result {assignment} b
        if type(result) is not float:
            return result
        _cell[0] = a
        a = _cell[0]
        _cell[0] = b
        _cell[0] = a {operator} _cell[0]
    result = _cell[0]
    return result * 0.0 if result * result < {tiny} else result
"""


def rounded(value: Any) -> Any:
    if type(value) is not float:
        return value
    _cell[0] = value
    return value * 0.0 if abs(_cell[0]) < _SMALLEST_NORMAL else _cell[0]


def of_math(member: Any) -> Any:
    """A constant or function of `math`, in 32 bits."""
    return (lambda *args, **keywords: rounded(member(*args, **keywords))) if callable(member) else rounded(member)


def _operator_functions() -> dict[str, Callable]:
    scope: dict[str, Any] = {"_cell": _cell}
    for node, operator in _OPERATORS.items():
        for name, assignment in ((f"_{node.__name__}", f"= a {operator}"), (f"_Aug{node.__name__}", f"{operator}=")):
            exec(_TEMPLATE.format(name=name, operator=operator, assignment=assignment, tiny=_SMALLEST_NORMAL**2), scope)
    return {name: function for name, function in scope.items() if callable(function)}


def _sum(values: Iterable, total: Any = 0) -> Any:
    for value in values:
        total = BUILTINS["_Add"](total, value)
    return total


# What rewritten code expects to find among its built-ins.
BUILTINS: dict[str, Callable] = {**_operator_functions(), "_rounded": rounded, "sum": _sum}


def _call(name: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(args), [])


class _Rounding(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.copy_location(ast.Constant(rounded(node.value)), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        return ast.copy_location(_call(f"_{type(node.op).__name__}", node.left, node.right), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        makes_a_float = isinstance(node.func, ast.Name) and node.func.id in ("float", "pow", "round")
        return ast.copy_location(_call("_rounded", node), node) if makes_a_float else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        # The target is about to be written twice, but what it is made of must be evaluated once.
        statements: list[ast.stmt] = []
        for field in ("value", "slice"):
            part = getattr(node.target, field, None)
            if part is not None and any(isinstance(inner, ast.Call) for inner in ast.walk(part)):
                statements.append(ast.Assign([ast.Name(f"_target_{field}", ast.Store())], part))
                setattr(node.target, field, ast.Name(f"_target_{field}", ast.Load()))
        old = copy.copy(node.target)
        old.ctx = ast.Load()
        statements.append(ast.Assign([node.target], _call(f"_Aug{type(node.op).__name__}", old, node.value)))
        return [ast.copy_location(statement, node) for statement in statements]


def rewrite(tree: ast.Module) -> ast.Module:
    return ast.fix_missing_locations(_Rounding().visit(tree))
