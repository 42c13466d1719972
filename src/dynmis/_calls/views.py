"""Live, read-only views of a set's graph."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_MEMBER, Core, SetCore
from .._support.types import Label


def paged(source: Core, page: Callable[[int], tuple[list[Any], int]]) -> Iterator[Any]:
    """Iterate over what `page` returns, slot by slot, and refuse to go on once the source has changed."""

    def walk(version: int) -> Iterator[Any]:
        after = 0
        while True:
            items, after = page(after)
            for item in items:
                check(version)
                yield item
            if not after:
                break
        check(version)

    def check(version: int) -> None:
        if source._version != version:
            raise RuntimeError("the graph or the set changed during iteration")

    return walk(source._version)


def as_array(source: SetCore, dtype: Any, copy: bool | None) -> NDArray[Any]:
    if copy is False:
        raise ValueError("the members are not stored as an array, so a copy cannot be avoided")
    return np.asarray(source._members(), dtype)


class PlainOperators(Set[Label]):
    """A set whose `&`, `|`, `-` and `^` give built-in sets."""

    @classmethod
    def _from_iterable(cls, items: Iterable[Any]) -> set[Any]:
        return set(items)


class Pairs(PlainOperators[tuple[Label, Label]]):
    """A set of pairs without a direction. Its operators look for each pair both ways round."""

    def __le__(self, other: Set[Any]) -> bool:
        if not isinstance(other, Set):
            return NotImplemented
        return len(self) <= len(other) and all((u, v) in other or (v, u) in other for u, v in self)

    def __sub__(self, other: Set[Any]) -> set[tuple[Label, Label]]:
        if not isinstance(other, Iterable):
            return NotImplemented
        others = other if isinstance(other, Set) else set(other)
        return {(u, v) for u, v in self if (u, v) not in others and (v, u) not in others}

    def __or__(self, other: Set[Any]) -> set[Any]:
        if not isinstance(other, Iterable):
            return NotImplemented
        return {*self, *(pair for pair in other if pair not in self)}

    __ror__ = __or__


class _View(PlainOperators[Label]):
    def __init__(self, source: Core) -> None:
        self._source = source

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,}>"


class NodeView(_View[Label]):
    """A live, read-only set of vertices: all of them, the non-members, or those under one rule.

    `in` takes O(1) time. So does `len`, but for the vertices under a rule, which it counts in O(n).
    """

    def __init__(self, source: Core, mask: int = 0, wanted: int = 0) -> None:
        super().__init__(source)
        self._mask, self._wanted = mask, wanted

    def __len__(self) -> int:
        if self._wanted:
            return sum(1 for _ in self)
        nodes, _, members = self._source._sizes()
        return nodes - members if self._mask == IS_MEMBER else nodes

    def __contains__(self, v: object) -> bool:
        flags, _ = self._source._record(v)
        return flags != 0 and flags & self._mask == self._wanted

    def __iter__(self) -> Iterator[Label]:
        page = partial(self._source._page_of_vertices, mask=self._mask, wanted=self._wanted)
        return paged(self._source, page)


class EdgeView(_View[tuple[Label, Label]], Pairs[Label]):
    """A live, read-only set of edges. Each is listed once, and is found either way round."""

    def __len__(self) -> int:
        return self._source._sizes()[1]

    def __contains__(self, edge: object) -> bool:
        return isinstance(edge, tuple | list) and len(edge) == 2 and self._source.has_edge(*edge)

    def __iter__(self) -> Iterator[tuple[Label, Label]]:
        return paged(self._source, self._source._page_of_edges)


class NeighborView(_View[Label]):
    """A live, read-only set of one vertex's neighbours. It raises KeyError once that vertex has gone."""

    def __init__(self, source: Core, v: Label) -> None:
        super().__init__(source)
        self._vertex = v
        len(self)  # KeyError now, if v is unknown

    def __len__(self) -> int:
        flags, degree = self._source._record(self._vertex)
        if not flags:
            raise KeyError(self._vertex)
        return degree

    def __contains__(self, v: object) -> bool:
        return self._source.has_edge(self._vertex, v)

    def __iter__(self) -> Iterator[Label]:
        return paged(self._source, lambda _: (self._source._neighbors(self._vertex), 0))


class ValueView(Mapping[Label, float]):
    """A live, read-only mapping from every vertex to its weight, or to its score."""

    def __init__(self, source: Core, value_of: Callable[[Label], float]) -> None:
        self._nodes, self._value_of = NodeView[Label](source), value_of

    def __getitem__(self, v: Label) -> float:
        return self._value_of(v)

    def __len__(self) -> int:
        return len(self._nodes)

    def __iter__(self) -> Iterator[Label]:
        return iter(self._nodes)

    def __repr__(self) -> str:
        return f"<ValueView of {len(self):,}>"
