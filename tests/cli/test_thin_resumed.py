"""Any sequence of `thin --state` runs gives a valid answer for everything said so far."""

import random
import re
from pathlib import Path

import pytest
from folders import ROOT, SAVED

from dynmis import SpacedMIS

HEAD = "id,x,y,g,h,q,status\n"


def csv_of(rows):
    return HEAD + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("way", ["--tie-break q:high", "--keep first", "--order q:low", "--keep steady"])
@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_runs_agrees_with_a_model(way, seed, run, write):
    rng, held, walls, removed = random.Random(seed), {}, [], set()
    flags = f"--distance 1.5 --id id --by g --where status==ok --missing keep {way}"
    for step in range(7):
        ids = rng.sample(sorted(set("abcdefghijkl") - removed), 4)
        rows = [
            (
                v,
                rng.choice([*range(6), ""]),
                0,
                rng.choice("uv"),
                0,
                rng.random(),
                rng.choice(["ok"] * 4 + ["no"]),
            )
            for v in ids
        ]
        rows[0] = (ids[0], rng.randrange(6), *rows[0][2:-1], "ok")
        write("t.csv", csv_of(rows))
        line = f"thin t.csv --state s --verify {flags * (rng.random() < 0.3 or not step)}"
        for row in rows:
            if row[1] != "" and row[0] in held and held[row[0]][1] == "":
                del held[row[0]]  # it arrives as an item only now
            held = held | {row[0]: row} if row[-1] == "ok" else {v: x for v, x in held.items() if v != row[0]}
        if rng.random() < 0.3:
            removed.add(gone := rng.choice("abcdefghijkl"))
            held.pop(gone, None)
            line += " --remove " + write("gone.txt", gone + "\n")
        if rng.random() < 0.2:
            walls.append(rng.randrange(6))
            line += " --avoid " + write("wall.csv", f"x,y\n{walls[-1]},1.2\n")
        written = [text.split(",") for text in run(line).members[1:]]
        assert written == [list(map(str, row)) for row in held.values() if row[0] in {w[0] for w in written}]
        assert {v for v, row in held.items() if row[1] == ""} <= {row[0] for row in written}
        free = [row for row in held.values() if row[1] != "" and row[1] not in walls]
        kept = [held[row[0]] for row in written if row[1] != ""]
        for row in {*free, *kept}:
            rivals = [k for k in kept if k != row and k[3] == row[3] and abs(k[1] - row[1]) < 1.5]
            assert (row in kept) == (row in free and not rivals)
        if "steady" not in way and held:
            write("all.csv", csv_of(held.values()))
            write("walls.csv", "x,y\n" + "".join(f"{x},1.2\n" for x in [*walls, 99]))
            at_once = run(f"thin all.csv --avoid walls.csv --json {flags}").json["members"]
            assert at_once == [row[0] for row in kept]


@pytest.fixture
def state(run, write):
    write("t.csv", HEAD + "a,0,0,u,z,1,ok\nb,0,1,v,z,2,ok\n")
    assert run("thin t.csv --distance 2 --id id --by g --tie-break q --state s").status == 0
    return Path("s").read_bytes()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--by h", "with --by g, not --by h"),
        ("t.csv --by h", "with --by g, not --by h"),
        ("t.csv --id g", "with --id id, not --id g"),
        ("t.csv --tie-break y", "not --tie-break y"),
        ("t.csv --columns q,y", "with the usual columns"),
        ("t.csv --where q<2", "with no --where"),
        ("t.csv --one-of h", "without --one-of"),
        ("t.csv --radius q", "without --radius"),
        ("--keep steady", "to keep 'most'"),
        ("--distance 2 --within 5", "not --distance 2 --within 5"),
    ],
)
def test_a_setting_that_changes_is_refused(flags, cause, state, run):
    assert cause in run("thin --state s", flags).refusal
    assert Path("s").read_bytes() == state


def test_a_column_may_have_another_name_in_a_later_file(state, run, write):
    write("u.csv", "id,x,y,kind,q\nc,0,0,u,5\n")
    assert run("thin u.csv --state s --by kind --columns x,y --json").json["members"] == ["b", "c"]
    assert "look alike" in run("thin --state s", write("v.csv", "id,x,y,kind,q\nd,0,0,U,5\n")).refusal


