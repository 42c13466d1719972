"""dynmis verify."""

from argparse import Namespace

import numpy as np

from .._io.source import shown
from . import output
from .console import WrongSet, say
from .instance import Instance
from .job import new_request


def run(args: Namespace) -> int:
    instance = Instance(args, new_request(args))
    chosen, excluded = instance.listed(args.set), np.r_[instance.listed(args.exclude), instance.withdrawn()]
    graph = instance.settle()
    members = graph.mask(chosen)
    counts = {"nodes": len(graph.labels), "edges": len(graph.edges), "size": int(members.sum())}
    fault = None
    try:
        for code in np.intersect1d(chosen, instance.outside)[:1]:
            raise WrongSet(f"{shown(instance.names.labels[code])} is in it, but not in the --only list")
        graph.check(members, graph.mask(excluded))
    except WrongSet as error:
        fault = error
    if args.json:
        output.print_json(
            {**counts, "valid": not fault, "fault": fault and str(fault), "members": graph.named(members)}
        )
    if fault:
        raise fault
    say(f"independent and maximal: {output.summary(**counts)}")
    return 0
