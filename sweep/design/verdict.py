"""What a run says of its designs: why some were not found, and which bounds hold others back."""

from collections.abc import Iterator

import numpy as np

from ..design_fields import DesignStatus
from ..kernels.api.calls import why_impossible
from ..kernels.backend.launcher import NumpyLauncher
from ..kernels.geometry.validity import at_any_frequency
from ..plan.planner import batch_at
from ..plan.survey import described
from ..spec import Spec
from ..spec.design import ends_of
from ..summary import with_prefix
from .designer import Designer

_REASONS = {
    DesignStatus.OUT_OF_REACH: "cannot meet the targets within the bounds",
    DesignStatus.INVALID_POINT: "have no line with values within the bounds",
    DesignStatus.NOT_CONVERGED: "did not converge, as happens if the best line can barely exist",
    DesignStatus.ON_BOUND: "end on a bound",
}


def reasons(spec: Spec, counts: dict[DesignStatus, int], firsts: dict[DesignStatus, int]) -> Iterator[str]:
    """One for each status but solved, with the numbers of the first point that has it."""
    designer = Designer(spec, NumpyLauncher())
    for status, reason in _REASONS.items():
        if not counts[status]:
            continue
        indices = np.unravel_index([firsts[status]], spec.shape)
        values = spec.values_at({axis.name: at for axis, at in zip(spec.axes, indices, strict=True)})
        varying = {one.name for axis in spec.axes if axis.count > 1 for one in axis.parameters}
        place = f" ({described(spec, values, 0, varying)})" if varying else ""
        outcome = "" if status == DesignStatus.ON_BOUND else ", and are NaN"
        if status == DesignStatus.INVALID_POINT:
            detail = _why_invalid(spec, values)
        else:
            detail = _of_nearest(spec, designer, values | designer.nearest(indices).free, status)
        yield (
            f"the designs at {counts[status]:,} of {spec.points:,} points {reason}{outcome}, with "
            f"design_status {status.value}. At the first{place}, {detail}"
        )


def _why_invalid(spec: Spec, values: dict[str, np.ndarray]) -> str:
    assert spec.design
    for name in spec.design.free:
        low, high = (spec.evaluate(key, values) for key in ends_of(name))
        if not low < high:
            return f"the low bound of {name} is not below its high one"
    cause = why_impossible(at_any_frequency(batch_at(spec, values)))
    return cause or "some quantity of the design is not finite, or some mode is missing"


def _of_nearest(spec: Spec, designer: Designer, values: dict[str, np.ndarray], status: DesignStatus) -> str:
    assert spec.design
    sizes = []
    for name, unit in spec.design.free.items():
        ends = zip(("low", "high"), ends_of(name), strict=True)
        bound = "".join(
            f" (its {side} bound)" for side, key in ends if spec.evaluate(key, values) == values[name]
        )
        sizes += [f"{name} = {with_prefix(values[name].item(), unit)}{bound}"]
    if status != DesignStatus.OUT_OF_REACH:
        return f"it ends at {', '.join(sizes)}"
    measured = zip(spec.design.targets, designer.gauge.values(NumpyLauncher(), values), strict=False)
    reached = (
        f"{one.text} is "
        + " to ".join(dict.fromkeys(with_prefix(end, one.unit) for end in (own.min(), own.max())))
        for one, own in measured
    )
    return f"the nearest has {', '.join(sizes)}, where {' and '.join(reached)}"
