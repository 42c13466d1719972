# Every struct of the engine. Vertices are numbered from 1, so that zeroed memory means "nobody".

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

ctypedef int32_t Id
ctypedef int32_t i32
ctypedef int64_t i64
ctypedef uint8_t u8
ctypedef uint32_t u32
ctypedef uint64_t u64

cdef extern from "portable.h" nogil:
    ctypedef struct Vertex:  # one cache line
        i32 cover       # how many members point here (the paper's |M⁻(v)|), plus BLOCKED
        Id coverers     # the XOR of those members
        Id owner        # non-member: the member whose stack holds it (a(v))
        i32 load        # member: the height of its stack (|A_v|); shares its place with `owner`
        Id below        # non-member: the next one down that stack; vacant: the next vacant slot
        Id top          # member: the top of its stack; shares its place with `below`
        u64 rank        # ordered sets have no stacks, and keep this in the place of the last four
        Id above        # non-member: the next one up the stack
        i32 out_degree
        i32 degree
        uint16_t level  # its bucket (B(v)), buckets + 1 if residual, 0 if it is not placed
        uint16_t flags
        Id near[8]      # the out-list (N⁺(v)), padded with zeros
        Id* spill       # if SPILLED, the out-list instead; past INDEX_FROM its hash index follows it
        i32 capacity    # of `spill`

    ctypedef struct InList:  # one cache line
        i32 length      # entries, those of edges that have gone included
        i32 capacity    # of `spill`, or 0 while the entries are in `near`
        Id near[14]
        Id* spill

    void prefetch(const void* address)
    bint unlikely "unlikely_"(bint condition)
    int lowest_bit(u64 word)
    int highest_bit(u64 word)
    int count_bits(u64 word)
    void lower_hashes(const u64* tokens, i64 count, const u32* salts, i64 width, u32* least)
    double larger(double a, double b)
    double smaller(double a, double b)
    u32 matches(const Id* block, Id x)
    bint either_matches(const Id* block, Id x, const Id* other, Id y)
    u32 below(const i32* block, const i32* limits)
    i64 allocations_left
    bint allocation_refused()
    void* region_resize(void* region, size_t size, bint dense)
    void region_free(void* region)

cdef enum:
    BLOCK = 8               # ids in one vector compare, and in Vertex.near
    NEAR_IN = 14            # ids in InList.near
    INDEX_FROM = 64         # a list with more room than this is not scanned for one entry
    BLOCKED = 1 << 30       # in Vertex.cover: excluded, or next to a pinned vertex
    ABSENT = -1             # the mate of a vertex that is on its way in or out
    MAX_VERTICES = 1000000000
    CHUNK = 1024            # rows of a batch that are translated and run at a time
    GROUP = 16              # rows that the prefetcher looks at together
    AHEAD = 64              # how many rows ahead it fetches records
    MOST_STEPS = 512        # of one walk of the search
    STAMP_BITS = 12         # so that the stamps of a walk stay in the first cache
    LEAF = 24               # items in a leaf of a Tree
    TIERS = 4               # what sets are compared by: preferred vertices, weight, score, former members
    SUM_LIMBS = 68          # 32 bits each: enough for the whole range of a double

cdef enum:  # Vertex.flags
    MEMBER = 1
    ALIVE = 2
    PINNED = 4
    EXCLUDED = 8
    PREFERRED = 16
    WATCHED = 32            # Extra.levels is not empty; in a matching, it lists its free in-neighbours
    LOGGED = 64             # in Engine.log, or ValueEngine.former
    LOGGED_ODD = 128        # has changed sides an odd number of times in this update
    MARKED = 256            # scratch, for one step of the algorithm at a time
    SEEN = 512              # scratch, for a second set in the same step
    LISTED = 1024           # scratch, for tidying an in-list in the middle of such a step
    SPILLED = 2048          # the out-list is in `spill`
    DEFERRED = 4096         # in Fund.queue
    FAILED = 8192           # its last big move gained nothing
    CROWDED = 16384         # in PaperEngine.crowded
    COUNTED = 32768         # a member that is in the hints of its neighbours
    RULES = PINNED | EXCLUDED | PREFERRED

