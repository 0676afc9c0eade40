"""The dimensions of expressions: checking them, and inferring those of axes written without units.

A dimension of None is unstated: an axis of bare numbers, which are SI values of whatever it is used as.
"""

from collections.abc import Mapping
from fractions import Fraction

from ...errors import InputError
from .tree import OF_NUMBERS, Constant, Name, Node, Operation, folded, names_in, nodes_of
from .units import DIMENSIONS, NUMBER, Dimension, described

Known = Mapping[str, Dimension | None]


def dimension_in(node: Node, known: Known) -> Dimension | None:
    if isinstance(node, Constant):
        return NUMBER if node.dimension is None else node.dimension
    if isinstance(node, Name):
        return known[node.name]
    dimensions = [dimension_in(operand, known) for operand in node.operands]
    first, last = dimensions[0], dimensions[-1]
    if node.symbol in ("+", "-"):
        return _of_sum(node, dimensions)
    if node.symbol in (*OF_NUMBERS, "**") and last not in (None, NUMBER):
        takes = "an angle" if node.symbol in ("sin", "cos") else "a plain number, such as a ratio"
        needs = "an exponent is a plain number" if node.symbol == "**" else f"{node.symbol} takes {takes}"
        raise InputError(f"{needs}, not {described(last)}")
    if node.symbol in OF_NUMBERS:
        return NUMBER
    if node.symbol in ("sqrt", "**"):
        return first if first in (None, NUMBER) else first ** _exponent(node)
    if first is None or last is None:
        return None
    return first * last if node.symbol == "*" else first / last


def _of_sum(node: Operation, dimensions: list[Dimension | None]) -> Dimension | None:
    terms = zip(node.operands, dimensions, strict=True)
    dimensions = [dimension for operand, dimension in terms if operand != Constant(0.0)] or [NUMBER]
    stated = [dimension for dimension in dimensions if dimension is not None]
    if len(set(stated)) > 1:
        hint = ": give the number its unit" if NUMBER in stated else ""
        raise InputError(f"cannot add or subtract {described(stated[0])} and {described(stated[1])}{hint}")
    if None in dimensions and stated in ([], [NUMBER]):
        return None
    return stated[0]


def _exponent(node: Operation) -> Fraction:
    exponent = Constant(0.5) if node.symbol == "sqrt" else folded(node.operands[1])
    if not isinstance(exponent, Constant) or not abs(exponent.value) <= 100:
        raise InputError("the power of a quantity with a unit must be a constant from -100 to 100")
    return Fraction(exponent.value).limit_denominator(1000)


def is_bare(node: Node, known: Known) -> bool:
    """Whether no unit enters `node`, but inside a function. It then stands for an SI value of any kind."""
    if isinstance(node, Constant):
        return node.dimension is None
    if isinstance(node, Name):
        return known[node.name] is None
    return node.symbol in OF_NUMBERS or all(is_bare(operand, known) for operand in node.operands)


def check_dimension(node: Node, unit: str, known: Known) -> None:
    found, wanted = dimension_in(node, known), DIMENSIONS.get(unit, NUMBER)
    if found not in (None, wanted) and not is_bare(node, known):
        raise InputError(f"expected {described(wanted)}, got {described(found)}")


def inferred(node: Node, wanted: Dimension, known: Known) -> dict[str, Dimension]:
    """The dimensions that unstated names must have for `node` to be `wanted`, where that is plain."""
    if isinstance(node, Name):
        return {node.name: wanted} if known[node.name] is None else {}
    if isinstance(node, Constant):
        return {}
    first, last = node.operands[0], node.operands[-1]
    if node.symbol in ("+", "-"):
        return inferred(first, wanted, known) | inferred(last, wanted, known)
    if node.symbol in ("*", "/"):
        before, after = dimension_in(first, known), dimension_in(last, known)
        if after is not None and _is_ratio(last):
            return inferred(first, wanted / after if node.symbol == "*" else wanted * after, known)
        if before is not None and _is_ratio(first):
            return inferred(last, wanted / before if node.symbol == "*" else before / wanted, known)
    return {}


def _is_ratio(factor: Node) -> bool:
    """False for a bare number that surely carries the unit itself, as in `5.8e7*k` or `1e-3*a`."""
    value = folded(factor)
    if not isinstance(value, Constant) or not is_bare(factor, {}):
        return True
    return 1 / 20 <= abs(value.value) <= 200


def angles_in(node: Node) -> set[str]:
    """The names that are the whole argument of a sine or cosine."""
    calls = (part for part in nodes_of(node) if isinstance(part, Operation) and part.symbol in ("sin", "cos"))
    return {name for call in calls if isinstance(call.operands[0], Name) for name in names_in(call)}
