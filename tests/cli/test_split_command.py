"""`dynmis split` writes every row once, in the part that the library gave it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

CHAIN = "id,x,y,kind\n" + "".join(f"r{i},{i},0,{'ab'[i % 2]}\n" for i in range(21))


def test_a_plot_of_rows_in_groups(run, write):
    rows = write("t.csv", "g,x,y\na,0,0\nb,5,5\na,9,9\nb,20,3\n")
    assert run("split --distance 1 --by g --sizes a=0.5,b=0.5 --plot p.png", rows).status == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_gets_a_file_for_each_part(run, write):
    result = run("split --distance 1.5 --stratify kind --output parts --plot p.png", write("t.csv", CHAIN))
    tables = {path.name: pd.read_csv(path) for path in Path("parts").iterdir()}
    assert {name: len(x) for name, x in tables.items()} == {"train.csv": 16, "test.csv": 4, "left-out.csv": 1}
    assert abs(tables["train.csv"]["x"].to_numpy()[:, None] - tables["test.csv"]["x"].to_numpy()).min() == 2
    assert (
        "test: 4 rows (2 of class '" in result.err
        and "left out: 1 row" in result.err
        and "group has 21" in result.err
    )
    pixels = np.asarray(Image.open("p.png").convert("RGB"), int)[60:]  # below the legend
    assert (pixels[..., 0] - pixels[..., 2] > 40).any() and (pixels[..., 2] - pixels[..., 0] > 40).any()
    assert run("split t.csv --distance 0.5 --output parts").status == 0
    assert sorted(path.name for path in Path("parts").iterdir()) == ["test.csv", "train.csv"]
    assert (
        "is no part of this split"
        in run("split t.csv --distance 1 --sizes a=0.5,b=0.5 --output parts").refusal
    )
    assert "overwritten" in run("split parts/train.csv --distance 1 --output parts").refusal


def test_a_file_gets_a_new_column(run, write):
    write("t.csv", CHAIN + "gap,,,a\n")
    assert "--missing keep or --missing drop" in run("split t.csv --distance 1.5").refusal
    for missing, left_out in ("drop", 2), ("keep", 1):
        result = run("split t.csv --distance 1.5 --output all.parquet --missing", missing)
        assert result.status == 0 and f"left out: {left_out} row" in result.err
        table = pd.read_parquet("all.parquet")
        assert table["id"].tolist()[-2:] == ["r20", "gap"] and (table["part"] == "left-out").sum() == left_out


def test_relatives_stay_on_one_side(run, write):
    write("k.kin0", "ID1\tID2\tKinship\na\tb\t0.25\nb\tc\t0.25\nd\te\t0.25\na\td\t0.01\n")
    write("all.txt", "a\nb\nc\nd\ne\nf\n")
    write("status.csv", "id,case\na,1\nb,0\nc,0\nd,1\ne,0\nf,0\n")
    flags = "k.kin0 --degree 2 --nodes all.txt --sizes one=0.5,two=0.5 --stratify status.csv:case"
    parts = dict(line.split("\t") for line in run("split", flags).members[1:])
    assert parts["a"] == parts["b"] == parts["c"] != parts["d"] == parts["e"] == parts["f"]
    run("split --output parts", flags)
    assert Path(f"parts/{parts['a']}.txt").read_text() == "a\nb\nc\n"


def test_refusals(run, write):
    write("t.csv", CHAIN)
    for flags, cause in {
        "--sizes train=0.8,test=0.3": "add up to 1",
        "--sizes ../x=0.5,y=0.5": "names with shares",
        "--sizes a=0.5,A=0.5": "a name of its own",
        "--degree 2": "is for pairs",
        "--degree 0": "is for pairs",
    }.items():
        assert cause in run("split t.csv --distance 1", flags).refusal


def test_texts_keep_their_format(run, write):
    write("a.jsonl", "".join(f'{{"text": "copy number {i // 2}"}}\n' for i in range(20)))
    assert run("split a.jsonl --jaccard 0.8 --output parts").status == 0
    train, test = (Path(f"parts/{name}.jsonl").read_text().splitlines() for name in ("train", "test"))
    assert (len(train), len(test)) == (16, 4) and not set(train) & set(test)


@pytest.mark.parametrize("flags", ["--distance 1", "--distance 1 --by kind", "--within 1 --time x"])
def test_rows_with_nothing_to_measure_stay_with_their_group(flags, run, write):
    rows = [f"g{i % 20},{'ab'[i % 2]},{10 * i if i < 10 else ''},0\n" for i in range(60)]
    write("t.csv", "g,kind,x,y\n" + "".join(rows) + ",a,,\n,b,,\n" * 20)
    command = "split t.csv --one-of g --stratify kind --missing keep --sizes p=0.5,q=0.5 --output all.csv"
    assert run(command, flags).status == 0
    table = pd.read_csv("all.csv")
    assert table.groupby("g")["part"].nunique().tolist() == [1] * 20
    assert table.groupby(["part", "kind"]).size().tolist() == [25] * 4
