"""A table that is read and written piece by piece gives the rows and the places of the whole."""

import gzip
import json
import sys
from contextlib import ExitStack
from subprocess import PIPE, Popen

import numpy as np
import pandas as pd
import pytest

from dynmis._tables import arrow
from dynmis._tables.opening import open_pieces
from dynmis._tables.options import Options, ignore
from dynmis._tables.sheet import NUMBERS, Origin
from dynmis._tables.writing import Chosen, write_pieces

ROWS = [{"n": n, "text": "some words " * 5} for n in range(6000)]
LOADERS = {
    "jsonl": lambda name: pd.read_json(name, lines=True),
    "parquet": pd.read_parquet,
    "csv": pd.read_csv,
}


@pytest.mark.parametrize("output", LOADERS)
@pytest.mark.parametrize(("name", "unit"), [("t.jsonl.gz", "line"), ("t.parquet", "row")])
def test_pieces_add_up_to_the_whole(name, unit, output, write, monkeypatch):
    monkeypatch.setattr("dynmis._tables.opening.PIECE_SIZE", 1)
    monkeypatch.setattr("dynmis._tables.arrow._ROWS", 2500)
    write("t.jsonl.gz", gzip.compress("".join(json.dumps(row) + "\n" for row in ROWS).encode()))
    pd.DataFrame(ROWS).to_parquet("t.parquet")
    counts = []

    def every_third(sheet):
        numbers = sheet.read({0: NUMBERS})[0]
        assert sheet.place(0) == f", {unit} {numbers[0] + 1}"
        counts.append(sheet.count)
        rows = np.flatnonzero(numbers % 3 == 0)
        return Chosen([sheet], np.zeros_like(rows), rows)

    with ExitStack() as stack:
        sheets = open_pieces(Origin(name, name, Options()), stack)
        write_pieces(f"o.{output}", map(every_third, sheets), ignore)
    assert len(counts) > 2 and sum(counts) == len(ROWS)
    assert LOADERS[output](f"o.{output}").to_dict("records") == ROWS[::3]


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_large_row_group_is_not_read_whole_to_be_checked(is_nested, tmp_path, monkeypatch):
    texts = ["x" * 100_000, *(f"{i:0500}" for i in range(20_000))]
    path, read, size_of = tmp_path / "t.parquet", [], arrow._expanded_size
    arrow.parquet.write_table(
        arrow.pyarrow.table({"text": [[x] for x in texts] if is_nested else texts}), path
    )
    monkeypatch.setattr(arrow, "_BATCH_BYTES", 1 << 18)
    monkeypatch.setattr(arrow, "_expanded_size", lambda array: read.append(len(array)) or size_of(array))
    assert sum(map(len, arrow.batches(str(path)))) == len(texts)
    assert 0 < sum(read) < len(texts) / 2


@pytest.mark.parametrize("name", ["t.jsonl", "t.jsonl.gz", "t.json", "pipe"])
def test_every_piece_has_a_named_key_that_comes_late(name, write, monkeypatch):
    monkeypatch.setattr("dynmis._tables.opening.PIECE_SIZE", 1)
    monkeypatch.setattr("dynmis._tables.formats.json_rows._ROWS", 2500)
    rows = [*ROWS, {"n": {"inner": 1}, "Größe": 7}]
    text = json.dumps(rows) if name == "t.json" else "".join(json.dumps(row) + "\n" for row in rows)
    write(name, gzip.compress(text.encode()) if name.endswith(".gz") else text)
    with ExitStack() as stack:
        if name == "pipe":
            program = f"import sys; sys.stdout.write(open({name!r}).read())"
            writer = stack.enter_context(Popen([sys.executable, "-c", program], stdout=PIPE))
            monkeypatch.setattr(sys, "stdin", writer.stdout)
        origin = Origin("-" if name == "pipe" else name, name, Options(columns=("Größe", "inner")))
        sheets = list(open_pieces(origin, stack))
    assert len(sheets) > 2 and all(sheet.names == ["n", "text", "Größe"] for sheet in sheets)
    assert [cell for sheet in sheets for cell in sheet.read({2: NUMBERS})[2]] == [None] * len(ROWS) + [7]
    assert sheets[-1].place(sheets[-1].count - 1).endswith(f" {len(rows)}")
