"""Many searches at once: each is written as if alone, and all that they ask is answered in one batch."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

Result = TypeVar("Result")
Ask = Callable[[Any], Any]


def in_lockstep(
    searches: Sequence[Callable[[Ask], Result]], answers_to: Callable[[list[int], list[Any]], Sequence[Any]]
) -> list[Result]:
    """`answers_to` gets the numbers of the searches that have not ended, and their questions."""
    running = [greenlet(search) for search in searches]
    said = [one.switch(getcurrent().switch) for one in running]  # a question, or at its end the result
    while numbers := [number for number, one in enumerate(running) if not one.dead]:
        for number, answer in zip(numbers, answers_to(numbers, [said[k] for k in numbers]), strict=True):
            said[number] = running[number].switch(answer)
    return said
