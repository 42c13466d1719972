"""Folders, text, JSON and workbooks give all their rows and no others, or are refused with the cause."""

import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dynmis._tables.cells import numbers_of
from dynmis._tables.opening import parts_of
from dynmis._tables.options import Options
from dynmis._tables.sheet import EITHER, LISTS, TEXT


def make(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(b"PAR1\x15\0" if name.endswith(".snappy") else b"{}")


def test_a_folder_gives_all_its_parts_and_nothing_that_describes_them(write):
    parts = [
        "_year=1/a.parq",
        "license_plates.json",
        "metadata.jsonl",
        "p.snappy",
        "thread_messages.jsonl.gz",
    ]
    others = ["README.md", "LICENSE", "dataset_infos.json", "_SUCCESS", ".cache/a.json", "notes.txt"]
    make(*(f"data/{name}" for name in parts + others), "elsewhere/z.parquet")
    Path("data/z").symlink_to("../elsewhere")
    Path("data/loop").symlink_to(".")
    assert parts_of("data") == [str(Path("data", name)) for name in [*parts, "z/z.parquet"]]
    make("sheets/b.csv", "sheets/a.csv", "sheets/notes.txt")
    assert [Path(part).name for part in parts_of("sheets")] == ["a.csv", "b.csv"]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("_delta_log/0.json", "deleted rows"),
        ("metadata/_1.metadata.json", "deleted rows"),
        ("b.csv", "b.csv"),
        ("b.orc", "b.orc"),
    ],
)
def test_a_folder_whose_rows_are_unclear_is_refused(other, cause, write):
    make("data/a.parquet", f"data/{other}")
    with pytest.raises(ValueError, match=cause):
        parts_of("data")
    assert parts_of("data", Options(as_is=True)) == [str(Path("data/a.parquet"))]


@pytest.mark.parametrize("line", ["#1,1,x", '# 5 Main St,1,"x, y"', "%5,,"])
def test_a_comment_that_could_be_a_row_is_refused(line, write, opened):
    write("t.csv", f"id,n,note\n{line}\nb,5,x\n")
    with pytest.raises(ValueError, match=r"line 2: this may be a comment or a row; .*`comments=False`"):
        opened("t.csv").read({})
    assert len(opened("t.csv", comments=False).read({0: TEXT})[0]) == 2


@pytest.mark.parametrize("text", ["id,n,note\n# checked by Ann, Bob, and Cy\nb,5,x\n", "# a b\n1 5\n#3 4\n"])
def test_a_plain_comment_is_passed_over(text, write, opened):
    assert opened(write("t.txt", text)).read({1: TEXT})[1] == ["5"]


@pytest.mark.parametrize("lines", [3500, 60_000])
def test_a_quoted_cell_may_span_many_lines(lines, write, opened):
    page = "plain, words only here\n" * lines
    write("t.csv", f'id,text\na,"{page}"\nb,"{page}"\nc,short\n')
    assert opened("t.csv").read({1: TEXT})[1] == [page, page, "short"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (">one\nACGT\nAC\n>two\nAC\n", "FASTA"),
        ("@one\nACGT\n+\nIIII\n", "FASTQ"),
    ],
)
def test_what_cannot_be_read_is_named(content, cause, write, opened):
    with pytest.raises(ValueError, match=cause):
        opened(write("t.txt", content))


@pytest.mark.parametrize("save", ["to_feather", "to_orc", "to_pickle", "to_stata"])
def test_a_binary_format_is_not_blamed_on_its_encoding(save, write, opened):
    getattr(pd.DataFrame({"x": [0.1, 0.7]}), save)("t.data")
    write("u.data", b"II*\0\x08\0\0\0\0\xd8\0\0\1")  # its first bytes are those of UTF-16
    for name in "t.data", "u.data":
        with pytest.raises(ValueError, match="binary data of a kind that cannot be read"):
            opened(name)


@pytest.mark.skipif(sys.platform != "linux", reason="counts the entries of /proc")
@pytest.mark.parametrize(("name", "text"), [("t.jsonl", '{"id": 1}\n'), ("t.csv", "id,x\na,1\n")])
def test_a_file_that_has_been_read_does_not_stay_open(name, text, write, opened):
    write(name, text)
    before = len(list(Path("/proc/self/fd").iterdir()))
    for _ in range(5):
        opened(name).read({})
    assert len(list(Path("/proc/self/fd").iterdir())) <= before


def test_keys_that_come_late_and_both_ids_of_a_feature_are_columns(write, copy):
    write("t.jsonl", '{"id": "a long enough name"}\n' * 9000 + '{"id": "b", "late": 1}\n')
    assert Path(copy("t.jsonl", "o.csv", [9000])).read_text() == "id,late\nb,1\n"
    write("t.jsonl", '{"type": "Feature", "id": "f", "properties": {"id": "p"}, "geometry": null}\n')
    assert Path(copy("t.jsonl", "o.csv")).read_text() == "feature_id,id,geometry\nf,p,\n"


