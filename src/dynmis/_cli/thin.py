"""dynmis thin."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from .._items.measures import KEYWORDS, given_among
from .._state.file import locked
from .._support.extras import needed
from .._support.words import counted
from .._tables.options import Options
from .._tables.text.writer import writing
from .console import examples, print_json, say, say_what_is_possible, warn
from .progress import Progress
from .settings import filled
from .thin_settings import ThinSettings
from .thin_state import ThinJob


def run(args: Namespace) -> int:
    reading = {
        name: getattr(args, name) for name in ("where", "header", "encoding", "comments", "quotes", "layer")
    }
    options = Options.checked(**reading, compares_text=True, warn=warn, say=say)
    conflict = given_among({name: getattr(args, name) for name in KEYWORDS})
    settings = replace(filled(ThinSettings, args), conflict=conflict)
    if args.workers is not None or args.scheduler:
        return _run_on_cluster(args, settings, options)
    with ExitStack() as stack:
        if args.state:
            stack.enter_context(locked(args.state))
        job = args.result = ThinJob(settings, options, bool(args.files))
        job.read(args.files, args.output, stack)
        with Progress() as progress:
            job.decide(progress.show_stage, progress.show_search)
        if args.verify:
            job.outcome.verify()
        if args.drop:
            _write_dropped(args.drop, job.measure.unit, job.dropped())
        if args.plot:
            from .._items.plot import draw_items

            draw_items(
                args.plot, ", ".join(Path(name).name for name in args.files or [args.state]), job.picture()
            )
        if args.output:
            job.write_rows(args.output)
        job.save()
        _report(args, job)
        if not (args.output or args.json or args.drop == "-"):
            job.write_rows("-")
    return 130 if job.outcome.verdict and job.outcome.verdict.interrupted else 0


def _run_on_cluster(args: Namespace, settings: ThinSettings, options: Options) -> int:
    for name in ("state", "remove", "only_new", "one_of", "plot", "verify", "json", "layer"):
        if getattr(args, name):
            raise ValueError(f"`{name}=` does not go with `{'scheduler' if args.scheduler else 'workers'}=`")
    if not args.scheduler and args.workers < 1:
        raise ValueError("`workers=` must be 1 or more")
    needed("distributed", "dask", "A cluster")
    from .thin_on_cluster import ClusterJob

    job = ClusterJob(settings, options, args.output, args.drop)
    with Progress() as progress:
        job.run(args.files, args.scheduler or args.workers, progress.show_stage, _write_dropped)
    say(f"{job.counts['kept']:,} of {counted(job.counts['items'], 'item')} kept")
    return 0


def _write_dropped(path: str, unit: str, dropped: Iterator[tuple[Any, Any, float]]) -> None:
    with writing(path, warn) as writer:
        writer.write([["dropped", "kept", unit]])
        while some := list(islice(dropped, 1 << 16)):
            writer.write(
                (writer.cell(str(v)), "", "")
                if kept is None
                else (writer.cell(str(v)), writer.cell(str(kept)), f"{near:.6g}")
                for v, kept, near in some
            )


def _report(args: Namespace, job: ThinJob) -> None:
    nodes, size, verdict = len(job.ids), int(job.kept.sum()), job.outcome.verdict
    verdict = None if verdict and verdict.interrupted else verdict
    scope = " among the conflicts found" if job.measure.recall < 1 else ""
    remarks = {f"proven best{scope}": verdict and verdict.optimal, f"verified{scope}": args.verify}
    say("; ".join([f"{size:,} of {counted(nodes, 'item')} kept", *filter(remarks.get, remarks)]))
    if verdict and not verdict.optimal:
        say_what_is_possible(verdict.upper_bound, False, verdict.weight)
    added, removed = job.change() if job.is_resumed or args.json else ([], [])
    if job.is_resumed:
        say(f"added: {examples(added)}")
        say(f"removed: {examples(removed)}")
    if args.json:
        proof = {"upper_bound": verdict and verdict.upper_bound, "optimal": bool(verdict and verdict.optimal)}
        print_json(
            {
                "nodes": nodes,
                "size": size,
                **proof,
                "added": added,
                "removed": removed,
                "members": job.members(),
            }
        )