def test_a_removed_row_comes_back_only_on_purpose(state, run, write):
    assert "looks like 'a'" in run("thin --state s --remove", write("gone", "A\n")).refusal
    assert run("thin --state s --json --remove", write("gone", "a\n")).json["members"] == ["b"]
    assert "t.csv, line 2: an earlier run removed 'a'" in run("thin t.csv --state s").refusal
    assert run("thin t.csv --state s --remove gone --json").json["members"] == ["b"]
    assert run("thin t.csv --state s --as-is --json").json["members"] == ["b", "a"]


def test_a_blank_score_stays_below_those_of_later_runs(run, write):
    run(
        "thin --km 10 --id id --tie-break q --state s",
        write("1.csv", "id,lon,lat,q\nblank,1,1,\nfar,5,5,10\n"),
    )
    run("thin --state s")
    write("2.csv", "id,lon,lat,q\nrated,1,1,-300\n")
    assert run("thin 2.csv --state s --json").json["members"] == ["far", "rated"]


def test_dates_and_the_unit_of_a_span_are_remembered(run, write):
    write("1.csv", "id,time\na,03/04/2025\n")
    assert run("thin 1.csv --within 2d --dates %d/%m/%Y --id id --keep first --state s").status == 0
    assert run("thin --state s --json", write("2.csv", "id,time\nb,04/04/2025\n")).json["members"] == ["a"]
    run("thin --within 30m --id id --state n", write("3.csv", "id,time\na,5\n"))
    assert "as seconds" in run("thin --state n", write("4.csv", "id,time\nb,1746133200000\n")).refusal


