"""`wiresweep info`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..design_fields import DESIGN_STATUS
from ..errors import InputError
from ..kernels.modes.status import Status
from ..store.format import free_in, labels_in
from ..summary import by_status, counted, in_bytes
from .report import Row, axis_row, joint_axis_row, print_report, worded_interpolation, worded_model

if TYPE_CHECKING:
    import h5py


@click.command("info")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--spec", is_flag=True, help="Print only the stored spec, which runs the sweep again.")
def command(file: Path, spec: bool) -> None:
    """Describe the results in FILE, which may be a .part that is being written."""
    from ..store.format import HDF5_ERRORS
    from ..store.pieces import pieces_of
    from ..store.reader import open_results

    with open_results(file, minds_pieces=not spec) as results:
        if spec:
            click.echo(results.attrs["spec"].encode(), nl=False)
            return
        try:
            rows = _rows(results, file)
        except InputError:
            raise
        except HDF5_ERRORS as error:
            raise InputError(f"{file} is damaged: {error}") from None
        size = in_bytes(results.id.get_filesize())
        if pieces := pieces_of(results, file):
            on_disk = in_bytes(pieces.bytes_on_disk())
            size += f", and {on_disk} in {pieces.folder.name}, for {counted(len(pieces.numbers), 'piece')}"
        print_report([("file", f"{file}, {size}"), *rows])


def _rows(file: "h5py.File", path: Path) -> list[Row]:
    from ..store.checksums import OF_HEADER
    from ..store.format import FREE_WIRES, PART_SUFFIX, warnings_in
    from ..store.reader import (
        axis_names,
        fields_in,
        has_line_status,
        marker_of,
        pending_in_finished,
        status_counts,
        tally_of,
    )

    attributes = file.attrs
    marker, points = marker_of(file), math.prod(len(file[name]) for name in axis_names(file))
    counts, modes = status_counts(file, marker), file[marker].size // points
    stored = "none stored" if marker != "status" else str(modes)
    if "mode_count" in attributes:
        stored = (
            f"{attributes['mode_count']}, of which the file has mode {', '.join(map(str, file['mode'][:]))}"
        )
    fields = [name for name in fields_in(file) if name != "line_status"]
    precision = ", in single precision" * any(file[name].dtype.char in "fF" for name in fields)
    if sum(counts.values()) != points * modes:
        raise ValueError("'status' holds values that are no status")
    if counts[Status.PENDING] and path.suffix != PART_SUFFIX:
        raise pending_in_finished(path)
    done = points - math.ceil(counts[Status.PENDING] / modes)
    state = (
        "complete"
        if done == points
        else f"unfinished: {done:,} points ({1000 * done // points / 10} %) are done"
    )
    made_by = (
        f"{name} {attributes.get(f'{name}_version', '?')}"
        for name in ("wiresweep", attributes.get("backend", "jax"))
    )
    return [
        ("state", state),
        ("model", worded_model(*map(attributes.get, ("model", "order", "tolerance")))),
        *worded_interpolation(attributes.get("interpolated_to")),
        ("wires", str(len(file["wire"]))),
        ("modes", stored),
        ("points", f"{points:,}"),
        *(_axis_row(file, name) for name in axis_names(file)),
        ("fields", ", ".join(fields) + precision),
        *([("status", by_status(counts))] if marker == "status" else []),
        *([("line status", by_status(status_counts(file, "line_status")))] if has_line_status(file) else []),
        ("checksums", "not read here: `wiresweep verify` checks them" if OF_HEADER in file else "none"),
        *(
            ("begun with", f"{counted(count, 'point')} of {name}")
            for name, count in json.loads(attributes.get("reused", "[]"))
        ),
        *([("designs", by_status(tally_of(file[DESIGN_STATUS])[0]))] if free_in(attributes) else []),
        ("made by", f"{', '.join(made_by)}, on {attributes.get('device', '?')}"),
        *([("note", FREE_WIRES)] if "bonded" in attributes and marker == "status" else []),
        *(("warning", message) for message in warnings_in(attributes)),
    ]


def _axis_row(file: "h5py.File", name: str) -> Row:
    scale = file[name]
    from ..store.reader import marker_of

    joint = file[marker_of(file)].attrs.get("coordinates", "").split()
    if parameters := [parameter for parameter in joint if file[parameter].dims[0][0] == scale]:
        return joint_axis_row(name, len(scale), parameters)
    return axis_row(
        name,
        len(scale),
        scale[0],
        scale[-1],
        scale.attrs["units"],
        scale.attrs.get("spacing", ""),
        labels_in(scale.attrs),
    )
