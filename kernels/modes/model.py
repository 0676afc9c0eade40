"""The interface that every model fills in. Nothing outside models/ knows a model by its name."""

import dataclasses
import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, ops
from ..backend.fusion import Runner, loop_by_loop
from ..geometry.limits import Limit
from ..geometry.section import CrossSection
from ..geometry.validity import can_exist, likeness
from ..inputs.batch import Line
from ..inputs.boundary import Boundary
from ..linalg.stacked import every
from .shortcut import Shortcut

ONE_POINT_AT_A_TIME = 2**40  # bytes of workspace: no chunk has room for two


class Roots(NamedTuple):
    """A model's modes, in any order and with currents of any scale."""

    g: Array  # (mode, point); exactly 0 for a TEM mode
    currents: Array  # (mode, wire, point)
    status: Array  # (mode, point): SOLVED, NOT_CONVERGED or NO_SUCH_MODE
    too_coarse: Array | None = None  # (point,): they were found, but need a higher order


def for_each_mode(system: Callable[[CrossSection, Array], Array]) -> Callable[[CrossSection, Array], Array]:
    """A `Model.system` from one that takes a single g at each point."""
    return lambda section, g: ops.vmap(functools.partial(system, section))(g)


class Method(NamedTuple):
    """One way to find the modes of a batch of points that can exist. It is never differentiated."""

    roots: Callable[[CrossSection, Runner], Roots]  # it may pass each of its steps to the runner
    workspace: Callable[[int, Boundary], int]  # bytes for each point, from the number of wires
    run: Runner = loop_by_loop  # the runner that it gets in a kernel of our own
    # A guess at each point of a NumPy batch: its work, in that of an easy one.
    effort: Callable[[CrossSection], Any] = lambda section: 1.0


class Walk(NamedTuple):
    """A model's first method, for chunks in which each point lies next to one of the chunk before."""

    blank_trail: Callable[[int, int], Any]  # for so many wires and points: what a chunk leaves to the next
    # From a batch, the last trail, whether to take seeds from it, and the runner: the roots, their trail, and
    # whether all are so clear that their seeds did not matter.
    roots: Callable[[CrossSection, Any, Array, Runner], tuple[Roots, Any, Array]]


class Quick(NamedTuple):
    """A method for the easy points of some lines, which is tried before the model's own."""

    suits: Callable[[CrossSection], bool]  # by its number of wires, its boundary and which inputs it has
    is_hopeless: Callable[[CrossSection], np.ndarray]  # a guess at each point of a NumPy batch
    roots: Callable[[CrossSection], Roots]  # of a batch of one point
    in_registers: bool = False  # it has no loop, and is written out for many points at once


class Orders(NamedTuple):
    """The series of a model that has one."""

    # From an order, a tolerance, and whether the wires lie on one line. A ValueError refuses them.
    model_at: Callable[[int, float, bool], "Model"]
    highest: int
    ladder: Callable[[int, Boundary], tuple[int, ...]]  # the orders that are chosen from, for so many wires
    needed: Callable[[CrossSection, float], np.ndarray]  # a forecast for each point of a NumPy batch
    shortcut: Shortcut  # it is tried first if no order is given


@dataclasses.dataclass(frozen=True, eq=False)
class Model:
    name: str
    methods: tuple[Method, ...]  # each gets the points that those before it left unsolved
    # For a batch and g (mode, point), the matrices (mode, wire, wire, point) whose null vectors are the
    # currents. Derivatives come from it, so it is differentiable in the cross-section and holomorphic in g.
    system: Callable[[CrossSection, Array], Array]
    # At one point: E and H, each (3, place), of a mode's g, γ and currents at places x, y.
    field: Callable[[CrossSection, Array, Array, Array, Array, Array], tuple[Array, Array]] | None
    # From the number of wires and the boundary; a ValueError refuses that geometry.
    mode_count: Callable[[int, Boundary], int] = lambda wire_count, boundary: wire_count
    # Beyond these its answers are still those of its equations, but no longer those of the line.
    limits: tuple[Limit, ...] = ()
    # Those that it takes, each with the further limits that it brings.
    boundaries: Mapping[Boundary, tuple[Limit, ...]] = dataclasses.field(
        default_factory=lambda: {Boundary.OPEN: (), Boundary.PLANE: ()}
    )
    walk: Walk | None = None
    quick: tuple[Quick, ...] = ()  # the first that suits a line is taken
    # A cheaper way to the derivatives of the roots alone. From a batch, its change, g (mode, point) and the
    # currents (mode, wire, point): d ln g, and the points at which it can be trusted.
    root_changes: Callable[[CrossSection, CrossSection, Array, Array], tuple[Array, Array]] | None = None
    over_earth: "Model | None" = None  # what takes its place there
    takes_data_sheets: bool = True
    takes_insulation: bool = False
    needs_like_wires: bool = False
    orders: Orders | None = None
    # The quasi-static series impedance and inverse shunt admittance per metre, each (wire, wire, point), and
    # where they are accurate. On an open line they hold for currents of zero sum.
    line_matrices: Callable[[CrossSection], tuple[Array, Array, Array]] | None = None

    def within(self, boundary: Boundary) -> "Model":
        return self.over_earth if boundary is Boundary.EARTH and self.over_earth else self

    def conditions(self, line: Line) -> dict[str, Any]:
        """What it asks of a point that can exist, keyed by the fault."""
        fault = f"model {self.name!r} takes two like wires, and their {{}} differs"
        return (
            {fault.format(name): like for name, like in likeness(line).items()}
            if self.needs_like_wires
            else {}
        )

    def takes(self, line: Line) -> Any:
        """The points that can exist and that suit it."""
        valid = can_exist(line) & (self.takes_insulation or every(CrossSection(line).thickness == 0))
        return functools.reduce(operator.and_, self.conditions(line).values(), valid)
