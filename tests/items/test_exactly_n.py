"""`count=` against brute force: farthest-first with `seconds=0`, and the best picks of small inputs."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import dynmis
from dynmis._items import spread
from dynmis._support.threads import on_one_core

SQUARE = [[0, 0], [1, 0], [0, 1], [1, 1]]


def on_the_globe(a, b):
    (lon, lat), (lon2, lat2) = np.radians(a).T[:, :, None], np.radians(b).T[:, None]
    sines = np.sin((lat - lat2) / 2) ** 2 + np.cos(lat) * np.cos(lat2) * np.sin((lon - lon2) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(sines))


def negative_tanimoto(a, b):
    both = a.astype(float) @ b.T
    return -both / (a.sum(axis=1)[:, None] + b.sum(axis=1) - both)


def negative_cosine(a, b):
    return cdist(a, b, "cosine") - 1


def different_bits(a, b):
    return (a[:, None] != b).sum(axis=2).astype(float)


# The floor, a maker of rows, and how far apart rows are: their distance, or the negative of their similarity
KINDS = {
    "line": ({"distance": 0}, lambda rng, n: rng.random((n, 1)), cdist),
    "grid": ({"distance": 0}, lambda rng, n: rng.integers(0, 12, (n, 2)), cdist),
    "space": ({"distance": 0}, lambda rng, n: rng.normal(size=(n, 3)), cdist),
    "long points": ({"distance": 0}, lambda rng, n: rng.integers(0, 3, (n, 20)), cdist),
    "places": ({"km": 0}, lambda rng, n: rng.uniform([-180, -90], [180, 90], (n, 2)), on_the_globe),
    "vectors": ({"cosine": 1}, lambda rng, n: rng.normal(size=(n, 9)).astype("f"), negative_cosine),
    "fingerprints": ({"tanimoto": 1}, lambda rng, n: rng.random((n, 330)) < 0.1, negative_tanimoto),
    "hashes": ({"hamming": 0}, lambda rng, n: rng.random((n, 96)) < 0.5, different_bits),
}


def farthest_first(rows, obstacles, count, apart):
    gaps = apart(rows, obstacles).min(axis=1) if len(obstacles) else np.full(len(rows), np.inf)
    picks = []
    for _ in range(count):
        picks.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, apart(rows, rows[picks[-1:]])[:, 0])
        gaps[picks] = -np.inf
    return sorted(picks)


def least_gap(picks, among, to_obstacles=None):
    gaps = [among[pair] for pair in combinations(picks, 2)]
    return min(gaps + ([] if to_obstacles is None else to_obstacles[list(picks)].ravel().tolist()))


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(spread, "_SHARE", 0.015)


@pytest.mark.parametrize("obstacles", [0, 7])
@pytest.mark.parametrize("kind", KINDS)
def test_without_a_search_it_is_farthest_first(kind, obstacles):
    floor, make, apart = KINDS[kind]
    rows, others = np.split(make(np.random.default_rng(1), 1500 + obstacles), [1500])
    found = dynmis.select(rows, **floor, count=160, avoid=others if obstacles else None, seconds=0)
    picks = np.flatnonzero(found.mask)
    assert picks.tolist() == farthest_first(rows, others, 160, apart)

    sign = -1 if floor.keys() & {"cosine", "tanimoto"} else 1
    to_picks, dropped = apart(rows, rows[picks]), np.flatnonzero(~found.mask)
    nearest = to_picks[dropped].min(axis=1)
    assert sign * found.nearness[dropped] == pytest.approx(nearest)
    assert to_picks[dropped, np.searchsorted(picks, found.twin[dropped])] == pytest.approx(nearest)
    assert found.mask[found.twin[dropped]].all() and (found.twin[picks] == -1).all()
    assert sign * found.threshold == pytest.approx(to_picks[picks][np.triu_indices(160, 1)].min())
    found.verify()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_small_inputs_get_the_best_picks_with_a_proof(kind, seed):
    floor, make, apart = KINDS[kind]
    count, has_obstacles = 2 + seed % 4, seed % 2
    rows, others = np.split(make(np.random.default_rng(seed), 13), [11])
    gaps = apart(rows, rows), apart(rows, others) if has_obstacles else None
    found = dynmis.select(rows, **floor, count=count, avoid=others if has_obstacles else None)
    best = max(least_gap(picks, *gaps) for picks in combinations(range(11), count))
    assert found.mask.sum() == count and found.optimal
    assert least_gap(np.flatnonzero(found.mask), *gaps) == pytest.approx(best)


def test_the_search_beats_farthest_first_in_the_same_way_on_any_number_of_cores(small_budget):
    rows = np.random.default_rng(0).random((1200, 2))
    found = dynmis.select(rows, distance=0, count=60)
    assert found.threshold == pytest.approx(pdist(rows[found.mask]).min())
    assert found.threshold > 1.1 * dynmis.select(rows, distance=0, count=60, seconds=0).threshold
    assert found.mask.sum() == 60 and not found.optimal
    with on_one_core():
        assert (dynmis.thin(rows, distance=0, count=60) == found.mask).all()


def test_a_budget_too_small_for_all_groups_goes_to_the_most_crowded(small_budget):
    rows = np.array([3.0, 0, 1, 5, 6, 10]) * np.arange(300, 0, -1)[:, None]
    found = dynmis.select(rows.ravel(), distance=0, count=3, by=np.arange(300).repeat(6))
    assert (found.threshold, found.ended_by, found.mask.sum()) == (5, "budget", 900)


def test_a_floor_that_farthest_first_misses_is_still_met():
    rows = [1.0, 0, 2, 4]  # from the first row, it would take 1, 4 and 0
    for seconds in None, 0:
        assert dynmis.thin(rows, distance=2, count=3, seconds=seconds).tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        (SQUARE, {"distance": 1.2, "count": 3}, "`distance=1.2` allows only 2"),
        (SQUARE, {"distance": 0, "count": 5}, "number of rows, 4"),
        (SQUARE, {"distance": 0.5, "count": 4, "avoid": [[0, 0]]}, "no obstacle blocks, 3"),
        ([5, 5, 6], {"hamming": 0, "count": 3}, "`hamming=0` allows only 2"),
        ([], {"distance": 0, "count": 1}, "number of rows, 0"),
        (SQUARE, {"distance": 0, "count": 0}, "must be from 1"),
    ],
)
def test_a_count_that_cannot_be_met_is_refused(rows, keywords, message):
    with pytest.raises(ValueError, match=message):
        dynmis.thin(rows, **keywords)


def test_copies_are_taken_last():
    rows = np.array([0.0, 0, 0, 5, 5, 9])
    assert sorted(rows[dynmis.thin(rows, distance=0, count=3)]) == [0, 5, 9]
    found = dynmis.select(rows, distance=0, count=5)
    assert (found.mask.sum(), set(rows[found.mask]), found.threshold) == (5, {0, 5, 9}, 0)


def test_integers_beyond_floats_are_told_apart():
    found = dynmis.select(2**60 + np.array([1, 0, 2, 4]), distance=0, count=3)
    assert (found.mask.tolist(), found.threshold) == ([False, True, True, True], 2)


def test_each_group_has_the_count_or_as_many_as_it_can():
    rows, by = [1.0, 0, 2, 4, 0, 1, 0.5, 7, 0, 9, 5, 3], list("aaaabbbcdddd")
    found = dynmis.select(rows, distance=1, count=3, by=by, avoid={"rows": [7, 0.2], "by": ["c", "d"]})
    assert np.flatnonzero(found.mask).tolist() == [1, 2, 3, 4, 5, 9, 10, 11]
    assert (found.obstacle[[7, 8]].tolist(), found.twin[[7, 8]].tolist()) == ([0, 1], [-1, 11])
    assert found.threshold == 1 and found.optimal
    found.verify()


@pytest.mark.parametrize(
    ("mask", "by", "fault"),
    [
        ([1, 0, 0, 0], None, "1 rows are kept"),
        ([1, 1, 0, 0], None, "both kept"),
        ([1, 0, 0, 0], [0, 0, 0, 0], "nothing rules out row 3"),
    ],
)
def test_verify_notices_wrong_picks(mask, by, fault):
    found = dynmis.select(SQUARE, distance=1.2, count=2, by=by)
    with pytest.raises(AssertionError, match=fault):
        replace(found, mask=np.array(mask, bool)).verify()


def test_the_summary_says_how_near_the_picks_are():
    assert repr(dynmis.select(SQUARE, distance=0, count=2)) == (
        "<Selection: 2 of 4 kept; the nearest two are 1.41421 apart; proven best>"
    )
    found = dynmis.select([[1, 0], [1, 1], [1, 2]], cosine=1, count=2, seconds=0)
    assert found.summary() == "the nearest two have a similarity of 0.447214; picked farthest-first"
    assert dynmis.select(SQUARE, distance=0, count=1).threshold is None
    assert dynmis.select(SQUARE, distance=1.2).threshold is None


@pytest.mark.parametrize(
    "keywords",
    [
        {"keep": "first"},
        {"weights": [1, 2, 3, 4]},
        {"scores": [1, 2, 3, 4]},
        {"one_of": [0, 0, 1, 1]},
        {"within": 5, "times": [1, 2, 3, 4]},
        {"radii": [1, 1, 1, 1]},
        {"pairs": [[0, 1]]},
        {"lazy": True},
    ],
)
def test_what_count_cannot_honour_is_refused(keywords):
    with pytest.raises(ValueError, match=f"`count=`.*`{next(iter(keywords))}="):
        dynmis.thin(SQUARE, distance=0.5, count=2, **keywords)


def test_other_measures_and_polygons_are_refused():
    shapely = pytest.importorskip("shapely")
    with pytest.raises(ValueError, match="`count=` needs one of"):
        dynmis.thin(["a b", "c d"], jaccard=0.5, count=1)
    with pytest.raises(ValueError, match="polygons"):
        dynmis.thin([shapely.box(0, 0, 1, 1), shapely.box(3, 0, 4, 1)], distance=1, count=1)


def test_ctrl_c_in_the_search_leaves_the_best_picks_so_far():
    def interrupt(stage, done, total):
        if stage == "spreading":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        dynmis.select(np.arange(50.0), distance=0, count=7, progress=interrupt)
    assert caught.value.selection.mask.sum() == 7


def test_a_row_with_nothing_to_measure_is_not_among_the_picks(run, write):
    write("a.csv", "id,x,y\na,1,0\nb,0,0\nc,,\nd,5,0\n")
    result = run("thin a.csv --distance 0 --count 2 --output picks.csv")
    assert "1 row with nothing to measure left out" in result.err
    assert Path("picks.csv").read_text().split() == ["id,x,y", "b,0,0", "d,5,0"]
    assert "of rows, 0" in run("thin", write("b.csv", "id,x,y\nc,,\n"), "--distance 0 --count 2").refusal


def test_the_command_picks_and_names_the_twins(run, write):
    write("a.csv", "id,x,y\na,1,0\nb,0,0\nc,2.5,0\nd,5,0\n")
    result = run("thin a.csv --distance 0 --count 3 --id id --drop d.csv --json --verify")
    assert (result.json["members"], result.json["threshold"]) == (["b", "c", "d"], 2.5)
    assert "3 of 4 items kept; the nearest two are 2.5 apart; proven best; verified" in result.err
    assert Path("d.csv").read_text().split() == ["dropped,kept,distance", "a,b,1"]
    assert "--distance 3 allows only 2" in run("thin a.csv --distance 3 --count 3").refusal
    for flag in "--state s.mis", "--workers 2", "--order x:high", "--weights x", "--keep first":
        refusal = run("thin a.csv --distance 1 --count 2 --id id", flag).refusal
        assert "--count" in refusal and flag.split()[0] in refusal
