"""What a results file has of a design, beside its free parameters."""

from enum import IntEnum

DESIGN_STATUS, DESIGN_MISS = "design_status", "design_miss"
LONG_NAMES = {DESIGN_STATUS: "status of the design", DESIGN_MISS: "relative miss of the worst target"}


class DesignStatus(IntEnum):
    """The values of `design_status`. For 3, 4 and 5 the free parameters and all the results are NaN."""

    PENDING = 0
    SOLVED = 1
    ON_BOUND = 2
    NOT_CONVERGED = 3
    INVALID_POINT = 4
    OUT_OF_REACH = 5
