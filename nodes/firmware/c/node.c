/* The node's round, which is adapt-then-combine diffusion:
 *
 *     psi = w + step + mu * eta * sum of gamma * (w_l - w)    over neighbours l in other clusters
 *     w   = psi + sum of alpha * (psi_m - psi)                over those m in its own, if heard
 *
 * This is the only file to compile, because it includes the others. Most of its conditions test
 * constants, so the compiler generates no code for a feature that the design does not use. */
#include "node.h"

#if __STDC_HOSTED__
#include <string.h>
#else
void *memset(void *bytes, int value, size_t count);
#endif

/* These hints tell the compiler which code is hot or cold. They change no result. */
#if defined(__clang__) || __GNUC__ >= 8
#define UNROLLED _Pragma("GCC unroll 32")
#if NODE_FIXED /* Loop bodies are longer in fixed point, so they are unrolled less. */
#define PARTLY_UNROLLED _Pragma("GCC unroll 4")
#else
#define PARTLY_UNROLLED UNROLLED
#endif
#define OUT_OF_LINE __attribute__((noinline, unused))
#define RARE __attribute__((noinline, unused, cold))
#else
#define UNROLLED
#define PARTLY_UNROLLED
#define OUT_OF_LINE
#define RARE
#endif

#if NODE_FIXED
#include "fixed.h"
#else
#include "float32.h"
#endif

#include "filter.h"
#include "wire.h"

/* Every codec defines three functions.
 *
 *   encode writes the node's weights as a payload, and returns the payload's length.
 *   is_sound says whether received bytes are a well-formed payload. It never reads past their end.
 *   decode turns a well-formed payload into values. If it cannot, it changes nothing and returns
 *     false. On entry, `values` and `expected` hold what it left there after the last message
 *     from the same sender.
 */
#include NODE_CODEC_FILE

enum { CODE_WHOLE, CODE_W, CODE_PSI }; /* Header codes of messages between neighbours. */
enum { CODE_UP = 1, CODE_DOWN };       /* Header codes of routed messages. */
enum { STALE, FRESH, FRESH_AND_WHOLE };

#define WHOLE_TURNS 64 /* The header of a whole message counts turns modulo this number. */
#define EARLY_TURNS 4  /* A message up to this many turns ahead is early, not very late. */

static inline void copy_weights(node_weight_t *to, const node_weight_t *from) {
    PARTLY_UNROLLED
    for (int m = 0; m < NODE_TAPS; m++) to[m] = from[m];
}

static inline bool is_absent(node_weight_t value) { return NODE_KEEP > 0 && is_gap(value); }

/* ---- Catching up ----
 * A late estimate would pull the node back to where it was. The node therefore adds to that
 * estimate the steps that it has itself taken since the turn in which the estimate was sent.
 * `progress` is the running sum of those steps, and a mark is its value at an earlier turn.
 */
#if NODE_TURNS_KEPT
/* Return the ring of marks for a kind of message. A node that takes the gateway's answers exchanges
 * nothing with its neighbours, so NODE_UP can use the first ring. */
static inline int ring_of(node_kind_t kind) { return NODE_EXCHANGES > 1 && kind == NODE_W; }

/* Return an estimate from the given turn with the node's later steps added. The result is written
 * to `room`, unless the message is early and needs no change. */
static const node_weight_t *caught_up(node_t *node, node_kind_t kind, uint32_t turn,
                                      const node_weight_t *values, node_weight_t *room) {
    const uint32_t age = (node->turn[kind] - turn) % TURNS;
    if (age >= TURNS - EARLY_TURNS) return values;
    const int ring = ring_of(kind), back = age < NODE_TURNS_KEPT ? (int)age : NODE_TURNS_KEPT - 1;
    const int place = node->newest_mark[ring] - back;
    const node_weight_t *mark = node->marks[ring][place < 0 ? place + NODE_TURNS_KEPT : place];
    for (int m = 0; m < NODE_TAPS; m++) {
        const node_weight_t since = node->progress[ring][m] - mark[m];
        room[m] = is_absent(values[m]) ? ABSENT : limited(node, values[m] + since);
    }
    return room;
}

/* Record the progress at a turn. Each time the ring wraps around, progress restarts from zero and
 * the marks are shifted to match, so that the numbers stay small. */
