/* One node of an adaptive sensor network. It learns the weights w of d = u'w from its own samples
 * and from the estimates of its neighbours.
 *
 * The node allocates nothing, has no global state, and does not touch a radio or a clock. All
 * nodes must count the same rounds. In each round, make these calls:
 *
 *     length = node_send(&node, NODE_UP, message);     if not 0, route it to the gateway
 *     length = node_send(&node, NODE_W, message);      if not 0, broadcast it
 *     node_push(&node, input, desired);                learn from the round's samples
 *     length = node_send(&node, NODE_PSI, message);    if not 0, broadcast it
 *     node_combine(&node);                             take in what was heard, and end the round
 *
 * You may pass received messages to node_receive() between any two of these calls. The functions
 * are not reentrant for one node, so queue any message that arrives in an interrupt. The current
 * estimate is in node.weights.
 *
 * A turn is a round in which the schedule lets a kind of message be sent. An array that is
 * described as "by kind" is indexed by node_kind_t.
 */
#ifndef NODE_H
#define NODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "node_constants.h"

#ifdef __cplusplus
extern "C" {
#endif

#if NODE_FIXED
typedef int32_t node_sample_t; /* u * 2^input_bits, or d * 2^desired_bits; saturates at +-32767 */
typedef int32_t node_weight_t; /* w * 2^NODE_WEIGHT_BITS; saturates at +-2^28 */
typedef int32_t node_share_t;  /* a number between -1 and 1, times 2^15 */
typedef int64_t node_square_t;
typedef struct {
    int32_t mantissa, shift; /* the gain is mantissa / 2^shift, with a mantissa below 2^15 */
} node_gain_t;
#define NODE_GAP INT32_MIN /* Pass this in place of a missing sample. */
#else
typedef float node_sample_t, node_weight_t, node_share_t, node_square_t, node_gain_t;
#define NODE_GAP 3.40282347e38f /* Pass this, or NaN, in place of a missing sample. */
#endif

#define NODE_AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1) /* C has no empty arrays */
#define NODE_PEERS NODE_AT_LEAST_ONE(NODE_NEIGHBOURS)

typedef enum {
    NODE_PSI, /* the estimate after the round's step, for the node's own cluster */
    NODE_W,   /* the estimate before that step, for neighbours in other clusters */
    NODE_UP   /* the estimate, for the gateway */
} node_kind_t;

/* The result of passing in a message. Unless it is NODE_TAKEN, the node is left unchanged. */
typedef enum {
    NODE_TAKEN,
    NODE_NOT_FOR_US,  /* The message is well formed, but this node does not listen to it. */
    NODE_UNDECODABLE, /* A message was missed (differential), or the sender is too far (modulo). */
    NODE_MALFORMED    /* The message has the wrong length, or content that no node sends. */
} node_status_t;

/* The settings that differ from node to node. node_configs.h has the values for each node. */
typedef struct {
    uint64_t turn_keys[2];  /* by kind: the random stream that decides whether a turn is used */
    uint64_t codec_keys[2]; /* by kind: the random stream of the stochastic codec */
    uint32_t number;        /* this node's number, which is sent in the headers of messages */
    uint32_t cluster;       /* the number of its cluster */
    uint32_t periods[3];    /* by kind: the rounds from one turn to the next, or 0 for no turns */
    uint32_t is_heard[2];   /* by kind: whether any neighbour listens */
    uint32_t head_start;    /* how many rounds early its NODE_UP turns come, to stagger the nodes */
    uint32_t join_wait;     /* the most rounds that it listens after a reboot, before it sends */
    uint32_t coupled;       /* how many neighbours are in other clusters; these come first */
    uint32_t heard;         /* how many neighbours there are in all */
    uint32_t neighbours[NODE_PEERS];
    node_share_t shares[NODE_PEERS]; /* gamma for other clusters, and alpha for its own */
    node_gain_t step_size;           /* mu; in fixed point it also converts between the scales */
    node_gain_t coupling;            /* mu * eta */
    node_sample_t regularization;    /* epsilon */
#if NODE_FIXED
    int32_t input_bits, desired_bits; /* the scales of the samples that the caller pushes */
#endif
} node_config_t;

/* The node's whole state. You may read the first three members. Do not touch the others. */
typedef struct {
    node_weight_t weights[NODE_TAPS]; /* w; from node_push until node_combine it is psi */
    uint32_t round;                   /* how many rounds have ended */
    uint32_t saturations;             /* how many values did not fit in fixed point */
    const node_config_t *config;

    /* The schedule, by kind. */
    uint32_t phase[3];       /* the rounds since the last turn */
    uint32_t turn[3];        /* the number of that turn */
    uint32_t sent_count[2];  /* how many messages were sent */
    uint32_t join_wait_left; /* rounds left in which a rebooted node waits to hear an estimate */

    /* What was heard from each neighbour. */
    uint8_t freshness[NODE_PEERS]; /* whether a message waits to be used, and in which form */
    uint16_t heard_turn[NODE_PEERS];
    uint16_t expected[NODE_PEERS]; /* the differential codec's next number, plus one */
    node_weight_t heard[NODE_PEERS][NODE_TAPS];

    /* By kind: the last message as neighbours decode it, and each value as it was last sent. */
    node_weight_t echo[NODE_EXCHANGES][NODE_ECHO_ROOM];
    node_weight_t sent[NODE_EXCHANGES][NODE_SENT_ROOM];
    uint8_t has_echo; /* whether psi was sent in this round, and combining must use its echo */

    /* The filter. Each history has its newest sample first. */
    uint32_t gap_left; /* samples still needed before the last gap has left the histories */
    node_sample_t bands[NODE_BANDS][NODE_TAPS];
#if NODE_BANK_LENGTH
    node_sample_t input[NODE_BANK_LENGTH + NODE_BANDS - 1];
    node_sample_t desired[NODE_BANK_LENGTH];
#endif
#if NODE_WINDOW
    uint16_t errors_seen;                     /* up to NODE_WINDOW */
    uint16_t oldest_error;                    /* the oldest error's index in recent */
    uint32_t recent[NODE_BANDS][NODE_WINDOW]; /* a ring of the last errors' magnitudes */
    /* the same values sorted, between two sentinels */
    uint32_t sorted[NODE_BANDS][NODE_WINDOW + 2];
    node_square_t variance[NODE_BANDS]; /* the running mean of their squared median */
    node_square_t variance_weight;
#endif
#if NODE_COUPLED
    /* each coupled neighbour's last w minus ours */
    node_weight_t differences[NODE_COUPLED][NODE_TAPS];
#endif
#if NODE_TURNS_KEPT
    /* The state for catching up with late messages, by kind. */
    node_weight_t progress[NODE_EXCHANGES][NODE_TAPS]; /* the sum of its own steps */
    /* progress at the last turns */
    node_weight_t marks[NODE_EXCHANGES][NODE_TURNS_KEPT][NODE_TAPS];
    uint16_t newest_mark[NODE_EXCHANGES];
#endif
} node_t;

/* Start the node with zero weights. The config must outlive the node. Pass 0 as the round at first.
 * After a reboot, pass the round that the network has reached, which must be below 2^32. If
 * NODE_JOINS is set, the node then listens for an estimate before it sends. */
void node_start(node_t *node, const node_config_t *config, uint32_t round);

/* Learn from a round's samples. Pass NODE_INPUTS values of u and NODE_BANDS values of d, with the
 * oldest sample first. If the regressor is a row of features, input[m] is the feature of
 * weights[m]. */
void node_push(node_t *node, const node_sample_t *input, const node_sample_t *desired);

/* Write this round's message of the given kind, and return its length, or 0 if there is nothing to
 * send. Call this once a round for each kind, with a buffer of NODE_MESSAGE_BYTES. A node whose
 * floats have diverged to 2^50 or NaN sends nothing until you call node_start() again. */
size_t node_send(node_t *node, node_kind_t kind, uint8_t *message);

/* Pass in a neighbour's message. It replaces any unused earlier message from that neighbour. */
node_status_t node_receive(node_t *node, const uint8_t *message, size_t length);

/* Combine the estimate with those that were heard, and end the round. */
void node_combine(node_t *node);

/* For a round that the node has slept through, call this in place of all the other functions. */
void node_skip(node_t *node);

#if NODE_TAKES_ANSWERS
/* Pass in the gateway's answer, which carries the mean weights of a cluster. */
node_status_t node_take_answer(node_t *node, const uint8_t *message, size_t length);

/* On their way to the gateway, the messages of a cluster may be summed into one. A relay keeps one
 * node_sum_t for each cluster below it in the tree. Initialise it with zeros, and then set the
 * cluster's number. */
typedef struct {
    uint32_t cluster, nodes;
    node_weight_t values[NODE_TAPS];
} node_sum_t;

/* Add a child's message, or the node's own NODE_UP message, to a sum. */
node_status_t node_add_to_sum(node_t *node, node_sum_t *sum, const uint8_t *message, size_t length);

/* Write the sum as a message of the latest turn, and start a new sum. Return the message's length,
 * or 0 if nothing has been added. */
size_t node_send_sum(node_t *node, node_sum_t *sum, uint8_t *message);
#endif

#ifdef __cplusplus
}
#endif

#endif
