"""Bad arguments, interruptions, threads and failing allocations: a clear exception or a right result."""

import _thread
import operator
import os
import random
import signal
import sys
import threading
from contextlib import contextmanager
from functools import partial
from itertools import count

import numpy as np
import pytest
import yardstick
from oracle import adjacency, assert_maximal_independent, assert_maximal_matching, assert_proper

import dynmis
from dynmis import DynamicColoring, DynamicMatching, DynamicMIS, OrderedMIS
from dynmis._engine import fail_allocations_after, tune

classes = pytest.mark.parametrize("cls", [DynamicMIS, OrderedMIS])


def contents(mis):
    return dict(mis) if isinstance(mis, DynamicColoring) else set(mis)


def state_of(mis):
    return contents(mis), set(mis.nodes), {frozenset(edge) for edge in mis.edges}


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda mis: mis.apply([1, 2], [3]), ValueError, "same length"),
        (lambda mis: mis.apply([7, 8], [8, 9], [1, -1]), ValueError, "not -1"),
        (lambda mis: mis.apply([7, 8], [8, 9], "yes"), TypeError, "booleans"),
        (lambda mis: mis.apply([7, 8], [8, []]), TypeError, "unhashable"),
        (lambda mis: mis.apply("ab", "cd"), TypeError, "collection"),
        (lambda mis: mis.apply({7, 8}, [8, 9]), TypeError, "order matters"),
        (lambda mis: mis.apply(np.zeros((2, 2), int), [8, 9]), ValueError, "one-dimensional"),
        (lambda mis: mis.apply(np.array([7, np.nan]), [8, 9]), ValueError, "NaN"),
        (lambda mis: mis.add_edge("new", []), TypeError, "unhashable"),
        (lambda mis: mis.add_node("new", [0, {}]), TypeError, "unhashable"),
        (lambda mis: mis.add_node("new", "abc"), TypeError, "collection"),
        (lambda mis: mis.remove_edge(0, 2), KeyError, "0, 2"),
        (lambda mis: mis.neighbors(9), KeyError, "9"),
        (lambda mis: mis.set_weight(0, 0), ValueError, "positive"),
        (lambda mis: mis.set_weight(0, float("inf")), ValueError, "finite"),
        (lambda mis: mis.set_weight(0, "2"), TypeError, "number"),
        (lambda mis: mis.optimize(-1), ValueError, "seconds"),
        (lambda mis: mis.__init__(), RuntimeError, "already"),
        (lambda _: DynamicMIS([(1, 2, 3)]), ValueError, "edge 0"),
        (lambda _: DynamicMIS("edges.txt"), TypeError, "pairs"),
        (lambda _: DynamicMIS(effort=-1), ValueError, "effort"),
        (lambda _: DynamicMIS(nodes=range(10**12)), ValueError, "at most"),
        (lambda _: DynamicMIS(weights=[1]), TypeError, "map"),
        (lambda _: OrderedMIS(key={}), TypeError, "function"),
    ],
)
def test_a_bad_argument_changes_nothing(call, error, words):
    mis = DynamicMIS([(0, 1), (1, 2)])
    before = state_of(mis)
    with pytest.raises(error, match=words):
        call(mis)
    assert state_of(mis) == before
    mis.verify()


@classes
@pytest.mark.parametrize(
    "view", [lambda m: m, lambda m: m.nodes, lambda m: m.edges, lambda m: m.neighbors(1)]
)
def test_a_change_during_iteration_is_noticed(cls, view):
    mis = cls([(0, 1), (1, 2)])
    items = iter(view(mis))
    next(items)
    mis.remove_node(2)
    with pytest.raises(RuntimeError, match="during iteration"):
        list(items)


def test_a_label_that_calls_back_is_refused():
    class Meddler:
        def __hash__(self):
            mis.remove_node(0)
            return 0

    mis = DynamicMIS([(0, 1)])
    with pytest.raises(RuntimeError, match="inside one of its own calls"):
        mis.add_edge(0, Meddler())
    assert set(mis.nodes) == {0, 1}
    mis.verify()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_an_interrupted_apply_keeps_a_prefix():
    n, *columns = yardstick.power_law(100_000, 5)
    mis, expected = DynamicMIS(nodes=range(n)), DynamicMIS(nodes=range(n))

    def interrupt_once_under_way(*_):
        try:
            len(mis)
        except RuntimeError:  # the handler runs inside the call
            if next(calls) == 3:
                raise KeyboardInterrupt from None

    calls, previous = count(), signal.signal(signal.SIGVTALRM, interrupt_once_under_way)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.001, 0.001)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            mis.apply(*columns, at_once=False)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert caught.value.applied < len(columns[0])
    expected.apply(*(column[: caught.value.applied] for column in columns), at_once=False)
    assert state_of(mis) == state_of(expected)
    mis.verify()


def interrupted(call, *arguments):
    """With a Ctrl-C that is on its way as the call starts, and that only compiled code can hear of."""
    with pytest.raises(KeyboardInterrupt) as caught:
        list(map(operator.call, [_thread.interrupt_main, partial(call, *arguments)]))
    return caught.value


