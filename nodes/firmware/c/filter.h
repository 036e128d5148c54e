/* The adaptive filter, which turns a round's samples into the node's own step:
 *
 *     step = mu * sum over bands of  e * u / (u'u + epsilon),    e = d - u'w
 *
 * Here u and d are a band's regressor and desired sample. MD-NLMS has only one band, and MD-LMS
 * also leaves out the division. MD-NMSAF leaves out each band whose error looks like an impulse. */

/* Shift a history to make room for one round's samples at its start. */
static inline void make_room(node_sample_t *history, int length) {
    UNROLLED
    for (int i = length - 1; i >= NODE_BANDS; i--) history[i] = history[i - NODE_BANDS];
}

/* Store a round's samples, newest first. A gap (a missing sample) is stored as zero, and blocks
 * updates until it is `spoils` samples old. */
static inline void take_samples(node_t *node, node_sample_t *history, const node_sample_t *samples,
                                uint32_t spoils) {
    for (int age = 0; age < NODE_BANDS; age++) {
        const node_sample_t sample = samples[NODE_BANDS - 1 - age];
        history[age] = is_gap(sample) ? 0 : stored(node, sample);
        if (is_gap(sample) && node->gap_left + (uint32_t)age < spoils) {
            node->gap_left = spoils - (uint32_t)age;
        }
    }
}

#if NODE_BANK_LENGTH
/* Compute one output sample of every band. Each filter of the bank is the same window times a
 * different carrier. Taps whose carriers agree form a group, and the samples of each group are
 * summed first, which saves most of the work. */
OUT_OF_LINE static void analyse(const node_sample_t *history, sum_t *bands) {
    static const uint16_t delays[NODE_GROUPS][NODE_GROUP_SIZE] = NODE_BANK_DELAYS;
    static const node_sample_t window[NODE_GROUPS][NODE_GROUP_SIZE] = NODE_BANK_WINDOW;
    static const node_sample_t carriers[NODE_BANDS][NODE_GROUPS] = NODE_BANK_CARRIERS;
    sum_t groups[NODE_GROUPS];
    UNROLLED
    for (int group = 0; group < NODE_GROUPS; group++) {
        sum_t sum = window[group][0] * history[delays[group][0]];
        UNROLLED
        for (int i = 1; i < NODE_GROUP_SIZE; i++) {
            sum += window[group][i] * history[delays[group][i]];
        }
        groups[group] = rounded(sum, 15);
    }
    UNROLLED
    for (int band = 0; band < NODE_BANDS; band++) {
        sum_t sum = carriers[band][0] * groups[0];
        UNROLLED
        for (int group = 1; group < NODE_GROUPS; group++) {
            sum += carriers[band][group] * groups[group];
        }
        bands[band] = sum;
    }
}

/* Update each band's regressor, and put each band's desired sample in `wanted`. */
static inline void form_bands(node_t *node, const node_sample_t *input,
                              const node_sample_t *desired, sum_t *wanted) {
    make_room(node->input, NODE_BANK_LENGTH + NODE_BANDS - 1);
    make_room(node->desired, NODE_BANK_LENGTH);
    take_samples(node, node->input, input, NODE_SAMPLES_NEEDED);
    take_samples(node, node->desired, desired, NODE_BANK_LENGTH);
    for (int band = 0; band < NODE_BANDS; band++) make_room(node->bands[band], NODE_TAPS);
    for (int age = 0; age < NODE_BANDS && age < NODE_TAPS; age++) {
        sum_t filtered[NODE_BANDS];
        analyse(node->input + age, filtered);
        UNROLLED
        for (int band = 0; band < NODE_BANDS; band++) {
            node->bands[band][age] = stored(node, rounded(filtered[band], NODE_BANK_SHIFT));
        }
    }
    analyse(node->desired, wanted);
    for (int band = 0; band < NODE_BANDS; band++) {
        wanted[band] = rounded(wanted[band], NODE_BANK_SHIFT - NODE_ERROR_BITS);
    }
}
#else
/* Without a bank, the regressor is the delayed input, or a whole row of features. */
static inline void form_bands(node_t *node, const node_sample_t *input,
                              const node_sample_t *desired, sum_t *wanted) {
    node_sample_t sample;
    if (NODE_INPUTS == 1) make_room(node->bands[0], NODE_TAPS);
    for (int m = 0; m < NODE_INPUTS; m++) {
        take_samples(node, node->bands[0] + m, input + m, NODE_SAMPLES_NEEDED);
    }
    take_samples(node, &sample, desired, 1);
    wanted[0] = sample * (1 << NODE_ERROR_BITS);
}
#endif