def test_a_workbook_is_read_as_it_looks(write, opened, copy):
    book = openpyxl.Workbook()
    for row in ["Survey"], ["id", "kind", "sum"], [1, "lynx ", 3], [2, None, "=A3+1"], [3, " lynx"]:
        book.active.append(row)
    book.active.merge_cells("A1:C1")
    book.active.merge_cells("B3:B4")
    book.create_sheet("lists").append(["a"])
    book["lists"].sheet_state = "hidden"
    book.save("t.xlsx")
    assert opened("t.xlsx").read({0: TEXT, 1: TEXT}) == {0: [1, 2, 3], 1: ["lynx"] * 3}
    for use in lambda: opened("t.xlsx").read({2: TEXT}), lambda: copy("t.xlsx", "o.csv"):
        with pytest.raises(ValueError, match="row 4: the formula in column 'sum' has no saved value"):
            use()


def test_a_sheet_of_notes_is_passed_over_but_a_second_table_is_not(write, opened):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    book.create_sheet("2024").append(["id", "n"])
    book.save("t.xlsx")
    assert opened("t.xlsx").names == ["id", "n"]
    book.create_sheet("2025").append(["key", "n"])
    book.save("t.xlsx")
    with pytest.raises(ValueError, match="it has 3 sheets"):
        opened("t.xlsx")


def test_digits_in_groups_are_numbers_where_they_have_one_reading():
    cells = ["1\xa0200", "-1 200,5", "1'200.5", "1,200.5", "1,200,000"]
    assert numbers_of(cells, "n").tolist() == [1200, -1200.5, 1200.5, 1200.5, 1_200_000]
    for cell in "1,200", "12 34":
        with pytest.raises(ValueError, match=cell):
            numbers_of([cell], "n")


def test_points_group_digits_beside_a_decimal_comma():
    assert numbers_of(["1.200,25", "-3.400.000", "1,200"], "n").tolist() == [1200.25, -3_400_000, 1.2]
    for cells in ["1.200,25", "3.400"], ["1.200.000"], ["3.400"] * 1000 + ["1.200,25"]:
        with pytest.raises(ValueError, match=cells[-1]):
            numbers_of(cells, "n")


def test_a_point_among_decimal_commas_is_doubted_in_any_row(write, opened):
    write("t.csv", "id;n\n" + "a;0,5\n" * 20_000 + "b;7.25\nc;1.200\n")
    with pytest.raises(ValueError, match=r"line 20003: other rows have decimal commas, so '1\.200'"):
        opened("t.csv").read({1: EITHER})


def test_the_widest_table_can_be_read_as_text(write, opened):
    write("t.csv", "id" + "".join(f",c{i}" for i in range(9998)) + "\n" + "a," * 9998 + "b\n")
    assert opened("t.csv").read(dict.fromkeys(range(9999), TEXT))[9998] == ["b"]


@pytest.mark.parametrize("header", [None, True, False])
@pytest.mark.parametrize(
    ("line", "cause"),
    [("1," * 10_000, "more than 9,999 columns"), ('"a"b,1', "text follows"), ('"a,1', "never closed")],
    ids=["wide", "after", "open"],
)
def test_a_table_whose_rows_cannot_be_split_is_not_taken_as_empty(line, cause, header, write, opened):
    with pytest.raises(ValueError, match=f"line 1: .*{cause}"):
        opened(write("t.csv", f"{line}\n"), header=header)


def test_empty_json_lines_are_doubted(write, opened):
    with pytest.raises(ValueError, match="the file is empty"):
        opened(write("t.jsonl", ""))
    assert opened("t.jsonl", as_is=True).read({}) == {}


def test_durations_and_tensors_are_arrays(write, opened):
    vectors = np.array([[1.0, 0], [0, 1]])
    columns = {
        "t": pa.array([0, 1500], pa.duration("ms")),
        "e": pa.FixedShapeTensorArray.from_numpy_ndarray(vectors),
    }
    pq.write_table(pa.table(columns), "t.parquet")
    found = opened("t.parquet").read({0: EITHER, 1: LISTS})
    assert found[0][1] == np.timedelta64(1500, "ms") and (found[1] == vectors).all()


@pytest.mark.parametrize("suffix", ["csv.gz", "jsonl", "parquet", "xlsx", "gpkg"])
def test_progress_adds_up_to_the_size_of_the_file(suffix, write, copy, opened):
    name, steps = copy(write("t.csv", "id,lon,lat\na,1,2\n"), f"o.{suffix}"), []
    opened(name, progress=steps.append).read({0: TEXT})
    assert sum(steps) == Path(name).stat().st_size
