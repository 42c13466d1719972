"""Made-up rows of every kind, and a SpacedMIS beside a plain model of it."""

import copy
import math
import pickle
from unittest import mock

import numpy as np
import pytest
from oracle import conflict_matrix

import dynmis
from dynmis import SpacedMIS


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
    return (rows ^ (rng.random((n, 70)) < rng.choice([0, 0.05, 0.15], (n, 1)))) & (rng.random((n, 1)) < 0.95)


def vectors(rng, n):
    return (points(rng, n, 40) * 10).astype(rng.choice(["i1", "f2", "f4", "f8"]))


def whole_boxes(rng, n):
    return (boxes(rng, n) * 2).round()


def texts(rng, n):
    """Edits of a few texts."""
    words = np.random.default_rng(1).integers(30, size=(4, 14))[rng.integers(4, size=n)]
    words = np.where(
        rng.random((n, 14)) < rng.choice([0, 0.1, 0.3], (n, 1)), rng.integers(30, size=(n, 14)), words
    )
    return [" ".join(map(str, row[: rng.choice([0, 1, 11, 14, 14, 14])])) for row in words]


def filled(rows):
    """An obstacle must not be an empty text or set."""
    return [row or type(row)("0") for row in rows] if isinstance(rows[0], str | set) else rows


def hashes(rng, n):
    return np.packbits(fingerprints(rng, n)[:, :64], axis=1).view(np.uint64).ravel()


KINDS = {
    "texts": ({"jaccard": 0.5, "ngram": 2, "contains": False}, texts),
    "sets": ({"jaccard": 0.6}, lambda rng, n: [set(text.split()) for text in texts(rng, n)]),
    "hashes": ({"hamming": 5}, hashes),
    "line": ({"distance": 0.5}, lambda rng, n: points(rng, n, 1)),
    "plane": ({"distance": 1}, lambda rng, n: points(rng, n, 2)),
    "five axes": ({"distance": 1.5}, lambda rng, n: points(rng, n, 5)),
    "forty axes": ({"distance": 1.8}, lambda rng, n: points(rng, n, 40) + 1e6),
    "globe": ({"km": 90}, places),
    "boxes": ({"boxes": True}, boxes),
    "cosine": ({"cosine": 0.995}, vectors),
    "tanimoto": ({"tanimoto": 0.5}, fingerprints),
    "iou": ({"iou": 0.25}, whole_boxes),
    "intervals": ({"intervals": True}, lambda rng, n: whole_boxes(rng, n)[:, ::2]),
    "times": ({"within": 3}, lambda rng, n: rng.integers(60, size=n)),
    "plane with radii": ({"distance": 0}, lambda rng, n: points(rng, n, 2)),
    "globe with radii": ({"km": 20}, places),
    "globe in time": ({"km": 150, "within": 4}, places),
    "boxes in time": ({"boxes": True, "within": 4}, boxes),
    "cosine in time": ({"cosine": 0.99, "within": 4}, vectors),
}


def needed_columns(kind, rng, n):
    if "radii" in kind:
        return {"radii": rng.choice([0, 0.11, 0.33, 2.1], n) * (100 if "globe" in kind else 1)}
    return {"times": rng.integers(12, size=n)} if "in time" in kind else {}


def same(values):
    return np.equal.outer(*[np.array(values, object)] * 2)


def conflicts_among(items, measure):
    """Items are dicts. An obstacle with no group is in every group."""
    rows, by, one_of, times = (
        [item.get(name) for item in items] for name in ("row", "by", "one_of", "times")
    )
    near, nearness = conflict_matrix(rows, times, [item.get("radii", 0) for item in items], **measure)
    everywhere = np.array(["obstacle" in item and "by" not in item for item in items])
    conflicts = near & (same(by) | everywhere | everywhere[:, None]) | same(one_of) & np.not_equal(
        one_of, None
    )
    return conflicts & ~np.eye(len(rows), dtype=bool), nearness


