"""Many updates in a row, with the memory that each needs fetched well before its turn."""

import cython
from cython.cimports.dynmis._core.structs import (
    ALIVE,
    DELETE,
    INDEX_FROM,
    INSERT,
    MEMBER,
    NEAR_IN,
    SPILLED,
    ChunkPtr,
    Engine,
    Id,
    IdPtr,
    i32,
    i64,
    prefetch,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import add_arc, adjacent
    from ..graph.in_lists import entries_of
    from ..graph.orientation import cascade
    from ..graph.out_lists import index_home, index_of, out_list
    from ..mis.updates import create, delete_edge, insert_edge
    from ..ordered.engine import comes_before
    from .changes import commit_row


# Rows are foreseen a group at a time, which takes one unpredictable branch for each group, not for each row.
# Records are fetched four groups ahead, what they point to two, and the second ring one.
GROUP = cython.declare(cython.const[i32], 16)
RECORDS = cython.declare(cython.const[i32], 64)  # a Chunk has this many rows to spare


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_records(e: Engine, u: Id, w: Id) -> cython.void:
    prefetch(e.vertices + u)
    prefetch(e.vertices + w)
    if e.in_lists:
        prefetch(e.in_lists + u)
        prefetch(e.in_lists + w)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_lists(e: Engine, u: Id, w: Id, ask: cython.int) -> cython.void:
    """Second stage: what the record of u, which has arrived, points to."""
    vertex = e.vertices + u
    if vertex.flags & SPILLED:
        prefetch(vertex.spill + vertex.out_degree)
        if vertex.capacity > INDEX_FROM:
            prefetch(index_of(vertex) + index_home(vertex, w))
            if ask == DELETE:  # the last entry will fill the gap
                prefetch(index_of(vertex) + index_home(vertex, vertex.spill[max(vertex.out_degree - 1, 0)]))
        else:
            prefetch(vertex.spill)
            prefetch(vertex.spill + vertex.out_degree // 2)
    if e.in_lists:
        prefetch(entries_of(e.in_lists + u) + e.in_lists[u].length)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def disturbed_end(e: Engine, u: Id, w: Id) -> Id:
    """Of two members the one that would yield, or else the non-member. Without branches."""
    a, b = e.vertices + u, e.vertices + w
    is_head: i32 = a.out_degree > b.out_degree  # which yields in a tie
    first: Id = -((cython.cast(Id, a.degree + is_head > b.degree) | ~a.flags) & b.flags & MEMBER)
    return u & first | w & ~first


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_neighbors(e: Engine, x: Id) -> cython.void:
    vertex = e.vertices + x
    block = out_list(vertex)
    for i in range(8):
        prefetch(e.vertices + block[i])
    prefetch(e.vertices + vertex.top)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_second_ring(e: Engine, x: Id) -> cython.void:
    """What placing the vertices that x leaves behind will read."""
    vertex = e.vertices + x
    if vertex.flags & MEMBER:
        fetch_neighbors(e, vertex.top)
        if vertex.load > 1:
            fetch_neighbors(e, e.vertices[vertex.top].below)
        for y in out_list(vertex)[: min(vertex.out_degree, 8)]:
            if e.vertices[y].cover + 2 * e.vertices[y].level == 1:
                fetch_neighbors(e, y)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def foresee(e: Engine, rows: ChunkPtr, start: i64, suspects: IdPtr) -> i32:
    """Fetch for a group whose records have arrived. Lists the vertices that will probably change sides."""
    count: i64 = 0
    has_lists: i32 = ALIVE if e.in_lists else SPILLED
    for i in range(start, start + GROUP):
        u, w, ask = rows.us[i], rows.ws[i], rows.asks[i]
        a, b = e.vertices + u, e.vertices + w
        either: i32 = a.flags | b.flags
        # An insertion between two members, or a deletion between one and a vertex with at most one cover.
        members: i32 = (a.flags & MEMBER) + (b.flags & MEMBER)
        suspicious: cython.bint = 2 * (members - ask) > a.cover | b.cover
        suspects[count] = i
        count += suspicious
        if unlikely(either & has_lists):
            fetch_lists(e, u, w, ask)
            fetch_lists(e, w, u, ask)
    if e.ordered:
        return 0
    for k in range(count):
        x = suspects[k] = disturbed_end(e, rows.us[suspects[k]], rows.ws[suspects[k]])
        fetch_neighbors(e, x)
        prefetch(e.members + (x >> 6))
        prefetch(e.moved + (x >> 6))
        if e.in_lists:
            for y in entries_of(e.in_lists + x)[: min(e.in_lists[x].length, NEAR_IN)]:
                prefetch(e.vertices + y)
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def run_group(e: Engine, rows: ChunkPtr) -> cython.int:
    first: i64 = rows.done
    for i in range(first, min(first + GROUP, rows.count)):
        fetch_records(e, rows.us[i + RECORDS], rows.ws[i + RECORDS])
        u, w = rows.us[i], rows.ws[i]
        if unlikely(u == 0) or unlikely(w == 0):
            e.counts.skipped += 1
        elif rows.asks[i] == INSERT:
            insert_edge(e, u, w)
        elif unlikely(rows.asks[i] != DELETE):
            create(e, u)
            create(e, w)
        elif unlikely(not delete_edge(e, u, w)):
            e.counts.skipped += 1
        if unlikely(e.log.size):
            commit_row(e, i)
        e.edit_count = 0
        rows.done = i + 1
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def run_rows(e: Engine, rows: ChunkPtr) -> cython.int:
    """Apply and commit each row."""
    suspects = cython.declare(Id[16])
    suspected: i32 = 0
    for i in range(min(rows.count, RECORDS)):
        fetch_records(e, rows.us[i], rows.ws[i])
    while rows.done < rows.count:
        for x in suspects[:suspected]:
            fetch_second_ring(e, x)
        suspected = foresee(e, rows, rows.done + 2 * GROUP, suspects)
        run_group(e, rows)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def load_vertex(e: Engine, x: Id) -> cython.void:
    e.nodes += (e.vertices[x].flags & ALIVE) == 0
    e.vertices[x].flags |= ALIVE


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def load_rows(e: Engine, rows: ChunkPtr) -> cython.int:
    """Add edges to a new engine, which has no set yet."""
    for i in range(rows.count):
        fetch_records(e, rows.us[i + RECORDS], rows.ws[i + RECORDS])
        u, w = rows.us[i], rows.ws[i]
        if not u or not w:
            continue
        load_vertex(e, u)
        load_vertex(e, w)
        e.counts.loops += u == w
        if u == w or adjacent(e, u, w):
            continue
        backwards: cython.bint = e.vertices[u].out_degree > e.vertices[w].out_degree
        if e.ordered:
            backwards = comes_before(e, w, u)
        if backwards:
            u, w = w, u
        add_arc(e, u, w)
        e.clock += 1
        if e.vertices[u].out_degree > e.out_bound and not e.ordered:
            cascade(e, u)
            e.pending.size = 0
    return 0
