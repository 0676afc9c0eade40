"""`Fit`: what `ws.fit` found, and all that speaks against trusting it."""

import dataclasses
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..spec.toml import write_toml
from ..store.saving import replacing, require_extra
from ..summary import with_prefix
from .estimate import Estimate

POOR = 0.1  # a residual, against the size of the data
_AS_GOOD = 25  # variances: a cost that is higher by less than this cannot be ruled out
_TREND, _FEWEST_FOR_A_TREND, _FAINT = 0.5, 20, 1e-4  # a correlation of neighbours; their number; a residual


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """What `ws.fit` found. It prints as a report."""

    values: Mapping[str, float]  # in SI units; NaN for those that are `undetermined`
    errors: Mapping[str, float]  # standard errors, from the residual's scatter
    units: Mapping[str, str]
    undetermined: tuple[str, ...]  # the parameters that the data leave open, or cannot tell apart
    residual: float  # its root mean square: of the S-parameters, or relative to a table's values
    converged: bool  # whether the search settled, and on a line that is at all like the data
    spec: dict[str, Any]  # with each free parameter as an axis of one value, for `ws.run`
    frequency: np.ndarray  # Hz
    measured: Mapping[str, np.ndarray]  # each S-parameter or column, at those frequencies
    fitted: Mapping[str, np.ndarray]
    warnings: tuple[str, ...]
    _ports: tuple[int, ...] = dataclasses.field(default=(), repr=False)

    def __str__(self) -> str:
        rows = [(name, self._worded(name)) for name in self.values]
        kind = f"{self.residual:.3g} rms in S" if self._ports else f"{self.residual:.3%} rms"
        rows.append(("residual", f"{kind}, at {len(self.frequency):,} frequencies"))
        for name in self.measured if not self._ports and len(self.measured) > 1 else ():
            misses = self.fitted[name] / self.measured[name] - 1
            rows.append((f"  of {name}", f"{misses.min():+.2%} to {misses.max():+.2%}"))
        if (count := len(self._ports) // 2) > 1:
            paths = zip(self._ports[:count], self._ports[count:], strict=True)
            rows.append(("through paths", ", ".join(f"{near} to {far}" for near, far in paths)))
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:<{width}}  {text}" for label, text in rows)

    def _worded(self, name: str) -> str:
        if name in self.undetermined:
            return "not determined"
        value, error, unit = self.values[name], self.errors[name], self.units[name]
        if math.isnan(error):
            return with_prefix(value, unit)
        # The value keeps as many digits as its error has.
        digits = int(np.clip(np.ceil(np.log10(abs(value) / error + 1)) + 1, 3, 12))
        return f"{with_prefix(value, unit, digits=digits)} ± {with_prefix(error, unit, digits=2)}"

    def save_spec(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """As TOML, under the report."""
        notes = "\n".join((str(self), *(f"warning: {one}" for one in self.warnings))).splitlines()
        with replacing(Path(path), None, overwrite) as draft:
            draft.write_text("".join(f"# {line}\n" for line in notes) + "\n" + write_toml(self.spec), "utf-8")

    def plot(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """The data beside the fitted line, and the residual, as .png, .svg or .pdf."""
        check_picture(path := Path(path))
        from ..plots.fitted import draw

        with replacing(path, None, overwrite) as draft:
            draw(self.frequency, self.measured, self.fitted, str(self)).savefig(
                draft, format=path.suffix[1:].lower(), dpi=130
            )


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: expected a name that ends in .png, .svg, .pdf")
    require_extra("matplotlib", "plot", "drawing")


def rivals_of(estimates: list[Estimate], errors: np.ndarray) -> np.ndarray:
    """The parameters in which another estimate, as good as the first, is far from it."""
    best, differ = estimates[0], np.zeros(len(errors), bool)
    for other in estimates[1:]:
        if other.cost < best.cost + _AS_GOOD * best.variance:
            differ |= abs(other.place - best.place) > 5 * errors
    return differ


def doubts_about(found: Estimate, misfit: float, errors: np.ndarray, is_network: bool) -> Iterator[str]:
    """`misfit` is the residual against the size of the data."""
    residuals = found.residuals
    if misfit > POOR:
        yield (
            f"the line does not fit: the residual is {misfit:.0%} of the data, and the values mean little. "
            "Check the spec, its bounds, "
        ) + ("the length and the order of the ports" if is_network else "and the units of the columns")
    elif not found.has_settled:
        yield "the search had not settled when it was stopped, so the values may not be the best"
    elif (
        len(residuals) >= _FEWEST_FOR_A_TREND
        and misfit > _FAINT
        and np.sum(residuals[1:] * residuals[:-1]) > _TREND * found.cost
    ):
        yield (
            "the residual has a trend, so it is not just noise: the line lacks something that the data have, "
            "and the standard errors are too small"
        )
    if np.isnan(errors).any():
        yield "the data have no more values than there are parameters, so the standard errors are NaN"
