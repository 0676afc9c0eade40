"""`Job`: what is to be worked out at each point."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..circuits.bonding import Bonding
from ..circuits.quasi_tem import QUASI_TEM
from ..circuits.terminations import Terminals, conductors_of, reference_in
from ..conductors.limits import AS_BUILT
from ..geometry.limits import USUAL_INPUTS, Limit
from ..inputs.batch import InputBatch
from ..inputs.boundary import Boundary
from ..outputs import DERIVED, MATRIX, MODE_OUTPUTS, OF_THE_LINE, OUTPUTS, SEQUENCE_MATRIX, SINGLE
from .model import Model, OrderEstimate, Orders

# Outputs that are never stored: the limits that each point passes, whether its modes need a higher order, and
# the number of the stage that solved it.
RANGE_FLAGS, TOO_COARSE, STAGE = "range_flags", "too_coarse", "stage"
INTERNAL = {RANGE_FLAGS: np.uint32, TOO_COARSE: np.bool, STAGE: np.uint8}


def sheaths_on(present: Sequence[Sequence[Any]], wire_count: int) -> tuple[tuple[int, ...], ...]:
    """`Job.sheaths`, from whether each sheath is on each wire, or on all."""
    wires = zip(*(np.broadcast_to(one, wire_count) for one in present), strict=True)
    return tuple(tuple(k for k, is_there in enumerate(wire, start=1) if is_there) for wire in wires)


class Job(NamedTuple):
    """All that a kernel depends on, but for the number of points. Its repr keys the cache on disk."""

    model: Model
    wire_count: int
    boundary: Boundary
    outputs: tuple[str, ...]
    line_model: Model | None = None  # that gives the line parameters, if it is another
    reference: int = 0
    bonding: Bonding | None = None  # of the line's matrices
    pairs: tuple[tuple[int, int], ...] = ()  # of its conductors
    modes: tuple[int, ...] | None = None  # those that are kept, if not all
    single: bool = False  # whether the outputs are rounded to single precision
    # For each wire, those that it has, from 1; empty if none has any.
    sheaths: tuple[tuple[int, ...], ...] = ()

    @property
    def orders(self) -> Orders:
        assert self.model.orders is not None
        return self.model.orders

    def at_order(self, order: int) -> "Job":
        return self._replace(model=self.orders.model_at(order, self.orders.tolerance))

    def order_estimate(self, batch: InputBatch, in_full: bool = False) -> OrderEstimate:
        return self.orders.estimate(self, batch, in_full)

    @property
    def is_trimmed(self) -> bool:
        """Whether its outputs are other than the solvers' own."""
        lacks_gamma = self.wants_modes and "gamma" not in self.outputs
        return (
            self.modes is not None
            or self.single
            or lacks_gamma
            or any(name in DERIVED for name in self.outputs)
        )

    @property
    def untrimmed(self) -> "Job":
        """With all that its outputs are made from."""
        outputs = (*MODE_OUTPUTS * self.wants_modes, *(name for name in self.outputs if name not in DERIVED))
        return (
            self._replace(outputs=tuple(dict.fromkeys(outputs)), modes=None, single=False)
            if self.is_trimmed
            else self
        )

    @property
    def of_modes(self) -> "Job":
        """The part that takes the modes.

        Unless it is trimmed it has their four arrays, so that jobs share kernels.
        """
        own = (name for name in self.outputs if name not in (*OF_THE_LINE, STAGE))
        outputs = (*MODE_OUTPUTS * (not self.is_trimmed), *[TOO_COARSE] * bool(self.model.orders), *own)
        return self._replace(
            outputs=tuple(dict.fromkeys(outputs)), line_model=None, reference=0, bonding=None, pairs=()
        )

    @property
    def of_line(self) -> "Job":
        more = (name for name in self.outputs if name in (*OF_THE_LINE, RANGE_FLAGS))
        outputs = tuple(dict.fromkeys((*"RLGC", "line_status", *more)))
        return self._replace(
            model=self.line_model or self.model, line_model=None, outputs=outputs, modes=None
        )

    @property
    def wants_modes(self) -> bool:
        return "status" in self.outputs

    @property
    def wants_line(self) -> bool:
        return any(name in OF_THE_LINE for name in self.outputs)

    @property
    def limits(self) -> tuple[Limit, ...]:
        limits = [
            *USUAL_INPUTS,
            *AS_BUILT,
            *self.model.limits,
            *self.model.boundaries[self.boundary] * self.wants_modes,
        ]
        if self.wants_line:
            limits += [QUASI_TEM, *self.of_line.model.boundaries[self.boundary]]
        return tuple(dict.fromkeys(limits))

    @property
    def conductor_count(self) -> int:
        return self.wire_count + sum(map(len, self.sheaths))

    @property
    def conductors(self) -> tuple[int, ...]:
        """Before any are bonded."""
        return conductors_of(self.conductor_count, self.boundary, self.reference)

    @property
    def terminals(self) -> Terminals:
        """Of the line that is stored."""
        reference = reference_in(self.boundary) if self.boundary.returns_current else self.reference
        return self.bonding.terminals(reference) if self.bonding else Terminals(self.conductors, reference)

    def numbers_along(self, dimension: str) -> Sequence[int]:
        if dimension in MATRIX:
            return self.terminals.conductors
        if dimension in (*SEQUENCE_MATRIX, "line_mode"):
            return range(len(self.terminals.conductors))
        if dimension == "sheath":
            return self.bonding.open if self.bonding else ()
        if dimension == "pair":
            return range(len(self.pairs))
        if dimension == "mode" and self.modes is not None:
            return self.modes
        return range(
            self.model.mode_count(self.wire_count, self.boundary) if dimension == "mode" else self.wire_count
        )

    def shape_of(self, output: str) -> tuple[int, ...]:
        """At one point."""
        return tuple(len(self.numbers_along(dimension)) for dimension in OUTPUTS[output].dimensions)

    def dtype_of(self, output: str) -> str:
        return SINGLE[OUTPUTS[output].dtype] if self.single else OUTPUTS[output].dtype

    def blank(self, points: int, empty: Callable[..., Any]) -> dict[str, Any]:
        return {
            name: empty((points,), INTERNAL[name])
            if name in INTERNAL
            else empty((points, *self.shape_of(name)), self.dtype_of(name))
            for name in self.outputs
        }
