"""NumPy's loops against `jax.lax`, its derivatives against `jax.jvp`, and what formulas must leave out."""

import ast
from pathlib import Path

import jax
import numpy as np
import pytest

import wiresweep as ws
from wiresweep import kernels
from wiresweep.kernels.backend import JAX, NUMPY, ops, using, xp

GENERATOR = np.random.default_rng(0)
REAL, D_REAL = GENERATOR.uniform(0.5, 2, (2, 3, 3))
COMPLEX, D_COMPLEX = GENERATOR.normal(size=(2, 3, 3, 2)) @ [1, 1j]

FORMULAS = {
    "arithmetic": lambda x, z: (1 - x) * z / (2j + z.conj()) ** 2 + -x.T + 3 / x + x**0.5 + xp.reciprocal(z),
    "elementary": lambda x, z: xp.sqrt(z) + xp.exp(z) * xp.log(z) + xp.log1p(x) * xp.expm1(x) + abs(z),
    "parts": lambda x, z: ops.complex(z.imag * ops.rsqrt(x), x[0]) + ops.stop_gradient(z) * x.astype(complex),
    "choices": lambda x, z: (
        xp.where(x > 1, z, 0) + xp.clip(x, 0.8, 1.5) + xp.maximum(x, x) + xp.minimum(x, 1)
    ),
    "reductions": lambda x, z: z.sum(axis=0) + x.max(axis=1) + x.min() + xp.add.reduce(z, axis=0) + x.mean(),
    "moves": lambda x, z: xp.concatenate(
        [xp.stack([z[0], xp.ones(3)]), xp.diagonal(z)[None], *xp.split(z, 3)]
    ),
    "changes": lambda x, z: ops.set_at(z, 1, x[0]) + ops.take(z, np.array([2, 0, 0])) + xp.floor(x),
    "matrices": lambda x, z: ops.solve(z, z.mT @ x) + xp.block([[z[:2]], [x[:1]]]),
    "scan": lambda x, z: ops.scan(lambda s, one: (s * one[0] + one[1], s), z[0], (x, z), reverse=True),
    "empty scan": lambda x, z: ops.scan(lambda s, one: (s * one, s), z[0], x[:0]),
    "vmap": lambda x, z: ops.vmap(lambda a, b: a * b[::-1], -1, -1)(x, z),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_values_and_derivatives_are_those_of_jax(name):
    with using(JAX):
        expected = jax.jit(lambda *given: jax.jvp(FORMULAS[name], *given))(
            (REAL, COMPLEX), (D_REAL, D_COMPLEX)
        )
    with using(NUMPY):
        found = ops.jvp(FORMULAS[name], (REAL, COMPLEX), (D_REAL, D_COMPLEX))
    jax.tree.map(lambda *both: np.testing.assert_allclose(*both, rtol=1e-12, strict=True), found, expected)


@pytest.mark.parametrize(
    "formula",
    [np.sin, np.asarray, np.linalg.inv, lambda x: 2**x, lambda x: ops.jvp(np.exp, (x,), (REAL,))],
    ids=["a function", "a conversion", "a routine", "an exponent", "a second derivative"],
)
def test_a_derivative_without_a_rule_is_an_error(formula):
    with pytest.raises(TypeError):
        ops.jvp(formula, (REAL,), (D_REAL,))


def test_a_singular_matrix_spoils_only_its_own_solution():
    found = ops.solve(np.stack([2 * np.eye(2), np.ones((2, 2))]), np.ones((2, 2, 1)))
    np.testing.assert_array_equal(found[..., 0], [[0.5, 0.5], [np.nan, np.nan]])


def test_no_formula_assigns_in_place():
    """`x += y` makes a new array in JAX, but in NumPy it changes one that others may hold."""
    root = Path(kernels.__file__).parent
    formulas = [
        path
        for path in root.rglob("*.py")
        if path.relative_to(root).parts[0] not in ("backend", "batching", "engine")
    ]
    places = [
        f"{path.relative_to(root)}:{node.lineno}"
        for path in formulas
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.AugAssign)
    ]
    assert len(formulas) > 80 and not places


METAL = {"x": [0, 0.03], "y": [0.05, 0.06], "radius": 1e-3, "material": "copper"}
PLATED = METAL | {"inner_radius": 4e-4, "layers": [ws.Layer(thickness=1e-5, material="tin")]}
SHEET = METAL | {"material": None, "gmr": 8e-4, "resistance": 0.01}
COATED = PLATED | {"layers": [*PLATED["layers"], ws.Layer(thickness=1e-3, material="PVC", measured_at=1e6)]}
MEDIA = {
    "open": ws.Medium(material="PE", measured_at=1e6),
    "plane": ws.Medium(ground=True),
    "earth": ws.Medium(earth=ws.Earth(resistivity=1, permittivity=10)),
    "shield": ws.Medium(shield=ws.Shield(radius=0.2, thickness=1e-4, material="copper")),
}


@pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
@pytest.mark.parametrize(
    ("model", "wires", "medium", "order"),
    [
        *(
            (model, wires, medium, None)
            for model in ("hankel", "telegraph")
            for wires in (METAL, PLATED, SHEET)
            for medium in ("open", "plane", "earth")
        ),
        *((model, PLATED, "open", None) for model in ("logarithmic", "pairs", "lecher")),
        *(
            ("multipole", COATED, medium, order)
            for medium in ("open", "plane", "shield")
            for order in (None, 4)
        ),
    ],
)
def test_every_kind_of_line_has_a_group_velocity(model, wires, medium, order):
    frequency = np.array([1e3, 2e7])[:, None] * [1 - 1e-4, 1, 1 + 1e-4]
    modes = ws.solve(frequency, ws.Wires(**wires), MEDIA[medium], model, order=order, group_velocity=True)
    beta = np.asarray(modes.gamma).imag
    expected = 4e-4 * np.pi * frequency[:, 1:2] / (beta[:, 2] - beta[:, 0])
    np.testing.assert_allclose(np.asarray(modes.group_velocity)[:, 1], expected, rtol=1e-6)
