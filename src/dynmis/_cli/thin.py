"""dynmis thin: it reads the files, calls `select` or updates a state, and writes what was asked for."""

import sys
from argparse import Namespace
from collections import Counter, deque
from collections.abc import Callable, Set
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._items.files import UNCLEARED, ItemFiles
from .._items.leaks import LeakCounts, leaks_and_duplicates
from .._items.streaming import LeakStream, can_stream
from .._runs.thin_settings import Settings
from .._runs.thin_state import State
from .._state.file import locked
from .._support.names import respelled
from .._support.picture import save_figure
from .._support.progress import reporting
from .._support.words import counted, printable, shown
from .._tables.addresses import Address
from .._tables.formats.fps import check_comparable
from .._tables.options import Options
from .._tables.writing import Chosen, kind_to_write, write_pieces, write_rows
from ..selection import Selection
from ..thinning import select
from .console import examples, finishing, print_json, say, warn
from .progress import Progress
from .results import check_names, write_dropped_items
from .settings import options_of
from .thin_on_cluster import run_on_cluster

_NEED_ALL_ROWS = (
    "state",
    "remove",
    "only_new",
    "plot",
    "verify",
    "json",
    "by",
    "one_of",
    "weights",
    "order",
    "tie_break",
)


class Result(NamedTuple):
    selection: Selection
    ids: NDArray[Any]  # of the selection's rows
    obstacle_names: Callable[[], list[str]]
    obstacle_files: Callable[[], list[str]]
    rows: Chosen  # to write
    unmeasured: int  # the number of rows with nothing to measure


def run(args: Namespace) -> int:
    settings = Settings.of(args)
    check_names(args.drop)
    options = options_of(args)
    if args.workers is not None or args.scheduler:
        options = replace(options, dates=settings.dates)
        counts, leaks = run_on_cluster(args, settings.completed(True), options)
        _report_counts(counts, leaks, settings)
        return 0
    if _is_stream(args, settings):
        _run_stream(args, settings.completed(True), options)
        return 0
    with ExitStack() as stack:
        state = None
        if args.state:
            stack.enter_context(locked(args.state))
            state = State(args.state)
            settings, options = state.resume(settings, options, bool(args.files))
        elif args.only_new:
            raise ValueError("`only_new=` needs `state=`")
        settings = settings.completed(bool(args.files), args.count is not None)
        with Progress() as progress:
            options = replace(options, dates=settings.dates, progress=progress.reading(args.files))
            items, obstacles, gone = _read(args, settings, options, state, stack)
            if state:
                state.update(settings, items, obstacles, gone, progress.show_stage)
                result = _resumed(args, settings, state, progress)
            else:
                result = _selected(args, settings, items, obstacles, progress)
        args.result = result
        if args.verify:
            (state.kept if state else result.selection).verify()
        with finishing(lambda: _report(args, settings, result, state)):
            _write_files(args, settings, result, items)
            if state:
                state.save(settings, options)
    return 130 if result.selection.ended_by == "interrupt" else 0


# Reading


def _read(
    args: Namespace, settings: Settings, options: Options, state: State | None, stack: ExitStack
) -> tuple[ItemFiles, ItemFiles, Set[str]]:
    """Return the items, the obstacles, and the ids that `--remove` lists."""
    kind_to_write(args.output or "-", [])
    items = ItemFiles.read(args.files, options, settings.request(), stack)
    if (state or args.remove) and not items.have_ids():
        raise ValueError(f"`{'state' if state else 'remove'}=` needs `id=`, the column that names the items")
    if not (len(items) or settings.missing or (state and state.is_resumed)) and items.count_unmeasured():
        raise ValueError(f"{', '.join(args.files)}: no row has anything to measure")
    sources = [*(state.rows.sources if state else ()), *(part.sheet for part in items.files)]
    kind_to_write(args.output or "-", [source.dialect for source in sources])
    items.refuse_repeated_ids()
    gone = _to_remove(args.remove, options, items, state) if args.remove else set()
    items.leave_out(gone)
    obstacles = _read_obstacles(args, settings, options, stack)
    if settings.columns and not args.avoid_columns:
        obstacles.follow(items.layout or (state.layout if state else {}))
    check_comparable([source.dialect for source in [*sources, *(part.sheet for part in obstacles.files)]])
    if first := items.first_unmeasured():
        sheet, count = first[0].sheet, counted(items.count_unmeasured(), "row")
        say(f"{sheet.origin.name}{sheet.place(first[1])}: nothing to measure ({count} in all)")
    return items, obstacles, gone


