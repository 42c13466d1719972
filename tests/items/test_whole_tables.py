"""Tables in memory are read by the names of their columns, as files are."""

import dask.dataframe as dd
import datasets
import duckdb
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dynmis import SpacedMIS, thin


class Stream:
    def __init__(self, columns):
        self.reader = pa.table(columns).to_reader(2)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.reader.__arrow_c_stream__(requested_schema)


def shuffled_dataset(columns):
    """Its rows are in order only by way of its mapping of indices."""
    backwards = datasets.Dataset.from_dict({name: cells[::-1] for name, cells in columns.items()})
    return backwards.select(list(range(len(backwards)))[::-1], keep_in_memory=True)


def relation(columns):
    return duckdb.from_arrow(pa.table(columns))


tables = pytest.mark.parametrize(
    "table",
    [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch, Stream, shuffled_dataset, relation],
)
ROWS = {
    "id": ["a", "b", "c"],
    "lat": [60, 60, 60],
    "lon": [10.0, 10.1, 10.1],
    "kind": ["x", "x", "y"],
    "q": [1, 2, 0],
    "text": ["one two", "three four", "one two"],
    "time": ["2025-01-01T10:00", "2025-01-01T12:00", "2025-01-01T12:01"],
    "numbers": [[1, 0], [0, 1], [0, 2]],
}


@tables
@pytest.mark.parametrize(
    ("given", "mask"),
    [
        ({"km": 10, "by": "kind", "scores": "q"}, [0, 1, 1]),
        ({"km": 10, "weights": "lon", "scores": [0, 1, 0], "by": [1, 1, 1]}, [0, 1, 0]),
        ({"km": 10, "within": "1h", "keep": "first"}, [1, 1, 0]),
        ({"within": "1h", "by": "kind,q"}, [1, 1, 1]),
        ({"jaccard": 0.8, "keep": "first"}, [1, 1, 0]),
        ({"cosine": 0.9, "scores": "q"}, [1, 1, 0]),
        ({"distance": 1.5, "columns": ["q"]}, [0, 1, 1]),
        ({"pairs": [[0, 1]], "scores": "q"}, [0, 1, 1]),
    ],
)
def test_columns_are_found_in_every_kind_of_table(table, given, mask):
    assert thin(table(ROWS), **given).tolist() == mask


@tables
def test_obstacles_take_the_names_that_the_rows_were_given(table):
    obstacle = {"lon": [10.0], "lat": [60.0]}
    for more, mask in ({"kind": ["y"]}, [True, True, False]), ({"n": [0]}, [False] * 3):
        assert thin(table(ROWS), km=10, by="kind", keep="all", avoid=table(obstacle | more)).tolist() == mask
    other = {"rows": table({"question": ["three four"], "n": [1]}), "columns": "question"}
    assert thin(table(ROWS), jaccard=0.8, keep="all", avoid=other).tolist() == [True, False, True]


@tables
def test_a_frame_of_just_what_is_measured_is_taken_whole(table):
    assert thin(table({"a": [0, 0], "b": [0, 0], "c": [0, 5]}), distance=1).all()
    assert thin(table({"y": [68, 68], "x": [18.0, 18.15]}), km=10).sum() == 1
    assert thin(table({"id": [1, 200], "x": [0, 0], "y": [0, 0]}), distance=1).sum() == 1
    assert thin(table({"body": ["a", "a"]}), jaccard=0.5).sum() == 1


