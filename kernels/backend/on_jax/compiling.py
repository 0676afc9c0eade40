"""Where the kernels run, and the options that they are compiled with."""

from collections.abc import Callable
from typing import Any

import jax

# The versions whose undocumented options and attributes we have tested. Later ones go without, more slowly.
KNOWN_COMPILER = jax.__version_info__ < (0, 13)

_CPU_OPTIONS = {
    # At this width jaxlib 0.10 miscompiles `jnp.arctan`, so kernels take angles from `special.elementary`.
    "xla_cpu_prefer_vector_width": 512,
    # Each core has a tile of its own. Splitting microsecond loops over the cores as well only adds waiting.
    # Folding would copy constant arguments into `fusion.fused`, and leave its parameters unused.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,constant_folding",
    # Sums handed to the YNNPACK library cannot be part of `fusion.fused`.
    "xla_cpu_experimental_ynn_fusion_type": "",
}


def default_device() -> jax.Device:
    """Where JAX will run what is being traced or called."""
    device = jax.default_device.value
    return jax.local_devices(backend=device)[0] if device is None or isinstance(device, str) else device


def takes_hints() -> bool:
    return KNOWN_COMPILER


def on_a_cpu() -> bool:
    return default_device().platform == "cpu"


def jit(function: Callable[..., Any], platform: str, **options: Any) -> Any:
    """`jax.jit` with the best compiler options for `platform`. JAX allows those only on an outermost jit."""
    tuned = platform == "cpu" and KNOWN_COMPILER
    return jax.jit(function, compiler_options=_CPU_OPTIONS if tuned else None, **options)


def placed_on(device: jax.Device) -> jax.sharding.Sharding:
    """The sharding of arrays on `device`, whose class has no one name in all the versions of JAX."""
    return jax.device_put(0, device).sharding
