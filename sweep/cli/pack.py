"""`wiresweep pack`."""

from pathlib import Path

import click

from ..errors import InputError
from ..signals import handled_by
from ..store.format import PART_SUFFIX
from ..summary import counted, in_bytes


@click.command("pack")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write this, and keep FILE as it is.")
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(file: Path, output: Path | None, overwrite: bool) -> None:
    """Make one ordinary file of FILE and its pieces, which are deleted unless a copy needs them."""
    from tqdm import tqdm

    from ..results.saving import replacing
    from ..store.packing import pack, packed_bytes
    from ..store.pieces import pieces_freed_with, pieces_of
    from ..store.reader import open_results
    from ..store.syncing import sync_folder

    with open_results(file, all_at_once=False) as results:
        if (pieces := pieces_of(results, file)) is None:
            raise InputError(f"{file} is one ordinary file already")
        if file.suffix == PART_SUFFIX:
            raise InputError(f"{file} is not finished: resume its run first")
        replaced = pieces_freed_with(output) if output else None
        size, signals = packed_bytes(results), list[int]()
        with (
            handled_by(signals.append),
            replacing(output, file, overwrite) if output else replacing(file, None, True) as draft,
            tqdm(total=size, unit="B", unit_scale=True, delay=2, disable=None, leave=False) as progress,
        ):
            for written in pack(results, pieces, draft):
                progress.update(written)
                if signals:
                    raise KeyboardInterrupt
    sync_folder((output or file).resolve())
    outcome = f"Packed {counted(len(pieces.numbers), 'piece')} into {output or file}: {in_bytes(size)}."
    if replaced:
        replaced.delete_unless_used()
    if output is None:
        user = pieces.delete_unless_used()
        outcome += f" Kept the pieces, which {user.name} needs." if user else " Deleted the pieces."
    click.echo(outcome, err=True)
