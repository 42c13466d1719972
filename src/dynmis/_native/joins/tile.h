/* What the kernels have in common.

   Held rows stand in *tiles* of 512, in a layout that is the kernel's own. A kernel compares some *askers* with
   one tile, and lists the pairs that it cannot rule out as *hits*. It may pass too much, and never too little. */
#ifndef DYNMIS_TILE_H
#define DYNMIS_TILE_H

#include "processor.h"

enum { TILE = 512, MOST_HITS = TILE / 32 /* of one asker in one tile */ };

typedef struct {
    int32_t slot, group;
    double earliest, latest; /* the times of the rows that it can conflict with */
    int32_t number;          /* its place in the block */
    int32_t end;             /* it wants only the rows before this position */
    int32_t room;            /* for how many more conflicts */
    int32_t hurdle;          /* its part of what the kernel's sum must reach */
    uint32_t *terms;         /* what the kernel adds up for it */
    int32_t length;          /* how many terms */
    int32_t planes, spare, probe, doubt; /* see bits.h */
} Asker;

typedef struct {
    Asker *asker;
    int32_t first; /* bit i of the mask stands for the row at `first + i` in the tile */
    uint64_t mask;
} Hit;

/* Compares `count` askers with the first `rows` rows of a tile, whose stand-ins have `width` bytes.
   It returns the end of the hits. Those of one asker ascend, and may include rows past `rows`.
   It may overwrite `askers`. */
typedef Hit *Kernel(const uint8_t *tile, int32_t width, int32_t rows, Asker **askers, int32_t count, Hit *hits);

ALWAYS_INLINE Hit *add_hit(Hit *hits, Asker *asker, int32_t first, uint64_t mask) {
    hits->asker = asker, hits->first = first, hits->mask = mask;
    return hits + (mask != 0);
}

#endif
