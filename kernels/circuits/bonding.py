"""Conductors joined all along the line, to each other or to the reference."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, ops, xp
from ..backend.choice import on_callers_arrays
from ..geometry.validity import NEARLY_DC
from ..linalg.elimination import definite_inverse, schur_complement
from ..linalg.stacked import UNROLLED_SIZE, product, transposed
from .terminations import RETURNS, Terminal, Terminals
from .waves import Parts, mended

Cores = tuple[int, ...]  # for each conductor, the core of its cable; empty if there is no sheath


def cores_of(sheaths: Iterable[Sequence[Any]]) -> Cores:
    """From the sheaths that each wire has."""
    cores: list[int] = []
    for own in sheaths:
        cores.extend([len(cores)] * (1 + len(own)))
    return tuple(cores)


class Bonding(NamedTuple):
    """By wire numbers."""

    groups: tuple[tuple[int, ...], ...]
    earthed: tuple[int, ...]
    open: tuple[int, ...] = ()  # earthed at one end, so that they carry no current
    crossed: tuple[int, ...] = ()  # in threes, which change places twice and are earthed

    @property
    def screens(self) -> tuple[int, ...]:
        """All that are at the reference's voltage."""
        return (*self.earthed, *self.open, *self.crossed)

    def terminals(self, reference: Terminal) -> Terminals:
        """A group goes by its first wire, and by any other."""
        joined: dict[int, Terminal] = {wire: group[0] for group in self.groups for wire in group[1:]}
        return Terminals(
            tuple(group[0] for group in self.groups),
            reference,
            joined | dict.fromkeys(self.screens, reference),
        )

    def after(self, earlier: "Bonding | None") -> "Bonding":
        """Of the same wires, if these are conductors that were bonded before."""
        if earlier is None:
            return self
        whole = {group[0]: group for group in earlier.groups}

        def wires(conductors: tuple[int, ...]) -> tuple[int, ...]:
            return sum((whole[one] for one in conductors), ())

        return Bonding(
            tuple(map(wires, self.groups)),
            earlier.earthed + wires(self.earthed),
            earlier.open + wires(self.open),
            earlier.crossed + wires(self.crossed),
        )

    def shifts(self, conductors: Sequence[int]) -> np.ndarray:
        """(section, conductor): the row whose place each takes in the sections of a crossed line."""
        threes = np.reshape([conductors.index(wire) for wire in self.crossed], (-1, 3)).astype(int)
        rows = np.tile(np.arange(len(conductors)), (3 if self.crossed else 1, 1))
        for shift, row in enumerate(rows):
            row[threes] = np.roll(threes, shift, axis=1)
        return rows

    def incidence(self, conductors: Sequence[int]) -> np.ndarray:
        """(conductor, group)."""
        return np.array([[float(wire in group) for group in self.groups] for wire in conductors])


def beside(reference: Terminal | None) -> str:
    return (
        ""
        if reference in (None, *RETURNS)
        else f" besides wire {reference}, which with no earth is the reference"
    )


def _wires(name: str, given: Any) -> tuple[int, ...]:
    wires = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(wire, Integral) and not isinstance(wire, bool) for wire in wires):
        raise ValueError(f"{name}: expected the numbers of wires, got {given!r:.60}")
    return tuple(map(int, wires))


def bonding_of(
    groups: Any,
    earthed: Any,
    conductors: Sequence[int],
    reference: Any,
    name: str = "groups",
    open: Any = (),
    crossed: Any = (),
    cores: Cores = (),
    label: Callable[[int], str] = str,
) -> Bonding:
    """Checked. Without `groups`, each conductor that is not earthed stays on its own.

    The wires of a group that holds the reference are earthed.
    """
    earthed = tuple(wire for wire in _wires("earthed", earthed) if wire != reference)
    if isinstance(crossed, list | tuple) and all(
        isinstance(one, list | tuple) and len(one) == 3 for one in crossed
    ):
        crossed = [wire for three in crossed for wire in three]
    screens = {"earthed": earthed, "open": _wires("open", open), "crossed": _wires("crossed", crossed)}
    if len(screens["crossed"]) % 3:
        raise ValueError(f"crossed: expected three sheaths for each circuit, got {len(screens['crossed'])}")
    for place in ("open", "crossed"):
        if reference in screens[place]:
            raise ValueError(
                f"{place}: wire {label(reference)} is the reference, so it carries the return current"
            )
    others = [wire for wire in conductors if all(wire not in some for some in screens.values())]
    if not others:
        raise ValueError(f"earthed: that leaves no conductor{beside(reference)}")
    groups = others if groups is None else groups
    if not isinstance(groups, Iterable):
        raise ValueError(f"{name}: expected lists of wires, such as [[0, 1], [2, 3]], got {groups!r:.60}")
    groups = tuple(_wires(name, group) for group in groups)
    if not groups or not all(groups):
        raise ValueError(f"{name}: expected at least one group, and a wire in each")
    named = [wire for group in (*groups, *screens.values()) for wire in group]
    for wire in named:
        place = next((place for place, some in screens.items() if wire in some), name)
        if wire not in (*conductors, reference):
            raise ValueError(f"{place}: there is no wire {wire}; they count from 0 to {max(conductors)}")
        if named.count(wire) > 1:
            raise ValueError(f"{place}: wire {label(wire)} is named twice")
    if left := [wire for wire in conductors if wire not in named]:
        raise ValueError(
            f"{name}: wire {label(left[0])} is in no group and is not earthed. On its own it is [{left[0]}]"
        )
    with_reference = tuple(
        wire for group in groups if reference in group for wire in group if wire != reference
    )
    if not (groups := tuple(group for group in groups if reference not in group)):
        raise ValueError(f"{name}: that leaves no conductor{beside(reference)}")
    for three in np.reshape(screens["crossed"], (-1, 3)).tolist() if cores else ():
        _check_crossing(three, groups, cores, label)
    return Bonding(groups, (*earthed, *with_reference), screens["open"], screens["crossed"])


