"""The public calls, as the docs describe them."""

import inspect
import os
import pickle
import subprocess
import sys
from collections.abc import Set

import networkx
import numpy as np
import pytest
import scipy.sparse
import yardstick

import dynmis
from dynmis import Change, DynamicMIS, OrderedMIS
from dynmis._engine import corrupt

classes = pytest.mark.parametrize("cls", [DynamicMIS, OrderedMIS])
PATH = [(0, 1), (1, 2)]


def test_the_public_names():
    assert [getattr(dynmis, name).__name__ for name in dynmis.__all__] == dynmis.__all__


def test_the_stubs_match_the_compiled_modules():
    command = [
        sys.executable,
        "-m",
        "mypy.stubtest",
        "--ignore-missing-stub",
        "dynmis._engine",
        "dynmis._parts",
        "dynmis._static",
        "dynmis._scans",
        "dynmis._tokenizer",
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@classes
@pytest.mark.parametrize(
    "edges",
    [
        PATH,
        set(PATH),
        np.array(PATH, np.uint8),
        np.array(PATH, ">i4"),
        np.asfortranarray(PATH),
        networkx.MultiDiGraph([*PATH, (1, 0)]),
        scipy.sparse.csr_array([[0, 1, 0], [0, 0, 0], [0, 5, 0]]),
    ],
    ids=lambda edges: type(edges).__name__,
)
def test_every_form_of_graph(cls, edges):
    mis = cls(edges)
    assert sorted(map(sorted, mis.edges)) == [[0, 1], [1, 2]]
    assert {type(v) for v in mis.nodes} == {int}


def test_it_is_a_read_only_set():
    mis = DynamicMIS(PATH)
    assert isinstance(mis, Set)
    assert mis == {0, 2}
    assert (mis & {0, 1}, {0, 1} - mis, mis | {5}) == ({0}, {1}, {0, 2, 5})
    assert mis.to_numpy().tolist() == [0, 2]
    assert (1, 0) in mis.edges
    assert not mis.has_edge(0, "unknown")


def test_labels_come_back_as_given():
    labels = ["001", "1", 1, 2.5, (1, "a"), None, -7, 2**63, -(2**63), 2**200, 10**12, frozenset({1}), b"x"]
    mis = DynamicMIS(nodes=labels)
    assert [(type(v), v) for v in mis] == [(type(v), v) for v in labels]
    assert mis.to_numpy().tolist() == labels
    assert np.int16(1) in mis
    assert 1.0 in mis
    for v in labels:
        assert mis.remove_node(v).removed == {v}
    assert not mis.nodes


@classes
def test_loops_repeats_and_absent_edges_are_counted(cls):
    mis = cls()
    assert mis.add_edge("a", "a") == Change(added=["a"])
    mis.apply(["a", "b", "a", "x"], ["b", "a", "c", "y"], [1, 1, 0, 0])
    assert (mis.stats.loops, mis.stats.skipped, len(mis.edges), set(mis.nodes)) == (1, 2, 1, {"a", "b"})


def test_newcomers_displace_members_only_for_a_gain():
    mis = DynamicMIS(nodes=["old"])
    assert not mis.add_edge("old", "new")
    assert not mis.add_node("twin", ["old", "new"])
    assert mis.add_node("second", ["old"]).removed == {"old"}
    assert len(mis) == 2


@classes
def test_a_change_is_immutable_and_stays_right(cls):
    mis = cls(nodes=range(50))
    change = mis.apply(np.arange(0, 50, 2), np.arange(1, 50, 2))
    gone = set(mis.vertex_cover)
    for v in range(50):
        mis.remove_node(v)
    mis.add_node("x", range(100, 150))
    assert change == pickle.loads(pickle.dumps(change)) == Change(removed=gone)
    with pytest.raises(AttributeError):
        change.added = set()


def test_batches_nest_and_give_the_net_change():
    mis = DynamicMIS(nodes=["a", "b"])
    with mis.batch() as outer:
        with mis.batch() as inner:
            mis.add_edge("a", "b")
        mis.remove_edge("a", "b")
        mis.add_node("c")
        with pytest.raises(RuntimeError, match="block has ended"):
            bool(outer)
    assert (len(inner.removed), outer) == (1, Change(added="c"))


@pytest.mark.parametrize("make", [lambda: DynamicMIS(effort=0), DynamicMIS, OrderedMIS])
def test_apply_is_its_updates_in_order(make):
    _, *columns = yardstick.power_law(700, 4)
    batched, single = make(), make()
    batched.apply(*columns)
    for u, v, insert in zip(*(column.tolist() for column in columns), strict=True):
        (single.add_edge if insert else single.remove_edge)(u, v)
    assert set(batched) == set(single)
    assert batched.stats == single.stats


def test_the_same_calls_give_the_same_set_in_every_process():
    program = (
        "import dynmis\n"
        "for mis in dynmis.DynamicMIS(), dynmis.OrderedMIS():\n"
        "    for i in range(3000): mis.add_edge(f'v{i * i % 997}', ('t', i * 7 % 1009))\n"
        "    print(list(mis))"
    )
    outputs = {
        subprocess.check_output([sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1


def test_verify_names_the_vertex():
    mis = DynamicMIS([("a", "b"), ("b", "c")])
    corrupt(mis, "b")
    with pytest.raises(AssertionError, match="'b'"):
        mis.verify()


def test_two_pinned_neighbours_are_refused_by_name():
    mis = DynamicMIS([("a", "b")], nodes=["c"])
    mis.pin("a")
    mis.pin("c")
    with pytest.raises(ValueError, match="'b' and 'a'"):
        mis.pin("b")
    with pytest.raises(ValueError, match="'a' and 'c'"):
        mis.apply(["x", "a"], ["y", "c"])
    assert set(mis.nodes) == {"a", "b", "c"}


def test_the_total_weight_does_not_drift():
    mis = DynamicMIS(weights={"small": 0.1, "huge": 1e200})
    mis.remove_node("huge")
    assert mis.weight == 0.1


def test_the_edge_view_of_networkx_is_pairs():
    assert set(DynamicMIS(networkx.path_graph(3).edges)) == {0, 2}


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("n", [0, 3])
def test_integers_just_outside_a_range_of_nodes_are_new_vertices(dtype, n):
    for label in (-1, n, np.iinfo(dtype).min, np.iinfo(dtype).max, np.iinfo(dtype).max // 2 + 2):
        mis = DynamicMIS(nodes=range(n))
        mis.apply(np.array([1], dtype), np.array([label], dtype))
        assert set(mis.nodes) == {*range(n), 1, label}
        assert mis.has_edge(1, label)


@classes
def test_many_vertices_at_once(cls):
    mis = cls(nodes=["old"])
    change = mis.add_nodes(["a", "b"], [("a", "b")])
    assert change.added == set(mis) - {"old"}
    assert mis.mask(["old", "nobody", *mis.vertex_cover]).tolist() == [True, False, False]
    assert mis.leaders(["a", "b", "old"]).tolist() == [*change.added, *change.added, "old"]
    assert np.asarray(mis).tolist() == list(mis)
    for call in (lambda: mis.add_nodes(["c"], [("c", "gone")]), lambda: mis.remove_nodes(["a", "gone"])):
        with pytest.raises(KeyError, match="gone"):
            call()
    assert mis.remove_nodes(["a", "b", "a"]).removed == change.added
    assert set(mis.nodes) == {"old"}


def test_many_newcomers_displace_members_only_for_a_gain():
    mis = DynamicMIS(nodes=[0, 1, 2])
    change = mis.add_nodes([10, 11, 12, 13], [(10, 0), (11, 1), (12, 1), (13, 2)], weights=[1, 1, 1, 2.5])
    assert (change, mis.weight) == (Change({11, 12, 13}, {1, 2}), 5.5)


@classes
def test_a_trace_is_the_changes_of_single_calls(cls):
    _, *columns = yardstick.power_law(300, 3)
    single, expected = cls(), []
    for row, (u, v, insert) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        change = (single.add_edge if insert else single.remove_edge)(u, v)
        expected += [(row, False, v) for v in sorted(change.removed)]
        expected += [(row, True, v) for v in sorted(change.added)]
    trace = cls().trace(*columns)
    found = list(zip(trace.row.tolist(), trace.entered.tolist(), trace.node.tolist(), strict=True))
    assert sorted(found) == expected
    assert [entry[:2] for entry in found] == [entry[:2] for entry in expected]


def test_a_preference_holds_through_updates_until_it_is_released():
    mis = DynamicMIS([("hub", leaf) for leaf in "abc"], nodes=["other"])
    assert mis.prefer("hub") == Change({"hub"}, "abc")
    assert mis.add_edge("hub", "other").removed == {"other"}
    assert not mis.copy().optimize().change
    assert mis.release("hub").removed == {"hub"}


def test_check_names_the_fault():
    dynmis.check({0, 2, "stranger"}, np.array(PATH))
    dynmis.check([0], networkx.path_graph(3), excluded=[2])
    for members, fault in [
        ({0, 1, 5}, "0 and 1 conflict"),
        ({0, 2}, "5 has no conflict"),
        ({1, 5, 6}, "6 is in it"),
    ]:
        with pytest.raises(AssertionError, match=fault):
            dynmis.check(members, PATH, nodes=[5], excluded=[6])


def test_compiled_calls_have_their_signatures_and_docstrings():
    assert str(inspect.signature(DynamicMIS().add_node)) == "(v, neighbors=())"
    assert DynamicMIS.pin.__doc__.startswith("Keep v in the set")


def test_the_type_of_labels_is_checked(write):
    program = "from dynmis import DynamicMIS\nmis = DynamicMIS[str]()\nbare: DynamicMIS = mis\n"
    program += "new: frozenset[str] = mis.add_edge('a', 'b').added\nmis.pin(1)\n"
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", write("p.py", program)]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    assert [line[:7] for line in lines[:-1]] == ["p.py:5:"]
    assert DynamicMIS[str](nodes=["a"]) == {"a"}


def test_unsigned_labels_are_the_same_in_arrays_and_alone():
    big = np.array([2**64 - 1, 2**63, 5], np.uint64)
    mis = DynamicMIS()
    mis.apply(big[:2], big[1:])
    assert set(mis.nodes) == {2**64 - 1, 2**63, 5}
    mis.remove_node(2**63)
    mis.add_node(-1)  # takes the slot, and has the bits of the first
    with pytest.raises(KeyError, match=str(2**63)):
        mis.leaders(big)
    assert mis.mask(big).tolist() == [True, False, True]
