"""`dynmis thin` reads the files that people have, and writes what the name says."""

import csv
import gzip
import json
import subprocess
import sys
import zipfile
from datetime import date, datetime
from pathlib import Path

import duckdb
import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from capping import capped
from folders import TESTS
from PIL import Image

CASES = TESTS / "cases/items"
EXPECTED = list(csv.DictReader((CASES / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"))
PLACES = pd.DataFrame(
    {
        "name": list("abcd"),
        "lon": [10, 10.12, 10.24, 11],
        "lat": 60.0,
        "count": [2**40, 2, 3, 4],
        "note": "=1+1",
    }
)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["command"])
def test_the_small_cases(case, run, monkeypatch):
    monkeypatch.chdir(CASES)
    result = run(case["command"], "--json")
    answers = {"refuse", "warn"} if result.status == 2 else {"warn"} if "warning" in result.err else set()
    if result.status == 0:
        answers |= {" ".join(sorted(result.json["members"])), f"size {result.json['size']}"}
    assert answers & set(case["right"].split("|")), result


def as_geometries(frame):
    points = geopandas.points_from_xy(frame["lon"], frame["lat"], crs=4326)
    return geopandas.GeoDataFrame(frame.drop(columns=["lon", "lat"]), geometry=points).to_crs(32632)


def write_geojson(frame, name):
    Path(name).write_text(as_geometries(frame).to_json(drop_id=True, indent=1))


def read_geojson(name):
    document = json.loads(Path(name).read_text())
    return geopandas.GeoDataFrame.from_features(document, document["crs"]["properties"]["name"])


def write_gpx(frame, name):
    as_geometries(frame).to_crs(4326)[["name", "geometry"]].to_file(name, driver="GPX")


FORMATS = {
    "csv.gz": (lambda f, name: f.assign(note="x").to_csv(name, index=False), pd.read_csv),
    "json": (lambda f, name: f.to_json(name, orient="records", indent=2), pd.read_json),
    "jsonl.zst": (
        lambda f, name: Path(name).write_bytes(
            pa.compress(f.to_json(orient="records", lines=True).encode(), "zstd", True)
        ),
        lambda name: pd.read_json(pa.input_stream(name), lines=True, compression=None),
    ),
    "parquet": (
        lambda f, name: f.assign(when=pd.Timestamp(1, tz="Asia/Tokyo")).to_parquet(name),
        pd.read_parquet,
    ),
    "geo.parquet": (lambda f, name: as_geometries(f).to_parquet(name), geopandas.read_parquet),
    "geojson": (write_geojson, read_geojson),
    "gpkg": (lambda f, name: as_geometries(f).to_file(name), geopandas.read_file),
    "shp": (lambda f, name: as_geometries(f).to_file(name), geopandas.read_file),
    "gpx": (write_gpx, lambda name: geopandas.read_file(name, layer="waypoints")),
    "xlsx": (
        lambda f, name: f.assign(note="x", day=datetime(2024, 1, 2, 3)).to_excel(name, index=False),
        lambda name: pd.read_excel(name, engine="openpyxl"),
    ),
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_is_written_from_its_own_kind(suffix, run, write):
    save, load = FORMATS[suffix]
    for name, rows in ("all", PLACES), ("first", PLACES[:3]), ("second", PLACES[3:]):
        save(rows, f"{name}.{suffix}")
    expected = load(f"all.{suffix}").iloc[[0, 2, 3]]
    for command in f"all.{suffix}", f"first.{suffix} --state s", f"second.{suffix} --state s", "--state s":
        result = run(f"thin {command} --km 10 --id name --output out.{suffix}")
        assert result.status == 0, result.err
        found = load(f"out.{suffix}")
        pd.testing.assert_frame_equal(
            *(
                frame if "parquet" in suffix else frame.reset_index(drop=True)
                for frame in (found, expected[: len(found)])
            )
        )
        assert len(found) == (2 if "first" in command else 3)
        assert getattr(found, "crs", None) == getattr(expected, "crs", None)
    run("thin --state s --output out.csv")
    assert pd.read_csv("out.csv")["name"].tolist() == ["a", "c", "d"]
    assert run(f"thin second.{suffix} --state s --only-new --output new.tsv").status == 0
    assert pd.read_csv("new.tsv", sep="\t")["name"].tolist() == ["d"]


@pytest.mark.parametrize("name", ["o.fps", "o.parquet.gz", "o.zip", "o.feather"])
def test_an_output_that_cannot_be_written_is_refused_and_stays(name, run, write):
    assert (
        name in run("thin --km 1", write("t.csv", "lon,lat\n0,0\n"), "--output", write(name, "old")).refusal
    )
    assert Path(name).read_text() == "old"


def test_parquet_keeps_its_index_and_its_types(run, write):
    pd.DataFrame({"x": [0.0, 1, 2], "y": 0.0}, index=pd.RangeIndex(100, 103)).to_parquet("t.parquet")
    run("thin t.parquet --distance 1.5 --output o.parquet")
    assert pd.read_parquet("o.parquet").index.tolist() == [100, 102]
    table = pa.table({"id": pa.array(["a"], pa.string_view()), "x": [0.0], "y": [0.0], "tags": [{"k": [1]}]})
    pq.write_table(table, "t.parquet")
    run("thin t.parquet --distance 1 --id id --output o.parquet")
    assert pq.read_table("o.parquet").equals(pq.read_table("t.parquet"))


def test_the_times_of_a_track_keep_their_zones(run, write):
    points = (
        f'<trkpt lat="0" lon="0"><time>2024-01-01T{time}</time></trkpt>'
        for time in ("02:00:00+02:00", "00:10:00Z")
    )
    write("t.gpx", f'<gpx version="1.1" creator="x"><trk><trkseg>{"".join(points)}</trkseg></trk></gpx>')
    assert run("thin t.gpx --km 1 --within 1h --keep first --output o.gpx --json").json["size"] == 1
    assert "2024-01-01T02:00:00+02:00" in Path("o.gpx").read_text()


def test_the_names_of_folders_are_columns(run, write):
    pd.DataFrame({"x": 0.0, "y": 0.0, "kind": ["owl", "bat", "owl"]}).to_parquet(
        "parts", partition_cols=["kind"]
    )
    assert run("thin parts --distance 1 --by kind").members == ["x,y,kind", "0,0,bat", "0,0,owl"]


@pytest.mark.parametrize("output", ["o.csv", "o.jsonl", "o.parquet"])
@pytest.mark.parametrize("form", ["csv", "csv, delimiter ';'", "csv, compression gzip", "json", "parquet"])
def test_kept_rows_have_the_columns_of_their_folders(form, output, run):
    Path("parts").mkdir()
    rows = {
        "kind=barn%20owl%2C%20old": "('a', 0, 0), ('b', 0, 0), ('c', 5, 5)",
        "kind=__HIVE_DEFAULT_PARTITION__": "('d', 0, 0)",
    }
    for folder, values in rows.items():
        Path("parts", folder).mkdir()
        name = f"parts/{folder}/part.{form.partition(',')[0]}{'.gz' * ('gzip' in form)}"
        duckdb.sql(f"copy (from (values {values}) t(id, x, y)) to '{name}' (format {form})")
    assert run("thin parts --distance 1 --by kind --id id --state s.mis").status == 0
    assert run("thin --state s.mis --output", output).status == 0
    kept = duckdb.sql(f"select x, y, kind from '{output}' order by all").fetchall()
    assert kept == [(0, 0, "barn owl, old"), (0, 0, None), (5, 5, "barn owl, old")]


def test_the_rows_of_a_partition_stay_as_they_came(run, write):
    Path("parts/city=Köln").mkdir(parents=True)
    rows = ["0,0,    return x ,a", '5,5,"",', '9,9,"a,b",', "7,7"]
    part = Path(write("parts/city=Köln/a.csv", "\n".join(["x,y,text,note", *rows, ""])))
    kept = run("thin parts --distance 1").members
    assert kept[1:] == [f"{row},Köln" for row in [*rows[:3], "7,7,,"]]
    part.write_text("0.5,0.5\n5.5,5.5\n")
    assert run("thin parts --distance 9 --columns 1,2 --by city --keep first").members == ["0.5,0.5,Köln"]
    part.write_bytes(b"x,y,name\n1,2,\xe9\n")
    assert "--encoding" in run("thin parts --distance 1").refusal


def test_a_column_of_a_folder_is_not_added_twice_and_never_lost(run, write):
    Path("parts/kind=owl").mkdir(parents=True)
    part = Path(write("parts/kind=owl/a.csv", "kind,x,y\nowl,0,0\n"))
    assert run("thin parts --distance 1").members == ["kind,x,y", "owl,0,0"]
    part.unlink()
    pd.DataFrame({"x": [0], "y": [0]}).to_excel(part.with_suffix(".xlsx"), index=False)
    assert "cannot take the column 'kind'" in run("thin parts --distance 1").refusal


def test_a_workbook_has_sheets_dates_and_text(run, write):
    book = openpyxl.Workbook()
    book.active.append(["id", "time"])
    sheet = book.create_sheet("traps")
    for row in (
        ["Survey"],
        [],
        ["id", "time", "note"],
        [1, datetime(2024, 1, 1, 0, 10)],
        [2, date(2024, 1, 1)],
    ):
        sheet.append(row)
    sheet["C4"], sheet["C4"].data_type = "=1+1", "s"
    book.save("t.xlsx")
    assert "give --layer one of 'Sheet', 'traps'" in run("thin t.xlsx --within 30m").refusal
    run("thin t.xlsx --layer traps --within 30m --keep first --output o.xlsx")
    _, row = openpyxl.load_workbook("o.xlsx")["traps"].rows
    assert [(cell.value, cell.data_type) for cell in row] == [
        (1, "n"),
        (datetime(2024, 1, 1, 0, 10), "d"),
        ("=1+1", "s"),
    ]


def archive(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as packed:
        for member, content in members.items():
            packed.writestr(member, content)
    return name


def test_archives_as_people_get_them(run, write):
    table = PLACES.to_csv(index=False)
    as_geometries(PLACES).to_file("p.shp")
    for members in (
        {
            "occurrence.txt": table,
            "verbatim.txt": "x",
            "multimedia.txt": "x",
            "meta.xml": "",
            "rights.txt": "",
        },
        {"Storks.csv": table, "Storks-reference-data.csv": "x", "README.txt": "x"},
        {f"maps/{path.name}": path.read_bytes() for path in Path().glob("p.*")} | {"a/README": ""},
    ):
        assert run("thin --km 10 --id name --json", archive("t.zip", members)).json["members"] == list("acd")
    archive("t.zip", {"a.csv": "lon,lat\n0,91\n", "b.csv": table})
    assert "give --layer one of 'a.csv', 'b.csv'" in run("thin t.zip --km 1").refusal
    assert "t.zip:a.csv, line 2: the latitude" in run("thin t.zip --km 1 --layer a.csv").refusal


def test_bombs_are_refused_under_a_cap(write):
    zeros = b"0,0\n" * 30_000_000
    archive("t.zip", {"a.csv": zeros})
    archive("t.xlsx", {"xl/workbook.xml": zeros})
    archive("inner.zip", {"a.csv.gz": gzip.compress(b" " * 200_000_000, 1)})
    write("deep.jsonl", '{"x": 0, "y": 0, "z": ' + "[" * 100_000 + "]" * 100_000 + "}\n")
    for name, cause in {
        "t.zip": "bomb",
        "t.xlsx": "bomb",
        "inner.zip": "longer than",
        "deep.jsonl": "deep",
    }.items():
        done = capped(f"thin {name} --distance 1")
        assert done.returncode == 2 and cause in done.stderr


def test_a_file_cannot_make_us_open_another(write):
    write("secret.csv", "WKT\nPOINT (0 0)\n")
    layer = (
        "<OGRVRTLayer name='waypoints'><SrcDataSource>secret.csv</SrcDataSource><SrcLayer>secret</SrcLayer>"
    )
    write("t.gpx", f"<OGRVRTDataSource><!-- <gpx> -->{layer}</OGRVRTLayer></OGRVRTDataSource>")
    link = {"type": "link", "properties": {"href": "secret.csv"}}
    write("t.geojson", json.dumps({"type": "FeatureCollection", "crs": link, "features": []}))
    for name in "t.gpx", "t.geojson":
        done = subprocess.run(
            [sys.executable, "-m", "dynmis", "thin", name, "--km", "1"], capture_output=True
        )
        assert (done.returncode, done.stdout) == (2, b"") and done.stderr.startswith(
            b"dynmis: error: " + name.encode()
        )


@pytest.mark.parametrize(
    ("name", "text", "flags", "message"),
    [
        (
            "t.jsonl",
            '{"x": 0, "y": 0}\n\n{"x": 0 "y": 0}\n',
            "--distance 1",
            "line 3: this is not valid JSON",
        ),
        ("t.jsonl", '{"x": 0, "y": 0}\n[1]\n', "--distance 1", "line 2: a row must be a JSON object"),
        ("t.json", '[\n{"x": 0, "y": 0},\n{"x": 0', "--distance 1", "this is not valid JSON"),
        ("t.json", '{\n"images": []\n}', "--boxes", "this is one JSON object"),
        ("t.kml", "<?xml version='1.0'?><kml/>", "--km 1", "this is XML"),
        ("t.csv", 'geometry\n"LINESTRING (0 0, 1 1)"\n', "--km 1", "line 2: it is a LineString"),
        ("t.tsv", 'a\tx\ty\n"Old\t0\t0\nmill"\t5\t5\n', "--distance 1", "line 2: a quotation mark joins"),
        ("t.tsv", 'a\tx\ty\n"Big" sale\t0\t0\n', "--distance 1", "give --no-quotes"),
        ("t.csv", "lon,lng,lat\n0,0,0\n", "--km 1", "it could be 'lon', 'lng'"),
        ("t.csv", "hash,phash\n00,00\n", "--hamming 1", "it could be 'phash', 'hash'"),
        ("t.csv", "hash\n00\nzz\n", "--hamming 1", "line 3: 'zz' is not hexadecimal"),
        ("t.csv", "time\n2024-01-01\n2024-01-01T00:00Z\n", "--within 1h", "line 3: times without a zone"),
        ("t.csv", "start,end\n1,2\n3,2\n", "--intervals", "line 3: the interval ends before it starts"),
        ("t.csv", "x,y,r\n0,0,-1\n", "--distance 0 --radius r", "line 2: the radius"),
        ("t.jsonl", '{"text": 7}\n', "--jaccard 0.8", "line 1: 7 is neither a string"),
    ],
)
def test_an_error_names_the_true_cause(name, text, flags, message, run, write):
    assert message in run("thin", write(name, text), flags).refusal


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [
        ("t.csv", "id,text\na,one\nb,\nc,NA\n", "--jaccard 0.8"),
        ("t.jsonl", '\n{"id": "a", "text": ""}\n{"id": "b"}\n{"id": "c", "text": "x"}\n', "--jaccard 0.8"),
        ("t.csv", "id,hash\na,00\nb,\nc,ff\n", "--hamming 1"),
        ("t.csv", "id,time\na,2024-01-01\nb,NA\nc,2025-01-01\n", "--within 1h"),
        ("t.csv", "id,vector\na,[0.1 0.2]\nb,\nc,[-1 0]\n", "--cosine 0.9"),
        ("t.csv", "id,WKT\na,POINT Z (0 0 1)\nb,POINT EMPTY\nc,POINT(5 5)\n", "--km 1"),
        ("t.csv", "id,x,y,time\na,0,0,1\nb,0,0,\nc,0,0,9\n", "--distance 1 --within 5"),
    ],
)
def test_a_row_with_a_gap_is_no_item(name, text, flags, run, write):
    result = run("thin --id id --json", write(name, text), flags)
    assert result.json["members"] == ["a", "c"] and result.json["nodes"] == 2
    assert f"{name}, line 3: nothing to measure (1 row in all)" in result.err


def test_texts_with_a_test_set_and_a_state(run, write):
    for name in "texts.jsonl", "test_set.jsonl":
        write(name, (CASES / name).read_bytes())
    for state in "", "--state s", "--state s":
        result = run(
            "thin texts.jsonl --jaccard 0.8 --id id --keep first --avoid test_set.jsonl --drop d.tsv", state
        )
        assert [json.loads(line)["id"] for line in result.members] == list("cdfg")
        assert Path("d.tsv").read_text().splitlines()[:4] == [
            "dropped\tkept\tsimilarity\tobstacle",
            "a\t\t1\tt",
            "b\t\t0.952381\tt",
            "e\td\t0.96\t",
        ]
    assert "--ngram 5, not --jaccard 0.8 --ngram 3" in run("thin --state s --ngram 3").refusal


def test_a_far_row_through_a_state_changes_nothing_else(run, write):
    rows = np.random.default_rng(0).random((3000, 2)) * 60
    pd.DataFrame(rows, columns=["x", "y"]).to_csv("t.csv", index_label="id")
    assert run("thin t.csv --distance 1 --id id --state s --json").json["optimal"]
    result = run("thin t.csv --state s --json", write("far.csv", "id,x,y\nfar,999,999\n")).json
    assert (result["added"], result["removed"]) == (["far"], [])


@pytest.mark.parametrize(
    "command",
    [
        "camera.csv --within 30m --by camera,species",
        "bookings.csv --intervals",
        "masts.csv --distance 0 --radius range",
        "detections.json --iou 0.5 --by image_id",
        "texts.jsonl --jaccard 0.8",
        "phashes.csv --hamming 6",
    ],
)
def test_every_kind_of_item_is_drawn(command, run, write):
    assert run(f"thin {CASES}/{command} --plot p.png").status == 0
    pixels = np.asarray(Image.open("p.png").convert("RGB"), int)[60:]  # below the legend
    assert (pixels[..., 0] - pixels[..., 2] > 30).any() and (pixels[..., 2] - pixels[..., 0] > 30).any()
