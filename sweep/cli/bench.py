"""`wiresweep bench`."""

import json

import click

from ..kernels.models import DEFAULT_MODEL
from .options import backend_option, device_option


@click.command()
@click.option(
    "--wires",
    "-n",
    type=click.IntRange(1, 256),
    multiple=True,
    default=(1, 2, 4, 8),
    help="Number of wires; repeat it for several. 1, 2, 4 and 8 by default.",
    metavar="N",
)
@click.option("--model", default=DEFAULT_MODEL, show_default=True, help="The model to measure.")
@click.option(
    "--seconds",
    type=click.FloatRange(0.01, 3600),
    default=2.0,
    show_default=True,
    help="Roughly how long to measure each number of wires.",
)
@device_option
@backend_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with versions and hardware.")
def command(
    wires: tuple[int, ...], model: str, seconds: float, device: str, backend: str, as_json: bool
) -> None:
    """Measure how fast this machine solves unlike wires from 1 kHz to 10 GHz, with all modes and currents.

    JAX uses every core of a CPU, or one GPU, and NumPy one core. Compiling is timed apart, so auto takes
    JAX. No file is written.
    """
    from ..kernels.backend import JAX, NUMPY
    from ..plan.devices import devices_for
    from .throughput import check_workloads, machine_of, measure

    backend = NUMPY if backend == NUMPY else JAX
    chosen = devices_for(device, backend)[0]
    check_workloads(model, wires)
    machine = machine_of(chosen)
    measurements = (measure(model, count, seconds, backend, chosen) for count in wires)
    if as_json:
        results = [measurement._asdict() for measurement in measurements]
        click.echo(json.dumps({"model": model, "backend": backend, **machine, "results": results}, indent=2))
        return
    where = machine["hardware"]
    cores = where["cores"] if backend == JAX else f"1 of {where['cores']}"
    place = f"{where['processor']}, {cores} cores" if chosen.platform == "cpu" else where["device"]
    click.echo(f"{model} on {place}; {'JAX' if backend == JAX else 'NumPy'} {machine['versions'][backend]}")
    click.echo(f"{'wires':>5}  {'points/s':>12}  {'modes/s':>12}  {'compile, s':>10}  {'unsolved':>8}")
    for row in measurements:
        click.echo(
            f"{row.wires:>5}  {row.points_per_second:>12,.0f}  {row.modes_per_second:>12,.0f}"
            f"  {row.compile_seconds:>10.1f}  {row.unsolved_modes:>8}"
        )
