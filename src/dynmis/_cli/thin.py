"""dynmis thin."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

from .._io.item_writing import BINARY, check_binary
from .._io.options import Options
from .._io.writing import writing
from .._jobs.thin import Thinned
from .._jobs.thinning import Thinning
from .._state.file import locked
from .._support.words import counted
from .console import examples, print_json, say, say_what_is_possible, warn
from .progress import Progress
from .settings import filled


def run(args: Namespace) -> int:
    options = Options.checked(
        where=args.where, header=args.header, encoding=args.encoding, warn=warn, say=say
    )
    with locked(args.state) if args.state else nullcontext():
        job = args.result = Thinned(filled(Thinning, args), options, bool(args.files))
        with Progress() as progress:
            job.add(args.files, lambda _, done, total: progress.show(f"compared {done:,} of {total:,}"))
            if args.output and args.output.lower().endswith(BINARY):
                check_binary(args.output, [taken.items for taken in job.originals.files])
            job.remove()
            job.optimize(args.seconds, progress.show_search)
        if args.verify:
            job.kept.verify()
        if args.output:
            job.write_rows(args.output)
        if args.drop:
            _write_dropped(args.drop, job)
        if args.plot:
            from .._io.item_plot import draw_items

            draw_items(
                args.plot, ", ".join(Path(name).name for name in args.files or [args.state]), job.picture()
            )
        job.save()
    _report(args, job)
    if not (args.output or args.json or args.drop == "-"):
        job.write_rows("-")
    return 130 if job.interrupted else 0


def _write_dropped(path: str, job: Thinned) -> None:
    with writing(path, warn) as writer:
        writer.write([["dropped", "kept", job.measure.unit]])
        writer.write(
            (writer.cell(str(v)), "", "")
            if kept is None
            else (writer.cell(str(v)), writer.cell(str(kept)), f"{near:.6g}")
            for v, kept, near in job.dropped()
        )


def _report(args: Namespace, job: Thinned) -> None:
    nodes, size, result = len(job.ids()), len(job.kept), job.result
    remarks = {"proven best": result and result.optimal, "verified": args.verify}
    say("; ".join([f"{size:,} of {counted(nodes, 'item')} kept", *filter(remarks.get, remarks)]))
    if result and not result.optimal:
        say_what_is_possible(result.upper_bound, False, size)
    added, removed = job.change() if job.resumed or args.json else ([], [])
    if job.resumed:
        say(f"added: {examples(added)}")
        say(f"removed: {examples(removed)}")
    if args.json:
        proof = {"upper_bound": result and result.upper_bound, "optimal": bool(result and result.optimal)}
        members = list(map(str, job.members()))
        print_json(
            {"nodes": nodes, "size": size, **proof, "added": added, "removed": removed, "members": members}
        )