cdef enum:  # what a row of a batch asks for
    DELETE = 0
    INSERT = 1
    MENTION = 2             # create both ends, and no edge

cdef enum:  # what a purse of the search pays for
    SEARCHING
    BORROWING               # the part of a walk that puts in vertices with two rivals
    PREPAID                 # an attempt that the fund or a sweep pays for
    PURSES

cdef enum:  # Edit.kind; those about an edge come first
    EDGE_ADDED
    EDGE_REMOVED
    VERTEX_BORN
    RULE_CHANGED
    WEIGHT_CHANGED
    SCORE_CHANGED
    RANK_CHANGED
    VALUE_CHANGED

cdef enum:  # Item.place
    VACANT                  # the slot has no item
    LOOSE                   # it has yet to be given a place in this call, or it is excluded
    HELD                    # it is in an index
    WAITING                 # it is in the list of its witness
    COPY                    # it is under an item with the same row

cdef enum:  # Item.marks
    CHANGED = 1             # it is in Keeper.changed
    ORIGINAL = 2            # it is in Keeper.originals, so that copies can find it
    QUIET = 4               # it may have the conflicts that it had, so it must not disturb the set
    FLAGGED = 8             # scratch, for one step at a time

cdef enum:
    OBSTACLE = EXCLUDED | PREFERRED  # a rule; items are never preferred, so the flag is free
    EVERY_GROUP = -1
    NO_LIMIT = 1 << 30
    IN_INDEX = -1           # in place of a saved witness: the item is held
    UNPLACED = -2           # likewise: its conflicts must be found anew

cdef enum:  # Node.state
    OPEN
    TAKEN
    DROPPED

ctypedef struct Ids:  # a growing array
    Id* items
    i64 size
    i64 capacity

ctypedef struct Indexed:  # an entry in the index of a long out-list
    Id neighbor             # 0 if the entry is empty
    i32 position            # counted from 1

ctypedef struct Slot:
    u64 key                 # 0 if the slot is empty
    i64 value

ctypedef struct Map:  # a hash map
    Slot* slots
    i64 size
    i64 capacity            # 0 or a power of two

ctypedef struct Entry:
    u64 key
    Id item

ctypedef int (*TieBreak)(void* context, Id x, Id y) except? -1 nogil

ctypedef struct Heap:
    Entry* entries
    i64 size
    i64 capacity
    TieBreak before         # orders items with equal keys; NULL if any order will do
    void* context           # its first argument

ctypedef struct Extra:  # what few vertices need: the pages of the others are never touched
    double score[2]         # the nearest double, and what rounding to that took
    i32 blocks              # pinned neighbours, plus one if excluded
    i32 watch               # the first of its Watch entries, if its level is above 1
    u32 levels              # bit i - 2 is set if it has watchers at level i
    i32 local               # its number in the subgraph of a chain reaction

ctypedef struct Weight:
    double own              # 0 stands for 1
    double rivals           # no more than its member neighbours weigh together

ctypedef struct Hint:  # a vertex's member neighbours, as far as they are COUNTED
    Id rivals               # their XOR
    i32 count

ctypedef struct Tally:  # what a check finds out about a vertex by going through all edges
    i32 degree
    i32 cover
    Id coverers
    i32 pins                # its pinned neighbours
    i32 rivals              # its member neighbours
    i32 preferred           # those of them that are preferred
    Hint hint
    double weight           # of its member neighbours

ctypedef struct Neighbors:  # the two lists of a vertex, to be read as one
    Id* outs
    Id* ins
    i32 out_degree
    i32 size

