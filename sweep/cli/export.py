"""`wiresweep export`."""

import collections
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import DamagedValues, InputError
from ..summary import counted, with_prefix
from .options import quantity_option, where_option

if TYPE_CHECKING:
    import xarray as xr

    from ..export.table import Table
    from ..results.lazy import Part

KINDS = {".csv": "CSV", ".parquet": "Parquet", ".dss": "OpenDSS"}


@click.command("export")
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("selection", nargs=-1)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    help="OUT.csv, OUT.parquet, OUT.dss, or OUT.s2p, OUT.s4p, ...",
)
@quantity_option(help="Tables: write only this; repeatable.")
@where_option
@click.option(
    "--track", "along", metavar="AXIS", help="Tables: label the modes by their currents along this axis."
)
@click.option(
    "--unit", "units", multiple=True, metavar="UNIT", help="Tables: such as dB/100m, pF/m or MHz; repeatable."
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
    where: tuple[str, ...],
    along: str | None,
    units: tuple[str, ...],
    decimal_comma: bool,
    length: str | None,
    port_impedance: str | None,
    reference: int | None,
    overwrite: bool,
) -> None:
    """Write a selection of the results in FILE as CSV, Parquet, Touchstone or an OpenDSS line code.

    SELECTION is any number of terms such as d=20mm, frequency=1MHz..1GHz or mode=0.

    \b
      wiresweep export pair.h5 d=20mm -q attenuation_db -o loss.csv
      wiresweep export pair.h5 --where attenuation_db=..0.1 -o good.parquet
      wiresweep export pair.h5 d=20mm --length 2m -o pair.s2p
    """
    from ..results import dataset as reading
    from ..results.selection import select
    from ..store.saving import replacing

    kind = "Touchstone" if re.fullmatch(r"(?i)\.s\d+p", output.suffix) else KINDS.get(output.suffix.lower())
    if kind is None:
        raise InputError(
            f"{output}: expected a name that ends in .csv, .parquet or .dss, or in .s2p, .s4p, ... for "
            "Touchstone"
        )
    of_tables = {
        "--quantity": quantities or None,
        "--where": where or None,
        "--track": along,
        "--unit": units or None,
    }
    options_of: dict[tuple[str, ...], Mapping[str, object]] = {
        ("CSV", "Parquet"): of_tables,
        ("CSV",): {"--decimal-comma": decimal_comma or None},
        ("Touchstone",): {"--length": length, "--port-impedance": port_impedance, "--reference": reference},
    }
    for kinds, options in options_of.items():
        if kind not in kinds and (
            given := [option for option, value in options.items() if value is not None]
        ):
            raise InputError(f"{given[0]} is for {' and '.join(kinds)} files, not for {output}")

    with reading.opened(file, indexed=False) as whole, replacing(output, file, overwrite) as draft:
        points, members = select(whole, selection)
        if members and kind in ("Touchstone", "OpenDSS"):
            raise InputError(
                f"{'a' if kind == 'Touchstone' else 'an'} {kind} file holds the whole line: leave out "
                f"{next(iter(members))}="
            )
        # The other two kinds are worked out from the spec and the axes alone.
        _check(file, _span(whole, points) if kind in ("CSV", "Parquet") else range(0))
        if kind == "OpenDSS":
            written = _write_line_code(whole.isel(points), draft, output.stem)
        elif kind == "Touchstone":
            written = _write_touchstone(
                whole.isel(points), draft, output.suffix, length, port_impedance, reference
            )
        else:
            table = _table_of(whole.isel(points), members, quantities, where, along, units)
            written = _write_table(table, draft, kind, decimal_comma)
    click.echo(f"Wrote {written} to {output}", err=True)


def _span(results: "xr.Dataset", points: "Part") -> range:
    """From the first point that is selected to the last."""
    from ..results.dataset import axes_of

    first = last = 0
    for axis in axes_of(results):
        size, index = results.sizes[axis], points.get(axis, slice(None))
        chosen = range(size)[index] if isinstance(index, slice) else index
        first, last = first * size + int(chosen[0]), last * size + int(chosen[-1])
    return range(first, last + 1)


def _check(file: Path, points: range) -> None:
    from ..store.verifying import verified

    if (report := verified(file, among=points)).damage:
        raise DamagedValues(f"nothing was exported, as {report}")
    if report.pending_points > 0:
        click.echo(f"warning: {file} is unfinished, and its pending points have no values", err=True)


