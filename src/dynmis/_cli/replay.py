"""dynmis replay."""

import signal
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .._graphs.feed import Feed
from .._graphs.session import Keeping, opened
from .._graphs.timeline import Timeline
from .._graphs.updates import Updates
from .._support.words import counted
from .._tables.text.writer import Writer, writing
from .committing import Committer
from .console import finishing, print_json, print_members, say, summary, warn
from .replaying import Events, Replay, Span
from .settings import filled, reading

_ENDINGS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class _ChangesFile(ExitStack):
    """Opened late, so that an unreadable stream costs no earlier file."""

    def __init__(self, path: str, family_ids: bool, live: bool) -> None:
        super().__init__()
        self._writing = writing(path, warn, family_ids, live=live)
        self._family_ids = family_ids
        self._writer: Writer | None = None

    def open(self) -> Writer:
        if self._writer is None:
            self._writer = self.enter_context(self._writing)
            ids = ["family", "node"] if self._family_ids else ["node"]
            self._writer.write([["update", "time", "event", *ids]])
        return self._writer

    def write(self, events: Events) -> None:
        writer = self.open()
        signs = ["+" if entered else "-" for entered in events.entered]
        writer.write(
            zip(map(str, events.updates), events.times, signs, writer.cells(events.labels), strict=True)
        )


def _stop_on_signals(feed: Feed, stack: ExitStack) -> list[int]:
    """A pipe has no end of its own, so Ctrl-C or a request to terminate ends it. Lists those that came."""
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        feed.stop()

    for number in _ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            stack.callback(signal.signal, number, signal.signal(number, stop))
    return received


def _with_progress(feed: Feed) -> Iterator[Updates | None]:
    from tqdm import tqdm

    total = None if feed.is_pipe else Path(feed.source.name).stat().st_size
    with tqdm(total=total, unit="B", unit_scale=True, leave=False) as bar:
        for updates in feed:
            yield updates
            bar.update(feed.source.stored.position - bar.n)


def _follow_with_commits(replay: Replay, feed: Feed, batches: Iterable[Updates | None], path: str) -> None:
    committer = Committer(replay, path)
    if committer.rows:
        say(f"{path}: goes on after {counted(committer.rows, 'row')}")
    try:
        committer.follow_all(feed, batches)
    finally:
        say(f"{path}: holds {counted(committer.rows, 'row')}")


def run(args: Namespace) -> int:
    options = reading(args, replaying=True, times="if any" if args.changes or args.plot else "unused")
    with opened(filled(Keeping, args), options) as session, ExitStack() as stack:
        replay = args.result = Replay(session, args.window and Span(*args.window))
        family_ids = session.reader.options.family_ids
        feed = Feed(args.files[0], session.reader)
        changes = None
        if args.changes:
            changes = stack.enter_context(_ChangesFile(args.changes, family_ids, live=feed.is_pipe))
        replay.publish = changes.write if changes else None
        replay.timeline = Timeline(replay.mis) if args.plot else None
        signals = _stop_on_signals(feed, stack) if feed.is_pipe else []
        if changes and feed.is_pipe:
            changes.open()
        shows_progress = sys.stderr.isatty() and not (args.changes == "-" and sys.stdout.isatty())
        batches = _with_progress(feed) if shows_progress else feed
        if args.state and feed.is_pipe:
            _follow_with_commits(replay, feed, batches, args.state)
        else:
            replay.follow_all(feed.source, batches)
        if args.verify:
            replay.mis.verify()
        with finishing(partial(_report, args, replay, family_ids)):
            if changes:
                changes.open()
                changes.close()
            if replay.timeline:
                from .._graphs.plot import draw_timeline

                draw_timeline(args.plot, Path(feed.source.name).name, replay.timeline)
            if args.output:
                print_members(sorted(replay.mis.to_numpy().tolist()), family_ids, args.output)
            replay.save()
    return 128 + signals[0] if signals else 0


def _report(args: Namespace, replay: Replay, family_ids: bool) -> None:
    mis, stats = replay.mis, replay.mis.stats
    counts = {"nodes": len(mis.nodes), "edges": len(mis.edges), "size": len(mis)}
    parts = [summary(**counts), counted(replay.rows, "update"), counted(replay.changes, "change")]
    if stats.loops:
        parts.append(f"{counted(stats.loops, 'loop')} dropped")
    if stats.skipped:
        parts.append(f"{counted(stats.skipped, 'deletion')} of absent edges skipped")
    if args.verify:
        parts.append("verified")
    say("; ".join(parts))
    if args.changes == "-" or (args.output and not args.json):
        return
    members = sorted(mis.to_numpy().tolist())
    if args.json:
        work = {
            "updates": replay.rows,
            "changes": replay.changes,
            "loops": stats.loops,
            "skipped": stats.skipped,
        }
        work |= {"rows": replay.total_rows()} if args.state else {}
        print_json({**counts, **work, "members": members})
    else:
        print_members(members, family_ids)
