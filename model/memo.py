"""A small cache for results that are pure functions of their key."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """Keeps the last `size` results, so that memory stays flat in a long run."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[Hashable, Value] = {}
        self._last_key: Hashable = object()
        self._last: Any = None

    def get(self, key: Hashable, compute: Callable[..., Value], *arguments: Any) -> Value:
        """The result kept for `key`, or else `compute(*arguments)`."""
        if key == self._last_key:
            return self._last
        value = self._kept.pop(key, None)
        if value is None:
            value = compute(*arguments)
            if len(self._kept) >= self._size:
                del self._kept[next(iter(self._kept))]
        self._kept[key] = self._last = value
        self._last_key = key
        return value
