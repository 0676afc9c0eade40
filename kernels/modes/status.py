"""What became of each mode."""

from enum import IntEnum


class Status(IntEnum):
    """The values of `status` and `line_status`. From NOT_CONVERGED on, the results are NaN.

    >>> ws.Status(4).name
    'INVALID_POINT'
    """

    PENDING = 0
    SOLVED = 1
    LEAKY = 2
    NOT_CONVERGED = 3
    INVALID_POINT = 4
    NO_SUCH_MODE = 5
