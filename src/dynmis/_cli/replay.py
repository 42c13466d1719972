"""dynmis replay: it follows a stream or a log, and writes the changes and the final set."""

import signal
import sys
from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .._runs.committing import Committer
from .._runs.feed import Feed
from .._runs.replaying import Replay, Span
from .._runs.session import Keeping, opened
from .._runs.timeline import Timeline
from .._support.words import counted
from .console import finishing, print_json, say, summary
from .progress import Progress
from .results import ChangesFile, check_names, write_members
from .settings import filled, reading

_ENDINGS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


def _stop_on_signals(feed: Feed, stack: ExitStack) -> list[int]:
    """Let Ctrl-C or a request to terminate end a pipe. The list that it returns gets each signal."""
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        feed.stop()

    for number in _ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            stack.callback(signal.signal, number, signal.signal(number, stop))
    return received


def _follow_with_commits(replay: Replay, feed: Feed, path: str) -> None:
    committer = Committer(replay, path)
    if committer.rows:
        say(f"{path}: goes on after {counted(committer.rows, 'row')}")
    try:
        committer.follow_all(feed)
    finally:
        say(f"{path}: holds {counted(committer.rows, 'row')}")


def run(args: Namespace) -> int:
    check_names(args.output, args.changes)
    progress = Progress(is_silent=args.changes == "-" and sys.stdout.isatty())
    options = reading(
        args, progress, replaying=True, times="if any" if args.changes or args.plot else "unused"
    )
    with opened(filled(Keeping, args), options) as session, ExitStack() as stack:
        replay = args.result = Replay(session, args.window and Span(*args.window))
        family_ids = session.reader.options.family_ids
        feed = Feed(args.files[0], session.reader)
        signals = _stop_on_signals(feed, stack) if feed.is_pipe else []
        changes = None
        if args.changes:
            changes = stack.enter_context(ChangesFile(args.changes, family_ids, live=feed.is_pipe))
            replay.publish = lambda events: changes.write(*events)
        replay.timeline = Timeline(replay.mis) if args.plot else None
        with progress:
            if args.state and feed.is_pipe:
                _follow_with_commits(replay, feed, args.state)
            else:
                replay.follow_all(feed)
        if args.verify:
            replay.mis.verify()
        with finishing(partial(_report, args, replay, family_ids)):
            if changes:
                changes.finish()
            if replay.timeline:
                from .._runs.timeline_plot import draw_timeline

                title = "standard input" if args.files == ["-"] else Path(args.files[0]).name
                draw_timeline(args.plot, title, replay.timeline)
            if args.output:
                write_members(sorted(replay.mis.to_numpy().tolist()), family_ids, args.output)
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
        work = {"updates": replay.rows, "changes": replay.changes}
        work |= {"loops": stats.loops, "skipped": stats.skipped}
        if args.state:
            work["rows"] = replay.total_rows()
        print_json({**counts, **work, "members": members})
    else:
        write_members(members, family_ids)
