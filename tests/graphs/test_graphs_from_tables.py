"""Pairs and lists give the same answer in every table format, and results can be written in each."""

import json
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dynmis

PAIRS = pd.DataFrame(
    {
        "time": pd.date_range("2025-01-01", periods=4, freq="h"),
        "source": ["#a", "b, c", "é", "007"],
        "target": ["b, c", "é", "007", "z"],
        "sim": [0.9, 0.95, 0.91, 0.1],
    }
)
KINDS = ["csv", "parquet", "xlsx", "jsonl", "json", "zip", "folder"]


def saved(frame, name, kind):
    path = f"{name}.{kind}"
    if kind == "folder":
        Path(path).mkdir()
        frame[:1].to_parquet(f"{path}/part-0.parquet")
        frame[1:].to_parquet(f"{path}/part-1.parquet")
    elif kind in ("json", "jsonl"):
        frame.to_json(path, orient="records", lines=kind == "jsonl", date_format="iso")
    elif kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(saved(frame, name, "csv"))
    elif kind == "csv":
        frame.to_csv(path, index=False, quoting=2)
    else:
        (frame.to_excel if kind == "xlsx" else frame.to_parquet)(path, index=False)
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_every_command_and_list_reads_every_format(run, kind):
    pairs = saved(PAIRS, "p", kind)
    graph = dynmis.read(pairs, where="sim>=0.9")
    assert graph.nodes == ["#a", "b, c", "é", "007", "z"]
    assert graph.edges == [("#a", "b, c"), ("b, c", "é"), ("é", "007")]
    values = saved(pd.DataFrame({"id": ["#a", "é"], "q": [1.5, 9], "r": [1, 2]}), "v", kind)
    assert run("solve", pairs, f"--json --weights {values}:q").json["weight"] == 11.5
    assert run("solve", pairs, "--json --exclude", values).json["size"] == 2
    assert run("verify", pairs, "--set", values).status == 1
    assert run("verify", pairs, "--only", values, "--set", values).status == 0
    assert run("replay", pairs, "--window 2h --json").json["edges"] == 2
    assert "no id in column 'target'" in run("solve", saved(PAIRS.replace("z", None), "gap", kind)).refusal


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([5, 0, 70_000]),
        pa.array([-1, 2**60, 2**60 + 1]),
        pa.array([2**64 - 1, 2**64 - 2, 1], pa.uint64()),
        pa.array(["a", "b\n", 'c"']).dictionary_encode(),
        pa.array([b"a", b"b", b"c"]),
        pa.array([1.0, 2.0, 3.0]),
        pa.array([10**18, 10**18 + 1, 10**18 + 2], pa.timestamp("ns")),
    ],
    ids=lambda ids: str(ids.type),
)
def test_typed_ids_stay_apart(write, ids):
    pq.write_table(pa.table({"id1": ids[:2], "id2": ids[1:]}), "p.parquet", row_group_size=1)
    a, b, c = (graph := dynmis.read("p.parquet")).nodes
    assert graph.edges == [(a, b), (b, c)]
    if pa.types.is_integer(ids.type):
        assert graph.nodes == list(map(str, ids.to_pylist()))


@pytest.mark.parametrize("kind", [np.int32, str])
def test_many_batches_of_parquet_give_the_graph_of_the_text(write, kind):
    ends = np.random.default_rng(0).integers(0, np.arange(1, 70_001)[:, None], (70_000, 2))
    frame = pd.DataFrame(ends, columns=["source", "target"]).astype(kind)
    assert dynmis.read(saved(frame, "p", "parquet")) == dynmis.read(saved(frame, "p", "csv"))


def test_float32_and_nanoseconds_keep_their_meaning(run):
    times = pa.array([17 * 10**17, 17 * 10**17 + 99, 17 * 10**17 + 100], pa.timestamp("ns", "Europe/Oslo"))
    table = {"id1": list("ace"), "id2": list("bdf"), "sim": pa.array([0.9] * 3, pa.float32()), "time": times}
    pq.write_table(pa.table(table), "p.parquet")
    assert run("solve p.parquet --where sim>=0.9 --json").json["edges"] == 3
    assert run("replay p.parquet --window 1000ns --json").json["edges"] == 3
    assert run("replay p.parquet --window 50ns --json").json["edges"] == 2
    pq.write_table(pa.table({"id": list("bae"), "time": times}), "order.parquet")
    assert "b" in run("solve p.parquet --order order.parquet").members


