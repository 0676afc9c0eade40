"""Everyday jobs in Python, each for any number of points: what `first_answer` and `crossover` measure."""

import functools

import numpy as np

import wiresweep as ws

INSULATED = {
    "diameter": 0.51e-3,
    "material": "copper",
    "coating_thickness": 2e-4,
    "coating_permittivity": 2.3,
    "coating_loss_tangent": 3e-4,
}


def bare(count, points, **options):
    wires = ws.Wires(x=0.02 * np.arange(count) ** 1.1, radius=1e-3, material="copper")
    return functools.partial(
        ws.solve, np.geomspace(1e5, 1e9 if count <= 8 else 1e7, points), wires, **options
    )


def poor_row(points):
    """Of which most points need the retries."""
    wires = ws.Wires(x=0.021 * np.arange(6), radius=0.01, conductivity=1e4)
    return functools.partial(ws.solve, np.geomspace(1e13, 1.5e13, points), wires)


def tubes(points):
    plating = ws.Layer(thickness=1e-5, material="silver")
    wires = ws.Wires(x=[0, 0.05], radius=2e-3, inner_radius=1e-3, material="copper", layers=[plating])
    return functools.partial(ws.solve, np.geomspace(1e3, 1e9, points), wires)


def insulated_pair(points, call="solve", **options):
    wires = ws.Wires(x=[0, 0.94e-3], **INSULATED)
    frequency = np.geomspace(1e4, 1e9, points)
    return functools.partial(getattr(ws, call), frequency, wires, model="multipole", **options)


def unlike_pairs(points):
    wires = ws.Wires(x=np.linspace(0.94e-3, 1.2e-3, points)[:, None] * [0, 1], **INSULATED)
    return functools.partial(ws.solve, 1e8, wires, model="multipole")


def four_pairs(points):
    places = np.concatenate(
        [1.7e-3 * 1j**k + np.array([-0.47e-3, 0.47e-3]) * np.exp(0.7j * k + 0.3j) for k in range(4)]
    )
    wires = ws.Wires(x=places.real, y=places.imag, **INSULATED)
    return functools.partial(ws.solve, np.geomspace(1e5, 5e8, points), wires, model="multipole")


def twinax(lowest, highest, points):
    medium = ws.Medium(shield=ws.Shield(radius=1.05e-3, thickness=3e-5, conductivity=3.5e7))
    wires = ws.Wires(x=[-0.47e-3, 0.47e-3], **INSULATED)
    return functools.partial(ws.solve, np.geomspace(lowest, highest, points), wires, medium, "multipole")


def over_earth(call, count, points):
    wires = ws.Wires(x=np.arange(count) % 6, y=10 + np.arange(count) // 6, radius=0.01, material="aluminium")
    medium = ws.Medium(earth=ws.Earth(resistivity=100, permittivity=10))
    return functools.partial(getattr(ws, call), np.geomspace(50, 1e5, points), wires, medium)


JOBS = {
    **{f"{count} bare wires": functools.partial(bare, count) for count in (2, 4, 8, 16, 32)},
    "4 bare wires, group velocity": functools.partial(bare, 4, group_velocity=True),
    **{
        f"{count} wires, telegraph": functools.partial(bare, count, model="telegraph") for count in (2, 8, 32)
    },
    "2 wires, lecher": functools.partial(bare, 2, model="lecher"),
    "a row of poor conductors": poor_row,
    "plated tubes": tubes,
    "insulated pair": insulated_pair,
    "insulated pair, line parameters": functools.partial(insulated_pair, call="line_parameters"),
    "insulated pair, group velocity": functools.partial(insulated_pair, group_velocity=True),
    "insulated pair, order 12": functools.partial(insulated_pair, order=12),
    "unlike insulated pairs": unlike_pairs,
    "four pairs": four_pairs,
    "twinax to 1 GHz": functools.partial(twinax, 1e5, 1e9),
    "twinax from 10 to 40 GHz": functools.partial(twinax, 1e10, 4e10),
    "4 wires over earth": functools.partial(over_earth, "solve", 4),
    "4 wires over earth, line parameters": functools.partial(over_earth, "line_parameters", 4),
    "38 wires over earth, line parameters": functools.partial(over_earth, "line_parameters", 38),
}
