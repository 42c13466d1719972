"""A table that is not Unicode is read where no answer depends on its encoding, and refused elsewhere."""

import subprocess
import sys
from pathlib import Path

import pytest

HEADER, NEAR, FAR = "id;Größe;lon;lat\r\n", "b;Jürgen;1;1\r\n", 'c;"Müller; €";9;9\r\n'
FIRST = "a;x;1;1\r\n"


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Müller"), ("shift_jis", "ポ表"), ("gbk", "熊猫")])
@pytest.mark.parametrize("earlier", [0, 20_000])
def test_unused_bytes_are_copied(encoding, name, earlier, write, run):
    last = f"c;{name};9;9\r\n".encode(encoding)
    write("t.csv", b"id;who;lon;lat\r\n" + FIRST.encode() * (1 + earlier) + last)
    assert run("thin t.csv --km 1 --keep first --output o.csv").status == 0
    assert Path("o.csv").read_bytes() == b"id;who;lon;lat\r\n" + FIRST.encode() + last


def test_standard_output_gets_the_bytes_too(write):
    write("t.csv", (HEADER + FIRST + NEAR + FAR).encode("cp1252"))
    command = [sys.executable, "-m", "dynmis", "thin", "t.csv", "--km", "1", "--keep", "first"]
    assert subprocess.check_output(command) == (HEADER + FIRST + FAR).replace("\r", "").encode("cp1252")


def test_pairs_may_have_such_a_column(write, run):
    write("t.csv", "source,target,who\na,b,Müller\nb,c,Jürgen\n".encode("cp1252"))
    assert run("solve t.csv").out.split() == ["a", "c"]


@pytest.mark.parametrize(
    "command",
    [
        "thin t.csv --km 1 --by 2",
        "thin t.csv --km 1 --by Größe",
        "thin t.csv --km 1 --weights 2",
        "thin t.csv --jaccard 0.5 --columns 2",
        "thin t.csv --km 1 --output o.parquet",
        "thin t.csv --km 1 --output o.jsonl",
        "thin t.csv --km 1 --id id --state s.mis",
        "thin t.csv unicode.csv --km 1",
        "thin t.csv --km 1 --encoding utf-8",
        "thin t.jsonl --km 1",
        "thin lucky.csv --km 1 --id id",
        "solve t.csv --columns 1,2",
        "solve t.csv --columns id,Größe",
        "solve lucky.csv --columns 1,3",
    ],
)
def test_bytes_that_must_be_understood_are_refused(command, write, run):
    write("t.csv", (HEADER + FIRST + NEAR + FAR).encode("cp1252"))
    write("unicode.csv", HEADER + FAR)
    write("t.jsonl", '{"lon": 1, "lat": 1, "who": "Müller"}\n'.encode("cp1252"))
    write("lucky.csv", "id,who,lon,lat\n茅,熊猫,1,1\n".encode("gbk"))  # whose id is valid UTF-8 by chance
    result = run(command)
    assert result.status == 2
    assert "not valid utf-8" in result.err
    assert "--encoding" in result.err
    assert not [*Path().glob("o.*"), *Path().glob("*.mis")]
