"""What follows from γ, for `Modes` and `LineParameters`. `outputs` has the formulas."""

from typing import Any

from ..backend import Array
from ..backend.choice import on_callers_arrays
from ..outputs import DERIVED


@on_callers_arrays(0)
def _by_recipe(name: str, *needed: Array) -> Array:
    recipe: Any = DERIVED[name].recipe
    return recipe(*needed)


class Propagation:
    """Each is (..., mode), as `gamma` is."""

    def _frequencies(self) -> Array:
        """In Hz, (..., 1)."""
        raise NotImplementedError

    def _derived(self, name: str) -> Array:
        needs = DERIVED[name].needs
        return _by_recipe(
            name, *(self._frequencies() if one == "frequency" else getattr(self, one) for one in needs)
        )

    @property
    def attenuation(self) -> Array:
        """α in Np/m."""
        return self._derived("attenuation")

    @property
    def attenuation_db(self) -> Array:
        """α in dB/m."""
        return self._derived("attenuation_db")

    @property
    def phase_constant(self) -> Array:
        """β in rad/m."""
        return self._derived("phase_constant")

    @property
    def phase_velocity(self) -> Array:
        """ω/β in m/s."""
        return self._derived("phase_velocity")

    @property
    def velocity_factor(self) -> Array:
        """The phase velocity over that of light."""
        return self._derived("velocity_factor")

    @property
    def delay(self) -> Array:
        """β/ω in s/m."""
        return self._derived("delay")

    @property
    def effective_permittivity(self) -> Array:
        """(cβ/ω)²."""
        return self._derived("effective_permittivity")
