"""Bounded memory for a stream of any length."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Thinned(Generic[T]):
    """Keeps up to `capacity` items, spread evenly over all that were added."""

    def __init__(self, capacity: int) -> None:
        self.items: list[T] = []
        self.added = 0
        self._capacity = capacity
        self._stride = 1

    def add(self, item: T) -> None:
        if self.added % self._stride == 0:
            self.items.append(item)
        self.added += 1
        if len(self.items) > self._capacity:
            self.items = self.items[::2]
            self._stride *= 2
