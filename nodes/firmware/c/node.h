/* One node of an adaptive sensor network. It learns the weights w of d = u'w from its own samples
 * and from the estimates of its neighbours.
 *
 * The node allocates nothing, has no global state, and knows no radio or clock. All nodes count
 * the same rounds, and in each round the caller does this:
 *
 *     length = node_send(&node, NODE_UP, message);     if not 0, route it to the gateway
 *     length = node_send(&node, NODE_W, message);      if not 0, broadcast it
 *     node_push(&node, input, desired);                learn from the round's samples
 *     length = node_send(&node, NODE_PSI, message);    if not 0, broadcast it
 *     node_combine(&node);                             take in what was heard, and end the round
 *
 * Messages may be handed in between any two of these calls. No call on a node may interrupt
 * another, so queue the messages that arrive in an interrupt. The estimate is in node.weights.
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
#define NODE_GAP INT32_MIN /* in place of a sample that is missing */
#else
typedef float node_sample_t, node_weight_t, node_share_t, node_square_t, node_gain_t;
#define NODE_GAP 3.40282347e38f /* in place of a sample that is missing; NaN will do as well */
#endif

#define NODE_AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1) /* C has no empty arrays */
#define NODE_PEERS NODE_AT_LEAST_ONE(NODE_NEIGHBOURS)

typedef enum {
    NODE_PSI, /* the estimate after the round's step, for the node's own cluster */
    NODE_W,   /* the estimate before that step, for neighbours in other clusters */
    NODE_UP   /* the estimate, for the gateway */
} node_kind_t;

/* Unless a message is taken, it leaves the node exactly as it was. */
typedef enum {
    NODE_TAKEN,
    NODE_NOT_FOR_US,  /* it is sound, but this node does not listen to its sender */
    NODE_UNDECODABLE, /* differential: an earlier one was lost; modulo: the sender is too far off */
    NODE_MALFORMED    /* it is too short or too long, or holds what no node sends */
} node_status_t;

/* What differs from node to node. node_configs.h has the values for each. */
typedef struct {
    uint64_t turn_keys[2];  /* by kind: the random stream that decides whether a turn is used */
    uint64_t codec_keys[2]; /* by kind: the random stream of the stochastic codec */
    uint32_t number;        /* of this node, in the headers of messages */
    uint32_t cluster;       /* the number of its cluster */
    uint32_t periods[3];    /* by kind: the rounds from one turn to the next, or 0 for no turns */
    uint32_t is_heard[2];   /* by kind: whether any neighbour listens */
    uint32_t head_start;    /* the rounds by which its turns to send up come early */
    uint32_t join_wait;     /* the rounds for which it may listen after a reboot, before it sends */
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

/* The whole state. The caller may read the first three members, and leaves the rest alone. */
typedef struct {
    node_weight_t weights[NODE_TAPS]; /* w; from node_push until node_combine it is psi */
    uint32_t round;                   /* how many rounds have ended */
    uint32_t saturations;             /* how many values did not fit in fixed point */
    const node_config_t *config;

    /* The schedule, by kind. */
    uint32_t phase[3];       /* the rounds since the last turn */
    uint32_t turn[3];        /* the number of that turn */
    uint32_t sent_count[2];  /* how many messages were sent */
    uint32_t join_wait_left; /* for so many rounds more, the node waits to be given an estimate */

    /* What was heard from each neighbour. */
    uint8_t freshness[NODE_PEERS]; /* whether a message waits to be used, and in which form */
    uint16_t heard_turn[NODE_PEERS];
    uint16_t expected[NODE_PEERS]; /* the differential codec's next number, plus one */
    node_weight_t heard[NODE_PEERS][NODE_TAPS];

    /* By kind: the last message as neighbours decode it, and each value when it was last sent. */
    node_weight_t echo[NODE_EXCHANGES][NODE_ECHO_ROOM];
    node_weight_t sent[NODE_EXCHANGES][NODE_SENT_ROOM];
    uint8_t has_echo; /* whether psi was sent in this round, and its rounding counts */

    /* The filter. Each history has its newest sample first. */
    uint32_t gap_left; /* so many more samples must come before a gap has left the histories */
    node_sample_t bands[NODE_BANDS][NODE_TAPS];
#if NODE_BANK_LENGTH
    node_sample_t input[NODE_BANK_LENGTH + NODE_BANDS - 1];
    node_sample_t desired[NODE_BANK_LENGTH];
#endif
#if NODE_WINDOW
    uint16_t errors_seen;                         /* up to NODE_WINDOW */
    uint16_t oldest_error;                        /* its place in recent */
    uint32_t recent[NODE_BANDS][NODE_WINDOW];     /* the sizes of the last errors, as a ring */
    uint32_t sorted[NODE_BANDS][NODE_WINDOW + 2]; /* the same in order, between two end marks */
    node_square_t variance[NODE_BANDS];           /* the running mean of their squared median */
    node_square_t variance_weight;
#endif
#if NODE_COUPLED
    node_weight_t differences[NODE_COUPLED][NODE_TAPS]; /* to each coupled neighbour's last w */
#endif
#if NODE_TURNS_KEPT
    /* To catch up with late messages, by kind. */
    node_weight_t progress[NODE_EXCHANGES][NODE_TAPS];               /* the sum of its own steps */
    node_weight_t marks[NODE_EXCHANGES][NODE_TURNS_KEPT][NODE_TAPS]; /* that at its last turns */
    uint16_t newest_mark[NODE_EXCHANGES];
#endif
} node_t;

/* Start with zero weights. The config must outlive the node. After a reboot, give the round that
 * the network has reached, which must be below 2^32. With NODE_JOINS, the node then listens before
 * it sends. */
void node_start(node_t *node, const node_config_t *config, uint32_t round);

/* Learn from a round's samples, oldest first: NODE_INPUTS of u, and NODE_BANDS of d. */
void node_push(node_t *node, const node_sample_t *input, const node_sample_t *desired);

/* Write this round's message of a kind, if there is one, and return its length or 0. Ask once a
 * round for each kind, with room for NODE_MESSAGE_BYTES. A node whose floats have diverged to 2^50
 * or NaN sends nothing; start it again. */
size_t node_send(node_t *node, node_kind_t kind, uint8_t *message);

/* Hand in a neighbour's message. It replaces an earlier one of that neighbour that still waits. */
node_status_t node_receive(node_t *node, const uint8_t *message, size_t length);

/* Combine the estimate with those that were heard, and end the round. */
void node_combine(node_t *node);

/* Call this in place of all the others for a round that the node has slept through. */
void node_skip(node_t *node);

#if NODE_TAKES_ANSWERS
/* Hand in the gateway's answer, which has the mean weights of a cluster. */
node_status_t node_take_answer(node_t *node, const uint8_t *message, size_t length);

/* On their way up, the messages of a cluster may be added into one. A relay keeps one of these for
 * each cluster below it. Start with zeros, and set the cluster's number. */
typedef struct {
    uint32_t cluster, nodes;
    node_weight_t values[NODE_TAPS];
} node_sum_t;

/* Add a child's message, or the node's own NODE_UP message, to a sum. */
node_status_t node_add_to_sum(node_t *node, node_sum_t *sum, const uint8_t *message, size_t length);

/* Write the sum as a message of the latest turn, empty it, and return the length or 0. */
size_t node_send_sum(node_t *node, node_sum_t *sum, uint8_t *message);
#endif

#ifdef __cplusplus
}
#endif

#endif
