"""Which points can exist."""

import functools
import itertools
import operator
from typing import Any

import numpy as np

from ..backend import xp
from ..inputs.batch import InputBatch
from ..inputs.boundary import NOT_AIR
from ..inputs.declarations import (
    AS_IN_AIR,
    COATS,
    HAS_SHEATH,
    INPUTS,
    MEDIUM_INPUTS,
    PER_WIRE,
    POSITIONS,
    SHEATHS,
    TWISTED_WIRES,
    Input,
    spoken,
)
from ..linalg.stacked import all0
from .media import MAGNETIC_FROM
from .section import CrossSection
from .shield import BRAID_DEPTH
from .twist import pair_count, swept, twisted_pairs

TOUCHING = 1 - 1e-12  # surfaces that meet to within rounding touch; they do not overlap
LIKE_WITHIN = 1e-12
# Hz. The skin effect of a steel bar 10 cm thick changes its resistance by 2e-14 there.
NEARLY_DC = 1e-9
_PLACEHOLDER_PITCH = 0.1  # m: of the row of wires that stands in for a bad point, and its height
_PLACEHOLDER_LAYER = 1e-4  # m
_OVERLAP, _BELOW_GROUND = "wires overlap", "a wire is not above the ground plane"
_AT_THE_SURFACE = "a wire crosses the surface of the earth"
_BARE_IN_EARTH = "a wire is not above the earth and has no insulation outside it, which is not modelled"
_OUTSIDE_SHIELD = "a wire is not inside the shield"
_DRAIN_WIRE = (
    ". For a drain wire that lies on the shield, move it inwards by a twentieth of its radius, and join it "
    "to the shield by naming it in `earthed`"
)
_OVERFILLED = "a braid has more wires than fit on its core"
_LARGE_GMR = "a gmr is above its wire's radius"
_TOO_LOSSY = "so high a loss tangent takes a causal permittivity below 0 at this frequency"


def conditions(batch: InputBatch) -> dict[str, Any]:
    """What a point must satisfy, keyed by the fault if it does not."""
    holds: dict[str, Any] = {}
    for name, declared in _inputs_of(batch).items():
        fault, within = f"{spoken(name)} {declared.bound.fault}", declared.bound.holds(batch[name])
        holds[fault] = holds.get(fault, True) & (all0(within) if name in PER_WIRE else within)
    section = CrossSection(batch)
    x, y, radius, outer_radius = section.x, section.y, section.cables.overall_radius, section.cables.extent
    if batch.wire_count > 1:
        k, j = np.triu_indices(batch.wire_count, 1)
        squared = (x[k] - x[j]) ** 2 + (y[k] - y[j]) ** 2
        metal_apart = squared > (radius[k] + radius[j]) ** 2
        holds[_OVERLAP] = all0(
            metal_apart & (squared >= (TOUCHING * (outer_radius[k] + outer_radius[j])) ** 2)
        )
    if batch.boundary.is_penetrable:
        holds[_AT_THE_SURFACE] = all0((abs(y) > radius) & (abs(y) >= TOUCHING * outer_radius))
        holds[_BARE_IN_EARTH] = all0((y > -radius) | section.cables.insulated)
    elif batch.boundary.mirrors:
        holds[_BELOW_GROUND] = all0((y > radius) & (y >= TOUCHING * outer_radius))
    if batch.boundary.encloses:
        wall, centre = section.shield.bore, section.off_centre
        holds[_OUTSIDE_SHIELD] = all0((centre + radius < wall) & (TOUCHING * (centre + outer_radius) <= wall))
        holds.update(_of_a_braid(section))
    if batch.boundary.is_penetrable:
        holds[NOT_AIR] = functools.reduce(
            operator.and_, (batch[f"medium_{name}"] == MEDIUM_INPUTS[name].neutral for name in AS_IN_AIR)
        )
        holds["the earth's permittivity is below the medium's, which is the air above it"] = (
            batch["earth_permittivity"] >= batch["medium_permittivity"]
        )
    if sheet := section.cables.data_sheet:
        holds[_LARGE_GMR] = all0(sheet.gmr <= batch["radius"])
        holds["a wire has only one of gmr and resistance"] = all0(sheet.given == (sheet.resistance > 0))
        solid = (section.cores.radius == batch["radius"]) & (batch.values.get("inner_radius", 0) == 0)
        smooth = batch.values.get("roughness", 0) == 0
        holds["a wire with a gmr is a tube, or has metal layers, strands or a roughness"] = all0(
            solid & smooth | ~sheet.given
        )
    if "inner_radius" in batch:
        holds["an inner_radius is not below its radius"] = all0(batch["inner_radius"] < batch["radius"])
        if strands := section.cables.strands:
            holds["a stranded wire has an inner_radius"] = all0(
                (strands.number == 1) | (batch["inner_radius"] == 0)
            )
    if section.has_causal_insulation:
        positive = section.medium.admittivity.imag > 0
        for layer in (
            *(one for sheath in section.cables.sheaths for one in sheath.gap),
            *section.cables.layers,
        ):
            positive = positive & all0(layer.material.admittivity.imag > 0)
        holds[_TOO_LOSSY] = positive | ~(batch["frequency"] > 0)
    holds.update(_of_sheaths(section) if section.cables.is_sheathed else {})
    return holds | _of_twists(section) if pair_count(batch) else holds


