"""A set and a plain model of it, changed together and compared after every call."""

import math
import pickle
from unittest import mock

import pytest
from invariants import assert_invariants, assert_large
from oracle import (
    assert_maximal_independent,
    assert_maximal_matching,
    assert_no_heavy_vertex_is_out,
    assert_proper,
    greedy,
)

from dynmis import DynamicColoring, DynamicMatching, DynamicMIS, OrderedMIS
from dynmis._engine import bound_out_degrees, tune


class Mirror:
    """The calls that every class has."""

    def __init__(self, mis):
        self.mis, self.graph, self.members = mis, {}, set()
        self.pinned, self.excluded, self.values = set(), set(), {}

    def check(self, change):
        self.check_change(change)
        assert set(self.mis.nodes) == self.graph.keys()
        assert 2 * len(self.mis.edges) == sum(map(len, self.graph.values()))
        self.check_class()
        self.mis.verify()

    def check_change(self, change):
        members = set(self.mis)
        assert (change.added, change.removed) == (members - self.members, self.members - members)
        assert bool(change) == (members != self.members)
        assert len(self.mis) == len(members)
        self.members = members

    def link(self, u, v):
        self.graph.setdefault(u, set()).update({v} - {u})
        self.graph.setdefault(v, set()).update({u} - {v})

    def unlink(self, u, v):
        self.graph.get(u, set()).discard(v)
        self.graph.get(v, set()).discard(u)

    def refused(self, error, call, *arguments):
        with self.mis.batch() as change, pytest.raises(error):
            call(*arguments)
        assert not change
        self.check(change)

    def clash(self, u, v):
        return u != v and {u, v} <= self.pinned

    def add_edge(self, u, v):
        if self.clash(u, v):
            return self.refused(ValueError, self.mis.add_edge, u, v)
        self.link(u, v)
        self.check_edge_update(self.mis.add_edge(u, v))

    def remove_edge(self, u, v):
        if v not in self.graph.get(u, ()):
            return self.refused(KeyError, self.mis.remove_edge, u, v)
        self.unlink(u, v)
        self.check_edge_update(self.mis.remove_edge(u, v))

    def check_edge_update(self, change):
        self.check(change)

    def add_node(self, v, neighbors):
        if any(self.clash(v, u) for u in neighbors):
            return self.refused(ValueError, self.mis.add_node, v, neighbors)
        for u in [v, *neighbors]:
            self.link(v, u)
        self.check(self.mis.add_node(v, neighbors))

    def remove_node(self, v):
        if v not in self.graph:
            return self.refused(KeyError, self.mis.remove_node, v)
        self.forget(v)
        self.check(self.mis.remove_node(v))

    def forget(self, v):
        for u in self.graph.pop(v):
            self.graph[u].remove(v)
        self.pinned.discard(v)
        self.excluded.discard(v)
        self.values.pop(v, None)

    def add_nodes(self, nodes, edges):
        if any(v not in self.graph and v not in nodes for edge in edges for v in edge):
            return self.refused(KeyError, self.mis.add_nodes, nodes, edges)
        if any(self.clash(*edge) for edge in edges):
            return self.refused(ValueError, self.mis.add_nodes, nodes, edges)
        for u, v in [*zip(nodes, nodes, strict=True), *edges]:
            self.link(u, v)
        self.check(self.mis.add_nodes(nodes, edges))

    def remove_nodes(self, nodes):
        if not self.graph.keys() >= set(nodes):
            return self.refused(KeyError, self.mis.remove_nodes, nodes)
        for v in set(nodes):
            self.forget(v)
        self.check(self.mis.remove_nodes(nodes))

    def apply(self, rows, at_once=False):
        columns = [[row[i] for row in rows] for i in range(3)]
        if any(insert and self.clash(u, v) for u, v, insert in rows):
            return self.refused(ValueError, self.mis.apply, *columns)
        for u, v, insert in rows:
            (self.link if insert else self.unlink)(u, v)
        self.check(
            self.mis.apply(*columns, **({"at_once": at_once} if isinstance(self.mis, DynamicMIS) else {}))
        )

    def query(self, v):
        if v not in self.graph:
            return self.refused(KeyError, self.ask, v)
        assert set(self.mis.neighbors(v)) == self.graph[v]
        self.ask(v)

    def ask(self, v):
        reasons = self.graph.get(v, set()) & self.members
        assert self.mis.why(v) == reasons
        assert self.mis.leader(v) in self.leaders(v, reasons)
        assert set(self.mis.vertex_cover) == self.graph.keys() - self.members

    def reload(self):
        self.mis = pickle.loads(pickle.dumps(self.mis))
        with self.mis.batch() as nothing:
            pass
        self.check(nothing)