class Model:
    def __init__(self, measure, keep, path=None):
        self.measure, self.keep, self.path = measure, keep, path
        self.kept = SpacedMIS.open(path, **measure, keep=keep) if path else SpacedMIS(**measure, keep=keep)
        self.items, self.rules, self.members = {}, {}, set()

    def check(self, change):
        members, ids = set(self.kept), list(self.items)
        assert (change.added, change.removed) == (members - self.members, self.members - members)
        assert members <= self.items.keys()
        self.members = members
        self.kept.verify()
        if not ids:
            return
        (conflicts, nearness), mask = conflicts_among(self.items.values(), self.measure), self.kept.mask(ids)
        rules = np.array([self.rules.get(v) for v in ids])
        obstacles = np.array(["obstacle" in item for item in self.items.values()])
        barred = obstacles | conflicts[:, obstacles].any(axis=1) | (rules == "exclude")
        assert not conflicts[mask][:, mask].any()
        assert (mask | barred | conflicts[:, mask].any(axis=1)).all()
        assert mask[rules == "pin"].all() and not mask[barred].any()
        for i, leader in enumerate(self.kept.leaders(ids)):
            rivals = np.flatnonzero(conflicts[i] & mask)
            if len(rivals) and not obstacles[i]:
                assert ids.index(leader) in rivals
                assert nearness[i, ids.index(leader)] == pytest.approx(nearness[i, rivals].max(), abs=1e-6)
            elif not obstacles[i]:
                assert leader == (ids[i] if mask[i] else None)
        if self.keep in ("first", "best"):
            scores = [self.items[v].get("scores", 0) * (self.keep == "best") for v in ids]
            greedy = np.zeros(len(ids), bool)
            for i in sorted(range(len(ids)), key=lambda i: (rules[i] != "pin", -scores[i])):
                greedy[i] = not barred[i] and not (conflicts[i] & greedy).any()
            assert (mask == greedy).all()

    def attempt(self, items, rules, call):
        fixed = [item for v, item in items.items() if rules.get(v) == "pin" or "obstacle" in item]
        pinned = np.array(["obstacle" not in item for item in fixed])
        if fixed and conflicts_among(fixed, self.measure)[0][pinned].any():
            with pytest.raises(ValueError, match="cannot be both pinned"):
                call()
            return self.check(dynmis.Change())
        self.items, self.rules = items, rules
        self.check(call())

    def add(self, ids, rows, are_obstacles=False, **columns):
        items, before, is_new = dict(self.items), self.members, self.items.keys().isdisjoint(ids)
        for i, v in enumerate(ids):
            items[v] = items.get(v, {}) | {"row": rows[i]} | {name: x[i] for name, x in columns.items()}
            items[v] |= {"obstacle": True} if are_obstacles else {}
        call = self.kept.avoid if are_obstacles else self.kept.add
        self.attempt(items, self.rules, lambda: call(ids, rows, **columns))
        if self.keep == "steady" and is_new and not are_obstacles:
            assert before <= self.members

    def add_again(self):
        ids = [v for v, item in self.items.items() if "obstacle" not in item]
        assert not self.kept.add(ids, [self.items[v]["row"] for v in ids])

    def query(self, rows, **columns):
        asked = [{"row": row} | {name: x[i] for name, x in columns.items()} for i, row in enumerate(rows)]
        members = list(self.members)
        conflicts, nearness = conflicts_among([*asked, *(self.items[v] for v in members)], self.measure)
        for i, (v, near) in enumerate(zip(*self.kept.query(rows, **columns), strict=True)):
            rivals = len(asked) + np.flatnonzero(conflicts[i, len(asked) :])
            assert (v is None) == np.isnan(near) == (not len(rivals))
            if len(rivals):
                assert len(asked) + members.index(v) in rivals
                assert near == pytest.approx(abs(nearness[i, rivals].max()), abs=1e-3)
        self.check(dynmis.Change())

    def remove(self, ids):
        items, rules = ({v: x for v, x in some.items() if v not in ids} for some in (self.items, self.rules))
        self.attempt(items, rules, lambda: self.kept.remove(ids))

    def set_rule(self, v, rule):
        self.attempt(self.items, self.rules | {v: rule}, lambda: getattr(self.kept, rule)(v))

    def weight(self):
        return math.fsum(self.items[v].get("weights", 1) for v in self.members)

    def optimize(self):
        with mock.patch("dynmis._solver.limit._LARGEST_BUDGET", 0.03):
            before, result = self.weight(), self.kept.optimize()
        self.check(result.change)
        assert result.upper_bound >= self.weight() >= before

    def reopen(self, way):
        """The last way is a kill: the file and its journal are all that is left."""
        self.kept.commit()
        copies = [pickle.loads(pickle.dumps(self.kept)), copy.copy(self.kept)]
        self.kept.__exit__(KeyboardInterrupt)
        if way < len(copies):
            copies[way].save(self.path)
        self.kept = SpacedMIS.open(self.path)
        self.check(dynmis.Change())


def wander(model, kind, rng, steps):
    make, extras = KINDS[kind][1], rng.random(4) < 0.5
    for _ in range(steps):
        roll, known = rng.random(), [v for v in model.items if v >= 0]
        count = rng.choice([1, 1, 4, 60]) if roll < 0.42 or not known else rng.choice([1, 3])
        rows, given = make(rng, count), needed_columns(kind, rng, count)
        columns = {
            "by": rng.choice(["owl", "bat"], count).tolist(),
            "weights": rng.choice([1, 1, 2, 7.5], count),
            "scores": rng.integers(-2, 9, count),
            "one_of": rng.integers(40, size=count).tolist(),
        }
        chosen = {
            name: x
            for (name, x), on in zip(columns.items(), extras, strict=True)
            if on and rng.random() < 0.8
        }
        by = {"by": chosen["by"]} if "by" in chosen else {}
        if roll < 0.42 or not known:
            model.add(rng.choice(150, count, replace=False).tolist(), rows, **given, **chosen)
        elif roll < 0.47:
            model.add((-1 - rng.choice(5, count, replace=False)).tolist(), filled(rows), True, **given, **by)
        elif roll < 0.52:
            model.query(rows, **given, **by)
            model.add_again()
        elif roll < 0.7:
            pool = sorted(model.members) if rng.random() < 0.6 and model.members else list(model.items)
            model.remove(rng.choice(pool, rng.choice([1, 1, 20])).tolist())
        elif roll < 0.84:
            model.set_rule(
                int(rng.choice([*known, *list(model.rules) * 9])), rng.choice(["pin", "exclude", "release"])
            )
        elif roll < 0.88:
            model.optimize()
        elif roll < 0.93:
            model.kept.commit()
        else:
            model.reopen(rng.integers(5))
    model.kept.close()
