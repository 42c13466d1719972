"""After Ctrl-C or an error at any point of a call, a SpacedMIS is as it was before or after that call.

Python passes most of its points many times, so these tests fail only the first visit to each, and the four
ways to keep share those out. With EVERY_STEP=1 in the environment, each test fails every visit.
"""

import inspect
import itertools
import os
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from item_model import KINDS, needed_columns

import dynmis
from dynmis import SpacedMIS, _engine
from dynmis._items import bulk

KEEPS = ["most", "first", "best", "steady"]
INDEXES = ["plane with radii", "texts", "hashes", "cosine", "tanimoto"]
PACKAGE = str(Path(dynmis.__file__).parent)
COUNT = 12  # items at the start
EVERY_STEP = bool(os.environ.get("EVERY_STEP"))


@contextmanager
def at_each_point(visit):
    """Python hears Ctrl-C at the start of a function, and at the end of a built-in one."""

    def trace(frame, event, _):
        code = frame.f_code
        is_ours = code.co_filename.startswith(PACKAGE) and not code.co_flags & inspect.CO_GENERATOR
        if is_ours and event in ("call", "c_return"):
            visit((code, frame.f_lasti))

    sys.setprofile(trace)
    try:
        yield
    finally:
        sys.setprofile(None)


def python_step(step):
    steps = itertools.count()

    def visit(_):
        if next(steps) == step:
            raise KeyboardInterrupt

    return at_each_point(visit)


def steps_to_fail(fault, kept, call, seen, share=slice(None)):
    """Return the steps at which the call first comes to a point that is not among those seen, or else all."""
    if fault != "python" or EVERY_STEP:
        return itertools.count()
    points, steps = [], []
    with at_each_point(points.append):
        call(kept)
    for step, point in enumerate(points):
        if point not in seen:
            seen.add(point)
            steps.append(step)
    return steps[share]


def hook(fail_after):
    @contextmanager
    def fault(step):
        fail_after(step)
        try:
            yield
        finally:
            fail_after(-1)

    return fault


FAULTS = {
    "python": python_step,
    "compiled": hook(_engine.interrupt_items_after),
    "memory": hook(_engine.fail_allocations_after),
}


class Scenario:
    def __init__(self, kind, keep):
        rng, (measure, make) = np.random.default_rng(0), KINDS[kind]
        self.rows, self.columns = make(rng, 2 * COUNT), needed_columns(kind, rng, 2 * COUNT)
        self.scores = rng.integers(5, size=2 * COUNT)
        self.start = SpacedMIS(**measure, keep=keep)
        self.add(self.start, range(COUNT), 0)
        self.members = sorted(self.start)
        self.outsider = min(set(range(COUNT)) - set(self.start))

    def given(self, start, count):
        part = slice(start, start + count)
        return {"rows": self.rows[part]} | {name: column[part] for name, column in self.columns.items()}

    def add(self, kept, ids, start):
        kept.add(ids, **self.given(start, len(ids)), scores=self.scores[start : start + len(ids)])

    def call(self, name, kept):
        match name:
            case "add":  # some move, and some are new
                self.add(kept, range(COUNT - 5, COUNT + 5), COUNT)
            case "avoid":
                kept.avoid(["a", "b"], **self.given(0, 2))
            case "remove":
                kept.remove(self.members)
            case "pin":
                kept.pin(self.outsider)
            case "query":
                kept.query(**self.given(COUNT, 3))
            case "leaders":
                kept.leaders(range(COUNT))
            case "commit":
                kept.commit()
            case "save":
                kept.save(kept.path)

    def go_on(self, kept):
        kept.remove(sorted(kept)[::2])
        self.add(kept, range(100, 104), 2)
        kept.verify()


def state_of(kept):
    """Return all that a file would hold of the items, apart from their witnesses."""
    snapshot = kept._snapshot()
    columns = {name: np.asarray(column).tobytes() for name, column in snapshot.columns.items()}
    del columns["hint"], columns["since"]
    scores = None if snapshot.scores is None else snapshot.scores.tolist()
    return list(snapshot.labels), snapshot.flags.tolist(), scores, columns, set(kept), len(kept)


def survivors(fault, make, call, steps=None):
    """Yield a set on which the call has failed, for each step in turn, until the call succeeds."""
    for step in itertools.count() if steps is None else steps:
        kept = make()
        try:
            with FAULTS[fault](step):
                call(kept)
        except (KeyboardInterrupt, MemoryError):
            yield kept
        else:
            return


def check_every_step(scenario, fault, make, call, steps=None):
    done = make()
    before = state_of(done)
    call(done)
    allowed, failures = [before, state_of(done)], 0
    for kept in survivors(fault, make, call, steps):
        assert state_of(kept) in allowed
        scenario.go_on(kept)
        failures += 1
    return failures


