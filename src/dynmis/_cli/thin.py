"""dynmis thin: it runs on a cluster, on a stream or on all rows at once, and writes what was asked for."""

from argparse import Namespace
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from .._items.leaks import LeakCounts, leaks_and_duplicates
from .._runs.leak_stream import LeakStream, can_stream
from .._runs.thin_settings import Settings
from .._runs.thin_state import State
from .._runs.thinning import Thinning
from .._state.file import locked
from .._support.extras import needed
from .._support.picture import save_figure
from .._support.words import counted, printable
from .._tables.options import Options
from .._tables.writing import Chosen, kind_to_write, write_pieces, write_rows
from .console import examples, finishing, print_json, refuse_flags, say, warn
from .progress import Progress
from .results import check_names, write_dropped_items
from .settings import options_of

_RANKINGS = "order", "tie_break", "weights"
_ON_ONE_MACHINE = "state", "remove", "only_new", "one_of", "plot", "verify", "json"
_NEED_ALL_ROWS = *_ON_ONE_MACHINE, *_RANKINGS, "by"
_NOT_WITH_COUNT = "state", "workers", "scheduler", *_RANKINGS, "one_of", "radius", "contains"


def run(args: Namespace) -> int:
    if args.count is not None:
        refuse_flags(args, _NOT_WITH_COUNT, "`count=` does not go with {}")
    settings = Settings.of(vars(args), bool(args.avoid or args.state))
    check_names(args.drop)
    with Progress() as progress:
        options = options_of(args, progress)
        if args.workers is not None or args.scheduler:
            return _run_on_cluster(args, settings.completed(True), options, progress)
        kind_to_write(args.output or "-", [])
        needs_all_rows = any(getattr(args, name) for name in _NEED_ALL_ROWS)
        if list(settings.conflict) == ["contains"] and not needs_all_rows and can_stream(args.files):
            return _run_stream(args, settings.completed(True), options)
        return _run_at_once(args, settings, options, progress)


def _run_on_cluster(args: Namespace, given: Settings, options: Options, progress: Progress) -> int:
    flag = "scheduler" if args.scheduler else "workers"
    refuse_flags(args, (*_ON_ONE_MACHINE, "layer"), f"{{}} does not go with `{flag}=`")
    if not args.scheduler and args.workers < 1:
        raise ValueError("`workers=` must be 1 or more")
    if args.drop and not given.id:
        raise ValueError("on a cluster, `drop=` needs `id=`, the column that names the items")
    needed("dask", "dask", "A cluster")
    from .._cluster import files, output, parts, pieces

    settings = parts.settings_of(given.conflict, given.keep, args.seconds, bool(args.avoid))
    output.check_output(args.output, args.drop)
    items = pieces.pieces_of(args.files, options, given.request())
    obstacles = pieces.pieces_of(args.avoid or (), options, given.request_of_obstacles())
    shares = sum(piece.size for piece in items + obstacles) // pieces.PIECE + 1
    settings = settings._replace(parts=len(items), shares=shares)
    with finishing(lambda: _report_counts(counts, leaks, given)), output.drafted(args.output) as draft:
        run = files.Run(settings, draft, given.missing, bool(args.drop), given.obstacles_follow())
        where = args.scheduler or args.workers
        counts, leaks = run.thin(items + obstacles, where, options, progress.show_stage)
        progress.close()
        if args.drop:
            name = output.name_within(args.output, args.drop)
            path = str(draft / name) if name else args.drop
            _write_dropped(path, given, bool(args.avoid), run.dropped())
    return 0


def _run_stream(args: Namespace, settings: Settings, options: Options) -> int:
    with ExitStack() as stack:
        stream = LeakStream(settings, options, args.avoid, stack)
        with finishing(partial(_report_counts, stream.counts, stream.leaks, settings)):
            if args.output or args.drop != "-":
                write_pieces(args.output or "-", stream.kept(args.files), warn)
            else:
                deque(stream.kept(args.files), maxlen=0)
            if args.drop:
                _write_dropped(args.drop, settings, True, stream.dropped())
    return 0