static void mark_turn(node_t *node, node_kind_t kind) {
    const int ring = ring_of(kind);
    node_weight_t *progress = node->progress[ring];
    if (++node->newest_mark[ring] == NODE_TURNS_KEPT) {
        node->newest_mark[ring] = 0;
        for (int place = 1; place < NODE_TURNS_KEPT; place++) {
            node_weight_t *mark = node->marks[ring][place];
            for (int m = 0; m < NODE_TAPS; m++) mark[m] = limited(node, mark[m] - progress[m]);
        }
        memset(progress, 0, sizeof node->progress[ring]);
    }
    node_weight_t *mark = node->marks[ring][node->newest_mark[ring]];
    copy_weights(mark, progress);
    /* The part of the weights that a message to the gateway rounds off counts as later progress.
     * Otherwise small steps would be lost. */
    for (int m = 0; m < NODE_TAPS && NODE_TAKES_ANSWERS; m++) {
        uint8_t bytes[8] = {0};
        write_float(bytes, NODE_UP_WIDTH, bits_of(node->weights[m]));
        mark[m] -= node->weights[m] - read_weight(node, bytes, NODE_UP_WIDTH);
    }
}

static inline void note_progress(node_t *node, const node_weight_t *step) {
    for (int ring = 0; ring < NODE_EXCHANGES; ring++) {
        node_weight_t *progress = node->progress[ring];
        for (int m = 0; m < NODE_TAPS; m++) progress[m] = limited(node, progress[m] + step[m]);
    }
    /* Psi is sent after the step of its round, so the mark of its turn includes that step. */
    if (node->phase[NODE_PSI] == 0) {
        copy_weights(node->marks[0][node->newest_mark[0]], node->progress[0]);
    }
}

static inline void forget_progress(node_t *node) {
    memset(node->progress, 0, sizeof node->progress);
    memset(node->marks, 0, sizeof node->marks);
}
#else
#define caught_up(node, kind, turn, values, room) ((void)(kind), (void)(room), values)
#define mark_turn(node, kind) ((void)0)
#define note_progress(node, step) ((void)0)
#define forget_progress(node) ((void)0)
#endif

/* ---- The round ---- */

void node_start(node_t *node, const node_config_t *config, uint32_t round) {
    memset(node, 0, sizeof *node);
    node->config = config;
    node->round = round;
    for (int kind = NODE_PSI; kind <= NODE_UP; kind++) {
        const uint32_t period = config->periods[kind];
        const uint32_t rounds = kind == NODE_UP ? round + config->head_start : round;
        node->phase[kind] = period ? rounds % period : 1;
        /* A NODE_UP turn has the number of the period that has just ended. */
        if (period) node->turn[kind] = rounds / period - (kind == NODE_UP);
    }
#if NODE_WINDOW
    for (int band = 0; band < NODE_BANDS; band++) node->sorted[band][NODE_WINDOW + 1] = UINT32_MAX;
#endif
    /* Samples before round 0 count as zero. After a later start, earlier samples are missing. */
    node->gap_left = round ? NODE_SAMPLES_NEEDED : 0;
    node->join_wait_left = round ? config->join_wait : 0;
}

static inline void count_round(node_t *node, node_kind_t kind) {
    const uint32_t period = node->config->periods[kind];
    if (period == 0 || ++node->phase[kind] < period) return;
    node->phase[kind] = 0;
    node->turn[kind]++;
    if (kind != NODE_UP || NODE_TAKES_ANSWERS) mark_turn(node, kind);
}

static void end_round(node_t *node) {
    const node_config_t *config = node->config;
    for (uint32_t i = config->coupled; i < config->heard; i++) node->freshness[i] = STALE;
    node->has_echo = false;
    node->round++;
    if (NODE_JOINS && node->join_wait_left) node->join_wait_left--;
    count_round(node, NODE_PSI);
    if (NODE_EXCHANGES > 1) count_round(node, NODE_W);
    if (NODE_UP_WIDTH) count_round(node, NODE_UP);
}

void node_skip(node_t *node) {
    node->gap_left = NODE_SAMPLES_NEEDED;
    end_round(node);
}

#if NODE_COUPLED
/* Add the pull towards other clusters to the step. The difference to each neighbour is reused until
 * that neighbour is heard again. */
