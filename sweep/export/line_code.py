"""One point of a sweep as a line code for OpenDSS."""

import re
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from .. import __version__
from ..errors import InputError
from ..kernels.models import line_model_for
from ..kernels.modes.status import Status
from ..kernels.warning import warn
from ..results.dataset import axes_of, parameters_of, spec_of
from ..results.wording import equation, fixed_values
from .length_of_line import line_of

_KM = 1e3


def write_line_code(results: xr.Dataset, path: Path, name: str) -> str:
    """Of the line as the spec bonds it. Returns the name that it has in OpenDSS."""
    spec, name = spec_of(results), re.sub(r"[^A-Za-z0-9_-]", "_", name)
    if others := [axis for axis in axes_of(results) if results.sizes[axis] > 1]:
        example = " ".join(equation(results.isel({axis: 0}), axis).replace(" ", "") for axis in others)
        raise InputError(f"a line code holds one line at one frequency: select one, such as {example}")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            values = {key: value.item() for key, value in parameters_of(results, spec).items()}
            line = line_of(spec, values, spec.reference)
    except ValueError as error:
        raise InputError(str(error)) from None
    if line.status != Status.SOLVED:
        raise InputError(
            f"this point has no line parameters: {Status(int(line.status)).name.lower().replace('_', ' ')}"
        )
    if not line.frequency:
        raise InputError("a line code gives reactances, so its frequency must be above 0")
    for message in (messages := dict.fromkeys(str(one.message) for one in caught)):
        warn(message)
    notes = [
        f"wiresweep {__version__}, model {line_model_for(spec.model)}",
        *(f"at {value}" for value in fixed_values(results)),
        f"Phases in order: {', '.join(map(spec.names.label, line.conductors))}",
        "The values hold at basefreq. A line code has no conductance, so the insulation's loss is left out.",
        *(f"Warning: {message}" for message in messages),
    ]
    matrices = {"rmatrix": _KM * line.R, "xmatrix": _KM * line.Z.imag, "cmatrix": _KM * 1e9 * line.C}
    lines = [
        *(
            f"! {note}".encode("ascii", "backslashreplace").decode().replace("\n", " ").replace("\r", " ")
            for note in notes
        ),
        f"New LineCode.{name} nphases={len(line.conductors)} basefreq={float(line.frequency)!r} units=km",
        *(f"~ {key}=[{_lower_triangle(np.asarray(matrix))}]" for key, matrix in matrices.items()),
    ]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
    return name


def _lower_triangle(matrix: np.ndarray) -> str:
    return " | ".join(" ".join(f"{entry:.12g}" for entry in row[: k + 1]) for k, row in enumerate(matrix))
