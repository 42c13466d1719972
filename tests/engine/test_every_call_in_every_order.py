"""Every call, in every order, against the model. Shrunken constants let small graphs reach every branch."""

import random
from collections import Counter

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from mirror import ColoringMirror, DynamicMirror, MatchingMirror, OrderedMirror

vertices = st.integers(0, 13)
tunings = st.fixed_dictionaries(
    {
        "bucket_size": st.integers(0, 2),
        "buckets": st.integers(0, 3),
        "ratio": st.integers(0, 3),
        "trade_from": st.sampled_from([0, 2]),
        "out_bound": st.sampled_from([1, 2, 8]),
        "density_tests": st.booleans(),
    }
)
efforts = st.sampled_from([0, 1, 16])
dynamic = st.builds(lambda effort, tuning: DynamicMirror(effort, **tuning), efforts, tunings)
mirrors = st.one_of(
    dynamic,
    st.builds(OrderedMirror),
    st.builds(MatchingMirror, efforts, st.sampled_from([1, 2, 8])),
    st.builds(ColoringMirror, efforts),
)


def where_there_is(call):
    return precondition(lambda self: hasattr(self.mirror, call))


class Machine(RuleBasedStateMachine):
    @initialize(mirror=mirrors)
    def start(self, mirror):
        self.mirror = mirror

    @rule(u=vertices, v=vertices, call=st.sampled_from(["add_edge", "remove_edge"]))
    def edge(self, u, v, call):
        getattr(self.mirror, call)(u, v)

    @rule(v=vertices, neighbors=st.lists(vertices, max_size=8))
    def add_node(self, v, neighbors):
        self.mirror.add_node(v, neighbors)

    @rule(v=vertices, call=st.sampled_from(["remove_node", "query"]))
    def vertex(self, v, call):
        getattr(self.mirror, call)(v)

    @rule(nodes=st.lists(vertices, max_size=6), data=st.data())
    def add_nodes(self, nodes, data):
        ends = st.sampled_from([0, *nodes, *self.mirror.graph])
        self.mirror.add_nodes(nodes, data.draw(st.lists(st.tuples(ends, ends), max_size=10)))

    @rule(data=st.data())
    def remove_nodes(self, data):
        self.mirror.remove_nodes(data.draw(st.lists(st.sampled_from([0, *self.mirror.graph]), max_size=4)))

    @rule(rows=st.lists(st.tuples(vertices, vertices, st.booleans()), max_size=30))
    def apply(self, rows):
        self.mirror.apply(rows, at_once=len(rows) % 2 == 1)

    @where_there_is("set_value")
    @rule(v=vertices, value=st.sampled_from([1, 2, 3, 0.1, 2.5, 7, 40, 1000, 1e9]))
    def set_weight_or_key(self, v, value):
        self.mirror.set_value(v, value)

    @where_there_is("set_rule")
    @rule(v=vertices, call=st.sampled_from(["pin", "exclude", "release"]))
    def set_rule(self, v, call):
        self.mirror.set_rule(v, call)

    @where_there_is("optimize")
    @rule()
    def optimize(self):
        self.mirror.optimize()

    @rule()
    def reload(self):
        self.mirror.reload()


TestMachine = Machine.TestCase
TestMachine.settings = settings(max_examples=300, stateful_step_count=40)


def wander(mirror, rng, steps, extras):
    """Many leaves on a few hubs, whose edges to each other come and go: what fills buckets."""
    hubs, n = rng.randint(4, 9), 60
    for _ in range(steps):
        hub, other, leaf, roll = (
            rng.randrange(hubs),
            rng.randrange(hubs),
            rng.randrange(hubs, n),
            rng.random(),
        )
        if roll < 0.4:
            if len(mirror.graph.get(leaf, ())) < 3:
                mirror.add_edge(hub, leaf)
        elif roll < 0.65:
            mirror.add_edge(hub, other)
            mirror.remove_edge(hub, other)
        elif roll < 0.7:
            mirror.add_edge(leaf, rng.randrange(n))
        elif roll < 0.8:
            mirror.remove_edge(leaf, min(mirror.graph.get(leaf, ()), default=hub))
        elif roll < 0.82:
            mirror.remove_node(rng.randrange(n))
        elif roll < 0.9:
            mirror.set_rule(hub, "pin")
            mirror.set_rule(hub, "release")
        elif extras and roll < 0.95:
            mirror.set_value(rng.choice([hub, leaf]), rng.choice([0.5, 2, 30]))
        elif extras:
            mirror.set_rule(rng.randrange(n), rng.choice(["pin", "exclude", "release", "release"]))


@pytest.mark.parametrize("effort", [0, 2])
@pytest.mark.parametrize("extras", [False, True], ids=["plain", "weights and rules"])
def test_long_walks_reach_every_part_of_the_algorithm(effort, extras):
    seen = Counter()
    for seed in range(12):
        rng = random.Random(seed)
        mirror = DynamicMirror(
            effort,
            bucket_size=rng.randint(1, 2),
            buckets=rng.randint(1, 3),
            ratio=rng.randint(2, 6),
            trade_from=[1, 2, 100][seed % 3],
            out_bound=2,
            density_tests=seed % 2 == 0,
        )
        wander(mirror, rng, 500, extras)
        totals = mirror.mis._totals()
        seen.update(
            {name: totals[name] for name in ("residuals", "chains", "flips", "trades", "failed_trades")}
        )
        seen.update(long_chains=totals["most_epochs"] > 1, doublings=totals["out_degree_bound"] > 2)
    if extras and effort:
        del seen["trades"]  # with weights, the trials take those gains first
    assert all(seen.values()), seen