def _of_a_braid(section: CrossSection) -> dict[str, Any]:
    if not (braid := (shield := section.shield).braid):
        return {}
    plain = ((wall.material.permeability < MAGNETIC_FROM) | (wall.thickness == 0) for wall in shield.walls)
    return {
        _OVERFILLED: braid.fill[0] <= 1,
        "a braid's wires are magnetic, which is not modelled": functools.reduce(operator.and_, plain)[0],
        f"the plating of a braid's wires is {BRAID_DEPTH} of their radius or more": shield.depth_in_core[0]
        > 0,
        "a braid's wires lie too steeply to carry its current": ~(shield.walls[-1].thickness[0] < 0),
    }


def _of_sheaths(section: CrossSection) -> dict[str, Any]:
    there = apart = fit = xp.ones((), bool)
    gap = xp.zeros(())
    for sheath in section.cables.sheaths:
        there = there & ((sum(metal.thickness for metal in sheath.metals) > 0) == sheath.present)
        gap = gap + sum(layer.thickness for layer in sheath.gap)
        apart, gap = apart & ((gap > 0) | ~sheath.present), gap * ~sheath.present
        for (inner, thickness, _), count in zip(sheath.metals, sheath.strands, strict=True):
            if count is not None:
                room = (2 * inner + thickness) * xp.sin(np.pi / xp.maximum(count, 2))
                fit = fit & (TOUCHING * thickness <= room)
    return {
        "a sheath has no thickness, though it has one at other points": all0(there),
        "a sheath has no insulation under it": all0(apart),
        "a ring has more strands than fit in it": all0(fit) if fit.ndim else fit,
    }


def _of_twists(section: CrossSection) -> dict[str, Any]:
    batch, pairs = section.batch, twisted_pairs(section.batch)
    (k, j), (places, reach) = np.triu_indices(batch.wire_count, 1), swept(batch, section.cables.extent)
    partners = functools.reduce(operator.or_, (pair.signs[k] * pair.signs[j] != 0 for pair in pairs))
    clear = all0(partners | (abs(places[k] - places[j]) >= TOUCHING * (reach[k] + reach[j])))
    holds = {"a twisted pair meets another wire as it turns": clear}
    if batch.boundary.returns_current:
        room = section.shield.bore - abs(places) if batch.boundary.encloses else places.imag
        holds[f"a twisted pair meets the {batch.boundary.noun} as it turns"] = all0(TOUCHING * reach <= room)
    sides = (
        (pair.of_wire(batch[name]), pair.of_wire(batch[name], -1))
        for pair in pairs
        for name in _of_the_build(batch)
    )
    alike = ((one >= other * (1 - LIKE_WITHIN)) & (other >= one * (1 - LIKE_WITHIN)) for one, other in sides)
    holds["the two wires of a twisted pair differ"] = functools.reduce(operator.and_, alike)
    if len(pairs) > 1:
        holds["two twisted pairs have the same lay, so they keep in step"] = functools.reduce(
            operator.and_, (one.lay != other.lay for one, other in itertools.combinations(pairs, 2))
        )
    return holds


def _of_the_build(batch: InputBatch) -> list[str]:
    return [name for name in PER_WIRE if name in batch.values and name not in (*POSITIONS, *TWISTED_WIRES)]


def _inputs_of(batch: InputBatch) -> dict[str, Input]:
    return {name: declared for name, declared in INPUTS.items() if name in batch.values}


