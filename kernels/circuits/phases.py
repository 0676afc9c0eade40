"""Three-phase circuits: which conductors can be one, and their symmetrical components."""

from collections.abc import Callable, Sequence

import numpy as np

from ..backend import Array, xp
from ..backend.choice import on_callers_arrays
from .bonding import Cores, beside
from .terminations import Terminal


def balanced_currents(conductors: Sequence[int], reference: Terminal) -> np.ndarray:
    """1 A in a lone conductor, or else in positive sequence in each circuit."""
    if (count := len(conductors)) > 1 and count % 3:
        raise ValueError(
            f"standing_voltage: this line has {count} conductors{beside(reference)}, and so no three "
            "phases. In Python, give its currents"
        )
    return np.exp(-2j * np.pi / 3 * np.arange(count))


def check_phases(
    conductors: Sequence[int], reference: Terminal, cores: Cores, label: Callable[[int], str] = str
) -> None:
    if (count := len(conductors)) % 3:
        raise ValueError(
            f"sequence values need three phases, or circuits of three, and this line has {count} "
            f"conductor{'s' * (count > 1)}{beside(reference)}: bond its bundles and earth wires first"
        )
    for three in np.reshape(conductors, (-1, 3)).tolist() if cores else ():
        if len({cores[wire] for wire in three}) < 3 or len({cores[wire] == wire for wire in three}) > 1:
            raise ValueError(
                f"conductors {', '.join(map(label, three))} mix cores and sheaths, so they are no three "
                "phases: name every sheath in `earthed`, `open` or `crossed`"
            )


@on_callers_arrays()
def in_sequence(matrix: Array) -> Array:
    """A⁻¹ matrix A, for each circuit of three: zero, positive and negative sequence."""
    turns = np.kron(np.eye(matrix.shape[-1] // 3), np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3))))
    return xp.einsum("pk,...kj,jq->...pq", turns.conj() / 3, matrix, turns)
