"""The whole graph in and out, as arrays. A vertex's position counts from 0, in the order of the slots."""

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    CHUNK,
    EXCLUDED,
    MEMBER,
    PINNED,
    PREFERRED,
    RULES,
    BytePtr,
    Chunk,
    IdPtr,
    i64,
    u32,
)
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..graph.graph import list_vertices, reserve_slots
    from ..graph.out_lists import out_list
    from ..sets.batch import load_rows, load_vertex
    from ..sets.engine import Engine
    from ..sets.membership import change_sides
    from ..sets.weights import weight_of
    from ..sets.window import Sightings
    from ..support.buffers import data_of
    from ..support.heap import bits_of
    from ..support.scramble import scramble
    from .core import Core
    from .rows import Ends


IS_MEMBER, IS_PINNED, IS_EXCLUDED, IS_PREFERRED = MEMBER, PINNED, EXCLUDED, PREFERRED


@cython.cfunc
def load_nodes(core: Core, nodes: object) -> cython.void:
    if type(nodes) is range and max(abs(nodes.start), abs(nodes.stop), abs(nodes.step)) < 2**62:
        first: i64 = nodes.start
        step: i64 = nodes.step
        count: i64 = len(nodes)
        reserve_slots(core.e, count)
        for i in range(count):
            load_vertex(core.e, core.claim_number(first + i * step))
            core.claimed.size = 0
    elif isinstance(nodes, Ends):
        cython.cast(Ends, nodes).list_slots(core, True, cython.address(core.found))
        for x in core.found.items[: core.found.size]:
            load_vertex(core.e, x)
    else:
        for label in nodes:
            load_vertex(core.e, core.claim(label))
            core.claimed.size = 0


@cython.cfunc
def load_positions(e: Engine, edges: object) -> cython.void:
    count: i64 = len(edges)
    ends = cython.cast(IdPtr, data_of(edges, 8 * count))
    chunk = cython.declare(Chunk)
    memset(cython.address(chunk), 0, cython.sizeof(Chunk))
    for start in range(0, count, cython.cast(i64, CHUNK)):
        PyErr_CheckSignals()
        with cython.nogil:
            chunk.count = min(count - start, CHUNK)
            for i in range(chunk.count):
                chunk.us[i], chunk.ws[i] = ends[2 * (start + i)] + 1, ends[2 * (start + i) + 1] + 1
            load_rows(e, cython.address(chunk))


@cython.cfunc
def take_flags(e: Engine, flags: object) -> cython.void:
    """Take these members and rules. `rebuild` must follow."""
    wanted = cython.cast(BytePtr, data_of(flags, e.nodes))
    for x in range(1, e.slots):
        vertex = e.vertices + x
        if vertex.flags & ALIVE:
            vertex.flags |= wanted[0] & RULES
            if (vertex.flags ^ wanted[0]) & MEMBER:
                change_sides(e, x)
            wanted += 1


@cython.cfunc
def window_of(
    e: Engine, span: cython.double, now: cython.double, edges: object, times: object, rests: object
) -> Sightings:
    """Make a window. `rests` is None, or has the rests of the times and then that of `now`."""
    count: i64 = len(times)
    ends = cython.cast(IdPtr, data_of(edges, 8 * count))
    time = cython.cast(cython.p_double, data_of(times, 8 * count))
    window: Sightings = Sightings(span)
    rests = np.zeros(count + 1) if rests is None else rests
    rest = cython.cast(cython.p_double, data_of(rests, 8 * (count + 1)))
    window.now, window.now_rest = now, rest[count]
    window.make_room(count + 1, e.capacity)
    for i in range(count):
        window.see(ends[2 * i] + 1, ends[2 * i + 1] + 1, time[i], rest[i])
    return window


@cython.cfunc
def export_edges(e: Engine, positions: IdPtr) -> object:
    edges = np.empty((e.edges, 2), np.int32)
    ends = cython.cast(IdPtr, data_of(edges, 8 * e.edges))
    with cython.nogil:
        for x in range(1, e.slots):
            for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
                ends[0], ends[1] = positions[x], positions[y]
                ends += 2
    return edges


