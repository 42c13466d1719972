"""SpacedMIS against brute force."""

import threading

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scenes
from item_model import KINDS, Model, conflicts_among, filled, needed_columns, points, wander
from oracle import adjacency, best_weight, conflict_matrix
from threadpoolctl import threadpool_info, threadpool_limits

import dynmis
from dynmis import SpacedMIS, _engine, pairs, thin
from dynmis._items import bulk, search
from dynmis._items.joins import bands, exact, sketch

KEEPS = ["most", "first", "best", "steady"]


@pytest.fixture
def cramped(monkeypatch):
    """Small jobs then have crowds, samples, sketches and threads."""
    monkeypatch.setattr(bulk, "CROWD", (3, 3))
    monkeypatch.setattr(search, "WHOLE", 150)
    small = {"_LEAST_TO_LEARN": 8, "_LEAST_BLOCK": 4, "_MOST_BLOCK": 24, "_MOST_LISTED": 3, "_PART": 10}
    small["_PAIRS_FOR_A_THREAD"] = 500
    for name, value in small.items():
        monkeypatch.setattr(exact, name, value)
    for name, value in {
        "SAMPLE": 20,
        "_MOST_CANDIDATES": 3,
        "_SCANNED": 9,
        "_ROW_COST": 0,
        "_WORD_COST": 20,
    }.items():
        monkeypatch.setattr(bands, name, value)
    monkeypatch.setattr(sketch, "_LEAST_TO_CHOOSE", 40)


