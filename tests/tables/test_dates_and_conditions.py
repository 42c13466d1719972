"""Dates that have one reading get it, and a condition compares cells in their own type."""

import struct
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dynmis._support.times import parsed_time
from dynmis._tables.dates import ranks_of, times_of
from dynmis._tables.geometry import points_of

EVENING = datetime(2025, 5, 1, 21, 5)


@pytest.mark.parametrize(
    "text",
    [
        "2025/05/01 21:05",
        "2025/5/1 9:05 PM",
        "2025:05:01 21:05:00",
        "2025.05.01 21:05",
        "1 May 2025 21:05",
        "01-MAY-2025 21:05:00.000",
        "01MAY2025:21:05:00",
        "Thursday, May 1st, 2025 9:05pm",
    ],
)
def test_a_date_with_one_reading_is_read(text):
    assert parsed_time(text) == EVENING
    assert ranks_of([text], "t")[0, 0] == (EVENING - datetime(1970, 1, 1)).total_seconds()


def test_zones_and_midnight_are_read():
    assert parsed_time("Thu, 01 May 2025 12:05:00 am +0200").isoformat() == "2025-05-01T00:05:00+02:00"
    assert parsed_time("2025-05-01 21:05:00 UTC").isoformat() == "2025-05-01T21:05:00+00:00"


@pytest.mark.parametrize("text", ["01/05/2025", "13.05.2025 21:05", "5/1/25"])
@pytest.mark.parametrize("read", [times_of, ranks_of])
def test_a_date_with_two_readings_asks_for_its_form(text, read):
    with pytest.raises(ValueError, match="`dates="):
        read([None, text], "t")


def test_a_date_in_an_unknown_form_asks_for_it_too():
    with pytest.raises(ValueError, match=r"'13 mai 2025' is no time in a usual form.*`dates="):
        times_of([None, "13 mai 2025"], "t")


@pytest.mark.parametrize(
    ("cell", "form"),
    [
        ("01/05/2025 21:05", "%d/%m/%Y %H:%M"),
        (202505012105.0, "%Y%m%d%H%M"),
        (1746133500, "s"),
        ("1746133500000", "ms"),
        (1746133500000000, "us"),
        (45778.878472222, "excel"),
    ],
)
def test_the_form_of_dates_can_be_given(cell, form):
    assert times_of([cell, "NA"], "t", form).tolist() == [EVENING, None]


def test_conditions_on_float32_and_on_large_integers(run):
    columns = {
        "id": ["a", "b"],
        "text": ["a", "b"],
        "score": pa.array([0.3, 0.5], pa.float32()),
        "key": [2**60, 2**60 + 1],
    }
    pq.write_table(pa.table(columns), "t.parquet")
    for test, kept in {
        "score>0.3": "b",
        "score==0.3": "a",
        f"key=={2**60}": "a",
        f"key>{2**60}": "b",
    }.items():
        assert run("thin t.parquet --jaccard 0.8 --id id --json --where", test).json["members"] == [kept]


def test_a_condition_on_text_doubts_another_letter_case(run, write):
    write("t.csv", "id,x,y,status\na,1,1,present\nb,5,5,PRESENT\n")
    assert (
        "line 3: column 'status' has 'PRESENT'"
        in run("thin t.csv --distance 1 --where status==present").refusal
    )


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("POINT Z (1 2 3)", [1, 2, 3]),
        ("POINT M (1 2 3)", [1, 2]),
        ("MULTIPOINT ((1 2))", [1, 2]),
        ({"type": "Point", "coordinates": [1, 2, 3]}, [1, 2, 3]),
        ({"type": "MultiPoint", "coordinates": [[1, 2]]}, [1, 2]),
        (struct.pack("<BI3d", 1, 1001, 1, 2, 3), [1, 2, 3]),
        (struct.pack("<BI3d", 1, 2001, 1, 2, 3), [1, 2]),
        (struct.pack(">BII3d", 0, 0xA0000001, 4326, 1, 2, 3).hex(), [1, 2, 3]),
        (struct.pack("<BIIBI2d", 1, 4, 1, 1, 1, 1, 2), [1, 2]),
    ],
)
def test_points_have_their_z_but_not_their_m(cell, expected):
    points, _ = points_of([cell, None])
    assert points[0].tolist() == expected and np.isnan(points[1]).all()
