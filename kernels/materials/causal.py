"""Causal insulation: the wideband Debye law of Djordjevic and Sarkar (IEEE Trans. EMC 43, 2001).

Relaxations spread evenly in ln f between two corners give a nearly constant loss tangent, and the fall of the
permittivity that must go with it: ε = ε∞ + Δε ln((high + jf) / (low + jf)).
"""

from typing import Any

from ..backend import ops, xp
from ..special import elementary

LOW_CORNER, HIGH_CORNER = 1e3, 1e12  # Hz, as is usual
# A corner moves to stay this factor from the measurement. Nearer, the loss elsewhere would be far above it.
_CLEARANCE = 100.0


def causal_permittivity(
    frequency: Any, permittivity: Any, loss_tangent: Any, measured_at: Any
) -> tuple[Any, Any]:
    """ε′ and ε″, which are those given at `measured_at`. Where that is 0 they are constant."""
    causal = measured_at > 0
    measured_at = xp.where(causal, measured_at, 1.0)
    low = xp.minimum(measured_at / _CLEARANCE, LOW_CORNER)
    high = xp.maximum(measured_at * _CLEARANCE, HIGH_CORNER)

    def spread(f: Any) -> tuple[Any, Any]:
        ratio = ops.complex((high * low + f**2) / (low**2 + f**2), f * (high - low) / (low**2 + f**2))
        logarithm = elementary.log(ratio)
        return logarithm.real, logarithm.imag

    (held, lost), (held_there, lost_there) = spread(frequency), spread(measured_at)
    loss = permittivity * loss_tangent
    return (
        permittivity + xp.where(causal, loss * (held - held_there) / lost_there, 0),
        xp.where(causal, loss * lost / lost_there, loss),
    )
