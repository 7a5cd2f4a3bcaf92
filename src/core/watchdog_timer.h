/*
 * The watchdog's timer, which requests feed and the core acts on. Whoever finds it run out records
 * the trip before anything else, so a late request cannot hide one. published.h has its lock.
 */
#pragma once

#include "model/config.h"

/*
 *   IDLE --start--> FED --silence: trip--> EXPIRED
 *                    ^-----a request feeds it--+
 *
 * A request feeds the watchdog only if its source is listed in `watchdog_fed_by`.
 */
enum watchdog_state {
    WATCHDOG_IDLE,
    WATCHDOG_FED,
    WATCHDOG_EXPIRED,
};

/* Starts zeroed. */
struct watchdog_timer {
    int timeout_ms;  /* 0: off */
    unsigned fed_by; /* a bit for each source */
    enum watchdog_state state;
    int64_t fed_ns;
    int64_t tripped_ns; /* when the last trip was due; 0 before the first */
    unsigned trips;
};

/* When the timer runs out, or NEVER if it is not running. */
int64_t watchdog_timer_due_ns(const struct watchdog_timer *timer);

/* Records a trip if one is due. */
void watchdog_timer_advance(struct watchdog_timer *timer, int64_t now_ns);

/*
 * Reports a request. One that arrived before the last trip does not feed the timer. Returns true if
 * the timer had run out and runs again: the core must then be woken to watch it.
 */
bool watchdog_timer_feed(struct watchdog_timer *timer, enum request_source source,
                         int64_t arrived_ns, int64_t now_ns);
