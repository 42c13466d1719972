"""Window."""

import pickle
import random
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from oracle import adjacency, assert_maximal_independent

from dynmis import DynamicMIS, OrderedMIS, Window


def edges_of(mis):
    return set(map(frozenset, mis.edges))


@pytest.mark.parametrize("cls", [DynamicMIS, OrderedMIS])
def test_against_a_model_while_the_set_is_changed_directly(cls, write):
    rng, window, now = random.Random(0), Window(cls(), 20), 0
    edges, seen, members = set(), {}, set()
    for _ in range(1500):
        mis, (u, v), roll = window.mis, rng.sample(range(9), 2), rng.random()
        edge = frozenset((u, v))
        if roll < 0.75:
            now += rng.choice([0, 1, 3])
            for old in [old for old, time in seen.items() if now - time >= 20]:
                edges.discard(old)
                del seen[old]
        if roll < 0.65:
            change, seen[edge] = window.add(u, v, now), now
            edges.add(edge)
        elif roll < 0.75:
            change = window.advance(now)
        elif roll < 0.85:
            change = mis.remove_edge(u, v) if edge in edges else mis.add_edge(u, v)
            edges ^= {edge}
        elif roll < 0.97 and u in mis.nodes:
            change = mis.remove_node(u)
            edges = {edge for edge in edges if u not in edge}
            seen = {edge: time for edge, time in seen.items() if u not in edge}
        else:
            window.save("s")
            window = Window.load("s") if roll < 0.99 else pickle.loads(pickle.dumps(window))
            continue
        members = members - change.removed | change.added
        assert (edges_of(mis), set(mis)) == (edges, members)
        assert_maximal_independent(adjacency(edges, mis.nodes), members)


def test_arrays_and_dates():
    window = Window(DynamicMIS(), timedelta(hours=1))
    window.add(
        np.array([1, 3]), np.array([2, 4]), np.array(["2025-01-01T08:00", "2025-01-01T08:30"], "M8[m]")
    )
    window.add([5, 7], [6, 8], datetime(2025, 1, 1, 9))
    window.add((0, "a"), (0, "b"), np.datetime64("2025-01-01T09:00"))
    assert edges_of(window.mis) == set(map(frozenset, [(3, 4), (5, 6), (7, 8), ((0, "a"), (0, "b"))]))


@pytest.mark.parametrize("time", [[4, 6], [7, 6], [6, float("nan")], [6]])
def test_bad_times_change_nothing(time):
    window = Window(DynamicMIS(), 1)
    window.add("a", "b", 5)
    with pytest.raises(ValueError, match="time"):
        window.add(["c", "d"], ["e", "f"], time)
    assert (edges_of(window.mis), len(window.mis.nodes)) == ({frozenset("ab")}, 2)
    with pytest.raises(ValueError, match="a span of 1, not 2"):
        Window(window.mis, 2)


def test_the_command_and_the_library_take_turns_on_one_file(run, write):
    run("replay --window 10 --state s", write("log", "a b 1\nc d 5\n"))
    window = Window.load("s")
    window.add("e", "f", 11)
    window.save("s")
    assert run("replay --state s --json --changes c", write("log", "g h 15\n")).json["edges"] == 2
    assert Path("c").read_text().splitlines()[1].startswith("3\t15\t+")


def test_iterators_are_columns_even_with_one_time():
    window = Window(DynamicMIS(), 10)
    window.add(iter([1, 3]), {"a": 2, "b": 4}.values(), 0)
    assert window.mis.edges == {(1, 2), (3, 4)}


@pytest.mark.parametrize(
    ("span", "time"),
    [("1h", 1746133200000), (timedelta(hours=1), 1746133200000), ("1d", 20250101), ("1d", 45658)],
)
def test_a_span_with_a_unit_refuses_times_in_another(span, time, tmp_path):
    with Window.open(tmp_path / "s", span) as opened:
        for window in Window(DynamicMIS(), span), opened:
            with pytest.raises(ValueError, match="would count as seconds"):
                window.add("a", "b", time)
            assert not window.mis.nodes
    assert Window(DynamicMIS(), 3600).add("a", "b", time)


def test_seconds_may_look_like_a_spreadsheet_date():
    window = Window(DynamicMIS(), "1h")
    window.add("a", "b", 0)
    window.add("c", "d", 45658)
    assert list(map(set, window.mis.edges)) == [{"c", "d"}]
    assert Window(DynamicMIS(), timedelta(hours=1)).add("a", "b", 45658)


def test_dates_need_a_span_with_a_unit_unless_a_file_has_the_span(tmp_path):
    day = np.datetime64("2025-01-01")
    with pytest.raises(ValueError, match="needs a unit"):
        Window(DynamicMIS(), 7).add("a", "b", day)
    Window.open(tmp_path / "s", "7d").close()
    with Window.open(tmp_path / "s") as opened:
        for window in Window.load(tmp_path / "s"), opened:
            window.add("a", "b", day)
            assert not window.advance(day + 6) and window.advance(day + 7)


def test_an_edge_between_dates_goes_after_exactly_one_span():
    for start in np.datetime64("2025-01-01T00:00:00.000") + np.arange(0, 1000, 7):
        window = Window(DynamicMIS(), "200ms")
        window.add("a", "b", start)
        assert not window.advance(start + 199)
        assert window.advance(start + 200).added


@pytest.mark.parametrize("form", [str, date.fromisoformat, "{}T00:00+02:00".format])
def test_a_time_may_be_a_day_or_text(form):
    window = Window(DynamicMIS(), "2d")
    window.add([1, 3], [2, 4], [form("2025-02-27"), form("2025-02-28")])
    window.add(5, 6, form("2025-03-01"))
    assert window.mis.edges == {(3, 4), (5, 6)}
    with pytest.raises(ValueError, match="no ISO time"):
        window.advance("03/04/2025")
    window.advance(form("2025-03-02"))
    assert window.mis.edges == {(5, 6)}
