"""No false proof, and no rounded number."""

import itertools
import math
import pickle
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

from dynmis import DynamicMIS, SpacedMIS, Window, thin

NOW, HOUR = 1_700_000_000 * 10**9, 3600 * 10**9  # in nanoseconds
WEIGHTS = [[1], [1, 2, 3], [0.5, 1.5], [0.1, 0.2, 0.3], [1e17, 1, 3], [1e-300, 1e200], [2**53, 2**53 - 1, 1]]
SCORES = [
    [0],
    [1.7e9 + i for i in range(4)],
    [NOW + i for i in range(4)],
    [-1e300, 1e-9, 1],
    [0.1, 0.2, -0.3],
]


def best_merits(count, edges, merits):
    sets = (s for k in range(count + 1) for s in itertools.combinations(range(count), k))
    return max(merits(s) for s in sets if edges.isdisjoint(itertools.combinations(s, 2)))


@pytest.mark.parametrize("weights", WEIGHTS, ids=str)
@pytest.mark.parametrize("scores", SCORES, ids=str)
def test_small_cases_are_proven_and_are_best_in_exact_fractions(weights, scores):
    rng = np.random.default_rng(0)
    for _ in range(8):
        w, s = ([values[i] for i in rng.integers(len(values), size=9)] for values in (weights, scores))
        preferred, starts = set(rng.choice(9, rng.integers(3)).tolist()), rng.integers(8, size=9)

        def merits(members, w=w, s=s, preferred=preferred):
            return len(preferred.intersection(members)), *(
                sum(Fraction(x[v]) for v in members) for x in (w, s)
            )

        edges = {pair for pair in itertools.combinations(range(9), 2) if rng.random() < 0.3}
        mis = DynamicMIS(edges, nodes=range(9), weights=w, scores=s)
        for v in preferred:
            mis.prefer(v)
        assert mis.optimize().optimal
        assert merits(mis) == best_merits(9, edges, merits)
        preferred.clear()
        edges = {(u, v) for u, v in itertools.combinations(range(9), 2) if abs(starts[u] - starts[v]) < 3}
        for measure in {"distance": 3}, {"within": 3}:
            kept = SpacedMIS(**measure)
            kept.add(range(9), starts, weights=w, scores=s)
            is_proven = kept.optimize().optimal
            assert is_proven or ("within" in measure and (1e200 in w or -1e300 in s))
            assert not is_proven or merits(kept) == best_merits(9, edges, merits)


def test_a_large_component_with_fractional_scores_is_proven():
    scores = np.random.default_rng(0).random(3000)
    mis = DynamicMIS(itertools.pairwise(range(3000)), nodes=range(3000), scores=scores)
    assert mis.optimize().optimal
    best = max(scores[0 : 2 * k : 2].sum() + scores[2 * k + 1 :: 2].sum() for k in range(1501))
    assert scores[np.asarray(mis)].sum() == pytest.approx(best, rel=1e-13)


def test_weights_near_the_largest_float():
    assert thin([0, 1, 2], distance=1.5, weights=[1e308] * 3).tolist() == [True, False, True]
    mis = DynamicMIS([(0, 1), (1, 2)], nodes=range(3), weights=[1e308] * 3)
    result = mis.optimize()
    assert (set(mis), result.upper_bound, result.optimal) == ({0, 2}, math.inf, False)
    mis.remove_node(0)
    assert mis.optimize().optimal


@pytest.mark.parametrize(
    "scores",
    [
        np.array([NOW + 1, NOW + 2]),
        np.array([2**64 - 2, 2**64 - 1], np.uint64),
        pl.Series([-NOW - 2, -NOW - 1]),
        [float(NOW), NOW + 1],
        [Decimal("1e-400"), Decimal("1e-350")],
        [Decimal("-1e-350"), 0],
    ],
    ids=str,
)
def test_scores_rank_exactly(scores, tmp_path):
    for keep in "best", "most", "steady":
        assert thin([0, 0.1], distance=1, keep=keep, scores=scores).tolist() == [False, True]
    with DynamicMIS.open(tmp_path / "state") as mis:
        mis.add_nodes([0, 1], [(0, 1)], scores=scores)
        mis.commit()
        for other in mis.copy(), DynamicMIS.load(tmp_path / "state"):
            assert other.optimize().optimal and set(other) == {1}


def test_the_command_ranks_exactly(run, write):
    write("g", "a b\nb c\na c\n")
    for values in ("1e-310", "1e-400", "1e-350"), (NOW + 3, NOW + 1, NOW + 2):
        write("t.csv", "id,p\na,{}\nb,{}\nc,{}\n".format(*values))
        assert (
            run("solve g --tie-break t.csv:p:low").members == run("solve g --order t.csv:p").members == ["b"]
        )


def test_large_coordinates_are_exact():
    rows = np.array([[0], [100], [149]]) + NOW
    for given in rows, rows.tolist(), pl.DataFrame({"x": rows[:, 0], "y": [0.5] * 3}):
        assert thin(given, distance=50, keep="first").tolist() == [True, True, False]
    kept = SpacedMIS(distance=50)
    kept.add(["small"], [[0.5]])
    assert len(kept.add(range(3), rows).added) == 2 == len(kept.copy()) - 1


@pytest.mark.parametrize("span", [100, HOUR])
@pytest.mark.parametrize("dated", [False, True])
def test_a_window_is_exact_to_the_nanosecond(span, dated, tmp_path):
    def time(nanoseconds):
        return np.datetime64(NOW + nanoseconds, "ns") if dated else NOW + nanoseconds

    length = np.timedelta64(span, "ns") if dated else span
    with Window.open(tmp_path / "state", length) as window:
        window.add("a", "b", time(7))
        window.commit()
        for other in Window.load(tmp_path / "state"), Window(pickle.loads(pickle.dumps(window.mis)), length):
            assert not other.advance(time(span + 6))
            with pytest.raises(ValueError, match="go back"):
                other.advance(time(span + 5))
            assert other.advance(time(span + 7)).added == {"b"}
    assert Window(DynamicMIS(), timedelta(hours=1) if dated else 3600).add("a", "b", time(0))


def test_a_replay_is_exact_to_the_nanosecond(run, write):
    for later, edges in (106, 2), (107, 1):
        write("log", f"u,v,time\nc,d,{NOW + later}\na,b,{NOW + 7}\n")
        assert run("replay log --window 100 --json").json["edges"] == edges


def test_labels_in_nanoseconds_stay_apart():
    times = pl.Series(np.arange(4) + NOW).cast(pl.Datetime("ns"))
    assert len(DynamicMIS(pl.DataFrame({"u": times[:2], "v": times[2:]})).nodes) == 4
