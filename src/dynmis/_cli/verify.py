"""dynmis verify: it checks a list of ids against a graph in files."""

from argparse import Namespace

import numpy as np

from .._graphs.instance import Instance
from .._graphs.reader import Reader
from .._support.words import shown
from ..checking import _check
from .console import print_json, say, summary
from .progress import Progress
from .settings import reading


def run(args: Namespace) -> int:
    with Progress() as progress:
        instance = Instance(args.files, Reader(reading(args, progress)))
        instance.take_vertices(args.nodes or (), args.only or ())
        chosen = instance.listed(args.set)
        excluded = np.r_[instance.listed(args.exclude or ()), instance.withdrawn()]
    instance.check_ids()
    graph = instance.sorted()
    members, strangers = graph.mask(chosen), np.intersect1d(chosen, instance.outside)
    fault = None
    try:
        _check(graph.labels, graph.edges, members, graph.mask(excluded))
    except AssertionError as error:
        fault = str(error)
    if len(strangers):
        fault = f"{shown(instance.names.labels[strangers[0]])} is in it, but not in the list of vertices"
    counts = {"nodes": len(graph.labels), "edges": len(graph.edges), "size": int(members.sum())}
    if args.json:
        print_json({**counts, "valid": not fault, "fault": fault, "members": graph.named(members)})
    if fault:
        raise AssertionError(fault)
    say(f"independent and maximal: {summary(**counts)}")
    return 0
