"""Terminations as users give them, turned into branches."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from ..backend.values import namespace_of
from ..inputs.arrays import complex_array
from ..inputs.boundary import Boundary
from ..inputs.declarations import Values
from .networks import Branches

GROUND, SHIELD = "ground", "shield"
RETURNS = (GROUND, SHIELD)  # the references that are no wire
Terminal = int | str  # a wire's number, from 0, or one of RETURNS
Port = tuple[Terminal, Terminal] | int  # a lone wire is that wire against the reference
Termination = Mapping[Any, Values] | Values


@dataclass(frozen=True)
class Terminals:
    """One end of a line: the wires whose voltages are counted, and what they are counted against."""

    conductors: tuple[int, ...]
    reference: Terminal
    joined: Mapping[int, Terminal] = field(default_factory=dict)  # wires, and what each is bonded to

    def incidence(self, name: str, port: Port) -> np.ndarray:
        """The weights that give the voltage across `port` from those of the conductors."""
        ends = tuple(port) if isinstance(port, tuple | list) else (port, self.reference)
        if self.reference in RETURNS:
            ends = tuple(
                self.reference if isinstance(end, str) and end in (GROUND, "earth") else end for end in ends
            )
        known = (*self.conductors, *self.joined, self.reference)
        if len(ends) != 2 or any(not isinstance(end, Integral | str) or end not in known for end in ends):
            last = max(wire for wire in known if isinstance(wire, Integral))
            other = f", or {self.reference!r}" if self.reference in RETURNS else ""
            raise ValueError(f"{name}: expected two of the wires 0 to {last}{other}, got {port!r}")
        given, ends = ends, tuple(self.joined.get(end, end) for end in ends)  # type: ignore[arg-type]
        if ends[0] == ends[1]:
            raise ValueError(
                f"{name}: expected two different wires{', not bonded' * (given[0] != given[1])}, got "
                f"{given!r}"
            )
        return np.array([float(wire == ends[0]) - float(wire == ends[1]) for wire in self.conductors])

    def branches(self, name: str, termination: Termination) -> Branches:
        """The incidence is on the host, and the impedance is (..., branch, branch)."""
        count = len(self.conductors)
        if isinstance(termination, Mapping):
            return self._between_wires(name, termination or {self.conductors[0]: np.inf})
        impedance = complex_array(name, termination)
        if impedance.shape[-2:] == (count, count):
            return Branches(np.eye(count), impedance)
        if impedance.shape not in ((), (count,)):
            raise ValueError(
                f"{name}: expected one impedance, {count} of them, a {count} × {count} matrix, or a dict "
                f"such as {{(0, 1): 100}} (whose values may vary with the point), got shape {impedance.shape}"
            )
        return Branches(np.eye(count), _diagonal(namespace_of(impedance).broadcast_to(impedance, (count,))))

    def _between_wires(self, name: str, termination: Mapping[Port, Values]) -> Branches:
        incidence = np.stack([self.incidence(name, port) for port in termination], axis=-1)
        values = [complex_array(f"{name}[{port!r}]", value) for port, value in termination.items()]
        shorts = incidence[
            :, [isinstance(value, np.ndarray) and bool((value == 0).any()) for value in values]
        ]
        if shorts.size and np.linalg.matrix_rank(shorts) < shorts.shape[1]:
            raise ValueError(
                f"{name}: its short circuits form a loop, whose current is undefined. Leave one out"
            )
        module = namespace_of(values)
        try:
            stacked = module.stack(module.broadcast_arrays(*values), axis=-1)
        except ValueError:
            raise ValueError(
                f"{name}: shapes do not broadcast: {[value.shape for value in values]}"
            ) from None
        return Branches(incidence, _diagonal(stacked))


def _diagonal(values: Values) -> Values:
    count = values.shape[-1]
    on_diagonal = np.eye(count, dtype=bool).reshape(*[1] * (values.ndim - 1), count, count)
    return namespace_of(values).where(on_diagonal, values[..., None], 0)


def reference_in(boundary: Boundary) -> str:
    """Of a boundary that returns the current."""
    return SHIELD if boundary.encloses else GROUND


def conductors_of(wire_count: int, boundary: Boundary, reference: Terminal = 0) -> tuple[int, ...]:
    """The wires that have a voltage: all but the reference, if that is a wire."""
    if boundary.returns_current:
        if reference not in (0, GROUND, reference_in(boundary)):
            raise ValueError(
                f"reference: the {boundary.noun} is the reference, so leave it out; got {reference!r}"
            )
        return tuple(range(wire_count))
    if wire_count < 2:
        raise ValueError(
            "line parameters need a return path: two or more wires, or a ground plane or a shield"
        )
    if (
        isinstance(reference, bool)
        or not isinstance(reference, int | np.integer)
        or not 0 <= reference < wire_count
    ):
        raise ValueError(f"reference: expected a wire from 0 to {wire_count - 1}, got {reference!r}")
    return tuple(wire for wire in range(wire_count) if wire != reference)
