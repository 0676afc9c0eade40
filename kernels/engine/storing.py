"""Just what a job stores: derived values, some of the modes, and single precision."""

from typing import Any

import numpy as np

from ..backend import xp
from ..modes.status import Status
from ..outputs import DERIVED, OUTPUTS
from .job import INTERNAL, Job


def as_stored(job: Job, found: dict[str, Any], frequency: Any) -> dict[str, Any]:
    """From all the modes in double precision, with the point first."""
    found = found | {"frequency": frequency[:, None]}
    for name in DERIVED.keys() & job.outputs:
        recipe: Any = DERIVED[name].recipe
        with np.errstate(all="ignore"):
            found[name] = recipe(*(found[needed] for needed in DERIVED[name].needs))
    kept = {name: found[name] for name in job.outputs if name in found}
    if job.modes is not None and "status" in kept:
        kept |= _some_modes(job.modes, kept)
    return {
        name: values if name in INTERNAL else values.astype(job.dtype_of(name))
        for name, values in kept.items()
    }


def _some_modes(modes: tuple[int, ...], found: dict[str, Any]) -> dict[str, Any]:
    """Modes are numbered by their |g|, so where one is missing none has a sure number."""
    missing = (found["status"] == Status.NOT_CONVERGED.value).any(axis=1)

    def chosen(name: str, values: Any) -> Any:
        unknown = (
            Status.NOT_CONVERGED.value
            if name == "status"
            else np.nan * (1 + 1j if np.iscomplexobj(values) else 1)
        )
        return xp.where(missing.reshape(-1, *[1] * (values.ndim - 1)), unknown, values[:, np.array(modes)])

    return {
        name: chosen(name, values)
        for name, values in found.items()
        if name in OUTPUTS and "mode" in OUTPUTS[name].dimensions
    }
