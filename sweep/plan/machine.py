"""This machine's processor, and the memory that this process may take."""

import contextlib
import functools
import platform
import re
from collections.abc import Iterator
from pathlib import Path

import psutil

CPU_INFO, OWN_GROUPS, GROUPS = Path("/proc/cpuinfo"), Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@functools.cache
def processor() -> str:
    """Its architecture and model, on which the last digits depend. Arm's are known only by their numbers."""
    model = platform.processor()
    with contextlib.suppress(OSError), CPU_INFO.open() as file:
        found = re.findall(
            r"^(?:model name|CPU implementer|CPU part)\s*: (.*)", file.read(2**13), re.MULTILINE
        )
        model = " ".join(dict.fromkeys(found))
    return " ".join(dict.fromkeys((platform.machine(), *model.replace(",", " ").split())))


def memory_limit() -> int:
    """In bytes: the host's, or less in a container or a batch job."""
    return min(psutil.virtual_memory().total, *_limits_of_groups(), 2**63)


def _limits_of_groups() -> Iterator[int]:
    """Of the process's control groups and those above them, in either version."""
    try:
        groups = [line.split(":", 2) for line in OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        root, file = (GROUPS / "memory", "memory.limit_in_bytes") if controllers else (GROUPS, "memory.max")
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # it may be out of sight, or say "max"
                yield int((root / group / file).read_text())
