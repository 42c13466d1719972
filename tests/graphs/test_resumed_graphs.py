"""A run with --state gives a valid answer for everything said so far, or is refused and changes nothing."""

import itertools
import random
import re
import shutil
from pathlib import Path

import pytest
from folders import ROOT

from dynmis import DynamicMIS
from dynmis._support import files

IDS = [f"v{i}" for i in range(9)]


class Model:
    """All that was said. It forgets no pair, so it knows the relatives of anyone who comes back."""

    def __init__(self):
        self.pairs, self.named, self.only = set(), set(), None
        self.removed, self.pinned, self.excluded, self.preferred = set(), set(), set(), set()
        self.weights, self.scores = {}, {}

    def hear(self, pairs, said):
        self.pairs |= pairs
        self.named |= {v for pair in pairs for v in pair} | said.get("nodes", set()) | said.get("pin", set())
        self.only = said.get("only", self.only)
        self.removed |= said.get("remove", set())
        pins, exclusions = said.get("pin", set()), said.get("exclude", set())
        self.pinned, self.excluded = (self.pinned - exclusions) | pins, (self.excluded - pins) | exclusions
        self.preferred |= said.get("prefer", set())
        self.weights |= said.get("weights", {})
        self.scores |= said.get("tie-break", {})

    def vertices(self):
        return (self.named if self.only is None else self.only) - self.removed

    def valid_sets(self):
        free = sorted(self.vertices() - self.excluded)
        for chosen in itertools.product([False, True], repeat=len(free)):
            members = set(itertools.compress(free, chosen))
            blocked = {v for pair in self.pairs if pair & members for v in pair - members}
            is_independent = not any(pair <= members for pair in self.pairs)
            if is_independent and members | blocked >= set(free) and self.pinned & set(free) <= members:
                yield members

    def merit(self, members):
        merit = len(members & self.preferred), sum(self.weights.get(v, 1) for v in members)
        is_scored = self.scores.keys() >= self.vertices()
        return (*merit, sum(self.scores[v] for v in members) if is_scored else 0)


def random_run(rng, write):
    pairs = {frozenset(rng.sample(IDS, 2)) for _ in range(rng.randint(1, 3))}
    words = [write("g", "".join(" ".join(sorted(pair)) + "\n" for pair in pairs)), "--no-header"]
    if rng.random() < 0.2:
        return ["replay", *words], pairs, {}
    said = {}
    for flag in [rng.choice(["nodes", "only"]), "remove", "pin", "exclude", "prefer", "weights", "tie-break"]:
        if rng.random() < 0.25:
            ids = rng.sample(IDS, {"only": 7, "weights": 5, "tie-break": 9}.get(flag, 1))
            values = {v: rng.randint(1, 9) for v in ids}
            said[flag] = values if flag in ("weights", "tie-break") else set(ids)
            lines = (f"{v}\t{values[v]}\n" if said[flag] is values else f"{v}\n" for v in ids)
            words += [f"--{flag}", write(flag, "".join(lines))]
    return ["solve", *words], pairs, said


@pytest.mark.parametrize("seed", range(30))
def test_any_sequence_of_runs(run, write, seed):
    rng, model, accepted = random.Random(seed), Model(), 0
    while accepted < 5:
        words, pairs, said = random_run(rng, write)
        before = Path("s").read_bytes() if accepted else None
        result = run(*words, "--state s --json")
        if result.status:
            assert re.search("pinned|--only|only `dynmis solve`|none of its", result.refusal)
            assert (Path("s").read_bytes() if Path("s").exists() else None) == before
            continue
        accepted += 1
        model.hear(pairs, said)
        members, valid = set(result.json["members"]), list(model.valid_sets())
        assert members in valid
        assert words[0] == "replay" or model.merit(members) == max(map(model.merit, valid))


@pytest.mark.parametrize("command", ["solve", "replay"])
def test_every_flag_has_one_rule(run, command):
    section = (ROOT / "docs/resume.md").read_text().partition("| Flags of `solve` and `replay`")[2]
    cells = [row.split("|")[1] for row in section.partition("\n\n")[0].splitlines()[1:]]
    ruled = re.findall(r"--[a-z-]+", " ".join(cells))
    flags = re.findall(r"(?m)^  (--[a-z-]+)", run(command, "--help").out)
    assert len(flags) > 15
    assert [flag for flag in flags if ruled.count(flag) != 1] == []


def test_someone_left_out_comes_back_only_if_no_conflict_was_lost(run, write):
    write("g", "mum kid\nx x\n")
    assert run("solve g --state s --only", write("l", "mum\n")).members == ["mum"]
    assert run("solve --state s --only", write("l", "mum\nx\n")).members == ["mum", "x"]
    assert "the conflicts of 'kid'" in run("solve --state s --only", write("l", "mum\nkid\n")).refusal


@pytest.mark.parametrize("second", ["solve", "replay"])
@pytest.mark.parametrize("first", ["solve", "replay"])
def test_keys_wait_for_their_ids(run, write, first, second):
    write("keys", "id,p\na,0.5\nb,0.1\nc,1e-350\nd,1e-500\n")
    run(first, write("g", "a b\n"), "--order keys --state s")
    assert run(second, write("g", "c d\n"), "--state s").members == ["b", "d"]


