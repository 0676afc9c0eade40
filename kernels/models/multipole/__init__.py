"""`multipole`: exact, with proximity, insulation and a shield. docs/methods/multipole.md has the method."""

import dataclasses
import functools

from ...constants import DEFAULT_TOLERANCE
from ...engine.model import Model, Orders
from . import stages
from .limits import has_no_further_modes
from .orders import estimate_orders
from .translation import HIGHEST_ORDER
from .variants import full_wave_model


@functools.cache
def _model_at(order: int | None, tolerance: float) -> Model:
    if order is not None and order > HIGHEST_ORDER:
        raise ValueError(f"order: expected at most {HIGHEST_ORDER}, got {order}")
    orders = Orders(order, tolerance, HIGHEST_ORDER, _model_at, estimate_orders, stages.equations)
    model = dataclasses.replace(full_wave_model(order or 0, tolerance, False), orders=orders)
    if order is not None:
        return model
    return dataclasses.replace(
        model,
        stages=stages.STAGES,
        line_stages=stages.LINE_STAGES,
        tolerance=tolerance,
        is_isolated=has_no_further_modes,
        variant=(tolerance,),
    )


MODEL = _model_at(None, DEFAULT_TOLERANCE)
