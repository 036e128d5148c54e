/* Run a network of exported nodes on wild samples and damaged messages. Build this with the address
 * and undefined-behaviour sanitisers, which find any stray access and any sum that wraps. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "node.h"
#include "node_configs.h"

static const node_config_t configs[NODE_COUNT] = NODE_CONFIGS;
static node_t nodes[NODE_COUNT];
static unsigned long counts[4];
static uint64_t seed;

static uint32_t below(uint32_t limit) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((seed >> 32) * limit >> 32);
}

/* Mostly of the planned size. In a wild spell: silence, the limits, gaps, or any bits at all. */
static node_sample_t sample(uint32_t spell) {
    const node_sample_t unit = NODE_FIXED ? 1 : (node_sample_t)0.001;
    uint32_t bits = below(UINT32_MAX);
    node_sample_t any;
    memcpy(&any, &bits, sizeof any);
    if (spell == 0) return (node_sample_t)below(3) - 1;
    if (spell == 1) return below(2) ? 32767 : -32767;
    if (spell == 2) return 32767;
    if (spell == 3 && below(50) == 0) return below(2) ? NODE_GAP : any;
    return ((node_sample_t)below(4001) - 2000) * unit;
}

/* The copy has exactly its length, so that the sanitiser sees a read beyond it. */
static node_status_t hand_in(node_t *node, node_kind_t kind, const uint8_t *bytes, size_t length) {
    uint8_t *copy = malloc(length);
    node_t before;
    node_status_t status;
    memcpy(copy, bytes, length);
    memcpy(&before, node, sizeof before);
#if NODE_TAKES_ANSWERS
    static node_sum_t sums[NODE_COUNT];
    node_sum_t *sum = &sums[node - nodes];
    uint8_t message[NODE_MESSAGE_BYTES];
    sum->cluster = node->config->cluster;
    status = kind == NODE_UP ? node_add_to_sum(node, sum, copy, length)
                             : node_take_answer(node, copy, length);
    if (below(4) == 0 && status == NODE_TAKEN) node_send_sum(node, sum, message);
#else
    (void)kind;
    status = node_receive(node, copy, length);
#endif
    assert(status == NODE_TAKEN || memcmp(&before, node, sizeof before) == 0);
    counts[status]++;
    free(copy);
    return status;
}

static void spread(node_kind_t kind, const uint8_t *message, size_t length, bool damages) {
    for (int k = 0; k < NODE_COUNT; k++) {
        uint8_t damaged[NODE_MESSAGE_BYTES + 8] = {0};
        const size_t other = below((uint32_t)length + 8);
        memcpy(damaged, message, length);
        if (other != length) assert(hand_in(&nodes[k], kind, damaged, other) == NODE_MALFORMED);
        for (uint32_t left = damages ? below(2) ? 1 : below(20) : 0; left; left--) {
            const uint32_t place = below((uint32_t)length);
            damaged[place] =
                (uint8_t)(below(2) ? damaged[place] ^ 1u << below(8) : 255 - below(2) * 128);
        }
        hand_in(&nodes[k], kind, damaged, length);
    }
}

static void trade(node_kind_t kind, bool damages) {
    for (int k = 0; k < NODE_COUNT; k++) {
        uint8_t *message = malloc(NODE_MESSAGE_BYTES);
        const size_t length = node_send(&nodes[k], kind, message);
        if (length && (kind != NODE_UP || NODE_TAKES_ANSWERS))
            spread(kind, message, length, damages);
        if (length && NODE_TAKES_ANSWERS) { /* without its count, a sum makes an answer */
            memmove(message + 4, message + 8, length - 8);
            message[0] ^= 3;
            spread(NODE_PSI, message, length - 4, damages);
        }
        free(message);
    }
}

int main(int count, char **arguments) {
    seed = count > 1 ? strtoull(arguments[1], NULL, 10) : 1;
    for (int life = 0; life < 60; life++) {
        const uint32_t first = life % 3 ? UINT32_MAX - below(200) : 0;
        uint32_t input_spell = 9, desired_spell = 9;
        for (int k = 0; k < NODE_COUNT; k++) node_start(&nodes[k], &configs[k], first);
        for (int round = 0; round < 100; round++) {
            if (life % 2 && round % 20 == 0) input_spell = below(5), desired_spell = below(5);
            trade(NODE_W, life % 4 > 1);
            for (int k = 0; k < NODE_COUNT; k++) {
                node_sample_t input[NODE_INPUTS], desired[NODE_BANDS];
                for (int i = 0; i < NODE_INPUTS; i++) input[i] = sample(input_spell);
                for (int i = 0; i < NODE_BANDS; i++) desired[i] = sample(desired_spell);
                node_push(&nodes[k], input, desired);
            }
            trade(NODE_PSI, life % 4 > 1);
            for (int k = 0; k < NODE_COUNT; k++) {
                (below(200) ? node_combine : node_skip)(&nodes[k]);
                for (int m = 0; m < NODE_TAPS && NODE_FIXED; m++) {
                    assert(nodes[k].weights[m] <= 0x10000000 && nodes[k].weights[m] >= -0x10000000);
                }
            }
            trade(NODE_UP, life % 4 > 1);
        }
    }
    printf("%lu %lu %lu %lu\n", counts[0], counts[1], counts[2], counts[3]);
    return 0;
}
