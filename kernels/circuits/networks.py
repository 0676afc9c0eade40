"""A length of line between networks of impedances. All matrices have the same points, as their first axes.

Forward and backward current waves a and b give V = Zc (a + b) and I = a − b. Only exp(−Γℓ) appears, never
its inverse, and no mode is ever separated: so nothing overflows on a long line, and a multiple root is not
a special case.
"""

from typing import NamedTuple

import numpy as np

from ..backend import Array, ops, xp
from ..inputs.declarations import Values

TAYLOR_NORM = 0.25
TAYLOR_TERMS = 12  # 0.25¹² / 13! is below rounding
MAX_SQUARINGS = 48  # |γℓ| up to 7e13, by when rounding has left no phase


class Branches(NamedTuple):
    """What terminates one end."""

    incidence: Values  # (conductor, branch): +1 where a branch starts, −1 where it ends
    impedance: Array  # (branch, branch); inf on the diagonal is an open branch


class Section(NamedTuple):
    """A length of line."""

    impedance: Array  # Zc
    passage: Array  # T = exp(−Γℓ), what the length does to a current wave
    change: Array  # T − 1, which keeps its digits on a short line


def _identity(matrices: Array) -> Array:
    return xp.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape)


def _diagonal(matrices: Array) -> Array:
    """As a row."""
    return xp.diagonal(matrices, axis1=-2, axis2=-1)[..., None, :]


def section_of(impedance: Array, admittance: Array, length: Array) -> Section:
    """From Zc and Y, with Γ = Y Zc = √(YZ). JAX's own expm gives no T − 1."""
    exponent = -length * admittance @ impedance
    norm = ops.stop_gradient(abs(exponent)).sum(axis=-2, keepdims=True).max(axis=-1, keepdims=True)
    squarings = xp.ceil(xp.log2(xp.maximum(norm / TAYLOR_NORM, 1)))
    exponent = exponent * xp.where(squarings <= MAX_SQUARINGS, 0.5**squarings, xp.nan)
    one = _identity(exponent)

    def horner(change: Array, term: Array) -> tuple[Array, None]:
        return exponent @ (one + change) / term, None

    def square(powers: tuple[Array, Array], count: Array) -> tuple[tuple[Array, Array], None]:
        (passage, change), wanted = powers, count < squarings

        def squared() -> tuple[Array, Array]:
            return (
                xp.where(wanted, passage @ passage, passage),
                xp.where(wanted, 2 * change + change @ change, change),
            )

        return ops.cond(wanted.any(), squared, lambda: powers), None

    change, _ = ops.scan(horner, xp.zeros_like(exponent), xp.arange(TAYLOR_TERMS, 0.0, -1))
    powers, _ = ops.scan(square, (one + change, change), xp.arange(MAX_SQUARINGS))
    return Section(impedance, *powers)


def _closed(branches: Branches) -> Branches:
    """The same network, with each open branch detached and so harmless."""
    is_open = xp.isinf(_diagonal(branches.impedance))
    impedance = xp.where(is_open | is_open.mT, _identity(branches.impedance), branches.impedance)
    return Branches(xp.where(is_open, 0, branches.incidence), impedance)


def _loaded(section: Section, load: Branches) -> tuple[Array, Array, Array]:
    """I and V at the near end and V at the far end, for each unit wave that leaves the near end."""
    impedance, passage, change = section
    incidence, load_impedance = _closed(load)
    one = _identity(impedance)
    seen = incidence.mT @ impedance
    accepted = 2 * incidence @ ops.solve(seen @ incidence + load_impedance, seen)
    reflected = one - accepted
    current = accepted - change @ reflected @ passage - reflected @ change  # 1 − TρT
    return current, impedance @ (2 * one - current), impedance @ (one + reflected) @ passage


def input_impedance(section: Section, load: Branches) -> Array:
    current, voltage, _ = _loaded(section, load)
    impedance = ops.solve(current.mT, voltage.mT).mT
    # The column of an open wire is large, and its rounding swamps entries that its row has in full.
    size = abs(_diagonal(impedance))
    upper = xp.triu(xp.where(size > size.mT, impedance.mT, impedance))
    reciprocal = (load.impedance == load.impedance.mT).all(axis=(-2, -1), keepdims=True)
    return xp.where(reciprocal, upper + xp.triu(upper, 1).mT, impedance)


def end_voltages(section: Section, near: Branches, far: Branches) -> tuple[Array, Array]:
    """The voltages at both ends, each (conductor, branch), for 1 V in series with each near branch."""
    current, voltage, far_voltage = _loaded(section, far)
    incidence, impedance = _closed(near)
    count = incidence.shape[-2]
    kirchhoff = xp.block([[current, -incidence], [incidence.mT @ voltage, impedance]])
    sources = _identity(kirchhoff)[..., count:] + 0j
    waves = ops.solve(kirchhoff, sources)[..., :count, :]
    return voltage @ waves, far_voltage @ waves


def s_parameters(section: Section, port_impedance: Array) -> Array:
    ports = _ports(section, port_impedance)
    near, far = end_voltages(section, ports, ports)
    reflected, passed = 2 * near - ports.incidence, 2 * far
    return xp.block([[reflected, passed], [passed, reflected]])


def reflection(section: Section, load: Branches, port_impedance: Array) -> Array:
    ports = _ports(section, port_impedance)
    return 2 * end_voltages(section, ports, load)[0] - ports.incidence


def _ports(section: Section, port_impedance: Array) -> Branches:
    one = _identity(section.impedance)
    return Branches(one, port_impedance * one)
