"""`wiresweep fit`."""

import re
from pathlib import Path

import click

from ..errors import InputError
from .group import NOT_CONVERGED
from .options import backend_option, quantity_option, spec_argument


@click.command("fit")
@spec_argument
@click.argument("data", type=click.Path(path_type=Path))
@click.option("--length", metavar="QUANTITY", help="Of the line that was measured, such as 2m.")
@click.option("--ports", metavar="LIST", help="Touchstone: the near ends and then the far ones, as 1,3,2,4.")
@quantity_option(help="Table: what a column holds; one for each.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write the spec with the values filled in."
)
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the data, the fit and the residual.")
@click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
@backend_option
def command(
    spec: Path,
    data: Path,
    length: str | None,
    ports: str | None,
    quantities: tuple[str, ...],
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    backend: str,
) -> None:
    """Fit the free parameters of SPEC to DATA, a Touchstone file or a table against frequency.

    \b
      wiresweep fit coax.toml measured.s2p --length 2m -o fitted.toml --plot fit.png
      wiresweep fit coax.toml data_sheet.csv
    """
    from ..fitting.fit import fit
    from ..fitting.outcome import check_picture

    if ports and not re.fullmatch(r"[0-9]{1,3}( ?, ?[0-9]{1,3})*", ports):
        raise InputError(f"--ports {ports}: expected numbers with commas between them, as in 1,3,2,4")
    for path in filter(None, (output, plot)):
        if path.resolve() in (spec.resolve(), data.resolve()):
            raise InputError(f"{path} is one of the fit's own inputs: choose another name")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists: add --overwrite to replace it")
    if plot:
        check_picture(plot)
    order = [int(port) for port in ports.split(",")] if ports else None
    click.echo(found := fit(spec, data, length=length, ports=order, quantity=quantities, backend=backend))
    for target, save in ((output, found.save_spec), (plot, found.plot)):
        if target:
            save(target, overwrite=overwrite)
            click.echo(f"Wrote {target}", err=True)
    if found.undetermined or not found.converged:
        click.get_current_context().exit(NOT_CONVERGED)