def _run_at_once(args: Namespace, settings: Settings, options: Options, progress: Progress) -> int:
    with ExitStack() as stack:
        if args.state:
            stack.enter_context(locked(args.state))
            job: Thinning = State(args.state, settings, options, bool(args.files))
        else:
            refuse_flags(args, ("only_new",), "{} needs `state=`")
            job = Thinning(settings.completed(True, args.count is not None), options)
        job.read(args.files, args.avoid or (), args.remove or (), stack)
        kind_to_write(args.output or "-", job.dialects)
        job.decide(args.count, args.seconds, progress.show_stage)
        progress.close()
        args.result, rows = job, job.kept_rows(args.only_new)
        if args.verify:
            job.verify()
        with finishing(partial(_report, args, job, rows)):
            if args.drop:
                has_obstacles = bool(args.avoid or job.obstacle_names())
                _write_dropped(args.drop, job.settings, has_obstacles, job.dropped())
            if args.plot:
                _plot(args, job)
            if args.output and rows.sources:
                write_rows(args.output, rows, warn)
            job.save()
    return 130 if job.selection.ended_by == "interrupt" else 0


def _write_dropped(path: str, settings: Settings, has_obstacles: bool, lines: Iterable[Any]) -> None:
    cells = lines if has_obstacles else (line[:-1] for line in lines)
    write_dropped_items(path, settings.measure().unit, has_obstacles, cells)


def _plot(args: Namespace, job: Thinning) -> None:
    figure, files = job.selection.plot(), job.items.files
    axes, title = figure.axes[0], ", ".join(Path(name).name for name in args.files or [args.state])
    axes.set_title(printable(title)[:50], loc="left", parse_math=False)
    if axes.get_xlabel() == "x" and files and len(names := files[0].measured()) == 2:
        axes.set_xlabel(printable(names[0])[:60], parse_math=False)
        axes.set_ylabel(printable(names[1])[:60], parse_math=False)
    save_figure(figure, args.plot)


def _report_counts(
    counts: Counter[str], leaks: LeakCounts, settings: Settings, remarks: list[str] | None = None
) -> None:
    """Say the summary. A run that never held all rows has no remarks but the number of its leaks."""
    for line in leaks.summaries():
        say(line)
    if remarks is None:
        found = sum(count for (_, what), count in leaks.items() if what == "leaks")
        remarks = [leaks_and_duplicates(found, counts["items"] - counts["kept"] - found)] if leaks else []
    parts = [f"{counts['kept']:,} of {counted(counts['items'], 'item')} kept", *remarks]
    if counts["unmeasured"]:
        fate = "left out" if settings.missing == "drop" else "passed on"
        parts.append(f"{counted(counts['unmeasured'], 'row')} with nothing to measure {fate}")
    say("; ".join(filter(None, parts)))


def _report(args: Namespace, job: Thinning, rows: Chosen) -> None:
    selection, measure = job.selection, job.settings.measure()
    counts = Counter(items=len(job.ids), kept=int(selection.mask.sum()), unmeasured=job.unmeasured)
    files, remarks = job.obstacle_files() if measure.contains else [], [selection.summary()]
    if args.verify:
        remarks.append("verified" if measure.recall == 1 else "verified among the conflicts found")
    _report_counts(counts, selection._leaks_by(files) if files else LeakCounts(), job.settings, remarks)
    if args.json or job.is_resumed:
        _report_members(args, job)
    if not (args.output or args.json or args.drop == "-") and rows.sources:
        write_rows("-", rows, warn)


def _report_members(args: Namespace, job: Thinning) -> None:
    selection = job.selection
    members = list(map(str, job.ids[selection.mask].tolist()))
    added, removed = [v for v in members if v not in job.before], sorted(job.before.difference(members))
    if job.is_resumed:
        say(f"added: {examples(added)}")
        say(f"removed: {examples(removed)}")
    if args.json:
        bound = None if selection.ended_by == "interrupt" else selection.upper_bound
        counts = {
            "nodes": len(job.ids),
            "size": len(members),
            "upper_bound": bound,
            "optimal": selection.optimal,
        }
        if args.count:
            counts["threshold"] = selection.threshold
        print_json({**counts, "added": added, "removed": removed, "members": members})
