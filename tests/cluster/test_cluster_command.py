"""`dynmis thin --workers`. Two tests start workers; benchmarks/cluster.py has the large runs."""

import gzip
import json
import time
from pathlib import Path

import dask
import near_duplicates
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster

from dynmis import pairs
from dynmis._cluster import files, pieces, running
from dynmis._tables import source

COPIES = '{"id": "a", "text": "one page"}\n{"id": "b", "text": "one page"}\n'
THIN = "thin --jaccard 0.8 --id id --workers 1"


def test_workers_give_the_rows_of_one_machine(run, write, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE", 200_000)
    monkeypatch.setattr(files, "SMALL", 0)
    rng, texts = np.random.default_rng(0), near_duplicates.made_up_texts(500)
    frame = pd.DataFrame({"text": rng.permutation(texts + texts[:40] + texts[:1] * 60)}).reset_index(
        names="id"
    )
    frame = frame.assign(kind=rng.choice(["a", "b"], len(frame)), score=rng.permutation(len(frame)))
    Path("corpus").mkdir()
    frame[:300].to_parquet("corpus/a.parquet", index=False, row_group_size=200)
    frame[300:].to_json("corpus/b.jsonl", orient="records", lines=True)
    write("test.jsonl", json.dumps({"text": frame["text"][7]}))
    command = "thin corpus --jaccard 0.8 --id id --by kind --order score:high --avoid test.jsonl"
    assert run(command, "--workers 1 --output kept --drop dropped.tsv").status == 0
    alone = run(command, "--json --drop alone.tsv").json["members"]
    kept = pd.read_parquet("kept")
    assert kept["id"].astype(str).tolist() == alone and list(kept) == list(frame)
    assert not len(pairs(kept["text"], by=kept["kind"], jaccard=0.8))
    assert Path("dropped.tsv").read_text() == Path("alone.tsv").read_text()


def lines(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--missing drop",
        "--tie-break score",
        "--missing keep --avoid test.jsonl",
        "--missing drop --avoid test.jsonl --keep all",
        "--missing keep --avoid test.jsonl --no-contains",
        "--missing drop --avoid test.jsonl --no-contains --keep all",
    ],
)
def test_gaps_and_obstacles_fare_as_on_one_machine(flags, run, write):
    write(
        "a.jsonl",
        lines(
            {"id": "a", "text": "one", "score": None},
            {"id": "b", "text": None, "score": 0},
            {"id": "c", "text": "two", "score": 9},
        ),
    )
    write(
        "b.jsonl",
        lines(
            *(
                {"id": v, "text": text, "score": -5}
                for v, text in zip("defg", ["one", "two", "two", "one"], strict=True)
            )
        ),
    )
    write("test.jsonl", lines({"text": "other"}, {"text": "two"}))
    spread = run(THIN, "a.jsonl b.jsonl --output kept --drop spread.tsv", flags)
    alone = run("thin --jaccard 0.8 --id id a.jsonl b.jsonl --output kept.parquet --drop alone.tsv", flags)
    assert spread.err.splitlines()[-1] == alone.err.splitlines()[-1].replace("; proven best", "")
    assert pq.read_table("kept").to_pylist() == pq.read_table("kept.parquet").to_pylist()
    assert Path("spread.tsv").read_text() == Path("alone.tsv").read_text()


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        ({"text": None}, "--avoid a.jsonl", "b.jsonl, line 1: a row with nothing to measure cannot be"),
        ({}, "--by kind --avoid a.jsonl --avoid plain.jsonl", "have the columns of --by and some do not"),
        ({"kind": "News"}, "--by kind", "the groups 'News' and 'news' look alike"),
    ],
)
def test_what_one_machine_refuses_is_refused(row, flags, cause, run, write):
    usual = {"id": "a", "text": "one", "kind": "news"}
    write("plain.jsonl", lines({"text": "one"}))
    names = write("a.jsonl", lines(usual)), write("b.jsonl", lines(usual | {"id": "b"} | row))
    assert cause in run(THIN, *names, "--output kept", flags).refusal
    assert not Path("kept").exists()


@pytest.mark.parametrize("keep", ["first", "all"])
def test_a_dropped_vector_names_the_nearest_obstacle_of_any_file(keep, run, write):
    rng = np.random.default_rng(0)
    for name, count in ("a", 60), ("b", 60), ("e", 5), ("f", 5):
        vectors = rng.normal(size=(count, 3)).tolist()
        write(f"{name}.jsonl", lines(*({"id": f"{name}{i}", "v": v} for i, v in enumerate(vectors))))
    command = (
        f"thin a.jsonl b.jsonl --cosine 0.85 --id id --avoid e.jsonl --avoid f.jsonl --keep {keep} --drop -"
    )
    dropped = run(command, "--workers 1 --output kept").members
    assert dropped == run(command).members and len(dropped) > 40


def test_the_parts_have_one_schema(run, write):
    rows = [
        {"id": 1, "text": "a", "meta": None, "size": 1, "code": 7, "none": {}},
        {"id": 2, "text": "cut \ud83d \U0001f600", "meta": {"x": 1}, "size": 1.5, "code": "x", "url": "u"},
        {"id": 3, "text": "c", "meta": {"y": ["z"]}, "code": [1]},
    ]
    names = [write(f"{i}.jsonl", json.dumps(row)) for i, row in enumerate(rows)]
    assert run(THIN, *names, "--output kept").status == 0
    assert len({pq.read_schema(path) for path in Path("kept").glob("*.parquet")}) == 1
    assert pq.read_table("kept").to_pydict() == {
        "id": [1, 2, 3],
        "text": ["a", "cut \\ud83d \U0001f600", "c"],
        "meta": [None, {"x": 1, "y": None}, {"x": None, "y": ["z"]}],
        "size": [1, 1.5, None],
        "code": ["7", "x", "[1]"],
        "none": ["{}", None, None],
        "url": [None, "u", None],
    }


