"""Local search: annealing, patches that are solved exactly, and the best mixture of two sets."""

import math

import numpy as np

from .._static import Annealer, Graph, solve_bipartite
from .exact import branched
from .graph import Mask, nodes_in
from .limit import Limit
from .shrinking import shrunk

# The share of its weight that the set gives up in a sweep, at the start of a cooling and at its end.
# Meshes need the warm range, to heal their seams. Graphs with wide plateaus gain more by walking on them.
# Where everything is next to everything, a set freezes early.
HOT, WARM, COLD = (0.3, 1e-3), (1e-2, 5e-5), (4e-4, 1e-6)
_ANCHORED_BUDGET = 3_000_000
_NEVER = np.array([False])


def mixture(graph: Graph, first: Mask, second: Mask) -> Mask:
    """The heaviest set within their union. Where they differ the graph is bipartite, so that is quick."""
    nodes, mixed = nodes_in(first != second), first.copy()
    mixed[nodes] = solve_bipartite(graph.part(nodes), second[nodes], _NEVER)
    return mixed


def _cooled(graph: Graph, churns: tuple[float, float], sweeps: int, seed: int, limit: Limit) -> Mask:
    annealer = Annealer(graph, np.zeros(len(graph), bool), seed)
    heat, steps = 0.2 * graph.total / len(graph), math.isqrt(sweeps) // 2 + 2
    annealer.run(heat, 3, limit.flag)
    for churn in np.geomspace(*churns, steps):
        heat = annealer.heat_for(churn)
        annealer.run(heat, sweeps // steps + 1, limit.flag)
    annealer.run(heat / 4, sweeps // steps + 1, limit.flag)
    return annealer.harvest()


def annealed(
    graph: Graph, churns: tuple[float, float], sweeps: int, count: int, seed: int, limit: Limit
) -> Mask:
    """Share the sweeps among coolings, which are lucky in different places, and mix them in pairs."""
    winners: list[Mask] = []
    for i in range(1, count + 1):
        winners.append(_cooled(graph, churns, sweeps // count, 64 * seed + i, limit))
        last = i == count or limit.reached()
        while len(winners) > (1 if last else i.bit_count()):
            winners.append(mixture(graph, winners.pop(), winners.pop()))
        if last:
            break
    return winners[0]


def patched(graph: Graph, start: Mask, size: float, work: int, seed: int, limit: Limit) -> tuple[Mask, float]:
    """Solve patches at random places. Also returns their size, which follows what can be solved."""
    chosen, scratch = start.copy(), np.full(len(graph), -1, np.int32)
    random = np.random.default_rng(seed)
    while work > 0 and not limit.reached():
        seeds = random.integers(len(graph), size=1, dtype=np.int32)
        nodes, patch = graph.patch(seeds, int(size), chosen, scratch)
        kernel = shrunk(patch, limit, patience=1.5)
        work -= patch.edges + len(patch) + 200
        if len(kernel.graph):
            size = max(0.85 * size, 30)
        else:
            chosen[nodes] = kernel.lift(np.zeros(0, bool))
            size = min(1.03 * size, len(graph))
    return chosen, size


def anchored(graph: Graph, start: Mask, tries: int, seed: int, limit: Limit) -> Mask:
    """For a graph so dense that a few members rule out most of it: keep those, and solve the rest."""
    best, anchors, random = start, 1.0, np.random.default_rng(seed)
    everything, scratch = np.arange(len(graph), dtype=np.int32), np.full(len(graph), -1, np.int32)
    for i in range(tries):
        if limit.reached():
            break
        chosen = _cooled(graph, HOT, 500, 4096 * seed + i, limit)
        chosen[random.permutation(nodes_in(chosen))[int(anchors) :]] = False
        nodes, rest = graph.patch(everything[~chosen], 0, chosen, scratch)
        needed = graph.weight_of(best) - graph.weight_of(chosen) + 1
        found, solved = branched(rest, needed, _ANCHORED_BUDGET, limit)
        anchors = max(anchors - 0.25, 1) if solved else anchors + 0.5
        if found is not None:
            chosen[nodes] = found
            best = chosen
    return best
