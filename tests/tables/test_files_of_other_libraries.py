"""Files as pandas, GeoPandas and GPS devices write them are read and converted, or else clearly refused."""

import subprocess
import sys
from pathlib import Path

import duckdb
import geopandas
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


def test_a_gpx_track_becomes_a_shapefile(write, copy):
    point = '<trkpt lat="68" lon="{}"><geoidheight>31.5</geoidheight></trkpt>'
    track = f"<trk><trkseg>{point.format(18)}{point.format(19)}</trkseg></trk>"
    text = f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{track}</gpx>'
    found = geopandas.read_file(copy(write("t.gpx", text), "o.shp"))
    assert found[["trkpt_id", "geoid_h"]].to_numpy().tolist() == [[0, 31.5], [1, 31.5]]
    assert found.geometry.x.tolist() == [18, 19]


@pytest.mark.parametrize("point", ["POINT (18.5 68.5)", "POINT Z (18.5 68.5 7)"])
def test_points_of_geoarrow_are_converted(point, write, copy):
    shapes = geopandas.GeoSeries.from_wkt([point], crs=4326)
    geopandas.GeoDataFrame({"id": ["a"]}, geometry=shapes).to_parquet(
        "t.parquet", geometry_encoding="geoarrow"
    )
    for output in ("o.geojson", "o.gpkg"):
        assert geopandas.read_file(copy("t.parquet", output)).geometry[0].wkt == point
    assert Path(copy("t.parquet", "o.csv")).read_text() == f"id,geometry\na,{point}\n"


def test_a_duration_becomes_text_in_a_geopackage(write, copy):
    PLACES.assign(stay=pd.to_timedelta(["90min", "2h"])).to_parquet("t.parquet")
    assert geopandas.read_file(copy("t.parquet", "o.gpkg")).stay.tolist() == ["1:30:00", "2:00:00"]


@pytest.mark.parametrize(
    ("kind", "far"),
    [
        ("date", "55000-01-02"),
        ("timestamp", "55000-01-02T00:00:00.000000"),
        ("timestamptz", "55000-01-02T00:00:00.000000Z"),
    ],
)
def test_infinite_and_far_dates_are_spelled_right(kind, far, copy):
    dates = "unnest(['infinity', '-infinity', '55000-01-02 00:00:00+00', null])"
    duckdb.sql(f"select 'a' as id, {dates}::{kind} as until").write_parquet("t.parquet")
    lines = Path(copy("t.parquet", "o.csv")).read_text().splitlines()
    assert lines == ["id,until", "a,infinity", "a,-infinity", f"a,{far}", "a,"]


def test_periods_are_copied_but_never_taken_as_counts(run):
    frame = PLACES.assign(month=pd.period_range("2024-03", periods=2, freq="M"))
    frame.to_parquet("t.parquet")
    for flags in ("--km 1 --output o.csv", "--within 1d --time month", "--km 1 --where month==2024-03"):
        assert "pandas's periods" in run("thin t.parquet", flags).refusal
    assert run("thin t.parquet --km 1 --output o.parquet").status == 0
    assert pd.read_parquet("o.parquet").month.tolist() == frame.month.tolist()
    without_pandas = [sys.executable, "-m", "dynmis", "thin", "t.parquet", "--within", "1", "--time", "month"]
    assert b"pandas's periods" in subprocess.run(without_pandas, capture_output=True, check=False).stderr


def test_features_in_lines_are_in_degrees(run):
    shapes = geopandas.points_from_xy(PLACES.lon, PLACES.lat)
    geopandas.GeoDataFrame(PLACES[["id"]], geometry=shapes, crs=4326).to_file("t.geojsonl")
    assert "the points are in degrees" in run("thin t.geojsonl --distance 1000").refusal
    assert run("thin t.geojsonl --km 1 --output o.gpkg").status == 0
    assert geopandas.read_file("o.gpkg").crs.to_epsg() == 4326
