"""What a results file holds beside its outputs. A format is a promise: it may be added to, never changed.

Format 1 always has `gamma` and `status` of every mode, in double precision. Format 2 is the same without
those promises, and is written only where a spec asks for less, or the file is in pieces.
"""

from collections.abc import Mapping
from typing import Any

WHOLE, TRIMMED = FORMAT_VERSIONS = 1, 2
PART_SUFFIX = ".part"
# In the attribute `labels`, of a coordinate whose values 0, 1, … stand for materials.
LABEL_SEPARATOR = ", "
FREE_WIRES = "the modes are those of the free wires; line_gamma has those of the bonded and earthed line"
# h5py raises any of these on a damaged file.
HDF5_ERRORS = (OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError)

SCALES = {
    "mode": "mode, by falling |g|",
    "line_mode": "mode of Z and Y, by falling attenuation",
    "wire": "wire",
    "sequence_row": "sequence of the matrix row: zero, positive, negative",
    "sequence_column": "sequence of the matrix column: zero, positive, negative",
    "pair": "pair of wires",
    "sheath": "wire that is bonded at one end",
    "row": "wire of the matrix row",
    "column": "wire of the matrix column",
}


# The scales that have the attribute `names`, if there are any.
OF_CONDUCTORS = ("row", "column", "sheath", "pair")


def names_in(attributes: Mapping[Any, Any]) -> list[str]:
    """Of all the conductors, by their numbers."""
    return attributes.get("names", "").split()


def labels_in(attributes: Mapping[Any, Any]) -> list[str]:
    """In a file they are one text. `ws.open` gives a table's labels as a list, as they may hold anything."""
    labels = attributes.get("labels", [])
    return labels.split(LABEL_SEPARATOR) if isinstance(labels, str) else labels


def warnings_in(attributes: Mapping[Any, Any]) -> list[str]:
    """Those that the run gave of the model's range."""
    return attributes.get("warnings", "").splitlines()


def free_in(attributes: Mapping[Any, Any]) -> list[str]:
    """The parameters that a design has found."""
    return attributes.get("free", "").split()