def _table_of(
    results: "xr.Dataset",
    members: "Part",
    quantities: tuple[str, ...],
    where: tuple[str, ...],
    along: str | None,
    units: tuple[str, ...],
) -> "Table":
    from ..export.table import Table, without_line_on_surface_wave
    from ..kernels.outputs import IN_SEQUENCE
    from ..results.conditions import conditions_on
    from ..results.dataset import axes_of
    from ..results.line_values import has_free_modes, with_named_sequences
    from ..results.selection import known_name, quantity_named
    from ..results.tracking import track
    from ..results.units import in_power_units, in_units
    from ..store.format import FREE_WIRES, warnings_in

    if along is not None:
        axes = [str(axis) for axis in axes_of(results)]
        results = track(results, known_name(along, axes, "--track: there is no axis"))
    conditions = conditions_on(results.isel(members), where, units, {})
    usual = [str(name) for name, values in results.data_vars.items() if "source" not in values.attrs]
    usual += [
        name for name in ("line_attenuation_db", "differential_attenuation_db") if name in results.data_vars
    ]
    if parted := [name for name in quantities if name.endswith((".real", ".imag"))]:
        raise InputError(f"--quantity {parted[0]}: a table has both parts, so write {parted[0][:-5]}")
    names = with_named_sequences(results, [quantity_named(results, name) for name in quantities] or usual)
    results = in_units(without_line_on_surface_wave(results, names), names, units)
    results = in_power_units(results, [name for name in names if name not in IN_SEQUENCE])
    of_free_modes = has_free_modes(results) and any("mode" in results[name].dims for name in names)
    for message in (*warnings_in(results.attrs), *[FREE_WIRES] * of_free_modes):
        click.echo(f"warning: {message}", err=True)
    return Table(results.isel(members), names, conditions)


def _write_table(table: "Table", path: Path, kind: str, decimal_comma: bool) -> str:
    from ..export.csv_table import write_csv
    from ..store.saving import require_extra

    if kind == "Parquet":
        require_extra("pyarrow", "parquet", "a Parquet file")
        from ..export.parquet import write_parquet

    names = [name for variable in table.variables for name, _ in table.columns_of(variable)]
    folded = collections.Counter(map(str.casefold, names))
    if kind == "Parquet" and (alike := [name for name in names if folded[name.casefold()] > 1]):
        click.echo(
            f"warning: the columns {' and '.join(alike)} differ only in letter case, which DuckDB and other "
            "SQL readers ignore: they may give one for the other",
            err=True,
        )
    rows = write_parquet(table, path) if kind == "Parquet" else write_csv(table, path, decimal_comma)
    if not table.conditions:
        return counted(rows, "row")
    if not rows:
        click.echo(f"warning: there is no row where {table.conditions}", err=True)
    return f"the {rows:,} of {counted(table.row_count, 'row')} where {table.conditions}"


def _write_touchstone(
    results: "xr.Dataset",
    path: Path,
    suffix: str,
    length: str | None,
    port_impedance: str | None,
    reference: int | None,
) -> str:
    from ..kernels.backend.values import results_in_numpy
    from ..store.saving import require_extra

    if length is None:
        raise InputError("a Touchstone file needs the line's length, such as --length 2m")
    sizes = _positive("--length", length, "m"), _positive("--port-impedance", port_impedance or "50", "ohm")
    require_extra("skrf", "rf", "a Touchstone file")
    from ..export.touchstone import write_touchstone

    with results_in_numpy():
        frequency = write_touchstone(results, path, suffix, *sizes, reference)
    band = " to ".join(dict.fromkeys(with_prefix(one, "Hz") for one in frequency[[0, -1]]))
    return f"{counted(len(frequency), 'point')} ({band})"


def _write_line_code(results: "xr.Dataset", path: Path, name: str) -> str:
    from ..export.line_code import write_line_code
    from ..kernels.backend.values import results_in_numpy

    with results_in_numpy():
        return f"LineCode.{write_line_code(results, path, name)}"


def _positive(option: str, text: str, unit: str) -> float:
    from ..spec import quantity

    try:
        value = quantity(text, unit)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if not 0 < value < math.inf:
        raise InputError(f"{option}: expected a finite value above 0, got {text!r}")
    return value
