"""`Spec`: a checked sweep, and the inputs at any point of its grid."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..kernels.constants import DEFAULT_TOLERANCE
from ..kernels.inputs.boundary import Boundary
from ..kernels.inputs.declarations import COATS, DIELECTRICS, HAS_SHEATH, TWISTED_WIRES, TWISTS
from ..kernels.models import LineKind, line_model_for
from .axes.axis import Axis
from .design import Design, ends_of
from .expressions.tree import Constant, Node, names_in, value_of
from .line.names import Names
from .output import Form

if TYPE_CHECKING:
    from ..kernels.circuits.bonding import Bonding, Cores
    from ..kernels.circuits.parameters import LineParameters
    from ..kernels.inputs.classes import Medium, Wires

Values = Mapping[str, Any]  # a number or an array for each parameter


def kind_of(boundary: Boundary, expressions: Mapping[str, Any]) -> LineKind:
    thicknesses = (expressions.get(f"{name}_thickness", ()) for name in DIELECTRICS)
    if all(one == Constant(0.0) for each in thicknesses for one in each):
        return LineKind(boundary, None, expressions)
    has_layers = f"{COATS[0]}_thickness" in expressions or HAS_SHEATH[0] in expressions
    return LineKind(boundary, "wire.layers" if has_layers else "wire.coating_thickness", expressions)


@dataclass(frozen=True, eq=False)
class Spec:
    text: str  # enough to run the sweep again: tables are included
    source: str  # where it came from, for messages
    files: tuple[Path, ...]  # that it was read from
    model: str
    order: int | None
    tolerance: float | None
    axes: tuple[Axis, ...]
    # Each of `INPUTS` by its name: one expression, or one for each wire.
    expressions: Mapping[str, Node | tuple[Node, ...]]
    boundary: Boundary
    wire_count: int
    fields: tuple[str, ...]  # the datasets to store
    reference: int
    form: Form = Form()
    names: Names = Names()
    interpolate: bool = True
    design: Design | None = None
    warnings: tuple[str, ...] = ()  # the warnings about how it is written

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def strides(self) -> tuple[int, ...]:
        """How many points in a row share one index of each axis. The last axis runs fastest."""
        return tuple(math.prod(self.shape[k + 1 :]) for k in range(len(self.axes)))

    @property
    def parameters(self) -> dict[str, str]:
        """The unit of each name that expressions use."""
        return {one.name: one.unit for axis in self.axes for one in axis.parameters} | dict(self.free)

    @property
    def free(self) -> Mapping[str, str]:
        """The same of those that its design finds."""
        return self.design.free if self.design else {}

    @property
    def formulas(self) -> Mapping[str, Node | tuple[Node, ...]]:
        """The `expressions`, and the ends of its design."""
        return {**self.expressions, **self.design.ends} if self.design else self.expressions

    @property
    def design_shape(self) -> tuple[int, ...]:
        """With 1 for each axis that changes no design, as the frequency's where each measure has its own."""
        assert self.design
        has_own = self.design.measures and all(
            one.band or one.name in self.free for one in self.design.measures
        )
        used = set().union(
            *(self.axes_used_by(name) for name in self.formulas if name != "frequency" or not has_own)
        )
        return tuple(count if k in used else 1 for k, count in enumerate(self.shape))

    @property
    def labels(self) -> dict[str, tuple[str, ...]]:
        """The materials that the values of some parameters stand for."""
        return {one.name: one.labels for axis in self.axes for one in axis.parameters if one.labels}

    @property
    def twisted_pairs(self) -> list[list[int]]:
        signs: list[Any] = [self.expressions[name] for name in TWISTED_WIRES if name in self.expressions]
        return [[one.index(Constant(1.0)), one.index(Constant(-1.0))] for one in signs]

    @property
    def pairs(self) -> list[Any]:
        """Those that [output] names; or else those that are twisted, or a line's only two wires."""
        named = self.form.pairs
        return named if named is not None else self.twisted_pairs or [[0, 1]] * (self.conductor_count == 2)

    @property
    def why_no_modes(self) -> str:
        return self.kind.why_no_modes(self.model)

    @property
    def kind(self) -> LineKind:
        return kind_of(self.boundary, self.expressions)

    @property
    def sheaths(self) -> list[list[bool]]:
        """For each, whether each wire has it."""
        marks: list[Any] = [self.expressions[name] for name in HAS_SHEATH if name in self.expressions]
        return [[one.value > 0 for one in mark] for mark in marks]

    @property
    def cores(self) -> "Cores":
        from ..kernels.circuits.bonding import cores_of

        return cores_of([*filter(None, wire)] for wire in zip(*self.sheaths, strict=True))

    @property
    def conductor_count(self) -> int:
        return self.wire_count + sum(map(sum, self.sheaths))

    @property
    def is_bonded(self) -> bool:
        return self.form.is_bonded

    def bonding(self, reference: int | None = None) -> "Bonding | None":
        """Against its own reference, or another. A ValueError names a mistake."""
        if not self.is_bonded:
            return None
        from ..kernels.circuits.bonding import bonding_of
        from ..kernels.circuits.terminations import conductors_of

        reference = self.reference if reference is None else reference
        conductors = conductors_of(self.conductor_count, self.boundary, reference)
        return bonding_of(
            self.form.bonded,
            self.form.earthed or (),
            conductors,
            None if self.boundary.returns_current else reference,
            "bonded",
            self.form.open or (),
            self.form.crossed or (),
            self.cores,
            self.names.label,
        )

    @property
    def fingerprint(self) -> str:
        """The same for specs that mean the same, whatever their comments, spacing and units."""
        axes = [(a.name, a.count, [(p.name, p.values) for p in a.parameters]) for a in self.axes]
        meaning = (self.model, self.order, axes, sorted(self.expressions.items()), self.boundary.mirrors)
        later = (
            () if self.tolerance in (None, DEFAULT_TOLERANCE) else (self.tolerance,)
        )  # older files lack it
        form: list[Any] = [self.form] * (self.form != Form()) + ["every point"] * (not self.interpolate)
        form += [(self.form.open, self.form.crossed)] * bool(self.form.open or self.form.crossed)
        return hashlib.sha256(
            repr((meaning, self.fields, self.reference, *later, *form, *filter(None, [self.design]))).encode()
        ).hexdigest()

    def names_used_by(self, field: str) -> set[str]:
        nodes = self.formulas.get(field, ())
        return set().union(*map(names_in, nodes)) if isinstance(nodes, tuple) else names_in(nodes)

    def axes_used_by(self, field: str) -> set[int]:
        used = self.names_used_by(field)
        return {k for k, axis in enumerate(self.axes) if any(one.name in used for one in axis.parameters)}

    def values_at(self, indices: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Each parameter at the given index, or array of indices, of each axis.

        A free one stands somewhere between its bounds.
        """
        values = {
            parameter.name: parameter.values.at(np.asarray(indices[axis.name], np.int64))
            for axis in self.axes
            for parameter in axis.parameters
        }
        return (
            self.with_free(values, 0.4 + 0.2 * np.sin(1 + np.arange(len(self.free))))
            if self.design
            else values
        )

    def with_free(self, values: Values, shares: Any) -> dict[str, np.ndarray]:
        """Each free parameter so far between its bounds, in logarithms if both are above 0."""
        found = dict(values)
        for name, share in zip(self.free, shares, strict=True):
            low, high = (self.evaluate(end, values) for end in ends_of(name))
            with np.errstate(all="ignore"):
                between = np.where(low > 0, low * (high / low) ** share, low + share * (high - low))
            between = np.where(low < high, np.where(share == 1, high, between), np.nan)
            found[name] = np.broadcast_arrays(between, *values.values())[0]
        return found

    def frequency_at(self, axis: int, places: np.ndarray) -> np.ndarray:
        """Along one axis, at the start of the others."""
        indices = {one.name: places if k == axis else 0 for k, one in enumerate(self.axes)}
        return self.evaluate("frequency", self.values_at(indices))

    def evaluate(self, field: str, values: Values, module: ModuleType = np, wire_axis: int = -1) -> Any:
        """One of its `formulas`, in NumPy or the active back end."""
        nodes = self.formulas[field]
        arrays = {name: module.asarray(values[name], np.float64) for name in self.names_used_by(field)}
        if not isinstance(nodes, tuple):
            return module.asarray(value_of(nodes, arrays, module))
        distinct = {node: value_of(node, arrays, module) for node in dict.fromkeys(nodes)}
        return module.stack(module.broadcast_arrays(*(distinct[node] for node in nodes)), axis=wire_axis)

    def inputs(self, values: Values) -> tuple[np.ndarray, "Wires", "Medium"]:
        """The frequency, wires and medium that `solve` takes."""
        from ..kernels.inputs.batch import inputs_from

        return inputs_from({name: self.evaluate(name, values) for name in self.expressions}, self.boundary)

    def unbonded_line(self, values: Values, reference: int, backend: str = "auto") -> "LineParameters":
        from ..kernels.api.line_parameters import line_parameters
        from ..kernels.inputs.classes import Twist

        twist = [
            Twist(wires=(first, second), lay=self.evaluate(f"{name}_lay", values))
            for name, (first, second) in zip(TWISTS, self.twisted_pairs, strict=False)
        ]
        options: Any = {name: getattr(self, name) for name in ("order", "tolerance", "interpolate")}
        model = line_model_for(self.model)
        return line_parameters(
            *self.inputs(values), reference, model, twist=twist, backend=backend, **options
        )
