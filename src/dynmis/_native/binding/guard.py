"""Makes calls from several threads take turns, in the order in which they came."""

import os
from threading import Lock

import cython
from cython.cimports.cpython.pythread import PyThread_get_thread_ident
from cython.cimports.dynmis._native.structs import i64, unlikely

forks = cython.declare(i64, 0)  # how many forks lie between the first process and this one


def count_fork() -> None:
    global forks
    forks += 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=count_fork)


@cython.final
@cython.cclass
class Guard:
    """The GIL protects its fields, so that a call that need not wait takes no lock."""

    holder: cython.long  # the thread that is inside a call, or 0
    holder_forks: i64  # `forks` when it went in
    waiting: list  # of threads, each with a lock that is released when its turn comes

    def __cinit__(self) -> None:
        self.waiting = []

    def __enter__(self) -> None:
        self.enter()

    def __exit__(self, *exception: object) -> None:
        self.leave()

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def enter(self) -> cython.int:
        thread = PyThread_get_thread_ident()
        if unlikely(self.holder):
            return self.wait(thread)
        self.holder, self.holder_forks = thread, forks
        return 0

    @cython.cfunc
    def wait(self, thread: cython.long) -> cython.int:
        if self.holder_forks != forks:
            raise RuntimeError("this process was forked during a call on the set, so its copy is unusable")
        if self.holder == thread:
            raise RuntimeError("the set cannot be used from inside one of its own calls")
        turn = Lock()
        turn.acquire()
        place = thread, turn
        if not self.holder:  # making those can run the collector, and so other threads
            self.holder = thread
            return 0
        self.waiting.append(place)
        try:
            turn.acquire()
        except BaseException:
            if self.holder == thread:
                self.leave()
            else:
                self.waiting.remove(place)
            raise
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def leave(self) -> cython.int:
        self.holder = 0
        if unlikely(len(self.waiting)):
            self.holder, turn = self.waiting.pop(0)
            turn.release()
        return 0
