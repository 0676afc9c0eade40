"""Reading a whole spec: its axes first, then the fields that use them."""

import dataclasses
import math
import os
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..design_fields import LONG_NAMES
from ..errors import InputError, SpecWarning
from ..kernels.materials.named import FORMER_INSULATIONS, proper_name
from ..kernels.outputs import reserved_names
from .axes.axis import Axis, Parameter, list_axis, range_axis
from .axes.samples import sample_axis
from .axes.tables import label_columns, table_axis
from .design import free_parameter, read_design
from .expressions.dimensions import check_dimension
from .expressions.parser import CONSTANTS, WORD_PATTERN, constant, shown
from .expressions.tree import FUNCTIONS, Node, names_in
from .limits import MAX_AXES, MAX_POINTS, MAX_SPEC_BYTES, MAX_TABLE_BYTES
from .line.fields import FREQUENCY, FieldReader
from .line.surroundings import read_surroundings
from .line.table import warn_of_presets
from .line.wires import expressions_of, read_twists, read_wires
from .measures import MEASURABLE
from .output import form_of, reference_of, stored_fields, warning_about_bonding, without_modes
from .schema import HOMES, DesignKeys, OutputKeys, SpecKeys, TableKeys, at, checked, key_of
from .spec import Spec, kind_of
from .text import plain, read_text
from .toml import read_toml, write_toml

SpecSource = str | os.PathLike[str] | Mapping[str, Any]
JOINT_KEYS = ("table", "parameters")  # of an axis that fields use by its parameters' names, not by its own
_ONCE_FREE = ("exp", "log")  # functions whose names a released spec may have for axes


def load_spec(source: SpecSource) -> Spec:
    """The spec in a TOML file or a dict. Tables are found from the file's folder, or the current one."""
    text, place, folder, files = text_of(source)
    with at(place):
        return _with_warnings(_spec(text, place, folder, *files))


def text_of(source: SpecSource) -> tuple[str, str, Path, tuple[Path, ...]]:
    """With its name in messages, the folder of its tables, and its file."""
    if isinstance(source, Mapping):
        with at("spec"):
            return write_toml(source), "spec", Path(), ()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"spec: expected a path or a dict, got {shown(source)}")
    if "\n" in str(source):
        raise InputError("spec: expected a path or a dict, got TOML text: pass tomllib.loads(text)")
    path = Path(source).expanduser()
    return read_text(path, MAX_SPEC_BYTES + 2 * MAX_TABLE_BYTES), str(path), path.parent, (path,)


def load_at_frequencies(source: SpecSource, frequencies: list[float], also_used: Collection[str]) -> Spec:
    """With these in place of any that it has itself. `also_used` are parameters that no field need use."""
    text, place, folder, files = text_of(source)
    with at(place):
        document = {
            key_of(key): value for key, value in read_toml(text).items() if key_of(key) != "frequency"
        }
        axes = {
            name: axis
            for name, axis in checked(SpecKeys, document).axes.items()
            if key_of(name) != "frequency"
        }
        text = write_toml(document | {"axes": axes | {"frequency": frequencies}})
        return _with_warnings(_spec(text, place, folder, *files, also_used=also_used))


def parse_spec(text: str) -> Spec:
    """The spec stored in a results file. It reads no other file, and repeats no warning."""
    with at("the stored spec"):
        return _spec(text, "the stored spec", None)


def with_former_presets(spec: Spec) -> Spec:
    """As earlier releases read it."""
    return _spec(spec.text, spec.source, None, *spec.files, presets=FORMER_INSULATIONS)


def spellings_in(text: str) -> set[str]:
    """The words of a stored spec's expressions, as written. Its axes, which may be large, are not built."""
    with at("the stored spec"):
        return _words_in(checked(SpecKeys, read_toml(text)))


def labels_of_tables(text: str) -> Iterator[tuple[str, str, list[str]]]:
    """The axis, the heading and the cells of each column of text in a stored spec's tables."""
    with at("the stored spec"):
        keys = checked(SpecKeys, read_toml(text))
        for written, given in keys.axes.items():
            if _has_key(given, "table"):
                for column in label_columns(checked(TableKeys, given).text or "", _wanted(keys)):
                    yield _name(written, ()), *column


def _wanted(keys: SpecKeys) -> set[str]:
    return {"frequency", *(word.casefold() for word in _words_in(keys))}


def _with_warnings(spec: Spec) -> Spec:
    for warning in spec.warnings:
        warnings.warn(warning, SpecWarning, stacklevel=4)
    return spec


