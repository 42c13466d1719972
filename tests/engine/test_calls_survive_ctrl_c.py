"""Ctrl-C, at each point where a signal is looked for, leaves a changing graph and its file whole."""

import _thread
import inspect
import itertools
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import dynmis
from dynmis import DynamicColoring, DynamicMatching, DynamicMIS, OrderedMIS, Window

OURS = (str(Path(dynmis.__file__).parent), __file__)
RING = [(i, (i + 1) % 9) for i in range(9)]
LEAVES = range(100, 700)  # enough to make a call long, so that the compiled code looks for a signal
ROWS = np.arange(2500) + 20, np.arange(2500) // 3  # more than two chunks


class Signals:
    """`Signals()[number]` sends a signal. After a plain call, Python would handle it at once."""

    __getitem__ = staticmethod(_thread.interrupt_main)


def interrupted(point, call, *arguments):
    """Raise KeyboardInterrupt when our code, compiled or not, looks for a signal for this time.

    Returns the error, or None if the call ended sooner.
    """
    left, signals = point, Signals()

    def handle(number, frame):
        nonlocal left
        code = frame.f_code
        if code.co_filename.startswith(OURS) and not code.co_flags & inspect.CO_GENERATOR:
            left -= 1
        if left == 0:
            left = -1
            raise KeyboardInterrupt
        if left > 0:
            signals[number]

    previous = signal.signal(signal.SIGINT, handle)
    try:
        signals[signal.SIGINT]
        call(*arguments)
        assert left > 0, "the interrupt was swallowed"
    except KeyboardInterrupt as error:
        return error.with_traceback(None)
    finally:
        left = -1
        signal.signal(signal.SIGINT, previous)
    return None


def state_of(graph):
    graph.verify()
    result = dict(graph) if isinstance(graph, DynamicColoring) else set(graph)
    edges = {frozenset(edge) for edge in graph.edges}
    return set(graph.nodes), edges, result, getattr(graph, "weight", None)


def in_a_batch(graph):
    with graph.batch():
        graph.add_edge(0, 4)


CLASSES = {
    "DynamicMIS": lambda edges: DynamicMIS(edges, weights={1: 2.5}),
    "OrderedMIS": lambda edges: OrderedMIS(edges, key=lambda v: (v % 3 == 0, [v])),
    "DynamicMatching": DynamicMatching,
    "DynamicColoring": DynamicColoring,
}
CALLS = {
    "add_edge": lambda graph: graph.add_edge(0, 50),
    "remove_edge": lambda graph: graph.remove_edge(0, 1),
    "add_node": lambda graph: graph.add_node(50, iter([2, 4, 51])),
    "add_nodes": lambda graph: graph.add_nodes([50, 51], [(50, 2), (50, 51)]),
    "remove_node": lambda graph: graph.remove_node(0),
    "remove_nodes": lambda graph: graph.remove_nodes([0, 2]),
    "pin": lambda graph: graph.pin(0),
    "set_weight": lambda graph: graph.set_weight(0, 1e6),
    "set_key": lambda graph: graph.set_key(0, (False, [-1])),
    "batch": in_a_batch,
}


def graph_of(name):
    return CLASSES[name](RING + [(0, leaf) for leaf in LEAVES])


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in CLASSES for method in CALLS if hasattr(getattr(dynmis, name), method)],
)
def test_a_call_happens_whole_or_not_at_all(name, method):
    call, graph = CALLS[method], graph_of(name)
    before = state_of(graph)
    call(graph)
    after = state_of(graph)
    graph = graph_of(name)
    for point in itertools.count(1):
        if not interrupted(point, call, graph):
            break
        found = state_of(graph)
        assert found == before or found[:2] == after[:2]
        if found != before:
            graph.add_edge(3, 60)
            graph.verify()
            graph = graph_of(name)
    assert point > 1
    assert state_of(graph)[:2] == after[:2]


@pytest.mark.parametrize("way", [*CLASSES, "at_once", "trace", "Window"])
def test_a_batch_keeps_the_updates_that_its_error_counts(way):
    span, counts = 1500, set()
    for point in itertools.count(1):
        graph = getattr(dynmis, way)() if way in CLASSES else DynamicMIS()
        call = {
            "at_once": lambda u, v, graph=graph: graph.apply(u, v, at_once=True),
            "trace": lambda u, v, graph=graph: graph.trace(u, v),
            "Window": lambda u, v, graph=graph: Window(graph, span).add(u, v, u),
        }.get(way, graph.apply)
        error = interrupted(point, call, *ROWS)
        if error is None:
            break
        # Without a count, the interrupt came before the call had begun or after it had ended.
        done = getattr(error, "applied", len(ROWS[0]) if graph.edges else 0)
        kept = slice(max(done - span, 0) if way == "Window" else 0, done)
        assert len(graph.edges) == len(ROWS[0][kept])
        assert all(map(graph.has_edge, ROWS[0][kept].tolist(), ROWS[1][kept].tolist()))
        graph.add_edge(0, 1)
        graph.verify()
        counts.add(done)
    assert counts >= {0, 1024, 2048, 2500}


@pytest.mark.parametrize("kind", [DynamicMIS, OrderedMIS, Window])
@pytest.mark.parametrize("step", ["first commit", "later commit", "save", "close", "open"])
def test_the_file_holds_the_last_commit_or_this_one(kind, step, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    settings = {"span": 100} if kind is Window else {}

    def add(kept, u, v):
        return kept.add(u, v, time=v) if kind is Window else kept.add_edge(u, v)

    def edges_in(path):
        loaded = kind.load(path)
        return {tuple(sorted(edge)) for edge in getattr(loaded, "mis", loaded).edges}

    for point in itertools.count(1, 1 if kind is DynamicMIS else 7):  # the classes share most of the steps
        path = tmp_path / str(point)
        kept = kind.open(path, **settings)
        if step != "first commit":
            add(kept, 0, 1)
            kept.commit()
        before = set() if step == "first commit" else {(0, 1)}
        add(kept, 1, 2)
        if step == "open":
            kept.close()
        calls = {"save": (kept.save, path), "close": (kept.close,), "open": (kind.open, path)}
        error = interrupted(point, *calls.get(step, (kept.commit,)))
        assert edges_in(path) in (before, before | {(1, 2)})
        if step in ("close", "open"):
            kept.close()
            kept = kind.open(path)
            before = edges_in(path)
        else:
            before.add((1, 2))
        add(kept, 2, 3)
        kept.commit()
        assert edges_in(path) == before | {(2, 3)}
        kept.close()
        if error is None:
            break
    assert point > 20