def worded(fault: str, batch: InputBatch) -> str:
    """A fault of a NumPy batch. If the coatings alone cause it, a size was often rounded: say by how much."""
    section = CrossSection(batch)
    if fault == _OVERLAP and (np.ptp(section.x, axis=0) + np.ptp(section.y, axis=0) == 0).all():
        return (
            f"{fault}: all {batch.wire_count} are at one place. The last axis of a wire's field is the wire"
        )
    if fault in (_AT_THE_SURFACE, _BARE_IN_EARTH):
        height = (
            abs(section.y) / section.outer_radius
            if fault == _AT_THE_SURFACE
            else section.y * ~section.cables.insulated
        )
        wire, point = np.unravel_index(np.nan_to_num(height).argmin(), section.y.shape)
        return f"{fault}: wire {wire} has y = {section.y[wire, point]:g} m, which is its height"
    if fault == _LARGE_GMR:
        wire = np.nan_to_num(ratio := batch["gmr"] / batch["radius"]).max(axis=1).argmax()
        return f"{fault}: wire {wire}'s is {np.nanmax(ratio):.3g} times it. A bare number is in metres"
    if fault == _OVERFILLED and (braid := section.shield.braid):
        return f"{fault}: they would cover {np.nanmax(braid.fill):.3g} times its surface"
    insulation = {f"{name}_thickness" for name in COATS} & batch.values.keys()
    bare = batch.changed(**{name: np.zeros_like(batch[name]) for name in insulation})
    if fault not in (_OVERLAP, _BELOW_GROUND, _OUTSIDE_SHIELD):
        return fault
    if not conditions(bare)[fault].all():
        return _with_reach(section) if fault == _OUTSIDE_SHIELD else fault
    x, y, outer_radius = section.x, section.y, section.cables.extent
    if fault == _BELOW_GROUND:
        return f"a coating reaches up to {1e3 * np.max(outer_radius - y):.3g} mm into the ground plane"
    if fault == _OUTSIDE_SHIELD:
        depth = section.off_centre + outer_radius - section.shield.bore
        return f"a coating reaches up to {1e3 * depth.max():.3g} mm into the shield"
    k, j = np.triu_indices(batch.wire_count, 1)
    depth = outer_radius[k] + outer_radius[j] - np.hypot(x[k] - x[j], y[k] - y[j])
    return f"coatings overlap by up to {1e3 * depth.max():.3g} mm"


def _with_reach(section: CrossSection) -> str:
    reach, wall = np.broadcast_arrays(section.off_centre + section.cables.overall_radius, section.shield.bore)
    worst = np.unravel_index(np.nan_to_num(reach / wall).argmax(), reach.shape)
    lies_on_it = np.isclose(reach[worst], wall[worst], rtol=1e-6)
    return (
        f"{_OUTSIDE_SHIELD}: the metal of wire {worst[0]} reaches {1e3 * reach[worst]:.4g} mm from the "
        f"centre, and the shield's radius is {1e3 * wall[worst]:.4g} mm{_DRAIN_WIRE * int(lies_on_it)}"
    )


def likeness(batch: InputBatch) -> dict[str, Any]:
    """For each input but their place, whether all the wires share it."""
    least = {name: batch[name] * (1 - LIKE_WITHIN) for name in _of_the_build(batch)}
    return {
        name: all0((batch[name] >= least[name][0]) & (batch[name][0] >= least[name]))
        for name in least
        if not name.startswith(COATS)
    }


def can_exist(batch: InputBatch) -> Any:
    return functools.reduce(operator.and_, conditions(batch).values())


def at_any_frequency(batch: InputBatch) -> InputBatch:
    """`batch` with 0 Hz replaced by a frequency so low that R, L, G and C have reached their limits."""
    return batch.changed(frequency=batch["frequency"] + NEARLY_DC * (batch["frequency"] == 0))


def with_placeholder(batch: InputBatch, valid: Any) -> InputBatch:
    """Put an easy point in place of each bad one, so that it neither slows nor upsets a solver."""
    placeholder: dict[str, Any] = {
        name: INPUTS[name].placeholder or INPUTS[name].neutral for name in batch.values
    }
    wires = np.arange(batch.wire_count).reshape(-1, *[1] * valid.ndim)
    placeholder.update(x=_PLACEHOLDER_PITCH * wires, y=_PLACEHOLDER_PITCH)
    for name in (name for name in batch.values if name.startswith(SHEATHS)):
        placeholder[name] = (
            1.0
            if name in HAS_SHEATH
            else _PLACEHOLDER_LAYER
            if name.endswith("thickness")
            else placeholder[name]
        )
    for k, name in enumerate(TWISTED_WIRES[: pair_count(batch)]):
        placeholder[name] = (wires // 2 == k) * (-1.0) ** wires
    return batch.changed(**{name: xp.where(valid, batch[name], placeholder[name]) for name in batch.values})
