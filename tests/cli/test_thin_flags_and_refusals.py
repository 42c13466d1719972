"""dynmis thin."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from folders import SHARED
from PIL import Image

from dynmis import SpacedMIS, thin

TURTLES = SHARED / "items/caretta.csv.gz"
TABLE = "id,lon,lat,note\na,10,45,x\nb,10.05,45,y\nc,10.1,45,z\n"
VECTORS = np.array([[1, 0, 0, 0], [1, 0.1, 0, 0], [0, 1, 1, 0]], np.float32)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "\ufeff" + TABLE.replace("\n", "\r\n"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "  "),
        "Survey of 2024\n\n" + TABLE,
        "# " + TABLE,
        TABLE.replace("lon,lat", "Longitude,LAT").replace("x\n", '"two\nlines"\n').replace("z\n", "\n"),
        "gbifID\tid\tdecimalLatitude\tdecimalLongitude\tlocality\n"
        '1\ta\t45\t10\t"Bay\n2\tb\t45\t10.05\t"A" b\n3\tc\t45\t10.1\t\n',
        '"id","lon","lat"\n"1","a",10,45\n"2","b",10.05,45\n"3","c",10.1,45\n',
    ],
)
def test_a_table_as_people_save_it(text, run, write):
    assert run("thin --km 5 --id id --json", write("t.txt", text)).json["members"] == ["a", "c"]
    write("kept.txt", run("thin --km 5 t.txt").out)
    again = run("thin --km 5 --id id --json kept.txt").json
    assert (again["nodes"], again["members"]) == (2, ["a", "c"])


def test_rows_go_out_as_they_came_and_stay_text_in_a_spreadsheet(run, write):
    text = 'lon,lat,note\n-010.50, 45,"a, ""b""\nc"\n-10.5,45.001,no\n-3,-4,=1+1\n7,8,-x\n'
    assert run("thin --km 5 --keep first", write("t.csv", text)).out == text.replace("-10.5,45.001,no\n", "")
    assert "1 cell would act as a formula" in run("thin --km 5 --keep first t.csv --output o.csv").err
    kept = pd.read_csv("o.csv")
    assert kept.to_numpy().tolist() == [[-10.5, 45, 'a, "b"\nc'], [-3, -4, "'=1+1"], [7, 8, "-x"]]
    run("thin --km 5 --keep first t.csv --output o.tsv")
    assert pd.read_csv("o.tsv", sep="\t")["note"].tolist() == ['a, "b"\nc', "=1+1", "-x"]


def test_columns_with_a_role(run, write):
    write(
        "t",
        "x,y,kind,team,w,seen\n0,0,owl,1,1,2020-01-01\n0,1,owl,2,5,\n0,2,owl,3,1,2021-01-01\n0,0,bat,1,1,2019-01-01\n",
    )
    for flags, members in {
        "--by kind": "134",
        "--by kind --one-of team --tie-break seen:low": "34",
        "--weights w": "2",
        "--order seen": "34",
        "--order seen:high": "13",
        "--keep first --where w<2 --where y>0": "3",
    }.items():
        assert run("thin t --distance 1.5 --verify --json", flags).json["members"] == list(members), flags
    assert "1 row with no value in 'seen', ranked last" in run("thin t --distance 1 --order seen").err


def test_vectors_in_every_form(run, write):
    np.save("v.npy", VECTORS)
    pd.DataFrame(VECTORS).to_csv("numbered.csv")
    pd.DataFrame({"name": list("abc"), "e": VECTORS.tolist()}).to_parquet("v.parquet")
    pd.DataFrame({"name": list("abc"), "embedding": VECTORS.tolist()}).to_csv("lists.csv", index=False)
    np.savetxt("plain.txt", VECTORS)
    write("packed.npy.gz", gzip.compress(Path("v.npy").read_bytes()))
    for given in [
        "v.npy",
        "packed.npy.gz",
        "numbered.csv",
        "v.parquet",
        "lists.csv",
        "plain.txt --columns 1..4",
    ]:
        assert run("thin --cosine 0.9 --keep first --json", given).json["members"] == ["1", "3"], given
    run("thin --cosine 0.9 --keep first v.npy --output o.npy --drop d.tsv")
    assert (np.load("o.npy") == VECTORS[::2]).all()
    assert Path("d.tsv").read_text() == "dropped\tkept\tsimilarity\n2\t1\t0.995037\n"
    run("thin --cosine 0.9 --keep first v.parquet --output o.parquet")
    assert pd.read_parquet("o.parquet")["e"].map(list).tolist() == VECTORS[::2].tolist()
    write("m.csv", "name,fp\na,0111\nb,0110\nc,1000\n")
    assert run("thin m.csv --tanimoto 0.6 --keep first").out == "name,fp\na,0111\nc,1000\n"


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("id,lon,lat\na,,\n", "--km 5", "no row has anything to measure"),
        (TABLE.replace("10.05", "inf"), "--km 5", "t, line 3: a value is missing or infinite"),
        (TABLE.replace("10.05,45", "10,95"), "--km 5", "t, line 3: the latitude is beyond 90"),
        (TABLE.replace("10.05", "ten"), "--km 5", "t, line 3: column 'lon' must be a number"),
        (TABLE.replace("c,", "a,"), "--km 5 --id id", "t, line 4: its id is that of an earlier row"),
        (TABLE, "--distance 5", "give --columns X,Y"),
        ("10,45\n11,45\n", "--km 5", "give --columns LONGITUDE,LATITUDE"),
        (TABLE, "--km 5 --state s", "--state needs --id"),
        (TABLE, "--km 5 --order lon --weights lat", "--weights does not go with --order"),
        (TABLE, "--km 5 --output o.fps", "only from FPS"),
        (TABLE, "--km 5 --within 1h", "name the column of the times with --time; the columns are 'id'"),
        (TABLE, "--km 5 --drop d.npy", "cannot hold ids"),
        (TABLE, "--id id", "give one of --km"),
        (TABLE, "--id id --state typo.mis", "typo.mis does not exist; to start it, give a measure"),
        ("e1,e2\n1,2\n0,0\n", "--cosine 0.5", "t, line 3: the vector is zero"),
        ('vector,n\n"[1, 2]",1\n"[1, 2, 3]",2\n', "--cosine 0.5", "t, line 3: it has 3 numbers"),
        (b"\x93NUMPY\x01\x00\x10", "--cosine 0.5", "t: the array cannot be read"),
    ],
)
def test_refusals(text, flags, message, run, write):
    assert message in run("thin", write("t", text), flags).refusal


def test_a_state_holds_the_rows(run, write):
    run("thin --km 5 --id id --state s", write("t.csv", TABLE))
    write("more.tsv", "lat\tlon\tid\tdepth\n50\t0\td\t7\n45\t10.01\te\t8\n")
    assert (
        run("thin more.tsv --state s").out == "id,lon,lat,note,depth\na,10,45,x,\nc,10.1,45,z,\nd,0,50,,7\n"
    )
    before = Path("s").read_bytes()
    assert "was made with --km 5, not --km 6" in run("thin --state s --km 6").refusal
    assert "was made without --by" in run("thin t.csv --state s --by note").refusal
    assert "line 2" in run("thin --state s", write("bad.csv", "id,lon,lat\nf,0,91\n")).refusal
    assert "SpacedMIS" in run("solve --state s").refusal
    assert Path("s").read_bytes() == before
    kept = SpacedMIS.load("s")
    kept.add(["p"], [[100, 0]])
    kept.save("s")
    result = run("thin --state s --json --remove", write("gone", "a\n")).json
    assert (result["members"], result["added"], result["removed"]) == (list("cdep"), ["e"], ["a"])
    assert run("thin --state s").members[-2:] == ["e,10.01,45,,8", "p,,,,"]


@pytest.mark.parametrize(
    "flags",
    [
        "--km 5",
        "--distance 0.07 --columns lon,lat --as-is",
        "--cosine 0.9 --columns 2,3",
        "--boxes --columns 2,3,5,6",
    ],
)
def test_the_plot_shows_the_kept_and_the_dropped(flags, run, write):
    write("t.csv", "id,lon,lat,n,right,top\na,10,45,1,12,47\nb,10.05,45,1,13,46\nc,-20,5,1,-18,7\n")
    assert run("thin t.csv --plot p.png --json", flags).json["size"] == 2
    pixels = np.asarray(Image.open("p.png").convert("RGB"), int)[60:]  # below the legend
    assert (pixels[..., 0] - pixels[..., 2] > 40).any() and (pixels[..., 2] - pixels[..., 0] > 40).any()


@pytest.mark.skipif(not TURTLES.exists(), reason="needs ../shared/items")
def test_turtles_at_once_and_in_twelve_batches(run, write):
    result = run("thin --km 10 --json", TURTLES).json
    assert (result["size"], result["optimal"]) == (1206, True)
    table = pd.read_csv(TURTLES)
    for rows in np.array_split(np.arange(len(table)), 12):
        table.iloc[rows].to_csv("batch.csv", index_label="id")
        result = run("thin batch.csv --km 10 --id id --state s --json").json
    assert (result["nodes"], result["size"]) == (6785, 1206)


def test_columns_go_by_their_names(run, write):
    write("t.csv", "id,lat,lon\na,68,18\nb,68,18.15\n")
    assert run("thin t.csv --km 10 --columns lat,lon --json").json["size"] == 1
    boxes = pd.DataFrame({"xmin": [0, 1], "xmax": [1, 2], "ymin": [3, 3], "ymax": [9, 9]})
    assert thin(boxes, boxes=True).all()
    write("v.csv", 'embedding,umap_1,umap_2\n"[1,0]",1,1\n"[0,1]",1,1\n')
    assert run("thin v.csv --cosine 0.9 --json").json["size"] == 2
    assert "runs backwards" in run("thin v.csv --distance 1 --columns 1,umap_2..umap_1").refusal


def test_parquet_rows_that_hold_only_a_vector(run, write):
    pd.DataFrame({"q": [None, 1, 1], "embedding": [[1, 0], [0, 1], [0, 1]]}).to_parquet("t.parquet")
    assert run("thin t.parquet --cosine 0.9 --keep first --json").json["members"] == ["1", "2"]
    pd.DataFrame({"embedding": [[1, 0], [1, 0], [0, 1]]}).to_parquet("t.parquet")
    assert run("thin t.parquet --cosine 0.9 --keep first --json").json["members"] == ["1", "3"]


@pytest.mark.parametrize(
    ("first", "then", "cause"),
    [
        ("--order q:low", "--order q:high", "other way round"),
        ("--tie-break q:low", "--tie-break q", "other way round"),
        ("", "--weights q", "without --weights"),
        ("--columns x,y", "--columns y,x", "with --columns x,y, not --columns y,x"),
    ],
)
def test_a_state_refuses_another_use_of_a_column(first, then, cause, run, write):
    write("t.csv", "id,x,y,q\na,0,0,1\nb,0,1,9\n")
    assert run(f"thin t.csv --distance 2 --id id --state s {first}").status == 0
    assert cause in run(f"thin t.csv --state s {then}").refusal


def test_a_state_remembers_its_conditions(run, write):
    assert "does not exist yet" in run("thin --km 1 --state s").refusal
    write("t.csv", "id,lon,lat,year\na,0,0,1980\n")
    assert run("thin t.csv --km 1 --id id --where year>=2000 --state s --verify --json").json["nodes"] == 0
    assert run("thin t.csv --state s --json").json["nodes"] == 0


@pytest.mark.parametrize(
    "given",
    [{"scores": {0: 9, 1: 1}}, {"weights": {1, 2}}, {"by": {0: "a", 1: "a"}}, {"one_of": [None, None]}],
)
def test_values_that_do_not_go_row_by_row_are_refused(given):
    with pytest.raises((TypeError, ValueError), match=next(iter(given))):
        thin([[0], [1]], distance=2, **given)


def test_an_id_in_place_of_a_file_of_ids_is_explained(run, write):
    run("thin --km 5 --id id --state s", write("t.csv", TABLE))
    assert "--remove takes a file that lists ids" in run("thin --state s --remove a").refusal


def test_an_error_names_the_column_or_the_argument_at_fault():
    with pytest.raises(ValueError, match="row 0: in the column 'name', a value"):
        thin(pd.DataFrame({"x": [1, 2], "name": ["a", "b"]}), distance=1)
    with pytest.raises(TypeError, match="in `avoid=`, rows must be"):
        thin([[0, 0]], km=1, avoid="here")


def test_one_of_holds_for_rows_with_nothing_to_measure(run, write):
    write("t.csv", "id,g,x,y\n1,a,,\n2,a,0,0\n3,b,,\n4,b,,\n5,c,0,0\n6,c,,\n7,,,\n8,,,\n")
    command = "thin t.csv --distance 1 --id id --one-of g --keep first"
    result = run(command)
    assert [row[0] for row in result.members[1:]] == [*"23678"]
    assert "4 rows with nothing to measure passed on" in result.err
    assert [row[0] for row in run(command, "--remove", write("gone.txt", "3\n")).members[1:]] == [*"24678"]
    for line in f"{command} --state s", "thin --state s":
        resumed = run(line)
        assert resumed.members == result.members and "4 rows with nothing to measure passed on" in resumed.err
    assert run(command, "--state s --missing drop").members[1:] == ["2,a,0,0"]
    write("u.csv", "id,g,x,y\n2,d,,\n9,b,5,5\n")
    assert [row[0] for row in run("thin u.csv --state s --missing keep").members[1:]] == [*"125789"]
