"""The line whose S-parameters a spec has, in a Touchstone file and in a fit to one."""

import dataclasses
from typing import Any

import numpy as np

from ..kernels.api.solve import solve
from ..kernels.backend.choice import AUTO
from ..kernels.circuits.parameters import LineParameters
from ..kernels.modes.modes import Modes
from ..kernels.warning import warn
from ..spec.spec import Spec, Values
from ..summary import with_prefix


def takes_full_wave(spec: Spec) -> bool:
    return spec.boundary.encloses and not spec.why_no_modes


def line_of(spec: Spec, parameters: Values, reference: int, backend: str = AUTO) -> LineParameters:
    """Bonded as the spec says. In a shield its waves are the full-wave modes."""
    line = spec.unbonded_line(parameters, reference, backend)
    if takes_full_wave(spec):
        options: Any = {name: getattr(spec, name) for name in ("order", "tolerance", "interpolate")}
        line = _with_modes(line, solve(*spec.inputs(parameters), spec.model, backend=backend, **options))
    return line.bonded(*bonding) if (bonding := spec.bonding(reference)) else line


def _with_modes(line: LineParameters, modes: Modes) -> LineParameters:
    """The line with the same Y whose waves are these modes: YZ = T diag(γ²) T⁻¹, for the currents T.

    Z is then made symmetric, which changes γ only to second order.
    """
    frequency, shape = np.ravel(line.frequency), (-1, *np.shape(line.R)[-2:])
    R, L, Y, currents = (np.array(one).reshape(shape) for one in (line.R, line.L, line.Y, modes.currents))
    gamma = np.reshape(modes.gamma, shape[:-1])
    known = np.isfinite(gamma).all(axis=1) & np.isfinite(Y).all(axis=(1, 2))
    if len(failed := frequency[~known & (frequency > 0)]):
        warn(
            f"at {len(failed)} of the {len(frequency)} frequencies, from {with_prefix(failed[0], 'Hz')}, "
            "some mode was not solved, so the loss there is that of the quasi-TEM line"
        )
    series = np.linalg.solve(
        Y[known], np.linalg.solve(currents[known], gamma[known, :, None] ** 2 * currents[known]).mT
    )
    series = (series + series.mT) / 2
    R[known], L[known] = series.real, series.imag / (2 * np.pi * frequency[known, None, None])
    return dataclasses.replace(line, R=R.reshape(np.shape(line.R)), L=L.reshape(np.shape(line.L)))
