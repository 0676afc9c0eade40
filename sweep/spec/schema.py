"""The keys of each table of a spec, and the messages for a wrong key or type."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from ..errors import InputError
from ..kernels.inputs.declarations import (
    LAYER_INPUTS,
    MEDIUM_INPUTS,
    METAL_WORDS,
    SHIELD_INPUTS,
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


class SpecKeys(Keys):
    model: str | None = None
    order: Index | None = None
    tolerance: Value = None
    interpolate: bool = True
    frequency: Value = None
    axes: dict[str, Any] = {}
    medium: dict[str, Any] = {}
    shield: dict[str, Any] | None = None
    earth: dict[str, Any] | None = None
    wire: Any = []
    twist: Any = []
    design: dict[str, Any] | None = None
    output: dict[str, Any] = {}


def _numeric_keys(inputs: Mapping[str, Input], *more: str) -> Any:
    keys: dict[str, Any] = dict.fromkeys((*inputs, *more), (Value, None))
    return create_model("NumericKeys", __base__=Keys, **keys, material=(str | None, None))


class MediumKeys(_numeric_keys(MEDIUM_INPUTS)):  # type: ignore[misc]
    ground: bool = False


class ShieldKeys(_numeric_keys(SHIELD_INPUTS, "diameter", *METAL_WORDS)):  # type: ignore[misc]
    layers: list[Any] = []
    braid: dict[str, Any] | None = None


class BraidKeys(Keys):
    carriers: Value = None
    ends: Value = None
    diameter: Value = None
    angle: Value = None


class TwistKeys(Keys):
    wires: Any = [0, 1]
    lay: Value = None


class EarthKeys(Keys):
    conductivity: Value = None
    resistivity: Value = None
    permittivity: Value = None


class LayerKeys(_numeric_keys(LAYER_INPUTS, "diameter", *METAL_WORDS)):  # type: ignore[misc]
    name: str | None = None


class WireKeys(_numeric_keys(WIRE_INPUTS, "diameter", "inner_diameter", "strand_diameter", *METAL_WORDS)):  # type: ignore[misc]
    layers: list[Any] = []
    row: dict[str, Any] | None = None
    ring: dict[str, Any] | None = None
    grid: dict[str, Any] | None = None
    trefoil: dict[str, Any] | None = None
    name: Any = None


class RowKeys(Keys):
    count: Count
    pitch: Value
    angle: Value = 0.0


class RingKeys(Keys):
    count: Count
    radius: Value
    angle: Value = 0.0


class TrefoilKeys(Keys):
    pitch: Value
    angle: Value = 0.0


class GridKeys(Keys):
    columns: Count
    rows: Count
    pitch: Value
    row_pitch: Value = None


class OutputKeys(Keys):
    fields: list[str] = ["g", "currents"]
    reference: Index | None = None
    bonded: list[Any] | None = None
    earthed: list[Any] | None = None
    open: list[Any] | None = None
    crossed: list[Any] | None = None
    pairs: list[Any] | None = None
    only: list[str] | None = None
    modes: list[Index] | None = None
    precision: str = "double"


class DesignKeys(Keys):
    free: dict[str, Any]
    targets: dict[str, Any] = {}
    minimise: str | None = None
    maximise: str | None = None


class BoundKeys(Keys):
    low: Value
    high: Value


class RangeKeys(Keys):
    start: Value
    stop: Value
    count: Count | None = None
    step: Value = None
    spacing: str = "linear"


class SampleKeys(Keys):
    method: str = "sobol"
    count: Count
    skip: Index = 0
    seed: Index = 0
    parameters: dict[str, Any]


class DistributionKeys(Keys):
    distribution: str = "uniform"
    low: Value = None
    high: Value = None
    mean: Value = None
    deviation: Value = None
    choice: list[Any] | None = None


class TableKeys(Keys):
    table: str
    text: str | None = None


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
