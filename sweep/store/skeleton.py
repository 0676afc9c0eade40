"""Making an empty results file: every attribute and coordinate, and room for every value."""

import json
import os
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from ..design_fields import DESIGN_STATUS, DesignStatus
from ..kernels.modes.status import Status
from ..kernels.outputs import OF_THE_LINE, STATUSES
from .checksums import ATTRIBUTES, OF_HEADER, OF_TILES, as_checksums, header_checksums
from .format import LABEL_SEPARATOR, OF_CONDUCTORS, SCALES, TRIMMED, WHOLE
from .pieces import Pieces, add_view

if TYPE_CHECKING:
    from ..plan.planner import Plan
    from ..spec.axes.axis import Axis

COORDINATE_BLOCK = 2**18


def write_skeleton(
    descriptor: int, plan: "Plan", provenance: Mapping[str, str], pieces: Pieces | None = None
) -> None:
    """Fill the empty file. After this HDF5 never writes to it again, so no kill can damage its structure."""
    spec = plan.spec
    # Meet a limit on file size here, with a plain error: HDF5 cannot close a file after a failed write.
    os.ftruncate(descriptor, plan.file_bytes - (spec.points * plan.result_bytes if pieces else 0))
    os.ftruncate(descriptor, 0)
    with (
        open(descriptor, "r+b", closefd=False) as stream,
        h5py.File(stream, "w", libver=("earliest", "v110"), track_order=True) as file,
    ):
        trimmed = plan.job.is_trimmed or plan.marker != "status"
        file.attrs.update(format_version=TRIMMED if trimmed else WHOLE, model=spec.model, spec=spec.text)
        if pieces:  # a release that knows of no pieces would not miss one
            file.attrs.update(packed_format=file.attrs["format_version"], format_version=TRIMMED)
            file.attrs.update(pieces=pieces.folder.name, piece_size=pieces.size, points=pieces.points)
        if plan.job.modes is not None:
            file.attrs["mode_count"] = len(plan.job.untrimmed.numbers_along("mode"))
        if plan.order is not None:
            file.attrs["order"] = plan.order
        if plan.job.model.adaptive:
            file.attrs["tolerance"] = plan.job.orders.tolerance
        if plan.reused:
            file.attrs.update(plan.reused.attributes)
        if plan.scheme:
            file.attrs["interpolated_to"] = plan.scheme.tolerance
        if set(spec.fields) & set(OF_THE_LINE) and not spec.boundary.returns_current:
            file.attrs["reference"] = spec.reference
        if spec.design:
            file.attrs["free"] = " ".join(spec.free)
        if plan.warnings:
            file.attrs["warnings"] = "\n".join(plan.warnings)
        if plan.job.bonding:
            file.attrs["bonded"] = json.dumps(plan.job.bonding.groups)
        file.attrs.update(
            fingerprint=spec.fingerprint, tile_size=plan.tile_size, backend=plan.backend, **provenance
        )
        coordinates = [pair for axis in spec.axes for pair in _add_axis(file, axis)]
        for name, numbers in plan.scales.items():
            file[name] = np.array(numbers, np.int64)
            file[name].attrs.update(units="1", long_name=SCALES[name])
            file[name].make_scale(name)
            if name in OF_CONDUCTORS and spec.names.each:
                file[name].attrs["names"] = " ".join(spec.names.each)
        if plan.job.pairs:
            file["pair"].attrs["wires"] = json.dumps(plan.job.pairs)
        for name in plan.fields:
            _add_field(file, name, plan, pieces)
        reserve_checksums(file, plan.fields, None if pieces else plan.tile_count)
        places = [(dataset.id.get_offset(), len(dataset), values) for dataset, values in coordinates]
    for offset, count, values in places:
        for start in range(0, count, COORDINATE_BLOCK):
            block = values(np.arange(start, min(start + COORDINATE_BLOCK, count)))
            write_at(descriptor, offset + 8 * start, block.astype("<f8", copy=False))
    seal(descriptor)


def reserve_checksums(file: h5py.File, fields: Collection[str], tiles: int | None) -> None:
    """For all that the file has so far. Pieces keep those of their own tiles."""
    others = [name for name in file if name not in fields]
    header = as_checksums(reserve(file, OF_HEADER, (len(others) + 1,), "<u8"), (*others, ATTRIBUTES))
    header.attrs.update({ATTRIBUTES: " ".join(file.attrs), "fields": " ".join(fields)})
    if tiles is not None:
        as_checksums(reserve(file, OF_TILES, (tiles * len(fields),), "<u8"), fields)


def seal(descriptor: int) -> None:
    """Write the checksums of the header, once all of that is there."""
    with open(descriptor, "rb", buffering=0, closefd=False) as stream, h5py.File(stream, "r") as file:
        write_at(descriptor, file[OF_HEADER].id.get_offset(), header_checksums(file))


def write_at(descriptor: int, offset: int, array: np.ndarray) -> None:
    remaining = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
    while remaining:
        written = os.pwrite(descriptor, remaining, offset)
        remaining, offset = remaining[written:], offset + written


def reserve(
    file: h5py.File, name: str, shape: tuple[int, ...], dtype: str, **attributes: Any
) -> h5py.Dataset:
    """A contiguous dataset whose place in the file is fixed now. Until it is written it reads as 0."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    dataset = file.create_dataset(name, shape, dtype, dcpl=properties, fill_time="never")
    dataset.attrs.update(attributes)
    return dataset


def _add_axis(file: h5py.File, axis: "Axis") -> list[tuple[h5py.Dataset, Callable[[np.ndarray], np.ndarray]]]:
    """The axis's datasets, each with the function that gives its values."""
    coordinates: list[tuple[h5py.Dataset, Callable[[np.ndarray], np.ndarray]]] = []
    if not axis.plain:
        numbers = reserve(file, axis.name, (axis.count,), "<f8", units="1", long_name=axis.name)
        coordinates.append((numbers, lambda indices: axis.first + indices))
    for parameter in axis.parameters:
        name = parameter.name
        dataset = reserve(file, name, (axis.count,), "<f8", units=parameter.unit, long_name=name)
        if parameter.labels:
            dataset.attrs["labels"] = LABEL_SEPARATOR.join(parameter.labels)
        coordinates.append((dataset, parameter.values.at))
    scale = file[axis.name]
    scale.make_scale(axis.name)
    if axis.kind in ("linear", "log"):
        scale.attrs["spacing"] = axis.kind
    for dataset, _ in coordinates[1:]:
        dataset.dims[0].attach_scale(scale)
    return coordinates


def _add_field(file: h5py.File, name: str, plan: "Plan", pieces: Pieces | None) -> None:
    field, axes = plan.fields[name], plan.spec.axes
    scales = [file[scale] for scale in (*(axis.name for axis in axes), *field.dimensions)]
    shape = tuple(len(scale) for scale in scales)
    if pieces:
        dataset = add_view(
            file, name, pieces, shape[: len(axes)], shape[len(axes) :], plan.fields[name].dtype
        )
    else:
        dataset = reserve(file, name, shape, plan.fields[name].dtype)
    dataset.attrs.update(units=field.units, long_name=field.long_name)
    for dimension, scale in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(scale)
    if together := [parameter.name for axis in axes if not axis.plain for parameter in axis.parameters]:
        dataset.attrs["coordinates"] = " ".join(together)
    if name in (*STATUSES, DESIGN_STATUS):
        statuses = DesignStatus if name == DESIGN_STATUS else Status
        dataset.attrs["flag_values"] = np.array(list(statuses), np.uint8)
        dataset.attrs["flag_meanings"] = " ".join(name.lower() for name in statuses.__members__)
