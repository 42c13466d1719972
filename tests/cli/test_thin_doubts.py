"""`dynmis thin` gives each doubtful file its one reasonable reading, or refuses it with the cause."""

from pathlib import Path

import geopandas
import pandas as pd
import pytest

BOXES = "id,x0,y0,x1,y1,score\na,0,0,10,10,0.9\nb,1,0,11,10,0.1\n"
DOUBTS = [
    ("id,time\na,1746133200000\nb,1746133260000\n", "--within 30m", "--dates", "--dates ms", 1),
    ("id,time\na,20250101\nb,20250301\n", "--within 7d", "as seconds", "--dates %Y%m%d", 2),
    ("id,time\na,45778.875\nb,45779.5\n", "--within 30m", "as seconds", "--dates excel", 2),
    ("id,time\na,2025-05-01T21:00\nb,2025-05-01T21:10\n", "--within 30", "needs a unit", "--as-is", 2),
    ("date,time\n2025-05-01,06:00\n2025-05-01,21:00\n", "--within 1h --time date", "date,time", "--as-is", 1),
    ("lon,lat\n18,68\n2,48\n", "--distance 99 --columns lon,lat", "in degrees", "--as-is", 1),
    ("chrom,start,end\n1,1,100\n2,50,150\n", "--intervals", "'chrom'", "--by chrom", 2),
    ("image_id,x0,y0,x1,y1\n1,0,0,1,1\n2,0,0,1,1\n", "--iou 0.5", "'image_id'", "--by image_id", 2),
    ("x,y,width,height,angle\n0,0,9,1,45\n0,0,9,1,-45\n", "--iou 0.5", "'angle'", "--as-is", 1),
    ("g,x,y\nlynx,0,0\nLynx,0,0\n", "--distance 1 --by g", "'lynx' and 'Lynx' look alike", "--as-is", 2),
    (
        "id,x,y\na,1.5,2\nb,7,9\nTotal,8.5,11\n",
        "--distance 1",
        "line 4: this row seems to be the",
        "--as-is",
        3,
    ),
    (
        "x,y,easting,northing\n0,0,0,0\n0,0,9,9\n",
        "--distance 1",
        "it could be 'x', 'y', 'e",
        "--columns x,y",
        1,
    ),
]


@pytest.mark.parametrize(("text", "flags", "cause", "cure", "size"), DOUBTS)
def test_a_doubt_is_refused_until_a_flag_settles_it(text, flags, cause, cure, size, run, write):
    assert cause in run("thin", write("t.csv", text), flags).refusal
    assert run("thin t.csv --json", flags, cure).json["size"] == size


@pytest.mark.parametrize(
    ("text", "flags", "members"),
    [
        ("id,x,y\na,18,68\nb,18.15,68\n", "--km 10 --columns y,x --keep first", "a"),
        ("id,chrom,start,end\na,1,1,9\nb,1,5,20\n", "--intervals --keep first", "a"),
        ("id,day,clock\na,2025-05-01,06:00\nb,2025-05-01,21:00\n", "--within 1h --time day,clock", "ab"),
        (
            f"id,hash\na,{2**64 - 1}\nb,{2**64 - 1 - 2**40}\n",
            "--hamming 1 --columns hash:decimal --keep first",
            "a",
        ),
        ("id,hash\na,1000000000000009\nb,1000000000000010\n", "--hamming 2", "ab"),
        ('id,wkt\na,"POINT Z (0 0 0)"\nb,"POINT Z (0 0 500)"\n', "--distance 10", "ab"),
        (BOXES, "--iou 0.5 --keep best", "a"),
        (BOXES, "--iou 0.5 --keep best --tie-break x0", "b"),
    ],
)
def test_the_one_reasonable_reading(text, flags, members, run, write):
    assert run("thin --id id --json", write("t.csv", text), flags).json["members"] == list(members)


def test_all_files_of_hashes_are_read_by_one_rule(run, write):
    """The hashes differ in one bit. The first could be hexadecimal, and the second could not."""
    files = write("a.csv", f"hash\n{10**15}\n"), write("b.csv", f"hash\n{10**15 + 2**60}\n")
    assert "--columns hash:decimal" in run("thin --hamming 1", *files).refusal
    assert run("thin --hamming 1 --columns hash:decimal --json", *files).json["size"] == 1
    assert "line 2" in run("thin --hamming 1 --columns hash:decimal", write("c.csv", "hash\n0f\n")).refusal


def test_a_bare_column_never_means_two_things(run, write):
    write("t.csv", BOXES.replace("id,", "p,").replace("a,", "1,").replace("b,", "2,"))
    for flags in "--order score", "--tie-break p":
        assert ":high" in run("thin t.csv --iou 0.5", flags).refusal
    for flags in "--order p", "--tie-break score":
        assert run("thin t.csv --iou 0.5 --json", flags).json["members"] == ["1"]


def test_rows_with_nothing_to_measure_are_passed_on(run, write):
    write("t.csv", "id,lon,lat\na,1,1\nb,19,\nc,1,1\nd,5,5\n")
    result = run("thin t.csv --km 10 --keep first")
    assert result.members[1:] == ["a,1,1", "b,19,", "d,5,5"]
    assert "2 of 3 items kept; 1 row with nothing to measure passed on" in result.err
    assert run("thin t.csv --km 10 --keep first --missing drop").members[1:] == ["a,1,1", "d,5,5"]
    write("e.csv", "lon,lat\n5,5\n")
    assert "--missing keep or --missing drop" in run("thin t.csv --km 10 --avoid e.csv").refusal
    assert "line 3: this obstacle has nothing" in run("thin e.csv --km 10 --avoid t.csv").refusal


@pytest.mark.parametrize("state", ["", "--state s"])
def test_the_file_of_dropped_rows_names_each_obstacle(state, run, write):
    write("t.csv", "id,x,y\na,0,0\nb,0,0.5\nc,5,5\nd,9,9\n")
    write("named.csv", "id,x,y\nwall,5,5.25\n")
    write("plain.csv", "x,y\n20,20\n9,9\n")
    run(
        "thin t.csv --distance 1 --id id --keep first --avoid named.csv --avoid plain.csv --drop d.tsv", state
    )
    assert pd.read_csv("d.tsv", sep="\t").fillna("").to_numpy().tolist() == [
        ["b", "a", 0.5, ""],
        ["c", "", 0.25, "wall"],
        ["d", "", 0, "plain.csv, line 3"],
    ]


def test_distances_are_never_taken_across_coordinate_systems(run, write):
    here = geopandas.GeoDataFrame({"id": ["a"]}, geometry=geopandas.points_from_xy([5e5], [55e5]), crs=32632)
    here.to_parquet("a.parquet")
    here.to_crs(32633).to_parquet("b.parquet")
    assert run("thin a.parquet --distance 100 --id id --state s --json").json["size"] == 1
    for line in "a.parquet --distance 100 --avoid b.parquet", "b.parquet --state s":
        assert "b.parquet, row 1: coordinates in EPSG:32633 cannot be mixed" in run("thin", line).refusal
    assert run("thin a.parquet --km 0.1 --avoid b.parquet --json").json["size"] == 0


def test_a_run_that_keeps_nothing_replaces_the_output(run, write):
    write("o.csv", "old")
    assert run("thin --km 1 --where lon>5 --output o.csv", write("t.csv", "lon,lat\n0,0\n")).status == 0
    assert Path("o.csv").read_text() == "lon,lat\n"