ctypedef struct Step:  # of a walk. Steps are numbered from 1.
    Id entering
    Id leaving
    i32 parent              # the step before it on its path
    Id debtor               # a vertex that entered on its path with two rivals, of which one is still in
    Id owed                 # that rival, or 0
    Id payer                # if this step takes out such a rival, the freed vertex that pays for it
    i32 earlier             # another step that takes out the same member

ctypedef struct Watch:  # an entry in the list of a vertex's watchers at one level
    Id watcher
    i32 previous            # entries of the same list
    i32 next
    i32 sibling             # the watcher's entry at its next out-neighbour, or the next spare entry

ctypedef struct Watchers:  # the paper's P_v(i) and R_v
    Watch* entries          # entry 0 is not used
    i64 size
    i64 capacity
    i32 spare               # the first entry that can be used again
    Map heads             # (vertex, level) to the first entry

ctypedef struct Edit:  # how to undo one change to the graph
    int kind
    Id u
    Id v                    # the other end, or the flags or the value before
    u64 before              # the bits of the weight or rank before

ctypedef struct Chunk:  # some rows of a batch. The prefetcher reads on past them, and finds old slots or zeros.
    Id us[CHUNK + AHEAD]    # an end of 0 is unknown
    Id ws[CHUNK + AHEAD]
    u8 asks[CHUNK + AHEAD]
    i32 count
    i64 first               # the number of its first row in the batch
    i32 done                # the rows that are applied and committed

ctypedef struct Search:
    bint has_hints          # updates keep the hints. Above effort 0, only a large batch at once does not.
    bint has_heavy          # the set was loaded with a heavy vertex left out, which the next update puts in
    Ids openings            # vertices at which an attempt is still due
    Ids rivals              # scratch: some neighbours of one vertex

    double purses[PURSES]   # credits in hand
    i64 paid_until          # the clock at the last payment, which also sets the next five
    double cap              # of a purse
    double mean_degree      # roughly
    i64 reach[PURSES]       # the most that an attempt may spend
    double tolerance        # a trial may start at a vertex whose rivals weigh up to so many times as much
    double leeway           # the same for its later moves, less what it has lost
    i64 rewarded_at         # the clock at the last reward
    int purse               # that pays for the present attempt
    i64 granted             # what that may spend
    i64 credits             # what it may still spend
    i64 loan                # what it may spend on borrowing besides

    bint paused             # updates only note where the search is due, for a sweep at the end of their batch
    Ids noted               # those vertices, once each
    u64* is_noted           # the same as a bitset

    double gain             # of the trial set over the real one
    Ids trail               # vertices that changed sides in the trial, in order
    Ids gaining             # moves that the trial has come upon, by their effect on the weight
    Ids losing

    i32 last_step           # of the present walk
    i32 borrowers           # the number of its `loans`
    uint16_t stamp          # counts the steps that are taken
    Step steps[MOST_STEPS]
    Step loans[MOST_STEPS]  # steps that would have to borrow; only `entering` and `parent` are known
    uint16_t stamps[1 << STAMP_BITS]  # by a hash of the vertex: the last step that shut it out

ctypedef struct Fund:  # for moves that cost more than an attempt of the search may
    Heap queue              # vertices to try on the other side
    i64 spent               # it earns by the clock
    i64 chains_from         # the clock at which a chain that failed is paid for
    i64 trades_from         # the same for a trade

ctypedef struct Color:
    Id head                 # of the ring of its vertices
    i64 cost                # scratch: of evicting those of its vertices that are next to a certain one
    i64 seen                # the stamp of the last look that met it

ctypedef struct Tuning:  # zero means the paper's value; only tests choose others
    i32 bucket_size
    i32 buckets
    i32 ratio
    i32 trade_from

ctypedef struct Counts:
    i64 changes             # net changes of membership, update by update
    i64 steps               # list entries visited
    i64 flips
    i64 chains
    i64 failed_chains       # that would not have gained, which takes weights
    i64 loops
    i64 skipped
    i64 trades
    i64 failed_trades
    i64 residuals           # times that a vertex became residual
    i64 most_epochs         # of any one chain reaction

