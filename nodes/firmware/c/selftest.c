/* Run one node through a few rounds that adaptnet has simulated, and compare the results.
 *
 * On a computer:  cc -std=c99 -Os node.c selftest.c -o selftest && ./selftest
 * On a board: build this with -DSELFTEST_NO_MAIN, and node.c with the flags of your firmware.
 * Then call node_selftest(), which returns 0 or one of the codes below.
 */
#include "node.h"

enum {
    SELFTEST_PASSED,
    SELFTEST_WRONG_WEIGHTS, /* The weights are not near those of the float64 simulation. */
    SELFTEST_WRONG_LENGTH,  /* The node sent more or fewer bytes than in the simulation. */
    SELFTEST_WRONG_STATUS,  /* The node refused a valid message, or accepted a damaged one. */
    SELFTEST_WRONG_BITS     /* The results are near, but not bit for bit those of the export. */
};

int node_selftest(void);

typedef struct {
    uint8_t round, kind; /* NODE_UP stands for the gateway's answer */
    uint16_t length;
} arrival_t;

#include "selftest_vectors.h"

typedef struct {
    node_t node;
    const arrival_t *arrival; /* the next message to pass in */
    const uint8_t *bytes;     /* the bytes of that message */
    uint32_t checksum, bytes_sent;
    bool is_status_right;
} test_t;

/* The FNV-1a hash. */
static uint32_t hashed(uint32_t hash, const void *data, size_t length) {
    for (size_t i = 0; i < length; i++) hash = (hash ^ ((const uint8_t *)data)[i]) * 16777619u;
    return hash;
}

static void send_message(test_t *test, node_kind_t kind) {
    uint8_t message[NODE_MESSAGE_BYTES];
    const size_t length = node_send(&test->node, kind, message);
    test->checksum = hashed(test->checksum, message, length);
    test->bytes_sent += (uint32_t)length;
}

static node_status_t hand_in(test_t *test, size_t length) {
#if NODE_TAKES_ANSWERS
    return node_take_answer(&test->node, test->bytes, length);
#else
    return node_receive(&test->node, test->bytes, length);
#endif
}

/* Pass in each message, after first trying it one byte too short and one byte too long. The node
 * must refuse both of those without changing its state. */
static void receive_messages(test_t *test, int round, node_kind_t kind) {
    for (; test->arrival->round == round && test->arrival->kind == kind; test->arrival++) {
        const size_t length = test->arrival->length;
        const uint32_t before = hashed(0, &test->node, sizeof test->node);
        const bool refuses = hand_in(test, length - 1) == NODE_MALFORMED &&
                             hand_in(test, length + 1) == NODE_MALFORMED &&
                             hashed(0, &test->node, sizeof test->node) == before;
        const node_status_t status = hand_in(test, length);
        if (!refuses || (status != NODE_TAKEN && status != NODE_UNDECODABLE)) {
            test->is_status_right = false;
        }
        test->bytes += length;
    }
}

static bool are_near(const node_weight_t *weights, const node_weight_t *expected) {
    for (int m = 0; m < NODE_TAPS; m++) {
        const node_weight_t difference = weights[m] - expected[m];
        if (!(difference <= SELFTEST_TOLERANCE && -difference <= SELFTEST_TOLERANCE)) return false;
    }
    return true;
}

static void hash_weights(test_t *test) {
    for (int m = 0; m < NODE_TAPS; m++) {
        union {
            node_weight_t weight;
            uint32_t bits;
        } word;
        word.weight = test->node.weights[m];
        for (int shift = 0; shift < 32; shift += 8) {
            const uint8_t byte = (uint8_t)(word.bits >> shift);
            test->checksum = hashed(test->checksum, &byte, 1);
        }
    }
}

int node_selftest(void) {
    static test_t test;
    test.arrival = selftest_arrivals;
    test.bytes = selftest_messages;
    test.checksum = 2166136261u;
    test.bytes_sent = 0;
    test.is_status_right = true;
    node_start(&test.node, &selftest_config, 0);
    for (int round = 0; round < SELFTEST_ROUNDS; round++) {
        send_message(&test, NODE_W);
        receive_messages(&test, round, NODE_W);
        node_push(&test.node, selftest_input[round], selftest_desired[round]);
        send_message(&test, NODE_PSI);
        receive_messages(&test, round, NODE_PSI);
        node_combine(&test.node);
        send_message(&test, NODE_UP);
        receive_messages(&test, round, NODE_UP);
        hash_weights(&test);
        if (!test.is_status_right) return SELFTEST_WRONG_STATUS;
        if ((round + 1) % SELFTEST_STRIDE == 0 &&
            !are_near(test.node.weights, selftest_weights[round / SELFTEST_STRIDE])) {
            return SELFTEST_WRONG_WEIGHTS;
        }
    }
    /* With min_change or max_change, rounding can decide whether a message is sent, so the number
     * of bytes is not checked. */
    if (!NODE_WATCHES_CHANGE && test.bytes_sent != SELFTEST_BYTES_SENT)
        return SELFTEST_WRONG_LENGTH;
#ifdef SELFTEST_CHECKSUM
    if (test.checksum != SELFTEST_CHECKSUM) return SELFTEST_WRONG_BITS;
#endif
    return SELFTEST_PASSED;
}

#if __STDC_HOSTED__ && !defined(SELFTEST_NO_MAIN)
#include <stdio.h>

int main(void) {
    static const char *const verdicts[] = {
        "passed",
        "FAILED: the weights are not near the simulator's",
        "FAILED: the node has not sent as many bytes as the simulator's",
        "FAILED: a sound message was refused, or a damaged one was not",
        "FAILED: the bits are not those of the export; build with -ffp-contract=off",
    };
    const int result = node_selftest();
    puts(verdicts[result]);
    return result;
}
#endif
