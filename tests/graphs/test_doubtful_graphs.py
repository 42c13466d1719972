"""An input with two readings is refused, and --as-is takes the plain one. Its ordinary twin is read."""

import pytest

KIN0 = "FID1\tID1\tFID2\tID2\tKinship\n"
FAM = "F a 0 0 1 1\nF b 0 0 1 2\nG c 0 0 1 1\n"


@pytest.mark.parametrize(
    ("words", "doubtful", "ordinary", "cause"),
    [
        ("solve t", "Student,Rival\nAnn,Bob\nBob,Cy\n", "Dee,Cy\nAnn,Bob\nBob,Cy\n", "--header"),
        ("solve t", "Person Likes\nAnn Bob\nCy Dee\n", "Eve Flo\nAnn Bob\nCy Dee\n", "--header"),
        ("solve t", "source,target\n#ai,#ml\nx,y\n", "source,target\n# a remark\nx,y\n", "comment"),
        ("solve t", "1 2\n2 3 4\n", "1 2\n2 3 0.5\n", "third column"),
        ("solve t", "4 4\n1 2\n2 3\n3 4\n4 1\n", "4 9\n1 2\n2 3\n3 4\n4 1\n", "numbers of vertices"),
        ("solve t", "a b 9\na c 1\nb c 2\n", "a b\na c\nb c\n", "--where"),
        ("solve t", "a NA\nbcd NA\n", "ZA NA\nBW NA\n", "without an id"),
        ("solve t", "Ann x\nann y\n", "Ann ann\nann y\n", "look alike"),
        ("replay t", "# 3 2\n1 0 1\n", "# 3 1\n1 0 1\n", "cut off"),
        ("solve t --degree 2", "", KIN0, "empty"),
        (
            "solve t --degree 2",
            KIN0 + "F\ta\tG\tb\tnan\n",
            KIN0 + "F\ta\tF\ta\tnan\n",
            "line 2: there is no value",
        ),
        ("solve t --where 3>0 --where 4>5", "a b NA 9\n", "a b NA 1\n", "no value"),
        ("solve t --where 3>0.08", "a b 0.251\nb c 0.0", "a b 0.251\nb c 0.012", "cut off"),
        (
            "solve t --format matrix --where value>0.5",
            ",a,b\na,1,\nb,,1\n",
            ",a,b\na,,\nb,1,\n",
            "'a' and 'b'",
        ),
        (
            "solve t --degree 2 --nodes f.fam",
            KIN0 + "F\ta\tG\tc\t0.2\n",
            KIN0 + "F\ta\tF\tb\t0.2\n",
            ".kin file",
        ),
        ("solve g --exclude t", "F a\nF b\n".replace(" ", "\t"), "a\tF\nb\tF\n", "t:2"),
        ("solve g --exclude t", "mother_id,child_id\na,b\n", "batch_id,child_id\nx,b\n", "which column"),
        ("solve g --nodes t.csv", "Guest\na\nb\n", "Student\na\nb\n", "a header"),
        ("solve g --order t:p", "id,p\na,\n", "q,p,guest\n0.5,1,a\n", "is empty"),
        ("solve t", "source,target,from,to\na,b,c,d\n", "source,target,from,to\na,b,1,2\n", "--columns"),
        ("replay t --window 5", "id1,id2,t,time\na,b,1,2\n", "id1,id2,n,time\na,b,1,2\n", "t or time"),
        ("solve g --weights t", "x 1\n", "a 1\n", "none of its"),
        ("replay t --window 30", "a b 2024-01-01\n", "a b 5\n", "needs a unit"),
        ("replay t --window 1h", "a b 1700000000000\n", "a b 1700000000\n", "--dates ms"),
    ],
)
def test_doubts(run, write, words, doubtful, ordinary, cause):
    write("g", "a b\n"), write("f.fam", FAM), write("t", doubtful), write("t.csv", doubtful)
    assert cause in run(words).refusal
    assert run(words, "--as-is").status == 0
    write("t", ordinary), write("t.csv", ordinary)
    assert run(words).status == 0


@pytest.mark.parametrize(
    ("dates", "times"),
    [
        ("ms", (1700000000000, 1700086399999, 1700086400000)),
        ("%Y%m%d", (20240131, 20240201, 20240201)),
        ("%d/%m/%Y", ("31/01/2024", "01/02/2024", "01/02/2024")),
    ],
)
def test_the_form_of_dates_is_stored_and_applied(run, write, dates, times):
    write("one", "from,to,time\na,b,{}\nc,d,{}\n".format(*times))
    assert run("replay one --window 1d --state s --dates", dates).status == 0
    assert run("replay --state s --json", write("two", f"from,to,time\ne,f,{times[2]}\n")).json["edges"] == 2


def test_a_whole_fam_file_prefers_its_cases(run, write):
    write("g", "a b\nb c\n")
    assert run("solve g --prefer", write("f.fam", FAM)).members == ["b"]
    assert "no case" in run("solve g --prefer", write("f.fam", FAM.replace("2", "-9"))).refusal


@pytest.mark.parametrize(
    ("column", "taken", "asked"), [("p", "order", "tie-break"), ("score", "tie-break", "order")]
)
def test_order_and_tie_break_never_disagree_on_a_bare_column(run, write, column, taken, asked):
    write("g", "a b\n"), write("t", f"id,{column}\na,1\nb,2\n")
    assert run(f"solve g --{taken} t").members == (["a"] if column == "p" else ["b"])
    assert ":low or :high" in run(f"solve g --{asked} t").refusal


def test_a_position_beyond_a_lone_header_is_no_crash(run, write):
    assert (
        "is empty" in run("solve", write("g", "a b\n"), "--tie-break", write("t.csv", "id\n") + ":2:low").err
    )
