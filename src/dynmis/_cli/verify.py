"""dynmis verify."""

from argparse import Namespace

from .console import print_json, say, summary
from .jobs.solve import Lists
from .jobs.verify import verify
from .settings import filled, reading


def run(args: Namespace) -> int:
    graph, members, fault = verify(args.files, args.set, filled(Lists, args), reading(args))
    counts = {"nodes": len(graph.labels), "edges": len(graph.edges), "size": int(members.sum())}
    if args.json:
        print_json({**counts, "valid": not fault, "fault": fault, "members": graph.named(members)})
    if fault:
        raise AssertionError(fault)
    say(f"independent and maximal: {summary(**counts)}")
    return 0
