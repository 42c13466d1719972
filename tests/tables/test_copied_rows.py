"""Rows that are written in their own format are the rows that came, or the run is refused."""

import json
import sqlite3
import struct
from contextlib import closing
from datetime import datetime
from pathlib import Path

import geopandas
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dynmis._support.files import all_or_nothing
from dynmis._tables.sheet import TEXT


def points(**columns):
    count = len(next(iter(columns.values())))
    return geopandas.GeoDataFrame(
        columns, geometry=geopandas.points_from_xy(range(count), [2] * count), crs=4326
    )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
def test_text_keeps_its_preamble_encoding_and_line_ends(encoding, newline, write, copy):
    lines = ["# survey", "Łódź, 2024", "", "id,x,note", 'a, 1 ,"two\nlines"', "b,2,no", "@ż,-3,+/- 5 m", ""]
    write("t.csv", newline.join(lines).encode(encoding))
    copy("t.csv", "o.csv", [0, 2], encoding=encoding if encoding == "cp1250" else None)
    del lines[5]
    assert Path("o.csv").read_bytes() == newline.join(lines).encode(encoding)


def test_a_vcf_keeps_its_head_on_standard_output_too(write, copy, capfd):
    head = '##fileformat=VCFv4.2\n##INFO=<ID=DP,Description="Depth">\n#CHROM\tPOS\tID\n'
    copy(write("t.vcf", head + "1\t5\t.\n1\t9\t.\n"), "-", [1])
    assert capfd.readouterr().out == head + "1\t9\t.\n"


def test_a_byte_order_mark_within_a_text_stays(write, copy):
    line = '{"id": "a\ufeffb"}\r\n'.encode()
    assert Path(copy(write("t.jsonl", line), "o.jsonl")).read_bytes() == line


def test_only_what_could_call_something_is_guarded_and_it_reads_back(write, copy, opened):
    cells = ["=1+1", "@SUM(A1)", "-2+cmd|x", "'=1", "-", "@ann", "'tis", "-5"]
    copy(write("t.tsv", "id\tx\n" + "".join(f"{cell}\t1\n" for cell in cells)), "o.csv")
    written = [line.split(",")[0] for line in Path("o.csv").read_text().splitlines()[1:]]
    assert written == [f"'{cell}" for cell in cells[:4]] + cells[4:]
    assert opened("o.csv").read({0: TEXT})[0] == cells
    assert Path(copy("o.csv", "again.csv")).read_bytes() == Path("o.csv").read_bytes()


def test_a_workbook_keeps_number_formats_escapes_and_errors(write, copy, opened):
    book = openpyxl.Workbook()
    for row in ["id", "note"], [7, "a_x000D_b _x005F_x0041_"], [8, "#N/A"]:
        book.active.append(row)
    book.active["A2"].number_format = "00000"
    book.save("t.xlsx")
    cell = openpyxl.load_workbook(copy("t.xlsx", "o.xlsx")).active["A2"]
    assert (cell.value, cell.number_format) == (7, "00000")
    assert opened("o.xlsx").read({1: TEXT})[1] == ["a\rb _x0041_", "#N/A"]


def test_a_geopackage_keeps_its_times_and_m_values(write, copy):
    times = pd.to_datetime(["2024-05-01T10:00"])
    points(plain=times, local=times.tz_localize("Etc/GMT-2")).to_file("t.gpkg", layer="t")
    with closing(sqlite3.connect(copy("t.gpkg", "o.gpkg"))) as database:
        plain, local = database.execute("select plain, local from t").fetchone()
    assert not plain.endswith("Z") and local.endswith("+02:00")
    copy(copy(write("m.csv", "id,wkt\na,POINT ZM (1 2 3 4)\n"), "m.shp"), "o.shp")
    assert struct.unpack("<4d", Path("o.shp").read_bytes()[-32:]) == (1, 2, 3, 4)


def test_a_geopackage_with_other_layers_or_in_use_is_not_replaced(write, copy):
    for name, layer in ("t.gpkg", "t"), ("map.gpkg", "roads"), ("map.gpkg", "rivers"), ("open.gpkg", "t"):
        points(id=["a"]).to_file(name, layer=layer)
    write("open.gpkg-wal", "edits")
    for name, cause in {"map.gpkg": "'rivers'.* would be lost", "open.gpkg": "being edited"}.items():
        with pytest.raises(ValueError, match=cause):
            copy("t.gpkg", name)


