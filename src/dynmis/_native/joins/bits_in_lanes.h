/* The inner loops of bits.h, which includes this file once for each type of `Lanes`: a word or a vector.

   With p planes, a sum starts at 2^(p-1) less the asker's hurdle, so it is never negative and never overflows. */

/* A full adder: adds two bits to a plane, and returns the carry. */
TARGET ALWAYS_INLINE Lanes NAMED(carry)(Lanes *plane, Lanes a, Lanes b) {
    Lanes differ = XOR(a, b), carry = CHOOSE(differ, *plane, a);
    *plane = XOR(*plane, differ);
    return carry;
}

TARGET ALWAYS_INLINE Lanes NAMED(add_four)(Lanes *sums, const uint8_t *tile, const uint32_t *terms) {
    Lanes first = NAMED(carry)(sums, LOAD(tile + terms[0]), LOAD(tile + terms[1]));
    Lanes second = NAMED(carry)(sums, LOAD(tile + terms[2]), LOAD(tile + terms[3]));
    return NAMED(carry)(sums + 1, first, second);
}

TARGET ALWAYS_INLINE void NAMED(add_columns)(Lanes *sums, int planes, const uint8_t *tile, const uint32_t *terms,
                                             const uint32_t *end) {
    for (; terms < end; terms += STEP) {
        Lanes first = NAMED(add_four)(sums, tile, terms), second = NAMED(add_four)(sums, tile, terms + 4);
        Lanes carry = NAMED(carry)(sums + 2, first, second);
        for (int i = 3; i < planes; i++) {
            Lanes next = AND(sums[i], carry);
            sums[i] = XOR(sums[i], carry);
            carry = next;
        }
    }
}

/* Adds up an asker's first columns, and leaves the top plane set where the sum reaches `bar`. */
TARGET ALWAYS_INLINE void NAMED(count)(Lanes *sums, int planes, const uint8_t *tile, const uint32_t *terms,
                                       int32_t length, int32_t bar) {
    for (int i = 0; i < planes; i++) sums[i] = SPREAD(spread_bit((1 << (planes - 1)) - bar, i));
    NAMED(add_columns)(sums, planes, tile, terms, terms + length);
}

/* The first test: whether any row has all but the spare of the asker's rarest bits. */
TARGET ALWAYS_INLINE int NAMED(probe)(int planes, const uint8_t *tile, const Asker *asker) {
    Lanes sums[MOST_PLANES], passes = SPREAD(0);
    for (int part = 0; part < LINE; part += sizeof(Lanes)) {
        NAMED(count)(sums, planes, tile + part, asker->terms, asker->probe, asker->probe - asker->spare);
        passes = CHOOSE(passes, passes, sums[planes - 1]);
    }
    return ANY(passes);
}

/* The second test. It compares the planes upwards: where a sum and a hurdle differ, the sum's bit decides. */
TARGET ALWAYS_INLINE Hit *NAMED(ask)(int planes, const uint8_t *tile, int32_t rows, Asker *asker, Hit *hits) {
    for (int32_t first = 0; first < rows; first += 8 * sizeof(Lanes), tile += sizeof(Lanes)) {
        Lanes sums[MOST_PLANES], passes = SPREAD(-1);
        uint64_t masks[sizeof(Lanes) / 8];
        NAMED(count)(sums, planes, tile, asker->terms, asker->length, asker->hurdle);
        for (int i = 0; i < planes - 1; i++) passes = CHOOSE(XOR(sums[i], LOAD(tile + i * LINE)), sums[i], passes);
        passes = AND(passes, sums[planes - 1]);
        if (!ANY(passes)) continue;
        memcpy(masks, &passes, sizeof(Lanes));
        for (int i = 0; i < (int)sizeof(Lanes) / 8; i++) hits = add_hit(hits, asker, first + 64 * i, masks[i]);
    }
    return hits;
}

/* The probes come first, and no branch waits for their outcome. */
TARGET static Hit *NAMED(compare_bits)(const uint8_t *tile, int32_t width, int32_t rows, Asker **askers,
                                       int32_t count, Hit *hits) {
    int32_t least_planes = tile[NEEDED_PLANES * LINE], left = 0;
    (void)width;
    for (int32_t i = 0; i < count; i++) {
        Asker *asker = askers[left] = askers[i];
        int passes = 1;
        if (asker->probe) {
            if (asker->probe < 1 << (PROBE_PLANES - 1)) passes = NAMED(probe)(PROBE_PLANES, tile, asker);
            else if (asker->probe < 1 << (FEW_PLANES - 1)) passes = NAMED(probe)(FEW_PLANES, tile, asker);
            else passes = NAMED(probe)(SOME_PLANES, tile, asker);
            asker->doubt -= asker->doubt > 0;
        }
        left += passes;
    }
    for (int32_t i = 0; i < left; i++) {
        int32_t planes = askers[i]->planes > least_planes ? askers[i]->planes : least_planes;
        if (askers[i]->probe) doubt_probe(askers[i]);
        if (planes == FEW_PLANES) hits = NAMED(ask)(FEW_PLANES, tile, rows, askers[i], hits);
        else if (planes == SOME_PLANES) hits = NAMED(ask)(SOME_PLANES, tile, rows, askers[i], hits);
        else hits = NAMED(ask)(MOST_PLANES, tile, rows, askers[i], hits);
    }
    return hits;
}

#undef NAMED
#undef TARGET
#undef Lanes
#undef LOAD
#undef SPREAD
#undef AND
#undef XOR
#undef CHOOSE
#undef ANY
