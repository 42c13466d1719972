"""State files, copies and pickles."""

import errno
import json
import os
import pickle
import struct
import sys
import zlib
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from uuid import UUID

import numpy as np
import pytest
from folders import SAVED

from dynmis import Change, DynamicColoring, DynamicMatching, DynamicMIS, OrderedMIS, Window

LABELS = ["1", 1, -(2**63), 10**5000, "é\ud800", ("a", (2, ())), ""]


def example():
    mis = DynamicMIS(pairwise(LABELS), nodes=["alone"], weights={"1": 0.1, 1: 2.5}, effort=3)
    mis.pin("1")
    mis.exclude("")
    return mis


def assert_is_example(mis):
    assert set(mis.nodes) == {*LABELS, "alone"}
    assert set(map(frozenset, mis.edges)) == set(map(frozenset, example().edges))
    assert (set(mis), mis.weight) == ({"1", -(2**63), "é\ud800", "alone"}, 3.1)
    assert not mis.remove_edge("", LABELS[-2])
    assert mis.release("").added == {""}
    assert not mis.set_weight(1, 100)
    assert 1 in mis.release("1").added


def test_a_round_trip_keeps_everything(write):
    example().save("s")
    for mis in (DynamicMIS.load("s"), example().copy(), pickle.loads(pickle.dumps(example()))):
        assert_is_example(mis)


def test_every_release_opens_version_1(run, write):
    assert_is_example(DynamicMIS.load(SAVED / "v1-library.mis"))
    assert_is_example(pickle.loads((SAVED / "v1.pickle").read_bytes()))
    ordered = OrderedMIS.load(SAVED / "v1-ordered.mis")
    assert (set(ordered), ordered.set_key(3, (date(2020, 1, 1), 0)).added) == ({2}, {1, 3})
    write("w", (SAVED / "v1-window.mis").read_bytes())
    result = run("replay --state w --json --changes c", write("log", "e f 12\n")).json
    assert (result["nodes"], result["edges"], Path("c").read_text().splitlines()[1][:6]) == (6, 2, "3\t11\t+")
    write("k", (SAVED / "v1-cohort.mis").read_bytes())
    assert run("solve --state k", write("t", "FID ID1 ID2 Kinship\nF b c 0.1\nF b d 0.05\n")).members == [
        "b",
        "d",
    ]
    assert "two families" in run("solve --state k", write("t", "FID ID1 ID2 Kinship\nG b e 0.1\n")).refusal


def test_every_release_opens_version_2(run, write):
    assert_is_example(DynamicMIS.load(SAVED / "v2-library.mis"))
    assert_is_example(pickle.loads((SAVED / "v2.pickle").read_bytes()))
    window = Window.load(SAVED / "v2-window.mis")
    assert set(window.mis) == {b"hub", "x"}  # preferred, and the higher score
    assert not window.mis.optimize().change
    assert (window.advance(10).added, len(window.mis.edges)) == ({UUID(int=1)}, 2)
    assert DynamicMatching.load(SAVED / "v2-matching.mis") == {("a", "b"), (1, (2, 3))}
    assert DynamicColoring.load(SAVED / "v2-coloring.mis") == {"a": 2, "b": 1, 1: 0, (2, 3): 1}
    write("i", (SAVED / "v2-items.mis").read_bytes())
    rows = run("thin --state i --remove", write("gone", "o3\n")).members
    assert rows == ["id,lon,lat,kind", "o1,10,45,owl", "o4,10.1,45,owl", "o5,10,45,bat"]
    write("k", (SAVED / "v2-cohort.mis").read_bytes())
    assert run("solve --state k", write("t", "a,b,r\nq,z,-0.9\nz,p,0.1\n")).members == ["p", "z"]


def test_the_items_of_version_2_are_kept_as_they_were():
    for kept, members, rows in pickle.loads((SAVED / "v2-items.pickle").read_bytes())["sets"]:
        assert sorted(kept) == members
        assert not kept.add([f"i{i}" for i in range(60)], rows)
        kept.verify()
        assert kept.remove(members).added
        kept.verify()


@pytest.mark.parametrize(
    "keys",
    [
        (-float("inf"), 0.5, 2**70),
        ("a", "b", "c"),
        tuple(map(Decimal, ("0.1", "0.2", "0.3"))),
        tuple(np.datetime64(n, "ns") for n in (1, 2, 3)),
        ((1, "b"), (1, "c"), (2,)),
        ([1], [1, 2], [2]),
        tuple(date(2020, 1, day) for day in (1, 2, 3)),
        tuple(datetime(2020, 1, 1, microsecond=m, tzinfo=UTC) for m in (1, 2, 3)),
        tuple(timedelta(microseconds=m) for m in (1, 2, 3)),
    ],
)
def test_keys_are_saved(write, keys):
    mis = OrderedMIS([(2, 1), (1, 0)], key=keys.__getitem__)
    mis.save("s")
    assert OrderedMIS.load("s")._snapshot().keys == mis._snapshot().keys
    with pytest.raises(ValueError, match="s: was saved by OrderedMIS"):
        DynamicMIS.load("s")


