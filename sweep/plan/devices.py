"""Choosing this machine's devices, and describing them to the planner."""

import warnings
from typing import Any, NamedTuple

from ..errors import InputError, SpecWarning, suggestion
from ..kernels.backend import JAX, NUMPY
from ..kernels.backend.choice import may_have_gpu
from ..kernels.batching.threads import core_count
from .machine import memory_limit

CHOICES = ("auto", "cpu", "gpu")
GPU_LANES = 2  # one tile computes while the other's results are copied out


class Hardware(NamedTuple):
    platform: str  # "cpu" or "gpu"
    kind: str
    memory: int  # bytes that the lanes share
    lanes: int  # tiles that are solved at once in that memory


class Host(NamedTuple):
    """Where NumPy solves, described as JAX describes a device."""

    platform: str = "cpu"
    device_kind: str = "cpu"


def check_device(choice: str, backend: str) -> None:
    if choice not in CHOICES:
        raise InputError(f"unknown device {choice!r}: {suggestion(str(choice), CHOICES)}")
    if choice == "gpu" and backend == NUMPY:
        raise InputError("the numpy back end has no GPU: leave out the device or the back end")


def takes_gpu(choice: str) -> bool:
    """Also if there is one that fails to start, of which `devices_for` must tell."""
    if choice != "auto" or not may_have_gpu():
        return choice == "gpu"
    from ..kernels.backend.on_jax.devices import devices_of, gpu_failure

    return bool(gpu_failure() or devices_of("gpu"))


def devices_for(choice: str, backend: str = JAX) -> list[Any]:
    check_device(choice, backend)
    if backend == NUMPY:
        return [Host()]
    from ..kernels.backend.on_jax.devices import allowed_platforms, devices_of, gpu_failure

    failure = gpu_failure()
    if choice != "cpu" and (gpus := devices_of("gpu")):
        return gpus
    platforms = allowed_platforms()
    if choice == "gpu":
        if failure:
            raise InputError(f"JAX could not start the GPU: {failure}. Mend that, or use --device cpu")
        if platforms:
            raise InputError(
                f"JAX finds no GPU with JAX_PLATFORMS={platforms}: unset it, or use --device cpu"
            )
        raise InputError(
            "JAX finds no GPU. For an NVIDIA card, install the extra for your driver's CUDA: "
            "pip install '.[cuda13]' or '.[cuda12]' in wiresweep's folder. Or use --device cpu"
        )
    if not (cpus := devices_of("cpu")):
        advice = f"JAX cannot use the CPU with JAX_PLATFORMS={platforms}: unset it, or set it to cpu"
        raise InputError(f"{advice}. {failure}" if failure else advice)
    if failure and choice == "auto":
        warnings.warn(
            f"solving on the CPU, as JAX could not start the GPU: {failure}", SpecWarning, stacklevel=2
        )
    return cpus


def hardware_of(devices: list[Any], limit: int | None = None) -> Hardware:
    """The host, whose devices share its memory, or else the smallest of the GPUs."""
    kind = devices[0].device_kind
    host = min(memory_limit(), limit or 2**63)
    if isinstance(devices[0], Host):  # NumPy's threads would wait for each other
        return Hardware("cpu", kind, host, 1)
    if devices[0].platform == "cpu":
        return Hardware("cpu", kind, host, max(core_count(), len(devices)))
    memory = min((device.memory_stats() or {}).get("bytes_limit", host) for device in devices)
    return Hardware("gpu", kind, memory, GPU_LANES)
