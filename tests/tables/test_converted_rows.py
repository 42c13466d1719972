"""Any table can be written in any format that holds it. Other libraries read the result."""

import json
from datetime import datetime
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dynmis._tables.options import ignore
from dynmis._tables.writing import write_table

TABLE = 'id,lon,lat,count,note\n007,18.5,68,1,"a, ""b"""\n008,19,60,2,Müller\n'
LOADERS = {
    "tsv": lambda name: pd.read_csv(name, sep="\t", dtype={"id": str}),
    "csv": lambda name: pd.read_csv(name, dtype={"id": str}),
    "parquet": pd.read_parquet,
    "jsonl": lambda name: pd.read_json(name, lines=True, dtype=False),
    "json": lambda name: pd.read_json(name, dtype=False),
    "xlsx": lambda name: pd.read_excel(name, engine="openpyxl", dtype=object),
    "geojson": geopandas.read_file,
    "gpkg": geopandas.read_file,
    "shp": geopandas.read_file,
}
EXPECTED = [["007", 18.5, 68, 1, 'a, "b"'], ["008", 19, 60, 2, "Müller"]]


@pytest.mark.parametrize("first", ["csv", "parquet", "jsonl", "xlsx", "geojson", "gpkg"])
def test_every_format_becomes_every_other_with_an_added_column(first, write, copy):
    source = copy(write("t.csv", TABLE), f"first.{first}")
    for second, load in LOADERS.items():
        load = geopandas.read_file if (first, second) == ("geojson", "json") else load
        found = load(copy(source, f"second.{second}", added={"part": ["train", "test"]}))
        rows = found[["id", "lon", "lat", "count", "note", "part"]].to_numpy().tolist()
        assert rows == [[*EXPECTED[0], "train"], [*EXPECTED[1], "test"]], second
        if load is geopandas.read_file:
            assert found.geometry.x.tolist() == [18.5, 19] and found.crs.to_epsg() == 4326


@pytest.mark.parametrize("suffix", ["geojson", "shp", "parquet"])
def test_a_geometry_keeps_its_system(suffix, write, copy):
    shapes = geopandas.GeoSeries.from_wkt(["POINT Z (500000 5500000 7)", None], crs=32632)
    geopandas.GeoDataFrame({"id": ["a", "b"]}, geometry=shapes).to_file("t.gpkg")
    found = (geopandas.read_parquet if suffix == "parquet" else geopandas.read_file)(
        copy("t.gpkg", f"o.{suffix}")
    )
    assert found.crs.to_epsg() == 32632 and found.geometry.tolist() == shapes.tolist()
    assert "POINT Z (500000 5500000 7)" in Path(copy("t.gpkg", "o.csv")).read_text()


def test_the_geometries_of_different_formats_go_in_one_column(write, copy, run):
    copy(write("a.csv", "id,lon,lat\na,1,2\n"), "a.gpkg")
    copy(write("b.csv", "id,lon,lat\nb,3,4\n"), "b.geojson")
    for name, load in {"o.SHP": geopandas.read_file, "o.parquet": geopandas.read_parquet}.items():
        assert run("thin a.gpkg b.geojson --km 1 --output", name).status == 0
        assert load(name).geometry.y.tolist() == [2, 4]


def test_only_what_is_surely_a_number_becomes_one(write, copy):
    columns = {
        "id": (["1", "NA"], [1, None]),
        "fraction": (["-1.5e-3", "2"], [-0.0015, 2.0]),
        "large": (["9007199254740993", "1"], [2**53 + 1, 1]),
        "mixed": (["9007199254740993", "1.5"], None),
        "phone": (["+4912", "4913"], None),
        "hash": (["12e4", "1234"], None),
        "tiny": (["1e-400", "1"], None),
        "country": (["NA", "NO"], None),
    }
    pd.DataFrame({name: texts for name, (texts, _) in columns.items()}).to_csv("t.csv", index=False)
    found = pq.read_table(copy("t.csv", "o.parquet")).to_pydict()
    assert found == {name: values or texts for name, (texts, values) in columns.items()}


