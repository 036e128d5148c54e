/* The arithmetic in fixed point. float32.h has the same functions for floats.
 *
 * Samples have 16 bits and weights have 29. Both are stored in 32-bit words, which small cores load
 * fastest. A value that does not fit is saturated, and counted in node->saturations. The comments
 * give the bounds that guarantee that no sum or product overflows. */
typedef char right_shifts_must_keep_the_sign[(-2 >> 1) == -1 ? 1 : -1];

typedef int32_t sum_t; /* A sum of a few products. */
#if NODE_TAPS <= 16
typedef int32_t total_t; /* A sum of one product for each tap. Each product is below 2^27. */
#else
typedef int64_t total_t;
#endif

#define BIT(place) ((int32_t)1 << (place))
#define MOST_SAMPLE 32767
#define MOST_WEIGHT BIT(28)
#define MOST_ERROR BIT(22)

/* This marks the values that a message of a sparse codec does not carry. */
#define ABSENT NODE_GAP

static inline bool is_gap(node_sample_t sample) { return sample == NODE_GAP; }

RARE static int32_t saturated(node_t *node, bool is_negative, int32_t most) {
    if (node->saturations < UINT32_MAX) node->saturations++;
    return is_negative ? -most : most;
}

static inline int32_t within(node_t *node, int32_t value, int32_t most) {
    const bool fits = (uint32_t)value + (uint32_t)most <= 2 * (uint32_t)most;
    return fits ? value : saturated(node, value < 0, most);
}

static inline node_sample_t stored(node_t *node, sum_t sample) {
    return within(node, sample, MOST_SAMPLE);
}

static inline node_weight_t limited(node_t *node, sum_t weight) {
    return within(node, weight, MOST_WEIGHT);
}

/* Return sum / 2^shift, rounded to the nearest. Truncating instead would pull the weights down in
 * every round. */
static inline sum_t rounded(sum_t sum, int shift) { return (sum + (BIT(shift) >> 1)) >> shift; }

static inline uint32_t size_of(sum_t value) { return (uint32_t)(value < 0 ? -value : value); }

/* Return the number of significant bits in a value. Small cores have no instruction for this. */
static inline int bit_length(uint32_t value) {
    static const uint8_t zeros_of_nibble[16] = {4, 3, 2, 2, 1, 1, 1, 1};
    int length = 32;
    if (value == 0) return 0;
    for (; value >> 28 == 0; value <<= 4) length -= 4;
    return length - zeros_of_nibble[value >> 28];
}

/* Split a weight's magnitude into 1.fraction * 2^exponent. The result has the leading 1 in its top
 * bit. */
static inline uint32_t parts_of(node_weight_t weight, int *exponent) {
    const int length = bit_length(size_of(weight));
    *exponent = length - 1 - NODE_WEIGHT_BITS;
    return size_of(weight) << 1 << (31 - length);
}

/* Convert a weight to the bits of an IEEE single, from which messages are made. weight_of()
 * converts back. */
static inline uint32_t bits_of(node_weight_t weight) {
    int exponent;
    /* The mantissa includes its leading 1. */
    const uint32_t mantissa = ((parts_of(weight, &exponent) >> 7) + 1) >> 1;
    const uint32_t size = ((uint32_t)(exponent + 126) << 23) + mantissa;
    return weight ? ((uint32_t)weight & 0x80000000u) | size : 0;
}

RARE static node_weight_t extreme_weight(node_t *node, uint32_t sign, uint32_t fraction,
                                         int shift) {
    if (shift > 31) return 0;
    if (shift == 3 && fraction << 1 == 0) return sign >> 31 ? -MOST_WEIGHT : MOST_WEIGHT;
    return saturated(node, sign >> 31, MOST_WEIGHT);
}

/* Build a weight from the parts of a float. Only the top bit of `sign` is used. Bits below a
 * weight's last bit are truncated, which loses nothing if the sender also uses fixed point. */
static inline node_weight_t weight_of_parts(node_t *node, uint32_t sign, uint32_t fraction,
                                            int exponent) {
    const int shift = 31 - NODE_WEIGHT_BITS - exponent;
    if (shift < 4 || shift > 31) return extreme_weight(node, sign, fraction, shift);
    const int32_t size = (int32_t)((fraction | 0x80000000u) >> shift);
    return sign >> 31 ? -size : size;
}

static inline node_weight_t weight_of(node_t *node, uint32_t bits) {
    return weight_of_parts(node, bits, bits << 8, (int)(bits << 1 >> 24) - 127);
}

/* share_of() and scaled() take a weight or a difference below 2^30. Neither needs a 64-bit
 * product. */
static inline node_weight_t share_of(node_weight_t weight, node_share_t share) {
    return 2 * (weight >> 16) * share + (((weight & 0xFFFF) * share + 0x4000) >> 15);
}

/* The gain must be below 1. */
static inline node_weight_t scaled(node_weight_t weight, node_gain_t gain) {
    return gain.shift > 45 ? 0 : rounded(share_of(weight, gain.mantissa), (int)gain.shift - 15);
}