def test_a_moved_vertex_in_random_order_is_saved(write):
    mis = OrderedMIS([(1, 2), ("\ud83d\ude00", "\U0001f600")])
    mis.set_key(mis.leader(1), 1.0)
    mis.save("s")
    loaded = OrderedMIS.load("s")
    assert loaded == mis
    assert loaded.add_edge(3, 1) == mis.add_edge(3, 1)


class Owner:
    def __init__(self):
        self.mis = OrderedMIS([(1, 2)], key=self.rank)

    def rank(self, v):
        return -v


def test_the_owner_of_a_key_can_be_pickled():
    assert pickle.loads(pickle.dumps(Owner())).mis.add_edge(2, 3).added == {1, 3}


@pytest.mark.parametrize("label", [1.5, True, None, frozenset(), (1, 2.5)])
def test_other_labels_are_refused_before_writing(write, label):
    with pytest.raises(TypeError, match="can be saved"):
        DynamicMIS(nodes=["a", label]).save(write("s", "old"))
    assert Path("s").read_text() == "old"


def test_a_full_disk_leaves_the_old_file_whole(write, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left on device: 's'"):
        example().save(write("s", "old"))
    assert Path("s").read_text() == "old"
    assert not list(Path().glob("*.tmp"))


@pytest.mark.skipif(
    sys.platform == "win32", reason="Windows has no such permissions, and links need a privilege"
)
def test_links_and_permissions_are_kept(write):
    Path("link").symlink_to(write("s", "old"))
    Path("s").chmod(0o600)
    example().save("link")
    assert Path("link").is_symlink()
    assert Path("s").stat().st_mode & 0o777 == 0o600
    assert_is_example(DynamicMIS.load("s"))


def test_any_damage_is_refused_by_name(write):
    DynamicMIS([(1, 2)]).save("s")
    data = Path("s").read_bytes()
    for i in range(len(data)):
        for damaged in (data[:i], data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :]):
            with pytest.raises(ValueError, match=r"^bad: "):
                DynamicMIS.load(write("bad", damaged))
    with pytest.raises(ValueError, match="new: has format version 5, which is newer"):
        DynamicMIS.load(write("new", data[:8] + b"\5" + data[9:]))


def forged(edges=(0, 1), flags=(1, 0), **changed):
    """Written from docs/state-file.md, not with our writer."""
    options = {"class": "DynamicMIS", "effort": 0}
    header = {
        "options": options,
        "job": {},
        "nodes": 2,
        "edges": 1,
        "weighted": False,
        "labels": ["a", "b"],
        "keys": None,
    }
    text = json.dumps(header | changed).encode()
    data = b"\x89dynmis\n" + struct.pack("<IQ", 1, len(text)) + text + struct.pack("<2i2B", *edges, *flags)
    return data + struct.pack("<I", zlib.crc32(data))


@pytest.mark.parametrize(
    "fault",
    [
        {"edges": (0, 2)},
        {"edges": (-1, 0)},
        {"flags": (1, 1)},
        {"flags": (4, 0)},
        {"nodes": 10**12},
        {"labels": ["a", "a"]},
        {"labels": ["a", {"eval": "1"}]},
        {"options": {"class": "DynamicMIS"}},
        {"options": {"class": "os.system"}},
        {"options": {"class": "DynamicMIS", "effort": -1}},
    ],
)
def test_a_right_checksum_is_not_trusted(write, fault):
    assert set(DynamicMIS.load(write("s", forged()))) == {"a"}
    with pytest.raises(ValueError, match=r"^s: the state cannot be loaded"):
        DynamicMIS.load(write("s", forged(**fault)))


def test_preferences_mean_the_same_to_the_command_and_the_library(run, write):
    assert (
        DynamicMIS.load(SAVED / "v1-cohort.mis").add_nodes(["y", "z"], [("y", "b"), ("z", "b")]) == Change()
    )
    run("solve --state s", write("g", "hub a\nhub b\n"), "--prefer", write("p", "hub\n"))
    mis = DynamicMIS.load("s")
    assert not mis.optimize().change
    mis.release("hub")
    mis.prefer("a")
    mis.save("s")
    assert run("solve --state s", write("g", "a x\na y\n")).members == ["a", "b"]
