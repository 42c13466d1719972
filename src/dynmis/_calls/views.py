"""Live, read-only views of a set's graph."""

from collections.abc import Callable, Iterable, Iterator, Set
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
    """A set that finds its pairs either way round. So do its operators, in the other set."""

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


class View(PlainOperators[Any]):
    def __init__(self, source: Core) -> None:
        self._source = source

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,}>"


class Nodes(View):
    def __len__(self) -> int:
        return self._source._sizes()[0]

    def __contains__(self, v: object) -> bool:
        return self._source._record(v)[0] != 0

    def __iter__(self) -> Iterator[Any]:
        return paged(self._source, partial(self._source._page_of_vertices, mask=0, wanted=0))


class VertexCover(View):
    def __len__(self) -> int:
        nodes, _, size = self._source._sizes()
        return nodes - size

    def __contains__(self, v: object) -> bool:
        flags, _ = self._source._record(v)
        return flags != 0 and not flags & IS_MEMBER

    def __iter__(self) -> Iterator[Any]:
        return paged(self._source, partial(self._source._page_of_vertices, mask=IS_MEMBER, wanted=0))


class Edges(View, Pairs[Any]):
    """Each edge is listed once, and is found whichever way round it is asked for."""

    def __len__(self) -> int:
        return self._source._sizes()[1]

    def __contains__(self, edge: object) -> bool:
        return isinstance(edge, tuple | list) and len(edge) == 2 and self._source.has_edge(*edge)

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return paged(self._source, self._source._page_of_edges)


class Neighbors(View):
    def __init__(self, source: Core, v: Any) -> None:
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

    def __iter__(self) -> Iterator[Any]:
        return paged(self._source, lambda _: (self._source._neighbors(self._vertex), 0))
