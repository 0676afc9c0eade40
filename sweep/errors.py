"""The failures that end in one message and no traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a spec, a file or an option. The command exits with 2."""


class DamagedFile(InputError):
    """A results file that cannot even be opened."""


class DamagedValues(InputError):
    """A results file that differs from its checksums. The command exits with 5."""


class RunError(RuntimeError):
    """A failure while running, such as a full disk or a lost cluster. The command exits with 1."""


class SpecWarning(UserWarning):
    """Something in a spec or an option that is allowed, but may not be what was meant."""


def suggestion(given: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(dict.fromkeys(known))
    by_folded = {name.casefold(): name for name in names}
    if nearest := difflib.get_close_matches(given.casefold()[:100], by_folded, n=1):
        return f"did you mean {by_folded[nearest[0]]!r}?"
    return f"expected one of {', '.join(names)}"