@pytest.mark.parametrize("cell", ["1.234567e-13", "x" * 300])
def test_what_a_shapefile_cannot_hold_is_refused(cell, write, copy):
    with pytest.raises(ValueError, match=r"a shapefile cannot hold .* in column 'v'"):
        copy(write("t.csv", f"id,lon,lat,v\na,1,2,{cell}\n"), "o.shp")
    assert not list(Path().glob("o.*"))


def test_sidecars_take_their_places_only_when_the_run_ends_well(write, copy):
    write("o.prj", "old")
    with pytest.raises(KeyError), all_or_nothing():
        copy(write("t.csv", "id,x,y\na,1,2\n"), "o.shp")
        raise KeyError
    assert [file.name for file in Path().glob("o.*")] == ["o.prj"]
    copy("t.csv", "o.shp")
    assert Path("o.dbf").exists() and not Path("o.prj").exists()


def track(name, prefix, *latitudes):
    extension = f"<extensions><{prefix}:a><{prefix}:pulse>9</{prefix}:pulse></{prefix}:a></extensions>"
    fixes = "".join(f'\n <trkpt lat="{at}" lon="1">{extension}</trkpt>' for at in latitudes)
    body = f"<trk><name>{name}</name><trkseg>{fixes}\n</trkseg></trk>"
    return f'<gpx version="1.1" creator="x" xmlns:{prefix}="urn:{prefix}">{body}</gpx>'


def test_gpx_is_copied_through_a_state_too(write, copy, run):
    write("a.gpx", track("Morning", "t", 1, 2, 3))
    assert Path(copy("a.gpx", "o.gpx", [0, 2])).read_text() == track("Morning", "t", 1, 3)
    run("thin a.gpx --km 1 --id track_seg_point_id --state s")
    run("thin --state s --output o.gpx")
    assert Path("o.gpx").read_text() == Path("a.gpx").read_text()
    run("thin a.gpx", write("b.gpx", track("Evening", "u", 50, 51)), "--km 1 --output o.gpx")
    assert geopandas.read_file("o.gpx", layer="tracks")["name"].tolist() == ["Morning", "Evening"]
    assert 'xmlns:u="urn:u"' in Path("o.gpx").read_text()


def test_parquet_keeps_its_logical_types(write, copy, opened):
    pytest.importorskip("geopandas", "1.2", reason="earlier versions do not write GeoParquet 2")
    points(id=["a"]).to_crs(32632).to_parquet("t.parquet", schema_version="2.0.0")
    before, after = (
        pq.ParquetFile(name).schema.column(1) for name in ("t.parquet", copy("t.parquet", "o.parquet"))
    )
    assert after.logical_type.type == before.logical_type.type == "GEOMETRY"
    assert (
        "32632" in json.loads(after.logical_type.to_json())["crs"]
        and "32632" in opened("o.parquet").dialect.crs
    )
    assert (
        geopandas.read_parquet("o.parquet")
        .geometry[0]
        .equals(geopandas.read_parquet("t.parquet").geometry[0])
    )
    table = pa.table({"tags": pa.array([["a"], ["b"], ["c"]], pa.list_(pa.string_view()))})
    pq.write_table(table, "t.parquet")
    assert pq.read_table(copy("t.parquet", "o.parquet", [2, 0]))["tags"].to_pylist() == [["c"], ["a"]]


@pytest.mark.parametrize("times", [pa.array([datetime(9999, 12, 31)]), pa.array([1], pa.timestamp("ns"))])
def test_the_times_of_spark_keep_their_range_and_their_digits(times, write, copy):
    pq.write_table(
        pa.table({"t": times}), "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert pq.read_table(copy("t.parquet", "o.parquet"))["t"].chunk(0).equals(times)


@pytest.mark.parametrize("value", ["interval 3 day", "{'a': 1}::variant"])
def test_a_logical_type_that_would_be_lost_is_refused(value, write, copy):
    pytest.importorskip("duckdb").sql(f"copy (select 1 as id, {value} as odd) to 't.parquet'")
    with pytest.raises(ValueError, match=r"the type of the column 'odd|Logical type Variant"):
        copy("t.parquet", "o.parquet")


def test_fingerprints_of_different_kinds_are_refused(write, run):
    write("a.fps", "#FPS1\n#type=One/1\n0f01\ta\n")
    write("b.fps", "#FPS1\n#type=Other/1\n1234\tb\n")
    for rest in "b.fps", "b.fps --output o.csv", "--avoid b.fps":
        assert "of different kinds" in run("thin --tanimoto 0.8 a.fps", rest).refusal
