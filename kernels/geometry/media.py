"""Metals and dielectrics at the frequency, from the inputs that describe them."""

import math
from typing import Any, NamedTuple

from ..backend import Array, ops
from ..constants import EPS0, MU0
from ..inputs.batch import Line
from ..materials.causal import causal_permittivity
from ..special.elementary import reciprocal


class Dielectric(NamedTuple):
    """The medium, or a layer of insulation, at the frequency."""

    admittance: Array  # y in S/m: the paper's jωε_k
    permeability: Array  # relative
    reactance: Array  # ωμ in Ω/m, so z = j reactance

    @property
    def plane(self) -> Array:
        """γ0² = yz of a plane wave: the paper's k²."""
        return ops.complex(-self.reactance * self.admittance.imag, self.reactance * self.admittance.real)

    @property
    def conducts(self) -> Array:
        """Whether its conduction current exceeds its displacement current."""
        return self.admittance.real > self.admittance.imag


class Metal(NamedTuple):
    resistivity: Array  # Drude's (1 + jωτ) / σ, and 0 if it is ideal
    permeability: Array  # relative
    reactance: Array  # ωμ
    ideal: Array

    @property
    def admittance(self) -> Array:
        """Of conduction alone. An ideal metal gets a harmless 1."""
        # Added by parts, so that `in_registers` still sees an imaginary part of 0.
        return reciprocal(ops.complex(self.resistivity.real + self.ideal, self.resistivity.imag))


def metal_in(line: Line, prefix: str, direct: Any = None) -> Metal:
    """`direct` is a resistivity at DC that takes the place of the conductivity."""
    omega, permeability = math.tau * line["frequency"], line[f"{prefix}permeability"]
    direct = 1 / line[f"{prefix}conductivity"] if direct is None else direct
    resistivity = ops.complex(direct, omega * line[f"{prefix}relaxation_time"] * direct)
    return Metal(resistivity, permeability, omega * MU0 * permeability, direct == 0)


def dielectric_in(line: Line, name: str, conductivity: Any, permeability: Any) -> Dielectric:
    omega = math.tau * line["frequency"]
    vacuum = omega * EPS0
    permittivity, loss_tangent = line[f"{name}_permittivity"], line[f"{name}_loss_tangent"]
    if f"{name}_measured_at" in line:
        permittivity, loss = causal_permittivity(
            line["frequency"], permittivity, loss_tangent, line[f"{name}_measured_at"]
        )
        admittance = ops.complex(conductivity + vacuum * loss, vacuum * permittivity)
    else:
        displacement = vacuum * permittivity
        admittance = ops.complex(conductivity + displacement * loss_tangent, displacement)
    return Dielectric(admittance, permeability, omega * MU0 * permeability)
