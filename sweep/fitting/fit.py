"""`ws.fit`: a spec's free parameters, from a measurement."""

import dataclasses
import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, SpecWarning
from ..kernels.backend import NUMPY, using
from ..kernels.backend.choice import AUTO
from ..kernels.backend.values import results_in_numpy
from ..kernels.warning import RangeWarning
from ..plan.planner import Plan
from ..plan.survey import survey, warn_of_range
from ..plan.timing import choose_backend
from ..spec import Spec, quantity
from ..spec.loading import SpecSource, load_at_frequencies, text_of
from ..spec.schema import at, key_of
from ..spec.toml import read_toml
from ..summary import with_prefix
from .estimate import Estimate, standard_errors
from .network import network_in
from .of_network import LENGTH, NetworkFit
from .of_table import TableFit, readings_in
from .outcome import POOR, Fit, doubts_about, rivals_of

_AT_A_BOUND = 1e-6  # of the way between the two
_WRITTEN_UNITS = ("m", "Hz", "s", "S/m", "ohm", "ohm/m", "rad", "degC")  # any other is left a number in SI


def fit(
    spec: SpecSource,
    data: str | os.PathLike[str],
    *,
    length: float | str | None = None,
    ports: Sequence[int] | None = None,
    quantity: str | Sequence[str] = (),
    backend: str = AUTO,
) -> Fit:
    """Fit a spec's free parameters to a Touchstone file, or to a table against frequency.

    `length` is the measured line's, in metres or as "2 m", unless a free parameter has that name. `ports`
    lists a Touchstone file's ports from 1, with the near ends first; by default the through paths are found
    from the data. `quantity` says what each of a table's columns holds, where its heading does not.

    A mistake raises InputError. Whatever speaks against a result is a SpecWarning, and a parameter that the
    data do not determine is NaN.

    >>> import pathlib
    >>> _ = pathlib.Path("sheet.csv").write_text("frequency (MHz),impedance (ohm)\\n10,300.3\\n100,299.9")
    >>> wire = {"row": {"count": 2, "pitch": "d"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"wire": wire, "design": {"free": {"d": {"low": "3 mm", "high": "50 mm"}}}}
    >>> print(f"{1e3 * ws.fit(spec, 'sheet.csv').values['d']:.1f} mm")
    12.2 mm
    """
    path, length = Path(data).expanduser(), _in_metres(length)
    quantities = [quantity] if isinstance(quantity, str) else quantity
    problem: NetworkFit | TableFit
    if re.fullmatch(r"(?i)\.([sghyz]\d+p|ts)", path.suffix):
        if quantities:
            raise InputError("quantity: it is for a table, not for a Touchstone file")
        problem = _of_network(spec, path, length, ports, backend)
    elif ports is not None:
        raise InputError("ports: they are for a Touchstone file, whose name ends in .s2p, .s4p, ... or .ts")
    else:
        frequency, readings = readings_in(path)
        line = _checked(load_at_frequencies(spec, frequency.tolist(), ()))
        problem = TableFit.of(line, readings, quantities, length, _backend_for(line, backend))
    # The lines that are tried on the way may be beyond any limit.
    with warnings.catch_warnings(action="ignore", category=RangeWarning), using(NUMPY), results_in_numpy():
        if not (estimates := problem.estimates()):
            raise InputError("no line within the bounds has values at all of these frequencies")
        found = _outcome(problem, estimates, read_toml(text_of(spec)[0]))
    for message in found.warnings:
        warnings.warn(message, SpecWarning, stacklevel=2)
    warn_of_range(Plan(problem.spec, None, 1), _values_at(problem.spec, estimates[0].place))
    return found


def _in_metres(length: Any) -> float | None:
    if length is None:
        return None
    with at("length"):
        if not 0 < (metres := quantity(str(length), "m")) < math.inf:
            raise InputError(f"expected a finite value above 0, got {length!r}")
    return metres


def _checked(spec: Spec) -> Spec:
    with at(spec.source):
        if not spec.design:
            raise InputError(
                'a fit needs free parameters, as in [design] free.d = { low = "1 mm", high = "6 mm" }'
            )
        if swept := [axis.name for axis in spec.axes if axis.count > 1 and axis.name != "frequency"]:
            raise InputError(
                f"axes.{swept[0]}: a fit is of one line, so give that axis one value, or free it"
            )
    return dataclasses.replace(spec, design=dataclasses.replace(spec.design, targets=(), objective=None))


def _backend_for(spec: Spec, backend: str) -> str:
    """A fit takes about as many steps as a design does."""
    return choose_backend(
        spec, survey(spec, is_fitted=True), backend, "auto" if backend != AUTO else "cpu"
    ).backend


