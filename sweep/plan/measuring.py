"""`Gauge`: the values of some measures, for any values of a spec's parameters."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.backend.launcher import Launcher
from ..kernels.batching.memo import Memo
from ..kernels.batching.packing import Arrays
from ..kernels.engine.cascade import Reuse
from ..kernels.engine.storing import as_stored
from ..kernels.engine.tiles import solve_points
from ..kernels.modes.status import Status
from ..kernels.outputs import OF_LINE_WAVES, OF_PAIRS, OF_THE_LINE, SEQUENCES
from ..spec import Spec
from ..spec.measures import MEASURABLE, OF_CIRCUITS, READ_FROM, Measure
from ..spec.schema import at
from .planner import batch_at, job_of
from .requirements import checked_model


def _output_for(measure: Measure) -> str:
    return READ_FROM.get(measure.name, measure.name)


class _Solution:
    """What the measures of one band need."""

    def __init__(self, spec: Spec, measures: Sequence[Measure]) -> None:
        outputs = [_output_for(measure) for measure in measures]
        statuses = ("line_status" if name in OF_THE_LINE else "status" for name in outputs)
        self.names, self.usual_pairs = spec.names, [tuple(pair) for pair in spec.pairs]
        pairs = (pair for one in measures if _output_for(one) in OF_PAIRS for pair in self._pairs_of(one))
        form = dataclasses.replace(
            spec.form, pairs=[*map(list, dict.fromkeys(pairs))], modes=None, single=False
        )
        self.spec = dataclasses.replace(spec, fields=tuple(dict.fromkeys((*outputs, *statuses))), form=form)
        checked_model(self.spec, place="this line")
        self.job, self.frequencies = job_of(self.spec), measures[0].frequencies

    def _members(self, measure: Measure) -> dict[str, tuple[int, ...]]:
        return {dimension: tuple(self.names.numbers(list(some))) for dimension, some in measure.members}

    def _pairs_of(self, measure: Measure) -> list[tuple[int, ...]]:
        if named := self._members(measure).get("pair"):
            return [named]
        if not self.usual_pairs:
            raise InputError("say which pair, as in pair=0,1")
        return self.usual_pairs

    def places_of(self, measure: Measure) -> list[list[int]]:
        """Along each of its dimensions."""
        places = []
        for dimension in MEASURABLE[measure.name].dimensions:
            numbers: Any = range(len(self.job.numbers_along("row")) // 3) if dimension == "circuit" else None
            numbers = list(numbers or self.job.numbers_along(dimension))
            chosen = (
                self._pairs_of(measure)
                if dimension == "pair"
                else self._members(measure).get(dimension, numbers)
            )
            numbers = list(self.job.pairs) if dimension == "pair" else numbers
            if missing := [one for one in chosen if one not in numbers]:
                raise InputError(
                    f"there is no {dimension} {missing[0]}: expected one of {', '.join(map(str, numbers))}"
                )
            places.append([numbers.index(one) for one in chosen])
        return places

    def solved(self, launch: Launcher, values: Mapping[str, np.ndarray]) -> Arrays:
        """With each point's frequencies one after another."""
        batch = batch_at(self.spec, values)
        if self.frequencies is not None:
            points = np.arange(batch.points).repeat(len(self.frequencies))
            batch = batch.subset(points).changed(frequency=np.tile(self.frequencies, batch.points))
        found = solve_points(launch, self.job.untrimmed, batch, Reuse(None, Memo()), on_every_core=False)
        if "status" in found:  # where one mode is missing, none has a sure number
            found["gamma"][(found["status"] == Status.NOT_CONVERGED).any(axis=1)] = complex(np.nan, np.nan)
        return as_stored(self.job, found, batch["frequency"]) | {"frequency": batch["frequency"]}

    def values_of(self, measure: Measure, found: Arrays) -> np.ndarray:
        values = found[_output_for(measure)]
        if measure.name in OF_LINE_WAVES:
            output: Any = OF_LINE_WAVES[measure.name]
            values = output.recipe(*[values, found["frequency"][:, None]][: len(output.needs)])
        elif measure.name in OF_CIRCUITS:
            values = np.diagonal(values, axis1=1, axis2=2)[
                :, SEQUENCES.index(measure.name.partition("_")[0]) :: 3
            ]
        values = values[(slice(None), *np.ix_(*self.places_of(measure)))]
        return (
            getattr(values, measure.part)
            if measure.part
            else abs(values)
            if np.iscomplexobj(values)
            else values
        )


class Gauge:
    """A measure that the line does not have is an InputError."""

    def __init__(self, spec: Spec, measures: Sequence[Measure]) -> None:
        self.measures, self.counts = measures, []  # of the values of each, at one point
        results = [one for one in measures if not spec.design or one.name not in spec.design.free]
        for measure in measures:
            with at(measure.text):
                alone = _Solution(spec, [measure]) if measure in results else None
                sizes = [len(places) for places in alone.places_of(measure)] if alone else []
            self.counts.append(
                int(np.prod(sizes)) * (1 if measure.frequencies is None else len(measure.frequencies))
            )
        bands = {one.band: [other for other in results if other.band == one.band] for one in results}
        self._solutions = [(_Solution(spec, alike), alike) for alike in bands.values()]

    def values(self, launch: Launcher, parameters: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """Of each measure, (point, value). They are NaN where the line cannot exist or was not solved."""
        points, values = len(next(iter(parameters.values()))), dict[Measure, np.ndarray]()
        with np.errstate(all="ignore"):
            for solution, measures in self._solutions:
                found = solution.solved(launch, parameters)
                values |= {one: solution.values_of(one, found) for one in measures}
        return [
            (values[one] if one in values else parameters[one.name]).reshape(points, -1)
            for one in self.measures
        ]
