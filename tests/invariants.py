"""The paper's six invariants, in the form in which the engine holds them (see docs/algorithm.md)."""

from dynmis._engine import structure_of

BLOCKED = 1 << 30


def assert_invariants(mis, graph, blocked):
    s, b, state = structure_of(mis)
    members = set(mis)
    pointing_at = {v: set() for v in state}
    owner = {}
    for v, at in state.items():
        for u in at["out"]:
            pointing_at[u].add(v)
        for x in at["stack"]:
            assert x not in owner, "Consistency: a vertex is in one active set at most"
            owner[x] = v

    for v, at in state.items():
        level, out = at["level"], set(at["out"])
        resolved = v in members or v in blocked or bool(pointing_at[v] & members)

        # Resolved: the cover is exact, and only unresolved vertices are above level 1.
        assert at["cover"] == len(pointing_at[v] & members) + BLOCKED * (v in blocked)
        assert level <= 1 if resolved else level >= 1

        # Orientation: each edge points one way, within the bound, and watchers are the raised in-neighbours.
        assert out | pointing_at[v] == graph[v]
        assert len(at["out"]) + len(pointing_at[v]) == len(graph[v])
        assert len(out) <= mis.stats.out_degree_bound
        listed = sorted((i, x) for i, watchers in at["watchers"].items() for x in watchers)
        assert listed == sorted((state[x]["level"], x) for x in pointing_at[v] if state[x]["level"] > 1)

        # Empty Active Set, and Consistency: owners are member out-neighbours.
        assert (v in owner) == (1 <= level <= b)
        assert v not in owner or (owner[v] in members and owner[v] in out and v not in members)

        # Full: buckets fill from the bottom, and a member has residuals only when all are full.
        levels = sorted(state[x]["level"] for x in at["stack"])
        assert levels == [k // s + 1 for k in range(len(levels))]
        assert v not in members or b + 1 not in at["watchers"] or len(levels) == s * b

        # Main: no move to another member would lower a vertex's level.
        assert all(len(state[u]["stack"]) >= s * (level - 1) for u in out & members)


def assert_large(mis, pinned, excluded):
    """Above effort 0 no vertex is residual, so each member accounts for 1 + D + sb vertices at most."""
    s, b, state = structure_of(mis)
    assert all(at["level"] <= b for at in state.values())
    if not pinned and not excluded:
        assert len(state) <= len(mis) * (1 + mis.stats.out_degree_bound + s * b)
