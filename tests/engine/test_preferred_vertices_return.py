"""A preferred vertex comes in as soon as only vertices that are not preferred keep it out."""

import random
from contextlib import suppress

import pytest

from dynmis import DynamicMIS, _solver
from dynmis._engine import IS_PREFERRED, corrupt_preference

ENDINGS = {
    "release": lambda mis: mis.release("rival"),
    "exclude": lambda mis: mis.exclude("rival"),
    "remove_node": lambda mis: mis.remove_node("rival"),
    "remove_edge": lambda mis: mis.remove_edge("hub", "rival"),
    "apply": lambda mis: mis.apply(["hub"], ["rival"], False, at_once=True),
}


@pytest.mark.parametrize("effort", [0, 6])
@pytest.mark.parametrize("rule", ["pin", "prefer"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_preferred_vertex_returns_when_its_rival_no_longer_keeps_it_out(effort, rule, ending):
    mis = DynamicMIS([("hub", v) for v in ("rival", 1, 2, 3)], effort=effort)
    getattr(mis, rule)("rival")
    mis.prefer("hub")
    assert "hub" not in mis
    assert "hub" in ENDINGS[ending](mis).added
    mis.verify()


def test_a_preferred_vertex_returns_when_its_rival_is_evicted():
    mis = DynamicMIS([("hub", v) for v in ("rival", 1, 2, 3)] + [("rival", "far")])
    mis.prefer("rival"), mis.prefer("hub")
    assert mis.pin("far").added == {"far", "hub"}


@pytest.mark.parametrize("effort", [0, 6])
def test_verify_names_a_preferred_vertex_that_is_left_out(effort):
    mis = DynamicMIS([("hub", v) for v in range(3)], effort=effort)
    corrupt_preference(mis, "hub")
    with pytest.raises(AssertionError, match="'hub' is preferred, and only members that are not"):
        mis.verify()


def stored_without_its_hub(effort):
    mis = DynamicMIS([("hub", v) for v in range(3)], effort=effort)
    unpickle, (cls, state, *extra) = mis.__reduce__()
    state["flags"][state["labels"].index("hub")] |= IS_PREFERRED
    return unpickle(cls, state, *extra)


@pytest.mark.parametrize("effort", [0, 6])
def test_a_stored_set_that_leaves_one_out_opens_unchanged_and_is_mended_by_an_update(effort):
    mis = stored_without_its_hub(effort)
    assert mis == {0, 1, 2}
    mis.verify()
    assert "hub" in mis.add_edge("far", "away").added


@pytest.mark.parametrize("effort", [0, 6])
@pytest.mark.parametrize("finds_nothing", [False, True])
def test_optimize_mends_such_a_set_even_if_its_search_finds_nothing(effort, finds_nothing, monkeypatch):
    mis = stored_without_its_hub(effort)
    if finds_nothing:
        unchanged = _solver.Answer(mis.mask(list(mis.nodes)), 4, False)
        monkeypatch.setattr(_solver, "best_set", lambda *_: unchanged)
    change = mis.optimize().change
    assert (change.added, change.removed) == ({"hub"}, {0, 1, 2})
    mis.verify()


@pytest.mark.parametrize("effort", [0, 6])
@pytest.mark.parametrize("has_weights", [False, True])
def test_no_call_leaves_a_preferred_vertex_out_without_cause(effort, has_weights):
    rng = random.Random(effort)
    mis = DynamicMIS(nodes=range(14), effort=effort)

    def vertex():
        return rng.randrange(14)

    def some():
        return [vertex() for _ in range(8)]

    calls = [
        lambda: mis.add_edge(vertex(), vertex()),
        lambda: mis.remove_edge(vertex(), vertex()),
        lambda: mis.add_node(vertex(), some()[:3]),
        lambda: mis.remove_node(vertex()),
        lambda: mis.apply(some(), some(), rng.random() < 0.4, at_once=rng.random() < 0.5),
        lambda: mis.prefer(vertex()),
        lambda: rng.choice([mis.pin, mis.exclude, mis.release, mis.release, mis.prefer])(vertex()),
        lambda: mis.set_weight(vertex(), rng.choice([1, 3, 50]) if has_weights else 1),
    ]
    for _ in range(3000):
        with suppress(KeyError, ValueError):  # an unknown vertex or edge, or two pinned neighbours
            rng.choice(calls)()
        mis.verify()
        strong = set(mis) & (mis.pinned | mis.preferred)
        assert all(strong & set(mis.neighbors(v)) for v in mis.preferred - mis - mis.excluded)
