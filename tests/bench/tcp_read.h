/* The exchanges of the TCP rows: a read of coils or of holding registers, from address 0. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "util/word.h"

#define READ_REQUEST_BYTES 12
#define READ_REPLY_HEAD_BYTES 9
#define READ_REPLY_BYTES_MAX (READ_REPLY_HEAD_BYTES + UINT8_MAX)

/* Writes all of the reply but its values, and returns the length of the whole reply. */
static inline size_t begin_read_reply(const uint8_t *request, uint8_t *reply)
{
    uint8_t function = request[7];
    unsigned quantity = get_word(request + 10);
    uint8_t value_bytes = (uint8_t)(function == 1 ? (quantity + 7) / 8 : 2 * quantity);
    put_word(reply, get_word(request));
    put_word(reply + 2, 0);
    put_word(reply + 4, 3U + value_bytes);
    reply[6] = request[6];
    reply[7] = function;
    reply[8] = value_bytes;
    return READ_REPLY_HEAD_BYTES + (size_t)value_bytes;
}
