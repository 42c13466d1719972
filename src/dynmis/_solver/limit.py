"""The time that the solver may use: until its deadline, or Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from threading import Lock, Thread
from time import monotonic
from typing import TypeVar

import numpy as np

from .._support.endings import Ending

Result = TypeVar("Result")
Watcher = Callable[[float, float], None]  # told the weight so far, and the bound
_POLL = 0.01  # seconds


class Limit:
    def __init__(self, seconds: float | None) -> None:
        seconds = 10 if seconds is None else seconds
        self.deadline = monotonic() + seconds
        self.flag = np.array([seconds <= 0])  # compiled steps look at this
        self.interrupted = False

    def left(self) -> float:
        return 0 if self.interrupted else max(self.deadline - monotonic(), 0)

    def reached(self) -> bool:
        reached = self.flag[0] = not self.left()
        return reached

    def ending(self, is_proven: bool) -> Ending:
        """Say why the search that ran under this limit ended."""
        return "interrupt" if self.interrupted else "proof" if is_proven else "clock"

    @contextmanager
    def shortened(self, share: float) -> Iterator[None]:
        """To a share of the time left."""
        deadline = self.deadline
        self.deadline = monotonic() + share * self.left()
        try:
            yield
        finally:
            self.deadline = deadline
            self.reached()

    def supervise(self, work: Callable[[], Result]) -> Result:
        """Work on another thread, while this one watches the clock and takes Ctrl-C as its running out."""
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
            self.interrupted = self.flag[0] = True
            run()  # in case the thread never started
            watch()
        finally:
            if not (results or errors):  # a second Ctrl-C, or another signal's handler, does not wait
                self.interrupted = self.flag[0] = True
        if errors:
            raise errors[0]
        return results[0]
