"""The small cases, and the real data where it exists, give their listed figures."""

import csv
import random
import warnings

import pytest
from folders import CASES, SHARED
from oracle import adjacency, assert_maximal_independent

import dynmis

DATA = SHARED / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the real data is not beside the checkout")


def listed(table):
    if not table.exists():
        return []
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE)
    return [pytest.param(table.parent, row, id=row["file"]) for row in rows if row["nodes"]]


def read(name):
    with warnings.catch_warnings(action="ignore"):
        return dynmis.read(DATA / name)


@pytest.mark.parametrize(("folder", "row"), listed(CASES / "EXPECTED.tsv") + listed(DATA / "SOURCES.tsv"))
def test_solve_finds_and_proves_the_listed_figures(run, folder, row):
    files, flags = [folder / name for name in row["file"].split(" + ")], ""
    if files[0].suffix == ".fam":
        files = [files[0].with_suffix(".kin0"), "--nodes", files[0]]
    flags += " --degree 2" * ("kin" in row["file"]) + " --family-ids" * ("two_families" in row["file"])
    flags += " --columns 2,3" * ("Hospital" in row["file"])
    result = run("solve", *files, flags, "--verify --json" + ("" if row["maximum"] else " --seconds 0")).json
    assert (result["nodes"], result["edges"]) == (int(row["nodes"]), int(row["edges"]))
    if row["maximum"]:
        assert result["size"] == result["upper_bound"] == int(row["maximum"])


@needs_data
def test_the_digg_stream(run):
    stream = DATA / "temporal/munmun_digg.undo.0.1.seq.gz"
    result = run("replay", stream, "--verify --json").json
    assert (result["nodes"], result["edges"], result["updates"]) == (30_399, 76_640, 93_670)
    assert result["size"] >= 20_386
    assert result["changes"] <= 0.25 * result["updates"]
    assert run("replay", stream, "--verify --json --effort 0").json["size"] >= 20_100


@needs_data
@pytest.mark.parametrize(
    ("name", "maximum", "share"),
    [
        ("temporal/CollegeMsg.txt.gz", 1150, 0.998),
        ("temporal/out.soc-sign-bitcoinotc.gz", 4346, 0.998),
        ("temporal/out.munmun_digg_reply.gz", 19726, 0.998),
        ("temporal/out.radoslaw_email.gz", 62, 0.998),
        ("static/as20000102.txt", 5422, 0.998),
        ("static/CA-GrQc.txt.gz", 2459, 0.998),
        ("static/CA-HepPh.txt.gz", 4996, 0.998),
        ("static/polblogs.graph", 930, 0.998),
        ("static/power.graph", 2738, 0.993),
        ("static/road-minnesota.mtx", 1323, 0.993),
        ("static/vc-exact_007.gr", 4397, 0.993),
    ],
)
def test_edges_arriving_one_by_one_end_near_the_maximum(run, name, maximum, share):
    graph, least = read(name), min(share * maximum, maximum - 1)
    assert run("replay", DATA / name, "--json").json["size"] >= least
    random.Random(0).shuffle(graph.edges)
    mis = dynmis.DynamicMIS()
    mis.apply(*zip(*graph.edges, strict=True))
    for v in graph.nodes:
        mis.add_node(v)
    assert_maximal_independent(adjacency(graph.edges, graph.nodes), set(mis))
    assert len(mis) >= least


@needs_data
@pytest.mark.parametrize(
    "name", ["temporal/CollegeMsg.txt.gz", "static/CA-HepPh.txt.gz", "static/polblogs.graph"]
)
def test_with_weights_they_end_within_a_hundredth_of_the_best(name):
    graph, rng = read(name), random.Random(0)
    mis = dynmis.DynamicMIS(weights={v: rng.randint(1, 100) for v in graph.nodes})
    mis.apply(*zip(*graph.edges, strict=True))
    assert mis.weight >= 0.99 * mis.copy().optimize().upper_bound


@needs_data
def test_the_hospital_file_asks_for_its_columns(run):
    assert "--columns" in run("solve", DATA / "temporal/Contacts_Hospital.csv.gz").refusal
