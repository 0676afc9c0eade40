"""Trees of arrays, as JAX knows them: tuples, lists, dicts, None, and the dataclasses that are a `pytree`."""

import dataclasses
import functools
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

Class = TypeVar("Class", bound=type)

STATIC = {"static": True}  # the metadata of a field that holds no arrays


class _Fields(NamedTuple):
    arrays: tuple[str, ...]
    static: tuple[str, ...]


_classes: dict[type, _Fields] = {}
_known_to_jax: set[type] = set()
_lock = threading.Lock()


def pytree(cls: Class) -> Class:
    """It is rebuilt without its checks, as its leaves need not be numbers."""
    fields = dataclasses.fields(cls)
    static = tuple(field.name for field in fields if field.metadata.get("static"))
    _classes[cls] = _Fields(tuple(field.name for field in fields if field.name not in static), static)
    cls.__setstate__ = _unpickled  # type: ignore[attr-defined]
    tell_jax()
    return cls


def _unpickled(node: Any, state: dict[str, Any]) -> None:
    """Its arrays may be what imported JAX."""
    vars(node).update(state)
    tell_jax()


def tell_jax() -> None:
    """If JAX has been imported, register the classes that it does not know yet."""
    if "jax" not in sys.modules:
        return
    from jax import tree_util

    def flatten(node: Any) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
        keys = map(tree_util.GetAttrKey, _classes[type(node)].arrays)
        children, static = _taken_apart(node)
        return list(zip(keys, children, strict=True)), static

    with _lock:
        for cls in _classes.keys() - _known_to_jax:
            tree_util.register_pytree_with_keys(cls, flatten, functools.partial(_built, cls), _taken_apart)
            _known_to_jax.add(cls)


def _taken_apart(node: Any) -> tuple[list[Any], tuple[Any, ...]]:
    arrays, static = _classes[type(node)]
    return [getattr(node, name) for name in arrays], tuple(getattr(node, name) for name in static)


def _built(cls: type, static: tuple[Any, ...], children: Iterable[Any]) -> Any:
    node: Any = object.__new__(cls)
    names = _classes[cls]
    vars(node).update(zip((*names.arrays, *names.static), (*children, *static), strict=True))
    return node


def mapped(function: Callable[..., Any], first: Any, *others: Any) -> Any:
    """`function` of the leaves at each place of like trees. A dict's are taken in the order of its keys."""
    cls = type(first)
    if isinstance(first, tuple | list):
        children = [mapped(function, *nodes) for nodes in zip(first, *others, strict=True)]
        return cls(*children) if hasattr(cls, "_fields") else cls(children)
    if cls is dict:
        return {key: mapped(function, first[key], *(one[key] for one in others)) for key in sorted(first)}
    if cls in _classes:
        children, static = _taken_apart(first)
        return _built(cls, static, mapped(function, children, *(_taken_apart(one)[0] for one in others)))
    return None if first is None else function(first, *others)


def leaves(tree: Any) -> list[Any]:
    found: list[Any] = []
    mapped(found.append, tree)
    return found


def with_leaves(tree: Any, new: Iterable[Any]) -> Any:
    remaining = iter(new)
    return mapped(lambda _: next(remaining), tree)