def _read_obstacles(args: Namespace, settings: Settings, options: Options, stack: ExitStack) -> ItemFiles:
    request = settings.request_of_obstacles(args.avoid_columns)
    obstacles = ItemFiles.read(args.avoid or (), replace(options, conditions=(), layer=None), request, stack)
    obstacles.doubt_idle_obstacles()
    return obstacles


def _to_remove(lists: list[str], options: Options, items: ItemFiles, state: State | None) -> set[str]:
    from .._graphs.lists import read_list
    from .._graphs.options import GraphOptions
    from .._graphs.reader import Reader

    known = {v for part in items.files if part.ids is not None for v in part.ids.tolist()}
    known |= state.known() if state else set()
    gone, reader = set(), Reader(GraphOptions(**vars(replace(options, conditions=(), layer=None))))
    for address in lists:
        path = Address.parsed(address).path
        if path in known and not Path(path).exists():
            raise ValueError(f"`remove=` takes a file that lists ids, and not an id such as {shown(path)}")
        listed = read_list(address, reader, known.__contains__)
        named = set(listed.labels())
        if unknown := sorted(named - known):
            for v, old in respelled(unknown, sorted(known - named)):
                options.doubt(f"{listed.name}: {shown(v)} is no id, but looks like {shown(old)}")
            count = counted(len(unknown), "id")
            warn(f"{listed.name}: {count} not among the items, such as {shown(unknown[0])}")
        gone |= named
    return gone


def keeps_unmeasured(settings: Settings, count: int, has_obstacles: bool) -> bool:
    """Return whether rows with nothing to measure go to the output."""
    if count and has_obstacles and not settings.missing:
        raise ValueError(f"{counted(count, 'row')} {UNCLEARED}")
    return settings.missing != "drop"


# Deciding


def _selected(
    args: Namespace, settings: Settings, items: ItemFiles, obstacles: ItemFiles, progress: Progress
) -> Result:
    unmeasured = items.count_unmeasured()
    with_unmeasured = keeps_unmeasured(settings, unmeasured, bool(args.avoid))
    given = items.arguments() | settings.measure().keywords()
    if args.avoid:
        given["avoid"] = obstacles.arguments()
    try:
        with obstacles.blamed("avoid"), items.blamed():
            selection = select(
                **given,
                count=args.count,
                keep=settings.keep,
                seconds=args.seconds,
                progress=progress.show_stage,
            )
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "selection"):
            raise
        selection = interrupt.selection
    rows = items.chosen(selection.mask, with_unmeasured)
    return Result(selection, items.ids(), obstacles.names, obstacles.sources, rows, unmeasured)


def _resumed(args: Namespace, settings: Settings, state: State, progress: Progress) -> Result:
    unmeasured = state.count_unmeasured()
    with_unmeasured = keeps_unmeasured(settings, unmeasured, bool(unmeasured and state.kept.obstacles()))
    selection = state.select(settings, args.seconds, progress.show_stage)
    ids, rows = np.array(state.kept.ids(), object), state.chosen(with_unmeasured, args.only_new)
    return Result(selection, ids, state.obstacle_names, state.obstacle_files, rows, unmeasured)


def _is_stream(args: Namespace, settings: Settings) -> bool:
    """Return whether `--contains` is alone, and nothing else needs all rows at once."""
    needs_all = any(getattr(args, name) for name in _NEED_ALL_ROWS)
    return list(settings.conflict) == ["contains"] and not needs_all and can_stream(args.files)


