"""Graphs from files."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ._graphs.gather import gather
from ._graphs.options import graph_options
from ._graphs.reader import Reader
from ._graphs.spellings import check_ids
from ._support.types import FilePath


@dataclass(frozen=True, repr=False)
class Graph:
    """What `read` found. Ids are text: `001` is not `1`."""

    nodes: list[str]
    edges: list[tuple[str, str]]
    """Each once, and no loops."""
    weights: dict[str, float] | None
    """The vertex weights of a METIS or DIMACS file."""
    excluded: list[str]
    """People who withdrew from UK Biobank. `DynamicMIS` excludes them; the other classes omit them."""

    def __repr__(self) -> str:
        return f"<Graph: nodes {len(self.nodes):,}, edges {len(self.edges):,}>"


def read(
    *paths: FilePath,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    where: str | Iterable[str] | None = None,
    degree: int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    family_ids: bool = False,
    layer: str | None = None,
    comments: bool = True,
    quotes: bool = True,
    as_is: bool = False,
) -> Graph:
    """Read files as one graph, which the constructors and `check` take whole.

    Of a stream of updates, the graph at its end is read. docs/formats.md lists what files may look like.

    Parameters
    ----------
    format : str
        Needed only where a message asks for it.
    columns : two header names, or positions from 1
        Where the pair is, as a sequence or as in "2,3".
    where : a condition, or several
        A row is an edge only if it passes all, as in "abs(r)>0.8". Its ids are vertices in any case.
    degree : 0, 1, 2 or 3
        KING's cutoff for a kinship table.
    header : bool
        Whether a table starts with one, where the rules would take it wrongly.
    encoding : str
        For one other than UTF-8, UTF-16 and UTF-32, such as cp1252.
    family_ids : bool
        Names a sample by its family id, a tab and its individual id.
    layer : str
        A sheet of a workbook, or a member of a zip file.
    comments, quotes : bool
        If false, `#` and `%`, or quotation marks, are characters like any other.
    as_is : bool
        Takes the plain reading of a file that would be refused as doubtful.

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
    >>> len(DynamicMIS(graph))
    3
    """
    if not paths:
        raise TypeError("read needs at least one path")
    notes: list[str] = []
    settings = {"warn": notes.append, "family_ids": family_ids, "several": len(paths) > 1}
    settings |= {"layer": layer, "comments": comments, "quotes": quotes, "as_is": as_is}
    reader = Reader(
        graph_options(format, columns, degree, where=where, header=header, encoding=encoding, **settings)
    )
    vertices, edges, _, _ = gather(paths, reader)
    check_ids(reader, vertices, lambda: edges)
    excluded = reader.withdrawn()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    label = reader.names.labels.__getitem__
    return Graph(
        list(map(label, vertices.tolist())),
        list(zip(map(label, edges[:, 0].tolist()), map(label, edges[:, 1].tolist()), strict=True)),
        reader.weights or None,
        excluded,
    )
