"""`select` explains every row, and takes the caller's own pairs."""

import _thread
import inspect
import itertools
import pickle
from operator import attrgetter

import jedi
import numpy as np
import pytest

import dynmis
from dynmis import SpacedMIS, pairs, select, thin

KEEPS = ["most", "first", "best", "steady"]


def scene(seed):
    rng = np.random.default_rng(seed)
    points, obstacles = rng.random((14, 2)) * 3, rng.random((2, 2)) * 3
    return points, obstacles, rng.integers(0, 14, (6, 2)), rng.permutation(14), rng.integers(0, 2, 14)


def gaps(a, b):
    return np.linalg.norm(a[:, None] - b, axis=2)


@pytest.mark.parametrize("keep", KEEPS)
@pytest.mark.parametrize("has_pairs", [False, True])
def test_each_row_is_explained_as_brute_force_has_it(keep, has_pairs):
    for seed in range(15):
        points, obstacles, links, scores, groups = scene(seed)
        given = {"distance": 0.8, "by": groups, "pairs": links if has_pairs else None}
        found = select(points, keep=keep, scores=scores, avoid=obstacles, **given)
        apart, to_obstacles = gaps(points, points), gaps(points, obstacles)
        conflict = (apart < 0.8) & (groups[:, None] == groups)
        if has_pairs:
            conflict[links[:, 0], links[:, 1]] = conflict[links[:, 1], links[:, 0]] = True
        np.fill_diagonal(conflict, False)
        is_blocked, mask = to_obstacles.min(axis=1) < 0.8, found.mask
        listed, nearness = pairs(points, nearness=True, **given)
        assert listed.tolist() == np.argwhere(np.triu(conflict)).tolist()
        assert nearness == pytest.approx(apart[np.triu(conflict)])

        to_kept = np.where(conflict & mask, apart, np.inf)
        has_twin = to_kept.min(axis=1) < np.inf
        assert (mask == ~(has_twin | is_blocked)).all()
        assert (found.twin == np.where(has_twin, to_kept.argmin(axis=1), -1)).all()
        assert (found.obstacle == np.where(is_blocked, to_obstacles.argmin(axis=1), -1)).all()
        expected = np.select([is_blocked, has_twin], [to_obstacles.min(axis=1), to_kept.min(axis=1)], np.nan)
        assert found.nearness == pytest.approx(expected, nan_ok=True)
        found.verify()

        if keep == "most":
            free = np.flatnonzero(~is_blocked)
            larger = itertools.combinations(free, mask.sum() + 1)
            assert all(conflict[np.ix_(rows, rows)].any() for rows in larger)
            assert (found.optimal, found.upper_bound) == (True, mask.sum())
        elif keep != "steady":
            greedy = np.zeros(14, bool)
            for row in range(14) if keep == "first" else np.argsort(-scores):
                greedy[row] = not (is_blocked[row] or conflict[row, greedy].any())
            assert (mask == greedy).all() and (found.optimal, found.upper_bound) == (False, None)


def test_a_set_that_changes_gives_the_same_explanation():
    points, obstacles, _, scores, _ = scene(1)
    kept = SpacedMIS(distance=0.8, keep="best")
    kept.avoid(["wall", "pond"], obstacles)
    kept.add(range(100, 114), points, scores=scores)
    found, expected = (
        kept.explain(),
        select(points, distance=0.8, keep="best", scores=scores, avoid=obstacles),
    )
    assert (kept.ids(), kept.obstacles()) == (list(range(100, 114)), ["wall", "pond"])
    kept.remove(kept.ids())
    for name in "mask", "twin", "obstacle", "nearness":
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


def test_a_selection_outlives_changes_to_the_rows_and_a_pickle():
    rows = np.array([[0.0, 0], [1, 0], [5, 0]])
    found = select(rows, distance=2, keep="first")
    rows[1] = 5, 0.5
    assert pickle.loads(pickle.dumps(found)).twin.tolist() == found.twin.tolist() == [-1, 0, -1]
    assert repr(found) == "<Selection: 2 of 3 kept>" and rows[found].shape == (2, 2)


