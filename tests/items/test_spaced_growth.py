"""Ten times as many items of ordinary data take little more than ten times the counted work."""

import unicodedata

import numpy as np
import pytest

from dynmis import SpacedMIS, _scans, pairs
from dynmis._items import bulk
from dynmis._items.joins import bands

KEEPS = ["most", "first", "best", "steady"]
BASE = np.random.default_rng(1).normal(size=48)
WORDS = " ".join(f"word{i}" for i in range(60))

# Rows that all conflict, unless their groups or times keep them apart. None is a copy of another.
ALIKE = {
    "texts": ({"jaccard": 0.8}, lambda rng, n: [f"{WORDS} {i}" for i in range(n)]),
    "hashes": ({"hamming": 40}, lambda rng, n: rng.integers(1 << 14, size=n)),
    "vectors": ({"cosine": 0.9}, lambda rng, n: BASE + rng.normal(size=(n, 48)) / 20),
    "far points": ({"distance": 2}, lambda rng, n: rng.normal(size=(n, 48)) / 20),
    "fingerprints": ({"tanimoto": 0.6}, lambda rng, n: np.c_[np.ones((n, 100)), rng.random((n, 14)) < 0.5]),
    "points": ({"distance": 3}, lambda rng, n: rng.uniform(-1, 1, (n, 2))),
    "places": ({"km": 400}, lambda rng, n: rng.uniform(-1, 1, (n, 2))),
    "boxes": ({"boxes": True}, lambda rng, n: rng.random((n, 4)) + np.array([0, 0, 1.2, 1.2])),
    "detections": ({"iou": 0.5}, lambda rng, n: rng.random((n, 4)) + np.array([0, 0, 9, 9])),
    "intervals": ({"intervals": True}, lambda rng, n: rng.random((n, 2)) + np.array([0, 2])),
    "times": ({"within": 1.2}, lambda rng, n: rng.random(n)),
}

# Measures by which most pairs of those rows conflict, but not all.
EDGY = {
    "hashes": {"hamming": 11},
    "vectors": {"cosine": 0.9955},
    "far points": {"distance": 0.6},
    "fingerprints": {"tanimoto": 0.91},
    "points": {"distance": 2.2},
    "places": {"km": 250},
    "detections": {"iou": 0.7},
    "times": {"within": 0.9},
}


@pytest.fixture
def small_crowds(monkeypatch):
    monkeypatch.setattr(bulk, "CROWD", (2, 2))


def steps(kept):
    return kept._store.core.work["steps"]


def assert_gentle(work, count):
    """Quadratic work would be 100 times as much. The steps of a tree, which are cheap, grow as n log² n."""
    small, large = work(count), work(10 * count)
    assert large <= 30 * max(small, count), (small, large)


