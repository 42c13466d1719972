"""SpacedMIS against brute force."""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracle import adjacency, best_weight, conflict_matrix

import dynmis
from dynmis import SpacedMIS, _engine, thin
from dynmis._items import crowds, engines, join, search, sketch


def points(rng, n, axes):
    """Crowds, copies and loners."""
    centres = np.random.default_rng(1).random((5, axes)) * 6
    rows = (
        centres[rng.integers(5, size=n)]
        + rng.normal(size=(n, axes)) * rng.choice([0, 0.2, 1.5], (n, 1)) / axes**0.5
    )
    return np.where(rng.random((n, 1)) < 0.2, rows.round(), rows)


def places(rng, n):
    """At the poles and on the date line."""
    longitudes = rng.choice([-180, 180, 179.5, 0], n) + rng.normal(size=n).round(1)
    return np.c_[longitudes, (rng.choice([-90, 90, 0], n) + rng.normal(size=n).round(1)).clip(-90, 90)]


def boxes(rng, n):
    corners = points(rng, n, 2).round(1) * 3
    return np.c_[corners, corners + rng.choice([0, 0.5, 1, 1, 2, 9], (n, 2))]


def fingerprints(rng, n):
    rows = (np.random.default_rng(1).random((4, 70)) < 0.2)[rng.integers(4, size=n)]
    return (rows ^ (rng.random((n, 70)) < rng.choice([0, 0.05, 0.15], (n, 1)))) | (np.arange(70) == 0)


KINDS = {
    "line": ({"distance": 0.5}, lambda rng, n: points(rng, n, 1)),
    "plane": ({"distance": 1}, lambda rng, n: points(rng, n, 2)),
    "five axes": ({"distance": 1.5}, lambda rng, n: points(rng, n, 5)),
    "forty axes": ({"distance": 1.8}, lambda rng, n: points(rng, n, 40) + 1e6),
    "globe": ({"km": 90}, places),
    "boxes": ({"boxes": True}, boxes),
    "cosine": ({"cosine": 0.995}, lambda rng, n: points(rng, n, 40).astype(rng.choice(["f4", "f8"]))),
    "tanimoto": ({"tanimoto": 0.5}, fingerprints),
}


@pytest.fixture
def cramped(monkeypatch):
    """Small jobs then have crowds, samples, sketches and threads."""
    monkeypatch.setattr(engines, "_CROWD", (3, 3))
    monkeypatch.setattr(engines, "_GREEDY_CROWD", 2)
    monkeypatch.setattr(crowds, "_ROUND", 2000)
    monkeypatch.setattr(search, "WHOLE", 150)
    for name, value in {"_LEARN_FROM": 40, "SAMPLE": 40, "_SLAB": 16, "_TILE": 512}.items():
        monkeypatch.setattr(join, name, value)
    monkeypatch.setattr(sketch, "_WIDTHS", (5, 13))


