"""The names of arguments, flags and JSON fields are those that the manual gives."""

import copy
import dataclasses
import json
import pickle
from pathlib import Path

import pytest

from dynmis import Change, DynamicMIS, OrderedMIS

STATS = {"updates", "changes", "steps", "flips", "chains", "out_degree_bound", "loops", "skipped"}
KINSHIP = "FID ID1 ID2 Kinship\nF a b 0.25\nF b c 0.25\nF c d 0.01\n"


@pytest.mark.parametrize(
    "make",
    [
        lambda: DynamicMIS(edges=[(1, 2), (2, 3)], nodes=[4], effort=6, weights={1: 1}),
        lambda: OrderedMIS(edges=[(1, 2), (2, 3)], nodes=[4], key=abs, seed=0),
    ],
)
def test_the_calls_of_both_classes(make, write):
    mis = make()
    assert (set(mis), len(mis), 1 in mis, sorted(mis.to_numpy())) == ({1, 3, 4}, 3, True, [1, 3, 4])
    assert (set(mis.nodes), len(mis.edges), set(mis.vertex_cover)) == ({1, 2, 3, 4}, 2, {2})
    assert set(mis.neighbors(v=2)) == mis.why(v=2) == {1, 3}
    assert (mis.leader(v=1), mis.has_edge(u=1, v=2), mis.isdisjoint([2])) == (1, True, True)
    with mis.batch() as change:
        assert mis.add_edge(u=4, v=5) == Change(added=(), removed=())
        assert mis.remove_edge(u=4, v=5).added == {5}
        assert not mis.add_node(v=6, neighbors=[1, 3])
        assert mis.remove_node(v=4).removed == {4}
        assert not mis.apply(u=[2], v=[6], insert=True)
    assert change == Change({5}, {4})
    assert set(dataclasses.asdict(mis.stats)) >= STATS
    assert mis.verify() is None
    mis.save(path=Path("s"))
    others = [mis.copy(), copy.copy(mis), copy.deepcopy(mis), pickle.loads(pickle.dumps(mis))]
    assert all(other == mis for other in [*others, type(mis).load(path="s")])


def test_the_calls_of_each_class(write):
    mis = DynamicMIS([(1, 2)])
    mis.pin(v=1)
    assert mis.exclude(v=1).added == {2}
    assert not mis.release(v=1)
    assert (mis.set_weight(v=1, w=3).added, mis.weight) == ({1}, 3)
    result = mis.optimize(seconds=1000)
    assert (bool(result.change), result.upper_bound, result.optimal) == (False, 3, True)
    ordered = OrderedMIS([(1, 2)], key=abs)
    assert ordered.set_key(v=2, value=0).added == {2}
    ordered.save("s")
    assert OrderedMIS.load(path="s", key=lambda v: -v).add_edge(2, 3).added == {1, 3}


def test_the_flags_of_solve_and_verify(run, write):
    reading = write("t", KINSHIP), "--degree 2 --columns ID1,ID2 --format spaced --json"
    lists = {"nodes": "a\nb\nc\nd\ne\nf\n", "pin": "d\n", "exclude": "e\n", "prefer": "b\n", "remove": "f\n"}
    flags = [f"--{name} {write(name, text)}" for name, text in {**lists, "weights": "b 1.5\n"}.items()]
    result = run("solve", *reading, *flags, "--drop drop --seconds 1000 --state s --verify --effort 3").json
    expected = {"nodes": 5, "edges": 2, "size": 2, "weight": 2.5, "upper_bound": 2.5, "optimal": True}
    assert result.items() >= expected.items()
    assert [result[key] for key in ("loops", "added", "removed", "members")] == [
        0,
        *[["b", "d"], []],
        ["b", "d"],
    ]
    assert Path("drop").read_text() == "dropped\tkept\na\tb\nc\tb\ne\t\n"
    only = write("only", "F a\nF c\n")
    words = "--where Kinship>0.1 --family-ids --order random --seed 1 --only"
    assert run("solve t", words, only).members == ["F\ta", "F\tc"]
    result = run(
        "verify", *reading, "--nodes nodes --set", write("set", "b\nd\nf\n"), "--exclude exclude"
    ).json
    expected = {"nodes": 6, "edges": 2, "size": 3, "valid": True, "fault": None, "members": ["b", "d", "f"]}
    assert result.items() >= expected.items()
    assert run("verify t --where Kinship>0.1 --family-ids --only only --set only").status == 0
    assert run("verify t --degree 2 --set pin").status == 1


def test_the_flags_of_replay(run, write):
    write("log", "t,x,y,w\n1,a,b,1\n2,b,c,0\n9,c,d,1\n")
    words = "--columns x,y,t --format csv --where w>0 --window 5s --changes c --plot p.png --state s"
    result = json.loads(run("replay log", words, "--verify --effort 2 --json").out)
    expected = {"nodes": 4, "edges": 1, "size": 3, "updates": 3, "changes": 3, "loops": 0, "skipped": 0}
    assert result.items() >= {**expected, "members": ["a", "b", "c"]}.items()
    assert Path("c").read_text() == "update\ttime\tevent\tnode\n1\t1\t+\ta\n2\t2\t+\tc\n3\t6\t+\tb\n"
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    words = "--degree 2 --family-ids --order random --seed 1"
    assert "F\td" in run("replay", write("t", KINSHIP), words).members
    assert run("--version").out.startswith("dynmis ")
