"""Reductions, in stages that grow bolder, and exact solving of the small components that fall off."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._static import MAX_BRANCHING, Graph, solve_bipartite, solve_by_branching, solve_by_elimination
from .graph import Mask, Nodes
from .limit import Limit


class Stage(NamedTuple):
    rules: tuple[int, int, float]  # as `Rules` in structs.pxd
    worthwhile: float  # the share of the nodes that may remain: struction makes annealing harder


_FIRST = Stage((0, 0, 0), 1)  # what remains is renumbered breadth first, which makes the rest faster
_BASIC = Stage((1, 0, 0), 1)  # domination, and no struction
# The more edges a stage may add, the more of the nodes it must remove to be kept.
_STAGES = [
    _FIRST,
    _BASIC,
    Stage((16, -1, 1), 1),
    Stage((16, 0, 1.5), 1),
    Stage((8, 2, 2), 0.95),
    Stage((8, 4, 2.5), 0.8),
    Stage((8, 8, 3), 0.7),
    Stage((8, 12, 3.5), 0.7),
    Stage((8, 20, 4), 0.6),
    Stage((8, 30, 5), 0.6),
    Stage((8, 45, 6), 0.5),
    Stage((8, 60, 8), 0.5),
    Stage((8, 120, 12), 0.4),
]
_SLICE = 3_000_000  # steps of reduction between looks at the limit, which take 15 to 30 ms
_CACHED = 300_000  # edges of a graph that gains nothing by renumbering
_SMALL = 1000  # nodes of a component that is worth a quick try at solving it
_QUICK_STATES = 20_000  # of elimination in that try, which take two milliseconds
_QUICK_STEPS = 50_000  # of branching in that try, which take one
_TINY = 50  # nodes, up to which branching mostly gets through in that time
_LEAST_STEP_COST, _MOST_STEP_COST = 5, 11  # the work of a step of reduction, which rises with the nodes
_STAGE_PASSES = 6  # over the graph, which a stage takes besides its steps
_PART_PASSES = 3  # over each component that it leaves
_PROBING_SLICES = 4  # after which a pass counts as long, and struction must have removed something
_LEAST_ROOM = 30_000  # edges to which struction may grow a graph back, however far it had shrunk
_DENSE = 16  # edges for each node, above which struction does not pay
_GREEDY_STEPS = 8  # of reduction for each node and edge, which keeps the greedy set's time near linear

# Shares of the nodes. A step that leaves more than its share has removed too few to earn another like it.
_LEFT_BY_PROBE = 0.998  # in the first slices of a pass of struction
_LEFT_BY_PASS, _LEFT_BY_LONG_PASS = 0.99, 0.9
_LEFT_BY_DENSE_STAGE = 0.994
_LEFT_BY_BOLD_STAGE = 0.99
_BOLD = 0.9  # a stage is bold if its `worthwhile` is below this


def components(graph: Graph, most: int | None = None) -> Iterator[tuple[Nodes, Graph, Mask]]:
    """Yield each component of the open nodes: its nodes breadth first, its graph, and those at an even depth.

    If there are more than `most`, the small ones come in bundles.
    """
    order, depths = graph.walk()
    starts = np.flatnonzero(depths == 1)
    if most and len(starts) > most:
        starts = starts[np.unique(starts // (len(order) // most), return_index=True)[1]]
    starts = np.append(starts, len(order))
    positions = np.full(len(graph), -1, np.int32)
    positions[order] = np.arange(len(order)) - np.repeat(starts[:-1], np.diff(starts))
    for start, stop in pairwise(starts.tolist()):
        yield order[start:stop], graph.part(order[start:stop], positions), depths[start:stop] % 2 == 0


class Kernel(NamedTuple):
    """What reductions leave of a graph."""

    graph: Graph
    secured: int  # the weight that the rest adds to any choice here
    lift: Callable[[Mask], Mask]  # returns the choice in the whole graph that a choice here stands for


def eliminated(graph: Graph, states: int, limit: Limit) -> Mask | None:
    """Return a heaviest set, if elimination finds one within this budget of states."""
    limit.spend_on(graph, 1)
    return solve_by_elimination(graph, states, limit.meter)


def branched(graph: Graph, known: int, budget: int, limit: Limit) -> tuple[Mask | None, bool]:
    """Return None or a set of at least the known weight, and whether the branching got to its end."""
    if len(graph) > MAX_BRANCHING:
        return None, False
    order = np.argsort(graph.degrees(), kind="stable").astype(np.int32)
    chosen, proven = solve_by_branching(graph.part(order), known, budget, limit.meter)
    limit.spend_on(graph, 1)
    return None if chosen is None else chosen[np.argsort(order)], proven


def _reduce_a_slice(graph: Graph, stage: Stage, limit: Limit) -> bool:
    """Return whether the rules have seen every node."""
    steps = graph.steps
    has_ended = graph.reduce(*stage.rules, _SLICE)
    limit.spend((graph.steps - steps) * min(_LEAST_STEP_COST + len(graph) / 10_000, _MOST_STEP_COST))
    return has_ended


def _reduce(graph: Graph, stage: Stage, most_ends: float, limit: Limit) -> None:
    """Pass over the graph while that repays, and while struction has not blown it up."""
    while before := graph.open:
        graph.reconsider()
        slices = 0
        while not _reduce_a_slice(graph, stage, limit):
            slices += 1
            is_fruitless = slices == _PROBING_SLICES and graph.open > _LEFT_BY_PROBE * before
            if limit.reached() or (stage.rules[2] and is_fruitless):
                return
            if stage.worthwhile < 1 and graph.degrees().sum() > most_ends:
                return
        may_remain = _LEFT_BY_LONG_PASS if slices > _PROBING_SLICES else _LEFT_BY_PASS
        if graph.open > may_remain * before or limit.reached():
            return


def _solve_at_once(graph: Graph, even: Mask, stage: Stage, limit: Limit) -> Mask | None:
    """Return a heaviest set of a component that is bipartite or quickly solved, and otherwise None."""
    if graph.is_independent(even) and graph.is_independent(~even):
        return solve_bipartite(graph, even, limit.meter)
    if len(graph) > _SMALL or stage in (_FIRST, _BASIC):
        return None
    chosen, is_proven = branched(graph, 0, _QUICK_STEPS, limit) if len(graph) <= _TINY else (None, False)
    return chosen if is_proven else eliminated(graph, _QUICK_STATES, limit)


def _after(stage: Stage, kernel: Kernel, most_edges: float, limit: Limit) -> Kernel:
    """Return the kernel that is left after one more stage."""
    graph = kernel.graph.copy()
    limit.spend_on(graph, _STAGE_PASSES)
    _reduce(graph, stage, 2 * most_edges, limit)
    settled, left = np.zeros(len(graph), bool), [np.empty(0, np.int32)]
    for nodes, part, even in components(graph):
        limit.spend_on(part, _PART_PASSES)
        chosen = None if limit.reached() else _solve_at_once(part, even, stage, limit)
        if chosen is None:
            left.append(nodes)
            last = part
        else:
            settled[nodes] = chosen
    nodes = np.concatenate(left)
    lift_further, size = kernel.lift, len(kernel.graph)  # so that the earlier graph can be freed

    def lift(chosen: Mask) -> Mask:
        whole = settled.copy()
        whole[nodes] = chosen
        graph.go_back(whole)
        return lift_further(whole[:size])

    secured = kernel.secured + graph.secured + graph.weight_of(settled)
    return Kernel(last if len(left) == 2 else graph.part(nodes), secured, lift)


def shrunk(graph: Graph, limit: Limit, patience: float = 3) -> Kernel:
    """Return the kernel. Stages that multiply the edges by `patience`, and have not paid, are undone."""
    stages = _STAGES if graph.edges > _CACHED else _STAGES[1:]
    kept = latest = _after(stages[0], Kernel(graph, 0, lambda chosen: chosen), np.inf, limit)
    for stage in stages[1:]:
        most_edges = patience * max(kept.graph.edges, min(graph.edges, _LEAST_ROOM))
        if not len(latest.graph) or latest.graph.edges > most_edges or limit.reached():
            break
        before, latest = latest, _after(stage, latest, 3 * most_edges, limit)
        if len(latest.graph) <= stage.worthwhile * len(kept.graph):
            kept = latest
        elif (
            len(latest.graph) > max(_LEFT_BY_BOLD_STAGE * len(before.graph), _SMALL)
            and stage.worthwhile < _BOLD
        ):
            break
        has_hardly_shrunk = len(latest.graph) > _LEFT_BY_DENSE_STAGE * len(before.graph)
        if stage is not _BASIC and has_hardly_shrunk and latest.graph.edges > _DENSE * len(latest.graph):
            break
    return kept


def greedy_set(graph: Graph) -> Mask:
    """Return a set by safe reductions and then minimum degree, in near-linear time. It uses the graph up."""
    budget = _GREEDY_STEPS * (len(graph) + graph.edges) + _SLICE
    graph.reconsider()
    graph.reduce(*_BASIC.rules, budget)
    graph.choose_greedily(budget)
    chosen = np.zeros(len(graph), bool)
    graph.go_back(chosen)
    return chosen