def _spec(
    text: str,
    source: str,
    folder: Path | None,
    *files: Path,
    presets: Mapping[str, Any] | None = None,
    also_used: Collection[str] = (),
) -> Spec:
    document = read_toml(text)
    if not document:
        raise InputError("the spec is empty: `wiresweep starter` prints one to start from")
    keys = checked(SpecKeys, document)
    output = checked(OutputKeys, keys.output, "output.{}")
    stored = stored_fields(output)
    if tables := _include_tables(keys.axes, folder):
        text = write_toml(document)
    if not keys.axes and keys.frequency is not None:  # one point, which a file holds as an axis of one value
        FieldReader({}).read(keys.frequency, FREQUENCY, "frequency")
        keys.axes, keys.frequency = {"frequency": keys.frequency}, None
    axes = _axes(keys, reserved_names(stored))

    of_axes = {parameter.name: parameter for axis in axes for parameter in axis.parameters}
    design_keys = None if keys.design is None else checked(DesignKeys, keys.design, "design.{}")
    free = _free(design_keys, axes, of_axes, reserved_names(stored)) if design_keys else {}
    fields = FieldReader(of_axes | free, presets)
    fields.used |= {*also_used}
    frequency = _frequency(keys, fields)
    wires, names = read_wires(keys.wire, fields)
    surroundings, boundary = read_surroundings(keys, fields)
    twists = read_twists(keys.twist, len(wires), fields)
    if frequency is None:  # said only now, as it may have been written among another table's keys
        raise InputError("axes.frequency: missing: give an axis of that name, or a top-level frequency")
    expressions: dict[str, Node | tuple[Node, ...]] = {
        "frequency": frequency,
        **expressions_of(wires),
        **surroundings,
        **twists,
    }
    kind, model = kind_of(boundary, expressions), None if keys.model is None else key_of(keys.model)
    if cause := kind.why_no_modes(model):
        stored = without_modes(output, cause, bool(keys.twist))
        for name in (*of_axes, *free, *(axis.name for axis in axes)):
            with at("axes"):
                _name(name, reserved_names(stored))
    if moving := names_in(frequency) & free.keys():
        raise InputError(f"frequency: it cannot depend on the free parameter {min(moving)}")
    design = read_design(design_keys, list(free), fields) if design_keys else None
    _check_all_used(axes, fields.used)
    warn_of_presets(frequency, fields)
    if warning := warning_about_bonding(form := form_of(output, stored, names), stored):
        fields.warn("output", warning)

    parameters = fields.with_units()
    return Spec(
        text=text,
        source=source,
        files=(*files, *tables),
        model=kind.default_model(keys.order is not None or keys.tolerance is not None)
        if model is None
        else model,
        order=keys.order,
        tolerance=_tolerance(keys.tolerance),
        axes=tuple(axis.with_parameters(parameters) for axis in axes),
        expressions=expressions,
        boundary=boundary,
        wire_count=len(wires),
        fields=stored,
        reference=reference_of(output, stored, boundary),
        interpolate=keys.interpolate,
        design=design,
        form=form,
        names=names,
        warnings=(
            *_warnings_of(axes),
            *(f"{place}: {warning}" for warning, place in fields.warnings.items()),
        ),
    )


def _tolerance(given: Any) -> float | None:
    if given is None:
        return None
    with at(f"tolerance = {shown(given)}"):
        value = constant(given)
        check_dimension(value, "1", {})
    return value.value


def _warnings_of(axes: list[Axis]) -> Iterator[str]:
    for axis in axes:
        if unused := ", ".join(map(shown, axis.unused_columns)):
            yield f"axes.{axis.name}: no field uses these columns of the table: {unused}"
        for parameter in axis.parameters:
            yield from (f"{_place_of(parameter, axis)}: {warning}" for warning in parameter.warnings)


def _place_of(parameter: Parameter, axis: Axis) -> str:
    return f"axes.{axis.name}" + ("" if axis.plain else f", parameter {parameter.name!r}")


def _has_key(table: Any, *keys: str) -> bool:
    return isinstance(table, Mapping) and any(key_of(key) in keys for key in table)


def _include_tables(axes: dict[str, Any], folder: Path | None) -> list[Path]:
    """Copy each table's text into the spec, which then stands alone. Returns the files read."""
    included = []
    for name, table in axes.items():
        if not _has_key(table, "table"):
            continue
        keys = checked(TableKeys, table, f"axes.{name}." + "{}")
        if keys.text is None:
            with at(f"axes.{name}.table"):
                if folder is None:
                    raise InputError("the table's text is missing")
                included.append(folder / Path(keys.table).expanduser())
                table["text"] = read_text(included[-1], MAX_TABLE_BYTES)
    return included


