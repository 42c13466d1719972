"""dynmis solve and dynmis verify."""

import itertools
import random
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import adjacency, assert_maximal_independent, best_weight, greedy

import dynmis

STAR = "hub a\nhub b\nhub c\n"
KIN0 = "#FID1\tIID1\tFID2\tIID2\tKINSHIP\n"


def text(edges):
    return "".join(f"{u} {v}\n" for u, v in edges)


def random_edges(rng, n, m):
    return [tuple(f"v{x}" for x in rng.sample(range(n), 2)) for _ in range(m)]


def test_help_does_not_import_numpy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dynmis", "--help"], capture_output=True
    )
    assert b"replay" in result.stdout
    assert b"argparse" in result.stderr
    assert b"numpy" not in result.stderr


@pytest.mark.parametrize(
    ("header", "row", "scale"),
    [
        ("FID ID1 ID2 N_SNP Z0 Phi HetHet IBS0 Kinship Error", "F {} {} 9 0 0.5 0 0 {} 0", 1),
        ("FID1 ID1 FID2 ID2 N_SNP HetHet IBS0 Kinship", "F {} F {} 9 0 0 {}", 1),
        ("FID1 ID1 FID2 ID2 IBD1Seg IBD2Seg PropIBD InfType", "F {} F {} 0 0 {} UN", 2),
        (" FID1 IID1 FID2 IID2 RT EZ Z0 Z1 Z2 PI_HAT PHE", " F {} F {} UN NA 0 0 0 {} -1", 2),
        ("#FID1 IID1 SID1 FID2 IID2 SID2 NSNP KINSHIP", "F {} 0 F {} 0 9 {}", 1),
        ("#IID1 IID2 NSNP HETHET IBS0 KINSHIP", "{} {} 9 0 0 {}", 1),
        ("ID1 ID2 HetHet IBS0 Kinship", "{} {} 0 0 {}", 1),
    ],
)
def test_each_kinship_layout_at_each_degree(run, write, header, row, scale):
    values = [0.355, 0.354, 0.178, 0.177, 0.0885, 0.0884, 0.0443, 0.0442, -0.1]
    write("t", "\n".join([header, *(row.format(f"a{i}", f"b{i}", scale * k) for i, k in enumerate(values))]))
    for degree, cutoff in enumerate([0.354, 0.177, 0.0884, 0.0442]):
        result = run(f"solve t --json --degree {degree}")
        assert (result.json["nodes"], result.json["edges"]) == (18, 2 * degree + 1)
        assert f"> {scale * cutoff}" in result.err
    assert "--degree" in run("solve t").refusal


def test_withdrawn_people_stay_out_for_good(run, write):
    write("rel.dat", "ID1 ID2 HetHet IBS0 Kinship\n-1 7 0 0 0.25\n-2 7 0 0 0.25\n-3 8 0 0 0.01\n")
    result = run("solve rel.dat --degree 2 --state s")
    assert result.members == ["7", "8"]
    assert "3 negative ids" in result.err
    assert run("solve --state s --nodes", write("all.fam", "-4 -4 0 0 0 redacted\n")).members == ["7", "8"]
    assert run("replay rel.dat --degree 2").members == run("solve rel.dat --degree 2 --order random").members
    assert run("verify rel.dat --degree 2 --set", write("set", "7\n8\n")).status == 0


def test_an_id_in_two_families(run, write):
    write("a.kin0", KIN0 + "A\t1\tA\t2\t0.25\n")
    write("b.kin0", KIN0 + "B\t1\tB\t3\t0.25\n")
    write("all.fam", "A 1 0 0 1 -9\nA 2 0 0 1 -9\nC 2 0 0 1 -9\n")
    assert run("solve a.kin0 --degree 2 --state s").status == 0
    for words in ("a.kin0 b.kin0", "a.kin0 --nodes all.fam", "b.kin0 --state s"):
        assert "--family-ids" in run("solve --degree 2", words).refusal
    flags = "a.kin0 b.kin0 --degree 2 --family-ids --nodes all.fam"
    result = run("solve --drop d", flags, "--prefer", write("p", "A 2\nB 1\n"))
    assert result.members == ["A\t2", "B\t1", "C\t2"]
    assert Path("d").read_text().splitlines()[1:] == ["A\t1\tA\t2", "B\t3\tB\t1"]
    assert run("verify", flags, "--set", write("keep", result.out)).status == 0


