"""`ws.Wires` and its kin, which also take quantities such as "24 AWG".

The kernels' own classes take SI numbers.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from .errors import InputError
from .kernels.backend import pytree
from .kernels.backend.values import load_jax
from .kernels.inputs import classes, declarations
from .kernels.inputs.arrays import quantity_readers
from .kernels.inputs.declarations import METAL_WORDS, SIZE, Input
from .kernels.warning import warn
from .stranding import with_strands

load_jax()  # results will need it, and it must know these classes before a caller transforms them

Inputs = TypeVar("Inputs", bound=type)
_OTHER_WORDS = {"diameter": SIZE, "inner_diameter": SIZE, "strand_diameter": SIZE, **METAL_WORDS}


def _in_si(value: Any, name: str, unit: str) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_in_si(one, name, unit) for one in value]
    if not isinstance(value, str):
        return value
    from .spec.expressions.parser import constant, quantity  # which take a while to import

    try:
        number = quantity(value, unit)
    except InputError as error:
        raise InputError(f"{name} = {error}") from None
    written = constant(value).written
    if name.endswith("radius") and written == "from gauge":
        raise InputError(
            f"{name} = {value!r}: in arithmetic an AWG size is its diameter, so give the diameter instead"
        )
    return number / 2 if name.endswith("radius") and written == "gauge" else number  # a gauge names the wire


quantity_readers.append(_in_si)


def _taking_quantities(numeric: Inputs, declared: Mapping[str, Input]) -> Inputs:
    units = {name: rule.unit for name, rule in {**_OTHER_WORDS, **declared}.items()}

    @functools.wraps(numeric.__init__)  # type: ignore[misc]
    def initialise(self: Any, *unnamed: Any, **given: Any) -> None:
        given = with_strands(given, warn) if "strands" in units and "x" in units else given
        read = {name: _in_si(value, name, units[name]) for name, value in given.items() if name in units}
        if misplaced := sorted(
            given.keys() & {"shield", "earth", "ground"} - {field.name for field in dataclasses.fields(self)}
        ):
            raise TypeError(f"{numeric.__name__}: {misplaced[0]} belongs in ws.Medium")
        numeric.__init__(self, *unnamed, **given | read)  # type: ignore[misc]

    members = {"__init__": initialise, "__doc__": numeric.__doc__, "__module__": __name__}
    return pytree(type(numeric.__name__, (numeric,), members))  # type: ignore[return-value]


Wires = _taking_quantities(classes.Wires, declarations.WIRE_INPUTS)
Layer = _taking_quantities(classes.Layer, declarations.LAYER_INPUTS)
Medium = _taking_quantities(classes.Medium, declarations.MEDIUM_INPUTS)
Shield = _taking_quantities(classes.Shield, declarations.SHIELD_INPUTS)
Braid = _taking_quantities(classes.Braid, declarations.BRAID_INPUTS)
Twist = _taking_quantities(classes.Twist, declarations.TWIST_INPUTS)
Earth = _taking_quantities(classes.Earth, declarations.EARTH_INPUTS)