@pytest.mark.parametrize(
    ("mask", "fault"),
    [([1, 1, 0], "rows 0 and 1 are both kept"), ([0, 0, 0], "rules out row 0"), ([1, 0, 1], "obstacle")],
)
def test_verify_notices_a_wrong_set(mask, fault):
    found = select([0, 1, 9], distance=2, avoid=[9])
    with pytest.raises(AssertionError, match=fault):
        dynmis.Selection(np.array(mask, bool), found._job).verify()


def test_pairs_alone_need_only_a_length():
    found = select(
        ["x", None, "z", 7], pairs=[(0, 1), (2, 1), (1, 1)], one_of=[1, 2, 3, 3], weights=[1, 1, 1, 2]
    )
    assert found.mask.tolist() == [True, False, False, True] and found.twin.tolist() == [-1, 0, 3, -1]
    assert np.isnan(found.nearness).all() and found.weight == found.upper_bound == 3
    assert thin(range(2), pairs=[]).all() and not len(thin([], pairs=[]))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"pairs": [[0, 2]]}, "outside the 2 rows"),
        ({"pairs": [[-1, 0]]}, "outside the 2 rows"),
        ({"pairs": [[0.0, 1.0]]}, "must be integers"),
        ({"pairs": [[0, 1]], "by": [1, 2]}, "`by=` needs a measure"),
        ({"distance": 1, "keep": "all"}, "needs `avoid=`"),
        ({"within": "30m"}, "would count as seconds"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(ValueError, match=cause):
        select([20250101, 20250301], **given)


def test_a_span_needs_a_unit_against_dates():
    with pytest.raises(ValueError, match="needs a unit"):
        thin(["2025-05-01T21:00", "2025-05-01T21:10"], within=30)


def test_keep_all_drops_only_what_an_obstacle_blocks():
    found = select([0, 0.1, 9], distance=1, keep="all", avoid=[9.5])
    assert found.mask.tolist() == [True, True, False] and found.obstacle.tolist() == [-1, -1, 0]
    found.verify()


def test_ctrl_c_in_the_search_hands_over_the_best_set_so_far():
    sent = []

    def interrupt(stage, *_):
        if stage == "searching" and not sent:
            sent.append(True)
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt) as caught:
        select(np.random.default_rng(0).random((3000, 2)), distance=0.05, progress=interrupt)
    assert caught.value.selection.ended_by == "interrupt"
    caught.value.selection.verify()


@pytest.mark.parametrize("call", [select, thin, pairs])
def test_help_lists_every_keyword(call):
    assert {"km", "jaccard", "by", "columns"} <= inspect.signature(call).parameters.keys()


@pytest.mark.parametrize(
    "name", ["select", "thin", "groups", "split", "folds", "SpacedMIS", "SpacedMIS.open"]
)
def test_an_editor_completes_the_keywords_that_help_lists_and_no_others(name, tmp_path, monkeypatch):
    monkeypatch.setattr(jedi.settings, "cache_directory", tmp_path)
    script = jedi.Script(f"import dynmis\ndynmis.{name}(", environment=jedi.InterpreterEnvironment())
    offered = {found.name[:-1] for found in script.complete() if found.name.endswith("=")}
    assert offered == inspect.signature(attrgetter(name)(dynmis)).parameters.keys()


@pytest.mark.parametrize("call", [select, thin, pairs, dynmis.groups])
@pytest.mark.parametrize("keyword", ["name", "keeps_groups", "stratify", "kms"])
def test_a_keyword_that_help_does_not_list_is_refused(call, keyword):
    with pytest.raises(TypeError, match=f"^got an unexpected keyword argument '{keyword}'"):
        call([0, 5], distance=1, **{keyword: [0, 1]})


def test_help_lists_the_measures_of_a_set_in_a_file():
    assert {"path", "keep", "km"} <= inspect.signature(SpacedMIS.open).parameters.keys()
