/*
 * One timer for each index below a fixed limit, in a binary heap. Only creating it allocates. A
 * timer can be brought forward but not cancelled, so its owner checks what is due when it expires.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct timers {
    struct timer_entry {
        int64_t due_ns;
        size_t index;
    } * heap;            /* the earliest is at position 1 */
    uint32_t *positions; /* for each index, its position in the heap, or 0 */
    size_t count;
};

struct timers timers_create(size_t limit);
void timers_release(struct timers *timers);

/* Makes the index's timer expire at `due_ns` at the latest. */
void timers_expire_by(struct timers *timers, size_t index, int64_t due_ns);

/* When the first timer expires, or NEVER. */
int64_t timers_due_ns(const struct timers *timers);

/* Removes a timer that has expired. Returns false if there is none. */
bool timers_take_expired(struct timers *timers, int64_t now_ns, size_t *index);
