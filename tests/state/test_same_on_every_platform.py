"""What differs between systems and processors. These tests need only the plain install."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import numpy as np
import pytest
from folders import SAVED

from dynmis import DynamicMIS, SpacedMIS, pairs, thin


def numbers(count, seed):
    """Tenths, which make many near ties. The raw stream is the same in every NumPy."""
    return (np.random.PCG64(seed).random_raw(count) % 200) / 10


def examples():
    """Sets of every kind of row. Those in tests/saved came from this."""
    ids, points = list(range(300)), numbers(600, 1).reshape(-1, 2) / 2
    texts = [" ".join(map(str, row // 4)) for row in numbers(1800, 2).reshape(-1, 6)]
    stamps = 1_700_000_000 * 10**9 + (numbers(300, 3) * 10).astype(np.int64)
    for measure, rows, columns in (
        ({"distance": 0.5}, points, {"weights": 0.1 + numbers(300, 4), "by": [i % 2 for i in ids]}),
        ({"distance": 0, "within": 50}, points, {"radii": numbers(300, 5) / 20, "times": stamps}),
        ({"iou": 0.3, "keep": "best"}, np.c_[points, points + 2], {"scores": stamps}),
        ({"intervals": True, "keep": "steady"}, np.c_[stamps, stamps + 9].view("M8[ns]"), {}),
        ({"cosine": 0.9, "recall": 0.99}, (numbers(1200, 6).reshape(-1, 4) - 9.95).astype("f2"), {}),
        ({"jaccard": 0.5, "ngram": 2}, texts, {"one_of": [i // 2 for i in ids]}),
        ({"hamming": 2, "keep": "first"}, (numbers(300, 7) * 10).astype(np.uint64), {}),
    ):
        kept = SpacedMIS(**measure)
        kept.add(ids, rows, **columns)
        kept.avoid(["obstacle"], rows[:1], **{name: columns[name][:1] for name in columns.keys() & {"times"}})
        yield kept, rows


def test_the_same_calls_give_the_same_set_everywhere():
    ends = (numbers(40_000, 0) * 100).astype(int).reshape(2, -1) + np.arange(20_000) % 10
    mis = DynamicMIS(nodes=range(2000), weights=0.1 + numbers(2000, 1))
    mis.apply(*ends)
    mis.apply(*ends[:, :9000], False, at_once=True)
    points = numbers(6000, 2).reshape(-1, 2)
    found = [
        sorted(mis),
        pairs(points, distance=0.5).tolist(),
        thin(points, distance=0.5, seconds=0).tolist(),
    ]
    assert [zlib.crc32(repr(part).encode()) for part in found] == [1014565898, 3846638754, 3049942220]


def test_counted_work_gives_the_same_set_everywhere(monkeypatch):
    monkeypatch.setattr("dynmis._solver.limit._LARGEST_BUDGET", 0.2)
    ends = (numbers(12_000, 0) * 100).astype(int).reshape(2, -1) + np.arange(6000) % 10
    mis = DynamicMIS(ends.T // 2, weights=dict(enumerate(0.1 + numbers(1000, 1))))
    assert mis.optimize().ended_by == "budget"
    assert zlib.crc32(repr(sorted(mis)).encode()) == 833576366


def test_states_of_version_3_open_everywhere(write):
    pickled = pickle.loads((SAVED / "v3-items.pickle").read_bytes())
    for i, (_, rows) in enumerate(examples()):
        saved, members = pickled[i]
        for kept in saved, SpacedMIS.load(SAVED / f"v3-items-{i}.mis"):
            assert sorted(kept) == members and 0 not in kept
            assert not kept.add(range(300), rows)
            kept.verify()
    live = SpacedMIS.load(SAVED / "v3-live.state")
    assert set(live) == {"a", "c"} and live.remove(["obstacle"]).added == {"d"}
    mis = DynamicMIS.load(SAVED / "v3-library.mis")
    assert mis.optimize().optimal and set(mis) == {"later"}


def test_a_reader_does_not_stop_a_writer(write):
    with DynamicMIS.open("s") as mis:
        mis.add_node("a")
        mis.commit()
        readers = [Path(name).open("rb") for name in ("s", "s.journal")]  # noqa: SIM115
        closers = [threading.Timer(0.2 * (i + 1), reader.close) for i, reader in enumerate(readers)]
        for closer in closers:
            closer.start()
    for closer in closers:
        closer.join()
    assert set(DynamicMIS.load("s")) == {"a"} and not Path("s.journal").exists()


def test_a_second_writer_is_refused(write):
    with DynamicMIS.open("s"), pytest.raises(BlockingIOError):
        DynamicMIS.open("s")


@pytest.mark.parametrize("command", ["solve", "replay"])
def test_members_go_to_a_file_in_utf_8(command, run, write):
    assert run(command, write("g", "é b\nb c\n"), "--output kept.txt").out == ""
    assert Path("kept.txt").read_bytes() == "c\né\n".encode()
    assert run(command, "g --output", os.devnull).status == 0


def test_rows_may_go_nowhere(run, write):
    null = "NUL" if sys.platform == "win32" else os.devnull
    assert run(f"thin --distance 1 --output {null} --drop {null}", write("t.csv", "x,y\n0,0\n")).members == []


def test_an_input_is_not_overwritten_under_another_name(run, write):
    write("data.csv", "x,y\n0,0\n")
    if not Path("DATA.csv").exists():  # the disk tells the cases apart
        Path("DATA.csv").hardlink_to("data.csv")
    assert "would be overwritten" in run("thin data.csv --distance 1 --output DATA.csv").refusal


# Windows cannot send Ctrl-C to one process, so this program sends it to itself when a file appears.
INTERRUPTED_ON_REQUEST = """
import os, signal, sys, threading, time
from dynmis._cli import main

def interrupt():
    while not os.path.exists("interrupt"):
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)

threading.Thread(target=interrupt, daemon=True).start()
sys.exit(main())
"""


def test_ctrl_c_ends_a_replay_of_a_quiet_pipe(write):
    command = [sys.executable, "-c", INTERRUPTED_ON_REQUEST, "replay", "-", "--state", "s", "--changes", "-"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdin.write(b"+ a b\n")
        process.stdin.flush()
        process.stdout.readline()  # the header
        assert process.stdout.readline().startswith(b"1\t")  # a change from the first row
        write("interrupt", "")
        assert process.wait(120) == 128 + signal.SIGINT
    assert DynamicMIS.load("s").has_edge("a", "b")
