"""Metals and dielectrics at the frequency, from the inputs that describe them."""

import math
from typing import Any, NamedTuple

from ..backend import Array, ops
from ..constants import EPS0, MU0
from ..inputs.batch import InputBatch
from ..materials.causal import causal_permittivity
from ..special.elementary import reciprocal

MAGNETIC_FROM = 1.01  # relative permeability


class Dielectric(NamedTuple):
    """The medium, or a layer of insulation, at the frequency."""

    admittivity: Array  # y in S/m: the paper's jωε_k
    permeability: Array  # relative
    omega_mu: Array  # ωμ in Ω/m, so z = j reactance

    @property
    def gamma0_squared(self) -> Array:
        """γ0² = yz of a plane wave: the paper's k²."""
        return ops.complex(-self.omega_mu * self.admittivity.imag, self.omega_mu * self.admittivity.real)

    @property
    def conducts(self) -> Array:
        """Whether its conduction current exceeds its displacement current."""
        return self.admittivity.real > self.admittivity.imag


class Metal(NamedTuple):
    resistivity: Array  # Drude's (1 + jωτ) / σ, and 0 if it is ideal
    permeability: Array  # relative
    omega_mu: Array  # ωμ
    ideal: Array

    @property
    def admittivity(self) -> Array:
        """Of conduction alone. An ideal metal gets a placeholder of 1."""
        # Added by parts, so that `scalarised` still sees an imaginary part of 0.
        return reciprocal(ops.complex(self.resistivity.real + self.ideal, self.resistivity.imag))


def metal_in(batch: InputBatch, prefix: str, direct: Any = None) -> Metal:
    """`direct` is a resistivity at DC that takes the place of the conductivity."""
    omega, permeability = math.tau * batch["frequency"], batch[f"{prefix}permeability"]
    direct = 1 / batch[f"{prefix}conductivity"] if direct is None else direct
    resistivity = ops.complex(direct, omega * batch[f"{prefix}relaxation_time"] * direct)
    return Metal(resistivity, permeability, omega * MU0 * permeability, direct == 0)


def dielectric_in(batch: InputBatch, name: str, permeability: Any) -> Dielectric:
    omega = math.tau * batch["frequency"]
    vacuum = omega * EPS0
    conductivity = batch.values.get(f"{name}_conductivity", 0.0)
    permittivity, loss_tangent = batch[f"{name}_permittivity"], batch[f"{name}_loss_tangent"]
    if f"{name}_measured_at" in batch:
        permittivity, loss = causal_permittivity(
            batch["frequency"], permittivity, loss_tangent, batch[f"{name}_measured_at"]
        )
        admittivity = ops.complex(conductivity + vacuum * loss, vacuum * permittivity)
    else:
        displacement = vacuum * permittivity
        admittivity = ops.complex(conductivity + displacement * loss_tangent, displacement)
    return Dielectric(admittivity, permeability, omega * MU0 * permeability)