def _run_stream(args: Namespace, settings: Settings, options: Options) -> None:
    kind_to_write(args.output or "-", [])
    with ExitStack() as stack:
        tests = _read_obstacles(args, settings, options, stack)
        stream = LeakStream(settings.request(), tests, settings.missing, stack.enter_context(TemporaryFile()))
        with finishing(lambda: _report_counts(stream.counts, stream.leaks, settings)):
            with reporting(sys.stderr.isatty()) as progress:
                pieces = stream.kept(args.files, options, progress)
                if args.output or args.drop != "-":
                    write_pieces(args.output or "-", pieces, warn)
                else:
                    deque(pieces, maxlen=0)
            if args.drop:
                write_dropped_items(args.drop, settings.measure().unit, True, stream.dropped())


# Writing


def _write_files(args: Namespace, settings: Settings, result: Result, items: ItemFiles) -> None:
    if args.drop:
        selection, names = result.selection, result.obstacle_names()
        dropped = ~selection.mask
        twins = np.append(result.ids.astype(object), "")[selection.twin[dropped]]
        columns = [result.ids[dropped], twins, selection.nearness[dropped]]
        if names or args.avoid:
            columns[1] = np.where(selection.obstacle[dropped] < 0, twins, "")
            columns.append(np.array([*names, ""], object)[selection.obstacle[dropped]])
        rows = zip(*(column.tolist() for column in columns), strict=True)
        write_dropped_items(args.drop, settings.measure().unit, len(columns) > 3, rows)
    if args.plot:
        figure = result.selection.plot()
        axes, title = figure.axes[0], ", ".join(Path(name).name for name in args.files or [args.state])
        axes.set_title(printable(title)[:50], loc="left", parse_math=False)
        if axes.get_xlabel() == "x" and items.files and len(names := items.files[0].measured()) == 2:
            axes.set_xlabel(printable(names[0])[:60], parse_math=False)
            axes.set_ylabel(printable(names[1])[:60], parse_math=False)
        save_figure(figure, args.plot)
    if args.output and result.rows.sources:
        write_rows(args.output, result.rows, warn)


def _summary(kept: int, items: int, remarks: list[str], unmeasured: int, settings: Settings) -> str:
    parts = [f"{kept:,} of {counted(items, 'item')} kept", *remarks]
    if unmeasured:
        fate = "left out" if settings.missing == "drop" else "passed on"
        parts.append(f"{counted(unmeasured, 'row')} with nothing to measure {fate}")
    return "; ".join(filter(None, parts))


def _report_counts(counts: Counter[str], leaks: LeakCounts, settings: Settings) -> None:
    """Report on a run that never held all rows."""
    for line in leaks.summaries():
        say(line)
    found = sum(count for (_, what), count in leaks.items() if what == "leaks")
    remarks = [leaks_and_duplicates(found, counts["items"] - counts["kept"] - found)] if leaks else []
    say(_summary(counts["kept"], counts["items"], remarks, counts["unmeasured"], settings))


def _report(args: Namespace, settings: Settings, result: Result, state: State | None) -> None:
    selection = result.selection
    size = int(selection.mask.sum())
    if settings.measure().contains and (files := result.obstacle_files()):
        for line in selection._leaks_by(files).summaries():
            say(line)
    remarks = [selection.summary()]
    if args.verify:
        remarks.append("verified" if settings.measure().recall == 1 else "verified among the conflicts found")
    say(_summary(size, len(result.ids), remarks, result.unmeasured, settings))
    if args.json or (state and state.is_resumed):
        _report_members(args, result, state)
    if not (args.output or args.json or args.drop == "-") and result.rows.sources:
        write_rows("-", result.rows, warn)


def _report_members(args: Namespace, result: Result, state: State | None) -> None:
    selection = result.selection
    members, before = list(map(str, result.ids[selection.mask].tolist())), state.before if state else set()
    added, removed = [v for v in members if v not in before], sorted(before.difference(members))
    if state and state.is_resumed:
        say(f"added: {examples(added)}")
        say(f"removed: {examples(removed)}")
    if args.json:
        bound = None if selection.ended_by == "interrupt" else selection.upper_bound
        counts = {
            "nodes": len(result.ids),
            "size": len(members),
            "upper_bound": bound,
            "optimal": selection.optimal,
        }
        if args.count:
            counts["threshold"] = selection.threshold
        print_json({**counts, "added": added, "removed": removed, "members": members})
