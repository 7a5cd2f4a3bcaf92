#include "link/mbap.h"

#include <string.h>

#define PROTOCOL_AT 2
#define LENGTH_AT 4
#define UNIT_AT 6

/* The length field counts the unit and the PDU. */
static size_t pdu_length(const struct mbap *stream)
{
    return (size_t)get_word(stream->bytes + LENGTH_AT) - 1;
}

enum mbap_state mbap_state(const struct mbap *stream)
{
    if (stream->length < UNIT_AT)
        return MBAP_WAITING;
    if (get_word(stream->bytes + PROTOCOL_AT) != 0 || pdu_length(stream) < 1 ||
        pdu_length(stream) > PDU_BYTES_MAX)
        return MBAP_BROKEN;
    return stream->length < MBAP_HEADER_BYTES + pdu_length(stream) ? MBAP_WAITING : MBAP_WHOLE;
}

/* `length` counts from the unit, which is in the reply already. */
static size_t wrap(struct mbap *stream, size_t length, uint8_t *reply)
{
    size_t taken = MBAP_HEADER_BYTES + pdu_length(stream);
    memcpy(reply, stream->bytes, LENGTH_AT);
    put_word(reply + LENGTH_AT, (unsigned)length);
    stream->length -= taken;
    memmove(stream->bytes, stream->bytes + taken, stream->length);
    return length ? UNIT_AT + length : 0;
}

size_t mbap_answer(struct mbap *stream, struct slave *slave, bool read_only, int64_t now_ns,
                   uint8_t reply[MBAP_REPLY_ROOM])
{
    size_t length = slave_handle_unit(slave, stream->bytes + UNIT_AT, 1 + pdu_length(stream),
                                      read_only, now_ns, reply + UNIT_AT);
    return length == REPLY_LATER ? REPLY_LATER : wrap(stream, length, reply);
}

size_t mbap_collect(struct mbap *stream, struct slave *slave, uint8_t reply[MBAP_REPLY_ROOM])
{
    struct late_reply late;
    if (!slave_collect(slave, &late))
        return REPLY_LATER;
    memcpy(reply + UNIT_AT, late.bytes, late.length);
    return wrap(stream, late.length, reply);
}
