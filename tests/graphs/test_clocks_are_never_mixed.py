"""Numbers, times with a zone and times without one are never compared, whichever way they come."""

from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from dynmis import DynamicMIS, Window

TIMES = ["1800000000", "2027-01-15T08:00", "2027-01-15T08:00Z"]  # one moment, if all were UTC
NAIVE = datetime(2027, 1, 15, 8)
AWARE = NAIVE.replace(tzinfo=UTC)


@pytest.mark.parametrize(("first", "second"), list(product(TIMES, TIMES)))
def test_a_window_across_runs(run, write, first, second):
    assert run("replay --window 1h --state s", write("a", f"a b {first}\n")).status == 0
    before = Path("s").read_bytes()
    result = run("replay --state s --json", write("b", f"c d {second}\n"))
    if first == second:
        assert result.json["edges"] == 2
    else:
        assert "b, line 1: these are" in result.refusal
        assert Path("s").read_bytes() == before


@pytest.mark.parametrize("flag", ["--order", "--tie-break"])
@pytest.mark.parametrize(("first", "second"), list(product(TIMES[1:], TIMES)))
def test_a_ranking_across_runs(run, write, flag, first, second):
    run("solve --state s", write("g", "a b\n"), flag, write("t", f"id,seen\na,{first}\n") + ":low")
    result = run("solve --state s", flag, write("t", f"id,seen\nb,{second}\n") + ":low")
    assert result.status == 0 if first == second else "another kind of time" in result.refusal


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize("words", ["replay parts --window 1h", "solve g --order parts:time"])
def test_the_parts_of_a_folder(run, write, words, late):
    write("g", "a b\n"), Path("parts").mkdir()
    for i, time in enumerate([NAIVE.replace(minute=late), AWARE]):
        part = pd.DataFrame({"id": ["ab"[i]], "source": ["a"], "target": ["b"], "time": [time]})
        part.to_parquet(f"parts/{i}.parquet")
    assert "times with a zone" in run(words).refusal


def test_a_window_in_python_and_its_file(run, write):
    window = Window(DynamicMIS(), "1h")
    with pytest.raises(ValueError, match="are mixed"):
        window.add(["a", "c"], ["b", "d"], [NAIVE, AWARE])
    window.add("a", "b", NAIVE)
    with pytest.raises(ValueError, match="are mixed"):
        window.advance(AWARE)
    window.save("s")
    assert "without a zone" in run("replay --state s", write("g", f"c d {TIMES[2]}\n")).refusal


def test_a_state_that_does_not_know_its_zone_learns_it(run, write):
    window = Window(DynamicMIS(), "1h")
    window.add("a", "b", NAIVE)
    del window.mis._job["clock"]
    window.save("s")
    statuses = [run("replay --state s", write("g", f"c d {TIMES[i]}\n")).status for i in (0, 2, 1, 2)]
    assert statuses == [2, 0, 2, 0]


@pytest.mark.parametrize("zone", ["Z", "+00:00", "-03:30"])
def test_many_times_keep_their_zone(run, write, zone):
    time = datetime.fromisoformat(f"2025-01-01T08:00:01{zone}").astimezone(UTC)
    write("g", f"a b 2025-01-01T08:00:01{zone}\n" * 200)
    assert f"\t{time:%Y-%m-%dT%H:%M:%S}\t" in run("replay g --window 1h --changes -").out
