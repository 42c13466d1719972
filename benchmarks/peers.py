"""What users could pick instead, behind one interface: `insert`, `delete` and `mask` on vertices 0..n-1."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from yardstick import Counter, Stream, one_by_one

from dynmis import DynamicMIS, OrderedMIS


def mask_of(n: int, members: Any) -> np.ndarray:
    mask = np.zeros(n, bool)
    mask[members] = True
    return mask


class PerCall:
    """One Python call an update."""

    insert: Callable[[int, int], object]
    delete: Callable[[int, int], object]

    @staticmethod
    def prepare(stream: Stream) -> Any:
        return list(zip(stream.u.tolist(), stream.v.tolist(), stream.insert.tolist(), strict=True))

    def run(self, updates: Any) -> None:
        insert, delete = self.insert, self.delete
        for u, v, comes in updates:
            if comes:
                insert(u, v)
            else:
                delete(u, v)


class Batched:
    """One call for all updates."""

    engine: Any

    @staticmethod
    def prepare(stream: Stream) -> Any:
        return stream[1:]

    def run(self, updates: Any) -> None:
        self.engine.apply(*updates, **one_by_one(self.engine))


class Ours:
    def __init__(self, stream: Stream, kind: Any = DynamicMIS, **options: int) -> None:
        self.n, self.engine = stream.n, kind(nodes=range(stream.n), **options)
        self.insert, self.delete = self.engine.add_edge, self.engine.remove_edge

    def mask(self) -> np.ndarray:
        return mask_of(self.n, self.engine.to_numpy())


class OursBatched(Ours, Batched):
    pass


class OursPerCall(Ours, PerCall):
    pass


class CppCounter(Batched):
    def __init__(self, stream: Stream) -> None:
        self.engine = Counter(stream.n, int(np.cumsum(2 * stream.insert - 1).max()))
        self.mask = self.engine.mask


class PythonCounter(PerCall):
    """The counter algorithm, as one would write it in an afternoon."""

    def __init__(self, stream: Stream) -> None:
        self.neighbors: dict[int, set[int]] = {v: set() for v in range(stream.n)}
        self.near, self.members = dict.fromkeys(self.neighbors, 0), set(self.neighbors)

    def _join(self, v: int) -> None:
        self.members.add(v)
        for x in self.neighbors[v]:
            self.near[x] += 1

    def insert(self, u: int, v: int) -> None:
        neighbors, near, members = self.neighbors, self.near, self.members
        neighbors[u].add(v)
        neighbors[v].add(u)
        if u in members:
            near[v] += 1
        if v in members:
            near[u] += 1
            if u in members:
                loser = u if len(neighbors[u]) > len(neighbors[v]) else v
                members.remove(loser)
                for x in neighbors[loser]:
                    near[x] -= 1
                    if not near[x] and x not in members:
                        self._join(x)

    def delete(self, u: int, v: int) -> None:
        self.neighbors[u].remove(v)
        self.neighbors[v].remove(u)
        if v in self.members:
            u, v = v, u
        if u in self.members:
            self.near[v] -= 1
            if not self.near[v]:
                self._join(v)

    def mask(self) -> np.ndarray:
        return mask_of(len(self.near), np.fromiter(self.members, int))


class Chszlablib(PerCall):
    def __init__(self, stream: Stream, algorithm: str) -> None:
        from chszlablib import DynWeightedMIS

        self.engine = DynWeightedMIS(stream.n, [1] * stream.n, algorithm=algorithm)
        self.insert, self.delete = self.engine.insert_edge, self.engine.delete_edge

    def mask(self) -> np.ndarray:
        return np.array(self.engine.get_current_solution().vertices, bool)


BATCHED = {
    "dynmis": OursBatched,
    "dynmis, effort=0": partial(OursBatched, effort=0),
    "OrderedMIS": partial(OursBatched, kind=OrderedMIS),
    "C++ counter": CppCounter,
}
PER_CALL = {
    "dynmis": OursPerCall,
    "dynmis, effort=0": partial(OursPerCall, effort=0),
    "Python counter": PythonCounter,
}
if importlib.util.find_spec("chszlablib"):  # its modes bfs, static and one_strong take milliseconds an update
    for mode in ("simple", "greedy", "deg_greedy", "one_fast"):
        PER_CALL[f"chszlablib {mode}"] = partial(Chszlablib, algorithm=mode)
