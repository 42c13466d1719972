"""What the answers should be, worked out the slow and obvious way. Nothing here uses dynmis."""

import unicodedata
from fractions import Fraction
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


@cache
def runs_of_words(text, length):
    unspaced = ("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR")
    spaced = ""
    for character in unicodedata.normalize("NFKC", text).casefold():
        if unicodedata.category(character)[0] not in "LNM" and character != "_":
            spaced += " "
        else:
            spaced += f" {character} " if unicodedata.name(character).startswith(unspaced) else character
    words = spaced.split()
    return {tuple(words[i : i + length]) for i in range(max(len(words) - length + 1, 1))} if words else {text}


def conflict_matrix(rows, times=None, radii=None, within=None, **measure):
    """Which rows conflict, and how near they are: more is nearer."""
    if within is None:
        return _near_rows(rows, radii, **measure)
    apart = np.abs(np.subtract.outer(*[np.array(times if measure else rows)] * 2))
    near, nearness = _near_rows(rows, radii, **measure) if measure else (True, -apart)
    return near & (apart < within), nearness


def _near_rows(rows, radii, **measure):
    ((name, threshold), *_) = measure.items()
    if name == "jaccard":
        sets = [
            runs_of_words(row, measure.get("ngram", 5)) if isinstance(row, str) else set(row) for row in rows
        ]
        similarity = np.array([[len(a & b) / max(len(a | b), 1) for b in sets] for a in sets])
        return similarity >= threshold, similarity
    if name == "hamming":
        apart = np.array([[(int(a) ^ int(b)).bit_count() for b in rows] for a in rows])
        return apart <= threshold, -apart
    a, b = np.array(rows, float)[:, None], np.array(rows, float)[None]
    reach = threshold + (0 if radii is None else np.add.outer(radii, radii))
    if name == "distance":
        apart = np.linalg.norm(a - b, axis=2)
        return apart < reach, -apart
    if name == "km":
        (x, y), (u, v) = np.radians(a.T), np.radians(b.T)
        haversine = np.sin((y - v) / 2) ** 2 + np.cos(y) * np.cos(v) * np.sin((x - u) / 2) ** 2
        apart = 2 * 6371.0088 * np.arcsin(np.sqrt(haversine.clip(0, 1)))
        return apart < reach, -apart
    if name in ("boxes", "iou", "intervals"):
        k = a.shape[2] // 2
        shared = (np.minimum(a, b)[..., k:] - np.maximum(a, b)[..., :k]).clip(0).prod(axis=2)
        union = (a[..., k:] - a[..., :k]).prod(axis=2) + (b[..., k:] - b[..., :k]).prod(axis=2) - shared
        share = shared / np.where(union, union, 1)
        if name == "boxes":
            return ((a[..., :k] < b[..., k:]) & (b[..., :k] < a[..., k:])).all(axis=2), share
        return share > (threshold if name == "iou" else 0), share
    dots = a[:, 0] @ b[0].T
    squares = dots.diagonal()
    whole = np.sqrt(np.outer(squares, squares)) if name == "cosine" else squares + squares[:, None] - dots
    similarity = dots / np.where(whole, whole, 1)
    return similarity >= threshold, similarity


def assert_no_heavy_vertex_is_out(graph, members, weights, pinned=(), excluded=(), preferred=()):
    """No vertex that the rules allow weighs more than twice its member neighbours together."""
    for v in graph.keys() - members - set(excluded):
        rivals = graph[v] & members
        if not rivals.intersection(pinned) and len(rivals.intersection(preferred)) <= (v in preferred):
            assert Fraction(weights.get(v, 1)) <= 2 * sum(Fraction(weights.get(u, 1)) for u in rivals), v