@pytest.mark.parametrize(
    ("columns", "given", "cause"),
    [
        ({"site_id": [1, 50], "a": [0, 0]}, {"distance": 1}, "'site_id' would be measured"),
        ({"x": [0, 0], "y": [0, 0], "height": [0, 9]}, {"distance": 1}, "whether 'height' is measured"),
        ({"longitude": [18, 2], "latitude": [68, 48]}, {"distance": 1000}, "in degrees"),
        ({"chrom": ["1", "2"], "start": [1, 5], "end": [9, 9]}, {"intervals": True}, "'chrom'.*`by=`"),
        (
            {"date": ["2025-01-01"] * 2, "time": ["06:00", "21:00"]},
            {"within": "1h", "times": "date"},
            "of day.*`times=date,time`",
        ),
        ({"x": [0, 0], "y": [0, 0], "g": ["lynx", "Lynx"]}, {"distance": 1, "by": "g"}, "look alike"),
        ({"id": ["a", "b", "Sum"], "x": [1.5, 7, 8.5], "y": [2, 9, 11]}, {"distance": 1}, "total"),
        ({"a": ["x", "y"], "b": ["x", "y"]}, {"jaccard": 0.5}, "give `columns="),
        ({"x": [0, 0], "y": [0, 0]}, {"distance": 1, "by": "kind"}, "no column 'kind'"),
    ],
)
def test_a_table_with_two_readings_is_refused(columns, given, cause):
    with pytest.raises(ValueError, match=cause):
        thin(pd.DataFrame(columns), **given)


def test_large_coordinates_of_boxes_stay_exact():
    frame = pd.DataFrame({"id": ["a", "b"], "x0": [2**60, 2**60 + 1], "y0": 0, "x1": 2**60 + 2, "y1": 1})
    assert thin(frame, boxes=True).sum() == 1


def test_a_date_and_a_clock_are_joined():
    frame = pd.DataFrame({"day": ["2025-01-01"] * 3, "clock": ["06:00", "06:10", "21:00"]})
    assert thin(frame, within="1h", times="day,clock", keep="first").tolist() == [True, False, True]


def test_a_series_in_another_order_is_refused():
    frame = pd.DataFrame({"x": [0.0, 0, 9], "y": 0.0, "g": ["a", "a", "b"]})
    by = frame["g"].sort_values(ascending=False)
    with pytest.raises(ValueError, match="index of `by=`"):
        thin(frame[["x", "y"]], distance=1, by=by)
    with pytest.raises(ValueError, match="index of `by=`"):
        SpacedMIS(distance=1).add(range(3), frame[["x", "y"]], by=by)
    assert thin(frame[["x", "y"]], distance=1, by=frame["g"].set_axis([7, 8, 9])).sum() == 2


def test_geometries_keep_their_system_and_their_height():
    points = geopandas.points_from_xy([500_000] * 2, [5_500_000] * 2, [0, 500])
    frame = geopandas.GeoDataFrame({"id": ["a", "b"], "q": [1, 2]}, geometry=points, crs=32632)
    assert thin(frame, distance=10).all()
    for table in frame, pa.table(frame.to_arrow()):
        assert thin(table, km=1, scores="q").tolist() == [False, True]
    assert not thin(frame.geometry, km=1, avoid=frame.to_crs(32633)).any()
    with pytest.raises(ValueError, match="EPSG:32633 cannot be mixed with the earlier coordinates in"):
        thin(frame, distance=10, avoid=frame.to_crs(32633))
    with pytest.raises(ValueError, match="in degrees"):
        thin(frame.to_crs(4326), distance=10)


def test_other_columns_are_never_read():
    class Untouchable:
        def __iter__(self):
            raise AssertionError("it was read")

        __float__ = __str__ = __iter__

    frame = pd.DataFrame({"lon": [0.0, 0], "lat": 0.0, "blob": np.array([Untouchable()] * 2, object)})
    assert thin(frame, km=1).sum() == 1
    lazy = pl.LazyFrame(ROWS).with_columns(bad=pl.col("id").cast(pl.Int64))
    assert thin(lazy, km=1).sum() == 2


def test_a_dask_frame_is_not_read_by_position():
    with pytest.raises(TypeError, match="lazy=True"):
        thin(dd.from_pandas(pd.DataFrame(ROWS), 1), km=10)
