"""One file for each model, with a `MODEL`, and their table. A new model is one file, and one name here."""

import importlib
import numbers
from collections.abc import Container
from typing import TYPE_CHECKING

from ..constants import DEFAULT_TOLERANCE, LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE
from ..inputs.boundary import INSULATED_OVER_EARTH, Boundary
from ..inputs.declarations import TWISTED_WIRES

if TYPE_CHECKING:
    from ..engine.model import Model

MODEL_NAMES = ("hankel", "logarithmic", "telegraph", "pairs", "lecher", "multipole")
DEFAULT_MODEL = "hankel"
EXACT_MODEL = "multipole"  # it takes insulation and shields
TEXTBOOK_MODEL = "telegraph"  # its line parameters stand in for those of the models that have no voltages


def model_named(name: str, order: int | None = None, tolerance: float | None = None) -> "Model":
    if name not in MODEL_NAMES:
        raise ValueError(f"model: expected one of {', '.join(MODEL_NAMES)}, got {name!r}")
    model = importlib.import_module(f".{name}", __name__).MODEL
    if order is None and tolerance is None:
        return model
    if model.orders is None:
        given, lacks = ("tolerance", "tolerance") if order is None else ("order", "harmonics")
        raise ValueError(f"{given}: the {name} model has no {lacks}; use model={EXACT_MODEL!r}")
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    if not isinstance(order, numbers.Integral | None) or isinstance(order, bool) or (order or 0) < 0:
        raise ValueError(f"order: expected a whole number of at least 0, got {order!r}")
    if (
        not isinstance(tolerance, numbers.Real)
        or not TIGHTEST_TOLERANCE <= float(tolerance) <= LOOSEST_TOLERANCE
    ):
        raise ValueError(
            f"tolerance: expected a number from {TIGHTEST_TOLERANCE:g} to {LOOSEST_TOLERANCE:g}, "
            f"got {'the text ' * isinstance(tolerance, str)}{tolerance!r}"
        )
    return model.orders.model_at(None if order is None else int(order), float(tolerance))


def default_model(boundary: Boundary, insulated: bool, has_accuracy: bool, given: Container[str]) -> str:
    """Where none is named. `has_accuracy` says whether an order or a tolerance is."""
    if why_no_modes(given):
        return default_line_model(boundary, given)
    only_exact = insulated or boundary.encloses or has_accuracy
    return EXACT_MODEL if only_exact and not boundary.is_penetrable else DEFAULT_MODEL


def default_line_model(boundary: Boundary, given: Container[str]) -> str:
    return TEXTBOOK_MODEL if boundary.is_penetrable or "gmr" in given else EXACT_MODEL


def why_no_modes(given: Container[str]) -> str:
    """Of a line that has only the modes of its Z and Y, and none of the field."""
    return "a twisted line has no cross-section that stays the same" if TWISTED_WIRES[0] in given else ""


def refusal(
    model: "Model", boundary: Boundary, insulation: str | None, given: Container[str], naming: str
) -> str:
    """Why a model cannot take a line, if so. `insulation` is its place, and `naming` has {} for a model."""
    if insulation and boundary.is_penetrable:
        return f"{insulation}: {INSULATED_OVER_EARTH}"
    if "gmr" in given and (insulation or boundary.encloses):
        return (
            "gmr: a conductor from its data sheet cannot go with insulation or a shield: give its metal "
            "instead"
        )
    if boundary not in model.within(boundary).boundaries:
        better = EXACT_MODEL if boundary.encloses else DEFAULT_MODEL
        return f"{boundary.noun}: the {model.name} model has none; use {naming.format(better)}"
    if insulation and not model.takes_insulation:
        return (
            f"{insulation}: the {model.name} model has no coatings, but bare wires only; use "
            f"{naming.format(EXACT_MODEL)}"
        )
    if "gmr" in given and not model.takes_data_sheets:
        return (
            f"gmr: the {model.name} model needs each wire's metal; give that, or use "
            f"{naming.format(TEXTBOOK_MODEL)}"
        )
    return ""


def line_model_for(name: str) -> str:
    """The model that gives the line parameters of a sweep."""
    return name if model_named(name).line_matrices else TEXTBOOK_MODEL
