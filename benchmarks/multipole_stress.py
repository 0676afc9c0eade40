"""Put seeded random cables through `multipole`, and compare each with the full solution at a higher order.

    python benchmarks/multipole_stress.py [--wires 2] [--ground | --layers | --shield] [--seed 1]

--layers adds tubes, platings, second coats and causal insulation, and --shield puts those in a shield.
Half the cables lie from 50 Hz to 1 THz, and half where the quasi-static stage hands over to the full
solution. Some are swept too, which interpolates. With more than two wires, images and shields, cables that
need more than --order are left out, to spare the reference. It fails if a solved point is outside the
tolerance, or a thin, dry cable is unsolved. A wet one, in a conducting medium, may be: see
docs/methods/multipole.md.
"""

import argparse
import sys
import warnings

import jax
import numpy as np
from forcing import force
from random_cables import random_cables, random_made_cables

import wiresweep as ws
from wiresweep.kernels.api.calls import checked_call
from wiresweep.kernels.constants import LOSS_FLOOR
from wiresweep.kernels.engine.job import STAGE
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.models.multipole.forecast import needed_order
from wiresweep.kernels.models.multipole.stages import STAGES
from wiresweep.kernels.outputs import MODE_OUTPUTS

ELECTRICALLY_THIN = 0.2  # k b, in the densest dielectric; in a shield, b is its radius
REFERENCE_ORDERS = np.array([12, 24, 40, 64])
SWEPT = np.concatenate([np.geomspace(1.01 * decade, 9.9 * decade, 24) for decade in (1e3, 1e5, 1e8)])


def picked(cables, points):
    return jax.tree.map(lambda field: field[points] if field.ndim else field, cables)


def size_of(frequency, wires, medium):
    section = CrossSection(batch_of(frequency, wires, medium)[0])
    size = section.shield.inner[0] if medium.shield else section.outer_radius.max(axis=0)
    densest = np.max(
        [abs(one.material.gamma0_squared) * (one.thickness > 0) for one in section.cables.layers], axis=(0, 1)
    )
    return size * np.sqrt(np.maximum(densest, -section.medium.gamma0_squared.real))


def is_wet(cables):
    return cables[2].conductivity > 0


def needed(cables, tolerance):
    return needed_order(CrossSection(batch_of(*cables)[0]), tolerance)


def drawn(options):
    draw = random_made_cables if options.layers or options.shield else random_cables
    frequency, wires, medium = draw(
        options.seed, options.cables, options.wires, options.ground or options.shield
    )
    sizes = np.geomspace(1e-3, ELECTRICALLY_THIN, options.cables)
    cables = (
        np.where(np.arange(options.cables) % 2, frequency, 1e9 * sizes / size_of(1e9, wires, medium)),
        wires,
        medium,
    )
    by_size = np.argsort(size_of(*cables))  # the slow ones then share their chunks, as they do in a sweep
    few = options.wires * (1 + options.ground) + options.shield <= 2
    return picked(cables, by_size[few | (needed(cables, options.tolerance)[by_size] <= options.order)])


def solved(cables, tolerance):
    """As `ws.solve`, flat, with the orders that each point took."""
    return checked_call(*cables, "multipole", None, tolerance, MODE_OUTPUTS).solved_on_the_host()


def full_order(found):
    """0 where the full solution was not needed."""
    return np.array([getattr(stage, "order", 0) for stage in STAGES])[found[STAGE]]


def errors_of(cables, found, tolerance):
    """Of g and α, against the full solution. It is NaN where either has no answer."""
    above = np.maximum(np.where(full_order(found), full_order(found) + 1, 0), 1.3 * needed(cables, tolerance))
    orders = REFERENCE_ORDERS[np.minimum(np.searchsorted(REFERENCE_ORDERS, above), len(REFERENCE_ORDERS) - 1)]
    errors, has_answer = (
        np.full(len(orders), np.nan),
        (found["status"] != ws.Status.NOT_CONVERGED).all(axis=-1),
    )
    for order in np.unique(orders[has_answer]):
        points = np.flatnonzero(has_answer & (orders == order))
        exact = jax.tree.map(np.asarray, ws.solve(*picked(cables, points), "multipole", order=int(order)))
        with np.errstate(all="ignore"):
            scale = abs(exact.gamma.real) + LOSS_FLOOR * abs(exact.g**2 / exact.gamma)
            both = np.fmax(
                abs(found["g"][points] / exact.g - 1),
                abs((found["gamma"][points] - exact.gamma).real) / scale,
            )
        worst = np.where(
            (found["status"][points] == exact.status).all(axis=-1), np.nan_to_num(both).max(axis=-1), 1
        )
        errors[points] = np.where((exact.status == ws.Status.NOT_CONVERGED).any(axis=-1), np.nan, worst)
    return errors


