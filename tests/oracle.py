"""What the answers should be, worked out the slow and obvious way. Nothing here uses dynmis."""

from functools import cache


def adjacency(edges, nodes=()):
    graph = {v: set() for v in nodes}
    for u, v in edges:
        graph.setdefault(u, set()).update({v} - {u})
        graph.setdefault(v, set()).update({u} - {v})
    return graph


def assert_maximal_independent(graph, members, excluded=()):
    assert members <= graph.keys()
    for v, neighbors in graph.items():
        if v in members:
            assert v not in excluded
            assert not neighbors & members, f"{v!r} has a member for a neighbour"
        else:
            assert v in excluded or neighbors & members, f"{v!r} could be added"


def greedy(graph, key):
    members = set()
    for v in sorted(graph, key=key):
        if not graph[v] & members:
            members.add(v)
    return members


def best_weight(graph, weights, pinned=frozenset(), excluded=frozenset()):
    @cache
    def best(rest):
        if not rest:
            return 0
        v = min(rest)
        return max(best(rest - {v}), weights.get(v, 1) + best(rest - graph[v] - {v}))

    free = frozenset(v for v in graph if v not in pinned and v not in excluded and not graph[v] & pinned)
    return best(free) + sum(weights.get(v, 1) for v in pinned)