class Model:
    def __init__(self, measure, keep):
        self.measure, self.keep, self.kept = measure, keep, SpacedMIS(**measure, keep=keep)
        self.items, self.rules, self.members = {}, {}, set()

    def conflicts(self, items):
        rows, by, one_of = ([item.get(name) for item in items.values()] for name in ("row", "by", "one_of"))
        near, nearness = conflict_matrix(np.array(rows), **self.measure)
        same = lambda values: np.array(values, object)[:, None] == np.array(values, object)  # noqa: E731
        conflicts = near & same(by) | same(one_of) & np.not_equal(one_of, None)
        return conflicts & ~np.eye(len(rows), dtype=bool), nearness

    def check(self, change):
        members, ids = set(self.kept), list(self.items)
        assert (change.added, change.removed) == (members - self.members, self.members - members)
        assert members <= self.items.keys()
        self.members = members
        self.kept.verify()
        if not ids:
            return
        (conflicts, nearness), mask = self.conflicts(self.items), self.kept.mask(ids)
        rules = np.array([self.rules.get(v) for v in ids])
        assert not conflicts[mask][:, mask].any()
        assert (mask | conflicts[:, mask].any(axis=1))[rules != "exclude"].all()
        assert mask[rules == "pin"].all() and not mask[rules == "exclude"].any()
        for i, leader in enumerate(self.kept.leaders(ids)):
            rivals = np.flatnonzero(conflicts[i] & mask)
            if len(rivals):
                assert ids.index(leader) in rivals
                assert nearness[i, ids.index(leader)] == pytest.approx(nearness[i, rivals].max(), abs=1e-6)
            else:
                assert leader == (ids[i] if mask[i] else None)
        if self.keep != "most":
            scores = [self.items[v].get("scores", 0) * (self.keep == "best") for v in ids]
            greedy = np.zeros(len(ids), bool)
            for i in sorted(range(len(ids)), key=lambda i: (rules[i] != "pin", -scores[i])):
                greedy[i] = rules[i] != "exclude" and not (conflicts[i] & greedy).any()
            assert (mask == greedy).all()

    def attempt(self, items, rules, call):
        pinned = {v: items[v] for v in items if rules.get(v) == "pin"}
        if pinned and self.conflicts(pinned)[0].any():
            with pytest.raises(ValueError, match="cannot be both pinned"):
                call()
            return self.check(dynmis.Change())
        self.items, self.rules = items, rules
        self.check(call())

    def add(self, ids, rows, **columns):
        items = dict(self.items)
        for i, v in enumerate(ids):
            items[v] = items.get(v, {}) | {"row": rows[i]} | {name: x[i] for name, x in columns.items()}
        self.attempt(items, self.rules, lambda: self.kept.add(ids, rows, **columns))

    def remove(self, ids):
        items, rules = ({v: x for v, x in some.items() if v not in ids} for some in (self.items, self.rules))
        self.attempt(items, rules, lambda: self.kept.remove(ids))

    def set_rule(self, v, rule):
        self.attempt(self.items, self.rules | {v: rule}, lambda: getattr(self.kept, rule)(v))

    def weight(self):
        return math.fsum(self.items[v].get("weights", 1) for v in self.members)

    def optimize(self):
        before, result = self.weight(), self.kept.optimize(0.05)
        self.check(result.change)
        assert result.upper_bound >= self.weight() >= before


def wander(model, make, rng, steps, path):
    extras = rng.random(4) < 0.5
    for _ in range(steps):
        roll, known = rng.random(), list(model.items)
        if roll < 0.45 or not known:
            ids = rng.choice(150, rng.choice([1, 1, 4, 60]), replace=False).tolist()
            columns = {
                "weights": rng.choice([1, 1, 2, 7.5], len(ids)),
                "scores": rng.integers(-2, 9, len(ids)),
                "by": rng.choice(["owl", "bat"], len(ids)).tolist(),
                "one_of": rng.integers(40, size=len(ids)).tolist(),
            }
            given = {
                name: x
                for (name, x), on in zip(columns.items(), extras, strict=True)
                if on and rng.random() < 0.8
            }
            model.add(ids, make(rng, len(ids)), **given)
        elif roll < 0.7:
            pool = sorted(model.members) if rng.random() < 0.6 and model.members else known
            model.remove(rng.choice(pool, rng.choice([1, 1, 20])).tolist())
        elif roll < 0.88:
            model.set_rule(
                int(rng.choice([*known, *list(model.rules) * 9])), rng.choice(["pin", "exclude", "release"])
            )
        elif roll < 0.92:
            model.optimize()
        else:
            model.kept.save(path)
            model.kept = [
                SpacedMIS.load(path),
                pickle.loads(pickle.dumps(model.kept)),
                copy.copy(model.kept),
            ][rng.integers(3)]
            model.check(dynmis.Change())


