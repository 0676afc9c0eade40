"""`wiresweep run`."""

import gc
import os
from pathlib import Path

import click

from .. import signals
from ..design_fields import DesignStatus
from ..kernels.modes.status import Status
from .group import INTERRUPTED, NOT_CONVERGED
from .options import backend_option, device_option, spec_argument, tile_size_option
from .report import print_report


@click.command("run")
@spec_argument
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="The HDF5 file to write."
)
@click.option("--overwrite", is_flag=True, help="Replace the output, once the new one is whole.")
@click.option(
    "--reuse",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="OLD",
    help="Take the points that this results file already has; repeatable, or a pattern in quotes.",
)
@device_option
@backend_option
@tile_size_option
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the workers of this Dask scheduler.")
@click.option("--pieces", is_flag=True, help="The workers write the results themselves, in a shared folder.")
@click.option("-q", "--quiet", is_flag=True, help="No progress bar and no summary; warnings still show.")
def command(
    spec: Path,
    output: Path,
    overwrite: bool,
    reuse: tuple[Path, ...],
    device: str,
    backend: str,
    tile_size: int | None,
    scheduler: str | None,
    pieces: bool,
    quiet: bool,
) -> None:
    """Solve the sweep in SPEC into an HDF5 file.

    The file is called OUTPUT.part until it is whole. After any interruption, the same command resumes it.
    A single point's losses, velocities and impedance are printed too.
    """

    def stop(signal_number: int) -> None:
        # `run` holds signals back until its tiles are marked. Leaving at once spares waiting for a compiler.
        part = Path(f"{output}.part")
        hint = f" The same command resumes {part}." if part.exists() else ""
        try:
            os.write(2, os.fsencode(f"Interrupted.{hint}\n"))
        finally:
            os._exit(INTERRUPTED)

    with signals.handled_by(stop):
        gc.disable()  # the imports make a great many objects and no garbage
        from ..runner import run

        gc.freeze()
        gc.enable()

        summary = run(
            spec,
            output,
            overwrite=overwrite,
            reuse=reuse,
            device=device,
            backend=backend,
            tile_size=tile_size,
            scheduler=scheduler,
            pieces=pieces,
            quiet=quiet,
        )
    if summary.points == 1 and not quiet:
        _print_point(summary.path)
    if failed := summary.counts[Status.NOT_CONVERGED]:
        click.echo(
            f"warning: {failed:,} of the {summary.counted} did not converge: they have status 3 and are NaN",
            err=True,
        )
    if failed or any(count for status, count in summary.designs.items() if status > DesignStatus.ON_BOUND):
        click.get_current_context().exit(NOT_CONVERGED)


def _print_point(path: Path) -> None:
    from ..kernels.backend.values import results_in_numpy
    from ..results import dataset as reading
    from ..results.point import report_on

    with reading.open(path) as results, results_in_numpy():
        print_report(report_on(results))
