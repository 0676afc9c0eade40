"""`wiresweep plan`."""

import math
import shutil
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import SpecWarning
from ..summary import counted, in_bytes
from .options import backend_option, device_option, spec_argument, tile_size_option
from .report import Row, axis_row, joint_axis_row, print_report, worded_interpolation, worded_model

if TYPE_CHECKING:
    from ..plan.devices import Hardware
    from ..plan.planner import Plan
    from ..spec.axes.axis import Axis


@click.command("plan")
@spec_argument
@device_option
@backend_option
@tile_size_option
def command(spec: Path, device: str, backend: str, tile_size: int | None) -> None:
    """Check SPEC and show its points, tiles, memory, file size and time, without solving."""
    from ..spec import load_spec

    sweep = load_spec(spec)  # a mistake in it is reported without waiting for the kernels' imports

    from ..plan.devices import devices_for, hardware_of
    from ..plan.survey import survey, warn_of_range
    from ..plan.timing import choose_backend, plan_for, time_of

    found = survey(sweep)
    choice = choose_backend(sweep, found, backend, device)
    hardware = hardware_of(devices_for(device, choice.backend))
    plan = plan_for(sweep, found, hardware, tile_size, choice.backend)
    if not sweep.design:
        warn_of_range(plan, found.values)
    _warn_of_size(plan, hardware)
    print_report(
        [
            (
                "model",
                worded_model(
                    sweep.model, plan.order, plan.job.orders.tolerance if plan.job.model.adaptive else None
                ),
            ),
            ("wires", f"{sweep.wire_count} {sweep.boundary.place}".strip()),
            ("modes", str(plan.mode_count) if plan.job.wants_modes else "none are solved"),
            ("points", f"{sweep.points:,}"),
            *map(_row_of, sweep.axes),
            *(
                [("designs", f"{math.prod(sweep.design_shape):,}, of {', '.join(sweep.free)}")]
                if sweep.design
                else []
            ),
            *([("invalid", found.invalid)] if found.invalid else []),
            ("fields", ", ".join(sweep.fields) + ", in single precision" * sweep.form.single),
            ("back end", ", ".join(choice)),
            *worded_interpolation(plan.scheme.tolerance if plan.scheme else None),
            ("device", hardware.kind),
            ("tiles", f"{plan.tile_count:,} of {counted(plan.tile_size, 'point')}"),
            ("memory", f"about {in_bytes(plan.memory_bytes(hardware))}"),
            ("file size", in_bytes(plan.file_bytes)),
            *([("time", time)] if (time := time_of(plan, found, hardware)) else []),
        ]
    )


def _warn_of_size(plan: "Plan", hardware: "Hardware") -> None:
    for what, needed, there in (
        ("the free space of this folder's disk", plan.file_bytes, shutil.disk_usage(Path()).free),
        ("the memory", plan.memory_bytes(hardware), hardware.memory),
    ):
        if needed > there:
            message = (
                f"the sweep does not fit: it takes about {in_bytes(needed)}, and {what} is {in_bytes(there)}"
            )
            warnings.warn(message, SpecWarning, stacklevel=1)


def _row_of(axis: "Axis") -> Row:
    import numpy as np

    if not axis.plain:
        return joint_axis_row(axis.name, axis.count, (parameter.name for parameter in axis.parameters))
    first, last = axis.parameters[0].values.at(np.array([0, axis.count - 1]))
    return axis_row(
        axis.name, axis.count, first, last, axis.parameters[0].unit, axis.kind, axis.parameters[0].labels
    )
