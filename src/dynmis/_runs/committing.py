"""A pipe cannot be read twice, so its rows are committed before their changes are published."""

import math
from collections.abc import Callable
from time import monotonic

from .._state.live import Journal
from .feed import Feed
from .replaying import Events, Replay

_REST = 4  # the next commit waits so many times as long as one took, while a busy pipe's rows gather
_LONGEST_REST = 0.25  # seconds, so that the changes of a busy pipe still seem to come at once


class Committer:
    def __init__(self, replay: Replay, path: str) -> None:
        self._replay, self._journal = replay, Journal(path)
        self._publish: Callable[[Events], None] | None = replay.publish
        self._held: list[Events] = []
        self._due, self._applied = 0.0, replay.applied
        self.rows = replay.total_rows()  # that the state holds
        if replay.publish:
            replay.publish = self._held.append

    def follow_all(self, feed: Feed) -> None:
        """Apply the rows of the feed. However that ends, the good rows so far are committed."""
        feed.patience = self._patience
        try:
            self._replay.follow_all(feed, self._commit_if_due)
        finally:
            self._commit()
            self._journal.check_file()  # before the state is saved over it

    def _patience(self) -> float:
        """Return the seconds until a commit is due."""
        return math.inf if self._applied == self._replay.applied else max(self._due - monotonic(), 0)

    def _commit_if_due(self) -> None:
        if not self._patience():
            self._commit()

    def _commit(self) -> None:
        """Commit the rows so far, and publish their changes, unless the set is in the middle of a batch."""
        replay, start = self._replay, monotonic()
        if replay.is_midway or (self._applied == replay.applied and not self._held):
            return
        replay.note_progress()
        self._journal.commit(replay.mis)
        self.rows, self._applied = replay.total_rows(), replay.applied
        self._due = monotonic() + min(_REST * (monotonic() - start), _LONGEST_REST)
        while self._held and self._publish:
            self._publish(self._held.pop(0))