def line_errors(cables, tolerance):
    """Of R, L, G and C, each entry against the diagonal ones of its row and column."""
    line, exact = ws.line_parameters(*cables, tolerance=tolerance), ws.line_parameters(*cables, order=64)
    errors = []
    for name, whole in zip("RLGC", (exact.Z, exact.L, exact.Y, exact.C), strict=True):
        size = np.sqrt(np.diagonal(abs(getattr(exact, name)) + LOSS_FLOOR * abs(whole), axis1=-2, axis2=-1))
        difference = abs(getattr(line, name) - getattr(exact, name))
        errors.append((difference / (size[..., None] * size[..., None, :])).max(axis=(-2, -1)))
    return np.ravel(np.max(errors, axis=0)), np.ravel(line.status) != ws.Status.SOLVED


def rows_of(options):
    """Each a name, the errors, and where there is no answer."""
    cables, tolerance = drawn(options), options.tolerance
    found = solved(cables, tolerance)
    errors, failed = (
        errors_of(cables, found, tolerance),
        (found["status"] == ws.Status.NOT_CONVERGED).any(axis=-1),
    )
    thin, in_full, wet = size_of(*cables) < ELECTRICALLY_THIN, full_order(found) > 0, is_wet(cables)
    for name, which in {
        "quasi-static": ~in_full,
        "in full, thin": in_full & thin & ~wet,
        "in full, thin and wet": in_full & thin & wet,
        "in full, thick": in_full & ~thin,
    }.items():
        yield name, errors[which], failed[which]
    suspects = np.flatnonzero(failed & thin | (errors > tolerance))
    print("Thin and unsolved, or outside:", *suspects, file=sys.stderr)
    errors, failed = line_errors(cables, tolerance)
    yield "R, L, G, C", errors[~wet], failed[~wet]
    yield "R, L, G, C, wet", errors[wet], failed[wet]

    stay_thin = size_of(SWEPT[-1], *cables[1:]) < ELECTRICALLY_THIN
    _, wires, medium = picked(cables, np.flatnonzero(stay_thin)[::40])
    swept = SWEPT[:, None], wires, medium
    frequency, geometry = np.divmod(np.arange(len(SWEPT) * len(wires.x))[::7], len(wires.x))
    some = {name: values[::7] for name, values in solved(swept, tolerance).items()}
    errors = errors_of((SWEPT[frequency], *picked((wires, medium), geometry)), some, tolerance)
    failed, wet = (some["status"] == ws.Status.NOT_CONVERGED).any(axis=-1), is_wet(swept)
    yield "swept", errors[~wet[geometry]], failed[~wet[geometry]]
    yield "swept, wet", errors[wet[geometry]], failed[wet[geometry]]
    (errors, failed), wet = line_errors(swept, tolerance), np.tile(wet, len(SWEPT))
    yield "R, L, G, C, swept", errors[~wet], failed[~wet]
    yield "R, L, G, C, swept, wet", errors[wet], failed[wet]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--wires", type=int, default=2)
    kinds = parser.add_mutually_exclusive_group()
    for kind in ("--ground", "--layers", "--shield"):
        kinds.add_argument(kind, action="store_true")
    parser.add_argument("--order", type=int, default=12)
    parser.add_argument("--cables", type=int, default=4000)
    parser.add_argument("--tolerance", type=float, default=1e-5)
    parser.add_argument("--backend", choices=("numpy", "jax"), default="jax")
    parser.add_argument("--seed", type=int, default=1)
    options, faults = parser.parse_args(), 0
    force(options.backend)
    warnings.simplefilter("ignore", ws.RangeWarning)
    print(
        "| method | points | status 3 | compared | largest error | outside the tolerance |\n"
        + "|---" * 6
        + "|"
    )
    for name, errors, failed in rows_of(options):
        outside = (errors > options.tolerance).sum()
        print(
            f"| {name} | {len(errors)} | {failed.sum()} | {np.isfinite(errors).sum()} "
            f"| {np.nanmax(errors, initial=0):.1e} | {outside} |",
            flush=True,
        )
        faults += outside + failed.sum() * ("thick" not in name and "wet" not in name)
    sys.exit(int(faults > 0))


if __name__ == "__main__":
    main()