def test_a_long_call_that_is_interrupted_changes_nothing_or_says_so():
    mis = DynamicMIS([(0, leaf) for leaf in range(1, 2000)])
    before = state_of(mis)
    interrupted(mis.pin, 0)
    interrupted(mis.add_node, "new", list(range(2000)))
    assert state_of(mis) == before
    mis.verify()
    assert interrupted(mis.remove_node, 0).applied == 1
    assert not mis.edges


def test_an_interrupt_at_either_end_of_apply_says_how_much_is_kept():
    class Labels(list):
        def __iter__(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        DynamicMIS().apply(Labels(), [])
    assert caught.value.applied == 0

    class Late(DynamicMIS):
        def _apply(self, rows):
            super()._apply(rows)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        Late().apply([0, 1], [1, 2])
    assert caught.value.applied == 2


@contextmanager
def held_by_another_thread(mis):
    """Which is inside a call until the block ends, and then calls again and again."""
    inside, go_on = threading.Event(), threading.Event()

    class Slow:
        def __hash__(self):
            inside.set()
            return go_on.wait()

    def write():
        mis.has_edge(Slow(), 0)
        for v in range(1000):
            mis.add_node(v)

    writer = threading.Thread(target=write)
    writer.start()
    inside.wait()
    try:
        yield go_on
    finally:
        go_on.set()
        writer.join()


def test_a_reader_goes_before_a_writer_that_came_later():
    mis, interval = DynamicMIS(), sys.getswitchinterval()
    with held_by_another_thread(mis) as go_on:
        sys.setswitchinterval(1000)  # so the writer runs on only when the reader has begun to wait
        try:
            go_on.set()
            assert len(mis) == 0
        finally:
            sys.setswitchinterval(interval)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_call_gets_an_error():
    mis = DynamicMIS()
    with held_by_another_thread(mis):
        if not (child := os.fork()):
            signal.alarm(10)
            try:
                len(mis)
            except RuntimeError as error:
                os._exit(7 if "forked" in str(error) else 0)
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


@classes
def test_threads_take_turns(cls):
    n, *columns = yardstick.power_law(20_000, 5)
    mis, errors = cls(), []

    def work(offset):
        try:
            for part in np.array_split(np.arange(len(columns[0])), 40):
                mis.apply(columns[0][part] + offset, columns[1][part] + offset, columns[2][part])
                mis.add_node(f"n{offset}", [offset])
                mis.remove_node(f"n{offset}")
        except Exception as error:
            errors.append(error)

    threads = [threading.Thread(target=work, args=(i * n,)) for i in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert not errors
    assert len(mis.edges) == 3 * (2 * columns[2].sum() - len(columns[2]))
    mis.verify()


def random_call(mis, rng):
    u, v = rng.randrange(8), rng.randrange(90)
    others = [rng.randrange(90) for _ in range(rng.randrange(25))]
    calls = [(mis.add_edge, u, v)] * 4 + [(mis.add_node, v, others), (mis.remove_node, v)]
    calls += [(mis.remove_edge, u, v), (mis.apply, others, others[::-1], rng.random() < 0.7)]
    calls += [(mis.add_nodes, [u, *others], [(u, x) for x in others]), (mis.remove_nodes, [u, v])]
    if isinstance(mis, DynamicMatching | DynamicColoring):
        return rng.choice(calls)
    calls.append((mis.why, v))
    if isinstance(mis, OrderedMIS):
        return rng.choice([*calls, (mis.set_key, v, rng.random())])
    return rng.choice([*calls, (mis.pin, u), (mis.release, u), (mis.set_weight, v, rng.randint(1, 9))])


@pytest.mark.parametrize(
    "make", [partial(DynamicMIS, effort=0), DynamicMIS, OrderedMIS, DynamicMatching, DynamicColoring]
)
def test_any_allocation_may_fail(make):
    rng, failures, mis = random.Random(1), 0, make()
    assert_valid = {DynamicMatching: assert_maximal_matching, DynamicColoring: assert_proper}
    if isinstance(mis, DynamicMIS):
        tune(mis, bucket_size=1, buckets=2, ratio=2, trade_from=2, out_bound=2)
    for _ in range(600):
        call, *arguments = random_call(mis, rng)
        for allowed in count():
            before = state_of(mis)
            fail_allocations_after(allowed)
            try:
                call(*arguments)
                break
            except (KeyError, ValueError):
                break
            except MemoryError as error:
                failures += 1
                is_partial = hasattr(error, "applied")
            finally:
                fail_allocations_after(-1)
            assert is_partial or state_of(mis) == before
            assert_valid.get(make, assert_maximal_independent)(adjacency(mis.edges, mis.nodes), contents(mis))
            mis.verify()
        mis.verify()
    assert failures > 50


@pytest.mark.parametrize("kind", [dynmis.DynamicMatching, dynmis.DynamicColoring, dynmis.DynamicMIS])
def test_errors_name_no_private_class(kind):
    for call in kind, kind().apply, kind().save, kind.load:
        with pytest.raises(TypeError, match=rf"^({kind.__name__}\.)?\w+\(\) got an unexpected"):
            call(wrong=1)
