"""`Memo`: what has been worked out for each geometry, kept for the tiles to come, in bounded memory."""

import dataclasses
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from .packing import Arrays

MEMO_BYTES = 2**27
_MOST_ENTRIES = 256  # all are searched at each look


@dataclasses.dataclass(eq=False)
class _Entry:
    kind: Hashable
    keys: np.ndarray  # rising
    rows: Future[Any] = dataclasses.field(default_factory=Future)
    size: int = 0  # bytes


class Part(NamedTuple):
    asked: np.ndarray  # places among the keys that were asked for
    rows: Arrays
    held: np.ndarray  # their places in the rows


class Memo:
    """Several threads may use it. One that needs what another is working out waits for it."""

    def __init__(self, only_whole: bool = False) -> None:
        """With `only_whole`, rows serve only for the very keys that they were worked out together for.

        On NumPy a row's last digits depend on its neighbours, so they would else depend on the tiles before.
        """
        self._lock, self._only_whole = threading.Lock(), only_whole
        self._entries: list[_Entry] = []  # the least recently used first

    def parts(self, kind: Hashable, keys: np.ndarray, compute: Callable[[np.ndarray], Arrays]) -> list[Part]:
        """The rows for `keys`, where they lie. `compute` gets a place among them for each missing one."""
        kind = (kind, np.unique(keys).tobytes()) if self._only_whole else kind
        return self._held(kind, keys, lambda missing: _owned(compute(missing)))

    def whole(self, kind: Hashable, compute: Callable[[], Any]) -> Any:
        """Some rows, or one thing that has `nbytes`."""
        return self._held(kind, np.zeros(1, int), lambda _: compute())[0].rows

    def rows(
        self,
        kind: Hashable,
        keys: np.ndarray,
        compute: Callable[[np.ndarray], Arrays],
        trim: Callable[[Arrays], Arrays] = dict,
    ) -> Arrays:
        parts = self.parts(kind, keys, compute)
        return interleaved(
            [
                (asked, {name: values[held] for name, values in trim(rows).items()})
                for asked, rows, held in parts
            ]
        )

    def _held(self, kind: Hashable, keys: np.ndarray, compute: Callable[[np.ndarray], Any]) -> list[Part]:
        with self._lock:
            found, missing = self._find(kind, keys)
            if len(missing):
                new, first, held = np.unique(keys[missing], return_index=True, return_inverse=True)
                self._entries.append(entry := _Entry(kind, new))
                found.append((missing, entry, held))
        if len(missing):
            self._fill(entry, lambda: compute(missing[first]))
        return [Part(asked, entry.rows.result(), held) for asked, entry, held in found]

    def _find(
        self, kind: Hashable, keys: np.ndarray
    ) -> tuple[list[tuple[np.ndarray, _Entry, np.ndarray]], np.ndarray]:
        found, missing, low, high = [], np.arange(len(keys)), keys.min(), keys.max()
        for entry in self._entries[::-1]:
            if len(missing) and entry.kind == kind and entry.keys[0] <= high and entry.keys[-1] >= low:
                held = np.minimum(np.searchsorted(entry.keys, keys[missing]), len(entry.keys) - 1)
                if (hit := entry.keys[held] == keys[missing]).any():
                    found.append((missing[hit], entry, held[hit]))
                    missing = missing[~hit]
                    self._entries.remove(entry)
                    self._entries.append(entry)
        return found, missing

    def _fill(self, entry: _Entry, compute: Callable[[], Any]) -> None:
        try:
            rows = compute()
        except BaseException as error:
            with self._lock:
                self._entries = [other for other in self._entries if other is not entry]
            entry.rows.set_exception(error)
            raise
        entry.size = sum(part.nbytes for part in (rows.values() if isinstance(rows, dict) else [rows]))
        entry.rows.set_result(rows)
        with self._lock:
            size = sum(kept.size for kept in self._entries)
            while len(self._entries) > 1 and (size > MEMO_BYTES or len(self._entries) > _MOST_ENTRIES):
                size -= self._entries.pop(0).size


def _owned(rows: Arrays) -> Arrays:
    """A view would keep all of its base."""
    return {name: values if values.base is None else values.copy() for name, values in rows.items()}


def interleaved(parts: Sequence[tuple[np.ndarray, Arrays]]) -> Arrays:
    """Rows from parts, each with its rising places among them."""
    if len(parts) == 1:
        return parts[0][1]
    order = np.argsort(np.concatenate([places for places, _ in parts]), kind="stable")
    return {name: np.concatenate([rows[name] for _, rows in parts])[order] for name in parts[0][1]}