@pytest.mark.parametrize("keep", KEEPS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_promise_holds_after_every_call(kind, keep, cramped, tmp_path, seeds=range(2)):
    for seed in seeds:
        rng = np.random.default_rng([seed, *(kind + keep).encode()])
        wander(Model(KINDS[kind][0], keep, tmp_path / str(seed)), kind, rng, 40)


@pytest.mark.parametrize("kind", KINDS)
def test_thin_and_pairs_agree_with_brute_force(kind, cramped):
    rng, (measure, make) = np.random.default_rng(0), KINDS[kind]
    rows, others, scores = make(rng, 300), filled(make(rng, 4)), rng.integers(9, size=300)
    own = needed_columns(kind, rng, 300) | {"by": rng.integers(2, size=300)}
    theirs = needed_columns(kind, rng, 4)
    items = [{"row": rows[i]} | {name: x[i] for name, x in own.items()} for i in range(300)]
    items += [
        {"row": others[i], "obstacle": True} | {name: x[i] for name, x in theirs.items()} for i in range(4)
    ]
    conflicts, across = np.hsplit(conflicts_among(items, measure)[0][:300], [300])
    assert pairs(rows, **own, **measure).tolist() == np.argwhere(np.triu(conflicts)).tolist() != []
    assert pairs(rows, {"rows": others, **theirs}, **own, **measure).tolist() == np.argwhere(across).tolist()
    for keep in KEEPS:
        avoid = {"rows": others, **theirs}
        mask = thin(rows, **own, **measure, keep=keep, scores=scores, avoid=avoid, seconds=0.05)
        assert not conflicts[mask][:, mask].any() and not across[mask].any()
        assert (mask | across.any(axis=1) | conflicts[:, mask].any(axis=1)).all()
        if keep in ("first", "best"):
            kept = SpacedMIS(**measure, keep=keep)
            kept.avoid(list("abcd"), others, **theirs)
            kept.add(range(300), rows, **own, scores=scores)
            assert (kept.mask(range(300)) == mask).all()


def work(kept):
    return kept._store.core.work


@pytest.mark.parametrize("keep", KEEPS)
def test_crowds_and_copies_leave_the_graph_sparse(keep):
    rng, kept = np.random.default_rng(0), SpacedMIS(distance=1, keep=keep)
    kept.add(range(20_000), rng.random((20_000, 2)) / 2)
    for i in range(1, 1500):  # each displaces the last
        kept.add([-i], rng.random((1, 2)) / 2 + 9, weights=[i], scores=[i])
    assert len(kept) == 2 and (-1499 in kept) == (keep in ("most", "best"))
    assert work(kept)["edges"] < 150_000
    copies = SpacedMIS(cosine=0.9, keep=keep)
    copies.add(range(3000), np.ones((3000, 64)))
    assert [copies.remove([i]).added for i in range(2999)] == [{i + 1} for i in range(2999)]
    assert work(copies)["edges"] == 0 and work(copies)["steps"] < 20_000


@pytest.mark.parametrize("shape", scenes.awkward_boxes(2))
def test_awkward_boxes_take_about_linear_work(shape):
    steps = []
    for count in 2000, 20_000:
        kept = SpacedMIS(boxes=True)
        kept.add(range(count), scenes.awkward_boxes(count)[shape])
        steps.append(work(kept)["steps"])
        assert work(kept)["edges"] < 128 * count
    assert steps[1] < 40 * steps[0]


@pytest.mark.parametrize("keep", KEEPS)
def test_nothing_changes_without_a_change_of_conflict(keep, monkeypatch):
    monkeypatch.setattr("dynmis._solver.limit._LARGEST_BUDGET", 0.2)
    rows, kept = next(scenes.vehicles(3000)), SpacedMIS(distance=200, keep=keep)
    kept.add(range(3000), rows, scores=np.arange(3000) % 7)
    assert not kept.add(range(3000), rows + 1e-9, scores=np.arange(3000) % 7)
    assert kept.add(["far"], [[1e6, 0]]) == dynmis.Change(["far"])
    kept.optimize()
    assert not kept.add(range(3000), rows)
    assert kept.add(["farther"], [[2e6, 0]]) == dynmis.Change(["farther"])


def test_a_search_exchanges_items_only_for_a_gain(cramped):
    rows, kept = (np.random.default_rng(0).random(900) / 2 + np.arange(900) // 30 * 9), SpacedMIS(distance=1)
    kept.add(range(900), rows)
    assert len(kept) == 30 and not kept.optimize().change


def test_in_a_steady_set_the_lighter_then_the_lower_then_the_newer_gives_way():
    for values, loser in (({"weights": [1, 2]}, "old"), ({"scores": [1, 2]}, "old"), ({}, "new")):
        kept = SpacedMIS(distance=1, keep="steady")
        kept.add(["blocker", "new", "old"], [5, 5.1, 0])
        kept.remove(["blocker"])
        assert not kept.add(["old", "new"], [0, 5], **values)
        assert not kept.add(["star"], [0], weights=[9])
        kept.remove(["star"])
        assert kept.add(["new"], [0.5]).removed == {loser}


def test_what_has_gone_takes_no_room():
    kept = SpacedMIS(distance=1)
    for start in range(0, 20_000, 200):
        ids = np.arange(start, start + 200)
        kept.add(ids, ids * 0.4, by=ids // 50, one_of=ids // 2)
        kept.remove(ids - 200 if start else [])
    kept.verify()
    assert max(len(kept._store.books[1]), len(kept._store.core.records())) < 1500


@pytest.mark.parametrize("dtype", ["i1", "f2", "f4"])
def test_vectors_are_stored_at_their_own_width(dtype):
    kept = SpacedMIS(cosine=0.9)
    kept.add(["a"], np.ones((1, 64), dtype))
    assert kept.copy()._store.table.stride == 64 * np.dtype(dtype).itemsize


def test_a_commit_writes_only_what_changed(tmp_path):
    with SpacedMIS.open(tmp_path / "state", distance=1) as kept:
        kept.add(range(20_000), np.arange(20_000) * 0.7)
        kept.commit()
        kept.add(["new"], [-5], by=["owl"])
        kept.commit()
        assert 0 < (tmp_path / "state.journal").stat().st_size < 2000
        assert SpacedMIS.load(tmp_path / "state") == kept
    for other in {"km": 1}, {"distance": 2}, {"keep": "first"}:
        with pytest.raises(ValueError, match="was made with"):
            SpacedMIS.open(tmp_path / "state", **other)


def test_groups_of_several_columns():
    by = pd.DataFrame({"camera": [1, 1, 2, 1], "species": ["owl", "bat", "owl", "owl"]})
    for frame in by, pl.from_pandas(by), by.to_numpy(), list(by.itertuples(index=False, name=None)):
        assert thin(np.zeros(4), distance=1, by=frame, keep="first").tolist() == [True, True, True, False]
    kept = SpacedMIS(distance=1)
    kept.add(range(4), np.zeros(4), by=by)
    assert kept.copy().query([0, 0], by=[(2, "owl"), (2, "bat")])[0].tolist() == [2, None]


def test_progress_is_told_and_may_stop_the_call(capsys, monkeypatch):
    monkeypatch.setattr("dynmis._solver.limit._LARGEST_BUDGET", 0.5)
    rows, told, kept = np.random.default_rng(0).random((2000, 2)) * 30, [], SpacedMIS(distance=1)
    thin(rows / 2, distance=1, progress=lambda *words: told.append(words))
    assert {stage for stage, _, _ in told} >= {"comparing", "searching"}
    assert all(0 <= done <= total for _, done, total in told)
    pairs(rows, distance=1, progress=True)
    assert "comparing" in capsys.readouterr().err

    def stop(stage, done, total):
        if done > 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        kept.add(range(2000), rows, progress=stop)
    with pytest.raises(KeyError):
        kept.remove([0])
    assert kept.add(["wider"], [[0, 0, 0]]).added == {"wider"} and repr(kept).endswith("1 kept of 1>")


def test_joins_in_two_threads_leave_blas_as_it_was():
    rows = np.random.default_rng(0).normal(size=(3000, 32))
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        threads = [
            threading.Thread(target=pairs, args=[rows[: 1000 * i]], kwargs={"cosine": 0.9}) for i in (1, 2, 3)
        ]
        for step in threading.Thread.start, threading.Thread.join:
            list(map(step, threads))
        assert threadpool_info() == before


def test_optimize_proves_the_best_of_small_sets_of_items(cramped, monkeypatch):
    monkeypatch.setattr(search, "WHOLE", 10**6)
    for seed in range(10):
        rng, kept = np.random.default_rng(seed), SpacedMIS(distance=1)
        rows, weights = points(rng, 24, 2), rng.integers(1, 4, 24)
        kept.add(range(24), rows, weights=weights)
        graph = adjacency(np.argwhere(np.triu(conflict_matrix(rows, distance=1)[0], 1)).tolist(), range(24))
        result = kept.optimize()
        assert result.optimal
        assert (
            weights[kept.mask(range(24))].sum()
            == result.upper_bound
            == best_weight(graph, dict(enumerate(weights)))
        )


def test_samples_gain_and_claim_no_proof(cramped, monkeypatch):
    monkeypatch.setattr("dynmis._solver.limit._LARGEST_BUDGET", 1)
    monkeypatch.setattr(bulk, "CROWD", (12, 12))
    rows, kept = np.random.default_rng(0).random((600, 2)) * 6, SpacedMIS(distance=1)
    kept.add(range(600), rows)
    before, result = len(kept), kept.optimize()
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
    "given", [{}, {"km": 1, "cosine": 1}, {"km": -1}, {"cosine": 1.1}, {"km": "1"}, {"km": 1, "keep": "last"}]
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
        scene = kept._store.scene()
        scene.kept[1 + "ab".index(v)] ^= True
        with pytest.raises(AssertionError, match=fault):
            scene.verify(kept._store._label, None, False)


def test_sketches_spare_most_of_the_work_and_lose_no_pair():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(5000, 12)) @ rng.normal(size=(12, 128)) + rng.normal(size=(5000, 128)) * 0.4
    kept = SpacedMIS(cosine=0.85)
    kept.add(range(5000), rows)
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    conflicts = np.count_nonzero(np.triu(units @ units.T >= 0.85, 1))
    assert work(kept)["edges"] == conflicts > 500
    assert work(kept)["steps"] < 5000 + 5 * conflicts