def test_a_decimal_passes_its_own_value(run):
    sims = [Decimal("0.90"), Decimal("0.30")]
    pq.write_table(pa.table({"id1": ["a", "c"], "id2": ["b", "d"], "sim": sims, "x": [0, 5]}), "p.parquet")
    for where in ("sim>=0.9", "sim>0.3", "sim==0.9"):
        assert dynmis.read("p.parquet", where=where).edges == [("a", "b")]
        thinned = run("thin p.parquet --distance 1 --columns x --id id1 --json --where", where)
        assert thinned.json["members"] == ["a"]


def test_a_weight_may_be_smaller_than_any_float(run, write):
    assert run("solve", write("g", "a b\n"), "--weights", write("w", "a 1e-400\nb 0.1\n")).members == ["b"]


def test_a_workbook_may_have_titles_sheets_no_header_or_a_matrix(run):
    with pd.ExcelWriter("b.xlsx") as book:
        rows = [["Our study", None], [None, None], ["doc_a", "doc_b"], [1, 2], [2, 3]]
        pd.DataFrame(rows).to_excel(book, sheet_name="titled", header=False, index=False)
        pd.DataFrame(rows[3:]).to_excel(book, sheet_name="bare", header=False, index=False)
        matrix = pd.DataFrame([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]], list("xyz"), list("xyz"))
        matrix.to_excel(book, sheet_name="matrix")
    assert "--layer" in run("solve b.xlsx").refusal
    assert (
        run("solve b.xlsx --layer titled").members == run("solve b.xlsx --layer bare").members == ["1", "3"]
    )
    assert run("solve b.xlsx --layer matrix --format matrix --where value>0.8").members == ["x", "z"]


def test_a_list_of_neighbours_is_no_id(run, write):
    write("g.json", json.dumps({"source": "a", "target": ["b", "c"]}))
    assert "column 'target' holds no single id" in run("solve g.json").refusal


@pytest.mark.parametrize("kind", ["parquet", "xlsx", "jsonl"])
def test_results_in_other_formats(run, write, kind):
    def read(name):
        if kind == "xlsx":
            return pd.read_excel(name, dtype=str, engine="openpyxl")
        return pd.read_parquet(name) if kind == "parquet" else pd.read_json(name, lines=True, dtype=False)

    write("g", "007 hub\n=1+1 hub\n")
    assert run(f"solve g --output k.{kind} --drop d.{kind}").status == 0
    assert read(f"k.{kind}")["id"].tolist() == ["007", "=1+1"]
    assert read(f"d.{kind}")["dropped"].tolist() == ["hub"]
    assert run(f"verify g --set k.{kind}").status == 0
    assert run(f"replay g --changes c.{kind}").status == 0
    assert read(f"c.{kind}")["node"].tolist() == [
        row.split("\t")[3] for row in run("replay g --changes -").members[1:]
    ]


@pytest.mark.parametrize("name", ["k.npy", "k.gpkg", "k.zip"])
def test_a_format_that_cannot_hold_ids_is_refused_before_the_work(run, name):
    assert name in run("solve missing --output", name).refusal


def test_a_matrix_that_pandas_saved_as_parquet(write):
    matrix = pd.DataFrame([[1, 0.9, 0], [0.9, 1, 0.1], [0, 0.1, 1]], list("abc"), list("abc"))
    matrix.to_parquet("m.parquet")
    assert dynmis.read("m.parquet", format="matrix", where="value>0.8").edges == [("a", "b")]
    matrix[::-1].to_parquet("m.parquet")
    with pytest.raises(ValueError, match="the same labels, in one order"):
        dynmis.read("m.parquet", format="matrix", where="value>0.8")
