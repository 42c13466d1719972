"""How long the solver may go on: for a counted budget of work, or by the clock, and until Ctrl-C.

Counted work acts as a clock of its own, which every step winds on by what it would take on the two cores of a
reference machine. So one schedule serves both kinds of limit, and the counted kind ends at the same step on
every machine, under any load. Times are in seconds on either clock, and a unit of work is a nanosecond.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from copy import copy
from threading import Lock, Thread
from time import monotonic
from typing import TypeVar

import numpy as np

from .._static import Graph, Meter
from .._support.endings import Ending

Result = TypeVar("Result")
Watcher = Callable[[float, float], None]  # it is told the weight so far, and the bound

LANES = 2  # the cores of the reference machine
WORK_PER_SECOND = 1e9
_LARGEST_BUDGET = 8.8  # seconds; the costs of steps are estimates, and the whole should stay within ten
_LEAST_BUDGET = 1.5  # seconds, in which most small graphs that can be proven at all are
_BUDGET_PER_EDGE = 1e-3  # seconds; hard graphs of ten thousand edges still gain from the largest budget
_NODE_COST, _EDGE_COST = 18, 3  # the work in a pass over a graph, such as a copy or a walk
_CALL_COST = 2500  # the work in Python that goes with each such pass
_NO_CEILING = 2**62
_POLL = 0.01  # seconds between looks at the real clock


def budget_for(edges: int) -> float:
    """Return the default budget for a graph with this many edges, in seconds of counted work."""
    return min(_LEAST_BUDGET + _BUDGET_PER_EDGE * edges, _LARGEST_BUDGET)


def unlimited() -> Meter:
    """Return a meter that never stops a step."""
    return Meter(np.zeros(1, bool), _NO_CEILING)


class Limit:
    """A limit of `seconds` by the clock or, if that is None, of `share` times the default budget."""

    def __init__(self, seconds: float | None, share: float = 1.0) -> None:
        self.is_counted, self.meter = seconds is None, unlimited()
        self.cause: Ending = "precision"  # of the lack of a proof; a search that gives up replaces it
        self._share = share
        self._was_interrupted = [False]  # in a list, so that forks see it too
        self._end_at(self.now() + (share * _LARGEST_BUDGET if seconds is None else seconds))

    @property
    def interrupted(self) -> bool:
        return self._was_interrupted[0]

    def now(self) -> float:
        return self.meter.work / WORK_PER_SECOND if self.is_counted else monotonic()

    def left(self) -> float:
        return 0 if self.interrupted else max(self._deadline - self.now(), 0)

    def reached(self) -> bool:
        reached = not self.left()
        if not self.is_counted:  # counted steps stop at their meter's ceiling, which no other thread moves
            self.meter.flag[0] = reached
        return reached

    def spend(self, work: float) -> None:
        self.meter.work += int(work)

    def spend_on(self, graph: Graph, passes: float) -> None:
        """Count the work of so many linear passes over a graph."""
        self.spend(passes * (_CALL_COST + _NODE_COST * len(graph) + _EDGE_COST * graph.edges))

    def give_up(self) -> None:
        """Record that a search ended without a proof, because this limit was reached."""
        self.cause = "budget" if self.is_counted else "clock"

    def ending(self, is_proven: bool) -> Ending:
        """Say why the search that ran under this limit ended."""
        return "interrupt" if self.interrupted else "proof" if is_proven else self.cause

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Bring the limit forward, for the length of a block, so that at most these seconds are left."""
        deadline = self._deadline
        self._end_at(min(self.now() + seconds, deadline))
        try:
            yield
        finally:
            self._end_at(deadline)

    def shortened(self, share: float) -> AbstractContextManager[None]:
        """Leave a block only this share of the time that is left."""
        return self.within(share * self.left())

    def fitted(self, edges: int) -> AbstractContextManager[None]:
        """Leave a block only the budget of a graph with this many edges. A limit by the clock stays."""
        return self.within(self._share * budget_for(edges) if self.is_counted else np.inf)

    def fork(self) -> "Limit":
        """Return a limit with a meter of its own, for a job that runs beside others."""
        fork = copy(self)
        fork.meter = Meter(self.meter.flag, self.meter.ceiling)
        fork.meter.work = self.meter.work
        return fork

    def join(self, works: Sequence[int]) -> None:
        """Count the work of jobs that ran side by side, each on the first lane to fall free."""
        lanes = [0] * LANES
        for work in works:
            lanes[lanes.index(min(lanes))] += work
        self.spend(max(lanes))

    def supervise(self, work: Callable[[], Result]) -> Result:
        """Work on another thread, while this one watches the clock. Ctrl-C counts as reaching the limit."""
        results: list[Result] = []
        errors: list[BaseException] = []
        claim, ended = Lock(), Lock()  # plain locks, since Ctrl-C can leave an Event locked for good
        ended.acquire()

        def run() -> None:
            if claim.acquire(blocking=False):
                try:
                    results.append(work())
                except BaseException as error:
                    errors.append(error)
                ended.release()

        def watch() -> None:
            while not (results or errors):
                ended.acquire(timeout=_POLL)
                self.reached()

        try:
            Thread(target=copy_context().run, args=[run], daemon=True).start()
            watch()
        except KeyboardInterrupt:
            self._was_interrupted[0] = self.meter.flag[0] = True
            run()  # in case the thread never started
            watch()
        finally:
            if not (results or errors):  # a second Ctrl-C, or another signal's handler, does not wait
                self._was_interrupted[0] = self.meter.flag[0] = True
        if errors:
            raise errors[0]
        return results[0]

    def _end_at(self, deadline: float) -> None:
        self._deadline = deadline
        if self.is_counted:
            self.meter.ceiling = int(min(deadline * WORK_PER_SECOND, _NO_CEILING))
        self.reached()
