"""Files and lists as one graph, and a set to check against it."""

from collections.abc import Sequence

import numpy as np

from ..._graphs.options import GraphOptions
from ..._graphs.reader import Reader
from ..._support.words import shown
from ...checking import _check
from .instance import Instance, Mask, SortedGraph
from .solve import Lists


def verify(
    files: Sequence[str], members: Sequence[str], lists: Lists, options: GraphOptions
) -> tuple[SortedGraph, Mask, str | None]:
    """The graph, the set, and what is wrong with it."""
    instance = Instance(files, Reader(options))
    instance.take_vertices(lists.nodes, lists.only)
    chosen = instance.listed(members)
    excluded = np.r_[instance.listed(lists.exclude), instance.withdrawn()]
    graph = instance.sorted()
    mask, strangers = graph.mask(chosen), np.intersect1d(chosen, instance.outside)
    if len(strangers):
        return (
            graph,
            mask,
            f"{shown(instance.names.labels[strangers[0]])} is in it, but not in the list of vertices",
        )
    try:
        _check(graph.labels, graph.edges, mask, graph.mask(excluded))
    except AssertionError as fault:
        return graph, mask, str(fault)
    return graph, mask, None
