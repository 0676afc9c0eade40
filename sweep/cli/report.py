"""The two-column reports that `plan` and `info` print."""

from collections.abc import Iterable, Sequence

import click

from ..summary import counted, with_prefix

Row = tuple[str, str]


def axis_row(
    name: str, count: int, first: float, last: float, unit: str, spacing: str, labels: Sequence[str] = ()
) -> Row:
    if labels:
        return f"  {name}", f"{counted(count, 'material')}: {', '.join(labels)}"
    span = with_prefix(first, unit) + (f" to {with_prefix(last, unit)}" if count > 1 else "")
    return f"  {name}", f"{counted(count, 'value')}, {span}{', log' if spacing == 'log' else ''}"


def joint_axis_row(name: str, count: int, parameters: Iterable[str]) -> Row:
    return f"  {name}", f"{counted(count, 'set')} of {', '.join(parameters)}"


def worded_model(name: str, order: int | None, tolerance: float | None) -> str:
    if tolerance is not None:
        return f"{name}, tolerance {tolerance:g}, orders up to about {order}"
    return name if order is None else f"{name}, order {order}"


def worded_interpolation(tolerance: float | None) -> list[Row]:
    return [("frequencies", f"interpolated where that holds to {tolerance:g}")] if tolerance else []


def print_report(rows: list[Row]) -> None:
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        click.echo(f"{label:<{width}}  {text}")
