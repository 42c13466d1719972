"""Graphs from files."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

from ._io.cutoff import Cutoff
from ._io.detect import checked_columns, checked_format
from ._io.gather import gather
from ._io.request import Request


@dataclass(frozen=True, repr=False)
class Graph:
    """What `read` found. Ids are text: `001` is not `1`."""

    nodes: list[str]
    edges: list[tuple[str, str]]
    """Each once, and no loops."""
    weights: dict[str, float] | None
    """The vertex weights of a METIS or DIMACS file."""
    excluded: list[str]
    """People who have withdrawn from UK Biobank. Pass each to `DynamicMIS.exclude`."""

    def __repr__(self) -> str:
        return f"<Graph: nodes {len(self.nodes):,}, edges {len(self.edges):,}>"


def read(
    *paths: str | PathLike[str],
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    where: str | None = None,
    degree: int | None = None,
) -> Graph:
    """Read files as one graph, whose `nodes`, `edges` and `weights` are ready for a constructor.

    Of a stream of updates, the graph at its end is read. docs/formats.md lists what files may look like.

    Parameters
    ----------
    format : str
        Needed only where a message asks for it.
    columns : two header names, or positions from 1
        Where the pair is, as a sequence or as in "2,3".
    where : str
        A row is an edge only if it passes, as in "similarity>=0.9". Its ids are vertices in any case.
    degree : 0, 1, 2 or 3
        KING's cutoff for a kinship table, in place of `where`.

    Raises
    ------
    ValueError
        For a faulty or ambiguous file, with its name and line. Lesser doubts are a UserWarning.

    Examples
    --------
    >>> from dynmis import DynamicMIS
    >>> graph = read("tests/cases/dedup_chain.csv", where="similarity>=0.9")
    >>> graph.edges
    [('a', 'b'), ('c', 'd'), ('d', 'e')]
    >>> len(DynamicMIS(graph.edges, nodes=graph.nodes))
    3
    """
    if not paths:
        raise TypeError("read needs at least one path")
    notes: list[str] = []
    request = Request(
        notes.append,
        format=checked_format(format),
        columns=checked_columns(columns),
        cutoff=Cutoff.of(where, degree),
    )
    vertices, edges, _ = gather(paths, request)
    excluded = request.withdrawn()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    label = request.names.labels.__getitem__
    return Graph(
        list(map(label, vertices.tolist())),
        list(zip(map(label, edges[:, 0].tolist()), map(label, edges[:, 1].tolist()), strict=True)),
        request.weights or None,
        excluded,
    )
