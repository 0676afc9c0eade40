"""The parser of numbers, quantities and arithmetic. Nothing here is ever handed to `eval`.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["**" signed]
atom    = number [unit] | gauge | name | function "(" sum ")" | "(" sum ")"
"""

import dataclasses
import math
import re
from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from ...errors import InputError, suggestion
from ..limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from ..text import plain
from .dimensions import check_dimension, dimension_in, is_bare
from .hints import hinted, misreading
from .tree import FUNCTIONS, Constant, Name, Node, Operation, has_gauge, value_of
from .units import DIMENSIONS, NUMBER, SYMBOLS, Unit, gauge_diameter, unit_named

CONSTANTS = {"pi": math.pi, "π": math.pi, "inf": math.inf, "infinity": math.inf, "∞": math.inf}
NUMBER_PATTERN = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
WORD_PATTERN = r"[^\W\d]\w*"
TOKEN = re.compile(
    rf"""\s*(?:
        (?P<gauge>(?:[0-9]/0|[0-9.]+)\s*(?i:awg)\b|(?i:awg)\s*(?:[0-9]/0|[0-9.]+))
      | (?P<number>{NUMBER_PATTERN})
      | (?P<word>{WORD_PATTERN}|°\ ?[CF]\b|[°℃%"″∞])
      | (?P<symbol>\*\*|[-+*/()^×·])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)
DIVISORS = ("m", "cm", "mm", "s", "km", "ft", "kft", "mile", "mi")  # as in S/m, m/s and Ω/km
OHMS = re.compile(r"(?i)[nuμmk]?(ohms?|Ω)")  # a length after it makes a resistivity
SPELLINGS = {"^": "**", "×": "*", "·": "*"}


class Token(NamedTuple):
    kind: str
    text: str


END = Token("end", "")


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def parse(value: Any, names: Collection[str] = ()) -> Node:
    """A TOML value as a tree, which may use `names`."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"expected a number, a quantity or an expression, got {shown(value)}")
    if isinstance(value, str):
        return _Parser(value, names).whole()
    if isinstance(value, int) and value.bit_length() > 1023:
        raise InputError("the number is too large")
    if math.isnan(value):
        raise InputError("expected a number, got nan")
    return Constant(float(value))


def constant(value: Any) -> Constant:
    """A TOML value that uses no axis, worked out."""
    hint = misreading(value)
    with hinted(hint):
        node = parse(value)
        if isinstance(node, Constant):
            return dataclasses.replace(node, misreading=hint)
        dimension = dimension_in(node, {})
    angle = isinstance(node, Operation) and getattr(node.operands[-1], "written", "") == "angle"
    written = "angle" if angle else "from gauge" if has_gauge(node) else ""
    return Constant(finite_value(node), None if is_bare(node, {}) else dimension, written, hint)


def finite_value(node: Node) -> float:
    value = float(value_of(node, {}))
    if not math.isfinite(value):
        raise InputError(
            "it has no finite value (an overflow, a division by 0, or a root or log of a negative number)"
        )
    return value


def quantity(text: str, unit: str | None = None) -> float:
    """The SI value of `text`, such as "20mm". With `unit`, such as "m", its dimension is checked."""
    try:
        value = constant(text)
        if unit in (*DIMENSIONS, "rad"):
            with hinted(value.misreading):
                check_dimension(value, str(unit), {})
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}") from None
    return value.value


def unit_written(text: str) -> Unit:
    """A unit on its own, as in the heading of a table."""
    return _Parser(text, ()).unit()


def scaled(number: str, factor: Fraction) -> float:
    """`number` times `factor`, rounded once, so that every way to write a quantity gives the same bits."""
    value = float(number)
    if math.isinf(value * float(factor)):
        raise InputError(f"{shown(number)} is too large")
    if value == 0 and re.match(r"[-+0.]*[1-9]", number):
        raise InputError(f"{shown(number)} is too small")
    return value if factor == 1 or value == 0 else float(Fraction(number) * factor)