static inline void add_coupling(node_t *node, node_weight_t *step) {
    const node_config_t *config = node->config;
    const node_kind_t kind = NODE_MERGED ? NODE_PSI : NODE_W;
    for (uint32_t i = 0; i < config->coupled; i++) {
        if (node->freshness[i] == STALE) continue;
        node_weight_t room[NODE_TAPS];
        const node_weight_t *heard =
            caught_up(node, kind, node->heard_turn[i], node->heard[i], room);
        node->freshness[i] = STALE;
        for (int m = 0; m < NODE_TAPS; m++) {
            if (!is_absent(heard[m])) node->differences[i][m] = heard[m] - node->weights[m];
        }
    }
    for (int m = 0; m < NODE_TAPS && config->coupled; m++) {
        node_weight_t pull = 0;
        for (uint32_t i = 0; i < config->coupled; i++) {
            pull += share_of(node->differences[i][m], config->shares[i]);
        }
        step[m] = limited(node, step[m] + scaled(limited(node, pull), config->coupling));
    }
}
#else
#define add_coupling(node, step) ((void)0)
#endif

void node_push(node_t *node, const node_sample_t *input, const node_sample_t *desired) {
    node_weight_t step[NODE_TAPS];
    const bool has_step = find_step(node, input, desired, step);
    if (!has_step && NODE_COUPLED == 0) return;
    if (!has_step) memset(step, 0, sizeof step);
    add_coupling(node, step);
    if (!has_step && !NODE_COUPLES_IN_GAPS) return;
    PARTLY_UNROLLED
    for (int m = 0; m < NODE_TAPS; m++) {
        node->weights[m] = limited(node, node->weights[m] + step[m]);
    }
    note_progress(node, step);
}

/* After a reboot, adopt the mean of the estimates that were heard. Return false if none were. */
static inline bool join(node_t *node) {
    const node_config_t *config = node->config;
    int count = 0;
    for (uint32_t i = config->coupled; i < config->heard; i++) {
        if (node->freshness[i] < (NODE_WHOLE_EVERY ? FRESH_AND_WHOLE : FRESH)) continue;
        count++;
        for (int m = 0; m < NODE_TAPS; m++) {
            const node_weight_t before = count > 1 ? node->weights[m] : 0;
            node->weights[m] = before + (node->heard[i][m] - before) / (node_weight_t)count;
        }
    }
    if (count == 0) return false;
    /* The node's steps and its differences to other clusters date from before it had this estimate,
     * so they no longer apply. */
    forget_progress(node);
#if NODE_COUPLED
    memset(node->differences, 0, sizeof node->differences);
#endif
    node->join_wait_left = 0;
    return true;
}

OUT_OF_LINE static void add_share(node_weight_t *sum, const node_weight_t *heard,
                                  const node_weight_t *own, node_share_t share) {
    UNROLLED
    for (int m = 0; m < NODE_TAPS; m++) {
        if (!is_absent(heard[m])) sum[m] += share_of(heard[m] - own[m], share);
    }
}

/* Combine the estimates that were heard. Each is compared with the node's own message as its
 * neighbours decode it (the echo), so that the codec's rounding moves the cluster's mean less. */
static inline void combine(node_t *node) {
    const node_config_t *config = node->config;
    const bool has_echo = (NODE_ECHOES || NODE_WHOLE_EVERY > 0) && node->has_echo;
    const node_weight_t *own = has_echo ? node->echo[NODE_PSI] : node->weights;
    node_weight_t sum[NODE_TAPS], room[NODE_TAPS];
    uint32_t i = config->coupled;
    while (i < config->heard && node->freshness[i] == STALE) i++;
    if (i == config->heard) return;
    copy_weights(sum, node->weights);
    for (; i < config->heard; i++) {
        if (node->freshness[i] == STALE) continue;
        const node_weight_t *heard =
            caught_up(node, NODE_PSI, node->heard_turn[i], node->heard[i], room);
        add_share(sum, heard, own, config->shares[i]);
    }
    PARTLY_UNROLLED
    for (int m = 0; m < NODE_TAPS; m++) node->weights[m] = limited(node, sum[m]);
}

void node_combine(node_t *node) {
    if (NODE_NEIGHBOURS > 0 && !(NODE_JOINS && node->join_wait_left && join(node))) combine(node);
    end_round(node);
}

/* ---- Messages between neighbours ---- */

/* Return whether the change since the last message lies between min_change and max_change. */
static inline bool is_worth_sending(node_t *node, node_kind_t kind) {
    const node_gain_t least = NODE_LEAST_CHANGE_SQUARED, most = NODE_MOST_CHANGE_SQUARED;
    node_square_t change = 0, size = 0;
    for (int m = 0; m < NODE_TAPS; m++) {
        change += weight_squared(node->weights[m] - node->sent[kind][m]);
        size += weight_squared(node->weights[m]);
    }
    if (NODE_LIMITS_CHANGE && change > scaled_square(size, most)) {
        copy_weights(node->sent[kind], node->weights); /* The next change counts from here. */
        return false;
    }
    return change >= scaled_square(size, least);
}

