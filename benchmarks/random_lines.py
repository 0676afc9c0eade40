"""Seeded random lines over the whole range that the `hankel` model promises.

A batch of lines is a dict of arrays, named as the spec's fields are, with `medium_` before the medium's.
"""

import numpy as np

import wiresweep as ws


def _log_uniform(generator, low, high, size=None):
    return np.exp(generator.uniform(np.log(low), np.log(high), size))


def _layout(generator, count):
    """Places x + jy, and whether the layout has a symmetry."""
    k = np.arange(count)
    columns = int(np.ceil(np.sqrt(count)))
    match generator.integers(6):
        case 0:
            return np.exp(2j * np.pi * k / count), True
        case 1:
            return k + 0j, True
        case 2:
            return k % columns + 1j * (k // columns), True
        case 3:  # pairs, far from one another
            return k % 2 + 1j * (k // 2) * _log_uniform(generator, 1, 100), True
        case _:
            return generator.uniform(size=count) + 1j * generator.uniform(size=count), False


def _metals(generator, count):
    return {
        "radius": _log_uniform(generator, 1e-6, 5e-2, count),
        "conductivity": _log_uniform(generator, 1e3, 1e8 if generator.random() < 0.9 else 1e14, count),
        "permeability": np.where(generator.random(count) < 0.2, _log_uniform(generator, 1, 5e3, count), 1),
        "relaxation_time": np.where(
            generator.random(count) < 0.2, _log_uniform(generator, 1e-15, 1e-13, count), 0
        ),
    }


def _random_line(generator, count, ground):
    places, regular = _layout(generator, count)
    like = {name: np.full(count, value[0]) for name, value in _metals(generator, 1).items()}
    kind = generator.random() * (1 if regular else 0.6) + (0 if regular else 0.4)
    if kind < 0.5:
        wires = like
    elif kind < 0.6:  # two kinds of wire
        choice = generator.integers(2, size=count)
        wires = {name: value[choice] for name, value in _metals(generator, 2).items()}
    elif kind < 0.8:  # nearly alike, for near-double roots
        spread = _log_uniform(generator, 1e-13, 1)
        wires = {name: value * np.exp(spread * generator.random(count)) for name, value in like.items()}
    else:
        wires = _metals(generator, count)

    radius = wires["radius"]
    gap = 1 + _log_uniform(generator, 1e-3, 5e4)
    if count > 1:
        apart = abs(places[:, None] - places) + np.diag(np.full(count, np.inf))
        places = places * gap * ((radius[:, None] + radius) / apart).max()
    if ground:
        places = places + 1j * (radius * (1 + _log_uniform(generator, 1e-3, 5e4)) - places.imag).max()
    medium = generator.random()
    return wires | {
        "frequency": _log_uniform(generator, 1e-3 if generator.random() < 0.7 else 1e9, 1e13),
        "x": places.real,
        "y": places.imag,
        "medium_permittivity": 1.0 if medium < 0.4 else _log_uniform(generator, 1, 80),
        "medium_loss_tangent": _log_uniform(generator, 1e-5, 0.1) if 0.5 < medium < 0.75 else 0.0,
        "medium_conductivity": _log_uniform(generator, 1e-8, 5) if medium > 0.75 else 0.0,
        "medium_permeability": _log_uniform(generator, 1, 10) if generator.random() < 0.05 else 1.0,
    }


def random_lines(generator, points, count, ground=False):
    lines = [_random_line(generator, count, ground) for _ in range(points)]
    return {name: np.array([line[name] for line in lines]) for name in lines[0]} | {"ground": ground}


def inputs_of(lines):
    """The frequency, `ws.Wires` and `ws.Medium` of a batch of lines."""
    wires = {name: value for name, value in lines.items() if name not in ("frequency", "ground")}
    medium = {name.removeprefix("medium_"): wires.pop(name) for name in lines if name.startswith("medium_")}
    return lines["frequency"], ws.Wires(**wires), ws.Medium(**medium, ground=lines.get("ground", False))


def solve_lines(lines, model="hankel"):
    return ws.solve(*inputs_of(lines), model=model)
