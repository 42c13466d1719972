"""Conflicts in time, by size and by overlap."""

from datetime import UTC, date, datetime, timedelta

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scenes

from dynmis import SpacedMIS, pairs, thin

ISO = ["2024-06-01T22:00:00.000000001", "2024-06-01T22:30:00", "2024-06-01T23:00:00"]
TIMES = np.array(ISO, "M8[ns]")


@pytest.mark.parametrize(
    "times",
    [
        ISO,
        [f"{ISO[0]}Z", "2024-06-02 00:30+02:00", "2024-06-01 23:00:00 UTC"],
        TIMES,
        list(TIMES),
        pd.Series(TIMES),
        pd.DatetimeIndex(TIMES, tz="Europe/Oslo"),
        list(pd.Series(TIMES)),
        pl.Series(TIMES).dt.replace_time_zone("Asia/Tokyo"),
        pl.Series(ISO),
        pa.array(TIMES),
        [datetime(1500, 1, 1, tzinfo=UTC) + timedelta(minutes=m) for m in (1e-6, 30, 60)],
        [0.5, 1800, 3600],
    ],
)
def test_times_are_exact_in_every_form(times):
    for span in "30m", "1800s", timedelta(minutes=30), np.timedelta64(30, "m"), pd.Timedelta("30min"):
        assert pairs(times, within=span).tolist() == [[0, 1]]
        assert pairs([[0, 0]] * 3, km=1, within=span, times=times).tolist() == [[0, 1]]


def test_a_query_gives_the_seconds_between_dates():
    kept = SpacedMIS(within="2d")
    kept.add(["a"], [date(2024, 1, 1)])
    ids, seconds = kept.copy().query(["2024-01-02"])
    assert (ids.tolist(), seconds.tolist()) == (["a"], [86400])


@pytest.mark.parametrize(
    ("measure", "rows", "more", "expected"),
    [
        ({"intervals": True}, [[0, 2], [2, 4], [3, 3], [3, 3], [1, 3]], {}, [[0, 4], [1, 4]]),
        ({"intervals": True}, TIMES[0] + np.array([[0, 2], [2, 4], [3, 5]]), {}, [[1, 2]]),
        ({"intervals": True}, pd.DataFrame({"end": ISO[1:], "start": ISO[:2]}), {}, []),
        ({"iou": 0.5}, [[0, 0, 2, 1], [0, 0, 1, 1], [0, 0, 3, 1], [1, 0, 1, 1], [1, 0, 1, 1]], {}, [[0, 2]]),
        ({"iou": 0}, [[0, 0, 1, 1], [1, 0, 2, 1], [0.9, 0.9, 1, 2]], {}, [[0, 2]]),
        ({"distance": 0}, [[0, 0], [3, 4], [0, 4]], {"radii": [2, 3, 0.5]}, [[1, 2]]),
        ({"distance": 1}, [[0, 0], [3, 4], [3, 4]], {"radii": [2, 2, 2.1]}, [[0, 2], [1, 2]]),
        ({"km": 0}, [[179.5, 0], [-179.5, 0], [-179.5, 0]], {"radii": [100, 11.19, 11.2]}, [[0, 2], [1, 2]]),
        ({"boxes": True}, pd.DataFrame({"x": [5, 6], "y": 5, "width": 2, "height": 1}), {}, [[0, 1]]),
    ],
)
def test_at_the_threshold(measure, rows, more, expected):
    assert pairs(rows, **measure, **more).tolist() == expected


@pytest.mark.parametrize(
    ("measure", "rows", "more", "cause"),
    [
        ({"intervals": True}, [[0, 1], [2, 1]], {}, "ends before it starts"),
        ({"iou": 0.5}, [[0, 0, 1, 1], [0, 1, 1, 0]], {}, "less than"),
        ({"distance": 0}, [0, 1], {"radii": [1, -1]}, "radius"),
        ({"within": 5}, [1, np.nan], {}, "missing"),
        ({"within": 5}, pd.Series([TIMES[0], pd.NaT]), {}, "missing"),
        ({"within": 5}, [ISO[0], None], {}, "missing"),
        ({"within": 5}, [ISO[0], "01/02/2024"], {}, "no ISO time"),
        ({"km": 1, "within": 5}, [[0, 0]] * 2, {"times": [ISO[0], ISO[0] + "Z"]}, "with a zone are mixed"),
    ],
)
def test_a_bad_row_is_named_and_changes_nothing(measure, rows, more, cause):
    kept = SpacedMIS(**measure)
    with pytest.raises(ValueError, match=f"row 1: .*{cause}"):
        kept.add(["a", "b"], rows, **more)
    assert repr(kept) == "<SpacedMIS: 0 kept of 0>"


def test_what_a_measure_needs_is_asked_for():
    kept = SpacedMIS(km=1, within="1h")
    kept.add(["a"], [[0, 0]], times=ISO[:1])
    for call, cause in (
        (lambda: kept.add(["b"], [[0, 0]]), "times="),
        (lambda: kept.query([[0, 0]]), "times="),
        (lambda: kept.add(["b"], [[0, 0]], times=[ISO[0] + "Z"]), "cannot be mixed"),
        (lambda: thin([0], distance=1, times=[0]), "within="),
        (lambda: thin([[0, 0]], km=0), "radii="),
    ):
        with pytest.raises(ValueError, match=cause):
            call()


def test_intervals_have_an_exact_method():
    rows, values, resources = scenes.bookings()
    assert values[thin(rows, intervals=True, weights=values, by=resources, seconds=0)].sum() == 1_353_944
    kept = SpacedMIS(intervals=True)
    kept.add(range(4), [[0, 3], [2, 5], [4, 7], [6, 9]], weights=[1, 5, 1, 3])
    kept.pin(0)
    assert kept.optimize(0).optimal and set(kept) == {0, 3}


def test_a_year_at_one_nest_is_no_crowd():
    kept, count = SpacedMIS(km=1, within="1h"), 26_280
    kept.add(range(count), np.zeros((count, 2)), times=np.arange(count) * 1200)
    assert len(kept) == count // 3 and kept._store.core.work["steps"] < 100 * count


def test_points_follow_their_coordinate_system():
    points = geopandas.GeoSeries.from_xy([10, 10.12, 10.24], [60] * 3, crs=4326)
    for rows in (
        points,
        points.to_crs(32632),
        geopandas.GeoDataFrame({"n": range(3)}, geometry=points.to_crs(3857)),
    ):
        assert pairs(rows, km=10).tolist() == [[0, 1], [1, 2]]
    assert pairs(points.to_crs(32632), distance=10_000).tolist() == [[0, 1], [1, 2]]
    for rows in points, pd.DataFrame({"lon": [0], "lat": [0]}):
        with pytest.raises(ValueError, match="`km=`"):
            thin(rows, distance=10)
    with pytest.raises(ValueError, match=r"row 0: it is a Polygon, .*to_crs"):
        thin(points.to_crs(32632).buffer(1), km=1)
