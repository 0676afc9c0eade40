"""The keys of each table of a spec, and the messages for a wrong key or type."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from ..errors import InputError
from ..kernels.inputs.declarations import (
    BRAID_INPUTS,
    EARTH_INPUTS,
    LAYER_INPUTS,
    MEDIUM_INPUTS,
    METAL_WORDS,
    SHIELD_INPUTS,
    SIZE,
    TWIST_INPUTS,
    WIRE_INPUTS,
    Input,
)
from .expressions.hints import TOP_LEVEL, about_unknown_key, misspelt
from .expressions.parser import shown
from .text import plain


def _whole(value: Any) -> Any:
    """People write large counts as 1e6, and any count in quotes."""
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,19}", value):
        return int(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, BeforeValidator(_whole), Field(ge=1)]
Index = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Value = Any  # a number, a quantity or an expression, which `expressions` checks


class Keys(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


def _key(meaning: str, default: Any = None, unit: str = "") -> Any:
    """The reference is made from these. A `default` of ... means that it must be given."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit})


def _about(declared: Input) -> dict[str, Any]:
    unit = "rad" if declared.is_angle else "" if declared.unit == "1" else declared.unit
    return {"unit": unit, "usual": None if declared.optional else declared.neutral}


def _numeric_keys(inputs: Mapping[str, Input], **sizes: str) -> Any:
    inputs = {**inputs, **{name: SIZE._replace(meaning=meaning) for name, meaning in sizes.items()}}
    keys: dict[str, Any] = {
        name: (
            Value,
            Field(None, description=one.meaning, json_schema_extra=_about(one)),
        )
        for name, one in inputs.items()
    }
    return create_model("NumericKeys", __base__=Keys, **keys)


_MATERIAL = "A named material, or an axis of them."
_DIAMETER = "This may take the place of the radius."


class SpecKeys(Keys):
    model: str | None = _key(
        "hankel, multipole, telegraph, pairs, logarithmic or lecher. It follows the line if left out."
    )
    order: Index | None = _key(
        "One order of harmonics for all points of `multipole`, in the slow full solution."
    )
    tolerance: Value = _key(
        "The relative error that `multipole` may leave: 1e-5 if left out, and from 1e-8 to 1e-2."
    )
    interpolate: bool = _key("With false, every frequency is solved on its own.", True)
    frequency: Value = _key("A fixed value or an expression, if no axis has that name.", unit="Hz")
    axes: dict[str, Any] = _key(
        "Each is a list, a range, samples or a table. Every combination is solved.", {}
    )
    medium: dict[str, Any] = _key("What surrounds the wires: a vacuum, if left out.", {})
    shield: dict[str, Any] | None = _key("A round wall around the origin.")
    earth: dict[str, Any] | None = _key("Soil or water below y = 0.")
    wire: Any = _key("A `[[wire]]` for each wire or shape. Wires count from 0 in that order.", [])
    twist: Any = _key("A `[[twist]]` for each twisted pair.", [])
    design: dict[str, Any] | None = _key("Free parameters, for a design or a fit.")
    output: dict[str, Any] = _key("What is stored.", {})


class MediumKeys(_numeric_keys(MEDIUM_INPUTS)):  # type: ignore[misc]
    material: str | None = _key(_MATERIAL)
    ground: bool = _key("With true, there is a perfectly conducting plane at y = 0.", False)


class ShieldKeys(_numeric_keys(SHIELD_INPUTS | METAL_WORDS, diameter=_DIAMETER)):  # type: ignore[misc]
    material: str | None = _key(_MATERIAL)
    layers: list[Any] = _key("Metals that plate the wall or the braid's wires. The field meets the last.", [])
    braid: dict[str, Any] | None = _key("A braid, which takes the place of the thickness.")


class BraidKeys(_numeric_keys(BRAID_INPUTS)):  # type: ignore[misc]
    pass


class TwistKeys(_numeric_keys(TWIST_INPUTS)):  # type: ignore[misc]
    wires: Any = _key("The numbers of two like wires, which turn about their middle.", [0, 1])


class EarthKeys(_numeric_keys(EARTH_INPUTS | {"resistivity": METAL_WORDS["resistivity"]})):  # type: ignore[misc]
    pass


