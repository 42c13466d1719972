"""SpacedMIS against brute force."""

import copy
import math
import pickle

import numpy as np
import pytest
from oracle import conflict_matrix

import dynmis
from dynmis import SpacedMIS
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
