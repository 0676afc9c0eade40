"""What a spec asks of its model, and the errors if that cannot give it."""

from ..errors import InputError
from ..kernels.circuits.parameters import NONE_OPEN, ONE_CONDUCTOR
from ..kernels.circuits.phases import balanced_currents, check_phases
from ..kernels.engine.model import Model
from ..kernels.models import EXACT_MODEL, MODEL_NAMES, line_model_for, model_named
from ..kernels.outputs import IN_SEQUENCE, OF_THE_LINE
from ..spec import Spec
from ..spec.output import check_without_modes
from ..spec.schema import at, one_of
from .planner import job_of


def checked_model(spec: Spec, place: str = "output") -> Model:
    """The spec's model, if it takes this number of wires, these coatings and these outputs."""
    with at("model"):
        model = model_named(one_of(spec.model, MODEL_NAMES, "model"))
    for one in (model, *[model_named(line_model_for(model.name))] * (stores_line(spec) or spec.is_bonded)):
        if cause := spec.kind.refusal(one, 'model = "{}"'):
            raise InputError(cause)
    if spec.why_no_modes:
        with at(place):
            check_without_modes(spec.fields, spec.why_no_modes)
    for key in ("order", "tolerance"):
        if getattr(spec, key) is not None and model.orders is None:
            raise InputError(f'{key}: the {model.name} model has no {key}; it is for model = "{EXACT_MODEL}"')
    try:
        model_named(model.name, spec.order, spec.tolerance)
    except ValueError as error:  # which names the key
        raise InputError(str(error)) from None
    with at("model", ValueError):
        modes = spec.kind.fitted(model).mode_count(spec.wire_count, spec.boundary)
    if (highest := max(spec.form.modes or [0])) >= modes:
        raise InputError(f"output.modes: there is no mode {highest}: this line's count from 0 to {modes - 1}")
    if stores_line(spec) or spec.is_bonded:
        with at(place, ValueError):
            terminals = job_of(spec).terminals
            phases, reference = terminals.conductors, terminals.reference
            if "standing_voltage" in spec.fields:
                if not spec.form.open:
                    raise ValueError(NONE_OPEN)
                balanced_currents(phases, reference)
            if set(spec.fields) & {*IN_SEQUENCE, *["standing_voltage"] * (len(phases) > 1)}:
                check_phases(phases, reference, spec.cores, spec.names.label)
            if "impedance" in spec.fields and len(phases) > 1:
                raise ValueError(f"impedance: {ONE_CONDUCTOR.format(len(phases))}")
    return model


def stores_line(spec: Spec) -> bool:
    return any(name in OF_THE_LINE for name in spec.fields)