def _tokens(text: str) -> list[Token]:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(f"it has {len(text):,} characters, and the limit is {MAX_EXPRESSION_LENGTH:,}")
    text = plain(text).strip()
    if comma := re.search(r"([0-9]+),([0-9]+)", text):
        whole, rest = comma.groups()
        thousands = f" or {whole}{rest}" if len(rest) == 3 else ""
        raise InputError(f"the comma in {comma[0]} is ambiguous: write {whole}.{rest}{thousands}")
    if raised := re.search("[⁰¹²³⁴-⁹⁻¼½¾]", text):
        raise InputError(f"unexpected {raised[0]!r}: write numbers as in 5.8e7, and powers with **")
    tokens = []
    for match in TOKEN.finditer(text):
        kind = str(match.lastgroup)
        if kind == "other":
            raise InputError(f"unexpected character {match[kind]!r}")
        tokens.append(Token(kind, SPELLINGS.get(match[kind], match[kind])))
    return tokens


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.waiting = _tokens(text)[::-1]
        self.names = names
        self.nesting = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.waiting[-1 - ahead] if ahead < len(self.waiting) else END

    def take(self, *symbols: str) -> str | None:
        return self.waiting.pop().text if self.peek().text in symbols else None

    def unexpected(self, wanted: str) -> InputError:
        found = repr(self.peek().text) if self.waiting else "nothing more"
        return InputError(f"expected {wanted}, found {found}")

    def whole(self) -> Node:
        node = self.sum()
        if self.waiting:
            raise self.unexpected("an operator such as *")
        level = [node]  # a long chain is a deep tree too, though it has no brackets
        for _ in range(MAX_EXPRESSION_DEPTH):
            level = [operand for part in level if isinstance(part, Operation) for operand in part.operands]
            if not level:
                return node
        raise self.too_deep()

    def too_deep(self) -> InputError:
        return InputError(f"it is nested deeper than the limit of {MAX_EXPRESSION_DEPTH} levels")

    def sum(self) -> Node:
        node = self.product()
        while symbol := self.take("+", "-"):
            node = Operation(symbol, (node, self.product()))
        return node

    def product(self) -> Node:
        node = self.signed()
        while symbol := self.take("*", "/"):
            node = Operation(symbol, (node, self.signed()))
        return node

    def signed(self) -> Node:
        self.nesting += 1
        if self.nesting > MAX_EXPRESSION_DEPTH:
            raise self.too_deep()
        if sign := self.take("+", "-"):
            node = self.signed() if sign == "+" else _negated(self.signed())
        else:
            node = self.atom()
            if self.take("**"):
                node = Operation("**", (node, self.signed()))
        self.nesting -= 1
        return node

    def atom(self) -> Node:
        if self.take("("):
            return self.bracketed()
        if self.peek().kind not in ("gauge", "number", "word"):
            raise self.unexpected("a number or a name")
        kind, text = self.waiting.pop()
        if kind == "gauge":
            return Constant(gauge_diameter(re.sub(r"(?i)awg|\s", "", text)), DIMENSIONS["m"], "gauge")
        if kind == "word":
            return self.named(text)
        if self.peek().kind == "word":
            return self.with_unit(text)
        return Constant(scaled(text, Fraction(1)))

    def bracketed(self) -> Node:
        node = self.sum()
        if not self.take(")"):
            raise self.unexpected("')'")
        return node

    def unit(self) -> Unit:
        word, below = self.waiting.pop().text, self.peek(1).text if self.peek().text == "/" else ""
        if below.lower() in DIVISORS and (word[-1] in "Ss" or below not in self.names):
            self.take("/")
            return unit_named(word, per=self.waiting.pop().text)
        joined = self.peek().text in ("*", "-")
        length = self.peek(joined).text
        if OHMS.fullmatch(word) and length in ("m", "cm", "mm") and not (joined and length in self.names):
            self.take("*", "-")
            return unit_named(word, times=self.waiting.pop().text)
        return unit_named(word)

    def with_unit(self, number: str) -> Constant:
        word = self.peek().text
        if word in self.names and word not in SYMBOLS or word.casefold() in (*CONSTANTS, *FUNCTIONS):
            raise InputError(f"a * is missing: write {number}*{word}")
        if word in self.names:
            raise InputError(
                f"{word!r} is both an axis and a unit: write {number}*{word}, or rename the axis"
            )
        unit = self.unit()
        if self.peek().text == "**":
            raise InputError(f"a power after a unit is ambiguous: write ({number} {word})**...")
        angle = word.lower().startswith(("°", "deg", "rad")) and unit.dimension == NUMBER
        return Constant(scaled(number, unit.factor), unit.dimension, "angle" if angle else "")

    def named(self, word: str) -> Node:
        folded_word = word.casefold()
        alike = [name for name in self.names if name.casefold() == folded_word]
        is_called = folded_word in FUNCTIONS and self.peek().text == "("  # an axis may be named log
        if not is_called and (word in self.names or len(alike) == 1):
            return Name(word if word in self.names else alike[0])
        if folded_word in FUNCTIONS:
            if not self.take("("):
                raise self.unexpected(f"'(' after {word}")
            return Operation(folded_word, (self.bracketed(),))
        if folded_word in CONSTANTS:
            return Constant(CONSTANTS[folded_word])
        if self.peek().text == "(":
            raise InputError(f"unknown function {word!r}: {suggestion(word, FUNCTIONS)}")
        if word in SYMBOLS:
            raise InputError(f"unknown name {word!r}: as a unit it needs a number before it, as in 1 {word}")
        if not self.names:
            raise InputError(f"unknown name {word!r}: only numbers and quantities can be used here")
        raise InputError(f"unknown name {word!r}: {suggestion(word, [*self.names, 'pi'])}")


def _negated(node: Node) -> Node:
    if isinstance(node, Constant):
        return Constant(0.0 - node.value, node.dimension, node.written)
    return Operation("*", (Constant(-1.0), node))
