"""What has changed since a journal last asked, as it stands now. Vertices are slots."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import ALIVE, BytePtr, i64
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..graph.graph import adjacent, drop_repeats
    from ..support.buffers import as_array, data_of
    from ..support.memory import push
    from .core import Core
    from .transfer import export_vertices, export_window


@cython.cfunc
def news_of(core: Core) -> dict:
    e, vertices, edges = core.e, cython.address(core.found), cython.address(core.ends)
    touched, gone = e.touched.items, []
    vertices.size = edges.size = 0
    for i in range(0, e.touched.size, 2):
        u, v = touched[i], touched[i + 1]
        if v < 0:
            gone.append(u)
        elif not v and e.vertices[u].flags & ALIVE:
            push(vertices, u)
        elif v and e.vertices[u].flags & e.vertices[v].flags & ALIVE:
            push(edges, u)
            push(edges, v)
    drop_repeats(e, vertices)
    present = np.empty(edges.size // 2, bool)
    is_present = cython.cast(BytePtr, data_of(present, edges.size // 2))
    for i in range(edges.size // 2):
        is_present[i] = adjacent(e, edges.items[2 * i], edges.items[2 * i + 1])
    fields = export_vertices(core, True)
    fields |= {"gone": np.array(gone, np.int32), "edges": as_array(edges).reshape(-1, 2), "present": present}
    window = core.window
    if window is not None:
        since: i64 = max(core.sightings_told - window.first, window.head)
        fields |= export_window(window, since, cython.NULL)
        fields["oldest"] = window.queue[window.head].time if window.head < window.tail else INFINITY
    return fields
