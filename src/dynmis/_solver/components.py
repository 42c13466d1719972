"""Shares out the time among the components of a kernel: exact solving where it can, annealing elsewhere."""

from collections.abc import Iterator
from itertools import count
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from .._engine import Polisher
from .exact import solve_exactly
from .graph import Mask, StaticGraph

_GROUP = 100  # vertices of small components that share one call of the exact solver
_EXACT_SHARE = 0.7  # of the time, at most; annealing finds better sets where that fails
_HEATS = np.geomspace(0.25, 0.08, 16)  # in mean weights
_SLICE = 4_000_000  # vertices and edges that annealing passes between looks at the clock


def _anneal(graph: StaticGraph, best: Mask, sweeps: int, deadline: float) -> None:
    """Cool once, with this many sweeps at each heat, and merge what gains into `best`."""
    polisher, chosen, seeds = Polisher(*graph), best.copy(), count(sweeps)
    step = max(_SLICE // (len(graph.weights) + len(graph.edges)), 1)
    for heat in _HEATS * graph.weights.mean():
        for done in range(0, sweeps, step):
            if monotonic() >= deadline:
                return
            polisher.anneal(chosen, heat, min(step, sweeps - done), next(seeds))
        polisher.merge(best, chosen, graph.merits())


def _anneal_until(graph: StaticGraph, best: Mask, enough: float, deadline: float) -> None:
    """Cool again and again, more slowly each time, and as slowly as the time left allows at the end."""
    sweeps = 4
    while sweeps and graph.weights[best].sum() < enough and (start := monotonic()) < deadline:
        _anneal(graph, best, sweeps, deadline)
        now = monotonic()
        sweeps = int(sweeps * min(4, 0.9 * max(deadline - now, 0) / max(now - start, 1e-6)))


def _groups(
    graph: StaticGraph, part: NDArray[np.intp], wanted: Mask
) -> Iterator[tuple[NDArray[np.intp], StaticGraph]]:
    """The vertices and the graph of each wanted component, smallest first, and small ones several at once."""
    sizes = np.bincount(part)
    vertices = np.flatnonzero(wanted[part])
    vertices = vertices[np.lexsort((part[vertices], sizes[part[vertices]]))]
    position = np.zeros(len(part), np.int32)
    position[vertices] = np.arange(len(vertices))
    edges = position[graph.edges[wanted[part[graph.edges[:, 0]]]]]
    edges = edges[np.argsort(edges[:, 0], kind="stable")]
    tails, start = edges[:, 0].astype(np.intp), 0
    while start < len(vertices):
        stop = start + int(sizes[part[vertices[start]]])
        while stop < len(vertices) and stop + sizes[part[vertices[stop]]] <= start + _GROUP:
            stop += int(sizes[part[vertices[stop]]])
        first, last = np.searchsorted(tails, [start, stop])
        yield (
            vertices[start:stop],
            StaticGraph(graph.weights[vertices[start:stop]], edges[first:last] - np.int32(start)),
        )
        start = stop


def solve_kernel(graph: StaticGraph, best: Mask, deadline: float) -> tuple[Mask, float | None]:
    """Improve `best`. Returns it with a bound on the best weight, or with None if it is proven best."""
    part = graph.components()
    bounds = Polisher(*graph).clique_bounds()  # by vertex; only sums over components or groups mean anything
    now = monotonic()
    _anneal(graph, best, 8, now + (deadline - now) / 4)
    unsolved = np.bincount(part, graph.weights * best) < np.bincount(part, bounds)
    exact_deadline = now + (deadline - now) * _EXACT_SHARE
    waiting = int(unsolved[part].sum())
    for vertices, group in _groups(graph, part, unsolved.copy()):
        left = exact_deadline - monotonic()
        if left <= 0:
            break
        found, bound, optimal = solve_exactly(group, left * max(len(vertices) / waiting, 1 / 3))
        waiting -= len(vertices)
        chosen = best[vertices]
        Polisher(*group).merge(chosen, found, group.merits())
        best[vertices] = chosen
        if bound < bounds[vertices].sum():
            bounds[vertices] = 0
            bounds[vertices[0]] = bound
        unsolved[part[vertices]] = not optimal
    rest = unsolved[part]
    chosen, bound = best[rest], float(bounds[rest].sum())
    if rest.any():
        _anneal_until(graph.subgraph(rest), chosen, bound, deadline)
        best[rest] = chosen
    if graph.weights[rest][chosen].sum() >= bound:
        return best, None
    return best, bound + float(graph.weights[best & ~rest].sum())