@pytest.mark.parametrize(
    "content",
    [
        "b\n",
        "id\nb\n",
        "participant_id\nb\n",
        '"x"\n"b"\n',
        ",0\n0,b\n",
        "Name,Id\nBob,b\n",
        "ID_1 ID_2 missing\n0 0 0\nF b 0\n",
        "F b\n",
        "FID IID\nF b\n",
        "#FID\tIID\tSEX\nF\tb\t1\n",
        "F b 0 0 1 -9\n",
        "IID,age\nb,30\n",
        "\ufeffb\r\n\r\n",
        "# cases\n b \n",
        "b".encode("utf-16") + b"\n\0",
    ],
)
def test_lists_as_people_have_them(run, write, content):
    write("t.kin0", KIN0 + "F\ta\tF\tb\t0.25\nF\tb\tF\tc\t0.25\n")
    result = run("solve t.kin0 --degree 2 --prefer", write("list", content))
    assert result.members == ["b"]
    assert "warning" not in result.err


def test_lists(run, write):
    write("g", STAR)
    assert run("solve g --pin", write("l", "hub\n")).members == ["hub"]
    assert run("solve g --exclude", write("l", "a\nb\nc\n")).members == ["hub"]
    assert run("solve g --only", write("l", "hub\nz\n")).members == ["hub", "z"]
    assert run("solve g --nodes", write("l", "hub\na\nb\nc\nz z\n")).members == ["a", "b", "c", "z z"]
    for table in ("id,weight\nhub,3.5\n", "file,size\nhub,4\n", "hub 3,5\na 1,25\n", "hub\t1e1\n"):
        assert run("solve g --weights", write("l", table)).members == ["hub"]
    assert "'a' and 'hub' are both pinned" in run("solve g --pin", write("l", "hub\na\n")).refusal
    assert "both pinned and excluded" in run("solve g --pin l --exclude l").refusal
    assert "l, line 2: the weight of 'b'" in run("solve g --weights", write("l", "a 1\nb -1\n")).refusal
    assert "two different values" in run("solve g --weights", write("l", "a 1\na 2\n")).refusal


@pytest.mark.parametrize("flag", ["--pin", "--exclude", "--prefer", "--remove", "--only"])
def test_a_list_that_does_not_match_gives_a_warning(run, write, flag):
    write("g", "001 002\n")
    kind = "error" if flag == "--only" else "warning"
    assert f"{kind}: l: none of its 2 ids matches" in run("solve g", flag, write("l", "3\n4\n")).err
    assert "warning: l: 1 of its 2 ids not found" in run("solve g", flag, write("l", "001\n4\n")).err
    assert "l: the ids '2' and '002' of g look alike" in run("solve g", flag, write("l", "001\n2\n")).refusal


def test_metis_weights_count_only_when_asked_for(run, write):
    write("g.graph", "3 2 10\n1 2\n5 1 3\n1 2\n")
    assert run("solve g.graph").members == ["1", "3"]
    assert run("solve g.graph --weights g.graph").members == ["2"]


@pytest.mark.parametrize("seed", range(10))
def test_preferred_vertices_win_and_the_rest_is_best(run, write, seed):
    rng = random.Random(seed)
    edges = random_edges(rng, 16, 30)
    graph = adjacency(edges)
    preferred = set(rng.sample(sorted(graph), 5))
    result = run(
        "solve --json --drop d", write("g", text(edges)), "--prefer", write("p", "\n".join(preferred))
    ).json
    members, weights = set(result["members"]), dict.fromkeys(preferred, 100)
    assert_maximal_independent(graph, members)
    assert sum(weights.get(v, 1) for v in members) == best_weight(graph, weights)
    assert result["upper_bound"] == result["size"]
    dropped = dict(line.split("\t") for line in Path("d").read_text().splitlines()[1:])
    assert dropped.keys() == graph.keys() - members
    assert all(
        kept in graph[v] & (members & preferred if v in preferred else members) for v, kept in dropped.items()
    )


