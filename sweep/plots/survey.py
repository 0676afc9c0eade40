"""One pass over every point behind a picture, a block at a time."""

import warnings
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..kernels.modes.status import Status
from ..results.dataset import axes_of, has_every_mode, parameters_along, status_of
from ..results.lazy import Part, blocks
from ..results.tracking import Tracker
from ..results.wording import member_label
from .layout import real_values

BLOCK_ENTRIES = 2**18  # of the largest variable
SIGNED_UP_TO = 8  # wires
FAINT = 0.05  # of a mode's largest current


class Survey:
    """Reads `quantity` with its modes tracked, and counts the statuses and the currents' signs on the way."""

    def __init__(self, results: xr.Dataset, quantity: str, against: Sequence[str], picked: Part) -> None:
        """Modes are tracked along each coordinate of `against` in turn; `picked` selects among the labels."""
        self.quantity, self.picked = quantity, picked
        self.drawn = [results[name].dims[0] for name in against]
        self.along = max(self.drawn, key=lambda axis: results.sizes[axis])
        of_modes = "mode" in results[quantity].dims
        self.status = status_of(results, quantity)
        self.followed = (
            ["gamma", "currents"]
            if of_modes and {"gamma", "currents"} <= results.keys() and has_every_mode(results)
            else []
        )
        if of_modes and not self.followed and results.sizes["mode"] > 1:
            lack = (
                "no currents"
                if "currents" not in results
                else "no gamma"
                if has_every_mode(results)
                else "only some modes"
            )
            warnings.warn(f"this file has {lack}, so modes are drawn as stored, by falling |g|", stacklevel=2)
        self.tracked = []
        for name, axis in zip(against, self.drawn, strict=True):
            # Samples and designs come in no order.
            if not parameters_along(results, axis):
                results = results.isel({axis: _rising(results[name].values)})
                self.tracked += [axis] if self.followed else []
        self.results, self.shown = results, results.isel(picked)

    def blocks(self, members: list[dict[Hashable, int]]) -> Iterator[tuple[Part, np.ndarray]]:
        """Slices of the longest axis drawn, and their values as (member, other axes…, axes drawn…)."""
        needed = self.results[list({self.quantity, self.status, *self.followed})].reset_coords(drop=True)
        others = [axis for axis in axes_of(self.results) if axis not in self.drawn]
        size = needed.sizes[self.along]
        step = BLOCK_ENTRIES * size // max(variable.size for variable in needed.values())
        self.statuses, self.infinite = np.zeros(len(Status), int), 0
        signed = self.followed and 2 <= needed.sizes["wire"] <= SIGNED_UP_TO
        self.signs = {
            member["mode"]: _Signs(needed.sizes["wire"])
            for member in members
            if signed and list(member) == ["mode"]
        }
        tracker = Tracker(self.along)
        with tqdm(
            total=size, desc="reading", unit_scale=True, delay=2, disable=None, leave=False
        ) as progress:
            for part in blocks({self.along: size}, step):
                block = needed.isel(part).compute()
                for axis in self.tracked:
                    block = (tracker if axis == self.along else Tracker(axis)).relabelled(block)
                block = block.isel(self.picked).transpose(*others, *self.drawn, ...)
                self.statuses += np.bincount(block[self.status].values.ravel(), minlength=len(Status))
                for mode, signs in self.signs.items():
                    signs.add(block["currents"].isel(mode=mode).values)
                values = np.array([real_values(block[self.quantity].isel(member)) for member in members])
                self.infinite += int(np.isinf(values).sum())
                yield part, np.where(np.isfinite(values), values, np.nan)
                progress.update(block.sizes[self.along])

    def noted(self, thinning: str) -> str:
        """All that is left out but for its status, once the blocks have been read."""
        infinite = f"{self.infinite:,} infinite, and not drawn" if self.infinite else ""
        return "; ".join(filter(None, (thinning, infinite)))

    def label(self, member: dict[Hashable, int]) -> str:
        """Such as "mode 0 (+ −)", once the blocks have been read."""
        label = member_label(self.shown, self.quantity, member)
        return label + (self.signs[member["mode"]].worded() if self.signs else "")


class _Signs:
    """How the currents of one mode compare, summed over points."""

    def __init__(self, wire_count: int) -> None:
        self.count = 0
        self.size, self.faint = np.zeros((2, wire_count))
        self.agreement = np.zeros((wire_count, wire_count))

    def add(self, currents: np.ndarray) -> None:
        currents = currents[np.isfinite(currents).all(axis=-1)].T.copy()
        size = abs(currents)
        self.count += size.shape[1]
        self.size += size.sum(axis=1)
        self.faint += (size < FAINT * size.max(axis=0)).sum(axis=1)
        self.agreement += np.sign((currents[:, None] * currents.conj()).real).sum(axis=-1)

    def worded(self) -> str:
        """The signs, if each holds at nine points in ten: at a multiple root they are arbitrary."""
        signs = self.agreement[np.argmax(self.size > self.size.max() / 2)]
        faint = self.faint > self.count / 2
        if not self.count or (abs(signs[~faint]) < 0.8 * self.count).any():
            return ""
        return f" ({' '.join(np.where(faint, '0', np.where(signs > 0, '+', '−')))})"


def _rising(values: np.ndarray) -> slice | np.ndarray:
    """The order that sorts `values`, as a slice where one will do, which HDF5 reads much faster."""
    for order in (slice(None), slice(None, None, -1)):
        if (values[order][:-1] <= values[order][1:]).all():
            return order
    return np.argsort(values, kind="stable")
