/* The arithmetic in IEEE single precision. fixed.h has the same functions in fixed point.
 *
 * Every target gives the same bits, provided that the compiler fuses no multiplication with an
 * addition. GCC needs -std=c99 or -ffp-contract=off for that, and no compiler may use -ffast-math.
 */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

typedef float sum_t;   /* of a few products */
typedef float total_t; /* of a product for each tap */

typedef union {
    float value;
    uint32_t bits;
} single_t;

/* A weight as the bits of an IEEE single, and back. Messages are made from these. */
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

/* A message of a sparse codec has this for the values that it does not carry. */
#define ABSENT NODE_GAP

/* From 2^50 on, a sample counts as missing too, or its square could ruin the state for good. */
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

/* One tap's part of the prediction u'w, and of the regressor's energy u'u. */
static inline sum_t prediction_part(node_weight_t weight, node_sample_t u) { return weight * u; }
static inline sum_t energy_part(node_sample_t u) { return u * u; }

static inline sum_t error_of(node_t *node, sum_t desired, total_t prediction) {
    return (void)node, desired - prediction;
}

/* The bits of positive floats are in the order of their values, so sizes sort as integers. */
static inline uint32_t size_of(sum_t error) { return bits_of(error) & 0x7FFFFFFFu; }

static inline node_square_t size_squared(uint32_t size) {
    return weight_squared(weight_of(NULL, size));
}

#if NODE_WINDOW
/* One step of a running mean that forgets. */
static inline node_square_t followed(node_square_t mean, node_square_t value) {
    return mean + (value - mean) * NODE_VARIANCE_RATE;
}

static inline node_square_t weighted(node_square_t square, node_square_t weight) {
    return square * weight;
}
#endif

/* What each band's regressor is multiplied by in the step. The result is for rounded(). */
static inline int find_gains(node_t *node, const sum_t *errors, const total_t *energies,
                             sum_t *gains) {
    const node_config_t *config = node->config;
    for (int band = 0; band < NODE_BANDS; band++) {
        gains[band] = config->step_size * errors[band];
        if (NODE_NORMALISES) gains[band] /= energies[band] + config->regularization;
    }
    return 0;
}
