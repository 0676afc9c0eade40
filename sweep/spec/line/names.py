"""The names of a line's conductors, such as A for a core and A.sheath for the metal around it."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

from ...errors import InputError, suggestion
from ..expressions.parser import shown

_PATTERN = r"[^\W\d][\w-]{0,39}"


def checked_name(name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(_PATTERN, name):
        raise InputError(
            f"a name is up to 40 letters, digits, _ and -, and starts with a letter; got {shown(name)}"
        )
    return name


@dataclasses.dataclass(frozen=True)
class Names:
    each: tuple[str, ...] = ()  # of every conductor; empty if none is named and none is a sheath
    shared: tuple[tuple[str, ...], ...] = ()  # the further names that each has, in common with others

    @classmethod
    def of(cls, wires: Sequence[tuple[str | None, Sequence[str]]]) -> "Names":
        """From each wire's name, and those of its sheaths. Wires of one name get a number after it."""
        if not any(name or sheaths for name, sheaths in wires):
            return cls()
        given, each, shared = [name for name, _ in wires], list[str](), list[tuple[str, ...]]()
        for wire, (name, sheaths) in enumerate(wires):
            own = (
                f"wire{wire}"
                if name is None
                else f"{name}{given[:wire].count(name)}"
                if given.count(name) > 1
                else name
            )
            each += [own, *(f"{own}.{sheath}" for sheath in sheaths)]
            shared += [(name or own,), *((sheath, f"{name or own}.{sheath}") for sheath in sheaths)]
        bare = {names[0] for names, own in zip(shared, each, strict=True) if "." in own}
        if twice := [name for name in each if each.count(name) > 1] + sorted(bare & {*given}):
            raise InputError(f"wire: the name {twice[0]!r} is used twice")
        return cls(tuple(each), tuple(shared))

    def label(self, conductor: int) -> str:
        return self.each[conductor] if self.each else str(conductor)

    def numbers(self, given: Any) -> Any:
        """A list of conductors, with the numbers of all that a name stands for in its place."""
        if not isinstance(given, list | str):
            return given
        return [
            number
            for one in ([given] if isinstance(given, str) else given)
            for number in (self._named(one) if isinstance(one, str) else [self.numbers(one)])
        ]

    def _named(self, name: str) -> list[int]:
        if found := [k for k, own in enumerate(self.each) if name in (own, *self.shared[k])]:
            return found
        known = dict.fromkeys((*(names[0] for names in self.shared), *self.each))
        hint = suggestion(name, list(known)) if known else "expected the numbers of wires, as none has a name"
        raise InputError(f"there is no conductor {shown(name)}: {hint}")
