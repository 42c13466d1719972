"""Other tools' tables and matrices, and the columns that users choose by."""

import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from folders import TESTS

import dynmis

CASES = TESTS / "cases" / "tools"
ROWS = list(
    csv.DictReader((CASES / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE)
)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["command"])
def test_the_cases_on_which_users_were_failed(run, monkeypatch, row):
    monkeypatch.chdir(CASES)
    result = run(*map(Path, shlex.split(row["command"])), "--json")
    if result.status:
        assert result.status == 2
        assert "--help" not in result.err
        answers = {"refuse", "warn"}
    else:
        got = json.loads(result.out)
        answers = {" ".join(sorted(got["members"])), f"size {got['size']}"}
        answers |= {f"size {got['size']} edges {got.get('edges')}", "warn" if "warning" in result.err else ""}
    assert answers & set(row["right"].split("|"))


@pytest.mark.parametrize(
    ("header", "row", "scale"),
    [
        ("sample_a,sample_b,rel,hets_a,hets_b,ibs0,n", "{},{},{},5,6,0,9", 2),
        ("INDV1\tINDV2\tRELATEDNESS_AJK", "{}\t{}\t{}", 2),
        ("a\tb\tida\tidb\tnSites\trab\ttheta", "0\t1\t{}\t{}\t9\t0\t{}", 1),
        ("a\tb\tnSites\trab\ttheta", "{}\t{}\t9\t0\t{}", 1),
        ("FID1\tID1 FID2\tID2 Kinship", "0 {}\t0\t{} {}", 1),
    ],
)
def test_a_degree_is_put_on_each_tools_scale(write, header, row, scale):
    write(
        "t", "\n".join([header, row.format("s1", "s2", 0.09 * scale), row.format("s2", "s3", 0.08 * scale)])
    )
    assert dynmis.read("t", degree=2).edges == [("s1", "s2")]
    with pytest.raises(ValueError, match="needs a cutoff"):
        dynmis.read("t")


def test_tables_that_need_no_cutoff(write):
    write("t.con", "FID1\tID1\tFID2\tID2\tN\tConcord\tHomConc\tHetConc\nf\ta\tg\tb\t9\t1\t1\t0.99\n")
    assert dynmis.read("t.con").edges == dynmis.read("t.con", degree=1).edges == [("a", "b")]
    write("t.vcor", "#CHROM_A\tPOS_A\tID_A\tCHROM_B\tPOS_B\tID_B\tUNPHASED_R2\n1\t5\trs1\t1\t9\trs2\t0.5\n")
    assert dynmis.read("t.vcor").edges == [("rs1", "rs2")]


def test_a_table_without_times_takes_no_window(run):
    assert "a window needs times" in run("replay --degree 2 --window 5", CASES / "trio.grm.sp").refusal


@pytest.mark.parametrize("flags", ["", "--order random"])
def test_the_withdrawn_are_left_out_with_one_warning(run, write, flags):
    result = run("solve --degree 2", write("t", "ID1 ID2 Kinship\n-1 2 0.2\n-2 2 0.2\n"), flags)
    assert (result.members, result.err.count("withdrawn")) == (["2"], 1)


def test_a_source_id_is_part_of_a_samples_name(run):
    assert "two sources (SID)" in run("solve --degree 2", CASES / "plink2_sid.kin0").refusal
    result = run("solve --degree 2 --family-ids", CASES / "plink2_sid.kin0")
    assert result.members[1] == "0\tp2\tblood"
    Path("keep").write_text(result.out)
    assert run("verify --degree 2 --family-ids --set keep", CASES / "plink2_sid.kin0").status == 0


NAMES = ["s1", "s2", "s3", "s4", "s5"]
DISTANCES = (
    np.array([[0, 1, 7, 9, 2], [1, 0, 8, 2, 6], [7, 8, 0, 9, 9], [9, 2, 9, 0, 5], [2, 6, 9, 5, 0]]) / 1e5
)
FRAME = pd.DataFrame(DISTANCES, NAMES, NAMES)


def rows_of(part, labelled=True, separator="\t"):
    lines = ([name] * labelled + [str(x) for x in DISTANCES[i, part(i)]] for i, name in enumerate(NAMES))
    return "".join(separator.join(cells) + "\n" for cells in lines)


PARTS = {
    "square": lambda i: slice(None),
    "lower": lambda i: slice(i),
    "lower and diagonal": lambda i: slice(i + 1),
    "upper": lambda i: slice(i + 1, None),
    "upper and diagonal": lambda i: slice(i, None),
}
MATRICES = {
    "pandas": FRAME.to_csv(),
    "pandas without an index": FRAME.to_csv(index=False),
    "decimal commas": FRAME.to_csv(sep=";", decimal=",", float_format="%.5f"),
    "quoted": FRAME.to_csv(quoting=csv.QUOTE_ALL),
    "R": FRAME.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "snp-dists": FRAME.to_csv(sep="\t", index_label="snp-dists 0.8.2"),
    "half empty": FRAME.where(np.tri(5, dtype=bool)).to_csv(),
    "wrapped": "    5\n" + rows_of(PARTS["square"], separator=" ").replace(" 9e-05", "\n  9e-05"),
    "square0": pd.DataFrame(np.tril(DISTANCES)).to_csv(sep="\t", header=False, index=False),
    **{f"PHYLIP, {name}": "\t5\n" + rows_of(part) for name, part in PARTS.items()},
    **{f"ids beside, {name}": rows_of(part, labelled=False) for name, part in PARTS.items()},
}


