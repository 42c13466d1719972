"""Files as pandas, GeoPandas and GPS devices write them are read and converted, or else clearly refused."""


import pandas as pd
import pytest

PLACES = pd.DataFrame({"id": ["a", "b"], "lon": [18.5, 19.0], "lat": [68.0, 60.0]})


@pytest.mark.parametrize("gap", ["", '""'])
def test_a_second_column_may_be_mostly_empty(gap, write, run):
    rows = ["g,geometry", "a,POINT (1 2)", f"b,{gap}", f"c,{gap}", f"d,{gap}", "a,POINT (5 5)"]
    kept = run("thin", write("t.csv", "\n".join(rows) + "\n"), "--km 1 --one-of g --keep first")
    assert kept.members == rows[:-1]
