"""The cluster finds the groups of conflicts that one machine finds, and nothing larger."""

import dask
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dynmis._cluster import links, tasks
from dynmis._cluster.parts import Settings, part_of
from dynmis._items.measures import chosen
from dynmis._scans import minhash_keys, token_set
from dynmis._splits import grouping


@pytest.mark.parametrize(("sources", "places"), [(1, 1), (5, 1), (1, 30), (30, 30), (7, 11)])
def test_an_exchange_brings_each_row_to_its_place(sources, places, monkeypatch):
    monkeypatch.setattr(tasks, "_FAN", 3)
    to, graph = np.random.default_rng(0).integers(places, size=200), tasks.Graph("test")
    pieces = [{"row": rows.tolist(), "to": to[rows]} for rows in np.array_split(np.arange(200), sources)]
    keys = [result.key for result in graph.exchange(pieces, range(places))]
    arrived = [columns["row"] for columns in dask.get(graph.tasks, keys)]
    assert arrived == [np.flatnonzero(to == place).tolist() for place in range(places)]


def test_the_tasks_of_an_exchange_do_not_grow_with_the_square():
    graph = tasks.Graph("test")
    graph.exchange([None] * 300, range(300))
    assert len(graph.tasks) < 40 * 300


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("has_two_sides", [False, True])
def test_crowds_are_joined_exactly_where_they_touch(seed, has_two_sides, monkeypatch):
    monkeypatch.setattr(grouping, "_CROWD", 2)
    measure, angles = chosen({"cosine": np.cos(0.06)}), np.random.default_rng(seed).uniform(0, 6, 300)
    vectors = np.column_stack([np.cos(angles), np.sin(angles)])
    rows, conflicts = (
        part_of(measure, 0, [], vectors),
        abs(angles[:, None] - angles) < 0.06,
    )
    found = [links.connected(measure, rows)]
    if has_two_sides:
        sides = [tasks.taken(rows, side) for side in np.split(np.arange(300), 2)]
        settings = Settings(measure, None, "first", None)
        found = [links.links_within(settings, side) for side in sides]
        found.append(links.links_between(settings, sides, found))
    (numbers, lowest), roots = links.forest_of(*found), np.arange(300)
    roots[numbers] = lowest
    expected = connected_components(coo_array(conflicts))[1]
    assert np.unique(roots, return_inverse=True)[1].tolist() == expected.tolist()


@pytest.mark.parametrize("similarity", [0.03, 0.3, 0.5, 0.8, 0.95, 1])
def test_the_default_bands_miss_less_than_one_pair_in_a_billion(similarity):
    bands, size = links.bands_for(similarity, links.MISS)
    assert (1 - similarity**size) ** bands < 1e-9


def test_sets_at_the_threshold_share_a_key_with_the_stated_chance():
    tokens = np.arange(200_000, dtype=np.uint64).reshape(-1, 10)
    bands, size = links.bands_for(0.8, 0.01)
    keys = [
        minhash_keys(list(map(token_set, side.copy())), bands, size)
        for side in (tokens[:, 1:], tokens[:, :-1])
    ]
    assert 0.004 < 1 - (keys[0] == keys[1]).any(axis=1).mean() < 0.012


@pytest.mark.parametrize(("left", "expected"), [([0, 0.01], [0, 0, 0, 0]), ([-0.04, 0.04], [0, 1, 0, 1])])
def test_rows_that_touch_one_group_are_joined_without_a_search(left, expected, monkeypatch):
    measure, angles = chosen({"cosine": np.cos(0.06)}), np.array([*left, -0.045, 0.045, 3])
    rows = part_of(measure, 0, [], np.column_stack([np.cos(angles), np.sin(angles)]))
    settings = Settings(measure, None, "first", None)
    sides = [tasks.taken(rows, side) for side in np.split(np.arange(5), [2])]
    forests = [links.links_within(settings, side) for side in sides]
    if not any(expected):
        monkeypatch.delattr(links, "connected")
    assert links.forest_of(links.links_between(settings, sides, forests), *forests)[1].tolist() == expected