@cython.cfunc
def export_window(window: Sightings, since: i64, positions: IdPtr) -> dict:
    """Return the span, the latest time and the live sightings. Without positions, ends are slots."""
    most = window.tail - since
    edges, times, rests = np.empty((most, 2), np.int32), np.empty(most), np.empty(most + 1)
    rest = cython.cast(cython.p_double, data_of(rests, rests.nbytes))
    ends = cython.cast(IdPtr, data_of(edges, 8 * most))
    time = cython.cast(cython.p_double, data_of(times, 8 * most))
    count: i64 = 0
    for i in range(since, window.tail):
        if window.is_live(i):
            seen = window.queue[i]
            ends[2 * count] = positions[seen.u] if positions else seen.u
            ends[2 * count + 1] = positions[seen.v] if positions else seen.v
            time[count], rest[count] = seen.time, seen.rest
            count += 1
    rest[count] = window.now_rest
    columns = {"time_rests": rests[: count + 1]} if rests[: count + 1].any() else {}
    return {"window": (window.span, window.now, edges[:count], times[:count]), "columns": columns}


@cython.cfunc
def export_vertices(core: Core, with_labels: cython.bint) -> dict:
    """Export the vertices that are in `found`."""
    e, vertices = core.e, cython.address(core.found)
    flags = np.empty(vertices.size, np.uint8)
    weights, scores = np.empty(vertices.size * e.weighted), np.empty((2, vertices.size * e.scored))
    flag = cython.cast(BytePtr, data_of(flags, vertices.size))
    weight = cython.cast(cython.p_double, data_of(weights, weights.nbytes))
    score = cython.cast(cython.p_double, data_of(scores, scores.nbytes))
    for i in range(vertices.size):
        x = vertices.items[i]
        flag[i] = e.vertices[x].flags & (MEMBER | RULES)
        if e.weighted:
            weight[i] = weight_of(e, x)
        if e.scored:
            score[i], score[vertices.size + i] = e.extras[x].score[0], e.extras[x].score[1]
    fields = {"version": core._version, "flags": flags}
    fields["weights"] = weights if e.weighted else None
    fields["scores"] = scores[0] if e.scored else None
    fields["score_rests"] = scores[1] if scores[1].any() else None
    if with_labels:
        labels = core.labels.array_of(vertices.items, vertices.size)
        fields["labels"] = labels.tolist() if labels.dtype == object else labels
        fields["keys"] = core.export_keys()
    return fields


@cython.cfunc
def export(core: Core, with_labels: cython.bint) -> dict:
    e, vertices, window = core.e, cython.address(core.found), core.window
    list_vertices(e, 0, 0, 0, e.nodes, vertices)
    numbering = np.zeros(e.slots, np.int32)
    positions = cython.cast(IdPtr, data_of(numbering, numbering.nbytes))
    for i in range(vertices.size):
        positions[vertices.items[i]] = i
    fields = export_vertices(core, with_labels)
    fields["edges"] = export_edges(e, positions)
    if e.holds_values:
        fields["columns"] = {"values": core.export_values(positions)}
    if with_labels and window is not None:
        fields |= export_window(window, window.head, positions)
    return fields


@cython.cfunc
def fingerprints(e: Engine) -> object:
    """Return for each slot a hash of its neighbours, rules and weight, or 0 if it is vacant."""
    array = np.zeros(e.slots, np.uint32)
    hashes = cython.cast(cython.pointer[u32], data_of(array, array.nbytes))
    with cython.nogil:
        for x in range(1, e.slots):
            vertex = e.vertices + x
            if vertex.flags & ALIVE:
                hashes[x] += scramble(bits_of(weight_of(e, x)) + (vertex.flags & RULES)) | 1
            for y in out_list(vertex)[: vertex.out_degree]:
                hashes[x] += 2 * scramble(y)
                hashes[y] += 2 * scramble(x)
    return array