def test_preferred_vertices_win_even_without_time(run, write):
    rng = random.Random(0)
    edges = random_edges(rng, 300, 2000)
    graph = adjacency(edges)
    preferred = set(rng.sample(sorted(graph), 150))
    result = run("solve --seconds 0", write("g", text(edges)), "--prefer", write("p", "\n".join(preferred)))
    assert all(graph[v] & preferred & set(result.members) for v in preferred - set(result.members))
    assert "time limit cut the search short" in result.err


def test_the_order_of_rows_columns_and_files_does_not_matter(run, write):
    rng = random.Random(1)
    edges, answers = random_edges(rng, 60, 140), set()
    for _ in range(4):
        edges = [rng.sample(edge, 2) for edge in rng.sample(edges, len(edges))]
        answers.add(run("solve", write("a", text(edges[:50])), write("b", text(edges[50:]))).out)
    assert len(answers) == 1


@pytest.mark.parametrize("seed", range(10))
def test_with_a_state_members_stay_unless_a_swap_gains(run, write, seed):
    rng, edges, before = random.Random(seed), [], set()
    for month in range(1, 5):
        edges += (new := random_edges(rng, 5 * month, 6))
        graph, result = adjacency(edges), run("solve --state s --json", write("g", text(new))).json
        members = set(result["members"])
        assert len(members) == best_weight(graph, {})
        assert (set(result["added"]), set(result["removed"])) == (members - before, before - members)
        assert 100 * len(members) + len(members & before) == best_weight(
            graph, {v: 100 + (v in before) for v in graph}
        )
        assert run("solve g --state s --json").json["members"] == result["members"]
        before = members


def test_a_state_remembers(run, write):
    write("a.kin0", KIN0 + "F\ta\tF\tb\t0.25\n")
    write("b.kin0", KIN0 + "F\tc\tF\tb\t0.25\nF\td\tF\tb\t0.05\n")
    assert run("solve a.kin0 --degree 2 --state s --prefer", write("p", "b\n")).members == ["b"]
    saved = Path("s").read_bytes()
    assert "was made with the cutoff kinship > 0.0884" in run("solve b.kin0 --degree 3 --state s").refusal
    assert "no --order" in run("solve b.kin0 --order random --state s").refusal
    assert "line 2" in run("solve --state s", write("bad", KIN0 + "F\tx\n")).refusal
    assert Path("s").read_bytes() == saved
    assert run("solve b.kin0 --state s").members == ["b", "d"]
    assert run("solve b.kin0 --state s --where Kinship>0.0884").members == ["b", "d"]
    result = run("solve --state s --remove p")
    assert result.members == ["a", "c", "d"]
    assert "added: 2 ('a', 'c')\nremoved: 1 ('b')" in result.err
    assert set(dynmis.DynamicMIS.load("s")) == {"a", "c", "d"}


def test_a_stream_deletes_what_earlier_files_and_runs_added(run, write):
    files = write("s1", "+ a b\n+ b c\n"), write("s2", "- a b\n")
    assert run("solve --json", *files).json["edges"] == 1
    assert [run("solve --json --state s", file).json["edges"] for file in files] == [2, 1]


def test_a_list_of_known_pairs_can_join_a_kinship_table(run, write):
    result = run("solve --degree 2 --json", write("t", KIN0 + "F\ta\tF\tb\t0.25\n"), write("twins", "c d\n"))
    assert result.json["edges"] == 2
    assert "every pair counts as related" in result.err


def test_a_state_from_the_library(run, write):
    dynmis.DynamicMIS([(1, 2)]).save("numbers")
    assert "its labels are not text" in run("solve --state numbers", write("g", STAR)).refusal
    mis = dynmis.DynamicMIS([("a", "z")], weights={"z": 2})
    mis.exclude("z")
    mis.save("s")
    assert run("solve g --state s").members == ["a", "b", "c"]
    assert run("solve --state s --pin", write("l", "z\n")).members == ["b", "c", "z"]


