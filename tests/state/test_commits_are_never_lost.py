"""Sets that live in a file, and replays of a pipe."""

import errno
import os
import random
import resource
import signal
import subprocess
import sys
import zlib
from pathlib import Path

import kills
import numpy as np
import pytest
from folders import SAVED

from dynmis import DynamicMIS, OrderedMIS, Window
from dynmis._engine import fail_allocations_after
from dynmis._state import journal, live

REPLAY = [sys.executable, "-m", "dynmis", "replay", "-", "--state", "s"]
JOURNAL = Path("s.journal")


def whole(mis):
    """Everything that a file keeps, by label."""
    saved = mis._snapshot()
    labels, count = saved.label_list(), len(saved.flags)
    columns = [saved.flags, saved.weights, saved.scores, saved.keys]
    columns = [
        [default] * count if x is None else x for x, default in zip(columns, [0, 1, 0, None], strict=True)
    ]
    named = lambda edges: [frozenset((labels[u], labels[v])) for u, v in edges]  # noqa: E731
    window = saved.window and (saved.window[:2], named(saved.window[2]), saved.window[3].tolist())
    return (
        dict(zip(labels, zip(*columns, strict=True), strict=True)),
        set(named(saved.edges)),
        window,
        saved.options,
    )


def change_something(window, rng, clock):
    mis, (u, v, w) = window.mis, (rng.choice([i, i, f"v{i}", ("t", i)]) for i in rng.sample(range(9), 3))
    calls = [(mis.add_edge, u, v), (mis.remove_edge, u, v), (mis.add_node, u, [v, w]), (mis.remove_node, u)]
    calls += [(mis.apply, [u, v, u], [v, w, v], [True, True, False]), (window.advance, clock)]
    calls += [(window.add, [u], [v], [clock])] * 4
    if isinstance(mis, OrderedMIS):
        calls += [(mis.set_key, u, rng.random())]
    else:
        calls += [(getattr(mis, rng.choice(["pin", "exclude", "prefer", "release"])), u), (mis.optimize, 1)]
        calls += [(mis.set_weight, u, rng.randint(1, 4)), (mis.set_score, u, rng.random())]
    call, *arguments = rng.choice(calls)
    try:
        call(*arguments)
    except (KeyError, ValueError):
        return


@pytest.mark.parametrize("kind", ["dynamic", "random", "keyed"])
def test_load_sees_exactly_what_was_committed(kind, write):
    key = (lambda v: len(str(v))) if kind == "keyed" else None
    cls, rng, extra = DynamicMIS if kind == "dynamic" else OrderedMIS, random.Random(0), [key] if key else []
    mis, records = cls.open("s", *extra), 0
    committed = whole(mis)
    for clock in range(300):
        window = Window(mis, 25)
        for _ in range(rng.choice([0, 1, 3, 12])):
            change_something(window, rng, clock)
        if rng.random() < 0.7:
            mis.commit()
            committed, records = whole(mis), records + JOURNAL.exists()
        assert whole(cls.load("s", *extra)) == committed
        if rng.random() < 0.05:
            mis.__exit__(KeyError)
            mis = cls.open("s", *extra)
            assert whole(mis) == committed
    assert records > 150
    mis.close()
    assert not JOURNAL.exists() and whole(cls.load("s", *extra)) == whole(mis)


def test_a_commit_writes_what_changed_and_the_journal_stays_small(write):
    DynamicMIS(np.c_[np.arange(20_000), np.arange(20_000) + 1]).save("s")
    state, sizes = Path("s").read_bytes(), []
    with DynamicMIS.open("s") as mis:
        mis.commit()
        assert not JOURNAL.exists()
        mis.add_edge(0, "new")
        mis.commit()
        assert JOURNAL.stat().st_size < 600 and Path("s").read_bytes()[40:] == state[40:]
        for i in range(60):
            mis.apply(np.arange(1000), np.arange(1000) + 5, i % 2 == 0)
            mis.commit()
            sizes.append(JOURNAL.stat().st_size if JOURNAL.exists() else 0)
    assert 0 in sizes and max(sizes) <= 1.1 * len(state)


def test_updates_without_a_commit_or_the_memory_to_note_them_are_not_lost(write):
    with DynamicMIS.open("s") as mis:
        mis.apply(np.zeros(300_001, int), np.ones(300_001, int), np.arange(300_001) % 2 == 0)
        assert mis._take_news(False) is None
        mis.commit()
        fail_allocations_after(0)
        try:
            mis.remove_edge(0, 1)
        finally:
            fail_allocations_after(-1)
        mis.commit()
        assert whole(DynamicMIS.load("s")) == whole(mis)


