"""`ws.stored_line`: the matrices of a results file as `LineParameters`."""

import xarray as xr

from ..errors import InputError
from ..kernels.circuits.parameters import LineParameters
from ..plan.planner import job_of
from .dataset import axes_of, spec_of
from .lazy import read


def stored_line(results: xr.Dataset) -> LineParameters:
    """The line at the points of `results`, which `ws.open` gave, or at a selection of them.

    The file must store R, L, G and C. The line has the file's reference, bonding and twisted pairs, so its
    wires keep their numbers.

    >>> wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"frequency": "100 MHz", "wire": wire, "output": {"fields": ["R", "L", "G", "C"]}}
    >>> with ws.open(ws.run(spec, "line.h5", quiet=True)) as results:
    ...     print(f"{ws.stored_line(results).impedance[0].real:.0f} ohm")
    359 ohm
    """
    if missing := [name for name in "RLGC" if name not in results.data_vars]:
        raise InputError(f"this file does not store {', '.join(missing)}: name them in [output] fields")
    spec, axes = spec_of(results), axes_of(results)
    job = job_of(spec)
    if any(results[dim].values.tolist() != list(job.terminals.conductors) for dim in ("row", "column")):
        raise InputError("a line needs its whole matrices: select no row or column")
    R, L, G, C = (read(results.variables[name], {}, (*axes, "row", "column")) for name in "RLGC")
    return LineParameters(
        read(results.variables["frequency"], {}, axes),
        R,
        L,
        G,
        C,
        reference=job.terminals.reference,
        _status=read(results.variables["line_status"], {}, axes).astype(float),
        _bonding=job.bonding,
        _cores=spec.cores,
        _twisted=tuple((first, second) for first, second in spec.twisted_pairs),
    )
