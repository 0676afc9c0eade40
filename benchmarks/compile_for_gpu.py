"""Compile the models' tile kernels for an H100 on a machine without one, and print the compiler's counts.

    python benchmarks/compile_for_gpu.py [--models hankel telegraph] [--wires 2 8]

Nothing is run. It needs jax-cuda12-plugin and jax-cuda12-pjrt at jaxlib's version, nvidia-cuda-nvcc-cu12,
nvidia-cuda-runtime-cu12 and nvidia-nvjitlink-cu12. Each branch and each loop's body is counted once.
"""

import argparse
import functools
import math
import os
import re
import time
from unittest import mock

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from jax.experimental import topologies

from wiresweep.execute.tile_inputs import TileInputs
from wiresweep.kernels.backend import JAX, using
from wiresweep.kernels.backend.on_jax import compiling
from wiresweep.kernels.engine.root_finder import modes_kernel
from wiresweep.kernels.models import MODEL_NAMES
from wiresweep.kernels.models.thin import pair, simultaneous
from wiresweep.plan.devices import GPU_LANES, Hardware
from wiresweep.plan.planner import make_plan
from wiresweep.spec import load_spec

H100 = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 227 * 1024,
    "shared_memory_per_core": 228 * 1024,
    "l2_cache_size": 50 * 2**20,
    "device_memory_size": 80 * 10**9,
    "memory_bandwidth": 3350 * 10**9,
}
MULTIPOLE_ORDER = 8
_COMPUTATION = re.compile(r"^(?:ENTRY )?(%\S+) .*\{\n((?: .*\n)*)\}", re.MULTILINE)
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?(%\S+) = (.*?) ([a-z-]+)\((.*?)\)(.*)$", re.MULTILINE)
_ARRAY = re.compile(r"(?:pred|[a-z]+([0-9]+))\[([0-9,]*)\]")
_LAUNCHED = ("fusion", "custom-call", "copy", "sort")


def card():
    figures = " ".join(f"{name}: {value}" for name, value in H100.items())
    config = (
        f"gpu_device_info {{ {figures} cuda_compute_capability {{ major: 9 }} }} "
        'platform_name: "CUDA" device_description_str: "H100" dnn_version_info { major: 9 minor: 8 }'
    )
    return topologies.get_topology_desc("h100", "cuda", target_config=config, topology="1x1x1").devices[0]


def bytes_in(shape):
    return sum(
        int(bits or 8) // 8 * math.prod(map(int, filter(None, sizes.split(","))))
        for bits, sizes in _ARRAY.findall(shape)
    )


def counts_in(text):
    """Kernels, the loops and branches that the host decides, and the bytes written and read at most."""
    kernels = decided = written = read = 0
    inside_kernels = set(re.findall(r"(?:calls|to_apply)=(%[^\s,]+)", re.sub(r".* call\(.*", "", text)))
    for computation, body in _COMPUTATION.findall(text):
        if computation in inside_kernels:
            continue
        instructions = _INSTRUCTION.findall(body)
        sizes = {name: bytes_in(shape) for name, shape, *_ in instructions}
        for name, _, kind, operands, rest in instructions:
            decided += kind == "conditional" or (kind == "while" and "known_trip_count" not in rest)
            if kind in _LAUNCHED:
                kernels, written = kernels + 1, written + sizes[name]
                read += sum(sizes[operand] for operand in set(re.findall(r"%[^\s,]+", operands)))
    return kernels, decided, written, read


def rows_for(model, count, device):
    spec = {
        "model": model,
        "axes": {
            "frequency": {"start": "1 kHz", "stop": "1 GHz", "count": 10**4},
            "size": {"start": "50 mm", "stop": "90 mm", "count": 10**4},
        },
        "wire": [{"ring": {"count": count, "radius": "size"}, "radius": "0.5 mm", "material": "copper"}],
    }
    spec = load_spec(spec | ({"order": MULTIPOLE_ORDER} if model == "multipole" else {}))
    plan = make_plan(spec, None, Hardware("gpu", "H100", H100["device_memory_size"] * 3 // 4, GPU_LANES))
    job = plan.job.of_modes
    for stage in job.model.stages:
        if stage is simultaneous.STAGE or (stage is pair.STAGE and count != 2):
            continue
        name, kernel, points = stage.name, functools.partial(modes_kernel, job, stage), stage.chunk_size(job)
        # One chunk, as the rest repeat it, and arrays of a whole tile would be counted in full.
        yield f"| `{model}` | {count} | {name} | " + figures_of(
            kernel, plan, min(points, plan.tile_size), device
        )


def figures_of(kernel, plan, points, device):
    sharding = jax.sharding.SingleDeviceSharding(device)
    tile = jax.tree.map(
        lambda one: jax.ShapeDtypeStruct(np.shape(one), one.dtype, sharding=sharding),
        TileInputs(plan.spec, points, jax.devices("cpu")[0])(0, points),
    )
    started = time.process_time()
    compiled = jax.jit(kernel).lower(*tile).compile()
    seconds, memory = time.process_time() - started, compiled.memory_analysis()
    kernels, decided, written, read = counts_in(compiled.as_text())
    needed = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return (
        f"{points:,} | {kernels} | {decided} | {written / points / 1e3:.1f} "
        f"| {read / points / 1e3:.1f} | {1e9 * (written + read) / points / H100['memory_bandwidth']:.1f} "
        f"| {needed / points / plan.working_bytes:.2f} | {seconds:.0f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", nargs="+", default=list(MODEL_NAMES), choices=list(MODEL_NAMES))
    parser.add_argument("--wires", type=int, nargs="+", default=[2])
    options, device = parser.parse_args(), card()
    print(
        "| model | wires | method | points at once | kernels | host's decisions | kB written a point "
        "| kB read, at most | ns a point at full bandwidth | memory over the planner's | compiling, s |\n"
        + "|---" * 11
        + "|"
    )
    # The kernels are traced on the CPU, but must be laid out as for the card.
    with mock.patch.object(compiling, "default_device", lambda: device), using(JAX):
        for model in options.models:
            for count in options.wires:
                for row in rows_for(model, count, device):
                    print(row, flush=True)


if __name__ == "__main__":
    main()
