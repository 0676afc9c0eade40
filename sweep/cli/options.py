"""Arguments and options that more than one command takes."""

import functools
from pathlib import Path

import click

spec_argument = click.argument("spec", type=click.Path(path_type=Path))
device_option = click.option(
    "--device",
    type=click.Choice(["auto", "cpu", "gpu"], case_sensitive=False),
    default="auto",
    show_default=True,
    help="Where to solve. auto takes the GPUs if JAX has any.",
)
backend_option = click.option(
    "--backend",
    type=click.Choice(["auto", "numpy", "jax"], case_sensitive=False),
    default="auto",
    show_default=True,
    help="What solves. NumPy starts at once, and JAX compiles first; auto takes whichever ends sooner.",
)
tile_size_option = click.option(
    "--tile-size",
    type=click.IntRange(min=1),
    metavar="N",
    help="Points solved at a time. By default it follows the device's memory.",
)
quantity_option = functools.partial(
    click.option, "-q", "--quantity", "quantities", multiple=True, metavar="NAME"
)
where_option = click.option(
    "--where",
    multiple=True,
    metavar="NAME=LOW..HIGH",
    help="Keep only what has this result in this range; repeatable.",
)