@pytest.mark.parametrize(("apart", "keep"), [("by", "most"), ("times", "first")])
@pytest.mark.parametrize("kind", ["texts", "hashes", "vectors", "far points", "fingerprints", "points"])
def test_one_row_in_many_groups_or_at_many_times(kind, apart, keep):
    measure, make = ALIKE[kind]

    def work(count):
        kept = SpacedMIS(**measure, keep=keep, within=1 if apart == "times" else None)
        rng = np.random.default_rng(0)
        for ids in np.arange(count).reshape(-1, 100):
            kept.add(ids, make(rng, 100), **{apart: ids // 2 * 10})
        assert len(kept) == count // 2
        return steps(kept)

    assert_gentle(work, 300)


@pytest.mark.parametrize("start", [-3, 2**44 - 3, -(2**44) - 3, 2**53 - 3, 2**62])
@pytest.mark.parametrize("span", [1, 2, 5])
def test_no_conflict_is_lost_between_two_stretches_of_time(start, span):
    times = start + np.arange(40)
    expected = [[i, j] for i in range(40) for j in range(i + 1, min(i + span, 40))]
    assert pairs(["one text"] * 40, jaccard=0.8, within=span, times=times).tolist() == expected
    assert pairs([7] * 40, hamming=1, within=span, times=times).tolist() == expected


@pytest.mark.parametrize("keep", ["most", "first"])
@pytest.mark.parametrize(
    ("measure", "row"),
    [
        ({"intervals": True}, [0, 0]),
        ({"intervals": True}, [2**60 + 1, 2**60 + 1]),
        ({"boxes": True}, [0, 0, 0, 0]),
        ({"boxes": True}, [3, 1, 3, 2]),
        ({"iou": 0.5}, [3, 1, 3, 2]),
    ],
)
def test_empty_shapes_at_one_place(measure, row, keep):
    def work(count):
        kept = SpacedMIS(**measure, keep=keep)
        assert len(kept.add(range(count), [row] * count).added) == count
        return steps(kept)

    assert_gentle(work, 1000)


def test_points_with_no_room_round_them_at_one_place():
    def work(count):
        kept = SpacedMIS(distance=0, keep="first")
        kept.add(range(count), np.ones((count, 2)), radii=np.zeros(count))
        assert len(kept) == count and not kept.add(["wide"], [[1, 1]], radii=[1e-200])
        return steps(kept)

    assert_gentle(work, 1000)


@pytest.mark.parametrize("keep", ["most", "first"])
def test_many_obstacles_that_block_every_one_of_many_groups(keep):
    def work(count):
        kept, places = SpacedMIS(distance=1, keep=keep), 2 * np.arange(count)
        kept.add(range(count), places, by=places)
        assert kept.avoid(-1 - places[::2], places[::2]).removed == set(range(0, count, 2))
        return steps(kept)

    assert_gentle(work, 200)


def test_one_text_as_an_obstacle_at_many_times():
    def work(count):
        kept, ids = SpacedMIS(jaccard=0.8, within=1), np.arange(count)
        kept.add(ids, [WORDS] * count, by=ids, times=2 * ids)
        assert kept.avoid(-1 - ids, [WORDS] * count, times=4 * ids).removed == set(range(0, count, 2))
        return steps(kept)

    assert_gentle(work, 200)


def test_a_small_batch_of_hashes_does_not_read_all_that_are_held(monkeypatch):
    def counted(codes, code, bound):
        scans.append(len(codes))
        return _scans.near_codes(codes, code, bound)

    hashes, scans = np.random.default_rng(0).integers(2**63, size=70_000), []
    kept = SpacedMIS(hamming=4, keep="first")
    kept.add(range(70_000), hashes)
    monkeypatch.setattr(bands, "near_codes", counted)
    monkeypatch.setattr(bands, "band_keys", None)
    for ids in np.arange(200).reshape(-1, 10):
        flips = np.where(ids % 2, 0b1111, 0b11111)
        assert kept.add(-1 - ids, hashes[ids] ^ flips).added == set(-1 - ids[::2])
    assert len(scans) < 40


@pytest.mark.parametrize("marks", ["\u0301\u0316", "\u0f73\u0f74", "\uff9e\u0334\u0344"])
def test_long_runs_of_combining_marks_are_sorted_as_unicode_does(marks):
    text = "Ǖe" + marks * 100 + " ﬁn 한" + marks
    assert _scans.decomposed(text) == unicodedata.normalize("NFKD", text)
    assert pairs([text, unicodedata.normalize("NFKC", text), text[:-40]], jaccard=1).tolist() == [[0, 1]]


def test_python_is_given_no_long_run_of_marks_to_sort(monkeypatch):
    def watched(form, text):
        classes = list(map(unicodedata.combining, text))
        assert classes == sorted(classes)
        lengths.append(len(text))
        return unicodedata.normalize(form, text)

    lengths = []
    monkeypatch.setattr(_scans, "normalize", watched)
    pairs(["a" + "\u0301\u0316" * 100, "b"], jaccard=0.8)
    assert max(lengths) == 201


def rising(kind, keep, count, batch=1, name="scores", **columns):
    """Return a set to which items at one place have come, each better than the last."""
    measure, make = ALIKE[kind]
    kept, rows = SpacedMIS(**measure, keep=keep), np.array(make(np.random.default_rng(0), count))
    for ids in np.arange(count).reshape(-1, batch):
        kept.add(ids, rows[ids], **{name: ids + 1}, **{key: column(ids) for key, column in columns.items()})
    return kept


def dismissals(kept):
    return kept._store.core.work["dismissals"]


@pytest.mark.parametrize("kind", ALIKE)
def test_scores_that_rise_at_one_place(kind):
    def work(count):
        kept = rising(kind, "best", count, batch=5)
        assert list(kept) == [count - 1]
        return dismissals(kept)

    assert_gentle(work, 400)


@pytest.mark.parametrize("name", ["scores", "weights"])
def test_values_that_rise_in_a_crowd(name, small_crowds):
    def work(count):
        kept = rising("points", "most", count, batch=5, name=name)
        assert list(kept) == [count - 1]
        return dismissals(kept)

    assert_gentle(work, 400)


def test_scores_that_rise_in_one_team():
    assert_gentle(
        lambda n: dismissals(rising("points", "best", n, by=lambda ids: ids, one_of=np.zeros_like)), 200
    )


@pytest.mark.parametrize("keep", KEEPS)
def test_a_crowd_whose_kept_item_is_removed_again_and_again(keep, small_crowds):
    def work(count):
        kept = rising("points", keep, count, batch=count)
        for _ in range(count // 5):
            assert len(kept.remove(list(kept)).added) == 1
        return dismissals(kept)

    assert_gentle(work, 400)


@pytest.mark.parametrize(
    ("kind", "keep"), [*((kind, "best") for kind in ALIKE), ("points", "most"), ("boxes", "steady")]
)
def test_bundles_hide_no_item_that_could_be_kept(kind, keep, small_crowds):
    """Most rows are in one crowd, and some lie at its edge or beyond, in space, time or group."""
    measure, rows, rng = EDGY.get(kind, ALIKE[kind][0]), ALIKE[kind][1], np.random.default_rng(0)
    is_timed = kind != "times"
    kept = SpacedMIS(**measure, **({"within": 1} if is_timed else {}), keep=keep)
    for step in range(100):
        ids = np.arange(3 * step, 3 * step + 3) if step % 4 else rng.choice(3 * step + 3, 3, replace=False)
        columns = {"by": rng.random(3) < 0.02, "one_of": ids * (rng.random(3) < 0.8)}
        columns |= {"times": rng.random(3) * 1.05} if is_timed else {}
        columns |= {"scores": ids} if step % 4 else {}
        kept.add(ids, rows(rng, 3), **columns)
        kept.verify()
        if keep == "steady" or step % 10 == 0:
            kept.remove(list(kept)[:1])
            kept.verify()
    assert kept.copy() == kept