_OUTER = "The outer diameter, in place of the thickness."


class LayerKeys(_numeric_keys(LAYER_INPUTS | METAL_WORDS, diameter=_OUTER)):  # type: ignore[misc]
    material: str | None = _key(_MATERIAL)
    name: str | None = _key("A sheath's name. The first is `sheath` if left out, and the next `sheath2`.")


_SIZES_OF_A_WIRE = {
    "diameter": 'The core\'s diameter, such as "24 AWG", "7/32 AWG" or "19/0.18 mm".',
    "inner_diameter": "This may take the place of the inner radius.",
    "strand_diameter": "The diameter of one strand, under any plating.",
}


class WireKeys(_numeric_keys(WIRE_INPUTS | METAL_WORDS, **_SIZES_OF_A_WIRE)):  # type: ignore[misc]
    material: str | None = _key(_MATERIAL)
    layers: list[Any] = _key(
        "A list, from the inside out. Metal outside insulation is a conductor of its own.", []
    )
    row: dict[str, Any] | None = _key("A row of like wires, numbered from left to right.")
    ring: dict[str, Any] | None = _key("A ring of like wires, numbered anticlockwise.")
    grid: dict[str, Any] | None = _key("A grid of like wires, numbered row by row from the lower left.")
    trefoil: dict[str, Any] | None = _key("Three like wires: lower left, top and lower right.")
    name: Any = _key("One name, or one for each wire of a shape.")


_PITCH, _TURNED = (
    "The distance between the axes of neighbours.",
    "The angle by which the shape is turned anticlockwise.",
)


class RowKeys(Keys):
    count: Count = _key("The number of wires.", ...)
    pitch: Value = _key(_PITCH, ..., "m")
    angle: Value = _key(_TURNED, 0.0, "rad")


class RingKeys(Keys):
    count: Count = _key("The number of wires.", ...)
    radius: Value = _key("The radius of the circle through their axes.", ..., "m")
    angle: Value = _key("The angle of the first wire from the x axis.", 0.0, "rad")


class TrefoilKeys(Keys):
    pitch: Value = _key(_PITCH, ..., "m")
    angle: Value = _key(_TURNED, 0.0, "rad")


class GridKeys(Keys):
    columns: Count = _key("The number of wires across.", ...)
    rows: Count = _key("The number of wires upwards.", ...)
    pitch: Value = _key(_PITCH, ..., "m")
    row_pitch: Value = _key("The distance between rows, if it is not the pitch.", unit="m")


class OutputKeys(Keys):
    fields: list[str] = _key("The outputs that are stored beside γ and its status.", ["g", "currents"])
    reference: Index | None = _key(
        "The wire that voltages count from, if nothing else returns the current: 0 if left out."
    )
    bonded: list[Any] | None = _key("The wires of each phase, such as [[0, 1], [2, 3]]. They may be named.")
    earthed: list[Any] | None = _key("The conductors that are joined to the reference all along.")
    open: list[Any] | None = _key("The sheaths that are bonded at one end.")
    crossed: list[Any] | None = _key("The sheaths that are cross-bonded, in threes.")
    pairs: list[Any] | None = _key(
        "The two wires of each pair. If left out, the twisted pairs or a line's only two wires."
    )
    only: list[str] | None = _key(
        "In place of `fields`: just these outputs, stored or derived, and their status."
    )
    modes: list[Index] | None = _key(
        "Keep only these modes. If any mode fails, these are marked as not converged."
    )
    precision: str = _key(
        'With "single", values are solved in double precision and stored to seven digits.', "double"
    )


class DesignKeys(Keys):
    free: dict[str, Any] = _key("The `low` and `high` bound of each parameter that is to be found.", ...)
    targets: dict[str, Any] = _key(
        'A value or a range for each quantity, such as "50 ohm" or "49..51 ohm".', {}
    )
    minimise: str | None = _key("A quantity to make as small as the targets allow.")
    maximise: str | None = _key("A quantity to make as large as they allow.")


class BoundKeys(Keys):
    low: Value
    high: Value


class RangeKeys(Keys):
    start: Value = _key("The first value.", ...)
    stop: Value = _key("The last value.", ...)
    count: Count | None = _key("The number of values.")
    step: Value = _key(
        "The step, in place of the count. If the steps do not land on `stop` it ends before that, and warns."
    )
    spacing: str = _key('Either "linear" or "log".', "linear")


