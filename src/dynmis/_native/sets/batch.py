"""Many updates at a time, with the memory that each needs fetched well before its turn."""

import cython
from cython.cimports.dynmis._native.structs import (
    AHEAD,
    ALIVE,
    DELETE,
    GROUP,
    INDEX_FROM,
    INSERT,
    MEMBER,
    NEAR_IN,
    SPILLED,
    ChunkPtr,
    Id,
    IdPtr,
    i32,
    i64,
    prefetch,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import adjacent
    from ..graph.in_lists import entries_of
    from ..graph.out_lists import index_home, index_of, out_list
    from ..mis.engine import PaperEngine
    from ..ordered.engine import OrderedEngine
    from ..values.coloring import ColoringEngine
    from ..values.engine import ValueEngine, note_changes
    from ..values.matching import MatchingEngine
    from .changes import commit_row
    from .engine import Engine


# Rows are foreseen a group at a time, which takes one unpredictable branch for each group, not for each row.
# Records are fetched four groups ahead, what they point to two, and the second ring one.

FORESEE_FROM = cython.declare(i64, 1 << 15)  # vertices, at 4 edges to one. A smaller graph stays in cache.

# Each engine gets a loop of its own, with its updates inline. Cython inlines no method that overrides.
AnyEngine = cython.fused_type(PaperEngine, OrderedEngine, MatchingEngine, ColoringEngine)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_hint(e: Engine, x: Id) -> cython.void:
    if e.weighted:
        prefetch(e.weights + x)
    elif e.hints:
        prefetch(e.hints + x)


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
        fetch_hint(e, u)
        fetch_hint(e, w)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_lists(e: Engine, u: Id, w: Id, ask: cython.int) -> cython.void:
    """Fetch the lists that the record of u points to, now that the record has arrived."""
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
    """Return the member that would yield, or else the non-member. It has no branches."""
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
def fetch_hints_around(e: Engine, x: Id) -> cython.void:
    """Fetch what the search reads first if x changes sides."""
    block = out_list(e.vertices + x)
    for i in range(8):
        fetch_hint(e, block[i])
    for y in entries_of(e.in_lists + x)[: min(e.in_lists[x].length, NEAR_IN)]:
        fetch_hint(e, y)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_second_ring(e: Engine, x: Id) -> cython.void:
    """Fetch what is read to place the vertices that x kept out, if it leaves."""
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
def foresee(e: Engine, chunk: ChunkPtr, start: i64, suspects: IdPtr) -> i32:
    """Fetch the lists of a group of rows. The rows that may change the set are listed, and counted."""
    count: i64 = 0
    has_lists: i32 = ALIVE if e.in_lists else SPILLED
    for i in range(start, start + GROUP):
        u, w, ask = chunk.us[i], chunk.ws[i], chunk.asks[i]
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
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def foresee_values(e: ValueEngine, chunk: ChunkPtr, start: i64) -> cython.void:
    """Prefetch for the coming rows, in an engine that keeps no set."""
    for i in range(start, start + GROUP):
        for side in range(2):
            x = chunk.ws[i] if side else chunk.us[i]
            prefetch(e.values + x)
            prefetch(out_list(e.vertices + x))
            prefetch(entries_of(e.in_lists + x) + e.in_lists[x].length)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def fetch_suspects(e: Engine, chunk: ChunkPtr, suspects: IdPtr, count: i32) -> cython.void:
    """Replace each row by the vertex that it will probably move, and fetch round that."""
    for k in range(count):
        u, w = chunk.us[suspects[k]], chunk.ws[suspects[k]]
        x = suspects[k] = disturbed_end(e, u, w)
        fetch_neighbors(e, x)
        prefetch(e.members + (x >> 6))
        prefetch(e.moved + (x >> 6))
        if e.in_lists:
            fetch_hints_around(e, x)
            fetch_hints_around(e, u ^ w ^ x)


@cython.cfunc
@cython.inline
@cython.nogil
def run_row(e: AnyEngine, ask: cython.int, u: Id, w: Id) -> cython.int:
    """Do `Engine.update` with the engine's own steps inline."""
    if ask == INSERT:
        e.insert_edge(u, w)
    elif unlikely(ask != DELETE):
        e.create(u)
        e.create(w)
    else:
        return e.delete_edge(u, w)
    return True


@cython.cfunc
@cython.nogil
def run_group(e: AnyEngine, chunk: ChunkPtr) -> cython.int:
    first: i64 = chunk.done
    for i in range(first, min(first + GROUP, chunk.count)):
        fetch_records(e, chunk.us[i + AHEAD], chunk.ws[i + AHEAD])
        u, w = chunk.us[i], chunk.ws[i]
        if unlikely(u == 0) or unlikely(w == 0) or unlikely(not run_row(e, chunk.asks[i], u, w)):
            e.counts.skipped += 1
        if AnyEngine is MatchingEngine or AnyEngine is ColoringEngine:
            note_changes(e)
        commit_row(e, chunk.first + i)
        chunk.done = i + 1
    return 0


@cython.cfunc
def run_rows(e: AnyEngine, chunk: ChunkPtr) -> cython.int:
    """Apply and commit each row."""
    suspects = cython.declare(Id[GROUP])
    suspected: i32 = 0
    with cython.nogil:
        for i in range(min(chunk.count, AHEAD)):
            fetch_records(e, chunk.us[i], chunk.ws[i])
        if e.slots + e.edges // 4 < FORESEE_FROM:
            while chunk.done < chunk.count:
                run_group(e, chunk)
        elif AnyEngine is PaperEngine:  # the first two groups, which the loop is too late for
            for group in range(min(chunk.count // GROUP, 2)):
                fetch_suspects(e, chunk, suspects, foresee(e, chunk, group * GROUP, suspects))
        while chunk.done < chunk.count:
            if AnyEngine is PaperEngine:
                for i in range(suspected):
                    fetch_second_ring(e, suspects[i])
            if AnyEngine is MatchingEngine or AnyEngine is ColoringEngine:
                foresee_values(e, chunk, chunk.done + 2 * GROUP)
            else:
                suspected = foresee(e, chunk, chunk.done + 2 * GROUP, suspects)
            if AnyEngine is PaperEngine:
                fetch_suspects(e, chunk, suspects, suspected)
            run_group(e, chunk)
    return 0


@cython.cfunc
def run_chunk(e: Engine, chunk: ChunkPtr) -> cython.int:
    if isinstance(e, PaperEngine):
        return run_rows(cython.cast(PaperEngine, e), chunk)
    if isinstance(e, OrderedEngine):
        return run_rows(cython.cast(OrderedEngine, e), chunk)
    if isinstance(e, MatchingEngine):
        return run_rows(cython.cast(MatchingEngine, e), chunk)
    return run_rows(cython.cast(ColoringEngine, e), chunk)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def load_vertex(e: Engine, x: Id) -> cython.void:
    e.nodes += (e.vertices[x].flags & ALIVE) == 0
    e.vertices[x].flags |= ALIVE


@cython.cfunc
@cython.nogil
def load_rows(e: Engine, chunk: ChunkPtr) -> cython.int:
    """Add edges to a new engine, which has no set yet."""
    for i in range(chunk.count):
        fetch_records(e, chunk.us[i + AHEAD], chunk.ws[i + AHEAD])
        u, w = chunk.us[i], chunk.ws[i]
        if not u or not w:
            continue
        load_vertex(e, u)
        load_vertex(e, w)
        e.counts.loops += u == w
        if u == w or adjacent(e, u, w):
            continue
        e.load_edge(u, w)
        e.clock += 1
    return 0
