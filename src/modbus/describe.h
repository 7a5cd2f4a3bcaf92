/*
 * Decodes PDUs into text, for `rtuio monitor` and `rtuio master`. Any bytes are safe to pass, given
 * at least the function code. These functions keep no state, so any thread may call them.
 */
#pragma once

#include "modbus/map.h"

/* A range that a request reads or writes. */
struct access {
    struct address_range range;
    bool write;
    const uint8_t *values; /* the registers' new values; NULL unless the request has them all */
};

/*
 * Lists the ranges that a request accesses, the written one first, and returns how many there are.
 * A request of the wrong length has none.
 */
size_t describe_accesses(const uint8_t *pdu, size_t length, size_t unit, struct access accesses[2]);

/* Both append to `text`. */
void describe_request(const uint8_t *pdu, size_t length, char *text, size_t size);
void describe_reply(const uint8_t *pdu, size_t length, char *text, size_t size);

/*
 * Tells a request from a reply among other slaves' frames. A reply that is identical to its request
 * counts as a request.
 */
bool pdu_looks_like_request(const uint8_t *pdu, size_t length);

const char *describe_exception(unsigned code);