@pytest.mark.parametrize("flag", ["--order", "--tie-break"])
def test_values_of_two_rankings_are_never_mixed(run, write, flag):
    write("all", "id,q,r\na,1,1\nb,2,2\nc,3,3\n")
    write("some", "id,q,r\nc,3,3\n")
    assert run("solve --state s", write("g", "a b\nb c\na c\n"), flag, "all:q:low").members == ["a"]
    for address in ("some:q:high", "some:r:low"):
        assert "does not replace the value of 'a'" in run("solve --state s", flag, address).refusal
    assert run("solve --state s", flag, "some:q:low").members == ["a"]
    assert run("solve --state s", flag, "all:r:high").members == ["c"]


@pytest.mark.parametrize("flag", ["--order", "--tie-break"])
def test_a_gap_does_not_leave_the_value_of_another_column(run, write, flag):
    write("t", "id,q,r\na,1,NA\nb,2,20\n")
    assert run("solve --state s", write("g", "a b\n"), flag, "t:q:low").members == ["a"]
    assert run("solve --state s", flag, "t:r:low").members == ["b"]


def test_a_barred_id_does_not_send_a_window_to_solve(run, write):
    run("solve --state s --only", write("l", "a\nb\n"))
    assert "take its rows out" in run("replay --window 5 --state s", write("g", "a b 1\na c 2\n")).refusal


def test_columns_are_stored(run, write):
    run("solve --state s --columns x,y", write("g", "source,target,x,y\np,q,a,b\n"))
    assert run("solve --state s", write("g", "source,target,x,y\np,q,b,c\n")).members == ["a", "c"]


def test_what_version_4_remembers(run, write):
    shutil.copy(ROOT / "tests/saved/v4-cohort.mis", "s")
    write("g", "gone b\nlate c\nlight heavy\n")
    assert run("solve g --state s").members == ["b", "c", "heavy"]


@pytest.mark.parametrize("words", ["solve g --drop d", "replay g --changes d"])
def test_a_state_that_cannot_be_written_leaves_the_other_files(run, write, monkeypatch, words):
    def put_in_place(draft, path, last, put=files.put_in_place):
        if path == "s":
            raise OSError(28, "No space left on device")
        put(draft, path, last)

    monkeypatch.setattr(files, "put_in_place", put_in_place)
    write("g", "a b\n"), write("d", "old"), write("o", "old")
    assert "No space left" in run(words, "--output o --state s").refusal
    assert Path("d").read_text() == Path("o").read_text() == "old"
    assert not list(Path().glob(".*.tmp"))


@pytest.mark.parametrize(
    "words",
    [
        "solve parts --output parts/a.csv",
        "thin a.shp --km 1 --drop a.dbf",
        "solve m.king --degree 2 --output m.king.id",
        "solve parts/a.csv --state s --drop s.journal",
        "thin parts/a.csv --jaccard 0.8 --workers 1 --output parts",
    ],
)
def test_no_part_of_an_input_is_overwritten(run, write, words):
    Path("parts").mkdir()
    for name in ("parts/a.csv", "a.shp", "a.dbf", "m.king", "m.king.id"):
        write(name, "a,b\n")
    assert "would be overwritten" in run(words).refusal


@pytest.mark.parametrize("flag", ["--remove", "--exclude"])
def test_an_id_that_python_adds_is_held_to_what_was_said(flag, run, write):
    run("solve --state s", write("g", "a b\n"), flag, write("list", "b\nq\n"))
    with DynamicMIS.open("s") as mis:
        mis.add_node("q")
    assert "'q' was removed, excluded" in run("replay g --state s").refusal
    assert run("solve --state s").members == ["a"]
    assert run("replay --state s", write("more", "y z\n")).status == 0


def test_an_id_that_python_adds_without_its_conflicts_is_refused(run, write):
    run("solve --state s", write("g", "a b\n"), "--only", write("list", "a\n"))
    with DynamicMIS.open("s") as mis:
        mis.add_node("b")
    assert "lacks the conflicts of 'b'" in run("solve --state s").refusal


def test_a_vertex_from_a_replay_ranks_last_in_a_tie(run, write):
    run("solve --state s", write("g", "a b\n"), "--tie-break", write("t", "id q\na 5\nb 6\n") + ":q:low")
    run("replay --state s", write("u", "+ a n\n+ b n\n- x y\n"))
    assert run("solve --state s").members == ["a"]


@pytest.mark.parametrize("flags", ["--columns 1,2 --where r>0.5", "--columns u,v --where 3>0.5"])
def test_a_position_does_not_find_another_column_later(flags, run, write):
    run("solve --state s", write("a.csv", "u,v,r,n\na,b,0.9,0.1\n"), flags)
    write("moved.csv", "u,n,v,r\n1,0,2,0.9\n")
    assert "would be read as" in run("solve moved.csv --state s").refusal
    assert "would be read as" in run("solve a.csv moved.csv", flags).refusal
    assert len(run("solve --state s", write("b.csv", "u,v,r\nc,d,0.9\n")).members) == 2
