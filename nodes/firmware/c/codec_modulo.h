/* The modulo codec. node.c describes the three functions of a codec.
 *
 * The sender rounds each value to a position on a fine grid, and sends only the low bits of that
 * position. Among all positions with those low bits, the receiver takes the one nearest to its own
 * estimate. A check byte over the full positions tells the receiver whether it chose correctly.
 *
 * The first byte s, called the scale, gives the grid's step, which is (4 + s % 4) * 2^(s / 4 - 46).
 * Apart from an offset, s is the exponent and the top two fraction bits of that step as an IEEE
 * single. */
#define STEP_SHIFT 21
#define FIRST_STEP ((int32_t)(127 - 44) * 4)
#define PERIOD ((uint32_t)1 << NODE_BITS)

#if NODE_FIXED
/* The step is never finer than four times a weight's last bit, so that positions are exact. */
#define FINEST_SCALE (NODE_WEIGHT_BITS < 46 ? 4 * (46 - NODE_WEIGHT_BITS) : 0)

static inline int shift_of(int scale) { return scale / 4 - 46 + NODE_WEIGHT_BITS; }

static inline bool find_position(node_weight_t value, int scale, int32_t *position) {
    /* These are 2^32 divided by 4, 5, 6 and 7. */
    static const int32_t per_step[4] = {1073741824, 858993459, 715827883, 613566757};
    if (shift_of(scale) < 0 || shift_of(scale) > 28) return false;
    const int32_t halves = (int32_t)((int64_t)(2 * value) * per_step[scale % 4] >> 32);
    *position = ((halves >> shift_of(scale)) + 1) >> 1;
    return true;
}

static inline node_weight_t value_at(node_t *node, int32_t position, int scale) {
    const int32_t steps = position * (4 + scale % 4);
    if (size_of(steps) > (uint32_t)MOST_WEIGHT >> shift_of(scale)) {
        return saturated(node, steps < 0, MOST_WEIGHT);
    }
    return steps * BIT(shift_of(scale));
}
#else
#define FINEST_SCALE 0

static inline float step_of(int scale) {
    return weight_of(NULL, (uint32_t)(scale + FIRST_STEP) << STEP_SHIFT);
}

static inline bool find_position(node_weight_t value, int scale, int32_t *position) {
    const float steps = value / step_of(scale) + 0.5f;
    if (!(steps > -8388608.0f && steps < 8388608.0f)) return false; /* It needs over 23 bits. */
    *position = (int32_t)steps - (steps < (float)(int32_t)steps);
    return true;
}

static inline node_weight_t value_at(node_t *node, int32_t position, int scale) {
    return (void)node, (float)position * step_of(scale);
}
#endif

static uint8_t check_byte(const int32_t *positions) {
    static const uint64_t factors[NODE_TAPS] = NODE_CHECK_FACTORS;
    uint64_t sum = NODE_CHECK_START;
    for (int m = 0; m < NODE_TAPS; m++) sum += factors[m] * (uint64_t)positions[m];
    return (uint8_t)(draw(sum, 0) >> 56);
}

/* Choose a step in proportion to the largest change since the last message, but large enough to
 * keep the positions within 22 bits. */
static inline int choose_scale(const node_weight_t *values, const node_weight_t *sent) {
    uint32_t wanted = 1;
    for (int m = 0; m < NODE_TAPS; m++) {
        const uint32_t move = bits_of(share_of(values[m] - sent[m], NODE_STEP_FOR_MOVE)) & ~SIGN;
        const uint32_t size = NODE_FIXED ? 0 : bits_of(values[m]) & ~SIGN,
                       less = (uint32_t)22 << 23;
        if (move > wanted) wanted = move;
        if (size > less && size - less > wanted) wanted = size - less;
    }
    const int32_t scale = (int32_t)((wanted - 1) >> STEP_SHIFT) + 1 - FIRST_STEP;
    return scale < FINEST_SCALE ? FINEST_SCALE : scale > 255 ? 255 : (int)scale;
}

static size_t encode(node_t *node, node_kind_t kind, uint8_t *payload) {
    const int scale = choose_scale(node->weights, node->sent[kind]);
    int32_t positions[NODE_TAPS];
    for (int m = 0; m < NODE_TAPS; m++) {
        if (!find_position(node->weights[m], scale, &positions[m])) positions[m] = 0;
        write_code(payload + 2, m, NODE_BITS, (uint32_t)positions[m] % PERIOD);
    }
    payload[0] = (uint8_t)scale;
    payload[1] = check_byte(positions);
    return 2 + code_bytes(NODE_TAPS, NODE_BITS);
}

static bool is_sound(const uint8_t *payload, size_t length) {
    (void)payload;
    return length == 2 + code_bytes(NODE_TAPS, NODE_BITS);
}

static bool decode(node_t *node, const uint8_t *payload, node_weight_t *values,
                   uint16_t *expected) {
    int32_t positions[NODE_TAPS];
    (void)expected;
    for (int m = 0; m < NODE_TAPS; m++) {
        int32_t own;
        if (!find_position(node->weights[m], payload[0], &own)) return false;
        const int32_t lowest = own - (int32_t)(PERIOD / 2);
        const uint32_t code = read_code(payload + 2, m, NODE_BITS);
        positions[m] = lowest + (int32_t)((code - (uint32_t)lowest) % PERIOD);
    }
    if (check_byte(positions) != payload[1]) return false;
    for (int m = 0; m < NODE_TAPS; m++) values[m] = value_at(node, positions[m], payload[0]);
    return true;
}
