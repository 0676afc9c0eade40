"""One geometry of a sweep as a Touchstone file, through scikit-rf."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from .. import __version__
from ..errors import InputError
from ..kernels.circuits.bonding import Bonding
from ..kernels.circuits.parameters import LineParameters
from ..kernels.circuits.terminations import conductors_of
from ..kernels.inputs.declarations import PER_WIRE, SIZES
from ..kernels.models import EXACT_MODEL, line_model_for
from ..kernels.modes.status import Status
from ..kernels.warning import warn
from ..results.dataset import axes_of, parameters_of, spec_of
from ..results.wording import equation, fixed_values
from ..summary import with_prefix
from .length_of_line import line_of, takes_full_wave

_MOST_GAIN = 1 + 1e-9  # beyond rounding
_IN_ASCII = str.maketrans({"µ": "u", "°": "deg", "Ω": "ohm", "²": "^2", "α": "alpha"})


def write_touchstone(
    results: xr.Dataset, path: Path, suffix: str, length: float, port_impedance: float, reference: int | None
) -> np.ndarray:
    """Write the S-parameters of `length` metres at each frequency of `results`, and return those."""
    import skrf

    spec = spec_of(results)
    reference = spec.reference if reference is None else reference
    try:
        bonding = spec.bonding(reference)
        port_count = 2 * len(
            bonding.groups if bonding else conductors_of(spec.conductor_count, spec.boundary, reference)
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    if suffix.lower() != f".s{port_count}p":
        raise InputError(f"this line has {port_count} ports, so the file's name must end in .s{port_count}p")

    model = line_model_for(spec.model)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            warnings.filterwarnings("ignore", ".*line parameters are NaN")  # the error below says it
            if is_full_wave := takes_full_wave(spec):
                warnings.filterwarnings(
                    "ignore", "line parameters are quasi-TEM|.*(modes are|is) NaN,? with status"
                )
            line = line_of(spec, _along_frequency(results), reference)
            scattering = np.reshape(line.s_parameters(length, port_impedance), (-1, port_count, port_count))
    except ValueError as error:
        raise InputError(str(error)) from None
    frequency = np.ravel(line.frequency)
    if (failed := ~np.isfinite(scattering).all(axis=(1, 2))).any():
        impossible = np.ravel(line.status)[failed][0] == Status.INVALID_POINT
        cause = (
            "cannot exist"
            if impossible
            else "needs a higher order in the spec" + ", or is too wide" * spec.boundary.is_penetrable
            if model == EXACT_MODEL
            else "is too wide"
        )
        raise InputError(
            f"{failed.sum()} of {len(failed)} points have no line parameters, the first at "
            f"{with_prefix(frequency[failed][0], 'Hz')}: it {cause}"
        )

    messages = [*dict.fromkeys(str(one.message) for one in caught), *_gain_in(scattering, frequency)]
    for message in messages:
        warn(message)

    network = skrf.Network(
        frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=scattering, z0=port_impedance
    )
    network.port_names = [_in_ascii(name) for name in _port_names(line, bonding, spec.names.label)]
    notes = [
        f"wiresweep {__version__}, model {model}: quasi-TEM S-parameters of {length:.12g} m of line"
        + ", with the gamma of its full-wave modes" * is_full_wave,
        *(f"at {value}" for value in fixed_values(results)),
        "Port order: each wire at the near end (z = 0), then each at the far end. Wires count from 0.",
        *(f"Warning: {message}" for message in messages),
    ]
    # One line each, in the ASCII that the format asks for, whatever the spec's names hold.
    network.comments = "\n".join(" " + _in_ascii(note) for note in notes)
    text = network.write_touchstone("line", return_string=True, form="ri", skrf_comment=False)
    path.write_text(str(text), encoding="ascii")
    return frequency


def _in_ascii(text: str) -> str:
    return text.translate(_IN_ASCII).encode("unicode_escape").decode()


def _gain_in(scattering: np.ndarray, frequency: np.ndarray) -> list[str]:
    """A passive line's S-matrix has no singular value above 1."""
    gains = np.linalg.norm(scattering, 2, axis=(1, 2))
    if not len(active := frequency[gains > _MOST_GAIN]):
        return []
    first, last, worst = (
        with_prefix(one, "Hz") for one in (active[0], active[-1], frequency[gains.argmax()])
    )
    return [
        f"the S-parameters are not passive at {len(active)} of the {len(frequency)} frequencies, from "
        f"{first} to {last}: the largest singular value is {gains.max():.6g}, at {worst}. The quasi-TEM line "
        "does not hold there, and a simulator may diverge: leave those frequencies out"
    ]


def _along_frequency(results: xr.Dataset) -> dict[str, np.ndarray]:
    """The spec's parameters at each frequency, rising. Refuses a selection of more than one geometry."""
    spec = spec_of(results)
    free = [axis for axis in axes_of(results) if results.sizes[axis] > 1]
    others = [axis for axis in free if axis not in results["frequency"].dims] or free[1:]
    values = parameters_of(results, spec)
    if not others:
        shapes = [
            spec.evaluate(field, values).reshape(-1, spec.wire_count if field in PER_WIRE else 1)
            for field in SIZES
            if field in spec.expressions
        ]
        others = free if any((shape != shape[:1]).any() for shape in shapes) else []
    if others:
        example = " ".join(equation(results.isel({axis: 0}), axis).replace(" ", "") for axis in others)
        raise InputError(f"a Touchstone file holds one geometry: select one, such as {example}")

    shape = tuple(results.sizes[axis] for axis in axes_of(results))
    frequency = np.broadcast_to(spec.evaluate("frequency", values), shape).ravel()
    _, rising = np.unique(frequency, return_index=True)
    flat = {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}
    if len(rising) < len(np.unique(np.stack([frequency, *flat.values()]), axis=1).T):
        raise InputError(f"a Touchstone file holds each frequency once, but the axis {free[0]!r} repeats one")
    return {name: value[rising] for name, value in flat.items()}


def _port_names(line: LineParameters, bonding: Bonding | None, name_of: Callable[[int], str]) -> list[str]:
    against = line.reference if isinstance(line.reference, str) else f"wire {name_of(line.reference)}"
    if bonding and bonding.screens:
        against += f" (with wires {'+'.join(map(name_of, bonding.screens))})"
    wires = ["+".join(map(name_of, group)) for group in (bonding.groups if bonding else zip(line.conductors))]
    return [f"wire {wire} against {against}, {end} end" for end in ("near", "far") for wire in wires]
