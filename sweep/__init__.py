"""Every mode of a line of round lossy wires, over sweeps of frequency and geometry."""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

__version__ = "0.1.1"

# Double precision must be on before the caller makes an array, but importing JAX here would slow
# every command that does not need it.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

# The public interface: each name, and the module that is imported when it is first used.
_HOMES = {
    "InputError": "errors",
    "Braid": "inputs",
    "Earth": "inputs",
    "Layer": "inputs",
    "Shield": "inputs",
    "Medium": "inputs",
    "Modes": "kernels.modes.modes",
    "RangeWarning": "kernels.warning",
    "RunError": "errors",
    "SpecWarning": "errors",
    "Status": "kernels.modes.status",
    "Twist": "inputs",
    "Wires": "inputs",
    "run": "runner",
    "solve": "kernels.api.solve",
    "split_currents": "kernels.api.splitting",
    "currents_along": "kernels.api.splitting",
    "fields": "kernels.api.fields",
    "line_parameters": "kernels.api.line_parameters",
    "LineParameters": "kernels.circuits.parameters",
    "open": "results.dataset",
    "stored_line": "results.stored_line",
    "fit": "fitting.fit",
    "pack": "store.packing",
    "verify": "store.verifying",
    "track": "results.tracking",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from .errors import InputError as InputError
    from .errors import RunError as RunError
    from .errors import SpecWarning as SpecWarning
    from .fitting.fit import fit as fit
    from .inputs import Braid as Braid
    from .inputs import Earth as Earth
    from .inputs import Layer as Layer
    from .inputs import Medium as Medium
    from .inputs import Shield as Shield
    from .inputs import Twist as Twist
    from .inputs import Wires as Wires
    from .kernels.api.fields import fields as fields
    from .kernels.api.line_parameters import line_parameters as line_parameters
    from .kernels.api.solve import solve as solve
    from .kernels.api.splitting import currents_along as currents_along
    from .kernels.api.splitting import split_currents as split_currents
    from .kernels.circuits.parameters import LineParameters as LineParameters
    from .kernels.modes.modes import Modes as Modes
    from .kernels.modes.status import Status as Status
    from .kernels.warning import RangeWarning as RangeWarning
    from .results.dataset import open as open
    from .results.stored_line import stored_line as stored_line
    from .results.tracking import track as track
    from .runner import run as run
    from .store.packing import pack as pack
    from .store.verifying import verify as verify


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in ("Modes", "LineParameters", "stored_line"):  # a caller may build one, and hand it to JAX
        importlib.import_module(".inputs", __name__)
    value = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
