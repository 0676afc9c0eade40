"""`wiresweep pack`."""

from pathlib import Path

import click

from ..signals import handled_by


@click.command("pack")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write this, and keep FILE as it is.")
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(file: Path, output: Path | None, overwrite: bool) -> None:
    """Verify FILE and its pieces, and make one ordinary file of them.

    The pieces are then deleted, unless a copy needs them.
    """
    from ..store.packing import pack

    def interrupt(signal_number: int) -> None:
        raise KeyboardInterrupt

    with handled_by(interrupt):
        pack(file, output, overwrite=overwrite)
