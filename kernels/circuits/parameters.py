"""`LineParameters`: a line as a circuit element."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..backend import STATIC, Array, pytree, xp
from ..backend.choice import on_callers_arrays
from ..backend.values import is_traced, known_values, require_double_precision
from ..inputs.arrays import complex_array, real_array
from ..inputs.boundary import Boundary
from ..inputs.declarations import Values
from ..modes.propagation import Propagation
from ..modes.status import Status
from ..warning import warn
from . import networks
from .bonding import Bonding, Cores, bonded_matrices, bonding_of, induced
from .pairs import across_of, gamma_for, impedance_for, weights_of
from .phases import balanced_currents, check_phases, in_sequence
from .quasi_tem import WIDEST
from .terminations import RETURNS, Port, Terminal, Terminals, Termination, conductors_of
from .waves import Parts, immittance, on_sections, open_at_dc, propagation_constants, wave_impedance

ONE_CONDUCTOR = (
    "only a line with one conductor has one, and this has {}. Take differential_impedance, common_impedance "
    "or characteristic_impedance"
)
NONE_OPEN = "standing_voltage: no wire is bonded at one end: name some in `open`"
NO_CROSSTALK = (
    "wires {} and {} are twisted, and in the mean along the cable their differential mode couples to "
    "nothing. Real crosstalk and conversion to the common mode come from imperfections, which are not "
    "modelled"
)


class Crosstalk(NamedTuple):
    """Voltages across the victim for each volt of the source, complex, one for each point."""

    near: Array
    far: Array


@pytree
@dataclass(frozen=True, eq=False)
class LineParameters(Propagation):
    """The matrices of the telegrapher's equations, dV/dz = −(R + jωL) I and dI/dz = −(G + jωC) V.

    Each is (..., m, m). Rows and columns are the wires in `conductors`, and voltages count from `reference`.
    For the matrices of a results file, `ws.stored_line` supplies those. The methods broadcast their arguments
    with the points, and work under jit, vmap and grad.

    A termination is in Ω, where 0 is a short circuit and inf an open one. It is one of these:

    - a dict of impedances between wires, such as `{(0, 1): 100, (2, "ground"): 0}`, with the rest open;
    - one impedance, or m of them, from each conductor to the reference;
    - an impedance matrix, (..., m, m).

    >>> line = ws.LineParameters(1e8, R=[[1.0]], L=[[250e-9]], G=[[0.0]], C=[[100e-12]])
    >>> print(f"{abs(line.s_parameters('10 m')[1, 0]):.3f}")
    0.905
    """

    frequency: Values  # Hz, (...)
    R: Values  # Ω/m
    L: Values  # H/m, the wires' internal inductance included
    G: Values  # S/m
    C: Values  # F/m
    reference: Terminal = field(default=0, metadata=STATIC)  # a wire, "ground" or "shield"
    # In floats, as `jax.grad` takes no tree that has integers.
    _status: Values = field(default=None, kw_only=True, repr=False)
    _bonding: Bonding | None = field(default=None, kw_only=True, repr=False, metadata=STATIC)
    _standing: Values = field(default=None, kw_only=True, repr=False)
    _cores: Cores = field(default=(), kw_only=True, repr=False, metadata=STATIC)
    _twisted: tuple[tuple[int, int], ...] = field(default=(), kw_only=True, repr=False, metadata=STATIC)

    @property
    def status(self) -> Array:
        """A `Status` for each point, (...): solved, not converged, or an invalid point."""
        if self._status is not None:
            return _as_status(self._status)
        return _status_of(self.Z, self.Y)

    @property
    def conductors(self) -> tuple[int, ...]:
        """The wire that each row and column stands for: the first, of wires that are bonded."""
        if self._bonding:
            return self._terminals.conductors
        count = np.shape(self.R)[-1]
        if self.reference in RETURNS:
            return tuple(range(count))
        return conductors_of(count + 1, Boundary.OPEN, self.reference)

    @property
    def Z(self) -> Array:
        """R + jωL in Ω/m."""
        return immittance(*self._parts("R", "L"))

    @property
    def Y(self) -> Array:
        """G + jωC in S/m."""
        return immittance(*self._parts("G", "C"))

    @property
    def gamma(self) -> Array:
        """α + jβ in 1/m of the line's own modes, (..., m), by falling α: the roots of the eigenvalues of ZY.

        It has first derivatives only.
        """
        return propagation_constants(self._parts("R", "L"), self._parts("G", "C"))

    def _frequencies(self) -> Array:
        return real_array("frequency", self.frequency, "Hz")[..., None]

    @property
    def characteristic_impedance(self) -> Array:
        """Zc in Ω, (..., m, m): V = Zc I in any forward wave. At 0 Hz it is inf if there is R but no G."""
        return wave_impedance(self._parts("R", "L"), self._parts("G", "C"))

    @property
    def impedance(self) -> Array:
        """The characteristic impedance in Ω of a line with one conductor, such as a pair or a coax."""
        if len(self.conductors) > 1:
            raise ValueError(f"impedance: {ONE_CONDUCTOR.format(len(self.conductors))}")
        return self.characteristic_impedance[..., 0, 0]

    def differential_impedance(self, first: int, second: int) -> Array:
        """In Ω, of a current out on one wire and back on the other: Z11 + Z22 − 2 Z12."""
        return impedance_for(
            weights_of(self._terminals, (first, second), False), self.characteristic_impedance
        )

    def common_impedance(self, first: int, second: int) -> Array:
        """In Ω, of a current that the two share and the reference returns: (Z11 + Z22 + 2 Z12) / 4."""
        return impedance_for(
            weights_of(self._terminals, (first, second), True), self.characteristic_impedance
        )

    def differential_gamma(self, first: int, second: int) -> Array:
        """α + jβ in 1/m, (...), from the differential Z and Y of two wires.

        It is one of the line's modes only if the pair is balanced, as a twisted one is.
        """
        currents, voltages = (
            weights_of(self._terminals, (first, second), False),
            across_of(self._terminals, (first, second)),
        )
        return gamma_for(currents, voltages, self.Z, self.Y)

    @property
    def sequence_impedance(self) -> Array:
        """Z in symmetrical components, (..., 3, 3) in Ω/m: zero, positive and negative sequence."""
        check_phases(self.conductors, self.reference, self._cores)
        return in_sequence(self.Z)

    @property
    def sequence_capacitance(self) -> Array:
        """C in symmetrical components, in F/m. Its diagonal is real."""
        check_phases(self.conductors, self.reference, self._cores)
        return in_sequence(self._parts("G", "C").reactive)

    def bonded(
        self,
        groups: Iterable[Iterable[int]] | None = None,
        earthed: Iterable[int] = (),
        open: Iterable[int] = (),
        crossed: Iterable[int] = (),
    ) -> "LineParameters":
        """The line whose conductors are these `groups` of wires, each joined all along it.

        The wires in `earthed` are joined to the reference, as sheaths are that are bonded at both ends. Those
        in `open` are bonded at one end, and carry no current. Those in `crossed` are cross-bonded: in threes,
        they change places at each third of the line. Without `groups`, all the others stay on their own. A
        group that holds the reference is earthed. Wires keep their numbers: a termination names a group by
        any of them.
        """
        bonding = bonding_of(
            groups, earthed, self.conductors, self.reference, open=open, crossed=crossed, cores=self._cores
        )
        R, L, G, C, standing = bonded_matrices(
            bonding, self.conductors, self._parts("R", "L"), self._parts("G", "C")
        )
        return dataclasses.replace(
            self, R=R, L=L, G=G, C=C, _bonding=bonding.after(self._bonding), _standing=standing
        )

    def standing_voltage(self, currents: Values = None) -> Array:
        """In V/m, (..., open): what `currents` (..., m), in A, induce along each wire that was bonded `open`.

        They are 1 A in positive sequence unless given.
        """
        if self._standing is None and self._bonding and self._bonding.open:
            raise ValueError(
                "standing_voltage: only the call of `bonded` that names the `open` wires gives it"
            )
        if self._standing is None:
            raise ValueError(NONE_OPEN)
        count = len(self.conductors)
        if currents is None:
            currents = balanced_currents(self.conductors, self.reference)
            if count > 1:
                check_phases(self.conductors, self.reference, self._cores)
        currents = complex_array("currents", currents)
        if np.shape(currents)[-1:] != (count,):
            raise ValueError(
                f"currents: expected one for each of the {count} conductors, got shape {np.shape(currents)}"
            )
        return induced(self._standing, currents)

    def s_parameters(self, length: Values, port_impedance: Values = 50.0) -> Array:
        """The S-matrix of `length` metres, (..., 2m, 2m), for a real `port_impedance` in Ω.

        Each port is a conductor against the reference: first those at z = 0, then those at z = length.
        """
        self._warn_of_twist()
        return self._evaluate(networks.s_parameters, length, port_impedance=_port_impedance(port_impedance))

    def input_impedance(self, length: Values, load: Termination) -> Array:
        """The impedance matrix in Ω, (..., m, m), seen into `length` metres that end in `load`."""
        seen = self._evaluate(networks.input_impedance, length, load=self._terminals.branches("load", load))
        return open_at_dc(seen, self._parts("R", "L"), self._parts("G", "C"))

    def reflection(self, length: Values, load: Termination, port_impedance: Values = 50.0) -> Array:
        """(Zin − Z0)(Zin + Z0)⁻¹, (..., m, m), of `length` metres that end in `load`, at ports of Z0."""
        far, ports = self._terminals.branches("load", load), _port_impedance(port_impedance)
        return self._evaluate(networks.reflection, length, load=far, port_impedance=ports)

    def crosstalk(
        self, length: Values, near: Termination, far: Termination, *, aggressor: Port, victim: Port
    ) -> Crosstalk:
        """The voltage across `victim` at each end, for each volt of a source across `aggressor`.

        The source is in series with the impedance that `near` has there. `aggressor` and `victim` are each
        two wires, or one wire against the reference.
        """
        terminals = self._terminals
        ends = {"near": terminals.branches("near", near), "far": terminals.branches("far", far)}
        driven, across = terminals.incidence("aggressor", aggressor), terminals.incidence("victim", victim)
        for pair in self._twisted:
            if (set(np.ravel(aggressor)) == set(pair)) != (set(np.ravel(victim)) == set(pair)):
                raise ValueError(f"crosstalk: {NO_CROSSTALK.format(*pair)}")
        source = np.array(
            [
                int((branch == driven).all()) - int((branch == -driven).all())
                for branch in ends["near"].incidence.T
            ]
        )
        if np.count_nonzero(source) != 1:
            raise ValueError(
                f"aggressor: expected `near` to hold one impedance, the source's, across {aggressor!r}"
            )
        voltages = self._evaluate(networks.end_voltages, length, **ends)
        return Crosstalk(*(_between(across, end, source.astype(float)) for end in voltages))

    def _warn_of_twist(self) -> None:
        if self._twisted and len(self.conductors) > 1:
            warn(f"S-parameters: {NO_CROSSTALK.format(*self._twisted[0])}. Those entries are not predictions")

    def _warn_of_length(self, length: Values) -> None:
        """Sheaths that are not earthed all along have waves of their own, which bonding leaves out."""
        if not self._bonding or not (self._bonding.open or self._bonding.crossed):
            return
        if (known := known_values((self.gamma, length))) is not None:
            wavelengths = np.nan_to_num(known[0].imag.max(axis=-1) * known[1]).max(initial=0) / math.tau
            if wavelengths > WIDEST:
                warn(
                    f"open and crossed sheaths are modelled for a line below {WIDEST} wavelengths, and this "
                    f"one reaches {wavelengths:.3g}. Their own waves and resonances are left out: for those, "
                    "terminate the line that is not bonded"
                )

    @property
    def _terminals(self) -> Terminals:
        return (
            self._bonding.terminals(self.reference)
            if self._bonding
            else Terminals(self.conductors, self.reference)
        )

    def _parts(self, real_name: str, reactive_name: str) -> Parts:
        require_double_precision()
        real, reactive = (real_array(name, getattr(self, name)) for name in (real_name, reactive_name))
        count = len(self.conductors) if np.ndim(self.R) else 0
        if not real.shape[-2:] == reactive.shape[-2:] == (count, count):
            raise ValueError(
                f"{real_name} and {reactive_name}: expected square matrices of one size, (..., m, m), "
                f"got {real.shape} and {reactive.shape}"
            )
        omega = 2 * math.pi * real_array("frequency", self.frequency, "Hz")[..., None, None]
        return Parts(real, reactive, omega)

    def _evaluate(self, function: Callable[..., Any], length: Values, **arguments: Any) -> Any:
        length = real_array("length", length, "m")
        if not is_traced(length) and not np.all(np.isfinite(length) & (np.asarray(length) >= 0)):
            raise ValueError(f"length: expected metres, finite and not negative, got {length}")
        self._warn_of_length(length)
        return on_sections(function, self._parts("R", "L"), self._parts("G", "C"), length, arguments)


@on_callers_arrays()
def _as_status(numbers: Array) -> Array:
    return numbers.astype(np.uint8)


@on_callers_arrays()
def _status_of(series: Array, shunt: Array) -> Array:
    finite = xp.isfinite(series + shunt).all(axis=(-2, -1))
    return xp.where(finite, Status.SOLVED.value, Status.INVALID_POINT.value).astype(np.uint8)


@on_callers_arrays()
def _between(left: np.ndarray, matrices: Array, right: np.ndarray) -> Array:
    return xp.einsum("c,...cb,b->...", left, matrices, right)


def _port_impedance(value: Values) -> Values:
    value = real_array("port_impedance", value, "ohm")
    if not is_traced(value) and not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
        raise ValueError(f"port_impedance: expected ohms, finite and above 0, got {value}")
    return value
