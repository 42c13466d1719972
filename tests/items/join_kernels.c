/* Runs each kernel of the exact joins that this processor has against plain loops, with no Python.
   tests/platforms.sh builds it for x86-64 and arm64. All of them get the same inputs. */
#define _GNU_SOURCE
#include <stdio.h>

#include "joins/scan.h"

enum { COUNT = TILE + 77 /* which fills no whole tile, strip or squad */ };

static uint64_t seed = 1;
static int failures;

static uint32_t drawn(uint32_t end) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(seed >> 33) % end;
}

/* Joins the rows with themselves, and compares the lists with `wanted`, which has a byte for each pair. */
static void check(const char *name, Rack rack, Rows rows, const uint8_t *stand_ins, const uint8_t *wanted) {
    static int32_t tags[2 * (COUNT + 1)], slots[COUNT];
    static Asker askers[COUNT];
    static int64_t found[COUNT * COUNT];
    Range ranges[2];
    uint32_t *terms = malloc((size_t)COUNT * 8 * rack.width * sizeof(uint32_t));
    rows.tags = tags, rack.slots = slots, rack.ranges = ranges, rack.tiles = calloc(2, size_of_tile(&rack));
    int64_t expected = 0;
    for (int i = 0; i < COUNT; i++) {
        put_on_rack(&rack, &rows, i + 1, stand_ins + i * rack.width);
        for (int j = 0; j < i; j++) expected += wanted[i * COUNT + j];
    }
    for (int vectors = 0; vectors <= has_vectors(); vectors++) {
        for (int i = 0; i < COUNT; i++) {
            askers[i] = (Asker){.slot = i + 1, .number = i, .end = i, .room = COUNT};
            askers[i].length = terms_of(&rack, stand_ins + i * rack.width);
            askers[i].terms = terms + i * 8 * rack.width;
            prepare_asker(askers + i, &rack, &rows, stand_ins + i * rack.width);
        }
        Scan scan = {.askers = askers, .count = COUNT, .found = found, .uses_vectors = vectors};
        while (advance_scan(&scan, &rack, &rows)) {}
        int is_right = scan.size == expected && expected > 0 && scan.measured < COUNT * (COUNT - 1) / 2;
        for (int64_t i = 0; i < scan.size; i++) is_right &= wanted[(found[i] >> 32) * COUNT + (int32_t)found[i] - 1];
        printf("%s %s, %d bytes, %s: %d of %d pairs\n", is_right ? "ok  " : "FAIL", name, (int)rack.width,
               vectors ? "vectors" : "portable", (int)scan.size, (int)expected);
        failures += !is_right;
    }
    free(terms), free(rack.tiles);
}

/* Half the rows are an earlier one with some bits flipped. Their sizes include none, 255, 256 and all bits. */
static void check_bits(int width, int tenths, int most_set, uint8_t *wanted) {
    int bits = 8 * width, sizes[] = {0, 255, 256, bits}, *ranks = malloc(bits * sizeof(int));
    uint8_t *data = calloc(COUNT, width);
    for (int bit = 0; bit < bits; bit++) ranks[bit] = bit * 37 % bits;
    for (int i = 0; i < COUNT; i++) {
        uint8_t *row = data + i * width;
        if (i >= TILE && i < TILE + 8) {
            for (int bit = 0; bit < sizes[i % 4] && bit < bits; bit++) row[bit / 8] |= 1 << bit % 8;
            continue;
        }
        if (i % 2) memcpy(row, data + drawn(i) * width, width);
        for (int flips = drawn(i % 2 ? most_set / 4 : most_set); flips; flips--) {
            int bit = drawn(bits);
            row[bit / 8] ^= 1 << bit % 8;
        }
    }
    for (int i = 0; i < COUNT; i++)
        for (int j = 0; j < i; j++) {
            int both = 0, either = 0;
            for (int k = 0; k < width; k += 8) {
                uint64_t a = load_word(data + i * width + k), b = load_word(data + j * width + k);
                both += count_bits(a & b), either += count_bits(a | b);
            }
            wanted[i * COUNT + j] = both && 10 * both >= tenths * either;
        }
    Rack rack = {.kind = FINGERPRINT, .threshold = tenths / 10.0, .width = width, .ranks = ranks};
    check("bits", rack, (Rows){.data = data, .stride = width}, data, wanted);
    free(ranks), free(data);
}

/* The rows are all equal, so the kernel alone decides. Many coordinates are 127, and the sums wrap round. */
static void check_bytes(int coordinates, int is_fine, uint8_t *wanted) {
    static const double points[COUNT] = {0};
    int width = coordinates + 2;
    uint8_t *sketches = malloc(COUNT * width);
    uint16_t biases[COUNT];
    for (int i = 0; i < COUNT; i++) {
        for (int k = 0; k < coordinates; k++) sketches[i * width + k] = (uint8_t)(drawn(3) ? 127 : drawn(128));
        biases[i] = (uint16_t)drawn(1 << 16);
        memcpy(sketches + i * width + coordinates, biases + i, 2);
        for (int j = 0; j < i; j++) {
            int product = 0;
            for (int k = 0; k < coordinates; k++) product += sketches[i * width + k] * sketches[j * width + k];
            wanted[i * COUNT + j] = (product / (is_fine ? 64 : 1) + biases[i] + biases[j]) % 65536 < 32768;
        }
    }
    Rack rack = {.kind = POINT, .threshold = 1, .width = width, .is_fine = is_fine};
    check(is_fine ? "fine bytes" : "bytes", rack, (Rows){.data = (const uint8_t *)points, .stride = 8}, sketches, wanted);
    free(sketches);
}

int main(void) {
    static uint8_t wanted[COUNT * COUNT];
    check_bits(8, 5, 20, wanted);
    check_bits(128, 4, 80, wanted);
    check_bits(128, 9, 80, wanted);
    check_bits(256, 7, 2000, wanted);
    check_bits(1024, 8, 400, wanted);
    check_bytes(2, 0, wanted);
    check_bytes(46, 0, wanted);
    check_bytes(802, 1, wanted);
    return failures > 0;
}
