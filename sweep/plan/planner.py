"""Cutting a grid into tiles of one shape. A tile is a run of points in the order of the file."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..design_fields import DESIGN_MISS, DESIGN_STATUS, LONG_NAMES
from ..errors import InputError
from ..kernels.api.calls import job_for
from ..kernels.backend import JAX, NUMPY, using
from ..kernels.backend.fusion import FusionPolicy, loop_by_loop
from ..kernels.batching.chunks import vector_lanes
from ..kernels.batching.grid import Grid, grid_of
from ..kernels.batching.memo import MEMO_BYTES
from ..kernels.batching.packing import padded_size, row_bytes, tile_size_for
from ..kernels.circuits.pairs import weights_of
from ..kernels.engine.job import Job, sheaths_on
from ..kernels.engine.model import OrderEstimate
from ..kernels.engine.tiles import chunk_size_of
from ..kernels.inputs.batch import InputBatch
from ..kernels.inputs.declarations import PER_WIRE
from ..kernels.interpolation.chebyshev import TERMS
from ..kernels.interpolation.scheme import Scheme
from ..kernels.models import model_named
from ..kernels.outputs import OF_PAIRS, OF_THE_LINE, OUTPUTS, Output
from ..spec import Spec
from ..summary import in_bytes
from .devices import Hardware

# On a CPU a tile is some milliseconds of work: enough to hide Python, and little to pad or to redo. That is
# this many points of a pair, whose working memory is PAIR_BYTES. Time grows as memory to the power 3/2.
CPU_TILE_POINTS, PAIR_BYTES = 2**15, 2**11
CPU_ALL_TILES_BYTES = 2**29
_FULL_TILES = 16  # a tile in which some points take the full solution is this many of those, to hide the host
_NUMPY_TILES = 8  # in one of NumPy's, whose tiles share less of their work
_INTERPOLATED_BYTES, _TILE_SECONDS, _FEWEST_INTERPOLATED = 2**24, 10.0, 32  # of a tile that is interpolated
GPU_RESULT_BYTES = 2**28  # what the host holds of one tile
PROCESS_BYTES = 350 * 10**6  # Python, JAX and the compiler
_INTERPOLATING_BYTES = 128  # of each point, for finding its series
METADATA_BYTES = 2**16
DESIGNS_AT_ONCE = 256


class Known(Protocol):
    """Points that need not be solved. It can be pickled."""

    @property
    def attributes(self) -> dict[str, Any]:
        """What the file should say of them."""

    def lacks(self, numbers: np.ndarray) -> np.ndarray:
        """Which of these points must be solved."""

    def fill(self, into: dict[str, np.ndarray], numbers: np.ndarray) -> np.ndarray:
        """The same, once it has put the values of the others in their rows."""


@dataclass(frozen=True, eq=False)
class Plan:
    spec: Spec
    order_estimate: OrderEstimate | None  # if each point gets the orders that it needs
    tile_size: int
    backend: str = JAX
    warnings: tuple[str, ...] = ()  # about the model's range, which the file keeps
    scheme: Scheme | None = None  # of interpolation along frequency
    begun_at: int | None = None  # the one order of a .part that an earlier release began
    line_status: bool = True  # whether it goes with the line parameters; an older .part has none
    reused: Known | None = None

    @functools.cached_property
    def fields(self) -> dict[str, Output]:
        """The datasets of the file."""
        fields = {name: OUTPUTS[name]._replace(dtype=self.job.dtype_of(name)) for name in self.job.outputs}
        if self.spec.design:
            fields |= {name: Output((), "<f8", unit, name) for name, unit in self.spec.free.items()}
            fields[DESIGN_STATUS] = Output((), "u1", "1", LONG_NAMES[DESIGN_STATUS])
            fields[DESIGN_MISS] = Output((), "<f8", "1", LONG_NAMES[DESIGN_MISS])
        return fields

    def shape_of(self, field: str) -> tuple[int, ...]:
        """At one point."""
        return tuple(len(self.job.numbers_along(dimension)) for dimension in self.fields[field].dimensions)

    def blank(self, points: int) -> dict[str, np.ndarray]:
        return {
            name: np.empty((points, *self.shape_of(name)), one.dtype) for name, one in self.fields.items()
        }

    @property
    def _outputs(self) -> tuple[str, ...]:
        spec = self.spec
        free = "line_status" not in {*spec.parameters, *(axis.name for axis in spec.axes)}
        wanted = self.line_status and free and set(OF_THE_LINE) & set(spec.fields)
        return tuple(dict.fromkeys((*spec.fields, "line_status"))) if wanted else spec.fields

    @property
    def marker(self) -> str:
        """The status that says which points are done."""
        return "status" if "status" in self.fields else "line_status"

    @property
    def marks_per_point(self) -> int:
        return math.prod(self.shape_of(self.marker))

    @property
    def tile_count(self) -> int:
        return -(-self.spec.points // self.tile_size)

    @functools.cached_property
    def job(self) -> Job:
        job = job_of(self.spec)._replace(outputs=self._outputs)
        return job if self.begun_at is None else job.at_order(self.begun_at)

    @property
    def order(self) -> int | None:
        """The one order, or else the highest that is foreseen."""
        if self.job.model.adaptive and self.order_estimate:
            return min(self.order_estimate.order, self.job.orders.highest)  # one that `solve` takes
        return self.job.model.orders and self.job.orders.order

    @functools.cached_property
    def grid(self) -> Grid:
        """As far as its points share any work."""
        return (
            self.scheme.grid
            if self.scheme
            else grid_for(self.spec)
            if self.job.model.adaptive
            else Grid(self.spec.shape)
        )

    def points_of(self, tile: int) -> range:
        return range(tile * self.tile_size, min((tile + 1) * self.tile_size, self.spec.points))

    @functools.cached_property
    def mode_count(self) -> int:
        return len(self.job.numbers_along("mode"))

    @property
    def scales(self) -> dict[str, Sequence[int]]:
        """The numbers along each dimension that is not an axis."""
        of_fields = (dimension for field in self.fields.values() for dimension in field.dimensions)
        names = ("mode", "wire", *of_fields)
        return {name: self.job.numbers_along(name) for name in names}

    @functools.cached_property
    def point_bytes(self) -> dict[str, int]:
        """What one point takes in each stored field."""
        return {name: values.nbytes for name, values in self.blank(1).items()}

    @property
    def result_bytes(self) -> int:
        """Of one point."""
        return sum(self.point_bytes.values())

    @property
    def working_bytes(self) -> int:
        """Of one point while it is solved: its inputs, the model's workspace and its results."""
        wires = self.spec.wire_count
        inputs = 8 * (len(self.spec.expressions) + len(PER_WIRE.keys() & self.spec.expressions) * (wires - 1))
        if self.scheme:
            return inputs + _INTERPOLATING_BYTES + 2 * self.scheme.series_bytes // TERMS + self.result_bytes
        if self.job.model.adaptive:
            return inputs + row_bytes(wires) + self.result_bytes
        return inputs + self.job.model.workspace(wires, self.job.boundary) + self.result_bytes

    @property
    def lane_bytes(self) -> int:
        """What a core needs however small its tile."""
        if self.job.model.adaptive and self.order_estimate:
            return self.order_estimate.workspace
        return self.job.model.workspace(self.spec.wire_count, self.job.boundary) if self.scheme else 0

    @property
    def file_bytes(self) -> int:
        """A little above the size of the file."""
        axes = self.spec.axes
        coordinates = sum(8 * axis.count * (len(axis.parameters) + (not axis.plain)) for axis in axes)
        of_points = self.spec.points * self.result_bytes + self.checksum_bytes(self.spec.points)
        return of_points + coordinates + len(self.spec.text.encode()) + METADATA_BYTES

    def checksum_bytes(self, points: int) -> int:
        return 8 * len(self.fields) * -(-points // self.tile_size)

    def memory_bytes(self, hardware: Hardware) -> int:
        """Roughly the most that a run takes of the memory that it computes in."""
        tiles = min(hardware.lanes, self.tile_count) * (self.tile_size * self.working_bytes + self.lane_bytes)
        return (
            tiles + MEMO_BYTES * bool(self.grid.shared) + (PROCESS_BYTES if hardware.platform == "cpu" else 0)
        )


def grid_for(spec: Spec) -> Grid:
    if spec.design:  # any point may have a geometry of its own
        return Grid(spec.shape)
    of_geometry = set().union(*(spec.axes_used_by(name) for name in spec.expressions if name != "frequency"))
    frequency_at = spec.frequency_at if spec.interpolate else None
    return grid_of(spec.shape, of_geometry, spec.axes_used_by("frequency"), frequency_at)


def batch_at(spec: Spec, values: Mapping[str, np.ndarray]) -> InputBatch:
    """The points as an `InputBatch` of NumPy arrays."""
    count = len(next(iter(values.values())))
    fields: dict[str, Any] = {}
    for name in spec.expressions:
        wires = (spec.wire_count,) if name in PER_WIRE else ()
        fields[name] = np.broadcast_to(spec.evaluate(name, values), (count, *wires)).T
    return InputBatch(fields, spec.boundary)


def job_of(spec: Spec) -> Job:
    model = spec.kind.fitted(model_named(spec.model, spec.order, spec.tolerance))
    job = job_for(model, spec.wire_count, spec.boundary, spec.fields)._replace(
        sheaths=sheaths_on(spec.sheaths, spec.wire_count),
        reference=spec.reference,
        bonding=spec.bonding(),
        modes=tuple(spec.form.modes) if spec.form.modes else None,
        single=spec.form.single,
    )
    return job._replace(pairs=_pairs_of(spec, job)) if set(spec.fields) & set(OF_PAIRS) else job


def _pairs_of(spec: Spec, job: Job) -> tuple[tuple[int, int], ...]:
    """A ValueError names a mistake."""
    pairs = spec.pairs
    if not pairs or not all(isinstance(pair, list) for pair in pairs):
        raise ValueError("pairs: expected the two wires of each pair, such as [[0, 1], [2, 3]]")
    for pair in pairs:
        weights_of(job.terminals, pair, "common_impedance" in spec.fields, "pairs")
    return tuple((first, second) for first, second in pairs)


def _points_for_a_core(working_bytes: int, run: FusionPolicy) -> int:
    return max(int(CPU_TILE_POINTS * min(1, PAIR_BYTES / working_bytes) ** 1.5), vector_lanes(run))


def make_plan(
    spec: Spec,
    order_estimate: OrderEstimate | None,
    hardware: Hardware,
    tile_size: int | None = None,
    backend: str = JAX,
    scheme: Scheme | None = None,
) -> Plan:
    """The default tile size is a power of two, so that specs share compiled kernels.

    On a CPU it is the same for any grid, as a kernel stops at the last of its small chunks that is wanted.
    """
    one_point = Plan(spec, order_estimate, 1, backend, scheme=scheme)
    order = one_point.order
    if (
        least := min(hardware.lanes, spec.points) * (one_point.working_bytes + one_point.lane_bytes)
    ) > hardware.memory:
        raise InputError(
            f"{spec.wire_count} wires{f' at order {order}' if order else ''} do not fit in memory: solving "
            f"them takes about {in_bytes(least)}, and there are {in_bytes(hardware.memory)}. "
            f"Use {'a lower order or ' if order else ''}fewer wires"
        )
    room = hardware.memory // (4 * hardware.lanes)
    if hardware.platform == "cpu":
        room = min(room, CPU_ALL_TILES_BYTES // hardware.lanes)
    if scheme:  # where it fails, a tile of points that are solved should still not take long
        most = min(
            scheme.tile_size(_INTERPOLATED_BYTES),
            max(int(_TILE_SECONDS / scheme.times.solving), _FEWEST_INTERPOLATED),
        )
    elif order_estimate:
        most = tile_size_for(spec.wire_count) * (_NUMPY_TILES if backend == NUMPY else 1)
        if order_estimate.full_share:  # they come in runs, and a tile of nothing else should not take long
            most = min(most, _FULL_TILES * _points_for_a_core(order_estimate.workspace, loop_by_loop))
    elif backend == NUMPY:
        with using(NUMPY):
            most = chunk_size_of(one_point.job)
    elif hardware.platform == "cpu":
        most = _points_for_a_core(one_point.working_bytes, one_point.job.model.root_finders[0].run)
    else:
        most = GPU_RESULT_BYTES // one_point.result_bytes
    if spec.design:
        most = min(most, DESIGNS_AT_ONCE * spec.points // math.prod(spec.design_shape))
    if hardware.platform != "cpu":
        most = min(most, padded_size(spec.points))
    default = 1 << max(min(room // one_point.working_bytes, most).bit_length() - 1, 0)
    if tile_size is None:
        return replace(one_point, tile_size=default)
    plan = replace(one_point, tile_size=min(tile_size, max(default, spec.points)))
    if plan.tile_size * plan.result_bytes > hardware.memory // hardware.lanes:
        raise InputError(f"a tile size of {tile_size:,} does not fit in memory: the default is {default:,}")
    return plan
