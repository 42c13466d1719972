"""A preferred vertex comes in as soon as only vertices that are not preferred keep it out."""

import pytest

from dynmis import DynamicMIS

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