def _of_network(
    source: SpecSource, path: Path, length: float | None, ports: Sequence[int] | None, backend: str
) -> NetworkFit:
    with warnings.catch_warnings(action="ignore"):  # it is read again below
        spec = _checked(load_at_frequencies(source, [1.0], [LENGTH]))
    if (length is None) == (LENGTH not in spec.free):
        raise InputError(
            "length: it is a free parameter of the spec, so leave it out"
            if length
            else "a Touchstone file needs the line's length: give --length 2m, or free a parameter length"
        )
    if LENGTH in spec.free:
        shortest = _values_at(spec, np.zeros(len(spec.free)))[LENGTH]
        if spec.free[LENGTH] not in ("m", "1") or not shortest > 0:
            raise InputError("design.free.length: expected bounds that are lengths above 0")
    with at("output", ValueError):
        conductors = len(Plan(spec, None, 1).job.terminals.conductors)
    network = network_in(path, conductors, ports)
    spec = _checked(load_at_frequencies(source, _spread(network.frequency), [LENGTH]))
    spec = dataclasses.replace(
        spec, fields=("R", "line_status", *("gamma", "status") * spec.boundary.encloses)
    )
    return NetworkFit(spec, network, length, _backend_for(spec, backend))


def _spread(frequency: np.ndarray) -> list[float]:
    """About as many as interpolation would solve."""
    return frequency[np.unique(np.linspace(0, len(frequency) - 1, 32, dtype=int))].tolist()


def _values_at(spec: Spec, place: np.ndarray) -> dict[str, np.ndarray]:
    return spec.with_free(
        spec.values_at({axis.name: np.arange(spec.points) % axis.count for axis in spec.axes}), place
    )


def _outcome(problem: NetworkFit | TableFit, estimates: list[Estimate], document: dict[str, Any]) -> Fit:
    spec, best = problem.spec, estimates[0]
    frequency, measured, fitted = problem.curves(best.place)
    is_network = isinstance(problem, NetworkFit)
    residual = math.sqrt(best.cost / best.residuals.size * (1 + is_network))
    misfit = residual / (math.sqrt(np.mean(abs(np.array(list(measured.values()))) ** 2)) if is_network else 1)
    errors = standard_errors(best)
    has_rival = rivals_of(estimates, errors)
    at_best, below, above = (
        {name: float(values[name][0]) for name in spec.free}
        for values in (_values_at(spec, best.place + step) for step in (0, -1e-6, 1e-6))
    )
    names = np.array(list(spec.free))
    undetermined = tuple(names[np.isinf(errors) | has_rival].tolist())
    messages = [
        *doubts_about(best, misfit, errors, is_network),
        *_about_parameters(spec, best, at_best, names[np.isinf(errors)].tolist(), names[has_rival].tolist()),
    ]
    return Fit(
        values={name: math.nan if name in undetermined else value for name, value in at_best.items()},
        errors={
            name: math.inf if name in undetermined else float(error * (above[name] - below[name]) / 2e-6)
            for name, error in zip(spec.free, errors, strict=True)
        },
        units={name: "m" if name == LENGTH and is_network else unit for name, unit in spec.free.items()},
        undetermined=undetermined,
        residual=residual,
        converged=best.has_settled and misfit <= POOR,
        spec=_filled_in(document, spec, at_best, frequency),
        frequency=frequency,
        measured=measured,
        fitted=fitted,
        warnings=tuple(messages),
        _ports=problem.network.ports if isinstance(problem, NetworkFit) else (),
    )


def _about_parameters(
    spec: Spec, best: Estimate, values: dict[str, float], left_open: list[str], with_rivals: list[str]
) -> Iterator[str]:
    def outcome(names: list[str]) -> str:
        verb = "is" if len(names) == 1 else "are"
        return f"{' and '.join(names)} {verb} NaN. A saved spec holds one of many equally good values"

    if len(left_open) == 1:
        yield f"the data do not determine {left_open[0]}, so {outcome(left_open)}. Give it a fixed value"
    elif left_open:
        yield (
            f"the data cannot tell some parameters apart, or do not depend on them, so {outcome(left_open)}. "
            "Give one of them a fixed value"
        )
    if with_rivals:
        yield (
            "the steps of frequency are too coarse for this length, and other delays fit as well, so "
            f"{outcome(with_rivals)}. Narrow the bounds, or measure in finer steps"
        )
    has_effect = abs(best.slopes).sum(axis=(0, 1)) > 0
    for (name, unit), share, counts in zip(spec.free.items(), best.place, has_effect, strict=True):
        if counts and abs(share - 0.5) > 0.5 - _AT_A_BOUND:
            bound = f"{'high' if share > 0.5 else 'low'} bound, {with_prefix(values[name], unit)}"
            yield f"{name} ends on its {bound}: the best value may lie beyond it"


def _filled_in(
    document: dict[str, Any], spec: Spec, values: dict[str, float], frequency: np.ndarray
) -> dict[str, Any]:
    """It keeps its own frequencies, and else gets the range of the data's."""
    filled = {key_of(key): value for key, value in document.items() if key_of(key) != "design"}
    axes = dict(filled.get("axes", {}))
    if "frequency" not in (*filled, *map(key_of, axes)):
        first, last = (with_prefix(one, "Hz") for one in frequency[[0, -1]])
        axes["frequency"] = (
            [first] if first == last else {"start": first, "stop": last, "count": 101, "spacing": "log"}
        )
    used = set().union(*map(spec.names_used_by, spec.expressions))
    for name in filter(used.__contains__, values):
        unit = spec.free[name]
        axes[name] = f"{values[name]!r} {unit}" if unit in _WRITTEN_UNITS else values[name]
    return filled | {"axes": axes}
