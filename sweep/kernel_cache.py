"""Kernels kept on disk between processes.

JAX's own cache spares the compiler, but finds its key by tracing the kernel, which takes longer than all
the rest of a small sweep. So the traced kernel is kept too, under a key made from its source code.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
import platformdirs
from jax import Array

from . import kernels, tile_kernel
from .executors.devices import placed_on
from .kernels.compiling import jit
from .tile_kernel import TileShape

Kernel = Callable[[dict[str, Any]], dict[str, Array]]

_SOURCES = [Path(tile_kernel.__file__), *sorted(Path(kernels.__file__).parent.rglob("*.py"))]
SOURCE_DIGEST = hashlib.sha256(b"".join(file.read_bytes() for file in _SOURCES)).digest()
KEPT_SECONDS = 90 * 24 * 3600


def enable_cache() -> None:
    """Keep compiled kernels in the user's cache folder, unless JAX has been given a folder already."""
    if jax.config.values["jax_compilation_cache_dir"]:
        return
    folder = platformdirs.user_cache_path("wiresweep")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_private(folder) and os.access(folder, os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
            _prune(folder)


def _is_private(folder: Path) -> bool:
    """Whether only we can write to it: its files are code that gets run."""
    try:
        about = folder.stat()
    except OSError:
        return False
    return about.st_uid == os.getuid() and not about.st_mode & 0o022


def _prune(folder: Path) -> None:
    """JAX never replaces an entry: not one of an old release, nor one that a full disk left empty."""
    for entry in folder.iterdir():
        about = entry.stat()
        if time.time() - about.st_mtime > (KEPT_SECONDS if about.st_size else 10):
            entry.unlink()


@functools.lru_cache(maxsize=64)
def compiled_kernel(shape: TileShape, device: jax.Device) -> Kernel:
    key = repr((shape, device.platform, jax.__version__, jaxlib.__version__))
    name = f"tile_{hashlib.sha256(key.encode()).hexdigest()[:32]}"
    path = _path_for(name)
    kept = _load(path) if path else None
    if path and not kept:
        # Our file is saved last. Without it JAX's may have been cut short, and JAX would never mend it.
        for entry in path.parent.glob(f"jit_{name}-*"):
            with contextlib.suppress(OSError):
                entry.unlink()
    with jax.default_device(device):
        traced = kept or _traced(shape, device.platform)
        kernel = _compiled(traced, name, shape, device)
    if path and not kept:
        _save(path, traced)
    return kernel


def _traced(shape: TileShape, platform: str) -> bytes:
    kernel = jax.jit(functools.partial(tile_kernel.solve_tile, shape))
    platforms = ["cpu"] if platform == "cpu" else None  # JAX's default is its GPU, CUDA or ROCm
    return bytes(jax.export.export(kernel, platforms=platforms)(shape.inputs()).serialize())


def _compiled(traced: bytes, name: str, shape: TileShape, device: jax.Device) -> Kernel:
    def kernel(inputs: dict[str, Any]) -> dict[str, Array]:
        return jax.export.deserialize(bytearray(traced)).call(inputs)

    kernel.__name__ = name  # JAX names its file after the function
    return jit(kernel, device.platform).lower(shape.inputs(placed_on(device))).compile()


def _path_for(name: str) -> Path | None:
    """Inside JAX's cache, if there is a private one."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or not jax.config.values["jax_enable_compilation_cache"] or not _is_private(Path(folder)):
        return None
    return Path(folder, name)


def _seal(body: bytes) -> bytes:
    """Differs if the file is damaged, or was made from other source code."""
    return hashlib.sha256(SOURCE_DIGEST + body).digest()


def _load(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content[32:] if content[:32] == _seal(content[32:]) else None


def _save(path: Path, body: bytes) -> None:
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(_seal(body) + body)
        draft.replace(path)