@pytest.fixture(autouse=True)
def small_crowds(monkeypatch):
    monkeypatch.setattr(bulk, "CROWD", (3, 3))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("keep", KEEPS)
@pytest.mark.parametrize("kind", INDEXES)
def test_every_call_happens_whole_or_not_at_all(kind, keep, fault):
    scenario, failures, seen = Scenario(kind, keep), 0, set()
    for name in "query", "add", "avoid", "remove", "pin", "leaders":
        make, call = scenario.start.copy, partial(scenario.call, name)
        steps = steps_to_fail(fault, make(), call, seen, slice(KEEPS.index(keep), None, len(KEEPS)))
        failures += check_every_step(scenario, fault, make, call, steps)
    assert failures


@pytest.mark.parametrize("fault", FAULTS)
def test_the_recovery_may_be_interrupted_too(fault):
    scenario = Scenario("texts", "most")

    def torn():
        return next(survivors("compiled", scenario.start.copy, lambda kept: scenario.call("add", kept), [12]))

    assert check_every_step(scenario, fault, torn, lambda kept: scenario.call("query", kept)) > 10


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("keep", ["most", "steady"])
def test_a_search_is_taken_whole_or_not_at_all(keep, fault):
    def make():
        kept = SpacedMIS(intervals=True, keep=keep)
        kept.add(["middle"], [[1, 4]])
        kept.add(["left", "right"], [[0, 2], [3, 5]])
        return kept

    outcomes = [set(make()), {"left", "right"}]
    for kept in survivors(fault, make, SpacedMIS.optimize):
        assert set(kept) in outcomes
        assert kept.optimize().optimal and set(kept) == {"left", "right"}
        kept.verify()


@pytest.mark.parametrize("fault", FAULTS)
def test_newcomers_to_a_steady_set_are_chosen_whole_or_not_at_all(fault):
    def add(kept):
        kept.add(["middle", "left", "right"], [1, 0, 2])

    for kept in survivors(fault, lambda: SpacedMIS(distance=1.5, keep="steady"), add):
        assert kept.ids() == [] or kept == {"left", "right"}
        add(kept)
        assert kept == {"left", "right"}


@pytest.mark.parametrize("fault", FAULTS)
def test_rows_are_widened_whole_or_not_at_all(fault):
    def make():
        kept = SpacedMIS(distance=1)
        kept.add(["a", "b", "c"], [[0], [0.5], [3]])
        return kept

    def widen(kept):
        kept.add(["far"], [[2**60 + 1]], radii=[2])

    for kept in survivors(fault, make, widen):
        assert kept.copy().leaders(["b", "c"]).tolist() == make().leaders(["b", "c"]).tolist()
        widen(kept)
        assert kept.query([[2**60 + 3], [2**60 + 4]])[0].tolist() == ["far", None]
        kept.verify()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_first_call_that_fails_leaves_no_form_behind(fault):
    for kept in survivors(fault, lambda: SpacedMIS(distance=1), lambda kept: kept.add(["a"], [[0, 0]])):
        assert kept.add(["b"], [[5] * (2 if kept else 3)]).added == {"b"}


@pytest.mark.parametrize(
    ("name", "fault"), [*(("remove", fault) for fault in FAULTS), ("commit", "python"), ("save", "python")]
)
def test_the_file_works_afterwards(name, fault, tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    scenario, paths = Scenario("plane", "most"), (tmp_path / str(i) for i in itertools.count())

    def make():
        scenario.start.save(path := next(paths))
        kept = SpacedMIS.open(path)
        kept.path = path
        scenario.call("add", kept)
        return kept

    call = partial(scenario.call, name)
    with make() as kept:
        outcomes, steps = [set(scenario.start), set(kept)], steps_to_fail(fault, kept, call, set())
    for kept in survivors(fault, make, call, steps):
        with kept:
            assert set(SpacedMIS.load(kept.path)) in outcomes
            scenario.go_on(kept)
            kept.commit()
            assert set(SpacedMIS.load(kept.path)) == set(kept)


def test_bad_input_costs_no_new_index():
    kept = SpacedMIS(distance=1)
    kept.add(["a", "b"], [[0], [0.5]])
    kept.pin("a")
    kept.query(np.zeros((100, 1)))
    for refused in (
        lambda: kept.add(["c", "c"], [[2], [3]]),
        lambda: kept.pin("b"),
        lambda: kept.remove(["z"]),
    ):
        with pytest.raises((ValueError, KeyError)):
            refused()
        kept.query([[0]])
        assert kept._store.core.work["steps"] > 100