def _axes(keys: SpecKeys, reserved: Collection[str]) -> list[Axis]:
    if len(keys.axes) > MAX_AXES:
        raise InputError(f"axes: expected up to {MAX_AXES} axes, got {len(keys.axes)}")
    taken: set[str] = set()
    wanted = _wanted(keys)

    def named(written: str, place: str) -> str:
        with at(place):
            name = _name(written, reserved)
            if name in taken:
                raise InputError(f"the name {name!r} is used twice")
        taken.add(name)
        return name

    axes = []
    for written, given in keys.axes.items():
        if key_of(written) in SpecKeys.model_fields.keys() - wanted and not _has_key(given, *JOINT_KEYS):
            raise InputError(f"axes.{written}: no field uses such an axis: the key belongs {HOMES[SpecKeys]}")
        axis = _axis(named(written, f"axes.{written[:60]}"), given, wanted)
        if not axis.plain:
            renamed = (
                dataclasses.replace(
                    old, name=named(old.name, f"axes.{axis.name}, parameter {shown(old.name)}")
                )
                for old in axis.parameters
            )
            axis = dataclasses.replace(axis, parameters=tuple(renamed))
        axes.append(axis)
    if math.prod(axis.count for axis in axes) > MAX_POINTS:
        raise InputError(f"axes: the grid has more points than the limit of {MAX_POINTS:.0e}")
    return axes


def _free(
    keys: DesignKeys, axes: list[Axis], of_axes: Mapping[str, Parameter], reserved: Collection[str]
) -> dict[str, Parameter]:
    taken = {*of_axes, *(axis.name for axis in axes)}
    if both := taken & LONG_NAMES.keys():
        raise InputError(f"axes: {min(both)!r} is the name of a dataset in the results: choose another")
    free: dict[str, Parameter] = {}
    for written, table in keys.free.items():
        with at(f"design.free.{written[:60]}"):
            if (name := _name(written, {*reserved, *LONG_NAMES, *MEASURABLE.keys() - {*"RLGC"}})) in (
                *taken,
                *free,
                "frequency",
            ):
                raise InputError(
                    "the frequency cannot be free"
                    if name == "frequency"
                    else f"the name {name!r} is used twice"
                )
        free[name] = free_parameter(name, table, of_axes)
    return free


def _name(written: str, reserved: Collection[str]) -> str:
    name = plain(written).strip()
    folded = name.casefold()
    if not re.fullmatch(WORD_PATTERN, name) or len(name) > 60:
        raise InputError("a name is up to 60 letters, digits and underscores, and starts with no digit")
    if name in reserved or (len(name) > 1 and folded in reserved):
        raise InputError(f"{name!r} is the name of a dataset in the results: choose another")
    if folded in (*CONSTANTS, *FUNCTIONS) and folded not in _ONCE_FREE or re.fullmatch("awg[0-9]+", folded):
        raise InputError(f"{name!r} has its own meaning in expressions: choose another name")
    return folded if folded == "frequency" else name


def _axis(name: str, given: Any, wanted: Collection[str]) -> Axis:
    if not isinstance(given, Mapping):
        return list_axis(name, given if isinstance(given, list) else [given], f"axes.{name}")
    if _has_key(given, "table"):
        table = checked(TableKeys, given, f"axes.{name}." + "{}")
        with at(f"axes.{name}: {table.table}"):
            return table_axis(name, table.text or "", wanted)
    if _has_key(given, "parameters", "method", "seed", "skip"):
        return sample_axis(name, given)
    return range_axis(name, given, f"axes.{name}")


def _words_in(keys: SpecKeys) -> set[str]:
    of_line = [value for key, value in keys if key not in ("model", "tolerance", "axes", "output", "design")]
    of_design = [value for value in (keys.design or {}).values() if isinstance(value, Mapping)]
    return set(_words([*of_line, *of_design]))


def _words(value: Any) -> Iterator[str]:
    """Every word in the expressions under `value` that is not a unit after a number."""
    if isinstance(value, str):
        for number, word in re.findall(rf"([0-9.]\s*)?({WORD_PATTERN})", plain(value)):
            if not number:
                yield word
    elif isinstance(value, list):
        for entry in value:
            yield from _words(entry)
    elif isinstance(value, Mapping):
        for key, entry in value.items():
            if key_of(key) != "name" and (key_of(key) != "material" or not proper_name(entry)):
                yield from _words(entry)


def _frequency(keys: SpecKeys, fields: FieldReader) -> Node | None:
    if keys.frequency is None:
        if "frequency" not in fields.parameters:
            return None
        return fields.read_parameter("frequency", FREQUENCY, "axes.frequency")
    if "frequency" in fields.parameters:
        raise InputError("frequency: it is given both at the top and under [axes]")
    return fields.read(keys.frequency, FREQUENCY, "frequency")


def _check_all_used(axes: list[Axis], used: Collection[str]) -> None:
    for axis in axes:
        for parameter in axis.parameters:
            if parameter.name not in used:
                place = _place_of(parameter, axis)
                raise InputError(f"{place}: nothing uses it: write it in a wire's or the medium's field")