/* The result is at most 2^46, so a sum over the taps cannot overflow. */
static inline node_square_t weight_squared(node_weight_t weight) {
    return (node_square_t)weight * weight >> 12;
}

static inline node_square_t scaled_square(node_square_t square, node_gain_t gain) {
    int shift = (int)gain.shift;
    if (square >> 47) square >>= 15, shift -= 15;
    square *= gain.mantissa;
    if (shift >= 0) return shift > 62 ? 0 : square >> shift;
    return shift < -62 || square > INT64_MAX >> -shift ? INT64_MAX : square << -shift;
}

/* These return one tap's part of the prediction u'w, and of the regressor's energy u'u. */
static inline sum_t prediction_part(node_weight_t weight, node_sample_t u) {
    return (weight >> 16) * u + ((weight & 0xFFFF) * u >> 16);
}

static inline sum_t energy_part(node_sample_t u) { return u * u >> NODE_ENERGY_SHIFT; }

/* The error and `desired` both have NODE_ERROR_BITS more fractional bits than a sample of d. */
static inline sum_t error_of(node_t *node, sum_t desired, total_t prediction) {
    const int32_t extra_bits = node->config->input_bits - node->config->desired_bits;
    const total_t predicted = prediction >> (NODE_WEIGHT_BITS - 16 - NODE_ERROR_BITS + extra_bits);
    if (predicted > BIT(29) || predicted < -BIT(29)) {
        return saturated(node, predicted > 0, MOST_ERROR);
    }
    return within(node, desired - (sum_t)predicted, MOST_ERROR);
}

static inline node_square_t size_squared(uint32_t size) {
    if (size >> 16 == 0) return size * size; /* This usual case is faster on a small core. */
    return (node_square_t)size * size;
}

#if NODE_WINDOW
/* Take one step of an exponential moving average. Values are at most 2^44, and the rate has 18
 * fractional bits. */
static inline node_square_t followed(node_square_t mean, node_square_t value) {
    return mean + (((value - mean) * NODE_VARIANCE_RATE + BIT(17)) >> 18);
}

/* The weight is below 1/8, and has 40 fractional bits. */
static inline node_square_t weighted(node_square_t square, node_square_t weight) {
    return square * (weight >> 19) >> 21;
}
#endif

/* Return 2^30 / value for a 16-bit value, by Newton's method. Small cores have no divider. */
static inline uint32_t reciprocal(uint32_t value) {
    uint32_t guess = 46261 - (value * 30840 >> 16); /* This is right to 1 part in 17. */
    for (int i = 0; i < 2; i++) guess = guess * ((0x80000000u - guess * value) >> 15) >> 15;
    return guess;
}

/* Return value * 2^shift. The caller must make sure that the result fits. */
static inline uint32_t shifted(uint32_t value, int shift) {
    if (shift >= 0) return value << shift;
    return shift < -31 ? 0 : ((value >> (-shift - 1)) + 1) >> 1;
}

/* Find the gain by which each band's regressor is multiplied in the step, and return the shift to
 * pass to rounded().
 *
 * Gains span a wide range, so each is first found as a mantissa and an exponent. All are then
 * scaled to one shift, the largest for which the sum of their products stays below 2^30. */
static inline int find_gains(node_t *node, const sum_t *errors, const total_t *energies,
                             sum_t *gains) {
    const node_config_t *config = node->config;
    uint32_t mantissas[NODE_BANDS];
    int exponents[NODE_BANDS], shift = 30;
    for (int band = 0; band < NODE_BANDS; band++) {
        uint64_t energy = (uint64_t)energies[band] + (uint32_t)config->regularization;
        int dropped = 0;
        for (; NODE_TAPS > 16 && energy >> 32; dropped += 8) energy >>= 8;
        const int energy_bits = bit_length((uint32_t)energy);
        const int error_bits = bit_length(size_of(errors[band]));
        const uint32_t error = size_of(errors[band]) << (23 - error_bits) >> 7;
        uint32_t mantissa = error * (uint32_t)config->step_size.mantissa >> 15;
        int exponent = error_bits - 1 - (int)config->step_size.shift;
        if (NODE_NORMALISES) {
            mantissa = mantissa * reciprocal((uint32_t)energy << (32 - energy_bits) >> 16) >> 15;
            exponent += 1 - energy_bits - dropped;
        }
        /* No sample can exceed the square root of the energy. */
        const int root_bits = (energy_bits + dropped + NODE_ENERGY_SHIFT + 1) >> 1;
        int room = 30 - NODE_BAND_BITS - (root_bits < 15 ? root_bits : 15);
        room -= bit_length(mantissa) + exponent;
        if (mantissa && room < 0) exponent += room, room = (int)saturated(node, false, 0);
        if (mantissa && room < shift) shift = room;
        mantissas[band] = mantissa, exponents[band] = mantissa ? exponent : -64;
    }
    for (int band = 0; band < NODE_BANDS; band++) {
        const sum_t size = (sum_t)shifted(mantissas[band], exponents[band] + shift);
        gains[band] = errors[band] < 0 ? -size : size;
    }
    return shift;
}
