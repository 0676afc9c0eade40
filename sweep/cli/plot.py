"""`wiresweep plot`."""

from pathlib import Path

import click

from ..errors import InputError
from ..kernels.outputs import STATUSES

FORMATS = (".png", ".svg", ".pdf")
OPTIONS_OF_KIND = {
    "curves": ("--quantity", "--unit", "--x", "--limit"),
    "map": ("--quantity", "--unit", "--x", "--y"),
    "histogram": ("--quantity", "--unit", "--within"),
    "bands": ("--quantity", "--unit", "--x", "--within", "--limit"),
    "section": ("--field",),
}


@click.command("plot")
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("selection", nargs=-1)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="OUT.png, OUT.svg or OUT.pdf."
)
@click.option(
    "--kind",
    type=click.Choice(list(OPTIONS_OF_KIND)),
    help="[default: curves; map with --y; section with --field or for one point]",
)
@click.option(
    "-q",
    "--quantity",
    "quantities",
    multiple=True,
    metavar="NAME",
    help="What to draw, or NAME.real or NAME.imag.  [default: attenuation_db]",
)
@click.option("--unit", "units", multiple=True, metavar="UNIT", help="Such as dB/100m or pF/ft; repeatable.")
@click.option("--x", metavar="AXIS", help="The horizontal axis.  [default: frequency, or the longest]")
@click.option("--y", metavar="AXIS", help="A map's vertical axis.  [default: the longest other]")
@click.option("--field", type=click.Choice(["E", "H"]), help="A section's field.  [default: E]")
@click.option("--limit", type=click.Path(path_type=Path), metavar="CSV", help="Draw this table as a limit.")
@click.option("--within", metavar="LOW..HIGH", help="Count the samples in this range, in the unit drawn.")
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(
    file: Path,
    selection: tuple[str, ...],
    output: Path,
    kind: str | None,
    quantities: tuple[str, ...],
    units: tuple[str, ...],
    x: str | None,
    y: str | None,
    field: str | None,
    limit: Path | None,
    within: str | None,
    overwrite: bool,
) -> None:
    """Draw curves, a map, a spread over samples or a cross-section from the results in FILE.

    SELECTION is any number of terms such as d=20mm, frequency=1MHz..1GHz or mode=0. An axis that is neither
    drawn nor selected is held at its middle value.

    \b
      wiresweep plot pair.h5 d=10mm d=50mm -o loss.png
      wiresweep plot pair.h5 --kind map -q phase_velocity -o map.png
      wiresweep plot pair.h5 --unit dB/100m --limit limit.csv -o loss.png
      wiresweep plot pair.h5 --kind section frequency=1GHz -o field.png
    """
    from ..analysis import results as reading
    from ..analysis.saving import replacing, require_extra
    from ..analysis.selection import quantity_named, select, with_part
    from ..analysis.units import in_units, with_written_lengths

    if output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: expected a name that ends in {', '.join(FORMATS)}")
    if len(set(quantities)) > 1:
        raise InputError(f"a picture shows one quantity: draw {' and '.join(quantities)} one at a time")
    quantity = next(iter(quantities), None)
    require_extra("matplotlib", "plot", "drawing")

    with reading.open(file) as results, replacing(output, file, overwrite) as draft:
        chosen = select(results, selection)
        one_point = all(
            results[axis].isel(chosen.points, missing_dims="ignore").size == 1
            for axis in reading.axes_of(results)
        )
        options = {
            "--quantity": quantity,
            "--unit": units or None,
            "--x": x,
            "--y": y,
            "--field": field,
            "--limit": limit,
            "--within": within,
        }
        kind = kind or (
            "map"
            if y
            else "bands"
            if within
            else "section"
            if field or (one_point and not (quantity or x))
            else "curves"
        )
        for option, value in options.items():
            if value is not None and option not in OPTIONS_OF_KIND[kind]:
                raise InputError(f"{option} does not go with --kind {kind}")
        quantity, _, part = (quantity or "").partition(".")
        stored = next(str(name) for name in results.data_vars if name not in STATUSES)
        quantity = quantity_named(
            results, quantity or ("attenuation_db" if "attenuation_db" in results else stored)
        )
        dims = ("mode",) if kind == "section" else results[quantity].dims
        if unused := [dim for dim in chosen.members if dim not in dims]:
            raise InputError(f"{unused[0]}=...: this picture has no {unused[0]} to select")

        results = with_part(results, quantity, part) if part else results
        results = with_written_lengths(in_units(results, [quantity], units))
        if kind == "section":
            from ..analysis.plots import section  # the one kind that needs the kernels
            from ..kernels.backend.values import results_in_numpy

            with results_in_numpy():
                figure = section.draw(results, chosen, field or "E")
        else:
            from ..analysis.plots import curves, layout, maps, spread

            if within:
                layout.require_one_unit(results[quantity], f"--within {within}")
            bounds = spread.Within(*_range_in(within)) if within else None
            figure = {
                "curves": lambda: curves.draw(results, chosen, quantity, x, limit),
                "map": lambda: maps.draw(results, chosen, quantity, x, y),
                "histogram": lambda: spread.histogram(results, chosen, quantity, bounds),
                "bands": lambda: spread.bands(results, chosen, quantity, x, bounds, limit),
            }[kind]()
        figure.savefig(draft, format=output.suffix[1:].lower(), dpi=130)
    held = figure.get_suptitle().replace("\N{NO-BREAK SPACE}", " ") if within or limit else ""
    click.echo("\n".join(filter(None, (f"Wrote {output}", held, figure.get_supxlabel()))), err=True)


def _range_in(text: str) -> tuple[float, float]:
    low, dots, high = text.partition("..")
    try:
        ends = float(low or "-inf"), float(high or "inf")
    except ValueError:
        ends = 0, 0
    if not (dots and (low or high) and ends[0] < ends[1]):
        raise InputError(
            f"--within {text}: expected two numbers in the unit that is drawn, the lower first, as in "
            "95..105, or one as in ..20"
        )
    return ends