@pytest.fixture
def states(write):
    """Leaves a journal of three records, and gives the state and the journal's size after each."""
    mis = DynamicMIS.open("s")
    found = [(whole(mis), 0)]
    for edge in ["ab", "bc", "cd"]:
        mis.add_edge(*edge)
        mis.commit()
        found.append((whole(mis), JOURNAL.stat().st_size))
    mis.__exit__(KeyError)
    return found


def test_a_torn_last_record_is_dropped(states):
    data = JOURNAL.read_bytes()
    for size in range(len(data)):
        JOURNAL.write_bytes(data[:size])
        assert whole(DynamicMIS.load("s")) == [state for state, end in states if end <= size][-1]
    for tail in (bytes(500), b"garbage" * 9):
        JOURNAL.write_bytes(data + tail)
        assert whole(DynamicMIS.load("s")) == states[-1][0]


def test_damage_before_the_last_record_is_refused_by_name(states):
    data, (first, second) = JOURNAL.read_bytes(), (end for _, end in states[1:3])
    flipped = (data[:i] + bytes([data[i] ^ 4]) + data[i + 1 :] for i in range(second))
    for damaged in [*flipped, data[:first] + data[second:]]:
        JOURNAL.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"s\.journal: .*damaged"):
            DynamicMIS.load("s")


def test_forged_records_are_read_or_refused(states):
    data, rng, refused = JOURNAL.read_bytes(), random.Random(0), 0
    start = states[2][1]
    for _ in range(1500):
        content = bytearray(data[start + 24 : -4])
        for _ in range(rng.choice([1, 2])):
            content[-rng.randrange(1, rng.choice([70, len(content)]))] = rng.choice(b"\0\1\2\5\x7f\xff019-")
        JOURNAL.write_bytes(
            data[:start] + journal.record(2, [content, zlib.crc32(content).to_bytes(4, "little")])
        )
        try:
            DynamicMIS.load("s").verify()
        except ValueError as error:
            assert str(error).startswith(("s: ", str(JOURNAL.absolute())))
            refused += 1
    assert 500 < refused < 1500


def test_a_restored_backup_is_not_overwritten_by_a_stale_journal(write):
    DynamicMIS([(1, 2)]).save("s")
    mis = DynamicMIS.open("s")
    backup = Path("s").read_bytes()
    mis.add_node(3)
    mis.commit()
    mis.__exit__(KeyError)
    write("copy", Path("s").read_bytes())
    write("copy.journal", JOURNAL.read_bytes())
    assert 3 in DynamicMIS.load("copy")
    write("s", backup)
    for call in DynamicMIS.load, DynamicMIS.open:
        with pytest.raises(ValueError, match=r"s\.journal: .* backup was restored"):
            call("s")
    JOURNAL.unlink()
    assert set(DynamicMIS.load("s").nodes) == {1, 2}


@pytest.mark.parametrize("harm", ["delete", "replace", "overwrite", "delete the journal"])
def test_a_commit_that_returns_can_be_read(harm, write):
    DynamicMIS(nodes=["other"]).save("other")
    other, mis = Path("other").read_bytes(), DynamicMIS.open("s")
    mis.add_node("a")
    mis.commit()
    harms = {"delete": Path("s").unlink, "replace": lambda: Path("other").replace("s")}
    (harms | {"overwrite": lambda: write("s", other), "delete the journal": JOURNAL.unlink})[harm]()
    mis.add_node("b")
    if harm != "delete the journal":
        for call in mis.commit, mis.close:
            with pytest.raises(OSError, match="replaced or deleted"):
                call()
        assert harm == "delete" or Path("s").read_bytes() == other
        mis.save("s")
    mis.commit()
    assert set(DynamicMIS.load("s")) == {"a", "b"}
    mis.close()


def test_a_journal_that_was_folded_or_saved_over_is_ignored(states):
    stale = JOURNAL.read_bytes()
    DynamicMIS(nodes=["z"]).save("s")
    assert not JOURNAL.exists()
    JOURNAL.write_bytes(stale)
    with DynamicMIS.open("s") as mis:
        mis.add_node("y")
        mis.commit()
        assert set(DynamicMIS.load("s")) == {"y", "z"}


@pytest.mark.parametrize("small", [0, 10**6], ids=["folding", "appending"])
def test_a_full_disk_raises_and_loses_nothing_committed(small, write, monkeypatch):
    monkeypatch.setattr(live, "_SMALL", small)
    with DynamicMIS.open("s") as mis:
        mis.add_edge("a", "b")
        mis.commit()
        committed, limits = whole(mis), resource.getrlimit(resource.RLIMIT_FSIZE)
        mis.apply(range(500), range(1, 501))
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            for call in (mis.commit, mis.commit, mis.close):
                with pytest.raises(OSError) as caught:
                    call()
                assert caught.value.errno == errno.EFBIG and Path(caught.value.filename).stem == "s"
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert whole(DynamicMIS.load("s")) == committed
    assert whole(DynamicMIS.load("s")) == whole(mis)


