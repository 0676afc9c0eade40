"""A Touchstone file as the S-matrices of a length of line, with its near ends first."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..store.saving import require_extra

_USUAL_PORT = 50.0  # Ω
_LOWEST = 16  # frequencies, at which the through paths are looked for


class Network(NamedTuple):
    frequency: np.ndarray  # rising, and above 0
    scattering: np.ndarray  # (frequency, port, port)
    port_impedance: float
    ports: tuple[int, ...]  # the file's number of each, from 1


def network_in(path: Path, conductors: int, ports: Sequence[int] | None) -> Network:
    require_extra("skrf", "rf", "a Touchstone file")
    import skrf

    network = skrf.Network()
    try:
        with warnings.catch_warnings(action="ignore"):  # of frequencies out of order, which are sorted below
            network.read_touchstone(str(path))  # the constructor would first try to unpickle it
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # its parser lets any kind through
        raise InputError(f"{path} is not a Touchstone file that scikit-rf can read: {error}") from None
    if not len(rising := np.argsort(network.f)[np.sort(network.f) > 0]):
        raise InputError(f"{path} has no frequency above 0 Hz")
    if network.nports != 2 * conductors:
        raise InputError(
            f"{path} has {network.nports} ports, and this line has {2 * conductors}: one at each end of each "
            "conductor but the reference"
        )
    if not np.isfinite(network.s).all() or not (network.z0.real > 0).all():
        raise InputError(f"{path} has a value that is not finite, or a port impedance that is not above 0")
    scattering, impedance = _single_ended(network)
    scattering = scattering[rising]
    if ports is not None and sorted(ports) != list(range(1, network.nports + 1)):
        raise InputError(f"ports: expected each of 1 to {network.nports} once, with the near ends first")
    order = _through_paths(scattering) if ports is None else np.array(ports) - 1
    return Network(
        network.f[rising], scattering[:, order[:, None], order], impedance, tuple((order + 1).tolist())
    )


def _single_ended(network: Any) -> tuple[np.ndarray, float]:
    """For one real impedance at every port."""
    differential, common = (np.flatnonzero(network.port_modes == mode) for mode in "DC")
    if len(differential) != len(common):
        raise InputError("a mixed-mode file needs a common port for each differential one")
    factors = np.select([network.port_modes == "D", network.port_modes == "C"], [2, 0.5], 1)
    own = network.z0 / factors
    impedance = float(own[0, 0].real) if (own == own[0, 0].real).all() else _USUAL_PORT
    if (own != impedance).any():
        network.renormalize(np.broadcast_to(impedance * factors, own.shape))
    mixing = np.eye(network.nports)
    for pair in zip(differential, common, strict=True):  # which stand in the places of their two wires
        mixing[np.ix_(pair, sorted(pair))] = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    return mixing.T @ network.s @ mixing, impedance


def _through_paths(scattering: np.ndarray) -> np.ndarray:
    """At low frequencies a port passes most to the other end of its own wire. The lower number is near."""
    passed, pairs = np.triu(abs(scattering[:_LOWEST]).mean(axis=0) + 1, 1), []
    while passed.any():
        pairs.append(pair := np.unravel_index(passed.argmax(), passed.shape))
        passed[pair, :] = passed[:, pair] = 0
    return np.array(sorted(pairs)).T.ravel()
