"""The results of a single point, in words."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..design_fields import DESIGN_STATUS, DesignStatus
from ..kernels.circuits.parameters import LineParameters
from ..kernels.circuits.terminations import RETURNS
from ..kernels.constants import SPEED_OF_LIGHT
from ..kernels.modes.status import Status
from ..kernels.outputs import DB_PER_NEPER, IN_SEQUENCE, OUTPUTS, PAIR_IMPEDANCES, SEQUENCES, STATUSES
from ..spec import Spec
from ..spec.expressions.result_units import unit_from
from ..store.format import FREE_WIRES, free_in
from ..summary import with_prefix
from .dataset import axes_of, parameters_of, spec_of
from .line_values import POWER_UNITS
from .wording import unit_of

MOST_LISTED, WIDEST_MATRIX = 16, 6  # modes or conductors
_MATRIX_UNITS = ("ohm/m", "nH/m", "uS/m", "pF/m"), ("ohm/km", "mH/km", "uS/km", "nF/km")

Row = tuple[str, str]


def report_on(results: xr.Dataset) -> list[Row]:
    """Each mode's loss and velocity, the line's values that were asked for, and its impedance."""
    point, spec = results.squeeze(axes_of(results)), spec_of(results)
    has_line = spec.conductor_count > 1 or spec.boundary.returns_current
    rows = [(name, with_prefix(point[name].item(), unit)) for name, unit in spec.free.items()]
    if spec.design and point[DESIGN_STATUS] > DesignStatus.ON_BOUND:
        return [("design", DesignStatus(point[DESIGN_STATUS].item()).name.lower().replace("_", " "))]
    line = _line_at(point, spec) if has_line else None
    if "status" in point and not spec.is_bonded:
        rows += _some("mode", point["mode"].values, lambda mode: _of_mode(point.sel(mode=mode)))
    if line is None:
        return rows
    if line.status != Status.SOLVED:
        return [*rows, ("impedance", Status(int(line.status)).name.lower().replace("_", " "))]
    if "differential_gamma" in spec.fields:
        waves = ((pair, line.differential_gamma(*pair)) for pair in spec.pairs)
        rows += [
            (
                f"pair {pair[0]},{pair[1]}",
                _of_wave(DB_PER_NEPER * gamma.real, 2 * np.pi * line.frequency / gamma.imag),
            )
            for pair, gamma in waves
        ]
    elif spec.is_bonded or "line_gamma" in spec.fields:
        loss, velocity = line.attenuation_db, line.phase_velocity
        rows += _some("line mode", range(len(loss)), lambda mode: _of_wave(loss[mode], velocity[mode]))
    rows += [("note", f"in the file {FREE_WIRES}")] * (spec.is_bonded and "status" in point)
    if "standing_voltage" in spec.fields:
        voltages = zip(spec.form.open or (), 1e3 * abs(line.standing_voltage()), strict=True)
        rows += [
            (f"standing voltage of {spec.names.label(wire)}", f"{one:.5g} V/km for 1 A")
            for wire, one in voltages
        ]
    sequences = _sequences(spec, line)
    wants_impedance = not sequences or "impedance" in {
        name.rpartition("_")[2] for name in {*spec.fields} - {*IN_SEQUENCE}
    }
    return [*rows, *_matrices(spec, line), *sequences, *(_impedances(spec, line) if wants_impedance else [])]


def _some(name: str, numbers: Any, worded: Callable[[int], str]) -> list[Row]:
    rows = [(f"{name} {number}", worded(number)) for number in numbers[:MOST_LISTED]]
    return rows + [("", f"and {len(numbers) - MOST_LISTED} more")] * (len(numbers) > MOST_LISTED)


def _of_wave(loss: Any, velocity: Any) -> str:
    return f"loss {loss:.5g} dB/m, velocity {velocity:.5g} m/s ({velocity / SPEED_OF_LIGHT:.4f} c)"


def _complex(value: complex, digits: int = 3) -> str:
    value = complex(value)
    sign = "-" if value.imag < 0 else "+"
    return f"{value.real:.5g} {sign} {abs(value.imag):.{digits}g}j" if np.isfinite(value) else f"{value.real}"


def _matrices(spec: Spec, line: LineParameters) -> list[Row]:
    """A line over earth is measured in kilometres."""
    rows, units = [], _MATRIX_UNITS[spec.boundary.is_penetrable]
    for name, unit in zip("RLGC", units, strict=True):
        if name not in spec.fields:
            continue
        matrix = np.asarray(getattr(line, name)) / unit_from(unit).size
        matrix = np.where(abs(matrix) < 1e-12 * abs(matrix).max(), 0, matrix)  # which is rounding
        if len(matrix) == 1:
            rows.append((name, f"{matrix.item():.5g} {unit}"))
        elif len(matrix) > WIDEST_MATRIX:
            rows.append((name, f"{len(matrix)} by {len(matrix)}, in the file"))
        else:
            entries = ("".join(f"{entry:>12.5g}" for entry in row) for row in matrix)
            rows += [
                (f"{name} of {spec.names.label(wire)}", f"{row}  {unit}")
                for wire, row in zip(line.conductors, entries, strict=True)
            ]
    return rows


def _sequences(spec: Spec, line: LineParameters) -> list[Row]:
    values = {
        name: np.diagonal(getattr(line, name)) / unit_from(unit).size
        for name, unit in POWER_UNITS.items()
        if name in spec.fields
    }

    def worded(name: str, value: complex) -> str:
        number = _complex(value, 5) if name == "sequence_impedance" else f"{value.real:.5g}"
        return f"{number} {POWER_UNITS[name]}"

    circuits = len(line.conductors) // 3 if values else 0
    phases = [
        (f"circuit {circuit}, phases", ", ".join(map(spec.names.label, line.conductors[3 * circuit :][:3])))
        for circuit in range(circuits if circuits > 1 else 0)
    ]
    return phases + [
        (
            f"circuit {circuit}, " * (circuits > 1) + f"{sequence} sequence",
            ", ".join(worded(name, each[3 * circuit + k]) for name, each in values.items()),
        )
        for circuit in range(circuits)
        for k, sequence in enumerate(SEQUENCES[:2])
    ]


def _of_mode(mode: xr.Dataset) -> str:
    status = Status(mode["status"].item())
    if status not in (Status.SOLVED, Status.LEAKY):
        return status.name.lower().replace("_", " ")
    if "gamma" not in mode:
        single = (
            one
            for name, one in mode.data_vars.items()
            if not one.dims and name in OUTPUTS and name not in (*STATUSES, *free_in(mode.attrs))
        )
        return ", ".join(
            f"{one.attrs['long_name']} {one.item():.5g} {unit_of(one)}".strip() for one in single
        )
    words = _of_wave(mode["attenuation_db"].item(), mode["phase_velocity"].item())
    if "group_velocity" in mode:
        words += f", group velocity {mode['group_velocity'].item():.5g} m/s"
    if "currents" in mode and 2 <= mode.sizes["wire"] <= 8:
        currents = mode["currents"].values
        signs = np.where(
            abs(currents) < 0.05 * abs(currents).max(), "0", np.where(currents.real > 0, "+", "-")
        )
        words += f", currents ({' '.join(signs)})"
    return words + ", leaky" * (status == Status.LEAKY)


def _line_at(point: xr.Dataset, spec: Spec) -> LineParameters:
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "(?!line parameters|the earth makes)"
        )  # the run has given the others
        line = spec.unbonded_line(parameters_of(point, spec), spec.reference)
    return line.bonded(*bonding) if (bonding := spec.bonding()) else line


def _impedances(spec: Spec, line: LineParameters) -> list[Row]:
    def ohms(value: complex) -> str:
        return _complex(value) + " ohm" * bool(np.isfinite(value))

    count, returns = len(line.conductors), line.reference in RETURNS
    if count == 1:
        return [("impedance", ohms(line.impedance.item()))]
    if pairs := spec.form.pairs or spec.twisted_pairs or ([[0, 1]] if count == 2 and returns else []):
        return [
            (name.replace("_", " "), f"{ohms(getattr(line, name)(*pair))}, of {pair[0]} and {pair[1]}")
            for pair in pairs
            for name in PAIR_IMPEDANCES[: 1 if line.reference in pair else 2]
        ]
    against = f"the {line.reference}" if returns else f"wire {line.reference}"
    own = zip(line.conductors[:MOST_LISTED], np.diagonal(line.characteristic_impedance), strict=False)
    return [
        (f"characteristic impedance of {spec.names.label(wire)}", f"{ohms(value)}, against {against}")
        for wire, value in own
    ]
