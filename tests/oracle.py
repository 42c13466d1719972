"""What the answers should be, worked out the slow and obvious way. Nothing here uses dynmis."""

from functools import cache

import numpy as np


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


def assert_maximal_matching(graph, pairs):
    ends = [v for pair in pairs for v in pair]
    free = graph.keys() - ends
    assert len(ends) == len(set(ends))
    assert all(v in graph[u] for u, v in pairs)
    assert not any(graph[v] & free for v in free)


def assert_proper(graph, colors):
    assert colors.keys() == graph.keys()
    assert set(colors.values()) == set(range(max(colors.values(), default=-1) + 1))
    assert all(colors[u] != colors[v] for u in graph for v in graph[u])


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


def conflict_matrix(rows, distance=None, km=None, cosine=None, tanimoto=None, boxes=False):
    """Which rows conflict, and how near they are: more is nearer."""
    a, b = rows[:, None].astype(float), rows[None].astype(float)
    if distance:
        apart = np.linalg.norm(a - b, axis=2)
        return apart < distance, -apart
    if km:
        (x, y), (u, v) = np.radians(a.T), np.radians(b.T)
        haversine = np.sin((y - v) / 2) ** 2 + np.cos(y) * np.cos(v) * np.sin((x - u) / 2) ** 2
        apart = 2 * 6371.0088 * np.arcsin(np.sqrt(haversine.clip(0, 1)))
        return apart < km, -apart
    if boxes:
        area = lambda box: (box[..., 2:] - box[..., :2]).clip(0).prod(axis=2)  # noqa: E731
        shared = area(np.dstack([np.maximum(a, b)[..., :2], np.minimum(a, b)[..., 2:]]))
        overlap = ((a[..., :2] < b[..., 2:]) & (b[..., :2] < a[..., 2:])).all(axis=2)
        return overlap, shared / (area(a) + area(b) - shared + 1e-300)
    dots = a[:, 0] @ b[0].T
    squares = dots.diagonal()
    similarity = (
        dots / np.sqrt(np.outer(squares, squares)) if cosine else dots / (squares + squares[:, None] - dots)
    )
    return similarity >= (cosine or tanimoto), similarity
