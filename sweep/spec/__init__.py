"""From the text that a user wrote to a checked `Spec`. Nothing here imports JAX until it is needed."""

from .expressions.parser import quantity
from .loading import load_spec, parse_spec
from .spec import Spec

__all__ = ["Spec", "load_spec", "parse_spec", "quantity"]
