"""The table [output]: what is stored, and in what form."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..kernels.inputs.boundary import Boundary
from ..kernels.outputs import (
    ALWAYS_STORED,
    DERIVED,
    OF_PAIRS,
    OF_THE_LINE,
    OUTPUTS,
    STATUSES,
    STORABLE,
)
from .expressions.parser import shown
from .line.names import Names
from .measures import READ_FROM
from .schema import OutputKeys, at, key_of, one_of


@dataclass(frozen=True)
class Form:
    """Wires and modes are as written. The survey checks them, once the model is known."""

    bonded: list[Any] | None = None
    earthed: list[Any] | None = None
    pairs: list[Any] | None = None
    modes: list[int] | None = None
    single: bool = False
    # Not in its repr, which is in the fingerprints of older files.
    open: list[Any] | None = field(default=None, repr=False)
    crossed: list[Any] | None = field(default=None, repr=False)

    @property
    def is_bonded(self) -> bool:
        return any(one is not None for one in (self.bonded, self.earthed, self.open, self.crossed))


def _field(name: str, choices: Collection[str]) -> str:
    return READ_FROM.get(key_of(name)) or one_of(name, choices, "field")


def stored_fields(keys: OutputKeys) -> tuple[str, ...]:
    if keys.only is None:
        with at("output.fields"):
            if derived := [name for name in keys.fields if key_of(name) in (*DERIVED, "stored_mode")]:
                raise InputError(
                    f"{shown(derived[0])} is not stored, but worked out on reading: leave it out, or name it "
                    "in `only`"
                )
            asked = {
                _field(name, [name for name in STORABLE if name != "line_status"]) for name in keys.fields
            }
        return tuple(name for name in STORABLE if name in asked or name in ALWAYS_STORED)
    with at("output.only"):
        if "fields" in keys.model_fields_set:
            raise InputError("give only or fields, not both")
        asked = {_field(name, OUTPUTS) for name in keys.only}
        if not asked - set(STATUSES):
            raise InputError('expected at least one name besides a status, such as ["attenuation_db"]')
    asked |= {"line_status" if name in OF_THE_LINE else "status" for name in asked}
    return tuple(name for name in OUTPUTS if name in asked)


def without_modes(keys: OutputKeys, cause: str, is_twisted: bool) -> tuple[str, ...]:
    """The fields of a line that has only the modes of its Z and Y."""
    stored, place = stored_fields(keys), "fields" if keys.only is None else "only"
    if place not in keys.model_fields_set:
        asked = {*"RLGC", *["differential_impedance", "differential_gamma"] * is_twisted}
    else:
        asked = {_field(name, OUTPUTS) for name in getattr(keys, place)}
    with at(f"output.{place}"):
        check_without_modes(asked, cause)
    return (
        stored
        if keys.only
        else tuple(name for name in STORABLE if name in (*asked, "line_gamma", "line_status"))
    )


def check_without_modes(fields: Collection[str], cause: str) -> None:
    if of_modes := [name for name in OUTPUTS if name in fields and name not in OF_THE_LINE]:
        raise InputError(
            f"{of_modes[0]} belongs to the modes of the field, and {cause}. Its modes are those of Z and Y: "
            "take line_gamma or a pair's differential_gamma, or what follows from them, as "
            "line_attenuation_db does"
        )


def form_of(keys: OutputKeys, stored: tuple[str, ...], names: Names) -> Form:
    if keys.pairs is not None and not set(stored) & set(OF_PAIRS):
        raise InputError(f"output.pairs: they are for the fields {', '.join(OF_PAIRS)}: name one of those")
    if keys.modes is not None and "status" not in stored:
        raise InputError("output.modes: nothing that is stored belongs to a mode")
    if keys.modes is not None and (not keys.modes or len(set(keys.modes)) < len(keys.modes)):
        raise InputError(f"output.modes: expected each mode's number once, such as [0], got {keys.modes}")
    with at("output.precision"):
        single = one_of(keys.precision, ("double", "single"), "precision") == "single"
    wires = {}
    for key in ("bonded", "earthed", "pairs", "open", "crossed"):
        with at(f"output.{key}"):
            given = getattr(keys, key)
            wires[key] = given and (
                list(map(names.numbers, given)) if key in ("bonded", "pairs") else names.numbers(given)
            )
    return Form(modes=keys.modes and sorted(keys.modes), single=single, **wires)


def warning_about_bonding(form: Form, stored: tuple[str, ...]) -> str:
    if not form.is_bonded or set(stored) & set(OF_THE_LINE):
        return ""
    return (
        "bonded and earthed reach nothing that is stored, as the modes are those of the free wires. Store "
        '"line_gamma" for the modes of the bonded line, or its matrices'
    )


def reference_of(keys: OutputKeys, stored: tuple[str, ...], boundary: Boundary) -> int:
    if keys.reference is not None and boundary.returns_current:
        raise InputError(f"output.reference: the {boundary.noun} is the reference, so leave it out")
    if keys.reference is not None and not set(stored) & set(OF_THE_LINE):
        raise InputError(
            "output.reference: it applies only to the fields R, L, G, C and what follows from them"
        )
    return keys.reference or 0
