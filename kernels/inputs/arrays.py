"""A caller's numbers as arrays."""

from collections.abc import Callable

import numpy as np

from ..backend.values import is_traced, namespace_of
from .declarations import Values

# The kernels know no units. The public interface adds its reader of a value, its name and its unit here.
quantity_readers: list[Callable[..., Values]] = []


def _array(name: str, value: Values, kinds: str, dtype: type) -> Values:
    """`value` as `dtype`, left on the host unless it holds JAX arrays."""
    module = namespace_of(value)
    try:
        array = module.asarray(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name}: expected a number or a rectangular array, got {value!r:.60}") from None
    if array.dtype.kind not in kinds:
        numbers = "numbers" if "c" in kinds else "real numbers"
        raise TypeError(f"{name}: expected {numbers} in SI units, got {value!r:.60}")
    return array.astype(dtype, copy=False)


def real_array(name: str, value: Values, unit: str | None = None) -> Values:
    """With a `unit`, it may hold quantities such as "1 GHz"."""
    for in_si in quantity_readers if unit else ():
        value = in_si(value, name, unit)
    return _array(name, value, "iuf", np.float64)


def complex_array(name: str, value: Values) -> Values:
    return _array(name, value, "iufc", np.complex128)


def differs(value: Values, neutral: float | None) -> bool:
    return is_traced(value) or bool(np.any(np.asarray(value) != neutral))
