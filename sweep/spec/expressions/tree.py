"""An expression as a tree, and its value in NumPy or JAX."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from .units import Dimension

OF_NUMBERS = ("sin", "cos", "exp", "log")  # they take and give plain numbers
FUNCTIONS = ("sqrt", *OF_NUMBERS)
CHOICE = "choice"  # its first operand is the index of one of the others
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}


def _operator(symbol: str, order: int = 1) -> Callable[[Any, Any], "Node"]:
    def applied(node: Any, other: Any) -> "Node":
        other = other if isinstance(other, _Arithmetic) else Constant(float(other))
        return folded(Operation(symbol, (node, other)[::order]))

    return applied


class _Arithmetic:
    """A formula that is written for arrays builds the tree."""

    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_operator, OPERATORS)
    __radd__, __rmul__, __rtruediv__ = (_operator(symbol, -1) for symbol in "+*/")


@dataclass(frozen=True)
class Constant(_Arithmetic):
    value: float  # SI
    # How it was written is no part of its identity.
    dimension: Dimension | None = field(default=None, repr=False, compare=False)  # None for a bare number
    # "angle", "gauge", or "from gauge" for arithmetic on one
    written: str = field(default="", repr=False, compare=False)
    misreading: str = field(default="", repr=False, compare=False)  # for a message about its dimension


@dataclass(frozen=True)
class Name(_Arithmetic):
    name: str


@dataclass(frozen=True)
class Operation(_Arithmetic):
    symbol: str  # of OPERATORS or FUNCTIONS, or CHOICE
    operands: tuple["Node", ...]


Node = Constant | Name | Operation


def value_of(node: Node, values: Mapping[str, Any], module: ModuleType = np) -> Any:
    """`node` with `values` for its names. What has no real value, such as sqrt(-1), is NaN."""
    if isinstance(node, Constant):
        return np.float64(node.value)
    if isinstance(node, Name):
        return values[node.name]
    operands = [value_of(operand, values, module) for operand in node.operands]
    if node.symbol == CHOICE:
        return module.asarray(operands[1:])[operands[0].astype(int)]
    with np.errstate(all="ignore"):
        if node.symbol in FUNCTIONS:
            return getattr(module, node.symbol)(*operands)
        return OPERATORS[node.symbol](*operands)


def nodes_of(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Operation):
        for operand in node.operands:
            yield from nodes_of(operand)


def names_in(node: Node) -> set[str]:
    return {part.name for part in nodes_of(node) if isinstance(part, Name)}


def has_gauge(node: Node) -> bool:
    return any(isinstance(part, Constant) and part.written == "gauge" for part in nodes_of(node))


def folded(node: Node) -> Node:
    """`node` with every part that has no name in it worked out."""
    if not isinstance(node, Operation):
        return node
    node = Operation(node.symbol, tuple(folded(operand) for operand in node.operands))
    if all(isinstance(operand, Constant) for operand in node.operands):
        return Constant(float(value_of(node, {})))
    return node
