/* One exported node as a process, with UDP on loopback for its radio.
 *
 * It prints its port, and then reads all nodes' ports and its own samples. It prints the log that
 * examples/replay.py reads. In place of a clock, every node sends every other a datagram in each
 * exchange: the exchange's number, its own number, and its message if it has one.
 */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "node.h"
#include "node_configs.h"

#define HEAD 2

static const node_config_t configs[NODE_COUNT] = NODE_CONFIGS;
static struct sockaddr_in addresses[NODE_COUNT];
static node_t node;
static int radio;

static void trade(node_kind_t kind) {
    /* No node can be more than one exchange ahead, so two places for each are enough. */
    static uint8_t waiting[2][NODE_COUNT][HEAD + NODE_MESSAGE_BYTES], exchange;
    static size_t lengths[2][NODE_COUNT];
    uint8_t datagram[HEAD + NODE_MESSAGE_BYTES] = {++exchange, (uint8_t)node.config->number};
    const size_t length = HEAD + node_send(&node, kind, datagram + HEAD);
    for (int k = 0; k < NODE_COUNT; k++) {
        sendto(radio, datagram, length, 0, (struct sockaddr *)&addresses[k], sizeof addresses[k]);
    }
    for (int k = 0; k < NODE_COUNT; k++) {
        size_t *awaited = &lengths[exchange % 2][k];
        while (*awaited == 0) {
            const ssize_t got = recv(radio, datagram, sizeof datagram, 0);
            if (got < HEAD || datagram[1] >= NODE_COUNT) exit(1);
            memcpy(waiting[datagram[0] % 2][datagram[1]], datagram, (size_t)got);
            lengths[datagram[0] % 2][datagram[1]] = (size_t)got;
        }
        const uint8_t *message = waiting[exchange % 2][k] + HEAD;
        if (*awaited > HEAD && node_receive(&node, message, *awaited - HEAD) != NODE_NOT_FOR_US) {
            printf("heard ");
            for (size_t i = 0; i < *awaited - HEAD; i++) printf("%02x", message[i]);
            printf("\n");
        }
        *awaited = 0;
    }
}

static bool read_samples(node_sample_t *samples, int count, bool is_input) {
    for (int i = 0; i < count; i++) {
        double value;
        if (scanf("%lf", &value) != 1) return false;
#if NODE_FIXED
        value = rint(ldexp(value, is_input ? node.config->input_bits : node.config->desired_bits));
#endif
        samples[i] = ((void)is_input, (node_sample_t)value);
    }
    return true;
}

static void print_values(const node_sample_t *values, int count, const char *end) {
    for (int i = 0; i < count; i++) printf(" %.17g", (double)values[i]);
    printf("%s", end);
}

int main(int count, char **arguments) {
    const struct timeval patience = {60, 0};
    struct sockaddr_in own = {0};
    socklen_t size = sizeof own;
    own.sin_family = AF_INET, own.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    radio = socket(AF_INET, SOCK_DGRAM, 0);
    if (count != 2 || bind(radio, (struct sockaddr *)&own, size)) return 1;
    setsockopt(radio, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    getsockname(radio, (struct sockaddr *)&own, &size);
    printf("%d\n", ntohs(own.sin_port));
    fflush(stdout);
    for (int k = 0, port; k < NODE_COUNT && scanf("%d", &port) == 1; k++) {
        addresses[k] = own, addresses[k].sin_port = htons((uint16_t)port);
    }

    node_sample_t input[NODE_INPUTS], desired[NODE_BANDS];
    node_start(&node, &configs[atoi(arguments[1])], 0);
    while (read_samples(input, NODE_INPUTS, true) && read_samples(desired, NODE_BANDS, false)) {
        trade(NODE_W);
        node_push(&node, input, desired);
        trade(NODE_PSI);
        node_combine(&node);
        printf("round");
        print_values(input, NODE_INPUTS, " |");
        print_values(desired, NODE_BANDS, " |");
        print_values(node.weights, NODE_TAPS, "\n");
    }
    return 0;
}