class DynamicMirror(Mirror):
    def __init__(self, effort, **tuning):
        super().__init__(DynamicMIS(effort=effort))
        self.tuning, self.effort, self.promises_size = tuning, effort, effort > 0
        tune(self.mis, **tuning)

    def check_class(self):
        assert_maximal_independent(self.graph, self.members, self.excluded)
        assert self.pinned <= self.members
        assert self.mis.weight == math.fsum(self.values.get(v, 1) for v in self.members)
        assert_invariants(self.mis, self.graph, self.excluded.union(*(self.graph[v] for v in self.pinned)))
        if self.effort:
            assert_no_heavy_vertex_is_out(self.graph, self.members, self.values, self.pinned, self.excluded)
        if self.promises_size and not self.values and not self.mis._totals()["failed_chains"]:
            assert_large(self.mis, self.pinned, self.excluded)

    def check_edge_update(self, change):
        """An edge update costs at most one of its ends: no chain, trade or search ever loses."""
        weight = lambda labels: math.fsum(self.values.get(v, 1) for v in labels)  # noqa: E731
        worst = max((self.values.get(v, 1) for v in change.removed), default=0)
        assert weight(change.added) >= weight(change.removed) - worst - 1e-9
        self.check(change)

    def leaders(self, v, reasons):
        return {v} if v in self.members else reasons or {None}

    def set_rule(self, v, rule):
        call = getattr(self.mis, rule)
        if v not in self.graph:
            return self.refused(KeyError, call, v)
        if rule == "pin" and self.graph[v] & self.pinned:
            return self.refused(ValueError, call, v)
        self.pinned.discard(v)
        self.excluded.discard(v)
        {"pin": self.pinned, "exclude": self.excluded, "release": set()}[rule].add(v)
        self.check(call(v))

    def set_value(self, v, value):
        if v not in self.graph:
            return self.refused(KeyError, self.mis.set_weight, v, value)
        self.values[v] = value
        self.check(self.mis.set_weight(v, value))

    def optimize(self):
        before = self.mis.weight
        result = self.mis.optimize()
        assert result.upper_bound >= self.mis.weight >= before
        assert self.mis.weight > before or not result.change
        self.check(result.change)

    def reload(self):
        self.promises_size = False  # other constants leave residuals, until the next update
        super().reload()
        tune(self.mis, **self.tuning)


def first_key(label):
    return label % 5


class OrderedMirror(Mirror):
    def __init__(self):
        super().__init__(OrderedMIS(key=first_key))

    def order(self, v):
        return self.values.get(v, first_key(v)), v

    def check_class(self):
        assert self.members == greedy(self.graph, self.order)

    def leaders(self, v, reasons):
        return {min(reasons, key=self.order, default=v)}

    def set_value(self, v, value):
        if v not in self.graph:
            return self.refused(KeyError, self.mis.set_key, v, value)
        self.values[v] = value
        self.check(self.mis.set_key(v, value))


class MatchingMirror(Mirror):
    def __init__(self, effort, out_bound):
        super().__init__(DynamicMatching(effort=effort))
        bound_out_degrees(self.mis, out_bound)

    def check_class(self):
        assert_maximal_matching(self.graph, self.members)

    def check_edge_update(self, change):
        """Pairs are exchanged only for a gain."""
        broken = [(u, v) for u, v in change.removed if v in self.graph[u]]
        assert len(change.added) > len(broken) or not broken
        self.check(change)

    def ask(self, v):
        mates = [u for pair in self.members if v in pair for u in pair if u != v]
        assert [self.mis.mate(v)] == (mates or [None])
        assert [u for u in self.graph if (u, v) in self.mis] == mates


class ColoringMirror(Mirror):
    def __init__(self, effort):
        super().__init__(DynamicColoring(effort=effort))
        self.colors = {}

    def check_change(self, change):
        before, self.colors = self.colors, dict(self.mis)
        assert change == {v: color for v, color in self.colors.items() if before.get(v) != color}

    def check_class(self):
        assert_proper(self.graph, self.colors)
        assert self.mis.colors == len(set(self.colors.values()))

    def add_edge(self, u, v):
        before = self.colors
        super().add_edge(u, v)
        if u in before and v in before and before[u] != before[v]:
            assert self.colors == before

    def remove_edge(self, u, v):
        before, count = self.colors, self.mis.colors
        super().remove_edge(u, v)
        assert self.colors == before or self.mis.colors < count

    def ask(self, v):
        assert self.mis[v] == self.colors[v]

    def optimize(self):
        with mock.patch("dynmis._solver.limit._LARGEST_BUDGET", 0.01):
            count, change = self.mis.colors, self.mis.optimize()
        assert self.mis.colors < count if change else self.mis.colors == count
        self.check(change)
