"""`wiresweep export`."""

import math
import re
from pathlib import Path

import click

from ..errors import InputError
from ..summary import counted


@click.command("export")
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("selection", nargs=-1)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="OUT.csv, or OUT.s2p, OUT.s4p, ..."
)
@click.option(
    "-q", "--quantity", "quantities", multiple=True, metavar="NAME", help="CSV: write only this; repeatable."
)
@click.option(
    "--track", "along", metavar="AXIS", help="CSV: label the modes by their currents along this axis."
)
@click.option(
    "--unit", "units", multiple=True, metavar="UNIT", help="CSV: such as dB/100m, pF/m or MHz; repeatable."
)
@click.option("--decimal-comma", is_flag=True, help="CSV: write 0,5;1,5 for spreadsheets that expect it.")
@click.option("--length", metavar="QUANTITY", help="Touchstone: the line's length, such as 2m.")
@click.option("--port-impedance", metavar="QUANTITY", help="Touchstone: of every port.  [default: 50 ohm]")
@click.option(
    "--reference", type=int, metavar="WIRE", help="Touchstone: the return wire.  [default: the spec's]"
)
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(
    file: Path,
    selection: tuple[str, ...],
    output: Path,
    quantities: tuple[str, ...],
    along: str | None,
    units: tuple[str, ...],
    decimal_comma: bool,
    length: str | None,
    port_impedance: str | None,
    reference: int | None,
    overwrite: bool,
) -> None:
    """Write a selection of the results in FILE as CSV or Touchstone.

    SELECTION is any number of terms such as d=20mm, frequency=1MHz..1GHz or mode=0.

    \b
      wiresweep export pair.h5 d=20mm -q attenuation_db -o loss.csv
      wiresweep export pair.h5 d=20mm --length 2m -o pair.s2p
    """
    from ..export.csv_table import without_line_on_surface_wave, write_csv
    from ..kernels.outputs import IN_SEQUENCE
    from ..results import dataset as reading
    from ..results.line_values import has_free_modes, with_named_sequences
    from ..results.saving import replacing, require_extra
    from ..results.selection import known_name, quantity_named, select
    from ..results.tracking import track
    from ..results.units import in_power_units, in_units
    from ..store.format import FREE_WIRES, warnings_in

    is_csv = output.suffix.lower() == ".csv"
    if not is_csv and not re.fullmatch(r"\.s\d+p", output.suffix.lower()):
        raise InputError(f"{output}: expected a name that ends in .csv, or in .s2p, .s4p, ... for Touchstone")
    csv_options = {
        "--quantity": quantities or None,
        "--track": along,
        "--unit": units or None,
        "--decimal-comma": decimal_comma or None,
    }
    touchstone_options = {"--length": length, "--port-impedance": port_impedance, "--reference": reference}
    for option, value in (touchstone_options if is_csv else csv_options).items():
        if value is not None:
            raise InputError(f"{option} is for {'Touchstone' if is_csv else 'CSV'} files, not for {output}")

    with reading.open(file) as whole, replacing(output, file, overwrite) as draft:
        points, members = select(whole, selection)
        results = whole.isel(points)
        if is_csv:
            if along is not None:
                axes = [str(axis) for axis in reading.axes_of(results)]
                results = track(results, known_name(along, axes, "--track: there is no axis"))
            usual = [str(name) for name, values in results.data_vars.items() if "source" not in values.attrs]
            usual += ["line_attenuation_db"] * ("line_attenuation_db" in results.data_vars)
            if parted := [name for name in quantities if name.endswith((".real", ".imag"))]:
                raise InputError(f"--quantity {parted[0]}: a table has both parts, so write {parted[0][:-5]}")
            names = [quantity_named(results, name) for name in quantities] or usual
            names = with_named_sequences(results, names)
            results = in_units(without_line_on_surface_wave(results, names), names, units)
            results = in_power_units(results, [name for name in names if name not in IN_SEQUENCE])
            of_free_modes = has_free_modes(results) and any("mode" in results[name].dims for name in names)
            for message in (*warnings_in(results.attrs), *[FREE_WIRES] * of_free_modes):
                click.echo(f"warning: {message}", err=True)
            written = counted(write_csv(results.isel(members), names, draft, decimal_comma), "row")
        else:
            if length is None:
                raise InputError("a Touchstone file needs the line's length, such as --length 2m")
            if members:
                raise InputError(f"a Touchstone file holds the whole line: leave out {next(iter(members))}=")
            sizes = (
                _positive("--length", length, "m"),
                _positive("--port-impedance", port_impedance or "50", "ohm"),
            )
            require_extra("skrf", "rf", "a Touchstone file")
            from ..export.touchstone import write_touchstone
            from ..kernels.backend.values import results_in_numpy

            with results_in_numpy():
                written = counted(write_touchstone(results, draft, output.suffix, *sizes, reference), "point")
    click.echo(f"Wrote {written} to {output}", err=True)


def _positive(option: str, text: str, unit: str) -> float:
    from ..spec import quantity

    try:
        value = quantity(text, unit)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if not 0 < value < math.inf:
        raise InputError(f"{option}: expected a finite value above 0, got {text!r}")
    return value
