"""Local search: annealing, patches that are solved exactly, and the best mixture of two sets."""

import math

import numpy as np

from .._static import Annealer, Graph, power, solve_bipartite
from .._support.draws import Draws
from .graph import Mask, nodes_in
from .limit import Limit, unlimited
from .shrinking import branched, shrunk

# The *churn* is the share of its weight that the set gives up in a sweep. A range has the churn at the start
# of a cooling and at its end. Meshes need the warm range, to heal their seams. Graphs with wide plateaus gain
# more by walking on them, in the cold range. Where everything is next to everything, a set freezes early.
Churns = tuple[float, float]
HOT, WARM, COLD = (0.3, 1e-3), (1e-2, 5e-5), (4e-4, 1e-6)

MOST_COOLINGS = 64  # in one job, each with a seed of its own
_FIRST_HEAT = 0.2  # of the mean weight, at which three sweeps fill an empty set
_PATCH_PATIENCE = 1.5  # reductions may multiply a patch's edges by this before they must have paid
_PATCH_OVERHEAD = 200  # what any patch costs, in nodes and edges
_LEAST_PATCH = 30  # nodes; in a smaller patch the overhead would be most of the work
_PATCH_SHRINKAGE, _PATCH_GROWTH = 0.85, 1.03  # so that about five in six patches are solved
_ANCHORED_SWEEPS = 500  # of the cooling that finds the anchors
_ANCHORED_BUDGET = 3_000_000  # steps of branching on what the anchors leave
_FEWER_ANCHORS, _MORE_ANCHORS = 0.25, 0.5  # after a success and a failure, so that two tries in three succeed


def mixture(graph: Graph, first: Mask, second: Mask, limit: Limit) -> Mask:
    """Return the heaviest set within the union of two. The limit counts the work, and never stops it.

    Where the sets differ the graph is bipartite, so a minimum cut finds that set.
    """
    nodes, mixed, meter = nodes_in(first != second), first.copy(), unlimited()
    difference = graph.part(nodes)
    mixed[nodes] = solve_bipartite(difference, second[nodes], meter)
    limit.spend(meter.work + 2 * len(graph))
    limit.spend_on(difference, 5)
    return mixed


def _cooled(graph: Graph, churns: Churns, sweeps: int, seed: int, limit: Limit) -> Mask:
    """Anneal once from the empty set, with a churn that falls geometrically over its range."""
    annealer = Annealer(graph, seed)
    limit.spend_on(graph, 1)
    heat, steps = _FIRST_HEAT * graph.total / len(graph), math.isqrt(sweeps) // 2 + 2
    annealer.run(heat, 3, limit.meter)
    first, last = churns
    for step in range(steps):
        heat = annealer.heat_for(first * power(last / first, step / (steps - 1)), limit.meter)
        annealer.run(heat, sweeps // steps + 1, limit.meter)
    annealer.run(heat / 4, sweeps // steps + 1, limit.meter)
    return annealer.best_set


def annealed(graph: Graph, churns: Churns, sweeps: int, count: int, seed: int, limit: Limit) -> Mask:
    """Share the sweeps among coolings, which are lucky in different places, and mix them in pairs."""
    winners: list[Mask] = []
    for i in range(1, count + 1):
        winners.append(_cooled(graph, churns, sweeps // count, MOST_COOLINGS * seed + i, limit))
        is_last = i == count or limit.reached()
        while len(winners) > (1 if is_last else i.bit_count()):
            winners.append(mixture(graph, winners.pop(), winners.pop(), limit))
        if is_last:
            break
    return winners[0]


def patched(
    graph: Graph, start: Mask, size: float, total: int, seed: int, limit: Limit
) -> tuple[Mask, float]:
    """Solve patches at random places, until their nodes and edges add up to `total`.

    Return the set, and the size for the next patch, which follows what can be solved.
    """
    chosen, scratch = start.copy(), np.full(len(graph), -1, np.int32)
    random = Draws(seed)
    while total > 0 and not limit.reached():
        seeds = np.array([random.below(len(graph))], np.int32)
        nodes, patch = graph.patch(seeds, int(size), chosen, scratch)
        limit.spend_on(patch, 5)
        kernel = shrunk(patch, limit, _PATCH_PATIENCE)
        total -= patch.edges + len(patch) + _PATCH_OVERHEAD
        if len(kernel.graph):
            size = max(_PATCH_SHRINKAGE * size, _LEAST_PATCH)
        else:
            chosen[nodes] = kernel.lift(np.zeros(0, bool))
            size = min(_PATCH_GROWTH * size, len(graph))
    return chosen, size


def anchored(graph: Graph, start: Mask, tries: int, seed: int, limit: Limit) -> Mask:
    """Fix a few members of an annealed set, the *anchors*, and solve the rest exactly.

    This suits a graph so dense that a few members rule out most of it. Their number follows what is solved.
    """
    best, anchors, random = start, 1.0, Draws(seed)
    everything, scratch = np.arange(len(graph), dtype=np.int32), np.full(len(graph), -1, np.int32)
    for i in range(tries):
        if limit.reached():
            break
        chosen = _cooled(graph, HOT, _ANCHORED_SWEEPS, 4096 * seed + i, limit)
        chosen[random.shuffled(nodes_in(chosen))[int(anchors) :]] = False
        nodes, rest = graph.patch(everything[~chosen], 0, chosen, scratch)
        needed = graph.weight_of(best) - graph.weight_of(chosen) + 1
        found, is_solved = branched(rest, needed, _ANCHORED_BUDGET, limit)
        anchors = max(anchors - _FEWER_ANCHORS, 1) if is_solved else anchors + _MORE_ANCHORS
        if found is not None:
            chosen[nodes] = found
            best = chosen
    return best
