"""What the tables give reaches `dynmis thin`, its lists and its states."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from folders import SAVED


def test_durations_keep_their_unit(run):
    pq.write_table(pa.table({"time": pa.array([0, 1500, 9999, 11_000], pa.duration("ms"))}), "t.parquet")
    assert run("thin t.parquet --within 10s --keep first --json").json["members"] == ["1", "4"]


def test_tensors_are_measured_and_written(run):
    vectors = pa.FixedShapeTensorArray.from_numpy_ndarray(np.array([[1.0, 0], [1, 0], [0, 1]]))
    pq.write_table(pa.table({"embedding": vectors}), "t.parquet")
    run("thin t.parquet --cosine 0.9 --output o.parquet")
    assert pq.read_table("o.parquet")["embedding"].chunk(0).equals(vectors[1:])


def test_an_array_of_integers_holds_hashes(run):
    for kind in "i8", ">u8":
        np.save("t.npy", np.array([4, 5, 77777], kind))
        assert run("thin t.npy --hamming 1 --keep first").members == ["4", "77777"]


def test_a_group_is_one_in_any_unicode_form_and_doubted_with_a_full_stop(run, write):
    write("t.csv", "x,y,kind\n0,0,caf\u00e9\n0,0,cafe\u0301\n")
    assert run("thin t.csv --distance 1 --by kind --json").json["size"] == 1
    write("t.csv", "x,y,kind\n0,0,Lynx sp\n0,0,Lynx sp.\n")
    assert "look alike" in run("thin t.csv --distance 1 --by kind").refusal


def test_a_doubtful_folder_can_be_taken_as_it_is(run, write):
    Path("parts").mkdir()
    write("parts/a.jsonl", '{"x": 0, "y": 0}\n')
    write("parts/b.csv", "x,y\n5,5\n")
    assert "b.csv" in run("thin parts --distance 1").refusal
    assert run("thin parts --distance 1 --as-is --json").json["nodes"] == 1


def test_dropped_rows_are_listed_in_any_format(run, write):
    write("t.csv", "id,x,y\n007,0,0\n008,0,0.5\n")
    run("thin t.csv --distance 1 --id id --keep first --drop d.parquet")
    assert pq.read_table("d.parquet").to_pylist() == [{"dropped": "008", "kept": "007", "distance": 0.5}]
    assert "d.gpkg" in run("thin t.csv --distance 1 --drop d.gpkg").refusal


def test_a_state_remembers_how_its_text_was_written(run):
    shutil.copy(SAVED / "v4-rows-text.mis", "s")
    run("thin --state s --output o.csv")
    assert Path("o.csv").read_bytes() == "# survey\r\nid,x,y\r\nŁódź,0,0\r\n".encode("cp1250")


def test_the_geopackage_rows_of_format_3_go_with_new_ones(run):
    shutil.copy(SAVED / "v3-rows-gpkg.mis", "s")
    columns = {"id": ["b"], "seen": pd.to_datetime(["2025-01-01T08:00+02:00"])}
    places = geopandas.GeoDataFrame(
        columns, geometry=geopandas.points_from_xy([600_000], [5_500_000]), crs=32632
    )
    places.to_file("new.gpkg", layer="t")
    for files in "new.gpkg", "":
        assert run("thin --state s --output o.gpkg", files).status == 0
        with closing(sqlite3.connect("o.gpkg")) as database:
            (layer,) = database.execute("select table_name from gpkg_contents").fetchone()
            rows = database.execute(f"select id, seen from {layer}").fetchall()
        assert [(v, seen[:10]) for v, seen in rows] == [("a", "2024-05-01"), ("b", "2025-01-01")]
        found = geopandas.read_file("o.gpkg", columns=["id"])
        assert (found.geometry.x.tolist(), found.crs.to_epsg()) == ([500_000, 600_000], 32632)


def test_the_track_points_of_format_3_are_still_written(run):
    shutil.copy(SAVED / "v3-rows-gpx.mis", "s")
    assert run("thin --state s --output o.gpx").status == 0
    assert geopandas.read_file("o.gpx", layer="track_points").geometry.y.tolist() == [1, 2]


def test_the_geometry_of_a_shapefile_is_known_by_its_name_in_text(run):
    Path("d.csv").write_text("wkb_geometry\nPOINT (10 50)\nPOINT (10 50)\n")
    assert run("thin", "d.csv", "--km", 1, "--json").json["size"] == 1
