"""Above effort 0, no vertex that the rules allow outweighs twice its member neighbours."""

import pickle
import random
from contextlib import suppress

import numpy as np
import pytest
from oracle import assert_maximal_independent, assert_no_heavy_vertex_is_out

from dynmis import DynamicMIS, SpacedMIS, Window
from dynmis._engine import corrupt_weight


def assert_promise(mis):
    graph = {v: set(mis.neighbors(v)) for v in mis.nodes}
    rules = set(mis.pinned), set(mis.excluded), set(mis.preferred)
    assert_maximal_independent(graph, set(mis), rules[1])
    assert_no_heavy_vertex_is_out(graph, set(mis), dict(mis.weights), *rules)
    mis.verify()


@pytest.mark.parametrize("effort", [1, 6])
@pytest.mark.parametrize("leaves", [8, 20_000])
@pytest.mark.parametrize(
    "free",
    [
        lambda mis: mis.remove_node("rival"),
        lambda mis: mis.remove_edge("hub", "rival"),
        lambda mis: mis.exclude("rival"),
        lambda mis: mis.set_weight("rival", 1),
        lambda mis: mis.pin("beyond"),
        lambda mis: mis.apply(["hub"] * 5000, ["rival"] * 5000, False, at_once=True),
    ],
)
def test_a_hub_returns_when_its_heavier_rival_goes(free, leaves, effort):
    weights = {"hub": 125 * leaves, "rival": 250 * leaves}
    mis = DynamicMIS([("hub", leaf) for leaf in range(leaves)], effort=effort, weights=weights)
    mis.add_node("beyond", ["rival"])
    assert mis.add_edge("hub", "rival").removed == {"hub"}
    assert "hub" in free(mis).added
    mis.verify()


def test_a_hub_returns_when_its_rival_is_no_longer_preferred():
    mis = DynamicMIS([("hub", leaf) for leaf in range(500)], effort=1, weights={"hub": 1e6})
    assert mis.prefer(0).removed == {"hub"}
    mis.verify()
    assert mis.release(0).added == {"hub"}


def test_a_giant_that_came_and_went_hides_no_heavy_vertex():
    weights = {"giant": 1e300, "hub": 5e-300, "a": 1e-300, "b": 1e-300, "c": 9e-300}
    mis = DynamicMIS([("hub", v) for v in ("giant", "a", "b", "c")], effort=1, weights=weights)
    mis.remove_node("giant")
    assert mis.remove_node("c").added == {"hub"}


def test_an_item_returns_when_its_heavier_rival_goes():
    ring = [(np.cos(angle), np.sin(angle)) for angle in np.arange(5) * 2 * np.pi / 5]
    kept = SpacedMIS(distance=1.1)
    kept.add(["hub", *range(5)], [(0, 0), *ring], weights=[1000, 1, 1, 1, 1, 1])
    kept.add(["rival"], [(0, 0.01)], weights=[2000])
    assert kept.remove(["rival"]).added == {"hub"}


def test_verify_names_a_heavy_vertex_that_is_left_out():
    mis = DynamicMIS([("a", "b")], weights={"a": 2})
    corrupt_weight(mis, "b", 4)
    mis.verify()
    corrupt_weight(mis, "b", 4.1)
    with pytest.raises(AssertionError, match="'b' is left out, and weighs more than twice"):
        mis.verify()


def test_a_set_that_was_saved_without_the_promise_loads_unchanged_and_is_mended_by_an_update(tmp_path):
    bare = DynamicMIS([("a", "b")], effort=0, weights={"a": 2})
    bare.set_weight("b", 100)
    bare.save(tmp_path / "state")
    with DynamicMIS.open(tmp_path / "state", effort=1) as mis:
        assert mis == {"a"}
        mis.verify()
        assert mis.add_edge("c", "d").added >= {"b"}
    assert "b" in DynamicMIS.load(tmp_path / "state")


@pytest.mark.parametrize("seed", range(12))
def test_the_promise_holds_after_every_kind_of_call(seed):
    rng = random.Random(seed)

    def weight():
        return rng.paretovariate(0.3) if seed % 3 else 10.0 ** rng.randint(-300, 300)

    def vertex():
        return rng.randrange(rng.choice([4, 70]))  # the first four become hubs

    def ends(count):
        return [[vertex() for _ in range(count)] for _ in range(2)]

    def newcomers():
        nodes = [vertex() for _ in range(3)]
        edges = [(v, rng.choice([*mis.nodes])) for v in nodes * 4]
        mis.add_nodes(nodes, edges, weights={v: weight() for v in nodes})

    mis = DynamicMIS(
        np.transpose(ends(150)), effort=1 + seed % 2 * 5, weights={v: weight() for v in range(70)}
    )
    calls = [
        lambda: mis.add_edge(vertex(), vertex()),
        lambda: mis.remove_edge(*rng.choice([*mis.edges, (0, 0)])),
        lambda: mis.add_node(vertex(), ends(5)[0]),
        lambda: mis.remove_node(vertex()),
        lambda: mis.remove_nodes(ends(2)[0]),
        lambda: mis.set_weight(vertex(), weight()),
        lambda: rng.choice([mis.pin, mis.exclude, mis.prefer])(vertex()),
        lambda: mis.release(rng.choice([0, *mis.pinned, *mis.excluded, *mis.preferred])),
        lambda: mis.apply(*ends(40), [rng.random() < 0.3 for _ in range(40)], at_once=rng.random() < 0.5),
        lambda: mis.apply(*ends(400), False, at_once=True),
        lambda: Window(mis, 20).add(*ends(4), time=step),
        newcomers,
    ]
    for step in range(200):
        assert_promise(mis)
        with suppress(KeyError, ValueError):  # an unknown vertex, or two pins that clash
            rng.choice(calls)()
        if step % 70 == 69:
            mis.optimize(0)
            assert_promise(mis)
            mis = pickle.loads(pickle.dumps(mis))
