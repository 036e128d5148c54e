/* The codecs uniform, stochastic and differential. node.c describes the three functions of a codec.
 *
 * Each codec sends a range, and for each value a code that says where in the range the value lies.
 * Each end of the range is the top half of an IEEE single (a bfloat16).
 *
 * The differential codec quantises the difference between the values and what its receivers already
 * hold. It numbers its messages. One message in NODE_REFRESH carries the values themselves, so that
 * a receiver that has missed a message can recover. */
#define NUMBER_BYTES (NODE_REFRESH > 0 ? 2 : 0)
#define RANGE_BYTES 4
#define REFRESH_FLAG 0x8000u
#define REFRESH_BITS 16
#define LARGEST_END 0x7E80u

#if NODE_FIXED
/* Return the leading bits of the fraction part / whole, by long division. */
static inline uint32_t fraction(node_weight_t part, node_weight_t whole, int bits) {
    uint32_t result = 0;
    if (part <= 0 || whole <= 0) return 0;
    for (part = part < whole ? part : whole - 1; bits > 0; bits--) {
        part *= 2, result *= 2;
        if (part >= whole) part -= whole, result++;
    }
    return result;
}

/* The distance between two levels, with 16 fractional bits. */
typedef struct {
    uint32_t whole, part;
} spacing_t;

static inline spacing_t spacing_of(node_weight_t span, uint32_t steps) {
    const spacing_t spacing = {(uint32_t)span / steps, ((uint32_t)span % steps << 16) / steps};
    return spacing;
}

static inline node_weight_t distance(spacing_t spacing, uint32_t steps) {
    return (node_weight_t)(spacing.whole * steps + ((spacing.part * steps + 0x8000u) >> 16));
}
#else
static inline uint32_t fraction(node_weight_t part, node_weight_t whole, int bits) {
    const uint32_t count = (uint32_t)1 << bits;
    const float result = whole > 0 ? part / whole * (float)count : 0;
    return result >= (float)count ? count - 1 : result > 0 ? (uint32_t)result : 0;
}

typedef float spacing_t;

static inline spacing_t spacing_of(node_weight_t span, uint32_t steps) {
    return span / (float)steps;
}

static inline node_weight_t distance(spacing_t spacing, uint32_t steps) {
    return spacing * (float)steps;
}
#endif

static inline bool is_refresh(const uint8_t *payload) {
    return NODE_REFRESH > 0 && read_16(payload) >= REFRESH_FLAG;
}

/* Round a value upwards or downwards to a bfloat16, for one end of the range. */
static inline uint32_t end_beyond(node_weight_t value, bool upwards) {
    const uint32_t bits = bits_of(value), end = bits >> 16;
    if ((end & 0x7FFF) >= LARGEST_END) return (end & 0x8000) | LARGEST_END;
    return end + ((bits & 0xFFFF) != 0 && (bits < SIGN) == upwards);
}

/* Return an integer that sorts in the same order as the value of a range's end. */
static inline int32_t rank_of(uint32_t end) {
    return end >> 15 ? -(int32_t)(end & 0x7FFF) : (int32_t)end;
}

/* Round up or down at random, so that the mean of the result is the value. The position within the
 * range is a fraction of 24 bits. */
static inline uint32_t random_level(uint32_t position, uint64_t key, int m) {
    const uint64_t chance = draw(key + (unsigned)(m & 7), (uint32_t)(m & ~7)) >> 40;
    return (uint32_t)((position * (((uint64_t)1 << NODE_BITS) - 1) + chance) >> 24);
}

static size_t encode(node_t *node, node_kind_t kind, uint8_t *payload) {
    const uint32_t number = node->sent_count[kind];
    const bool refreshes = NODE_REFRESH > 0 && number % NODE_AT_LEAST_ONE(NODE_REFRESH) == 0;
    const int bits = refreshes ? REFRESH_BITS : NODE_BITS;
    node_weight_t values[NODE_TAPS], low = 0, high = 0;
    for (int m = 0; m < NODE_TAPS; m++) {
        values[m] = node->weights[m];
        if (NODE_REFRESH > 0 && !refreshes)
            values[m] = limited(node, values[m] - node->echo[kind][m]);
        if (m == 0 || values[m] < low) low = values[m];
        if (m == 0 || values[m] > high) high = values[m];
    }
    if (NODE_REFRESH) write_16(payload, number % REFRESH_FLAG + (refreshes ? REFRESH_FLAG : 0));
    uint8_t *range = payload + NUMBER_BYTES;
    write_16(range, end_beyond(low, false));
    write_16(range + 2, end_beyond(high, true));
    low = weight_of(node, read_16(range) << 16);
    const node_weight_t span = weight_of(node, read_16(range + 2) << 16) - low;
    const uint64_t key = NODE_STOCHASTIC ? draw(node->config->codec_keys[kind], number) : 0;
    for (int m = 0; m < NODE_TAPS; m++) {
        const uint32_t code = fraction(values[m] - low, span, NODE_STOCHASTIC ? 24 : bits);
        write_code(range + RANGE_BYTES, m, bits,
                   NODE_STOCHASTIC ? random_level(code, key, m) : code);
    }
    return NUMBER_BYTES + RANGE_BYTES + code_bytes(NODE_TAPS, bits);
}

static bool is_sound(const uint8_t *payload, size_t length) {
    if (length < NUMBER_BYTES + RANGE_BYTES) return false;
    const int bits = is_refresh(payload) ? REFRESH_BITS : NODE_BITS;
    const uint8_t *range = payload + NUMBER_BYTES;
    const int32_t low = rank_of(read_16(range)), high = rank_of(read_16(range + 2));
    const bool is_finite = low > -0x7F80 && high < 0x7F80;
    return is_finite && low <= high &&
           length == NUMBER_BYTES + RANGE_BYTES + code_bytes(NODE_TAPS, bits);
}

static bool decode(node_t *node, const uint8_t *payload, node_weight_t *values,
                   uint16_t *expected) {
    const bool adds = NODE_REFRESH > 0 && !is_refresh(payload);
    if (NODE_REFRESH > 0 && expected) {
        const uint32_t number = read_16(payload) % REFRESH_FLAG;
        if (adds && number + 1 != *expected) return false;
        *expected = (uint16_t)((number + 1) % REFRESH_FLAG + 1);
    }
    const int bits = is_refresh(payload) ? REFRESH_BITS : NODE_BITS;
    const uint8_t *range = payload + NUMBER_BYTES;
    node_weight_t low = weight_of(node, read_16(range) << 16);
    const node_weight_t span = weight_of(node, read_16(range + 2) << 16) - low;
    /* Stochastic levels span the range from end to end. In the other two codecs, a code stands for
     * the middle of a cell. */
    const spacing_t spacing = spacing_of(span, ((uint32_t)1 << bits) - NODE_STOCHASTIC);
    if (!NODE_STOCHASTIC) low += distance(spacing, 1) / 2;
    for (int m = 0; m < NODE_TAPS; m++) {
        const node_weight_t value =
            low + distance(spacing, read_code(range + RANGE_BYTES, m, bits));
        values[m] = limited(node, adds ? values[m] + value : value);
    }
    return true;
}
