"""dynmis replay."""

import math
from argparse import Namespace
from contextlib import ExitStack
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._io.request import Batch
from .._io.source import counted
from . import output
from .console import WrongSet, say, warn
from .feed import Feed
from .job import Job, opened
from .kept import Kept, Trace
from .sliding import Sliding, Updates, span_of, time_text

if TYPE_CHECKING:
    from .plot import Plot


class _Replay:
    def __init__(self, job: Job, stack: ExitStack) -> None:
        self.job, self.args, self.stack = job, job.args, stack
        args, request, span = job.args, job.request, span_of(job)
        request.replaying = True
        request.times = "needed" if span else "if any" if args.changes or args.plot else "unused"
        self.window = Sliding(job, span) if span else None
        self.kept = Kept(job)
        self.mis, self.rows, self.changed = self.kept.mis, 0, 0
        self.changes: output.Writer | None = None
        self.plot: Plot | None = None
        if args.plot:
            from . import plot

            self.plot = plot.Plot(args.plot, self.mis)
        if job.memory.preferred:
            warn(
                f"{args.state}: replay ignores its preferred vertices; the next `dynmis solve` restores them"
            )

    def changes_writer(self) -> output.Writer:
        """Opened late, so that an unreadable stream costs no earlier file."""
        if not self.changes:
            self.changes = self.stack.enter_context(
                output.writing(self.args.changes, self.job.family_ids, live=True)
            )
            self.changes.write([["update", "time", "event", *["family"] * self.job.family_ids, "node"]])
        return self.changes

    def follow(self, feed: Feed) -> None:
        on_screen = self.args.changes == "-" and output.is_terminal()
        with feed.running(quiet=on_screen) as batches:
            if self.args.changes and feed.is_pipe:
                self.changes_writer()
            for batch in batches:
                before = self.mis.stats.changes
                self.kept.check_pins(feed.source, batch)
                self.apply(self.updates(feed, batch))
                if batch.lines is not None:  # declared vertices are no updates
                    self.changed += self.mis.stats.changes - before
        self.drop_withdrawn()
        if self.args.changes:
            self.changes_writer()
        self.kept.keys.warn_of_missing()
        self.job.request.note_lookalikes()

    def updates(self, feed: Feed, batch: Batch) -> Updates:
        numbers = np.zeros(len(batch.asks), np.int64)
        if batch.lines is not None:
            numbers += np.arange(1, len(numbers) + 1) + self.job.memory.updates + self.rows
            self.rows += len(numbers)
        if self.window:
            return self.window.slide(feed.source, batch, numbers)
        return Updates(batch.pairs, batch.asks, numbers, batch.times)

    def apply(self, updates: Updates) -> None:
        start, (pairs, asks, numbers, times) = 0, updates
        while start < len(asks):
            stop = min(start + self.plot.due_in, len(asks)) if self.plot and numbers[start] else len(asks)
            trace: Trace | None = [] if self.args.changes else None
            self.kept.apply(pairs[start:stop], asks[start:stop], trace)
            if trace:
                trace.sort(key=itemgetter(0, 1))  # leavers first, so that a reader never holds two neighbours
                rows = start + np.array([row for row, _, _ in trace])
                self.write_changes(
                    numbers[rows].tolist(), None if times is None else times[rows].tolist(), trace
                )
            if self.plot and numbers[start]:
                self.plot.advance(
                    stop - start, numbers[stop - 1], math.nan if times is None else times[stop - 1]
                )
            start = stop

    def write_changes(self, numbers: list[int], times: list[float] | None, trace: Trace) -> None:
        writer, dated = self.changes_writer(), self.job.request.dated
        texts = [""] * len(trace) if times is None else [time_text(time, dated) for time in times]
        events = ["+" if entered else "-" for _, entered, _ in trace]
        writer.write(
            zip(
                map(str, numbers),
                texts,
                events,
                writer.cells(self.kept.ids(v for _, _, v in trace)),
                strict=True,
            )
        )

    def drop_withdrawn(self) -> None:
        for text in self.job.request.withdrawn():
            change = self.kept.withdraw(text)
            trace = [(0, v in change.added, v) for v in sorted(change.removed) + sorted(change.added)]
            if trace and self.args.changes:
                self.write_changes([self.job.memory.updates + self.rows] * len(trace), None, trace)

    def finish(self, name: str) -> None:
        if self.args.verify:
            try:
                self.mis.verify()
            except AssertionError as error:
                raise WrongSet(str(error)) from None
        if self.plot:
            self.plot.draw(Path(name).name, self.job.request.dated)
        if self.args.state:
            if self.window:
                self.window.remember()
            self.job.memory.updates += self.rows
            self.job.save(self.kept.snapshot())

    def report(self) -> None:
        args, stats = self.args, self.mis.stats
        counts = dict(zip(("nodes", "edges", "size"), self.mis._sizes(), strict=True))
        parts = [output.summary(**counts), counted(self.rows, "update"), counted(self.changed, "change")]
        parts += [f"{counted(stats.loops, 'loop')} dropped"] * bool(stats.loops)
        parts += [f"{counted(stats.skipped, 'deletion')} of absent edges skipped"] * bool(stats.skipped)
        say("; ".join(parts + ["verified"] * args.verify))
        if args.changes == "-":
            return
        members = sorted(self.kept.ids(self.mis))
        if args.json:
            work = {
                "updates": self.rows,
                "changes": self.changed,
                "loops": stats.loops,
                "skipped": stats.skipped,
            }
            output.print_json({**counts, **work, "members": members})
        else:
            output.print_members(members, self.job.family_ids)


def run(args: Namespace) -> int:
    with opened(args) as job, ExitStack() as stack:
        replay = args.alive = _Replay(job, stack)  # see `script`
        feed = Feed(args.files[0], job.request)
        replay.follow(feed)
        replay.finish(feed.source.name)
    replay.report()
    return 128 + feed.stopped_by if feed.stopped_by else 0
