"""A large table with a few entries changed, at the cost of the few."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TypeVar

from decomp.model.checks import natural_order

Value = TypeVar("Value")


class Amended(Mapping[str, Value]):
    """`changes` replace or add to the entries of `base`, which is shared. Keys come in natural order."""

    def __init__(self, base: Mapping[str, Value], changes: Mapping[str, Value]) -> None:
        self.base, self.changes = base, changes

    def __getitem__(self, key: str) -> Value:
        return self.changes[key] if key in self.changes else self.base[key]

    def __contains__(self, key: object) -> bool:
        return key in self.changes or key in self.base

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self.base) + sum(key not in self.base for key in self.changes)

    @cached_property
    def _keys(self) -> list[str]:
        return sorted([*self.base, *(key for key in self.changes if key not in self.base)], key=natural_order)
