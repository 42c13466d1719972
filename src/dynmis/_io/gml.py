"""GML, through networkx. A vertex is named by its id."""

import re
from collections.abc import Iterator

import numpy as np

from .request import Batch, Request
from .source import Source, shown


def read(source: Source, request: Request) -> Iterator[Batch]:
    import networkx

    text = b"".join(source).decode()
    if not text.strip():
        return
    # networkx refuses a repeated edge unless the file announces it.
    text = re.sub(r"(?m)^([ \t]*+graph\s*+\[)", r"\1 multigraph 1 ", text, count=1)
    try:
        graph = networkx.parse_gml(text.split("\n"), label="id")
    except RecursionError:
        raise source.error("the brackets are nested too deeply") from None
    except (networkx.NetworkXError, ValueError, TypeError, AttributeError, IndexError) as error:
        place = re.search(r"at \(([0-9]+), [0-9]+\)$", str(error))
        raise source.error(
            f"this is not valid GML: {shown(str(error))}", int(place[1]) if place else 0
        ) from None
    yield Batch.of_vertices(request.names.codes([str(v) for v in graph]))
    pairs = request.names.codes([str(v) for edge in graph.edges() for v in edge]).reshape(-1, 2)
    yield Batch.of_edges(pairs, np.zeros(len(pairs), np.int64))
