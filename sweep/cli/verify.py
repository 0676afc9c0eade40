"""`wiresweep verify`."""

from pathlib import Path

import click

from ..errors import InputError
from .group import BAD_INPUT, DAMAGED, NO_CHECKSUMS


@click.command("verify")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
def command(files: tuple[Path, ...]) -> None:
    """Check that every value in FILES is as it was written, and say how to mend any damage.

    The exit status is 5 if a file is damaged, else 2 if one is no results file, or 6 if one has no checksums.
    """
    from ..store.verifying import verify

    statuses = set()
    for file in files:
        try:
            click.echo(report := verify(file))
            statuses.add(DAMAGED if report.damage else 0 if report else NO_CHECKSUMS)
        except InputError as error:
            click.echo(f"error: {error}", err=True)
            statuses.add(BAD_INPUT)
    click.get_current_context().exit(
        next((one for one in (DAMAGED, BAD_INPUT, NO_CHECKSUMS) if one in statuses), 0)
    )
