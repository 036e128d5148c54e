/* The parts of messages: little-endian numbers, IEEE floats of three widths, and packed codes.
 * docs/reference/wire-format.md in adaptnet specifies every byte. */
#define HEADER_BYTES 4
#define TURNS 1024 /* A header counts turns modulo this number. */
#define SIGN 0x80000000u
#define LARGEST_SINGLE 0x7F7FFFFFu

#if defined(__GNUC__) && defined(__ARM_FEATURE_UNALIGNED) && !defined(__ARM_BIG_ENDIAN)
/* This core loads a number from any address in one instruction. */
static inline uint32_t read_16(const uint8_t *bytes) {
    uint16_t value;
    __builtin_memcpy(&value, bytes, sizeof value);
    return value;
}

static inline uint32_t read_32(const uint8_t *bytes) {
    uint32_t value;
    __builtin_memcpy(&value, bytes, sizeof value);
    return value;
}
#else
static inline uint32_t read_16(const uint8_t *bytes) { return bytes[0] | (uint32_t)bytes[1] << 8; }

static inline uint32_t read_32(const uint8_t *bytes) {
    return read_16(bytes) | read_16(bytes + 2) << 16;
}
#endif

static inline void write_16(uint8_t *bytes, uint32_t value) {
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void write_32(uint8_t *bytes, uint32_t value) {
    write_16(bytes, value);
    write_16(bytes + 2, value >> 16);
}

/* A header holds a 2-bit code, the 20-bit number of a node or cluster, and a 10-bit turn. */
static inline void write_header(uint8_t *message, uint32_t code, uint32_t number, uint32_t turn) {
    write_32(message, code | number << 2 | turn << 22);
}

static inline uint32_t code_in(uint32_t header) { return header & 3; }
static inline uint32_t number_in(uint32_t header) { return header >> 2 & 0xFFFFFu; }
static inline uint32_t turn_in(uint32_t header) { return header >> 22; }

/* Floats of 2, 4 or 8 bytes are converted to and from the bits of a single, without an FPU. A value
 * within the range of both formats needs only a shift and a change of the exponent's bias. A larger
 * value becomes the largest that fits. */
#define HALF_BIAS ((uint32_t)(127 - 15) << 23)
#define DOUBLE_BIAS ((uint32_t)(1023 - 127) << 20)
#define LEAST_NORMAL_HALF 0x38800000u /* This and the next are given as the bits of a single. */
#define LARGEST_HALF 0x477FE000u

RARE static uint32_t single_of_tiny_half(uint32_t half) {
    uint32_t size = half & 0x3FF, bias = HALF_BIAS;
    if (size == 0) return half << 16;
    for (; size < 0x400; size <<= 1) bias -= (uint32_t)1 << 23;
    return half >> 15 << 31 | ((size << 13) + bias);
}

RARE static uint32_t single_of_extreme_double(uint32_t top) {
    return top << 1 < SIGN ? 0 : (top & SIGN) | LARGEST_SINGLE;
}

static inline uint32_t read_float(const uint8_t *bytes, int width) {
    if (width == 4) return read_32(bytes);
    if (width == 8) {
        const uint32_t top = read_32(bytes + 4), twice_size = (top << 1) - 2 * DOUBLE_BIAS;
        if (twice_size >= 0x1FE00000u) return single_of_extreme_double(top);
        return (top & SIGN) | twice_size << 2 | bytes[3] >> 5;
    }
    const uint32_t half = read_16(bytes);
    if ((half & 0x7C00) == 0) return single_of_tiny_half(half);
    return half >> 15 << 31 | (((half & 0x7FFF) << 13) + HALF_BIAS);
}

/* Drop the lowest `count` bits, rounding to the nearest, with ties to even. */
static inline uint32_t without_bits(uint32_t value, int count) {
    return (value + ((uint32_t)1 << (count - 1)) - 1 + (value >> count & 1)) >> count;
}

RARE static uint32_t half_of_extreme_size(uint32_t size) {
    const int exponent = (int)(size >> 23);
    if (size >= LARGEST_HALF) return (LARGEST_HALF - HALF_BIAS) >> 13;
    return exponent < 102 ? 0 : without_bits((size & 0x7FFFFFu) | 0x800000u, 126 - exponent);
}

static inline void write_float(uint8_t *bytes, int width, uint32_t bits) {
    const uint32_t sign = bits & SIGN, size = bits ^ sign;
    if (width == 2) {
        const bool is_usual = size >= LEAST_NORMAL_HALF && size < LARGEST_HALF;
        write_16(bytes, sign >> 16 | (is_usual ? without_bits(size - HALF_BIAS, 13)
                                               : half_of_extreme_size(size)));
    }
    if (width == 4) write_32(bytes, bits);
    if (width == 8) {
        write_32(bytes, size << 29);
        write_32(bytes + 4, sign | ((size >> 3) + (size >> 23 ? DOUBLE_BIAS : 0)));
    }
}

/* Return whether `count` floats are all finite. Infinity and NaN have all exponent bits set. */
static inline bool are_finite(const uint8_t *bytes, int count, int width) {
    const uint32_t exponent = width == 8 ? 0x7FF0 : width == 4 ? 0x7F80 : 0x7C00;
    UNROLLED
    for (int i = 0; i < count; i++, bytes += width) {
        const bool is_large = (bytes[width - 1] & exponent >> 8) == exponent >> 8;
        if (is_large && (read_16(bytes + width - 2) & exponent) == exponent) return false;
    }
    return true;
}

static inline void write_weight(uint8_t *bytes, int width, node_weight_t weight) {
#if NODE_FIXED /* A double can hold every bit of a weight, so do not round to a single first. */
    if (width == 8) {
        int exponent;
        const uint32_t fraction = parts_of(weight, &exponent) << 1;
        const uint32_t top = ((uint32_t)weight & SIGN) | (uint32_t)(exponent + 1023) << 20;
        write_32(bytes, fraction << 20);
        write_32(bytes + 4, weight ? top | fraction >> 12 : 0);
        return;
    }
#endif
    write_float(bytes, width, bits_of(weight));
}

/* Write a float for each tap, and return the number of bytes written. */
static inline size_t write_weights(uint8_t *bytes, int width, const node_weight_t *values) {
    for (const node_weight_t *end = values + NODE_TAPS; values < end; bytes += width)
        write_weight(bytes, width, *values++);
    return (size_t)(NODE_TAPS * width);
}

static inline bool are_weights(const uint8_t *bytes, size_t length, int width) {
    return length == (size_t)(NODE_TAPS * width) && are_finite(bytes, NODE_TAPS, width);
}

static inline node_weight_t read_weight(node_t *node, const uint8_t *bytes, int width) {
#if NODE_FIXED /* Converting directly is faster than going through a single. */
    const uint32_t top = width == 8 ? read_32(bytes + 4) : read_16(bytes) << 16;
    if (width == 8) {
        const uint32_t fraction = top << 11 | (uint32_t)bytes[3] << 3;
        return weight_of_parts(node, top, fraction, (int)(top << 1 >> 21) - 1023);
    }
    if (width == 2 && top << 1 >> 27) {
        return weight_of_parts(node, top, top << 5, (int)(top << 1 >> 27) - 15);
    }
#endif
    return weight_of(node, read_float(bytes, width));
}

static inline void read_weights(node_t *node, const uint8_t *bytes, int width,
                                node_weight_t *values) {
    PARTLY_UNROLLED
    for (int m = 0; m < NODE_TAPS; m++, bytes += width) {
        values[m] = read_weight(node, bytes, width);
    }
}

/* Codes of up to 16 bits are packed end to end, lowest bit first. They must be written in order. */
static inline size_t code_bytes(int count, int bits) {
    return (size_t)(((uint32_t)count * (uint32_t)bits + 7) >> 3);
}

static inline void write_code(uint8_t *bytes, int index, int bits, uint32_t code) {
    const uint32_t first = (uint32_t)index * (uint32_t)bits;
    const int offset = (int)(first & 7);
    bytes += first >> 3;
    code = offset ? code << offset | *bytes : code;
    for (int i = 0; 8 * i < offset + bits; i++) bytes[i] = (uint8_t)(code >> 8 * i);
}

static inline uint32_t read_code(const uint8_t *bytes, int index, int bits) {
    const uint32_t first = (uint32_t)index * (uint32_t)bits;
    const int offset = (int)(first & 7);
    uint32_t word = 0;
    bytes += first >> 3;
    for (int i = 0; 8 * i < offset + bits; i++) word |= (uint32_t)bytes[i] << 8 * i;
    return word >> offset & (((uint32_t)1 << bits) - 1);
}

/* Return the random number at this index of the key's stream, by SplitMix64. */
static inline uint64_t draw(uint64_t key, uint32_t index) {
    uint64_t bits = key + ((uint64_t)index + 1) * UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}