def test_order(run, write):
    rng = random.Random(2)
    edges = random_edges(rng, 30, 60)
    graph, _ = adjacency(edges), write("g", text(edges))
    keys = {v: rng.randrange(10) for v in graph}
    write("keys", "id\trank\n" + "".join(f"{v}\t{key}\n" for v, key in keys.items()))
    write("list", "\n".join(sorted(graph, key=lambda v: (keys[v], v))))
    for command in ("solve", "replay"):
        for table in ("keys", "list"):
            assert set(run(command, "g --verify --order", table).members) == greedy(
                graph, lambda v: (keys[v], v)
            )
        assert set(run(command, "g --order random --seed 5").members) == set(dynmis.OrderedMIS(edges, seed=5))
    assert "does not go with --order" in run("solve g --order random --pin list").refusal
    for first, second in itertools.product(("solve", "replay"), repeat=2):
        run(first, write("a", text(edges[:30])), f"--order keys --state {first}{second}")
        result = run(second, write("b", text(edges[30:])), f"--order keys --state {first}{second}")
        assert result.members == run("solve g --order keys").members


def test_verify_names_the_fault(run, write):
    write("g", STAR)
    assert run("verify g --set", write("l", "hub\n")).status == 0
    for members, fault in [("hub\nb\n", "'b' and 'hub' conflict"), ("a\nc\n", "'b' has no conflict")]:
        result = run("verify g --set", write("l", members))
        assert result.status == 1
        assert fault in result.err
    assert run("verify g --set l --exclude", write("x", "b\n")).status == 0
    assert run("verify g --set l --only l").status == 0
    assert run("verify g --set l --only", write("x", "a\n")).status == 1


ODD_IDS = [
    "=1+1",
    "@x",
    "-5",
    "#tag",
    "%p",
    'say "hi"',
    '"q',
    "a,b",
    "a;b",
    "a\tb",
    "a\nb",
    " pad ",
    "id",
    "é",
    "\x1b[2J",
]


def test_ids_read_back_unchanged(run, write):
    write("g", "source,target\n" + "".join('"{}",hub\n'.format(v.replace('"', '""')) for v in ODD_IDS))
    assert run("solve g --json").json["members"] == sorted(ODD_IDS)
    result = run("verify g --set", write("set", run("solve g").out))
    assert (result.status, "warning" in result.err) == (0, False)
    run("solve g --drop d.tsv --pin", write("p", "hub\n"))
    assert sorted(dynmis.read("d.tsv", columns="dropped,kept").nodes) == sorted([*ODD_IDS, "hub"])
    result = run("solve g --drop d.csv --pin p")
    assert "1 cell would act as a formula" in result.err
    assert {"'=1+1,hub", "@x,hub", "-5,hub", '"a,b",hub'} <= set(Path("d.csv").read_text().splitlines())
    assert "\x1b" not in run("verify g --set", write("set", "hub\n\x1b[2J\n")).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve", "give a FILE"),
        ("solve missing", "missing: No such file"),
        ("solve --state missing", "does not exist yet"),
        ("solve g --drop g", "would be overwritten"),
        ("solve g --state", "expected one argument"),
        ("solve g --drop no/such", "folder does not exist"),
        ("solve g --seconds -1", "--seconds"),
        ("solve g --effort -1", "--effort must be from 0"),
        ("solve g --degree 2", "--degree needs a column"),
        ("solve g --format xls", "format must be one of"),
        ("solve g --columns 0,1", "positions from 1"),
        ("solve g --columns 1,5", "no column 5"),
        ("solve - --pin -", "only once"),
        ("replay g --changes - --json", "--json needs"),
        ("replay g --window 1y", "--window"),
        ("replay g --window 1h", "a window needs times"),
        ("replay g --plot p.doc", "must end in"),
    ],
)
def test_bad_usage(run, write, words, message):
    write("g", STAR)
    assert message in run(words).refusal
    assert Path("g").read_text() == STAR


def test_a_vertex_without_a_tie_break_still_ranks_last_in_the_next_run(run, write):
    run("solve --state s --tie-break", write("v", "id,q\nx,10\ny,20\n"), write("g", "x y\na a\n"))
    result = run("solve --state s --tie-break", write("v", "id,q\nc,2\n"), write("g", "a c\n"))
    assert result.members == ["c", "y"]