class SampleKeys(Keys):
    method: str = _key('Either "sobol" or "random".', "sobol")
    count: Count = _key("The number of samples. Sobol's are most even at a power of two.", ...)
    skip: Index = _key("The number of the first sample.", 0)
    seed: Index = _key("The seed. Give two axes of samples different ones.", 0)
    parameters: dict[str, Any] = _key("A distribution for each name.", ...)


class DistributionKeys(Keys):
    distribution: str = _key('One of "uniform", "log-uniform" and "normal".', "uniform")
    low: Value = _key("The lower end of a uniform or log-uniform distribution.")
    high: Value = _key("Its upper end.")
    mean: Value = _key("The mean of a normal distribution.")
    deviation: Value = _key("Its standard deviation.")
    choice: list[Any] | None = _key("Values or materials, each as likely as another.")


class TableKeys(Keys):
    table: str = _key("A CSV file, from the spec's folder.", ...)
    text: str | None = _key("The table itself, as a results file's spec has it.")


Table = TypeVar("Table", bound=Keys)
EXPECTED = {
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "a name in quotes",
    "dict_type": "a table",
    "list_type": "a list",
}
HOMES: dict[type[Keys], str] = {
    SpecKeys: TOP_LEVEL,
    MediumKeys: "under [medium]",
    WireKeys: "in a [[wire]]",
    LayerKeys: "in one of a wire's layers",
    ShieldKeys: "under [shield]",
    BraidKeys: "under [shield.braid]",
    TwistKeys: "in a [[twist]]",
    EarthKeys: "under [earth]",
    RowKeys: "in a wire's row",
    RingKeys: "in a wire's ring",
    GridKeys: "in a wire's grid",
    TrefoilKeys: "in a wire's trefoil",
    OutputKeys: "under [output]",
    DesignKeys: "under [design]",
    RangeKeys: "in a range under [axes]",
    SampleKeys: "in an axis of samples",
    DistributionKeys: "in a parameter of an axis of samples",
    TableKeys: "in an axis that is a table",
}


@contextlib.contextmanager
def at(place: str, mistake: type[ValueError] = InputError) -> Iterator[None]:
    """Put `place` in front of any mistake found inside."""
    try:
        yield
    except mistake as error:
        raise InputError(f"{place}: {error}") from None


def key_of(written: str) -> str:
    return re.sub(r"[ -]+", "_", plain(written).strip()).casefold()


def checked(schema: type[Table], table: Any, place: str = "{}") -> Table:
    """`table` as `schema`, with its keys in any letter case. `place` has {} where a key's name goes."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place.replace('.{}', '')}: expected a table, got {shown(table)}")
    values: dict[str, Any] = {}
    for written, value in table.items():
        key = key_of(written)
        with at(place.replace("{}", written[:60])):
            if key not in schema.model_fields:
                homes = [home for other, home in HOMES.items() if key in other.model_fields]
                raise InputError(f"unknown key: {about_unknown_key(key, schema.model_fields, homes)}")
            if key in values:
                raise InputError("this key is given twice, in different letter case")
        values[key] = value
    try:
        return schema.model_validate(values)
    except ValidationError as errors:
        error = errors.errors()[0]
        cause = f"expected {EXPECTED.get(error['type'], error['msg'].removeprefix('Input should be '))}"
        if error["type"] == "greater_than_equal":
            cause = f"expected at least {error['ctx']['ge']}"
        cause = "missing" if error["type"] == "missing" else f"{cause}, got {shown(error['input'])}"
        raise InputError(f"{place.replace('{}', str(error['loc'][0]))}: {cause}") from None


def one_of(written: str, choices: Collection[str], what: str) -> str:
    """The choice that `written` names: exactly, or else in any letter case."""
    if written in choices:
        return written
    for choice in choices:
        if key_of(choice) == key_of(written):
            return choice
    meant = misspelt(key_of(written), choices)
    hint = f"did you mean {meant!r}?" if meant else f"expected one of {', '.join(choices)}"
    raise InputError(f"unknown {what} {shown(written)}: {hint}")