ctypedef struct Traced:  # one change of membership, for `trace`
    i64 row
    double time
    Id vertex               # negative if it left

ctypedef struct Sighting:  # an edge in a window
    Id u                    # u < v, or u == v once a later sighting replaces it
    Id v
    double time
    double rest             # what rounding to a double took from the time

ctypedef struct Node:  # a vertex of a Kernel
    Id* neighbors           # closed nodes stay in the list until it is next pruned
    i64 weight              # positive; all of them together stay below 2⁶¹
    i32 length
    i32 capacity            # 0 while the list lies in Kernel.storage
    i32 degree              # open neighbours
    u8 state
    u8 queued               # bit 0: in Kernel.changed; bit 1: in Kernel.waiting
    u8 marked               # scratch, for one rule at a time

ctypedef struct KernelState:  # a static graph that shrinks as vertices are decided; numbered from 0
    Node* nodes
    Id* storage
    Id count
    Id capacity
    Id open                 # nodes not yet decided
    i64 secured             # the weight that decisions so far are worth
    i64 total               # no less than the open nodes weigh
    i64 budget              # list entries that reductions may still visit
    Ids changed             # open nodes that lost a neighbour or weight
    Ids waiting             # those of them that await the costlier rules
    i64 served              # how many of those have had their turn
    Ids way_back            # pairs: if the first is chosen, so is the second, or for ~second it is not
    Ids marked              # scratch
    Heap heap               # for the greedy choice

ctypedef KernelState* Kernel

ctypedef struct Rules:  # how far the costlier reductions go
    i32 confining           # the size to which a confining set may grow
    i32 slack               # nodes that a struction may make beyond the degree of its centre
    double growth           # the factor by which it may multiply the edges there; 0 for no struction

ctypedef struct Tag:  # the values of an item's `by` and `one_of`, as numbers from 1; 0 stands for none
    Id group
    Id team

ctypedef struct Extent:  # when and how large an item is. Its pages are not touched unless it is given.
    double time
    double time_rest        # what rounding to a double took from the time
    double radius

ctypedef struct Item:  # one cache line, laid out as ITEM in binding/items.py
    double weight
    double score
    double score_rest       # what rounding to a double took from the score
    i64 arrival             # its place in the order in which the ids were first added
    i64 since               # the number of the call that made it a kept item, or 0 if it is not one
    Id witness              # the item that keeps it out, or that last did
    Id next                 # its neighbours among the waiters of its witness, or among copies
    Id previous             # for the first of a list, the item that owns the list
    Id waiter               # the first item whose witness it is
    Id copy                 # the first copy under it
    u8 rule                 # 0, PINNED, EXCLUDED or OBSTACLE
    u8 place                # one of the places above
    u8 marks                # the marks above

ctypedef struct Former:  # what an item was before this call, apart from its row
    Id slot
    Tag tag
    Extent extent
    Item item

ctypedef struct Mate:  # an item's place in the list of the held items of its team
    Id next
    Id previous
    Id team

ctypedef struct Branch:  # of a Tree
    Id low                  # the first of its two halves, which are numbered in a row; 0 in a leaf
    Id parent
    i32 count               # of the items in it and below it
    i32 page                # in a leaf, where its items are
    i32 axis
    double cut              # newcomers with a lesser centre go to the low half

ctypedef struct Spot:  # an item in a part of a Tree that is being built
    double centre
    Id slot

ctypedef Vertex* VertexPtr
ctypedef InList* InListPtr
ctypedef Item* ItemPtr
ctypedef Node* NodePtr
ctypedef Chunk* ChunkPtr
ctypedef Id* IdPtr
ctypedef Ids* IdsPtr
ctypedef Map* MapPtr
ctypedef Heap* HeapPtr
ctypedef u8* BytePtr
ctypedef i64* LongPtr
ctypedef u64* Bits
ctypedef double* Doubles
ctypedef const volatile u8* Flag  # another thread raises it to end a long step