@pytest.mark.parametrize("keep", ["most", "first", "best"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_promise_holds_after_every_call(kind, keep, cramped, tmp_path, seeds=range(3)):
    measure, make = KINDS[kind]
    for seed in seeds:
        wander(Model(measure, keep), make, np.random.default_rng(seed), 40, tmp_path / "state")


def edges_in(kept):
    return kept._store.crowds().engine.mis._sizes()[1]


@pytest.mark.parametrize("keep", ["most", "first", "best"])
def test_crowds_and_copies_leave_the_graph_sparse(keep):
    rng, kept = np.random.default_rng(0), SpacedMIS(distance=1, keep=keep)
    kept.add(range(20_000), rng.random((20_000, 2)) / 2)
    for i in range(1, 1500):  # each displaces the last
        kept.add([-i], rng.random((1, 2)) / 2 + 9, weights=[i], scores=[i])
    assert len(kept) == 2 and (-1499 in kept) == (keep != "first")
    assert edges_in(kept) < 150_000
    copies = SpacedMIS(cosine=0.9, keep=keep)
    copies.add(range(3000), np.ones((3000, 64)))
    assert [copies.remove([i]).added for i in range(2999)] == [{i + 1} for i in range(2999)]
    assert (len(copies._store.sites), edges_in(copies)) == (1, 0)


def test_a_long_chain_of_changes_takes_few_rounds(monkeypatch):
    kept, rounds, search_for = SpacedMIS(distance=100, keep="first"), [], crowds.Crowds._find_witnesses
    kept.add(range(60_000), np.arange(60_000))
    monkeypatch.setattr(crowds.Crowds, "_find_witnesses", lambda *a: rounds.append(1) or search_for(*a))
    kept.remove(range(50))
    assert sorted(kept) == list(range(50, 60_000, 100))
    assert len(rounds) < 300


def test_what_has_gone_takes_no_room():
    kept = SpacedMIS(distance=1)
    for start in range(0, 20_000, 200):
        ids = np.arange(start, start + 200)
        kept.add(ids, ids * 0.4, by=ids // 50, one_of=ids // 2)
        kept.remove(ids - 200 if start else [])
    kept.verify()
    assert max(kept._store.sites.end, kept._store.teams._sizes()[0], len(kept._store.records)) < 2500


def test_optimize_proves_the_best_of_small_sets_of_items(cramped, monkeypatch):
    monkeypatch.setattr(search, "WHOLE", 10**6)
    for seed in range(10):
        rng, kept = np.random.default_rng(seed), SpacedMIS(distance=1)
        rows, weights = points(rng, 24, 2), rng.integers(1, 4, 24)
        kept.add(range(24), rows, weights=weights)
        graph = adjacency(np.argwhere(np.triu(conflict_matrix(rows, distance=1)[0], 1)).tolist(), range(24))
        result = kept.optimize(5)
        assert result.optimal
        assert (
            weights[kept.mask(range(24))].sum()
            == result.upper_bound
            == best_weight(graph, dict(enumerate(weights)))
        )


def test_samples_gain_and_claim_no_proof(cramped, monkeypatch):
    monkeypatch.setattr(engines, "_CROWD", (12, 12))
    rows, kept = np.random.default_rng(0).random((600, 2)) * 6, SpacedMIS(distance=1)
    kept.add(range(600), rows)
    before, result = len(kept), kept.optimize(3)
    monkeypatch.setattr(search, "WHOLE", 10**6)
    assert before < len(kept) <= thin(rows, distance=1).sum() < result.upper_bound
    assert not result.optimal


def test_scores_break_ties_and_a_kept_item_stays_kept_as_it_moves():
    kept = SpacedMIS(distance=1)
    kept.add(["far", "a", "b", "c"], [9, 0, 0.1, 0.2], scores=[0, 1, 3, 2])
    assert set(kept) == {"far", "b"}
    assert kept.remove(["b"]).added == {"c"}
    kept = SpacedMIS(distance=1)
    kept.add(range(5), np.arange(5) / 10)
    (member,) = kept
    assert not any(kept.add([member], [x]) for x in (0.15, 0.25, 0.35))


@pytest.mark.parametrize(
    ("measure", "rows", "count"),
    [
        ({"distance": 5}, [[0, 0], [3, 4]], 2),
        ({"distance": 2**0.5}, [[0, 0], [1, 1]], 2),
        ({"distance": 5}, np.c_[[[0, 0], [3, 4]], np.ones((2, 20))], 2),
        ({"km": 111.2}, [[179.5, 0], [-179.5, 0]], 1),
        ({"km": 111.19}, [[179.5, 0], [-179.5, 0]], 2),
        ({"km": 0.001}, [[0, 90], [123, 90]], 1),
        ({"km": 30_000}, [[0, 0], [180, 0]], 1),
        ({"km": 200}, pd.DataFrame({"lat": [80, 80], "lon": [0, 10]}), 1),
        ({"km": 200}, pl.DataFrame({"lon": [0, 10], "lat": [80, 80]}), 1),
        ({"cosine": 1}, [[0.1, 0.7, 0.3], [0.3, 2.1, 0.9]], 1),
        ({"cosine": 0.6}, pd.Series([np.array([1, 0]), np.array([3, 4])]), 1),
        ({"cosine": 0.61}, pl.Series([[1.0, 0], [3, 4]]), 2),
        ({"tanimoto": 0.5}, [[1, 1, 1, 0], [0, 1, 1, 1]], 1),
        ({"boxes": True}, [[0, 0, 1, 1], [1, 0, 2, 1]], 2),
        ({"boxes": True}, np.empty((0, 4)), 0),
    ],
)
def test_the_edges_of_each_measure(measure, rows, count):
    assert thin(rows, **measure).sum() == count


@pytest.mark.parametrize(
    ("measure", "good", "bad", "cause"),
    [
        ("km", [1, 2], [np.nan, 2], "missing or infinite"),
        ("km", [1, 2], [None, 2], "missing"),
        ("km", [1, 2], ["x", 2], "no number"),
        ("km", [1, 2], [1, 91], "beyond 90"),
        ("distance", [1, 2], [np.inf, 2], "missing or infinite"),
        ("distance", [1, 2], [1e200, 2], "beyond"),
        ("distance", [1, 2], [1, 2, 3], "has 3 numbers"),
        ("cosine", [1, 2], [0, 0], "zero"),
        ("tanimoto", [1, 0], [0, 0], "zero"),
        ("tanimoto", [1, 0], [2, 0], "neither 0 nor 1"),
        ("boxes", [0, 0, 1, 1], [2, 0, 1, 1], "less than"),
    ],
)
def test_a_bad_row_is_named_and_changes_nothing(measure, good, bad, cause):
    kept = SpacedMIS(**{measure: True if measure == "boxes" else 0.5})
    kept.add(["a"], [good])
    with pytest.raises(ValueError, match=f"row 1: .*{cause}"):
        kept.add(["b", "c"], [good, bad])
    with pytest.raises(ValueError, match="row 2: its id"):
        kept.add(["b", "a", "b"], [good] * 3)
    with pytest.raises(ValueError, match=r"row 0: it has .* numbers"):
        kept.add(["b"], [[*good, 1]])
    with pytest.raises(KeyError):
        kept.remove(["a", "b"])
    assert repr(kept) == "<SpacedMIS: 1 kept of 1>"


@pytest.mark.parametrize(
    "given", [{}, {"km": 1, "cosine": 1}, {"km": 0}, {"cosine": 1.1}, {"km": "1"}, {"km": 1, "keep": "last"}]
)
def test_bad_settings(given):
    with pytest.raises((TypeError, ValueError), match=r"km|cosine|keep"):
        SpacedMIS(**given)


@pytest.mark.parametrize("keep", ["most", "best"])
def test_a_call_that_fails_half_way_changes_nothing(keep, cramped):
    rng, failures = np.random.default_rng(0), 0
    model = Model({"distance": 1}, keep)
    model.add(list(range(60)), points(rng, 60, 2), scores=rng.random(60))
    for allocations in range(0, 60, 2):
        ids, rows = rng.choice(200, 40, replace=False).tolist(), points(rng, 40, 2)
        before = model.kept.copy()
        _engine.fail_allocations_after(allocations)
        try:
            model.kept.add(ids, rows)
        except MemoryError:
            failures += 1
        else:
            model.kept = before
        finally:
            _engine.fail_allocations_after(-1)
        model.check(dynmis.Change())
        model.add(ids[:5], rows[:5])
    assert failures > 2


def test_verify_notices_a_wrong_set():
    for v, fault in (("a", "'a' is not kept"), ("b", "are both kept")):
        kept = SpacedMIS(distance=1, keep="first")
        kept.add(["a", "b"], [0, 0.5])
        _engine.corrupt(kept._store.roster, v)
        kept._store.crowds().engine.mis.verify()
        with pytest.raises(AssertionError, match=fault):
            kept.verify()


def test_sketches_spare_most_of_the_work_and_lose_no_pair():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(5000, 12)) @ rng.normal(size=(12, 128)) + rng.normal(size=(5000, 128)) * 0.4
    kept = SpacedMIS(cosine=0.85)
    kept.add(range(5000), rows)
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    assert edges_in(kept) == np.count_nonzero(np.triu(units @ units.T >= 0.85, 1)) > 500
    assert kept._store.sites.sketcher.right(rows[:1]).shape == (1, 32)
