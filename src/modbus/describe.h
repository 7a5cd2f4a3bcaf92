/*
 * PDUs in words. Any bytes are safe to pass, given at least the function code. It keeps nothing, so
 * any thread may call it.
 */
#pragma once

#include "modbus/map.h"

/* A range that a request reads or writes. */
struct access {
    struct range range;
    bool write;
    const uint8_t *values; /* what is written to registers, where the request holds all of it */
};

/* The accesses of a request of the right length, a write first. Returns how many. */
size_t describe_accesses(const uint8_t *pdu, size_t length, size_t unit, struct access accesses[2]);

/* Both append to `text`. */
void describe_request(const uint8_t *pdu, size_t length, char *text, size_t size);
void describe_reply(const uint8_t *pdu, size_t length, char *text, size_t size);

/* For other devices' frames. Where a reply is its request's echo, this says yes. */
bool describe_seems_request(const uint8_t *pdu, size_t length);

const char *describe_exception(unsigned code);
