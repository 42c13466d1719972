"""Numbers, times with a zone and times without one are never compared, whichever way they come."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from dynmis import DynamicMIS, OrderedMIS, Window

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


@pytest.mark.parametrize(("later", "edges"), [("01.000000100", 2), ("01.000000900", 1)])
def test_dates_in_text_are_exact_to_the_nanosecond(run, write, later, edges):
    write("g", f"a b 2025-01-01T00:00:00.000000900\nc d 2025-01-01T00:00:{later}\n")
    assert run("replay g --window 1s --state s --json").json["edges"] == edges
    write("g", "e f 2025-01-01T00:00:01.000000099\n")
    assert "line 1: the time" in run("replay g --state s").refusal


def test_an_edge_goes_exactly_one_span_after_any_millisecond(run, write):
    times = pd.date_range("2025-01-01", periods=1200, freq="ms").strftime("%Y-%m-%dT%H:%M:%S.%f")
    write("g", "".join(f"a{i} b{i} {time}\n" for i, time in enumerate(times)))
    rows = [line.split("\t") for line in run("replay g --window 200ms --changes -").members[1:]]
    assert Counter(int(row[0]) for row in rows) == {i: 1 if i <= 200 else 2 for i in range(1, 1201)}


@pytest.mark.parametrize("tenths", range(1, 5))
def test_a_state_with_rounded_dates_takes_its_last_date_and_its_keys_again(run, write, tenths):
    time = AWARE.replace(microsecond=100_000 * tenths)
    window = Window(OrderedMIS(key=lambda label: time.timestamp()), "1h")
    window.add("a", "b", time.timestamp())
    window.mis._job = {"dated": True}
    window.save("s")
    write("g", f"a b {time.isoformat()}\n"), write("keys", f"id,time\na,{time.isoformat()}\n")
    assert run("replay g --state s --order keys").members == ["a"]


@pytest.mark.parametrize("opening", [Window.load, Window.open])
def test_a_state_with_rounded_dates_expires_each_edge_on_time(opening, tmp_path):
    times = [AWARE + timedelta(microseconds=100_001 * i) for i in range(10)]
    window = Window(DynamicMIS(), 1)
    window.add(range(10), range(10, 20), [time.timestamp() for time in times])
    window.mis._job = {"dated": True}
    window.save(tmp_path / "s")
    window = opening(tmp_path / "s")
    window.advance(times[-1])
    for i, time in enumerate(times):
        if opening == Window.open:
            window.commit()
            assert Window.load(tmp_path / "s").advance(time + timedelta(seconds=1))
        assert not window.advance(time + timedelta(microseconds=999_999))
        window.advance(time + timedelta(seconds=1))
        assert len(window.mis.edges) == 9 - i
    window.close()
