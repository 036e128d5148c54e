/* The codecs float16, float32 and float64, which send every value as an IEEE float. node.c
 * describes the three functions of a codec. */

static size_t encode(node_t *node, node_kind_t kind, uint8_t *payload) {
    (void)kind;
    return write_weights(payload, NODE_VALUE_BYTES, node->weights);
}

static bool is_sound(const uint8_t *payload, size_t length) {
    return are_weights(payload, length, NODE_VALUE_BYTES);
}

OUT_OF_LINE static bool decode(node_t *node, const uint8_t *payload, node_weight_t *values,
                               uint16_t *expected) {
    (void)expected;
    read_weights(node, payload, NODE_VALUE_BYTES, values);
    return true;
}
