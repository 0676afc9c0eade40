"""The integrals of `dispersion` over each wire's own disc: its layers and metal, less the medium there."""

import functools
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ....backend import Array, xp
from ....backend.fusion import materialise
from ....conductors.static import Inside, Scatterer, Skin, logarithm_of, shrinking
from ....geometry.cables import DielectricLayer
from ..static.multipoles import Multipoles


class _Ring(NamedTuple):
    """The integrals over one layer."""

    waves: Array  # of two incoming waves, one of each kind, and two outgoing ones
    shrink: Array
    # Of 1, ln(outer/r) and its square, (wire, point).
    area: Array
    logarithm: Array
    squared: Array

    def of(self, one: Inside, other: Inside, sign: int) -> Array:
        incoming, crossed, outgoing = self.waves
        mixed = sign * crossed * (one.at_inner + other.at_inner) + outgoing * one.at_inner * other.at_inner
        return one.passed * other.passed * (incoming + mixed)


def _ring(layer: DielectricLayer, orders: np.ndarray) -> _Ring:
    outer, inner, logarithm = layer.outer**2, layer.inner**2, logarithm_of(layer)
    shrink = shrinking(layer, len(orders))
    first, quarter = shrink[:, :1], (outer - inner) / 4
    outgoing = xp.where(
        orders == 1, first * logarithm[:, None], (first - shrink) / np.maximum(2 * orders - 2, 1)
    )
    waves = xp.stack([(1 - first * shrink) / (2 * orders + 2), shrink * (1 - first) / 2, shrink * outgoing])
    return _Ring(
        materialise(waves * (outer[:, None] / (2 * orders))),
        shrink,
        2 * quarter,
        quarter - inner * logarithm / 2,
        quarter - inner * logarithm * (logarithm + 1) / 2,
    )


def _total(terms: Iterable[Array]) -> Array:
    return functools.reduce(operator.add, terms)


class WireIntegrals:
    """For unit incoming amplitudes, as (wire, l, point); those of order 0 are (wire, point)."""

    def __init__(self, multipoles: Multipoles, skin: Skin, electric: Scatterer, magnetic: Scatterer) -> None:
        section, self.skin, self.electric, self.magnetic = multipoles.section, skin, electric, magnetic
        self.orders = orders = multipoles.expansion.orders
        self.outer = materialise(section.outer_radius**2)
        self.rings = [_ring(layer, orders) for layer in section.cables.layers]
        log_radius = xp.moveaxis(xp.diagonal(multipoles.log_distance), -1, 0)[:, None]
        self.outgoing_outside = materialise(
            xp.where(orders == 1, -log_radius, 1 / np.maximum(2 * orders - 2, 1))
        )

    def _outside(self, one: Scatterer, other: Scatterer, sign: int) -> Array:
        """A wire's own waves over the medium, less what else was counted in its disc. `sign` is −1 for h."""
        both = self.outgoing_outside * one.scattering_coefficients * other.scattering_coefficients
        waves = (
            both
            - sign / 2 * (one.scattering_coefficients + other.scattering_coefficients)
            - 1 / (2 * self.orders + 2)
        )
        return self.outer[:, None] / (2 * self.orders) * waves

    def _layers(self, *scatterers: Scatterer) -> Iterable[Any]:
        return zip(self.rings, *(one.layers for one in scatterers), strict=True)

    def of_w(self, one: Scatterer, other: Scatterer) -> Array:
        layers = (e.contrast * ring.of(a, b, 1) for ring, e, a, b in self._layers(self.electric, one, other))
        return materialise(self._outside(one, other, 1) + _total(layers))

    def of_h(self, one: Scatterer, other: Scatterer) -> Array:
        layers = (
            a.contrast * b.contrast / m.contrast.real * ring.of(a, b, -1)
            for ring, m, a, b in self._layers(self.magnetic, one, other)
        )
        a, b = (
            inmost.contrast * inmost.passed * (1 - inmost.at_inner)
            for inmost in (one.layers[0], other.layers[0])
        )
        fluxes = self.rings[0].shrink / 2 * a * b
        return materialise(self._outside(one, other, -1) + _total(layers) + fluxes * self._metal(one, other))

    def _metal(self, one: Scatterer, other: Scatterer) -> Array:
        if other is self.electric:
            return self.skin.transverse
        return self.skin.transverse - (
            self.skin.with_magnetic if one is self.magnetic else self.skin.with_electric
        )

    def area_of_w(self) -> Array:
        """The weight of the product of two means on the surface."""
        return materialise(
            _total(ring.area * e.contrast[:, 0] for ring, e in self._layers(self.electric)) - self.outer / 2
        )

    def area_of_h(self) -> Array:
        layers = (ring.area / m.contrast[:, 0].real for ring, m in self._layers(self.magnetic))
        return _total(layers) - self.outer / 2 + self.skin.flux_area

    def mean_by_source(self, of: Scatterer) -> Array:
        """That of one mean with the wire's own source in `of`."""
        layers = (
            e.contrast[:, 0] * (ring.area * a.above + ring.logarithm / a.contrast[:, 0])
            for ring, e, a in self._layers(self.electric, of)
        )
        return materialise(_total(layers) - self.outer / 4)

    def source_by_source(self, one: Scatterer, other: Scatterer) -> Array:
        def in_layer(ring: _Ring, e: Inside, a: Inside, b: Inside) -> Array:
            first, second = 1 / a.contrast[:, 0], 1 / b.contrast[:, 0]
            crossed = ring.logarithm * (a.above * second + b.above * first)
            return e.contrast[:, 0] * (
                ring.area * a.above * b.above + crossed + ring.squared * first * second
            )

        return _total(in_layer(*layer) for layer in self._layers(self.electric, one, other)) - self.outer / 4
