"""Finding JAX's devices, and putting arrays and work on one."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import jax

from ..active import JAX, using
from .compiling import placed_on


@functools.cache
def gpu_failure() -> str:
    """Start JAX's backends, and give its reason if one fails. Call this before anything else uses a device.

    JAX gives the reason just once, as an error or a logged traceback, and then acts as if there were no GPU.
    """
    reasons = []

    def noted(record: logging.LogRecord) -> bool:
        if record.exc_info:
            reasons.append(str(record.exc_info[1]))
        return not record.exc_info

    logger = logging.getLogger("jax._src.xla_bridge")
    logger.addFilter(noted)
    for backend in ("cpu", "cuda", "rocm"):
        try:
            jax.local_devices(backend=backend)
        except (RuntimeError, AssertionError) as error:
            if "to initialize" in str(error):  # else it is just not installed
                reasons.append(str(error))
    logger.removeFilter(noted)
    wanted = jax.config.values["jax_platforms"] != "cpu"
    return " ".join(reasons[0].split()).rstrip(".") if reasons and wanted else ""


def devices_of(backend: str) -> list[jax.Device]:
    try:
        return jax.local_devices(backend=backend)
    except (RuntimeError, AssertionError):  # the second if JAX_PLATFORMS names only what is not there
        return []


def allowed_platforms() -> str | None:
    """What JAX_PLATFORMS names."""
    return jax.config.values["jax_platforms"]


def put_on(device: jax.Device, arrays: Any) -> Any:
    return jax.device_put(arrays, device)


def jit_on(device: jax.Device, function: Callable[..., Any]) -> Any:
    return jax.jit(using(JAX)(function), out_shardings=placed_on(device))
