"""The table [output]: what is stored, and in what form."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..kernels.inputs.boundary import Boundary
from ..kernels.outputs import ALWAYS_STORED, DERIVED, OF_PAIRS, OF_THE_LINE, OUTPUTS, STATUSES, STORABLE
from .expressions.parser import shown
from .schema import OutputKeys, at, key_of, one_of


@dataclass(frozen=True)
class Form:
    """Wires and modes are as written. The survey checks them, once the model is known."""

    bonded: list[Any] | None = None
    earthed: list[Any] | None = None
    pairs: list[Any] | None = None
    modes: list[int] | None = None
    single: bool = False


def stored_fields(keys: OutputKeys) -> tuple[str, ...]:
    if keys.only is None:
        with at("output.fields"):
            if derived := [field for field in keys.fields if key_of(field) in (*DERIVED, "stored_mode")]:
                raise InputError(
                    f"{shown(derived[0])} is not stored, but worked out on reading: leave it out, or name it "
                    "in `only`"
                )
            asked = {
                one_of(field, [name for name in STORABLE if name != "line_status"], "field")
                for field in keys.fields
            }
        return tuple(field for field in STORABLE if field in asked or field in ALWAYS_STORED)
    with at("output.only"):
        if "fields" in keys.model_fields_set:
            raise InputError("give only or fields, not both")
        asked = {one_of(field, OUTPUTS, "field") for field in keys.only}
        if not asked - set(STATUSES):
            raise InputError('expected at least one name besides a status, such as ["attenuation_db"]')
    asked |= {"line_status" if field in OF_THE_LINE else "status" for field in asked}
    return tuple(field for field in OUTPUTS if field in asked)


def without_modes(keys: OutputKeys, cause: str, is_twisted: bool) -> tuple[str, ...]:
    """The fields of a line that has only the modes of its Z and Y."""
    stored, place = stored_fields(keys), "fields" if keys.only is None else "only"
    if place not in keys.model_fields_set:
        asked = {*"RLGC", *["differential_impedance", "differential_gamma"] * is_twisted}
    else:
        asked = {one_of(field, OUTPUTS, "field") for field in getattr(keys, place)}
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
            "take line_gamma or differential_gamma, from which line_attenuation_db and its like follow"
        )


def form_of(keys: OutputKeys, stored: tuple[str, ...]) -> Form:
    if keys.pairs is not None and not set(stored) & set(OF_PAIRS):
        raise InputError(f"output.pairs: they are for the fields {', '.join(OF_PAIRS)}: name one of those")
    if keys.modes is not None and "status" not in stored:
        raise InputError("output.modes: nothing that is stored belongs to a mode")
    if keys.modes is not None and (not keys.modes or len(set(keys.modes)) < len(keys.modes)):
        raise InputError(f"output.modes: expected each mode's number once, such as [0], got {keys.modes}")
    with at("output.precision"):
        single = one_of(keys.precision, ("double", "single"), "precision") == "single"
    return Form(keys.bonded, keys.earthed, keys.pairs, keys.modes and sorted(keys.modes), single)


def warning_about_bonding(keys: OutputKeys, stored: tuple[str, ...]) -> str:
    if (keys.bonded is None and keys.earthed is None) or set(stored) & set(OF_THE_LINE):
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
