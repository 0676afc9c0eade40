"""The interface that every model fills in. Nothing outside models/ knows a model by its name."""

import dataclasses
import functools
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ..backend import Array, ops
from ..batching.chunks import chunk_size
from ..geometry.limits import Limit
from ..geometry.section import CrossSection
from ..geometry.validity import can_exist, likeness
from ..inputs.batch import InputBatch
from ..inputs.boundary import Boundary
from ..linalg.stacked import all0

if TYPE_CHECKING:
    from .cascade import Stage
    from .job import Job
    from .root_finder import RootFinder


def for_each_mode(system: Callable[[CrossSection, Array], Array]) -> Callable[[CrossSection, Array], Array]:
    """A `Model.system` from one that takes a single g at each point."""
    return lambda section, g: ops.vmap(functools.partial(system, section))(g)


class OrderEstimate(NamedTuple):
    """A forecast for some points."""

    order: int  # the highest that will be used
    needed: int  # and that is needed, which may be more than is affordable
    workspace: int  # bytes for the hardest point
    full_share: float  # of the points, that take the full solution


class Orders(NamedTuple):
    """How far a model that sums a series takes it."""

    order: int | None  # of every point, or None if each gets what it needs
    tolerance: float
    highest: int
    model_at: Callable[[int | None, float], "Model"]  # with another order and tolerance
    # For a job and a NumPy batch. The flag leaves out all but the full solution.
    estimate: Callable[["Job", InputBatch, bool], OrderEstimate]
    # From the number of the stage that solved each point: groups of points, each with the model whose
    # derivatives are theirs.
    equations: Callable[["Job", np.ndarray, CrossSection], Iterator[tuple[np.ndarray, "Model"]]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Model:
    name: str
    stages: tuple["Stage", ...]  # that find the modes, cheapest first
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
    # A cheaper way to the derivatives of the roots alone. From a batch, its change, g (mode, point) and the
    # currents (mode, wire, point): d ln g, and the points at which it can be trusted.
    eigenvalue_sensitivity: (
        Callable[[CrossSection, CrossSection, Array, Array], tuple[Array, Array]] | None
    ) = None
    replacements: Mapping[Boundary, "Model"] = dataclasses.field(default_factory=dict)  # with other equations
    without_modes: "Model | None" = None  # for a line that has only Z and Y, if that takes other equations
    takes_data_sheets: bool = True
    takes_insulation: bool = False
    needs_like_wires: bool = False
    orders: Orders | None = None
    # The quasi-static series impedance and inverse shunt admittance per metre, each (wire, wire, point), and
    # where they are accurate. On an open line they hold for currents of zero sum.
    line_matrices: Callable[[CrossSection], tuple[Array, Array, Array]] | None = None
    line_stages: tuple["Stage", ...] = ()  # if `line_matrices` is not to be worked out for every point
    tolerance: float | None = 1e-10  # to which it is interpolated along frequency, if at all
    # At each point of a NumPy batch: whether no further root can pass one of the modes, unseen between nodes.
    is_isolated: Callable[[CrossSection], Any] | None = None
    variant: tuple[Any, ...] = ()  # what tells it from others of its name

    def __repr__(self) -> str:
        """It keys the cache on disk."""
        return f"{self.name}{self.variant}"

    @property
    def adaptive(self) -> bool:
        """Whether its stages choose each point's orders on the host."""
        return self.orders is not None and self.orders.order is None

    @property
    def root_finders(self) -> tuple["RootFinder", ...]:
        """The stages that take any point in a kernel alone, and so serve under `jit`."""
        return tuple(cast("RootFinder", stage) for stage in self.stages if stage.serves_under_jit)

    def workspace(self, wire_count: int, boundary: Boundary) -> int:
        """In bytes, for each point."""
        return self.root_finders[0].workspace(wire_count, boundary)

    def chunk_size(self, batch: InputBatch) -> int:
        return chunk_size(self.workspace(batch.wire_count, batch.boundary))

    def within(self, boundary: Boundary) -> "Model":
        return self.replacements.get(boundary, self)

    def conditions(self, batch: InputBatch) -> dict[str, Any]:
        """What it asks of a point that can exist, keyed by the fault."""
        fault = f"model {self.name!r} takes two like wires, and their {{}} differs"
        return (
            {fault.format(name): like for name, like in likeness(batch).items()}
            if self.needs_like_wires
            else {}
        )

    def takes(self, batch: InputBatch) -> Any:
        """The points that can exist and that suit it."""
        valid = can_exist(batch) & (self.takes_insulation or all0(~CrossSection(batch).cables.insulated))
        return functools.reduce(operator.and_, self.conditions(batch).values(), valid)