def test_nothing_is_replaced_unless_all_is_written(state, run, write, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device", "s")

    monkeypatch.setattr("dynmis._state.file.write", fail)
    names = [write(name, "old") for name in ("o.csv", "d.tsv", "p.png")]
    assert "No space" in run("thin --state s --output o.csv --drop d.tsv --plot p.png").refusal
    assert [Path(name).read_text() for name in names] == ["old"] * 3


def test_the_manual_gives_a_rule_for_every_flag(run):
    manual = (ROOT / "docs/resume.md").read_text()
    rules = manual.partition("| Flags of `thin`")[2].partition("\n\n")[0]
    flags = set(re.findall(r"(?m)(?:^  |, )(--[a-z-]+)", run("thin --help").out)) - {"--help"}
    assert len(flags) > 30 and flags <= set(re.findall(r"--[a-z-]+", rules))


def test_a_state_of_version_2_goes_on(run, write):
    Path("s").write_bytes((SAVED / "v2-items.mis").read_bytes())
    assert run("thin --state s --json --drop out").json["members"] == ["o1", "o3", "o5"]
    write("u.csv", "id,lon,lat,kind\nowl,10,45,owl\nfox,10,45,fox\n")
    assert run("thin u.csv --state s --json").json["added"] == ["fox"]


@pytest.mark.parametrize("columns", ["--columns 2,3,4,5", "--columns a..d", "--columns a,b --by 4"])
def test_columns_that_have_moved_are_not_mistaken(columns, run, write):
    write("t.csv", "id,a,b,c,d\np,0,9,1,0\n")
    write("u.csv", "id,a,c,b,d\nq,0,1,9,0\n")
    write("renamed.csv", "id,a,f,g,d\nr,0,9,1,0\n")
    flags = f"--id id --distance 1 --keep first --json {columns}"
    assert re.search(r"u\.csv: '[bc]' would be read as '[bc]'", run("thin t.csv u.csv", flags).refusal)
    run("thin t.csv --state s", flags)
    run("thin --state s")
    assert "would be read as" in run("thin u.csv --state s").refusal
    if "--by" not in columns:
        assert run("thin renamed.csv --state s --json").json["members"] == ["p"]


def test_a_longitude_and_a_latitude_may_change_places(run, write):
    files = write("t.csv", "lon,lat\n1,50\n"), write("u.csv", "lat,lon\n50,1\n")
    assert run("thin --km 1 --columns 1,2 --json", *files).json["size"] == 1


@pytest.mark.parametrize(("by", "cause"), [("g", "number of columns"), ("k,g", "'k' would be read as 'g'")])
def test_groups_keep_their_columns(by, cause, run, write):
    run("thin --distance 2 --id id --by g,h --state s", write("t.csv", "id,x,y,g,h\na,0,0,u,z\n"))
    assert cause in run("thin --state s --by", by, write("u.csv", "id,x,y,g,k\nb,0,0,u,z\n")).refusal


def test_obstacles_alone_settle_the_column_of_groups(run, write):
    write("wall.csv", "x,y,g\n0,0,u\n")
    run("thin --distance 2 --id id --by g --avoid wall.csv --state s", write("none.csv", HEAD))
    assert "not --by h" in run("thin --state s --by h", write("t.csv", HEAD + "a,0,0,u,z,1,ok\n")).refusal


@pytest.mark.parametrize(("role", "flag"), [("by", "--by"), ("one_of", "--one-of")])
def test_groups_from_python_must_be_text(role, flag, run, write):
    write("t.csv", "id,x,y,g\nb,0,0,1\n")
    for group in 1, "1":
        kept = SpacedMIS(distance=2)
        kept.add(["a"], [[0, 0]], **{role: [group]})
        kept.save("s")
        result = run(f"thin t.csv --id id {flag} g --state s --json")
        assert "groups are not text" in result.refusal if group == 1 else result.json["size"] == 1


def test_an_id_does_not_come_back_in_another_spelling(run, write):
    write("t.csv", "id,x,y\n1,0,0\n2,9,9\nab,20,0\ncd,30,0\n")
    run("thin t.csv --distance 2 --id id --state s --remove", write("gone", "1\ncd\n"))
    for v, old in ("1.0", "1"), ("002", "2"), ("CD", "cd"):
        assert (
            f"looks like its '{old}'" in run("thin --state s", write("u.csv", f"id,x,y\n{v},50,0\n")).refusal
        )
    assert run("thin --state s --json", write("u.csv", "id,x,y\nAB,50,0\n")).json["added"] == ["AB"]


@pytest.mark.parametrize(
    ("flags", "same", "moved"),
    [
        ("--distance 2 --columns x,y", [0, 0], [10, 0]),
        ("--jaccard 0.5 --columns text", "p q", "r s"),
        ("--within 2 --time x", 0, 10),
    ],
)
def test_a_row_that_python_has_moved_is_not_written_as_it_was(flags, same, moved, run, write):
    write("t.csv", "id,x,y,text\na,0,0,p q\nb,0,0,p q\n")
    run("thin t.csv --id id --state s", flags)
    with SpacedMIS.open("s") as kept:
        kept.add(["a", "b"], [same, moved])
    assert run("thin --state s").members[1:] == ["a,0,0,p q", "b,,,"]


def test_a_state_of_version_4_remembers_removals_blanks_and_gaps(run, write):
    """It came from these rows, with `--km 5 --id id --tie-break q --remove` and a list of `gone`."""
    rows = ["id,lon,lat,q", "blank,1,1,", "gone,3,3,2", "gap,,,4", "far,5,5,10", "near,5,5.01,7"]
    Path("s").write_bytes((SAVED / "v4-thinned.mis").read_bytes())
    assert run("thin --state s").members == [rows[0], rows[1], rows[3], rows[4]]
    assert "an earlier run removed 'gone'" in run("thin --state s", write("t.csv", "\n".join(rows))).refusal
    write("u.csv", "id,lon,lat,q\nrated,1,1,-300\n")
    assert run("thin u.csv --state s").members[1:] == [rows[3], rows[4], "rated,1,1,-300"]


def test_a_value_of_one_of_in_two_spellings_is_doubted(run, write):
    write("t.csv", "id,x,y,p\na,0,0,1\nb,20,0,k\nc,30,0,K\n")
    write("u.csv", "id,x,y,p\nd,9,9,1.0\n")
    assert run("thin t.csv --id id --distance 2 --one-of p --state s --json").json["size"] == 3
    for flags in "--state s", "t.csv --distance 2 --one-of p":
        assert "look alike" in run("thin u.csv", flags).refusal


def test_obstacles_whose_columns_have_moved_are_not_mistaken(run, write):
    flags = "--id id --distance 1 --columns a..d"
    run("thin --state s", write("t.csv", "id,a,b,c,d\np,0,9,1,0\n"), flags)
    write("wall.csv", "a,c,b,d\n0,1,9,0\n")
    for line in f"thin t.csv {flags} --avoid wall.csv", "thin --state s --avoid wall.csv":
        assert "wall.csv: 'c' would be read as 'b'" in run(line).refusal
        assert run(line, "--avoid-columns a,b,c,d --json").json["size"] == 0


def test_test_texts_get_the_ids_that_older_states_hold_them_under(run, write):
    write("tests.csv", "id,text\nq,which of these planets is the largest one in the solar system\n")
    run("thin --jaccard 0.8 --id id --avoid tests.csv --state s", write("t.csv", "id,text\na,a page\n"))
    assert SpacedMIS.load("s").obstacles() == [("d9befca51ae7ae6d", 0, "q")]
