"""Files as pandas, GeoPandas and GPS devices write them are read and converted, or else clearly refused."""


import numpy as np
import pandas as pd
import pytest

from dynmis._tables.formats.parquet import ParquetSheet
from dynmis._tables.writing import Chosen

PLACES = pd.DataFrame({"id": ["a", "b"], "lon": [18.5, 19.0], "lat": [68.0, 60.0]})


@pytest.mark.parametrize("gap", ["", '""'])
def test_a_second_column_may_be_mostly_empty(gap, write, run):
    rows = ["g,geometry", "a,POINT (1 2)", f"b,{gap}", f"c,{gap}", f"d,{gap}", "a,POINT (5 5)"]
    kept = run("thin", write("t.csv", "\n".join(rows) + "\n"), "--km 1 --one-of g --keep first")
    assert kept.members == rows[:-1]


def test_a_parquet_file_is_read_once_for_rows_that_alternate(write, opened, monkeypatch):
    pd.DataFrame({"id": ["p0", "p1", "p2"]}).to_parquet("t.parquet")
    sheets = [opened("t.parquet"), opened(write("t.csv", "id\nc0\nc1\nc2\n"))]
    for sheet in sheets:
        sheet.read({})
    passes, batches = [], ParquetSheet._stored_batches
    monkeypatch.setattr(ParquetSheet, "_stored_batches", lambda *given: passes.append(1) or batches(*given))
    chosen = Chosen(sheets, np.array([1, 0, 1, 0, 0, 1]), np.array([0, 2, 1, 0, 1, 2]))
    assert [row[0] for row in chosen.records()] == ["c0", "p2", "c1", "p0", "p1", "c2"]
    assert len(passes) == 1