static inline bool uses_turn(node_t *node, node_kind_t kind) {
    const node_config_t *config = node->config;
    if (!config->is_heard[kind] || (NODE_JOINS && node->join_wait_left)) return false;
    const uint64_t key = config->turn_keys[kind], chance = NODE_TURN_CHANCE; /* Out of 2^32. */
    if (chance >> 32 == 0 && draw(key, node->round) >> 32 >= chance) return false;
    return !NODE_WATCHES_CHANGE || is_worth_sending(node, kind);
}

/* Return whether the next message is whole, which means that it carries every weight as float16. A
 * node that has just rebooted needs such a message, as it has no estimate to decode with. */
static inline bool is_whole_next(const node_t *node, node_kind_t kind) {
    const uint32_t count = node->sent_count[kind] + node->config->number;
    return NODE_WHOLE_EVERY > 0 && kind == NODE_PSI &&
           count % NODE_AT_LEAST_ONE(NODE_WHOLE_EVERY) == 0;
}

static inline size_t send_to_neighbours(node_t *node, node_kind_t kind, uint8_t *message) {
    const uint32_t number = node->config->number, turn = node->turn[kind];
    const bool is_whole = is_whole_next(node, kind);
    uint8_t *payload = message + HEADER_BYTES;
    node_weight_t *echo = node->echo[kind];
    size_t length;
    if (is_whole) {
        write_header(message, CODE_WHOLE, number, turn << 4);
        length = write_weights(payload, 2, node->weights);
        read_weights(node, payload, 2, echo);
    } else {
        write_header(message, kind == NODE_W ? CODE_W : CODE_PSI, number, turn);
        length = encode(node, kind, payload);
        if (NODE_ECHOES && !decode(node, payload, echo, NULL)) copy_weights(echo, node->weights);
    }
    if (NODE_NOTES_SENT || (NODE_KEEP > 0 && is_whole))
        copy_weights(node->sent[kind], node->weights);
    if (kind == NODE_PSI) node->has_echo = NODE_ECHOES || is_whole;
    node->sent_count[kind]++;
    return HEADER_BYTES + length;
}

node_status_t node_receive(node_t *node, const uint8_t *message, size_t length) {
    if (length < HEADER_BYTES) return NODE_MALFORMED;
    const node_config_t *config = node->config;
    const uint32_t header = read_32(message), code = code_in(header);
    const bool is_whole = NODE_WHOLE_EVERY > 0 && code == CODE_WHOLE && turn_in(header) % 16 == 0;
    const uint8_t *payload = message + HEADER_BYTES;
    length -= HEADER_BYTES;
    if (number_in(header) >= NODE_COUNT) return NODE_MALFORMED;
    if (is_whole ? !are_weights(payload, length, 2)
                 : (code != CODE_W && code != CODE_PSI) || !is_sound(payload, length)) {
        return NODE_MALFORMED;
    }

    uint32_t i = 0, turn = turn_in(header);
    while (i < config->heard && config->neighbours[i] != number_in(header)) i++;
    if (NODE_NEIGHBOURS == 0 || i == config->heard) return NODE_NOT_FOR_US;
    if ((code == CODE_W) != (i < config->coupled && !NODE_MERGED)) return NODE_NOT_FOR_US;
    if (is_whole) {
        const uint32_t latest = node->turn[NODE_PSI] + EARLY_TURNS;
        turn = latest - (latest - (turn >> 4)) % WHOLE_TURNS;
        read_weights(node, payload, 2, node->heard[i]);
    } else if (!decode(node, payload, node->heard[i], &node->expected[i])) {
        return NODE_UNDECODABLE;
    }
    node->heard_turn[i] = (uint16_t)(turn % TURNS);
    node->freshness[i] = is_whole ? FRESH_AND_WHOLE : FRESH;
    return NODE_TAKEN;
}

/* ---- Messages to and from the gateway ---- */

#define COUNT_BYTES (NODE_TAKES_ANSWERS ? 4 : 0) /* A sum carries its number of nodes. */
#define SUM_START (HEADER_BYTES + COUNT_BYTES)