#if NODE_WINDOW
/* Replace the value `oldest` with `size` in a sorted window. The searches need no bounds checks,
 * because a 0 lies before the window and a UINT32_MAX after it. */
static inline void replace_sorted(uint32_t *sorted, uint32_t oldest, uint32_t size) {
    uint32_t *place = sorted + (oldest > sorted[NODE_WINDOW / 2] ? NODE_WINDOW / 2 : 0), next;
    while (*place != oldest) place++;
    for (; (next = place[1]) < size; place++) *place = next;
    for (; (next = place[-1]) > size; place--) *place = next;
    *place = size;
}

/* Apply the modified Huber score, which sets an error beyond 2.576 sigma to zero. Sigma squared is
 * a running mean of the median of the last few squared errors. That mean starts from zero, and
 * variance_weight corrects for the resulting bias. It also includes the constant factors of the
 * threshold. */
static inline void reject_impulses(node_t *node, sum_t *errors) {
    const int place = node->oldest_error;
    node->oldest_error = (uint16_t)(place + 1 < NODE_WINDOW ? place + 1 : 0);
    if (node->errors_seen < NODE_WINDOW) node->errors_seen++;
    const int seen = node->errors_seen;
    node->variance_weight = followed(node->variance_weight, NODE_SETTLED_WEIGHT);
    for (int band = 0; band < NODE_BANDS; band++) {
        const uint32_t size = size_of(errors[band]);
        uint32_t *sorted = node->sorted[band] + 1;
        replace_sorted(sorted, node->recent[band][place], size);
        node->recent[band][place] = size;
        /* Until the window is full, it begins with zeros that are not real errors, so skip them. */
        const uint32_t *middle = sorted + NODE_WINDOW - seen + (seen >> 1);
        node_square_t median = size_squared(*middle);
        if (seen % 2 == 0) median = (median + size_squared(middle[-1])) / 2;
        node->variance[band] = followed(node->variance[band], median);
        if (weighted(size_squared(size), node->variance_weight) >= node->variance[band]) {
            errors[band] = 0;
        }
    }
}
#endif

/* Store the round's samples, and compute the step. Return false, with no step, if a recent gap
 * still blocks updates. */
static inline bool find_step(node_t *node, const node_sample_t *input, const node_sample_t *desired,
                             node_weight_t *step) {
    sum_t errors[NODE_BANDS], gains[NODE_BANDS];
    total_t energies[NODE_BANDS];
    node->gap_left = node->gap_left > NODE_BANDS ? node->gap_left - NODE_BANDS : 0;
    form_bands(node, input, desired, errors);
    if (node->gap_left) return false;

    for (int band = 0; band < NODE_BANDS; band++) {
        const node_sample_t *u = node->bands[band];
        total_t prediction = prediction_part(node->weights[0], u[0]), energy = energy_part(u[0]);
        UNROLLED
        for (int m = 1; m < NODE_TAPS; m++) {
            prediction += prediction_part(node->weights[m], u[m]);
            energy += energy_part(u[m]);
        }
        errors[band] = error_of(node, errors[band], prediction);
        energies[band] = energy;
    }
#if NODE_WINDOW
    reject_impulses(node, errors);
#endif
    const int shift = find_gains(node, errors, energies, gains);
    PARTLY_UNROLLED
    for (int m = 0; m < NODE_TAPS; m++) {
        sum_t sum = gains[0] * node->bands[0][m];
        UNROLLED
        for (int band = 1; band < NODE_BANDS; band++) {
            sum += gains[band] * node->bands[band][m];
        }
        step[m] = rounded(sum, shift);
    }
    return true;
}
