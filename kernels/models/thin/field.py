"""The field of round currents (eqs. 1, 8 and 12)."""

import math

from ...backend import Array, ops, tree, xp
from ...geometry.section import CrossSection
from ...special.bessel_k import k0_k1_scaled


def round_field(
    section: CrossSection, g: Array, gamma: Array, currents: Array, x: Array, y: Array
) -> tuple[Array, Array]:
    """Eq. 12 at one point: the sum of each wire's eq. 1, with the constant of eq. 8. Each is (3, place).

    With u = −jg, H_φ = I K1(ur) / (2πa K1(ua)), E_r = γ H_φ / y and E_z = −u I K0(ur) / (2πya K1(ua)).
    A TEM mode is their limit as u vanishes: H_φ = I / 2πr and E_z = 0.
    """
    tem = g == 0
    u = xp.where(tem, 1, -1j * g)
    sources = section.x, section.y, section.radius, currents
    if section.boundary.mirrors:
        images = section.x, -section.y, section.radius, -currents
        sources = tree.mapped(lambda wire, image: xp.concatenate([wire, image]), sources, images)

    def add_wire(sums: Array, source: tuple[Array, ...]) -> tuple[Array, None]:
        wire_x, wire_y, radius, current = source
        r = xp.sqrt((x - wire_x) ** 2 + (y - wire_y) ** 2)
        k0, k1 = k0_k1_scaled(u * xp.append(r, radius))
        weight = xp.exp(u * (radius - r)) / (radius * k1[-1])
        around = xp.where(tem, 1 / r, weight * k1[:-1]) / r
        axial = xp.where(tem, 0, -u * weight * k0[:-1])
        return sums + current * xp.stack([-around * (y - wire_y), around * (x - wire_x), axial]), None

    sums, _ = ops.scan(add_wire, xp.zeros((3, len(x)), complex), sources)
    h_x, h_y, axial = sums / (2 * math.pi)
    return xp.stack([gamma * h_y, -gamma * h_x, axial]) / section.medium.admittivity, xp.stack(
        [h_x, h_y, xp.zeros_like(h_x)]
    )
