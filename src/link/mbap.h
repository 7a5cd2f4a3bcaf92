/*
 * Cuts a Modbus TCP stream into requests, and wraps the replies. It does no I/O. The TCP thread has
 * one for each client.
 */
#pragma once

#include "modbus/slave.h"

#define MBAP_HEADER_BYTES 7
#define MBAP_FRAME_BYTES_MAX (MBAP_HEADER_BYTES + PDU_BYTES_MAX)
#define MBAP_REPLY_ROOM (MBAP_HEADER_BYTES - 1 + FRAME_BYTES_MAX)

/* Starts zeroed. The owner adds what arrives to `bytes`; there is room while nothing is whole. */
struct mbap {
    size_t length;
    uint8_t bytes[MBAP_FRAME_BYTES_MAX];
};

enum mbap_state {
    MBAP_WAITING,
    MBAP_WHOLE,
    MBAP_BROKEN, /* not Modbus, and a stream has no way to find its step again */
};

enum mbap_state mbap_state(const struct mbap *stream);

/*
 * Both need the core's lock, and take a whole request out. They return the length of its reply, or
 * 0 for none; or REPLY_LATER, and leave the request for mbap_collect().
 */
size_t mbap_answer(struct mbap *stream, struct slave *slave, bool read_only, int64_t now_ns,
                   uint8_t reply[MBAP_REPLY_ROOM]);
size_t mbap_collect(struct mbap *stream, struct slave *slave, uint8_t reply[MBAP_REPLY_ROOM]);