static inline size_t send_up(const node_t *node, uint8_t *message) {
    const node_config_t *config = node->config;
    if (node->round == 0 || (NODE_TAKES_ANSWERS && node->join_wait_left)) return 0;
    const uint32_t subject = NODE_TAKES_ANSWERS ? config->cluster : config->number;
    write_header(message, CODE_UP, subject, node->turn[NODE_UP]);
    if (NODE_TAKES_ANSWERS) write_32(message + HEADER_BYTES, 1);
    return SUM_START + write_weights(message + SUM_START, NODE_UP_WIDTH, node->weights);
}

/* Return whether the weights have diverged, as floats can. A codec would turn such weights into a
 * well-formed message, which would ruin the neighbours' estimates. */
static inline bool has_diverged(const node_t *node) {
    PARTLY_UNROLLED
    for (int m = 0; m < NODE_TAPS && !NODE_FIXED; m++) {
        if (is_gap(node->weights[m])) return true;
    }
    return false;
}

size_t node_send(node_t *node, node_kind_t kind, uint8_t *message) {
    const bool exists = kind == NODE_UP ? NODE_UP_WIDTH > 0 : (unsigned)kind < NODE_EXCHANGES;
    if (!exists || node->phase[kind] || (kind != NODE_UP && !uses_turn(node, kind))) return 0;
    if (has_diverged(node)) return 0;
    return kind == NODE_UP ? send_up(node, message) : send_to_neighbours(node, kind, message);
}

#if NODE_TAKES_ANSWERS
/* Check a routed message, whose values begin at byte `start`. */
static node_status_t judge(const uint8_t *message, size_t length, size_t start, uint32_t code,
                           uint32_t cluster) {
    if (length < start || code_in(read_32(message)) != code ||
        number_in(read_32(message)) >= NODE_CLUSTERS ||
        !are_weights(message + start, length - start, NODE_UP_WIDTH)) {
        return NODE_MALFORMED;
    }
    return number_in(read_32(message)) == cluster ? NODE_TAKEN : NODE_NOT_FOR_US;
}

node_status_t node_take_answer(node_t *node, const uint8_t *message, size_t length) {
    const uint32_t cluster = node->config->cluster;
    const node_status_t status = judge(message, length, HEADER_BYTES, CODE_DOWN, cluster);
    if (status != NODE_TAKEN) return status;
    if (node->join_wait_left) forget_progress(node); /* Steps from zero are not progress. */
    node->join_wait_left = 0;
    read_weights(node, message + HEADER_BYTES, NODE_UP_WIDTH, node->weights);
    caught_up(node, NODE_UP, turn_in(read_32(message)), node->weights, node->weights);
    return NODE_TAKEN;
}

/* Read a value of a sum. Sums are stored divided by 2^NODE_SUM_BITS, so that they fit in the range
 * of a weight. */
static node_weight_t read_summed(node_t *node, const uint8_t *bytes) {
    const uint32_t bits = read_float(bytes, NODE_UP_WIDTH), less = (uint32_t)NODE_SUM_BITS << 23;
    return (bits & ~SIGN) > less ? weight_of(node, bits - less) : 0;
}

node_status_t node_add_to_sum(node_t *node, node_sum_t *sum, const uint8_t *message,
                              size_t length) {
    const node_status_t status = judge(message, length, SUM_START, CODE_UP, sum->cluster);
    if (status != NODE_TAKEN) return status;
    const uint32_t nodes = read_32(message + HEADER_BYTES);
    if (nodes == 0 || nodes > UINT32_MAX - sum->nodes) return NODE_MALFORMED;
    sum->nodes += nodes;
    for (int m = 0; m < NODE_TAPS; m++) {
        const node_weight_t value = read_summed(node, message + SUM_START + m * NODE_UP_WIDTH);
        sum->values[m] = limited(node, sum->values[m] + value);
    }
    return NODE_TAKEN;
}

size_t node_send_sum(node_t *node, node_sum_t *sum, uint8_t *message) {
    if (sum->nodes == 0) return 0;
    write_header(message, CODE_UP, sum->cluster, node->turn[NODE_UP]);
    write_32(message + HEADER_BYTES, sum->nodes);
    for (int m = 0; m < NODE_TAPS; m++) {
        uint8_t *bytes = message + SUM_START + m * NODE_UP_WIDTH;
        const uint32_t bits = bits_of(sum->values[m]), more = (uint32_t)NODE_SUM_BITS << 23;
        write_float(bytes, NODE_UP_WIDTH, bits ? bits + more : 0);
        /* The rounding error carries over to the next sum. */
        sum->values[m] -= read_summed(node, bytes);
    }
    sum->nodes = 0;
    return SUM_START + NODE_TAPS * NODE_UP_WIDTH;
}
#endif
