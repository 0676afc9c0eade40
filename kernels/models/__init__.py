"""One file for each model, with a `MODEL`, and their table. A new model is one file, and one name here."""

import importlib
import numbers
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from ..constants import DEFAULT_TOLERANCE, LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE
from ..inputs.boundary import Boundary
from ..inputs.declarations import HAS_SHEATH, SEMICONDUCTING, TWISTED_WIRES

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


class LineKind(NamedTuple):
    """What decides which models can take a line."""

    boundary: Boundary
    insulation: str | None  # where the first is given, if it has any
    inputs: Collection[str]  # by their names in an `InputBatch`

    @property
    def is_twisted(self) -> bool:
        return TWISTED_WIRES[0] in self.inputs

    def why_no_modes(self, model: str | None = None) -> str:
        """If it has only the modes of its Z and Y, and none of the field."""
        causes = {
            "a twisted line has no cross-section that stays the same": self.is_twisted,
            "a sheathed wire is modelled by its Z and Y alone": HAS_SHEATH[0] in self.inputs,
            "a semiconductor is modelled by Z and Y alone": not SEMICONDUCTING.isdisjoint(self.inputs),
            "insulation over earth or in it is modelled by Z and Y alone": self.boundary.is_penetrable
            and self.insulation,
            f"over earth {EXACT_MODEL} gives Z and Y alone": self.boundary.is_penetrable
            and model == EXACT_MODEL,
        }
        return next((cause for cause, holds in causes.items() if holds), "")

    def default_model(self, has_accuracy: bool, wants_modes: bool = True) -> str:
        """`has_accuracy` says whether an order or a tolerance is given."""
        if wants_modes and not self.why_no_modes():
            only_exact = self.insulation or self.boundary.encloses or has_accuracy
            return EXACT_MODEL if only_exact and not self.boundary.is_penetrable else DEFAULT_MODEL
        if self.boundary.is_penetrable:
            return EXACT_MODEL if self.insulation or has_accuracy else TEXTBOOK_MODEL
        return TEXTBOOK_MODEL if "gmr" in self.inputs else EXACT_MODEL

    def fitted(self, model: "Model") -> "Model":
        """The variant of a model that has this line's equations."""
        from ..engine.twisting import with_twist

        model = (
            model.without_modes
            if model.without_modes and self.why_no_modes()
            else model.within(self.boundary)
        )
        return with_twist(model) if self.is_twisted else model

    def refusal(self, model: "Model", naming: str) -> str:
        """Why a model cannot take it, if so. `naming` has {} for a model."""
        boundary, insulation, has_line = self.boundary, self.insulation, model.line_matrices is not None
        model = self.fitted(model)
        has_data_sheet = "gmr" in self.inputs and not boundary.is_penetrable
        if (cause := self.why_no_modes()) and not has_line:
            return (
                f"model: {model.name} finds modes of the field, and {cause}. Use "
                f"{naming.format(EXACT_MODEL)} or {naming.format(TEXTBOOK_MODEL)}"
            )
        if self.is_twisted and HAS_SHEATH[0] in self.inputs:
            return "twist: a line with sheathed wires cannot be twisted"
        if has_data_sheet and (insulation or boundary.encloses):
            return (
                "gmr: a conductor from its data sheet cannot go with a shield, nor with insulation unless "
                "there is earth: give its metal instead"
            )
        if boundary not in model.boundaries:
            better = EXACT_MODEL if boundary.encloses else DEFAULT_MODEL
            return f"{boundary.noun}: the {model.name} model has none; use {naming.format(better)}"
        if insulation and not model.takes_insulation:
            return (
                f"{insulation}: the {model.name} model has no coatings, but bare wires only; use "
                f"{naming.format(EXACT_MODEL)}"
            )
        if has_data_sheet and not model.takes_data_sheets:
            better = naming.format(TEXTBOOK_MODEL)
            return f"gmr: the {model.name} model needs each wire's metal; give that, or use {better}"
        return ""


def line_model_for(name: str) -> str:
    """The model that gives the line parameters of a sweep."""
    return name if model_named(name).line_matrices else TEXTBOOK_MODEL
