"""Kernels kept on disk between processes.

JAX's own cache spares the compiler, but finds its key by tracing the kernel, which takes longer than all
the rest of a small sweep. So the traced kernel is kept too, under a key made from its source code.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jaxlib
import platformdirs
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from .compiling import jit, placed_on

_SOURCES = sorted(Path(__file__).parents[2].rglob("*.py"))  # of all the kernels
SOURCE_DIGEST = hashlib.sha256(b"".join(file.read_bytes() for file in _SOURCES)).digest()
KEPT_SECONDS = 90 * 24 * 3600
_COMPRESSIONS = {
    b"\x78",
    b"\x28",
}  # the first bytes of zlib and of zstd: JAX takes the best that is installed

_lock = threading.Lock()
_users = 0  # of JAX's cache, which is one for the whole process
_replaced: dict[str, Any] = {}  # JAX's settings as we found them


def enable_cache() -> None:
    """From now on keep all that JAX compiles in the user's cache folder, unless it has a folder already."""
    global _users
    with _lock, contextlib.suppress(OSError):
        _users += 1
        if not jax.config.values["jax_compilation_cache_dir"]:
            ours = platformdirs.user_cache_path("wiresweep")
            ours.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _is_private(ours):
                warnings.warn(
                    f"compiled kernels are not kept in {ours}, because others may write to it and its files "
                    "are code: delete it, or make it yours alone with chmod 700",
                    stacklevel=1,
                )
            elif os.access(ours, os.W_OK):
                _replaced.update(
                    _configure(
                        jax_compilation_cache_dir=str(ours), jax_persistent_cache_min_compile_time_secs=0.0
                    )
                )
                _prune(ours)
        if folder := _folder():
            _remove_damaged(folder)


@contextlib.contextmanager
def caching() -> Iterator[None]:
    """`enable_cache` for a while. When its last user leaves, JAX is as it was."""
    global _users
    enable_cache()
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _replaced and not _users:
                _configure(**_replaced)
                _replaced.clear()


def _configure(**settings: Any) -> dict[str, Any]:
    """Gives the settings that were replaced."""
    before = {name: jax.config.values[name] for name in settings}
    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()  # JAX holds on to the first folder that it used
    return before


def _is_private(folder: Path) -> bool:
    """Whether only we can write to it: its files are code that gets run."""
    try:
        about = folder.stat()
    except OSError:
        return False
    return about.st_uid == os.getuid() and not about.st_mode & 0o022


def _prune(folder: Path) -> None:
    """Entries of old releases would stay for ever."""
    for entry in folder.iterdir():
        with contextlib.suppress(OSError):
            if time.time() - entry.stat().st_mtime > KEPT_SECONDS:
                entry.unlink()


def _remove_damaged(folder: Path) -> None:
    """JAX writes in place, and never replaces what a kill or a full disk cut short. Each is read once."""
    stamp = folder / "wiresweep_checked"
    newest = checked = stamp.stat().st_mtime_ns if stamp.exists() else 0
    for entry in folder.glob("*-cache"):
        with contextlib.suppress(OSError):
            about = entry.stat()
            if not about.st_size or (about.st_ctime_ns > checked and _is_damaged(entry.read_bytes())):
                entry.unlink()
            newest = max(newest, about.st_ctime_ns)
    if newest > checked:
        stamp.touch()
        os.utime(stamp, ns=(newest, newest))


def _is_damaged(content: bytes) -> bool:
    try:
        from jax._src.compilation_cache import compress_executable, decompress_executable
    except ImportError:  # they are not public, and may move
        return False
    if content[:1] in _COMPRESSIONS - {compress_executable(b"")[:1]}:
        return False  # another installation's
    try:
        decompress_executable(content)
    except Exception:  # each compression has errors of its own
        return True
    return False


def kept_on_disk(
    kernel: functools.partial[Any], arrays: tuple[Any, ...], device: jax.Device
) -> Callable[..., Any]:
    """The kernel, compiled for the shapes of `arrays`."""
    shapes = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), arrays)
    key = repr(
        (kernel.func.__name__, kernel.args, shapes, device.platform, jax.__version__, jaxlib.__version__)
    )
    name = f"tile_{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def kept_kernel(*arrays: Any) -> Any:
        return jax.export.deserialize(bytearray(traced)).call(*arrays)

    kept_kernel.__name__ = name  # JAX names its file after the function
    # The precision is pinned, so that no other thread can change it half-way through what is kept.
    with caching(), jax.enable_x64(True):
        path = _path_for(name)
        kept = _load(path) if path else None
        platforms = ["cpu"] if device.platform == "cpu" else None  # JAX's default is its GPU, CUDA or ROCm
        traced = kept or bytes(jax.export.export(jax.jit(kernel), platforms=platforms)(*shapes).serialize())
        compiled = jit(kept_kernel, device.platform, in_shardings=placed_on(device)).lower(*shapes).compile()
    if path and not kept:
        _save(path, traced)
    return compiled


def _folder() -> Path | None:
    """JAX's cache, if it has a local one. A folder that the user names is trusted, as JAX trusts it."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or not jax.config.values["jax_enable_compilation_cache"] or not Path(folder).is_dir():
        return None
    return Path(folder)


def _path_for(name: str) -> Path | None:
    return folder / name if (folder := _folder()) else None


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
