"""What a run did, and the wording of counts and sizes that the commands share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .design_fields import DesignStatus
from .kernels.modes.status import Status

# The prefixes that a spec takes with each unit.
READABLE_PREFIXES = {"m": "numk", "Hz": "mkMGT", "s": "fpnum", "S/m": "umkM"}


@dataclass(frozen=True)
class Summary:
    """What `run` did. It can stand for the path of its file, as in `ws.open(ws.run(...))`."""

    path: Path
    points: int
    resumed_points: int  # found done in the .part
    seconds: float
    counts: Mapping[Status, int]  # of what is `counted`
    counted: str = "modes"  # or "lines", if the file has no modes
    reused: Mapping[Path, int] = field(default_factory=dict)  # the points taken from each older file
    designs: Mapping[DesignStatus, int] = field(default_factory=dict)  # the points with each status

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        rate = (self.points - self.resumed_points) / self.seconds
        speed = f"{1 / rate:.3g} s a point" if 0 < rate < 10 else f"{rate:,.0f} points/s"
        resumed = f", {self.resumed_points:,} of them done before," if self.resumed_points else ""
        if reused := sum(self.reused.values()):
            resumed = f"{resumed or ','} {reused:,} of them reused,"
        return (
            f"{self.path}: {counted(self.points, 'point')}{resumed} in {self.seconds:.1f} s "
            f"({speed})\n{self.counted}: {by_status(self.counts)}"
        ) + f"\ndesigns: {by_status(self.designs)}" * bool(self.designs)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def by_status(counts: Mapping[Status, int] | Mapping[DesignStatus, int]) -> str:
    return ", ".join(
        f"{n:,} {status.name.lower().replace('_', ' ')}{'s' * (status == Status.INVALID_POINT and n > 1)}"
        for status, n in counts.items()
        if n
    )


def in_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} PB"


def in_time(seconds: float) -> str:
    """To one digit or two."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"
    return f"{float(f'{max(seconds, 1):.1g}'):.0f} s"


def with_prefix(value: float, unit: str, labels: Sequence[str] = (), digits: int = 6) -> str:
    """0.02 and "m" as "20 mm", which a spec or a selection can read back; or the label that it numbers."""
    if len(labels):
        return str(labels[int(value)])
    if unit not in READABLE_PREFIXES:
        return f"{value:.{digits}g}" + ("" if unit == "1" else f" {unit.replace('degC', '°C')}")
    from quantiphy import Quantity

    with Quantity.prefs(output_sf=READABLE_PREFIXES[unit], map_sf={"u": "µ"}):
        return Quantity(value, unit).render(prec=digits - 1)
