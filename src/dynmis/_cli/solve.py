"""dynmis solve: it finds the set of a graph in files, and writes what was asked for."""

from argparse import Namespace
from functools import partial

from .._runs.session import Keeping, Session, opened
from .._runs.solving import Lists, Solution
from .._support.endings import end_of_search
from .._support.words import counted
from .console import examples, finishing, print_json, say, summary, warn
from .progress import Progress
from .results import check_names, write_dropped, write_members
from .settings import filled, reading


def run(args: Namespace) -> int:
    check_names(args.output, args.drop)
    progress = Progress()
    with opened(filled(Keeping, args), reading(args, progress, closeness=bool(args.drop))) as session:
        with progress:
            solution = Solution(session, args.files, filled(Lists, args), args.seconds, progress.show_search)
        family_ids = session.reader.options.family_ids
        if args.verify:
            solution.verify()
        members = solution.graph.named(solution.members)
        with finishing(partial(_report, args, session, solution, members)):
            if args.drop:
                write_dropped(*solution.dropped(), family_ids, args.drop)
            if args.output:
                write_members(members, family_ids, args.output)
            session.save(solution.snapshot)
    return 130 if solution.ended_by == "interrupt" else 0


def _report(args: Namespace, session: Session, solution: Solution, members: list[str]) -> None:
    if session.reader.samples.has_unwritten_families():
        advise = warn if solution.instance.listed_families else say
        advise("the samples have family ids, which plink --keep needs; --family-ids writes them")
    counts = {"nodes": len(solution.graph.labels), "edges": len(solution.graph.edges), "size": len(members)}
    _say_summary(solution, summary(**counts), args.verify)
    if session.resumed:
        say(f"added: {examples(solution.added())}")
        say(f"removed: {examples(solution.removed())}")
    if args.json:
        proof = {"weight": solution.weight, "upper_bound": solution.upper_bound, "optimal": solution.optimal}
        change = {"added": solution.added(), "removed": solution.removed()}
        print_json({**counts, **proof, "loops": solution.instance.loops, **change, "members": members})
    elif args.drop != "-" and not args.output:
        write_members(members, session.reader.options.family_ids)


def _say_summary(solution: Solution, counts: str, verified: bool) -> None:
    parts = [counts]
    if solution.instance.loops:
        parts.append(f"{counted(solution.instance.loops, 'loop')} dropped")
    if solution.snapshot.weights is not None:
        parts.append(f"weight {solution.weight:,.14g}")
    if solution.optimal:
        parts.append("proven best")
    if verified:
        parts.append("verified")
    say("; ".join(parts))
    if solution.upper_bound is not None and not solution.optimal:
        say(end_of_search(solution.ended_by, solution.weight, solution.upper_bound))