@pytest.mark.parametrize("name", ["a.json", "a.json.gz", "a.jsonl"])
def test_an_array_in_several_pieces_is_read_once(name, run, write, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE", 30)
    text = json.dumps([{"id": i, "text": f"page {i}"} for i in range(3)]).encode()
    result = run(THIN, write(name, gzip.compress(text) if name.endswith("gz") else text), "--output kept")
    assert "3 of 3 items" in result.err and pq.read_table("kept")["id"].to_pylist() == [0, 1, 2]


def test_a_drop_file_may_lie_in_the_output(run, write):
    Path("kept").mkdir()
    assert run(THIN, write("a.jsonl", COPIES), "--output kept --drop kept/dropped.tsv").status == 0
    assert Path("kept/dropped.tsv").read_text().splitlines()[1:] == ["b\ta\t1"]
    assert "earlier output" in run(THIN, "a.jsonl --output kept").refusal


def test_a_failed_run_replaces_nothing(run, write, monkeypatch):
    def everything():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    def full_disk(path, **_):
        if path.name == "_SUCCESS":
            raise OSError("the disk is full")

    assert run(THIN, write("a.jsonl", COPIES), "--output kept --drop dropped.tsv").status == 0
    write("a.jsonl", COPIES.replace('"a"', '"c"'))
    before = everything()
    monkeypatch.setattr(Path, "touch", full_disk)
    assert "disk is full" in run(THIN, "a.jsonl --output kept --drop dropped.tsv").refusal
    assert everything() == before


def test_an_earlier_output_that_is_the_input_is_not_replaced(run, write):
    assert run(THIN, write("a.jsonl", COPIES), "--output kept").status == 0
    assert "would be overwritten" in run(THIN, "kept/kept-000000.parquet --output kept").refusal


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--km 1 --output o", "--km does not run on a cluster"),
        ("--jaccard 0.8 --output o --state s", "--state does not go with --workers"),
        ("--jaccard 0.8", "--output must name a folder"),
    ],
)
def test_what_a_cluster_does_not_do_is_refused_by_name(flags, cause, run, write):
    assert cause in run("thin --workers 1", write("t.jsonl", '{"text": "a"}'), flags).refusal


def test_workers_that_stay_paused_give_an_error(run, write, monkeypatch):
    monkeypatch.setattr(running, "_LONGEST_STALL", 0.5)
    write("pages.jsonl", '{"text": "one page"}\n')
    here = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.memory.terminate": False}),
        LocalCluster(n_workers=1, memory_limit="1MB", silence_logs=50, **here) as cluster,
    ):
        while cluster.scheduler.running:
            time.sleep(0.05)
        result = run(f"thin pages.jsonl --jaccard 0.8 --scheduler {cluster.scheduler_address} --output kept")
    assert "paused for lack of memory" in result.refusal
    assert not Path("kept").exists()


PAGES = [{"id": f"p{i}", "text": f"página {i} " * 10} for i in range(3000)]


@pytest.mark.parametrize("columns", ["", "--columns 2"])
def test_the_tasks_read_a_large_file_a_bounded_number_of_times(columns, run, write, monkeypatch):
    sizes, readinto = [], source._Stored.readinto
    monkeypatch.setattr(source._Stored, "readinto", lambda *x: sizes.append(readinto(*x)) or sizes[-1])
    monkeypatch.setattr(source, "_SAMPLE", 1000)
    monkeypatch.setattr(pieces, "PIECE", 40_000)
    assert run(THIN, write("a.jsonl", lines(*PAGES)), "--output kept", columns).status == 0
    assert pq.read_table("kept").to_pylist() == PAGES
    assert sum(sizes) < 4 * Path("a.jsonl").stat().st_size


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-8", "\r"), ("utf-16", "\n")]
)
def test_pieces_have_each_line_once_and_know_its_number(encoding, end, run, write, monkeypatch):
    monkeypatch.setattr(source, "_SAMPLE", 100)
    monkeypatch.setattr(pieces, "PIECE", 1500)
    rows = [*PAGES[:9], {"id": "long", "text": "word " * 700}, *PAGES[9:15]]
    text = ("\n" + lines(*rows)).replace("\n", end)
    assert run(THIN, write("a.jsonl", text.rstrip().encode(encoding)), "--output kept").status == 0
    assert pq.read_table("kept").to_pylist() == rows
    for faulty in '{"id": "", "text": "a"}', "{]", "{\0":
        write("a.jsonl", (text + faulty).encode(encoding))
        assert "a.jsonl, line 18: " in run(THIN, "a.jsonl --output kept").refusal


def test_an_id_in_two_parts_cannot_stand_in_the_list_of_dropped_rows(run, write):
    names = write("a.jsonl", COPIES), write("b.jsonl", lines({"id": "b", "text": "another"}))
    assert "the id 'b'" in run(THIN, *names, "--output kept --drop dropped.tsv").refusal
    assert not Path("kept").exists()
