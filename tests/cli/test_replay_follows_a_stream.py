"""dynmis replay."""

import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import adjacency, assert_maximal_independent

import dynmis

COMMAND = [sys.executable, "-m", "dynmis", "replay"]


def log(seed, rows=300):
    rng, time = random.Random(seed), 0
    return [
        (f"v{rng.randrange(12)}", f"v{rng.randrange(12)}", time := time + rng.choice([0, 1, 1, 5]))
        for _ in range(rows)
    ]


def text(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def changes(output):
    header, *rows = (line.split("\t") for line in output.splitlines())
    assert header == ["update", "time", "event", "node"]
    return rows


def members_after(rows, update):
    members = set()
    for number, _, event, v in rows:
        if int(number) <= update:
            assert (v in members) == (event == "-")
            members ^= {v}
    return members


@pytest.mark.parametrize(("insert", "delete"), ["+-", "10"])
def test_the_changes_give_a_right_set_after_every_update(run, write, insert, delete):
    rng = random.Random(0)
    stream = [(rng.choice([insert, insert, delete]), u, v) for u, v, _ in log(0)]
    rows = changes(run("replay --changes - --verify", write("s", text(stream))).out)
    nodes, edges = set(), set()
    for number, (operation, u, v) in enumerate(stream, 1):
        nodes |= {u, v} if operation == insert else set()
        edges = edges | {(u, v)} if operation == insert else edges - {(u, v), (v, u)}
        assert_maximal_independent(adjacency(edges, nodes), members_after(rows, number))
    assert set(run("replay s").members) == members_after(rows, len(stream))


def test_a_header_declares_vertices_which_are_no_updates(run, write):
    result = run("replay --json --changes c", write("s", "# 4 2\n1 0 1\n0 2 3\n")).json
    assert [result[key] for key in ("nodes", "edges", "size", "updates", "changes", "skipped")] == [
        4,
        1,
        3,
        2,
        1,
        1,
    ]
    assert members_after(changes(Path("c").read_text()), 0) == {"0", "1", "2", "3"}


@pytest.mark.parametrize("seed", range(3))
def test_an_edge_lives_until_its_latest_occurrence_is_a_window_old(run, write, seed):
    rows = log(seed)
    found = changes(run("replay --window 10 --changes -", write("log", text(rows))).out)
    for number, (_, _, now) in enumerate(rows, 1):
        live = [(u, v) for u, v, time in rows[:number] if now - time < 10]
        nodes = {v for row in rows[:number] for v in row[:2]}
        assert_maximal_independent(adjacency(live, nodes), members_after(found, number))


def test_times(run, write):
    write(
        "log",
        "when,from,to\n2024-03-31T00:30+01:00,a,b\n2024-03-31 00:29:59Z,c,d\n2024-03-31T03:00+02:00,e,f\n",
    )
    rows = changes(run("replay log --window 1h --changes -").out)
    assert rows[2][:3] == ["3", "2024-03-31T00:30:00", "+"]
    assert run("replay --json --window 0.2", write("log", "a b 0.1\nc d 0.3\n")).json["edges"] == 1
    assert (
        "join them"
        in run("replay --window 1h", write("log", "date,time,from,to\n2024-01-01,08:00,a,b\n")).refusal
    )
    for day in ("20240131", "45322.5"):
        assert "--dates excel" in run("replay --window 1d", write("log", f"a b {day}\n")).refusal
    for times, message in [
        (("2024-01-01", "5"), "line 2: in column 3, '5' is no ISO time"),
        (("2024-01-01", "1701011200123"), "line 2: in column 3, '1701011200123' is no ISO time"),
        (("5", "2024-01-01"), "line 2: column 3 must be a number"),
        (
            ("2024-01-01T00:00", "2024-01-02T00:00Z"),
            "line 2: in column 3, times without a zone and times with",
        ),
        (("01/02/2024", "02/02/2024"), "line 1: in column 3, '01/02/2024' can be read in two"),
        (("1", "nan"), "line 2: there is no time"),
        (("1700000000000", "1700000000001"), "milliseconds"),
    ]:
        write("log", "a,b,{}\nb,c,{}\n".format(*times))
        assert message in run("replay log --window 1h --columns 1,2,3").refusal


def test_a_file_is_sorted_but_a_pipe_must_be_in_order(run, write):
    rows = [(u, v, i) for i, (u, v, _) in enumerate(log(1))]
    result = run("replay --window 20 --changes -", write("log", text(rows[::-1])))
    assert "sorted first" in result.err
    assert result.out == run("replay --window 20 --changes -", write("log", text(rows))).out
    piped = subprocess.run(
        [*COMMAND, "-", "--window", "5"], input=b"a b 7\nb c 9\nc d 8\n", capture_output=True
    )
    assert piped.returncode == 2
    assert b"standard input, line 3: the time 8 is before 9" in piped.stderr


def test_a_window_goes_on_where_it_stopped(run, write):
    rows = log(2)
    whole = changes(run("replay --order random --window 10 --changes -", write("log", text(rows))).out)
    first = changes(
        run("replay --order random --window 10 --changes - --state s", write("a", text(rows[:150]))).out
    )
    assert (
        "a window of 10, not one of 20"
        in run("replay --window 20 --state s", write("b", text(rows[150:]))).refusal
    )
    assert "where the state file stopped" in run("replay a --state s").refusal
    assert "only `dynmis replay`" in run("solve b --state s").refusal
    assert sorted(first + changes(run("replay b --changes - --state s").out)) == sorted(whole)
    mis = dynmis.OrderedMIS.load("s")
    mis.add_edge("x", "y")
    mis.save("s")
    assert run("replay --state s", write("c", "a b 9999\n")).status == 0
    assert {frozenset(edge) for edge in dynmis.Window.load("s").mis.edges} == {
        frozenset("ab"),
        frozenset("xy"),
    }


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
def test_a_live_pipe_is_answered_at_once_holds_its_state_and_saves_on_ctrl_c(run, write):
    command = [*COMMAND, "-", "--changes", "-", "--state", "s"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout.readline().startswith(b"update")
        for update, answer in [(b"+ a b\n", b"1\t\t+\ta\n"), (b"- a b\r", b"2\t\t+\tb\n")]:
            process.stdin.write(update)
            assert process.stdout.readline() == answer
        assert "in use by another run" in run("replay --state s", write("g", "a b\n")).refusal
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert set(dynmis.DynamicMIS.load("s")) == {"a", "b"}


@pytest.mark.skipif(sys.platform != "linux", reason="terminals")
def test_a_terminal_gets_a_progress_bar_and_no_escapes(write):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run(
        [*COMMAND, write("g", "\x1b]0;x\x07 hub\nb hub\n")], stdout=theirs, stderr=theirs, check=True
    )
    screen = os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    assert b"B/s" in screen
    assert rb"\x1b]0;x\x07" in screen
    assert b"\x1b]" not in screen


def test_pins_weights_and_exclusions_hold_in_a_resumed_set(run, write):
    mis = dynmis.DynamicMIS(nodes=list("zyxw"), weights={"x": 5})
    mis.pin("z")
    mis.pin("y")
    mis.exclude("w")
    mis.save("s")
    assert run("replay --state s", write("g", "z a\nz b\nx c\nx d\n")).members == ["x", "y", "z"]
    assert "line 2: 'y' and 'z' are both pinned" in run("replay --state s", write("g", "a b\ny z\n")).refusal
    assert dynmis.DynamicMIS.load("s").weight == 7


def test_digits_are_updates_only_if_the_rows_cannot_be_edges(run, write):
    star = [(1, v, v + 1) for v in range(2, 3000)]
    assert "--format stream or --format edgelist" in run("replay", write("s", text(star))).refusal
    assert run("replay --json", write("s", text([*star, (0, 2, 3)]))).json["edges"] == len(star) - 1


def test_a_bad_stream_costs_no_earlier_output(run, write):
    assert (
        "s, line 2"
        in run("replay", write("s", "+ a b\n+ a\n"), "--changes", write("c", "old"), "--state x").refusal
    )
    assert not Path("x").exists()
    assert "No such file" in run("replay missing --changes", write("c", "old")).refusal
    assert Path("c").read_text() == "old"


@pytest.mark.parametrize("rows", [0, 1, 9000])
def test_a_plot_changes_nothing(run, write, rows):
    name = write("$a^^b$", text(log(3, rows)))
    assert run("replay --window 10 --plot p.svg", name).members == run("replay --window 10", name).members
    assert all(label in Path("p.svg").read_text() for label in ("in the set", "edges", "changes", name))
