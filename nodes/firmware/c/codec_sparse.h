/* The codecs partial and top-k. node.c describes the three functions of a codec.
 *
 * Each codec sends NODE_KEEP values as IEEE singles, followed by the tap at which each run of
 * consecutive values starts. Partial sends one run, which begins where the run of its last message
 * ended. Top-k sends the values that have changed most since each was last sent, and each value is
 * a run of its own. */
#define RUNS (NODE_ONE_RUN ? 1 : NODE_KEEP)
#define VALUE_BYTES (4 * NODE_KEEP)

/* Return the tap of a payload's i-th value. A run wraps around from the last tap to the first. */
static inline int tap_of(const uint8_t *payload, int i) {
    const int start = (int)read_code(payload + VALUE_BYTES, NODE_ONE_RUN ? 0 : i, NODE_INDEX_BITS);
    const int m = NODE_ONE_RUN ? start + i : start;
    return m < NODE_TAPS ? m : m - NODE_TAPS;
}

/* Find the taps with the largest changes, largest first, by insertion sort. */
static inline void find_most_changed(const node_t *node, node_kind_t kind, uint16_t *taps) {
    uint32_t changes[NODE_KEEP + 1];
    for (int m = 0; m < NODE_TAPS; m++) {
        const uint32_t change = size_of(node->weights[m] - node->sent[kind][m]);
        int place = m < NODE_KEEP ? m : NODE_KEEP;
        for (; place > 0 && change > changes[place - 1]; place--) {
            changes[place] = changes[place - 1], taps[place] = taps[place - 1];
        }
        changes[place] = change, taps[place] = (uint16_t)m;
    }
}

static size_t encode(node_t *node, node_kind_t kind, uint8_t *payload) {
    uint16_t starts[NODE_KEEP + 1] = {0};
    if (NODE_ONE_RUN) {
        starts[0] = (uint16_t)(node->sent_count[kind] % NODE_TAPS * NODE_KEEP % NODE_TAPS);
    } else {
        find_most_changed(node, kind, starts);
    }
    for (int run = 0; run < RUNS; run++) {
        write_code(payload + VALUE_BYTES, run, NODE_INDEX_BITS, starts[run]);
    }
    for (int i = 0; i < NODE_KEEP; i++) {
        const int m = tap_of(payload, i);
        write_float(payload + 4 * i, 4, bits_of(node->weights[m]));
        node->sent[kind][m] = node->weights[m];
    }
    return VALUE_BYTES + code_bytes(RUNS, NODE_INDEX_BITS);
}

static bool is_sound(const uint8_t *payload, size_t length) {
    if (length != VALUE_BYTES + code_bytes(RUNS, NODE_INDEX_BITS)) return false;
    for (int run = 0; run < RUNS; run++) {
        if (read_code(payload + VALUE_BYTES, run, NODE_INDEX_BITS) >= NODE_TAPS) return false;
    }
    return are_finite(payload, NODE_KEEP, 4);
}

static bool decode(node_t *node, const uint8_t *payload, node_weight_t *values,
                   uint16_t *expected) {
    (void)expected;
    for (int m = 0; m < NODE_TAPS; m++) values[m] = ABSENT;
    for (int i = 0; i < NODE_KEEP; i++) {
        values[tap_of(payload, i)] = read_weight(node, payload + 4 * i, 4);
    }
    return true;
}
