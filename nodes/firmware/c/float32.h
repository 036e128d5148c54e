/* The arithmetic in IEEE single precision. fixed.h has the same functions in fixed point.
 *
 * Every target gives the same bits, provided that the compiler fuses no multiplication with an
 * addition. GCC needs -std=c99 or -ffp-contract=off for that, and no compiler may use -ffast-math.
 */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

typedef float sum_t;   /* A sum of a few products. */
typedef float total_t; /* A sum of one product for each tap. */

typedef union {
    float value;
    uint32_t bits;
} single_t;

/* Convert a weight to the bits of an IEEE single, from which messages are made. weight_of()
 * converts back. */
static inline uint32_t bits_of(node_weight_t weight) {
    single_t single;
    single.value = weight;
    return single.bits;
}

static inline node_weight_t weight_of(node_t *node, uint32_t bits) {
    single_t single;
    (void)node;
    single.bits = bits;
    return single.value;
}

/* This marks the values that a message of a sparse codec does not carry. */
#define ABSENT NODE_GAP

/* A sample of magnitude 2^50 or more also counts as missing, because its square could ruin the
 * state permanently. */
static inline bool is_gap(node_sample_t sample) { return bits_of(sample) << 1 >= 0xB1000000u; }

/* These three have work to do only in fixed point. */
static inline node_sample_t stored(node_t *node, sum_t sample) { return (void)node, sample; }
static inline node_weight_t limited(node_t *node, sum_t weight) { return (void)node, weight; }
static inline sum_t rounded(sum_t sum, int shift) { return (void)shift, sum; }

static inline node_weight_t share_of(node_weight_t weight, node_share_t share) {
    return weight * share;
}

static inline node_weight_t scaled(node_weight_t weight, node_gain_t gain) { return weight * gain; }
static inline node_square_t weight_squared(node_weight_t weight) { return weight * weight; }

static inline node_square_t scaled_square(node_square_t square, node_gain_t gain) {
    return square * gain;
}

/* These return one tap's part of the prediction u'w, and of the regressor's energy u'u. */
static inline sum_t prediction_part(node_weight_t weight, node_sample_t u) { return weight * u; }
static inline sum_t energy_part(node_sample_t u) { return u * u; }

static inline sum_t error_of(node_t *node, sum_t desired, total_t prediction) {
    return (void)node, desired - prediction;
}

/* Return a magnitude as its bits. Positive floats sort in the same order as their bits, so
 * magnitudes can be compared as integers. */
static inline uint32_t size_of(sum_t error) { return bits_of(error) & 0x7FFFFFFFu; }

static inline node_square_t size_squared(uint32_t size) {
    return weight_squared(weight_of(NULL, size));
}

#if NODE_WINDOW
/* Take one step of an exponential moving average. */
static inline node_square_t followed(node_square_t mean, node_square_t value) {
    return mean + (value - mean) * NODE_VARIANCE_RATE;
}

static inline node_square_t weighted(node_square_t square, node_square_t weight) {
    return square * weight;
}
#endif

/* Find the gain by which each band's regressor is multiplied in the step, and return the shift to
 * pass to rounded(), which floats do not need. */
static inline int find_gains(node_t *node, const sum_t *errors, const total_t *energies,
                             sum_t *gains) {
    const node_config_t *config = node->config;
    for (int band = 0; band < NODE_BANDS; band++) {
        gains[band] = config->step_size * errors[band];
        if (NODE_NORMALISES) gains[band] /= energies[band] + config->regularization;
    }
    return 0;
}