def _check_crossing(
    three: list[int], groups: Sequence[Sequence[int]], cores: Cores, label: Callable[[int], str]
) -> None:
    named, own = ", ".join(map(label, three)), {cores[wire] for wire in three}
    if own <= {*three} and all(cores.count(core) == 1 for core in own):  # earth wires that are transposed
        return
    if len(own) < 3 or own & {*three}:
        raise ValueError(f"crossed: expected the sheaths of three different cables, got {named}")
    phases = [number for number, group in enumerate(groups) for wire in group if wire in own]
    if len(groups) % 3 == 0 and (len({*phases}) < len(phases) or len({one // 3 for one in phases}) > 1):
        raise ValueError(
            f"crossed: {named} are not on the three phases of one circuit. Phases count in the order of "
            "`bonded`, or else of the wires, so name each circuit's sheaths in turn"
        )


def _merged(incidence: Any, matrix: Array) -> Array:
    """Bᵀ matrix B, with the point last."""
    if (incidence.sum(axis=0) == 1).all():
        rows = incidence.argmax(axis=0)
        return matrix[rows[:, None], rows]
    half = (incidence[:, :, None, None] * matrix[:, None]).sum(axis=0)
    both = (incidence[:, :, None, None] * transposed(half)[:, None]).sum(axis=0)
    return (both + transposed(both)) / 2


@on_callers_arrays(0, 1)
def bonded_matrices(
    bonding: Bonding, conductors: tuple[int, ...], series: Parts, shunt: Parts
) -> tuple[Any, ...]:
    """R, L, G and C; and the impedances (open wire, group) that give the standing voltages, if any is open.

    The wires of a group share their voltage, so their admittances add, in series as in shunt.
    """
    (series, series_finite), (shunt, shunt_finite) = mended(series), mended(shunt)
    *parts, omega = xp.broadcast_arrays(
        *series[:2], *shunt[:2], series.omega + 2 * np.pi * NEARLY_DC * (series.omega == 0)
    )
    points, incidence = omega.shape[:-2], bonding.incidence(conductors)
    R, L, G, C, omega = (xp.moveaxis(part.reshape(-1, *part.shape[-2:]), 0, -1) for part in (*parts, omega))
    whole, is_open = ops.complex(R, omega * L), np.isin(conductors, bonding.open)
    if bonding.crossed:
        whole = xp.stack([whole[rows[:, None], rows] for rows in bonding.shifts(conductors)]).mean(axis=0)
    closed = np.flatnonzero(~is_open)
    if bonding.open or len(bonding.groups) < incidence.sum() or len(conductors) > UNROLLED_SIZE:
        admittance = definite_inverse(whole[closed[:, None], closed] if bonding.open else whole)
        impedance = definite_inverse(_merged(incidence[closed], admittance))
    else:  # Kron's reduction, at a third of the cost
        rows = np.array([conductors.index(wire) for wire in (*bonding.screens, *sum(bonding.groups, ()))])
        impedance = schur_complement(whole[rows[:, None], rows], len(bonding.screens), elementwise=True)
    impedance = (impedance + transposed(impedance)) / 2

    def shaped(matrix: Array) -> Array:
        matrix = xp.moveaxis(matrix, -1, 0).reshape(*points, *matrix.shape[:2])
        return xp.where(series_finite & shunt_finite, matrix, np.nan)

    found = impedance.real, impedance.imag / omega[0, 0], _merged(incidence, G), _merged(incidence, C)
    if not bonding.open:
        return *map(shaped, found), None
    currents = product(admittance, product(incidence[closed, :, None] + 0j, impedance, True))
    rows = np.array([conductors.index(wire) for wire in bonding.open])
    return *map(shaped, found), shaped(product(whole[rows[:, None], closed], currents))


@on_callers_arrays()
def induced(coupling: Array, currents: Array) -> Array:
    return (coupling * currents[..., None, :]).sum(axis=-1)
