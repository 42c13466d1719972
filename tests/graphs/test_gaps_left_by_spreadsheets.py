"""What spreadsheets and databases leave in a table never changes its graph in silence."""

import pandas as pd
import pytest

import dynmis


@pytest.mark.parametrize("mark", ["#N/A", "#REF!"])
def test_an_error_in_the_first_cell_is_no_comment(mark, write, run):
    with pytest.raises(ValueError, match="line 2: this may be a comment or a row"):
        dynmis.read(write("g.tsv", f"1\t2\n{mark}\t3\n3\t4\n"))
    points = write("p.csv", f"lon,lat\n1,2\n{mark},3\n3,4\n")
    assert "line 3: this may be a comment or a row" in run("thin", points, "--km 1").refusal


@pytest.mark.parametrize("mark", ["#REF!", "#VALUE!", "n/a", "null", "None", "\\N"])
def test_marks_for_a_missing_id_are_no_vertex(mark, write):
    name = write("g.csv", f"source,target\nann,{mark}\nbob,{mark}\n")
    with pytest.raises(ValueError, match="would all count as one vertex"):
        dynmis.read(name)
    assert mark in dynmis.read(name, as_is=True).nodes


def test_digits_of_full_width_are_no_leading_zeros(write):
    with pytest.raises(ValueError, match="look alike"):
        dynmis.read(write("g.tsv", "\uff11\uff12\t3\n4\t12\n"))


def test_a_sheet_of_notes_beside_the_pairs_is_passed_over(write):
    with pd.ExcelWriter("g.xlsx") as book:
        pd.DataFrame({"Read me": ["From the survey"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"source": ["ann"], "target": ["bob"]}).to_excel(book, sheet_name="Pairs", index=False)
    assert dynmis.read("g.xlsx").edges == [("ann", "bob")]