@pytest.mark.parametrize("form", MATRICES)
def test_every_form_of_matrix(write, form):
    if form.startswith(("ids", "square0")):
        write("m.id", "\n".join(NAMES))
    graph = dynmis.read(write("m", MATRICES[form]), format="matrix", where="value<3e-5")
    assert graph.nodes == NAMES
    assert sorted(graph.edges) == [("s1", "s2"), ("s1", "s5"), ("s2", "s4")]
    with pytest.raises(ValueError, match="rows"):
        dynmis.read(
            write("m", "".join(MATRICES[form].rstrip().splitlines(True)[:3])),
            format="matrix",
            where="value<1",
        )
    with pytest.raises(ValueError, match=r"^m"):
        dynmis.read(write("m", MATRICES[form]))


def test_a_matrix_may_be_wider_than_a_table(write):
    rows = (",".join(["0"] * i + ["1"] + ["0"] * (4199 - i)) for i in [1, 0, *range(2, 4200)])
    write("m.id", "".join(f"v{i}\n" for i in range(4200)))
    assert dynmis.read(write("m", "\n".join(rows)), format="matrix").edges == [("v0", "v1")]
    with pytest.raises(ValueError, match="format='matrix'"):
        dynmis.read("m")


def test_what_was_read_is_said_in_one_line(run):
    result = run("solve --where |r|>0.8", CASES / "corr_long.csv")
    assert result.err.splitlines()[0].endswith(
        ": pairs in columns var1 and var2; 12 of 36 rows with |r| > 0.8"
    )


def test_a_flag_given_twice_is_refused(run, write):
    assert (
        "--columns is given twice"
        in run("solve", write("g", "a b c\n"), "--columns 1,2 --columns 2,3").refusal
    )


def test_a_tie_break_is_remembered_and_ranks_the_unlisted_last(run, write):
    write("t.csv", "name,age,errors\na,50,9\nb,30,3\nd,1,7\n")
    result = run("solve", write("g", "a b\nc d\n"), "--tie-break t.csv:errors:low --state s")
    assert result.members == ["b", "d"]
    assert "no value to 1 vertex" in result.err
    assert run("solve g --tie-break t.csv:age").members == ["a", "d"]
    assert not dynmis.DynamicMIS.load("s").optimize().change
    assert "as in 't.csv:errors'" in run("solve g --tie-break t.csv").refusal
    assert "leave out :low" in run("solve g --pin t.csv:name:low").refusal


@pytest.mark.parametrize(
    ("name", "where", "nearest"), [("sim", "", "c"), ("dist", "", "a"), ("x", "--where x<2", "a")]
)
def test_drop_names_the_nearest_kept_neighbour(run, write, name, where, nearest):
    write("t", f"id1,id2,{name}\na,hub,0.1\nhub,c,0.9\nb,hub,0.5\n")
    assert run("solve t --drop -", where).out == f"dropped\tkept\nhub\t{nearest}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="/dev/stdout")
@pytest.mark.parametrize("words", ["solve g --drop", "replay g --changes"])
def test_writing_to_standard_output_by_name_appends(write, words):
    write("g", "hub a\nhub b\n")
    with Path(write("log", "earlier\n")).open("a") as log:
        subprocess.run(
            [sys.executable, "-m", "dynmis", *words.split(), "/dev/stdout"], stdout=log, check=True
        )
    lines = Path("log").read_text().splitlines()
    assert (lines[0], lines[-2:]) == ("earlier", ["a", "b"])
    assert len(lines) > 4


@pytest.mark.parametrize(
    "header",
    [
        "FID ID1 ID2 Sex N_SNP PhiX Het IBS0 KinshipX",
        "FID1 ID1 FID2 ID2 Sex N_SNP Het IBS0 KinshipX",
        "FID ID1 ID2 Sex1 Sex2 PhiX IBD1Seg IBD2Seg PropIBD",
        "FID1 ID1 FID2 ID2 Sex1 Sex2 IBD1Seg IBD2Seg PropIBD",
        "FID1 ID1 FID2 ID2 Sex1 Sex2 MaxIBD1 MaxIBD2 IBD1Seg IBD2Seg PropIBD",
    ],
)
def test_a_degree_is_refused_for_each_of_kings_tables_on_x(header, run, write):
    write("t", f"{header}\n{' '.join(map(str, range(len(header.split()))))}\n")
    assert f"give --where '{header.split()[-1]}>" in run("solve t --degree 2").refusal