def test_cells_that_a_format_has_no_type_for_become_text(write, copy):
    columns = {"id": [2**60], "score": pa.array([0.3], pa.float32()), "gap": [float("nan")], "tags": [["a"]]}
    pq.write_table(pa.table(columns | {"day": [datetime(2024, 1, 2, 3)]}), "t.parquet")
    row = json.loads(Path(copy("t.parquet", "o.jsonl")).read_text())
    assert row == {"id": 2**60, "score": 0.3, "gap": None, "tags": ["a"], "day": "2024-01-02 03:00:00"}
    _, row = openpyxl.load_workbook(copy("t.parquet", "o.xlsx")).active.values
    assert row == (str(2**60), 0.3, None, '["a"]', datetime(2024, 1, 2, 3))


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        ("id,n\na,1\n", "o.gpkg", "needs one column `geometry`"),
        ("id,x,y\na,500000,5500000\n", "o.geojson", "GeoJSON is in degrees"),
        ("id,x,y\na,1,2\n", "o.gpx", "GPX needs longitudes"),
        ("id,decimalLongitude,lat\na,1,2\n", "o.shp", "too long for a shapefile"),
        ("id,n\na,1\n", "o.npy", "only numbers"),
        ("id,n\na,1\n", "o.fps", "only from FPS"),
        (f"id,n\n{'a' * 40_000},1\n", "o.xlsx", "32,767 characters"),
    ],
    ids=lambda value: value[:12],
)
def test_a_format_that_cannot_hold_the_rows_is_refused(text, output, cause, write, copy):
    with pytest.raises(ValueError, match=cause):
        copy(write("t.csv", text), write(output, "old"))
    assert Path(output).read_text() == "old"


def test_numbers_become_an_array_and_places_become_waypoints(write, copy):
    assert np.load(copy(write("t.csv", "id,x\n1,0.5\n"), "o.npy")).tolist() == [[1, 0.5]]
    found = geopandas.read_file(
        copy(write("t.csv", "id,name,lon,lat\n1,hut,18,68\n"), "o.gpx"), layer="waypoints"
    )
    assert (found["name"][0], found.geometry[0].y) == ("hut", 68)


def test_an_added_column_lines_up_below_ragged_rows(write, copy):
    write("t.csv", 'id,x,note\n"a", 1 ,n\nb,2\nc,3,,,\n')
    text = Path(copy("t.csv", "o.csv", added={"part": np.arange(3)})).read_text()
    assert text == 'id,x,note,part\n"a", 1 ,n,0\nb,2,,1\nc,3,,2\n'
    with pytest.raises(ValueError, match="'note' cannot be added"):
        copy("t.csv", "o.csv", added={"note": [1, 2, 3]})


def test_an_added_column_lines_up_without_a_header_too(write, copy):
    copy(write("t.csv", "1,2,3\n4,5,\n"), "o.parquet", added={"part": ["a", "b"]}, header=False)
    assert pq.read_table("o.parquet").to_pylist()[1] == {"1": 4, "2": 5, "3": None, "part": "b"}


def test_plain_columns_keep_their_types(write):
    write_table("o.parquet", ["id", "weight"], [["1", "2"], np.array([0.5, 1])], ignore)
    assert pq.read_table("o.parquet").to_pydict() == {"id": ["1", "2"], "weight": [0.5, 1]}
    write_table("o.xlsx", None, [["1", "2"]], ignore)
    assert list(openpyxl.load_workbook("o.xlsx").active.values) == [("1",), ("2",)]


def test_geoparquet_in_degrees_becomes_gpx(write, copy):
    frame = geopandas.GeoDataFrame({"name": ["a"]}, geometry=geopandas.points_from_xy([18], [68]), crs=4326)
    frame.to_parquet("t.parquet")
    assert 'lat="68.0" lon="18.0"' in Path(copy("t.parquet", "o.gpx")).read_text()


def test_long_and_padded_integers_of_gpx_stay_whole(write, copy):
    extensions = "<m:tag>985120031234567</m:tag><m:site>007</m:site><m:hr>90</m:hr>"
    point = f'<wpt lat="1" lon="1"><extensions>{extensions}</extensions></wpt>'
    write("t.gpx", f'<gpx version="1.1" xmlns:m="urn:m">{point}</gpx>')
    row = json.loads(Path(copy("t.gpx", "o.jsonl")).read_text())
    assert (row["m_tag"], row["m_site"], row["m_hr"]) == ("985120031234567", "007", 90)
