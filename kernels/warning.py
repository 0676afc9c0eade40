"""The category of wiresweep's warnings about values, and how one is given."""

import sys
import warnings


class RangeWarning(UserWarning):
    """A model is being used outside the range in which it is accurate, or an input outside its usual one."""


def warn(message: str) -> None:
    """A `RangeWarning` that points at the user's own call, however deep in wiresweep it arises."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "wiresweep",
        "contextlib",
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RangeWarning, stacklevel=level)
