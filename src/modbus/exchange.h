/* One request and its reply, as a function handler sees them. */
#pragma once

#include "modbus/slave.h"

struct exchange;

typedef enum exception handler(struct exchange *exchange);

/* The request and the reply are PDUs. The reply starts out holding the function code. */
struct exchange {
    struct slave *slave;
    const struct published *published;
    const struct image *image; /* only for a handler that writes, which has the core's lock */
    int64_t came_ns;
    int64_t now_ns;   /* later than `came_ns` once the request has waited */
    int unit_address; /* as in the config, where the main unit has MAIN_UNIT */
    size_t unit;      /* the unit's index in the config, which a reload may change */
    const uint8_t *request;
    size_t request_length;
    bool length_is_right;
    bool is_broadcast;
    uint8_t *reply;
    size_t reply_length;
    enum diagnostic_action diagnostic_action;
    /* For a broadcast: one bit, by address, for each unit that accepts it. */
    uint64_t accepting_units[UNITS_MAX / 64 + 1];

    /* A handler that writes only fills in this change, and may be run more than once. */
    struct change *change;
    handler *prepare;
    handler *finish; /* reads the reply's data after the wait; NULL if there is none */
};

/*
 * Clears the reply and runs a handler. The unit is looked up again, because a reload may have moved
 * or removed it while the request waited.
 */
enum exception exchange_run(struct exchange *exchange, handler *handle);

static inline struct diagnostics *exchange_diagnostics(const struct exchange *exchange)
{
    return &exchange->slave->diagnostics[exchange->unit_address];
}

/* Makes the reply the first `length` bytes of the request. */
void exchange_echo(struct exchange *exchange, size_t length);

static inline void exchange_put_byte(struct exchange *exchange, size_t byte)
{
    exchange->reply[exchange->reply_length++] = (uint8_t)byte;
}

static inline void exchange_put_word(struct exchange *exchange, unsigned word)
{
    put_word(exchange->reply + exchange->reply_length, word);
    exchange->reply_length += 2;
}