def test_who_may_commit(write):
    with pytest.raises(ValueError, match="no file to commit to"):
        DynamicMIS().commit()
    with pytest.raises(FileNotFoundError, match="give a span"):
        Window.open("s")
    with Window.open("s", 10) as window:
        window.add("a", "b", 0)
        window.save("s")
        with pytest.raises(BlockingIOError, match="in use"):
            DynamicMIS.open("s")
        window.mis.add_node(1.5)
        with pytest.raises(TypeError, match="can be saved"):
            window.commit()
        window.mis.remove_node(1.5)
    with pytest.raises(ValueError, match="closed"):
        window.commit()
    with pytest.raises(ValueError, match="span of 10"):
        Window.open("s", 11)
    with Window.open("s") as window:
        assert window.advance(10).added == {"b"}


def test_version_1_can_be_opened_and_so_can_the_journal_of_version_2(write):
    saved = SAVED
    with Window.open(write("s", (saved / "v1-window.mis").read_bytes())) as window:
        window.add("x", "y", 100)
        window.commit()
        assert whole(Window.load("s").mis) == whole(window.mis)
    window = Window.load(saved / "v2-live.state")
    assert (set(window.mis.nodes), set(window.mis), window.mis.weight) == ({"b", 3, "d"}, {3, "d"}, 3.5)
    assert window.advance(15).added == {"b"}


def test_a_lock_file_that_another_user_left_shuts_nobody_out(write):
    program = """
import os, filelock, fcntl, dynmis._state.live, dynmis
from dynmis import DynamicMIS
os.getuid() or os.setuid(65534)
os.path.realpath = os.fspath
with DynamicMIS.open("s"):
    DynamicMIS().save("s")
"""
    Path().chmod(0o777)
    Path(write(".s.lock", "")).chmod(0o444)
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "in use by another run" in result.stderr.splitlines()[-1]
    assert "line 7" in result.stderr and Path("s").exists()


@pytest.mark.parametrize(
    ("bad", "flags", "rows"),
    [(b"+ c\n", [], b"+ a b\n+ b c\n"), (b"c d 1\n", ["--window", "9"], b"a b 5\nb c 6\n")],
)
def test_a_pipe_keeps_every_good_row_before_a_bad_one(bad, flags, rows, run, write):
    result = subprocess.run([*REPLAY, *flags], input=rows + bad + rows, capture_output=True)
    assert result.returncode == 2 and b"s: holds 2 rows" in result.stderr and b"line 3" in result.stderr
    assert len(DynamicMIS.load("s").edges) == 2
    before = whole(DynamicMIS.load("s"))
    assert "line 2" in run("replay --state s", write("file", b"x y 7\nz\n")).refusal
    assert whole(DynamicMIS.load("s")) == before
    assert run("replay --state s --json", os.devnull).json["rows"] == 2


def test_a_signal_applies_the_rows_taken_and_a_reader_that_quits_loses_nothing(write):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*REPLAY, "--changes", "-"], **pipes) as process:
        process.stdout.readline()
        process.stdin.write(b"a b\n")
        process.stdout.readline()
        process.stdout.close()
        process.stdin.write(b"c d\n")
        assert process.wait() == 141 and b"holds 2 rows" in process.stderr.read()
    assert len(DynamicMIS.load("s").edges) == 2
    ours, theirs = os.pipe()
    with (
        subprocess.Popen(REPLAY, stdin=ours, stdout=subprocess.DEVNULL) as process,
        os.fdopen(theirs, "wb") as pipe,
    ):
        pipe.write(b"".join(b"u%06d v%06d\n" % (i, i) for i in range(200_000)))
        pipe.flush()
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 143
    with os.fdopen(ours, "rb") as rest:
        assert len(DynamicMIS.load("s").edges) - 2 == 200_000 - rest.read().count(b"\n")


def test_kills_at_random_moments(write):
    seen = kills.kills(8, 0)
    assert seen["published"] and seen["with a journal"]


def test_a_block_whose_last_commit_fails_gives_the_file_back(write):
    with pytest.raises(TypeError, match="can be saved"), DynamicMIS.open("s") as mis:
        mis.add_node(1.5)
    with DynamicMIS.open("s") as again:
        assert not again.nodes


def test_a_bad_line_in_a_file_takes_its_changes_back(run, write):
    write("changes", "old")
    assert "line 3" in run("replay --state s --changes changes", write("log", "+ a b\n+ b c\noops\n")).refusal
    assert (Path("changes").read_text(), Path("s").exists()) == ("old", False)
