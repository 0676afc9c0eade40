"""`wiresweep plot`."""

import re
from pathlib import Path

import click

from ..errors import InputError
from ..kernels.outputs import OUTPUTS, STATUSES
from .group import LIMIT_FAILED
from .options import quantity_option, where_option

MOST_PIXELS = 12_000
FORMATS = (".png", ".svg", ".pdf")
OPTIONS_OF_KIND = {
    "curves": ("--quantity", "--unit", "--x", "--limit", "--where"),
    "map": ("--quantity", "--unit", "--x", "--y", "--where"),
    "histogram": ("--quantity", "--unit", "--within", "--where"),
    "bands": ("--quantity", "--unit", "--x", "--within", "--limit", "--where"),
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
    help="The kind of picture.  [default: curves; map with --y; section with --field or for one point]",
)
@quantity_option(
    help="What to draw, or NAME.real or NAME.imag.  [default: attenuation_db, or what a design found]"
)
@click.option("--unit", "units", multiple=True, metavar="UNIT", help="Such as dB/100m or pF/ft; repeatable.")
@where_option
@click.option(
    "--x", metavar="NAME", help="An axis, a parameter or a result.  [default: frequency, or the longest]"
)
@click.option("--y", metavar="AXIS", help="A map's vertical axis.  [default: the longest other]")
@click.option("--field", type=click.Choice(["E", "H"]), help="A section's field.  [default: E]")
@click.option("--limit", type=click.Path(path_type=Path), metavar="CSV", help="Draw this table as a limit.")
@click.option(
    "--limit-is",
    "side",
    type=click.Choice(["upper", "lower"]),
    help="The side of the limit.  [default: what its heading says]",
)
@click.option(
    "--fail-on-limit", is_flag=True, help="Exit with status 4 unless every selected value meets it."
)
@click.option("--within", metavar="LOW..HIGH", help="Count the samples in this range, in the unit drawn.")
@click.option("--title", help="In place of the model and the values held fixed.")
@click.option("--size", metavar="WxH", help="In inches, as 8x5, or as 16x10cm.")
@click.option(
    "--dpi", type=click.IntRange(20, 1200), default=130, show_default=True, help="Dots for each inch."
)
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(
    file: Path,
    selection: tuple[str, ...],
    output: Path,
    kind: str | None,
    quantities: tuple[str, ...],
    units: tuple[str, ...],
    where: tuple[str, ...],
    x: str | None,
    y: str | None,
    field: str | None,
    limit: Path | None,
    side: str | None,
    fail_on_limit: bool,
    within: str | None,
    title: str | None,
    size: str | None,
    dpi: int,
    overwrite: bool,
) -> None:
    """Draw curves, a map, a spread over samples or a cross-section from the results in FILE.

    SELECTION is any number of terms such as d=20mm, frequency=1MHz..1GHz or mode=0. An axis that is neither
    drawn nor selected is held at its middle value.

    \b
      wiresweep plot pair.h5 d=10mm d=50mm -o loss.png
      wiresweep plot pair.h5 --kind map -q phase_velocity -o map.png
      wiresweep plot pair.h5 --unit dB/100m --limit limit.csv -o loss.png
      wiresweep plot samples.h5 mode=0 --x impedance --where velocity_factor=0.7.. -o trade.png
      wiresweep plot pair.h5 --kind section frequency=1GHz -o field.png
    """
    from ..results import dataset as reading
    from ..results.conditions import conditions_on
    from ..results.selection import quantity_named, select, with_part
    from ..results.units import in_power_units, in_units, with_written_units
    from ..store.format import free_in
    from ..store.saving import replacing, require_extra

    if output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: expected a name that ends in {', '.join(FORMATS)}")
    if len(set(quantities)) > 1:
        raise InputError(f"a picture shows one quantity: draw {' and '.join(quantities)} one at a time")
    quantity = next(iter(quantities), None)
    if (side or fail_on_limit) and not limit:
        raise InputError(f"{'--limit-is' if side else '--fail-on-limit'} needs a --limit")
    if where and (limit or within):
        raise InputError(
            f"{'--limit' if limit else '--within'} judges every point, so it does not go with --where"
        )
    inches = _size_in(size, dpi) if size else None
    require_extra("matplotlib", "plot", "drawing")
    from ..plots import layout, trade_off
    from ..plots.limit import Limit

    asked = Limit(limit, side) if limit else None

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
            "--where": where or None,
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
        losses = ["attenuation_db"] * ("bonded" not in results.attrs)
        losses += ["differential_attenuation_db", "line_attenuation_db", "attenuation_db"]
        usual = next(
            (name for name in (*free_in(results.attrs), *losses) if name in results.data_vars), stored
        )
        quantity = quantity_named(results, quantity or usual)
        conditions = conditions_on(results, where, units, chosen.members)
        x, _, x_part = x.partition(".") if x and x not in results.coords else (x, "", "")
        is_result = bool(x) and x not in results.coords and (x in results.data_vars or x in OUTPUTS)
        if is_result and kind != "curves":
            raise InputError(f"--x {x} is a result, and only --kind curves is drawn against one")
        drawn = [quantity, quantity_named(results, str(x), "--x")] if is_result else [quantity]
        dims = ["mode"] if kind == "section" else [dim for name in drawn for dim in results[name].dims]
        dims += [dim for one in conditions.each for dim in one.variable.dims] if conditions else []
        if unused := [dim for dim in chosen.members if dim not in dims]:
            raise InputError(f"{unused[0]}=...: this picture has no {unused[0]} to select")

        results = with_part(results, quantity, part) if part else results
        results = with_part(results, drawn[1], x_part, "--x") if is_result and x_part else results
        results = with_written_units(in_power_units(in_units(results, drawn, units), drawn))
        results = conditions.masked(results, quantity) if conditions else results
        if is_result:
            results, chosen = trade_off.against_result(results, chosen, *drawn)
        if kind == "section":
            from ..kernels.backend.values import results_in_numpy
            from ..plots import section  # the one kind that needs the kernels

            with results_in_numpy():
                figure = section.draw(results, chosen, field or "E")
        else:
            from ..plots import curves, maps, spread

            if kind != "histogram" and (kind == "map" or x in (None, "frequency")):
                chosen = chosen._replace(points=layout.without_direct_current(results, chosen.points))
            if within:
                layout.require_one_unit(results[quantity], f"--within {within}")
            bounds = spread.Within(*_range_in(within)) if within else None
            figure = {
                "curves": lambda: curves.draw(results, chosen, quantity, x, asked),
                "map": lambda: maps.draw(results, chosen, quantity, x, y),
                "histogram": lambda: spread.histogram(results, chosen, quantity, bounds),
                "bands": lambda: spread.bands(results, chosen, quantity, x, bounds, asked),
            }[kind]()
        held = figure.get_suptitle().replace("\N{NO-BREAK SPACE}", " ") if within or limit else ""
        layout.restyle(figure, title, inches)
        figure.savefig(draft, format=output.suffix[1:].lower(), dpi=dpi)
    click.echo("\n".join(filter(None, (f"Wrote {output}", held, figure.get_supxlabel()))), err=True)
    if asked and fail_on_limit and (asked.unchecked or not asked.is_met):
        names = " and ".join(map(str, asked.unchecked))
        unchecked = f"The limit was not checked at every {names}: select the values that count."
        click.echo(unchecked if asked.is_met else "The limit is not met.", err=True)
        click.get_current_context().exit(LIMIT_FAILED)


def _size_in(text: str, dpi: int) -> tuple[float, float]:
    """In inches."""
    size = re.fullmatch(r"(?i)(\d+\.?\d*) ?[x×] ?(\d+\.?\d*) ?(in|cm|mm|px)?", text.strip())
    inch = {"in": 1, "cm": 2.54, "mm": 25.4, "px": dpi}[(size[3] or "in").lower()] if size else 1
    if not size or not all(2 <= float(size[k]) / inch <= MOST_PIXELS / dpi for k in (1, 2)):
        raise InputError(
            f"--size {text}: expected a width and a height, as in 8x5, 16x10cm or 1200x800px, each from 2 "
            f"inches to {MOST_PIXELS:,} pixels"
        )
    return float(size[1]) / inch, float(size[2]) / inch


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
